"""The `expect` section: figures that `roval check` holds a config to."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from roval.models.config.fields import AnyCase, Constant, Section, Text


class Expectation(Section):
    """One figure, or with `table` the defaults for many."""

    result: Text | None = Field(
        None,
        description="A result's dotted name; with `node`, a formula over the node's columns and the params.",
    )
    value: Any = Field(None, description="What it must be: a number, a word, or `null` for none.")
    tolerance: Constant = Field(0.0, ge=0, description="Absolute.")
    rounding: Annotated[Literal["nearest", "truncated", "up"], AnyCase] = Field(
        "nearest", description="How `value` was rounded. Unless `nearest`, the tolerance is on one side only."
    )
    standard_error: Constant | None = Field(
        None,
        ge=0,
        description="Of `value`; 0 if it is exact. Four times this and roval's own error, combined, "
        "are added to the tolerance.",
    )
    scenario: Text | list[Text] | None = Field(None, description="Applied first.")
    set: dict[str, Any] = Field({}, description="Overrides, by dotted path.")
    node: dict[str, Constant] = Field({}, description="Picks a node of a tree: `{t: 2, price_downs: 1}`.")
    solve: Text | None = Field(None, description="In place of `result`: the path of an input to solve for.")
    target: Text | None = Field(None, description="For `solve`: `RESULT=VALUE`.")
    source: Text | None = Field(None, description="Where the figure comes from.")
    group: Text | None = Field(None, description="The line of the summary that counts it.")
    published: Constant | None = Field(None, description="What the paper prints, where that differs.")
    why: Text | None = Field(None, description="Why it differs.")
    table: Text | None = Field(
        None, description="A CSV file, relative to the config, with a figure in each row."
    )
    reasons: dict[str, Text] = Field({}, description="Texts that a table's `why` column may give by name.")

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if self.table:
            return self
        if (self.solve is None) != (self.target is None) or (self.solve and self.node):
            raise ValueError("solve goes with a target, such as npv=0, and without a node")
        if (self.result is None) == (self.solve is None):
            raise ValueError("give one of result, solve or table")
        if "value" not in self.model_fields_set or isinstance(self.value, dict | list):
            raise ValueError("give the value that it must have: a number, a word, or null")
        if (self.published is None) != (self.why is None):
            raise ValueError("published and why go together: what the paper prints, and why ours differs")
        return self
