"""`roval schema`."""


def schema() -> None:
    """Print the config's JSON Schema, for completion in editors.

    \b
    Example:
      roval schema > roval.schema.json
    then begin a config with:
      # yaml-language-server: $schema=roval.schema.json
    """
    from roval.models.config.json_schema import json_schema
    from roval.outputs.terminal.console import print_json

    print_json(json_schema())
