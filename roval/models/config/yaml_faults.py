"""What went wrong in text that is not the YAML that its writer meant, in the writer's terms."""

import re

import yaml

from roval import limits
from roval.errors import Fault
from roval.models.formula.slips import comma_advice

TOO_DEEP = f"nested past the limit of {limits.YAML_DEPTH} levels"
_KEY_WITHOUT_SPACE = re.compile(r"\s*\w+(:[^\s:][^:]*|\s*=[^:]*)(#.*)?")


def syntax_fault(error: yaml.YAMLError | UnicodeError, text: str, file: str) -> Fault:
    lines = text.split("\n")
    mark, opened = getattr(error, "problem_mark", None), getattr(error, "context_mark", None)
    if mark is None:
        number = next(
            (n for n, each in enumerate(lines, 1) if not each.replace("\t", "").isprintable()), None
        )
        return Fault("there is a control character in the text. Delete it", file, number)
    row, column = min(mark.line, len(lines) - 1), mark.column
    # The parser notices such a line only on the next.
    for suspect in (opened.line if opened else row - 1, row):
        if 0 <= suspect < len(lines) and _KEY_WITHOUT_SPACE.fullmatch(lines[suspect][:500]):
            message = "write a key, a colon, a space and then its value, as in `life: 20`"
            return Fault(message, file, suspect + 1, excerpt=lines[suspect].strip()[:100])
    line, problem = lines[row], str(getattr(error, "problem", ""))
    since = f" (in what starts on line {opened.line + 1})" if opened and opened.line != row else ""
    message = _known_cause(line, lines[row - 1], column, problem) or (
        f"invalid YAML: {problem}{since}. Check the indentation and brackets, put a space after each colon, "
        "and put text in 'single quotes' if it holds ': ' or starts with a sign"
    )
    left = max(0, column - 60)
    excerpt = f"{line[left : left + 100].expandtabs(1)}\n{' ' * (column - left)}^"
    return Fault(message, file, row + 1, excerpt=excerpt if line.strip() else None)


def _known_cause(line: str, previous: str, column: int, problem: str) -> str | None:
    if "nesting" in problem:
        return TOO_DEEP
    if "\t" in line[: column + 1] and not line[:column].strip():
        return "a tab is used for indentation, which YAML forbids. Use spaces"
    if line.lstrip().startswith("```"):
        return "the ``` marks came along with text copied from a web page or chat. Delete those lines"
    if line.startswith(("<<<<<<<", "=======", ">>>>>>>")) or previous.startswith("<<<<<<<"):
        return "the file holds an unresolved merge conflict. Keep one side, and delete the markers"
    if "：" in line + previous:
        return "a key ends in a full-width colon (：). Use ':' and a space"
    if "{" in line and "，" in line:
        return "a full-width comma (，) does not separate entries. Use ',' and a space"
    if "{" in line and "(" in line and "," in line:
        return f"invalid YAML: {problem}. Inside {{ }}, put a formula with commas in quotes"
    if "{" in line and "expected ',' or '}'" in problem:
        return "inside { }, put a comma between one entry and the next, and close it with }"
    return None


def is_open(formula: str) -> bool:
    return formula.count("(") > formula.count(")")


def split_formula_advice(beginning: str, brackets: str) -> str:
    return (
        f"inside {brackets} a comma ends the value, so the formula is split at '{beginning[-60:]}'. "
        "Put it in quotes"
    )


def split_number_advice(pieces: list[str]) -> str:
    """Return advice for a number that commas have split, given the pieces that came after them."""
    first, *rest = pieces
    head = first[len(first.rstrip("0123456789.")) :]
    return comma_advice(",".join([head, *(re.split(r"[^0-9.]", piece)[0] for piece in rest)]))
