"""The config's values as named cells, and what changing each of them does to the model."""

import re
from collections.abc import Collection, Iterator, Mapping
from dataclasses import replace
from enum import Enum
from functools import cache, cached_property
from typing import Any

import numpy as np

from roval.models.case import Case
from roval.models.config.asset_keys import as_a_project
from roval.models.config.traversal import dispatch_formulas, leaves, resolved
from roval.models.formula import tree
from roval.models.formula.parser import FormulaError
from roval.models.formula.scope import LINKS, Formula
from roval.outputs.files.workbook.expression import Expression, derived, literal, located
from roval.outputs.files.workbook.names import cell_name
from roval.outputs.files.workbook.sheet import SINGLE, Sheet
from roval.outputs.files.workbook.translation import Reading, steps_of, tested_names, translate

CHANGES = "roval_changes"  # the name of the cell that counts them
# A key that no formula reads is taken to shape the timeline, unless it is known to leave the plan alone.
_BESIDE_THE_PLAN = re.compile(
    r"roval|name|description|source|currency|project\.energy_unit|correlations\.\d+\.2"
    r"|(params|decisions|engine|choices)\..*|factors\.[^.]+\.(?!process$).*"
    r"|options\.(abandon|expand|contract|mothball)\..*|options\.stages\.\d+\.(?!optional$|duration$).*"
)
_OF_THE_WINDOW = ("options.defer.when", "options.defer.latest", "horizon.years")
_OF_THE_PLAN = ("project.", "options.defer.", "options.stages.")


class Effect(Enum):
    """What changing an input does to the workbook, from the gravest effect down."""

    FIXED = "not live: change it in the config"
    APPROXIMATE = "live, but the NPV becomes approximate"
    OWNERS = "live, but the owners' figures become approximate"
    LIVE = "live"
    NONE = "not in the NPV"


