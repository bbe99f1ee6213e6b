"""The cases of a sheet by name, and which one was asked for."""

from collections import defaultdict
from dataclasses import dataclass, replace

from roval.errors import Fault, InputError
from roval.reading.curves.blocks import Block
from roval.reading.curves.grid import NUMERIC, WORDED, Grid, Kind
from roval.reading.tabular.cells import words
from roval.reading.tabular.groups import spread_groups
from roval.reading.tabular.headings import names_part_of_day
from roval.reading.tabular.table import Table


@dataclass(frozen=True)
class Case:
    """A lane of values. `labels` are its own headings, and `titles` those of the section that it is in."""

    block: Block
    lane: int
    name: str
    labels: tuple[str, ...]
    titles: tuple[str, ...]
    groups: tuple[str, ...] = ()


def find_cases(grid: Grid, blocks: list[Block]) -> list[Case]:
    """Every lane of values, under a name that no other has."""
    cases = [case for block in blocks for case in _cases(grid, block)]
    cases = [case for case in cases if not _holds_times(grid, case)] or cases
    namesakes = defaultdict(list)
    for case in cases:
        namesakes[case.name.casefold()].append(case)
    cases = [_told_apart(case, namesakes[case.name.casefold()]) for case in cases]
    names = [case.name.casefold() for case in cases]
    return [
        replace(case, name=f"{case.name} {_place(grid, case)}".strip())
        if not name or names.count(name) > 1 or len(namesakes[name]) > 1
        else case
        for case, name in zip(cases, names, strict=True)
    ]


def choose_case(grid: Grid, cases: list[Case], column: str | None) -> Case:
    names = tuple(case.name for case in cases)
    labels = tuple((*case.labels, *_pairs(case.labels)) for case in cases)
    menu = Table(
        grid.file, "", None, grid.options, names, labels, None, (), (), tuple(case.groups for case in cases)
    )
    if column is not None:
        _refuse_empty(grid, cases, column)
        return cases[menu.find(column)]
    if len(cases) > 1:
        raise menu.error(
            f"it holds several cases: {menu.listed(list(range(len(cases))))}. Choose with --column."
        )
    return cases[0]


def lane_names(grid: Grid, block: Block) -> dict[int, str]:
    """What each lane of a block is called, whether or not it holds values."""
    level = _naming_level(grid, block)
    own = {lane: _labels(grid, block, lane) for lane in block.lanes}
    names = {lane: labels.get(level) or " ".join(labels.values()) for lane, labels in own.items()}
    return names | {timeline.lane: timeline.heading for timeline in block.timelines}


def _holds_times(grid: Grid, case: Case) -> bool:
    """Whether the lane numbers the hours or periods of dates that repeat."""
    lead, given = case.block.lead, grid.options.time_column
    named = names_part_of_day(case.name) or (given is not None and words(given) == words(case.name))
    return named and lead.kind in (Kind.DATE, Kind.NUMBER) and lead.distinct < len(lead.positions)


def _groups(grid: Grid, block: Block) -> dict[int, dict[int, str]]:
    """For each lane, the headings that it shares with its neighbours."""
    own = [_labels(grid, block, lane) if lane != block.lead.lane else {} for lane in block.lanes]
    shared = spread_groups([[labels.get(at, "") for labels in own] for at in block.headings])
    return {
        lane: {at: level[index] for at, level in zip(block.headings, shared, strict=True) if level[index]}
        for index, lane in enumerate(block.lanes)
    }


def _labels(grid: Grid, block: Block, lane: int) -> dict[int, str]:
    def is_label(at: int) -> bool:
        # A number beside Year is a column's name, such as the year of a forecast.
        in_header = not grid.across and grid.text(block.lead.lane, at) == block.lead.heading != ""
        return grid.kinds[lane][at] in WORDED or (in_header and grid.kinds[lane][at] in NUMERIC)

    return {at: grid.text(lane, at) for at in block.headings if is_label(at)}


def _naming_level(grid: Grid, block: Block) -> int:
    """The row or column of headings that best tells the values apart, rather than titles or units."""
    labels = [_labels(grid, block, lane) for lane in block.values]

    def merit(at: int) -> tuple[int, bool, int]:
        names = [own[at] for own in labels if at in own]
        beside = grid.text(block.lead.lane, at) == block.lead.heading != ""
        return len(names) + len(set(names)), beside, -at if grid.across else at

    return max(block.headings, key=merit, default=0)


def _cases(grid: Grid, block: Block) -> list[Case]:
    level, names = _naming_level(grid, block), lane_names(grid, block)
    cases = []
    overall: list[str] = []
    section: list[str] = []
    groups = _groups(grid, block)
    for lane in block.lanes:
        own = _labels(grid, block, lane)
        if lane in block.values:
            shared = groups[lane]
            labels = tuple(text for _, text in sorted((shared | own).items()))
            name = " ".join(labels) if level in shared else names[lane]
            cases.append(Case(block, lane, name, labels, (*overall, *section), tuple(shared.values())))
        elif lane == block.lead.lane:
            overall, section = [*section[-1:], *list(own.values())[-2:]], []
        elif own and all(grid.kinds[lane][at] == Kind.BLANK for at in block.positions):
            follows_title = not cases or cases[-1].titles != (*overall, *section)
            section = [*section[-1:] * follows_title, next(iter(own.values()))]
    return cases


def _told_apart(case: Case, namesakes: list[Case]) -> Case:
    """Titles count only between namesakes: otherwise an empty case would pass for the title of the next."""
    shared = set.intersection(*({*other.titles, *other.labels} for other in namesakes))
    titles = tuple(title for title in case.titles if title not in shared)
    telling = [*titles, *(label for label in case.labels if label not in shared or label == case.name)]
    return replace(case, name=" ".join(telling) or case.name, labels=(*titles, *case.labels))


def _place(grid: Grid, case: Case) -> str:
    stacked = case.block.extent != range(grid.length)
    return grid.place(case.lane, case.block.positions[0]) if stacked else grid.lane_name(case.lane)


def _pairs(labels: tuple[str, ...]) -> list[str]:
    return [f"{first} {second}" for first in labels for second in labels if first != second]


def _refuse_empty(grid: Grid, cases: list[Case], column: str) -> None:
    """A case with no numbers must not be passed over for another whose name starts alike."""
    wanted = words(column)
    if any(words(label) == wanted for case in cases for label in (case.name, *case.labels)):
        return
    for block in {id(case.block): case.block for case in cases}.values():
        for lane, name in lane_names(grid, block).items():
            if words(name) == wanted and lane not in block.values:
                others = ", ".join(repr(case.name) for case in cases[:20])
                message = f"{name!r} ({grid.lane_name(lane)}) holds no values. These do: {others}."
                raise InputError(Fault(message, grid.file))
