"""`roval validate`."""

from pathlib import Path
from typing import Annotated

import typer

from roval.cli.options import Scenarios, Settings
from roval.errors import InputError


def validate(
    configs: Annotated[
        list[Path], typer.Argument(metavar="CONFIG...", help="YAML files.", show_default=False)
    ],
    scenarios: Scenarios = None,
    settings: Settings = None,
) -> None:
    """Check configs and their scenarios without valuing them.

    \b
    Examples:
      roval validate plant.yaml
      roval validate *.yaml --set engine.method=lsm
    """
    from roval.models.config.overrides import read_settings
    from roval.outputs.terminal.console import name_data_files, say, tell, warn
    from roval.valuation.validation import validate_config

    overrides, failed = read_settings(settings or ()), False
    for config in configs:
        try:
            engines, warnings, files = validate_config(config, scenarios or (), overrides)
        except InputError as error:
            tell(str(error))
            failed = True
        else:
            say(f"{config}: valid. Engines that fit: {', '.join(engines)}")
            name_data_files(files)
            for warning in warnings:
                warn(warning)
    if failed:
        raise typer.Exit(2)