class Inputs:
    def __init__(self, case: Case, overflow: Sheet) -> None:
        self.case, self.config, self._overflow = case, case.config, overflow
        self.values, self._leaves = resolved(case.config), dict(leaves(case.config))
        self.rows = {key: row for row, key in enumerate(self.values, 1)}
        self.texts = {key: str(value) for key, value in _written(case.source.content) if key in self.values}
        self.texts |= {key: leaf.text for key, leaf in self._leaves.items() if isinstance(leaf, Formula)}
        self.names: dict[str, str] = {}  # by key
        self.translated: set[str] = set()  # the formulas that other sheets spell out
        self.pinned: set[str] = set()  # those that some sheet has no cell for, even if another reads them
        self.reads, self.content, self.under = cache(self._reads), cache(self._content), cache(self._under)
        self._taken = {CHANGES}
        for name in self.config.params:
            if self.is_constant(f"params.{name}"):
                self._name(f"params.{name}")

    def _reads(self, key: str) -> frozenset[str]:
        """Return the names in a value as it was written, and in the params among them."""
        try:
            return self.names_in(
                "0" if isinstance(self._leaves[key], str | bool) else self.texts.get(key, "0")
            )
        except FormulaError:  # a number that is not read as a formula
            return frozenset()

    def names_in(self, text: str) -> frozenset[str]:
        return self._with_params({step.text for step in steps_of(text) if step.kind in ("name", "link")})

    def _with_params(self, names: set[str]) -> frozenset[str]:
        keys = [f"params.{name}" for name in names & self.config.params.keys()]
        keys += [key for name in names & self.config.dispatch.keys() for key in self.terms_of(name)]
        return frozenset(names).union(*map(self.reads, keys))

    def terms_of(self, dispatch: str) -> list[str]:
        """Return the keys of a dispatch's formulas."""
        return [key for key, _ in dispatch_formulas(self.config, dispatch)]

    @cached_property
    def tested(self) -> frozenset[str]:
        """Return the keys of the params that some formula's test reads."""
        texts = (self.texts[key] for key in self.values if self.params_in(key))
        names = self._with_params({name for text in texts for name in tested_names(text)})
        return frozenset(f"params.{name}" for name in names if name in self.config.params)

    def params_in(self, key: str) -> frozenset[str]:
        return frozenset(f"params.{name}" for name in self.reads(key) if name in self.config.params)

    def names_under(self, section: str) -> frozenset[str]:
        return frozenset(key.split(".")[1] for key in self.values if key.startswith(f"{section}."))

    def reads_assets(self, key: str) -> bool:
        return any(map(is_link, self.reads(key)))

    def behind(self, assets: Collection[str | None]) -> frozenset[str]:
        """Return the inputs that roval's value of these assets' plan can depend on. None is the `project`."""
        config = self.config
        starts = tuple(f"assets.{name}." if name else "" for name in assets)
        own = [x for x in self.values if x.startswith(starts) and as_a_project(x).startswith(_OF_THE_PLAN)]
        own += ["params.npv"] * ("npv" in config.params)
        shared = [
            "factors",
            "correlations",
            "discount",
            "choices",
            "decisions",
            "dispatch",
            *["tax"] * bool(self.names_under("assets")),
        ]
        series = (f"series.{name}" for name in config.series)
        return frozenset(own).union(series, *map(self.params_in, own), *map(self.under, shared))

    def is_constant(self, key: str) -> bool:
        config = self.config
        is_pi_hidden = any("pi" in names for names in (config.factors, config.series, self.case.plan.choices))
        others = self.reads(key).difference(config.params, () if is_pi_hidden else ["pi"])
        return not others and not isinstance(self.values[key], str | bool)

    def _under(self, section: str) -> frozenset[str]:
        """Return the keys of a section, and of the params that they read."""
        keys = [key for key in self.values if key.startswith(f"{section}.") and key != f"{section}.unit"]
        return frozenset(keys).union(*map(self.params_in, keys))

    def _content(self, key: str) -> Expression | None:
        """Return an input cell's content, which is a formula if the constant is calculated from params."""
        if not self.is_constant(key) or not self.params_in(key):
            return None

        def look_up(name: str, _: Reading) -> Expression:
            return self[f"params.{name}"] if name in self.config.params else pi()

        return translate(self.texts[key], look_up, self._overflow, SINGLE, is_tested=key in self.tested)

    def __getitem__(self, key: str) -> Expression:
        content = self.content(key) or literal(self.values[key])
        address = self._name(key) or f"inputs!$B${self.rows[key] + 1}"
        return replace(located(address, content), inputs=content.inputs | {key})

    def _name(self, key: str) -> str | None:
        short = re.sub(r"^(params|factors|options|financing|project(?!\.discount))\.", "", as_a_project(key))
        if key.startswith("assets."):
            short = f"{key.split('.')[1]}.{short.removeprefix('project.')}"
        if key not in self.names and (name := cell_name(short.replace(".", "_"))):
            while name.lower() in self._taken:  # a spreadsheet's names ignore case
                name += "_"
            self._taken.add(name.lower())
            self.names[key] = name
        return self.names.get(key)

    def effects(
        self, live: frozenset[str], frozen: frozenset[str] | None, owners: frozenset[str]
    ) -> dict[str, Effect]:
        """Classify each input.

        `live` is what formulas read. `frozen` is what the NPV cannot follow, or None if there is no model,
        and `owners` is what equity cannot follow.
        """
        fixed: set[str] = set()
        for key in self.values if frozen is not None else ():
            if key in self.pinned:
                fixed |= {key} | self.params_in(key)
            elif key in self.translated:
                fixed.add(key)
            elif key in live:
                fixed |= set() if self.is_constant(key) else self.params_in(key)
            elif not self._is_beside_the_plan(key):
                fixed |= {key} | self.params_in(key)
        groups = dict(zip(Effect, (fixed, frozen or (), owners, live), strict=False))
        keys = [*self.values, *(f"series.{name}" for name in self.config.series)]
        return {key: next((x for x, group in groups.items() if key in group), Effect.NONE) for key in keys}

    def _is_beside_the_plan(self, key: str) -> bool:
        if as_a_project(key) in _OF_THE_WINDOW:
            return not self._has_dated_window(key.partition("options.defer.")[0] if "defer" in key else "")
        return bool(_BESIDE_THE_PLAN.fullmatch(as_a_project(key)))

    def _has_dated_window(self, prefix: str) -> bool:
        """Whether the window of an asset under this prefix can put off its start or keep it out of the plan.

        That is so if it comes after another, or if its `when` reads other assets or nothing uncertain.
        """
        known = {tree.T, *(self.names_under("choices") if self.case.plan.portfolio else ())}
        for key, leaf in self._leaves.items():
            own = as_a_project(key) if key.startswith(prefix) else ""
            if own == "project.after.0" or (
                own == _OF_THE_WINDOW[0] and (leaf.node.variables <= known or self.reads_assets(key))
            ):
                return True
        return False

    def count_of_changes(self, effect: Effect, changed: float) -> Expression:
        last = len(self.rows) + 1
        return derived(
            f'SUMPRODUCT((inputs!$C$2:$C${last}="{effect.value}")*inputs!$G$2:$G${last})', np.float64(changed)
        )


def is_link(name: str) -> bool:
    """Whether a name in a formula stands for `built(x)` or `running(x)`."""
    return name.startswith(tuple(LINKS.values()))


def pi() -> Expression:
    return Expression("PI()", np.float64(np.pi))


def _written(value: Any, key: str = "") -> Iterator[tuple[str, Any]]:
    if isinstance(value, Mapping | list):
        for name, item in value.items() if isinstance(value, Mapping) else enumerate(value):
            yield from _written(item, f"{key}.{name}" if key else str(name))
    elif value is not None:
        yield key, value
