"""Rows from text separated by commas, semicolons, tabs or bars, or lined up with spaces."""

import csv
import re
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from itertools import islice, pairwise

from roval.errors import Fault, InputError
from roval.reading.dates.date_forms import date_form
from roval.reading.limits import MAX_CELLS, MAX_COLUMNS, check_size
from roval.reading.tabular.cells import Row
from roval.reading.tabular.fixed_width import fields_of, fixed_width_rows
from roval.reading.tabular.numbers import spell

# The comma comes last because it also turns up inside numbers and titles.
DELIMITERS = {"tab": "\t", "semicolon": ";", "bar": "|", "comma": ","}
ONE_COLUMN = "\0"
FIXED_WIDTH = "  "

_SAMPLE_LINES = 300
_WEIGHED_LINES = _WEIGHED_FIELDS = 20
_LONGEST_FIXED_LINE = 2000
_LEFTOVER_SEPARATOR = re.compile(r"[;\t]|^[,|]|[,|]$")
_LONGEST_PLAIN_LINE = 100 * MAX_COLUMNS
_EXCEL_HINT = re.compile(r'"?sep=(.)"?[,;\t ]*', re.IGNORECASE)
_KEPT_AS_TEXT = re.compile(r'^="([^"]*)"$')
_DECORATION = re.compile(r"```\w*|\|(?=.*--)[-:| ]+")


