"""The `series` section: curves from files, or typed out."""

from datetime import date
from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, field_validator, model_validator

from roval.models.config.fields import AnyCase, Constant, Section, Text, Whole

_OF_FILES = (
    "column",
    "date_column",
    "time_column",
    "where",
    "sheet",
    "encoding",
    "delimiter",
    "decimal",
    "repeats",
)

PeriodLabel = Annotated[Text, BeforeValidator(lambda label: str(label) if isinstance(label, date) else label)]


class SeriesConfig(Section):
    """A value for each period of the calendar. An amount paid for a period reads the mean over it."""

    file: Text | None = Field(
        None, min_length=1, description="A CSV file or workbook, relative to the config's folder."
    )
    values: dict[PeriodLabel, Constant] | None = Field(
        None, min_length=1, description="In place of `file`, period: value, as in `{2028: 0.85, 2035: 0.72}`."
    )
    column: Text | None = Field(
        None, description="The case to read, if there are several: a column's heading or a row's label."
    )
    between: Annotated[Literal["step", "linear"], AnyCase] | None = Field(
        None, description="How to fill gaps: `step` holds the last value, and `linear` interpolates."
    )
    after: Constant | None = Field(
        None, description="Growth a year past the last row: each further year repeats the one before, grown."
    )
    scale: Constant | None = Field(None, description="Every value is multiplied by it; by default 1.")
    unit: Text | None = Field(None, description="A label for plots: `EUR/MWh`.")
    sheet: Text | None = Field(None, description="The sheet of a workbook, if several hold curves.")
    date_column: Text | None = Field(
        None, description="The column or row that holds the periods, if several could."
    )
    time_column: Text | None = Field(
        None, description="The column with the time of day or the period's number, if it is not found."
    )
    where: dict[Text, PeriodLabel] | None = Field(
        None, description="Column: value. Only these rows are read, in a file that lists several curves."
    )
    period: Annotated[Literal["hour", "day", "week", "month", "quarter", "year"], AnyCase] | None = Field(
        None, description="How long a dated row lasts, if the spacing of the dates does not show it."
    )
    dates_are: Annotated[Literal["starts", "ends"], AnyCase] | None = Field(
        None, description="Whether a time, or a date such as 31 December, `starts` or `ends` its period."
    )
    timezone: Text | None = Field(
        None, description="The local clock, such as `Europe/Berlin`. Times in UTC are moved to it."
    )
    year_end: Whole | None = Field(
        None, ge=1, le=12, description="A fiscal year's last month: with 3, FY27 ends in March 2027."
    )
    date_order: Annotated[Literal["dmy", "mdy", "ymd"], AnyCase] | None = Field(
        None, description="How to read 01/02/03."
    )
    decimal: Annotated[Literal["point", "comma"], AnyCase] | None = Field(
        None, description="The decimal mark, if the file does not show it."
    )
    repeats: Annotated[Literal["first", "last", "mean"], AnyCase] | None = Field(
        None, description="Which value stands for a period that has several."
    )
    encoding: Text | None = Field(None, description="Such as `utf-8`, `cp1252` or `gbk`.")
    delimiter: Text | None = Field(None, description="`comma`, `semicolon`, `tab`, `space` or one character.")

    @field_validator("after")
    @classmethod
    def _is_a_growth(cls, after: float | None) -> float | None:
        if after is not None and not -1 <= after < 1:
            raise ValueError(f"is a growth a year such as 2%, from -100% to below 100%; not {after:g}")
        return after

    @model_validator(mode="after")
    def _has_one_source(self) -> Self:
        if (self.file is None) == (self.values is None):
            raise ValueError("give either `file` or `values`" + ", not both" * (self.file is not None))
        unused = [key for key in _OF_FILES if self.file is None and getattr(self, key) is not None]
        if unused:
            raise ValueError(f"`{unused[0]}` is for reading a `file`. Remove it, since `values` are given")
        return self
