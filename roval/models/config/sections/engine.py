"""The `engine` section."""

from typing import Annotated, Literal

from pydantic import Field

from roval import limits
from roval.models.config.fields import AnyCase, Constant, Section, Whole

Method = Literal["auto", "lattice", "lsm", "analytic", "monte_carlo"]


class EngineConfig(Section):
    """How the problem is solved."""

    method: Annotated[Method, AnyCase] = Field(
        "auto", description="`auto` takes the most accurate that fits."
    )
    steps: Whole | None = Field(
        None,
        ge=1,
        le=limits.STEPS,
        description="Steps to the horizon: of the textbook tree, or of a simulation of continuous decisions.",
    )
    paths: Whole = Field(
        100_000, ge=100, le=limits.PATHS, description="Simulated paths. With stocks the default is 20,000."
    )
    seed: Whole = Field(0, ge=0, description="The same seed gives the same digits on any number of cores.")
    tolerance: Constant | None = Field(
        None,
        gt=0,
        lt=1,
        description="The `error` to reach, relative to the value. A lattice's default is 1e-4, or 1e-3 with "
        "several factors. A simulation has none, and adds paths when given one.",
    )
    sampling: Annotated[Literal["antithetic", "sobol"] | None, AnyCase] = Field(
        None, description="For `monte_carlo`. By default `sobol` with a tolerance, otherwise `antithetic`."
    )