def split_text(text: str, file: str, delimiter: str | None) -> tuple[list[Row], str]:
    """Return the rows that are not empty, and the delimiter, which is detected unless given."""
    check_size(file, rows=text.count("\n"), columns=0, cells=0)
    lines = [line + "\n" for line in text.split("\n")]
    if "```" in text or "--" in text:
        lines = ["\n" if _DECORATION.fullmatch(line.strip()) else line for line in lines]
    if hint := _EXCEL_HINT.fullmatch(lines[0].rstrip("\n")):
        lines[0] = "\n"
        delimiter = delimiter or hint[1]
    delimiter = _named(delimiter, file) if delimiter else _detect(lines)
    if delimiter == FIXED_WIDTH:
        check_size(file, rows=0, columns=max(line.count(FIXED_WIDTH) for line in lines) // 10, cells=0)
        return fixed_width_rows(lines, file), delimiter
    unquoted = '"' not in text and delimiter != " " and max(map(len, lines)) <= MAX_COLUMNS
    if unquoted and text.count(delimiter) + len(lines) <= MAX_CELLS:
        # Within every limit, and with nothing for the slower parser to do.
        split = (tuple(map(str.strip, line.split(delimiter))) for line in lines)
        return [Row(line, fields) for line, fields in enumerate(split, start=1) if any(fields)], delimiter
    rows, cells = [], 0
    for row in _rows(lines, delimiter, file):
        cells += len(row.cells)
        if cells > MAX_CELLS or len(row.cells) > MAX_COLUMNS:
            check_size(file, rows=0, columns=len(row.cells), cells=cells)
        rows.append(row)
    return rows, delimiter


def _named(delimiter: str, file: str) -> str:
    character = (DELIMITERS | {"space": " ", "\\t": "\t"}).get(delimiter.lower(), delimiter)
    if len(character) != 1 or character in '"\n\r':
        message = (
            f"{delimiter!r} cannot separate columns. Give comma, semicolon, tab, space or one character."
        )
        raise InputError(Fault(message, file))
    return character


def _detect(lines: list[str]) -> str:
    sample = list(islice((line for line in lines if line.strip()), _SAMPLE_LINES))
    agreeing = {delimiter: _agreeing_rows(sample, delimiter) for delimiter in DELIMITERS.values()}
    most = max(map(len, agreeing.values()))
    weights = {each: _weight(rows, partial(_fields, delimiter=each)) for each, rows in agreeing.items()}
    likely = [delimiter for delimiter, rows in agreeing.items() if len(rows) >= 0.6 * most]
    if not any(weights[each] for each in likely):
        # Titles and notes with commas may outnumber the rows of a short table.
        likely += [each for each in agreeing if weights[each] and len(agreeing[each]) > 1]
    delimiter = max(likely, key=lambda each: _merit(agreeing[each], each, weights[each]))
    spaced = [line for line in sample if FIXED_WIDTH in line.strip() and len(line) <= _LONGEST_FIXED_LINE]
    if len(spaced) > 1 and _weight(spaced, _spaced_fields) > weights[delimiter]:
        return FIXED_WIDTH
    if most == 0:
        return "," if any(line.strip().strip(",") != line.strip() for line in sample) else ONE_COLUMN
    if delimiter == "," and not any(map(_has_separating_comma, sample)) and not _counts_years(sample):
        return ONE_COLUMN
    return delimiter


def _fields(line: str, delimiter: str) -> list[str]:
    return [
        field.strip() for field in next(csv.reader([line[:_LONGEST_PLAIN_LINE]], delimiter=delimiter), [])
    ]


def _spaced_fields(line: str) -> list[str]:
    return [field.text for field in fields_of(line.replace("\t", ";"))]


def _weight(lines: list[str], split: Callable[[str], list[str]]) -> float:
    """Estimate how many characters of these lines end up in whole numbers and dates when they are split."""
    rows = [split(line)[:_WEIGHED_FIELDS] for line in lines[-_WEIGHED_LINES:]]
    # A note may hold another separator, but a line whose first field does was cut in the wrong places.
    fields = (field for row in rows if row and not _LEFTOVER_SEPARATOR.search(row[0]) for field in row)
    clean = (field for field in fields if not _LEFTOVER_SEPARATOR.search(field))
    characters = sum(len(field) for field in clean if spell(field) or date_form(field))
    return characters * len(lines) / max(len(rows), 1)


def _merit(lines: list[str], delimiter: str, weight: float) -> tuple[bool, float, bool]:
    """Rank a delimiter.

    The right one leaves whole dates and numbers, and is not inside a value like BZN|DE.
    """
    last = _fields(lines[-1], delimiter) if lines else []
    whole = all(spell(field) or date_form(field) for field in last if field)
    return whole and bool(last), weight, any(not re.search(r"\d", line) for line in lines)


def _counts_years(sample: list[str]) -> bool:
    """Whether lines like 2021,35 and 2022,41 are years with values, and not decimals."""
    years = [int(line[:4]) for line in sample if re.match(r"(19|20|21)\d\d,", line)]
    steps = {later - earlier for earlier, later in pairwise(years)}
    return 2 * len(years) >= len(sample) and steps in ({1}, {-1})


def _agreeing_rows(sample: list[str], delimiter: str) -> list[str]:
    """Return the largest set of lines that this delimiter splits into the same number of fields."""
    by_width: defaultdict[int, list[str]] = defaultdict(list)
    for line in sample:
        with suppress(csv.Error):
            start = line[:_LONGEST_PLAIN_LINE]
            fields = next(csv.reader([start], delimiter=delimiter, skipinitialspace=True))
            # Quotes left inside a field show that the line was cut in the wrong places.
            if sum(1 for field in fields if field.strip()) > 1 and not any(
                '","' in field for field in fields
            ):
                by_width[len(fields)].append(line)
    return max(by_width.values(), key=len, default=[])


def _has_separating_comma(line: str) -> bool:
    """Whether the line has a comma that is neither inside one number nor inside a formula's brackets."""
    depth = 0
    for character in line:
        depth += (character in "([") - (character in ")]")
        if character == "," and depth <= 0:
            return spell(line.strip()) is None
    return False


def _rows(lines: list[str], delimiter: str, file: str) -> Iterator[Row]:
    reader = csv.reader(_narrow(lines, delimiter, file), delimiter=delimiter, skipinitialspace=True)
    done = 0
    try:
        for fields in reader:
            if reader.line_num > done + 1:
                # A field may span lines, but a stray quote must not swallow the rows below it.
                spanned = lines[done : reader.line_num]
                list(csv.reader(spanned, delimiter=delimiter, skipinitialspace=True, strict=True))
            cells = tuple(map(str.strip, fields))
            if '="' in lines[done]:
                cells = tuple(_KEPT_AS_TEXT.sub(r"\1", cell) for cell in cells)
            if any(cells):
                yield Row(done + 1, cells)
            done = reader.line_num
    except csv.Error as error:
        message = 'a field that starts here does not end. Close its quote (") or remove it.'
        raise InputError(Fault(message, file, done + 1)) from error


def _narrow(lines: list[str], delimiter: str, file: str) -> Iterator[str]:
    """Yield the lines, but refuse one of absurd width before it is split."""
    for line in lines:
        if len(line) > _LONGEST_PLAIN_LINE:
            check_size(file, rows=0, columns=line.count(delimiter) // 100, cells=0)
        yield line
