"""The `dispatch` section."""

from typing import Annotated, Literal

from pydantic import Field

from roval.models.config.fields import AnyCase, OfAYear, Section


class StorageConfig(Section):
    """A battery or other store. It is empty at the start and the end of each window."""

    power: OfAYear = Field(description="MW of charging and discharging together.")
    energy: OfAYear = Field(description="The most MWh in store.")
    efficiency: OfAYear | None = Field(
        None, description="Of a round trip; by default 100%. Each way loses its square root."
    )
    cycles: OfAYear | None = Field(
        None, description="The most times a year that `energy` is drawn from the store. No limit by default."
    )
    wear: OfAYear | None = Field(None, description="The cost of each MWh discharged; by default 0.")


class GridConfig(Section):
    """The limits of the connection, in MW. One that is left out is no limit."""

    export: OfAYear | None = Field(None, description="The most that is sold.")
    import_: OfAYear | None = Field(None, alias="import", description="The most that is bought.")


class DispatchConfig(Section):
    """A margin a year, from running a store and a generator row by row. See [Dispatch](dispatch.md)."""

    price: OfAYear = Field(description="For a MWh, in `currency`.")
    storage: StorageConfig | None = Field(None, description="None by default.")
    generation: OfAYear | None = Field(None, description="MW on offer, which may be curtailed.")
    grid: GridConfig | None = Field(None, description="No limits by default.")
    window: Annotated[Literal["day", "week", "year"], AnyCase] = Field(
        "year", description="The span whose prices are known ahead."
    )
