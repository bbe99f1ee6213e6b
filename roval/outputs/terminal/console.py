"""The terminal: results to stdout, warnings and progress to stderr. rich is imported only to draw."""

import json
import re
import sys
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from typing import TYPE_CHECKING, Any, TextIO

from roval import progress

if TYPE_CHECKING:
    from rich.console import Console, RenderableType
    from rich.table import Table

    from roval.models.case import Case
    from roval.models.config.data_files import DataFile

_SECONDS_BEFORE_BAR = 1.0
_NARROWEST_TEXT = 12
_LONGEST_BAR = 30
_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")


def console(*, stderr: bool = False) -> "Console":
    """Return a console that reads no markup or emoji codes, so that users' text stays text."""
    from rich.console import Console

    return Console(markup=False, emoji=False, highlight=False, stderr=stderr)


def table(*headings: str, text_columns: int = 1) -> "Table":
    """Return a table with text on the left, which may wrap, and figures, which never do."""
    from rich import box
    from rich.table import Table

    made = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, show_header=any(headings))
    for index, heading in enumerate(headings):
        is_figure = index >= text_columns
        made.add_column(heading, justify="right" if is_figure else "left", no_wrap=is_figure, overflow="fold")
    return made


def bar(share: float) -> str:
    """Return one bar of a histogram, in which the longest has a `share` of 1."""
    return ("█" if console().encoding.startswith("utf") else "#") * round(share * _LONGEST_BAR)


def show(*items: "RenderableType", style: str | None = None) -> None:
    """Print paragraphs and tables. A table too wide for the screen overflows it, and loses nothing."""
    from rich.table import Table

    for item in items or [""]:
        screen = console()
        if isinstance(item, Table):
            _prepare(item, screen)
        with screen.capture() as capture:
            screen.print(_escaped(item), style=style)
        print("\n".join(line.rstrip() for line in capture.get().removesuffix("\n").split("\n")))


def _prepare(drawn: "Table", screen: "Console") -> None:
    from rich.cells import cell_len

    # Escapes are put in before the layout, so that columns still line up. A cell cannot be changed in place.
    rows = list(zip(*(column.cells for column in drawn.columns), strict=True))
    drawn.columns, drawn.rows = [column.copy() for column in drawn.columns], []
    for row in rows:
        drawn.add_row(*map(_escaped, row))
    needed = 0
    for column in drawn.columns:
        column.header = _escaped(column.header)
        widest = max(
            cell_len(line) for cell in (column.header, *column.cells) for line in str(cell).split("\n")
        )
        needed += 3 + (widest if column.no_wrap else min(widest, _NARROWEST_TEXT))
    screen.width = max(screen.width, needed - 3)


def _escaped(item: "RenderableType") -> "RenderableType":
    return _printable(item, sys.stdout) if isinstance(item, str) else item


def _printable(text: str, stream: TextIO) -> str:
    """Remove terminal control codes from text, and escape each character that the stream cannot take."""
    encoding = getattr(stream, "encoding", None) or "utf-8"
    text = _CONTROL.sub(" ", text)
    if not "±".encode(encoding, "ignore"):
        text = text.replace("±", "+/-")
    return text.encode(encoding, "backslashreplace").decode(encoding)


def say(text: str) -> None:
    """Print lines to stdout as they are, unwrapped."""
    print(_printable(text, sys.stdout))


def tell(text: str) -> None:
    """Print to stderr, after whatever has gone to stdout."""
    sys.stdout.flush()
    print(_printable(text, sys.stderr), file=sys.stderr)


def warn(text: str) -> None:
    tell(f"warning: {text}")


def name_data_files(files: Iterable["DataFile"], *, on_stderr: bool = False) -> None:
    """Print a line for each data file. Use stderr where stdout is for a program to read."""
    if lines := dict.fromkeys(f"Data file: {file.path}" for file in files):
        (tell if on_stderr else say)("\n".join(lines))


def name_files_read(case: "Case", *, on_stderr: bool = False) -> None:
    """Name the data files that valuing `case` reads."""
    name_data_files((file for file in case.data_files if file.is_series), on_stderr=on_stderr)


@contextmanager
def before_writing(write: Callable[[], object]) -> Iterator[None]:
    """Call `write` after the block has printed.

    A locked file then costs no result, nor a closed pipe a file.
    """
    try:
        yield
        sys.stdout.flush()
    except BrokenPipeError:
        write()
        raise
    write()


def print_json(data: Any) -> None:
    """Print strict JSON in ASCII, which reads the same in any encoding."""
    print(json.dumps(data, indent=2, allow_nan=False))


@contextmanager
def progress_bar() -> Iterator[None]:
    """Show the progress that the block reports, once it has lasted a while and if stderr is a terminal."""
    if not sys.stderr.isatty():
        yield
        return
    started = time.monotonic()
    bars: list[Any] = []

    def update(task: str, share_done: float) -> None:
        if not bars and time.monotonic() - started >= _SECONDS_BEFORE_BAR:
            from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn

            label = TextColumn("{task.description}", markup=False)
            columns = (label, BarColumn(), TaskProgressColumn(), TimeElapsedColumn())
            bar = Progress(*columns, console=console(stderr=True), transient=True, redirect_stdout=False)
            bars.append(stack.enter_context(bar))
            bar.add_task(task, total=1)
        for bar in bars:
            bar.update(bar.task_ids[0], description=task, completed=min(share_done, 0.999))

    with ExitStack() as stack, progress.listening(update):
        yield
