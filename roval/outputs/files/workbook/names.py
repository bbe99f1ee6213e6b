"""Names for cells and sheets that Excel accepts in every language."""

import re
from collections.abc import Iterable

_LONGEST_LABEL = 31 - len(" returns")  # A sheet's name has 31 characters at most.
_ALLOWED = re.compile(r"[A-Za-z_]\w{,200}", re.ASCII)
# Each language has its own letters for row and column, so R1C1 is Z1S1 in German and L1C1 in French. As
# either number may be left out, any name of one or two letters may be a reference in some language.
_REFERENCE = re.compile(r"[a-z]{1,3}[0-9]+|([a-z][0-9]*){1,2}|(r|c|rc)[0-9].*", re.IGNORECASE)
_TRUE_AND_FALSE = (
    "true|false|wahr|falsch|vrai|faux|verdadero|verdadeiro|vero|falso|waar|onwaar|sant|sand|sann|falskt?|usann"
    "|tosi|prawda|pravda|nepravda|igaz|hamis"
)
# Excel gives these a meaning of its own. It translates them, and then finds two names that are the same.
_BUILT_IN = (
    "print_area|print_titles|criteria|extract|database|consolidate_area|sheet_title|recorder|data_form"
    "|auto_(open|close|activate|deactivate).*|_filterdatabase|_xl.*"
    "|druckbereich|drucktitel|datenbank|zone_d_impression|impression_des_titres|area_stampa|afdrukbereik"
)
_RESERVED = re.compile(f"{_TRUE_AND_FALSE}|{_BUILT_IN}", re.IGNORECASE)


def cell_name(wanted: str) -> str | None:
    """Return the name, after an underscore if Excel would misread it, or None if it cannot be a name."""
    if not _ALLOWED.fullmatch(wanted):
        return None
    return f"_{wanted}" if _REFERENCE.fullmatch(wanted) or _RESERVED.fullmatch(wanted) else wanted


def sheet_labels(names: Iterable[str]) -> list[str]:
    """Return a label to begin each name's sheets. A repeat, in any case of letters, is numbered."""
    labels: dict[str, str] = {}
    for name in names:
        plain, count = re.sub(r"[^\w -]|[^\0-\uffff]", "_", name), 1
        label = plain[:_LONGEST_LABEL]
        while label.casefold() in labels:
            count += 1
            label = plain[: _LONGEST_LABEL - len(f" ({count})")] + f" ({count})"
        labels[label.casefold()] = label
    return list(labels.values())


def sheet_prefix(name: str) -> str:
    """Return what stands before the address of a cell on this sheet."""
    return f"{name}!" if name.isalpha() else f"'{name}'!"
