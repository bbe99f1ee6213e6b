"""Copies of the shipped configs, for a user to edit."""

from pathlib import Path

from roval.errors import Fault, InputError
from roval.files import write_together
from roval.models.config.yaml_reader import read_source
from roval.models.series.files import named_files
from roval.shipped import shipped_configs, shipped_histories
from roval.spelling import suggestion


def titles() -> dict[str, str]:
    configs = {name: read_source(path).content.get("name", "") for name, path in shipped_configs().items()}
    return configs | dict.fromkeys(shipped_histories(), "A simulated history, for `roval calibrate`")


def copy_template(name: str, folder: Path) -> list[Path]:
    """Copy a config, then the files that its series and `expect` entries name: all of them, or none."""
    shipped = shipped_configs() | shipped_histories()
    name = name.lower().removesuffix(".yaml").removesuffix(".csv")
    if name not in shipped:
        raise InputError(Fault(f"there is no shipped config '{name}'. {suggestion(name, shipped)}"))
    config = shipped[name]
    written = read_source(config).content if config.suffix == ".yaml" else {}
    tables = [
        *named_files(written),
        *(entry["table"] for entry in written.get("expect") or () if "table" in entry),
    ]
    files, faults = {}, []
    for relative in dict.fromkeys([config.name, *tables]):
        target, content = folder / relative, (config.parent / relative).read_bytes()
        if not target.exists() and not target.is_symlink():
            files[target] = content
        # Configs may share a table, so an identical one is no obstacle.
        elif relative == config.name or not target.is_file() or target.read_bytes() != content:
            faults.append(
                Fault("already exists, and is left as it is. Move it, or use another folder", str(target))
            )
    if faults:
        raise InputError(faults)
    write_together(files)
    return list(files)
