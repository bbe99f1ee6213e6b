"""Keeping the command's start short."""

import sys
from types import ModuleType


def skip_pydantic_plugins() -> None:
    """roval uses no plugins, and pydantic's search of every installed package takes a tenth of a short run.

    Its own switch, PYDANTIC_DISABLE_PLUGINS, skips the search but not the slower import that serves it.
    """
    loader = ModuleType("pydantic.plugin._loader")
    vars(loader)["get_plugins"] = tuple
    sys.modules.setdefault(loader.__name__, loader)
