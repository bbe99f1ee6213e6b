"""Names for cells that Excel accepts in every language."""

import re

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
