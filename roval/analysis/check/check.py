"""Holding configs to the figures in their `expect` sections."""

import json
import os
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from roval.analysis.check.expectations import Expected, expectations
from roval.analysis.check.figures import Figure, judge_case
from roval.analysis.parallel.workers import in_processes, reported
from roval.analysis.variant import Changes, Variant
from roval.errors import Fault, InputError
from roval.models.case import Case, ConfigInput, as_source, load
from roval.shipped import shipped_folder


@dataclass(frozen=True)
class Tally:
    reproduced: int
    differs: int
    failed: int
    total: int

    @classmethod
    def of(cls, figures: Iterable[Figure]) -> "Tally":
        counts = Counter(figure.outcome for figure in figures)
        return cls(counts["reproduced"], counts["differs"], counts["failed"], counts.total())


@dataclass(frozen=True)
class Study:
    name: str
    source: str | None
    figures: tuple[Figure, ...]

    @property
    def groups(self) -> dict[str, tuple[Figure, ...]]:
        """Return the figures by `group`, with "" for those that have none."""
        names = dict.fromkeys(figure.group or "" for figure in self.figures)
        return {name: tuple(each for each in self.figures if (each.group or "") == name) for name in names}


@dataclass(frozen=True)
class Total:
    """A group that runs across several configs of the same `source`."""

    studies: tuple[str, ...]
    group: str
    tally: Tally


@dataclass(frozen=True)
class Check:
    studies: tuple[Study, ...]
    unchecked: tuple[str, ...]  # the configs that expect nothing

    @property
    def tally(self) -> Tally:
        return Tally.of(figure for study in self.studies for figure in study.figures)

    @property
    def passed(self) -> bool:
        return not self.tally.failed

    @property
    def totals(self) -> tuple[Total, ...]:
        shared: dict[tuple[str, str], list[Study]] = {}
        for study in self.studies:
            for group in study.groups if study.source else ():
                shared.setdefault((str(study.source), group), []).append(study)
        return tuple(
            Total(
                tuple(study.name for study in studies),
                group,
                Tally.of(figure for study in studies for figure in study.groups[group]),
            )
            for (_, group), studies in shared.items()
            if len(studies) > 1
        )


def check(
    *configs: ConfigInput,
    scenarios: Sequence[str] = (),
    overrides: Changes | None = None,
    jobs: int | None = None,
) -> Check:
    """Check files, folders or mappings; with none, the studies that come with roval.

    `scenarios` apply before each figure's own, and `overrides` after.
    """
    loaded = _load(configs or [shipped_folder()], scenarios, overrides)
    if not any(expected for _, _, expected in loaded):
        names = ", ".join(_name(case) for _, case, _ in loaded)
        example = "expect: [{result: npv, value: 1500, tolerance: 0.5}]"
        raise InputError(Fault(f"there is nothing to check in {names}. Add figures, as in {example}"))
    tasks: dict[tuple[int, str], tuple[Variant, list[Expected]]] = {}
    keys: list[list[tuple[int, str]]] = [[] for _ in loaded]
    for number, (variant, _, figures) in enumerate(loaded):
        for expected in figures:
            changed = variant.changed(expected.entry.set, expected.scenarios).changed(variant.overrides)
            keys[number].append((number, json.dumps([changed.scenarios, changed.overrides])))
            tasks.setdefault(keys[number][-1], (changed, []))[1].append(expected)
    outcomes = reported("Checking figures", in_processes(judge_case, tasks.values(), jobs), len(tasks))
    judged = dict(zip(tasks, map(iter, outcomes), strict=True))
    studies = [
        Study(_name(case), case.config.source, tuple(next(judged[key]) for key in own))
        for (_, case, _), own in zip(loaded, keys, strict=True)
    ]
    return Check(
        tuple(study for study in studies if study.figures),
        tuple(study.name for study in studies if not study.figures),
    )


def _load(
    configs: Iterable[ConfigInput], scenarios: Sequence[str], overrides: Changes | None
) -> list[tuple[Variant, Case, list[Expected]]]:
    loaded, faults = [], list[Fault]()
    for config in _spread(configs):
        try:
            source = as_source(config)
            case = load(source, scenarios, overrides)
            loaded.append((Variant.of(source, scenarios, overrides), case, expectations(case)))
        except InputError as error:
            faults += error.faults
    if faults:
        raise InputError(faults)
    return loaded


def _spread(configs: Iterable[ConfigInput]) -> Iterator[ConfigInput]:
    for config in configs:
        if not isinstance(config, str | os.PathLike) or not Path(config).is_dir():
            yield config
        elif files := sorted(
            file for pattern in ("[!.]*.yaml", "[!.]*.yml") for file in Path(config).glob(pattern)
        ):
            yield from files
        else:
            raise InputError(Fault("the folder has no .yaml files. Name a folder of configs", str(config)))


def _name(case: Case) -> str:
    return case.source.path.stem if case.source.path else case.config.name or "the config"
