"""Habits from spreadsheets, word processors and other languages, and what to write instead."""

import re
import unicodedata

COMMA_IN_NUMBER = re.compile(r"(?<![\w.])[0-9][0-9.]*(?:,[0-9][0-9.]*)+")
# Typographic signs, and the full-width ones of a Chinese or Japanese keyboard.
LOOK_ALIKES = str.maketrans(
    "−–×·÷（），％＋－＊／＜＞＝．０１２３４５６７８９", "--**/(),%+-*/<>=.0123456789"
)
_DATE = re.compile(
    r"\s*(?:(?:19|20)[0-9]{2}-[01][0-9]-[0-3][0-9]|[0-9]{1,2}/[0-9]{1,2}/(?:19|20)[0-9]{2})\s*"
)
_STRAYS = {
    "=": "Compare with ==. A formula does not begin with =",
    "#": "Put a space before a comment's #",
    ";": "Separate a function's arguments with commas",
    **dict.fromkeys("'’", "Write thousands as 1_000"),
    **dict.fromkeys("“”‘", "Use straight quotes, or none"),
    **dict.fromkeys("≤≥≠", "Write <=, >= or !="),
    **dict.fromkeys("&|!", "Write and, or, not"),
}


def comma_advice(text: str) -> str:
    """Return advice on what to write for a number that was typed with commas."""
    if re.fullmatch(r"[1-9][0-9]{0,2}(,[0-9]{3}){2,}(\.[0-9]*)?|[1-9][0-9]{0,2},000", text):
        return f"'{text}' has a comma as a thousands separator. Write {text.replace(',', '_')}"
    if re.fullmatch(r"[1-9][0-9]{0,2},[0-9]{3}(\.[0-9]*)?", text):
        return (
            f"'{text}' has a comma in it. Write thousands as {text.replace(',', '_')}, decimals with a point"
        )
    if text.count(",") > 1:
        return f"'{text[:40]}' has commas in it. Write thousands with _, and decimals with a point"
    return f"'{text}' has a decimal comma. Write {text.replace('.', '_').replace(',', '.')}, with a point"


def is_date(text: str) -> bool:
    """Whether text is a date, which would otherwise be read silently as a subtraction or a division."""
    return bool(_DATE.fullmatch(text))


def stray_advice(sign: str) -> str:
    """Return advice on a sign that formulas do not have, or nothing if it has no usual cause."""
    if len(sign) == 1 and unicodedata.category(sign) == "Sc":
        return ". Leave out currency signs; the key currency labels all amounts"
    return f". {_STRAYS[sign]}" if sign in _STRAYS else ""


def juxtaposition_advice(following: str) -> str:
    """Return advice for two operands that have no operator between them."""
    if following == "if":
        return "Write a condition as where(test, a, b)"
    if re.fullmatch(r"\.?[0-9]{3}(\.[0-9]*)?", following):
        return "Write thousands as 1_000_000"
    if following.lower() in ("k", "m", "mn", "bn", "million", "billion", "万", "亿"):
        return "Write large numbers as 25e6 or 25_000_000"
    return "Write products with *, numbers without spaces, and units in a comment"
