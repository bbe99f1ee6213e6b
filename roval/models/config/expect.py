"""The `expect` section: figures that `roval check` holds a config to."""

from typing import Any

from pydantic import Field

from roval.models.config.fields import Constant, Section, Text


class Expectation(Section):
    """One figure."""

    result: Text = Field(description="A result's dotted name.")
    value: Any = Field(description="What it must be.")
    tolerance: Constant = Field(0.0, ge=0, description="Absolute.")
    scenario: Text | list[Text] | None = Field(None, description="Applied first.")
    set: dict[str, Any] = Field({}, description="Overrides, by dotted path.")
    source: Text | None = Field(None, description="Where the figure comes from.")
    published: Constant | None = Field(None, description="What the paper prints, where that differs.")
    why: Text | None = Field(None, description="Why it differs.")
