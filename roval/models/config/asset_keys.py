"""Translating config keys between an asset's and those that it would have as the `project`."""

import re

_SECTIONS = "(project|options|financing)"
_OF_A_PROJECT = re.compile(rf"(?<![\w.]){_SECTIONS}(?=\.[a-z])|^{_SECTIONS}$")
_OF_AN_ASSET = re.compile(r"^assets\.[^.]+\.(?P<section>options\b|financing\b)?")


def in_asset(name: str, text: str, is_one_company: bool) -> str:
    """Restate a key, or the keys in a message, from a project's terms to those of the asset `name`."""
    if is_one_company:
        text = re.sub(r"\bproject\.(?=tax\.(rate|losses))", "", text)
    return _OF_A_PROJECT.sub(
        lambda found: f"assets.{name}" if found[0] == "project" else f"assets.{name}.{found[0]}", text
    )


def as_a_project(key: str) -> str:
    """Return the key that an asset's would be if it were the project. Any other key stays as it is."""
    return _OF_AN_ASSET.sub(lambda found: found["section"] or "project.", key)
