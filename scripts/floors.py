"""Prints pip constraints that hold every dependency in pyproject.toml at its floor."""

import tomllib
from pathlib import Path


def floors() -> list[str]:
    project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text("utf-8"))["project"]
    extras = (each for extra in project["optional-dependencies"].values() for each in extra)
    others = [each for each in (*project["dependencies"], *extras) if not each.startswith("roval[")]
    if bare := [each for each in others if ">=" not in each]:
        raise SystemExit(f"Give a floor to {', '.join(bare)} in pyproject.toml")
    return [each.replace(">=", "==") for each in others]


if __name__ == "__main__":
    print(*floors(), sep="\n")
