"""The `roval` command, and `python -m roval`."""

from roval.cli.startup import prepare_process


def run() -> None:
    prepare_process()
    from roval.cli.app import main

    main()


if __name__ == "__main__":
    run()
