"""Which legacy code page a file is in.

Statistical detectors need more text than a config or a price table has: they read one accented letter as
Cyrillic or Korean. So the two code pages that roval promises are told apart by the shape of their words, and
charset-normalizer is asked only about files that look like neither.
"""

import re

_SAMPLE_LINES = 2000
_NON_ASCII = re.compile(r"[^\x00-\x7f]")
_LATIN = r"[A-Za-z]"
_ACCENTED = r"[À-ÖØ-öø-ÿŠšŒœŽžŸ]"
# GBK read as cp1252 gives long runs of accents and signs: 收盘 becomes ÊÕÅÌ, and 年 becomes Äê.
_ODD_IN_WESTERN_TEXT = re.compile(
    rf"[^\x00-\x7f\xa0]{{4,}}|(?<!{_LATIN}){_ACCENTED}{{2,}}(?!{_LATIN})|[¤¦¨¬¯¶¸¹¼½¾÷ðÐþÞ]"
    rf"|[¡-¿×]{{2}}"
    rf"|[À-ÖØ-Þ][^\x00-\x7f\xa0À-ÿ®™’”»…–—]|[ß-ÿ][À-Þ]|(?<!{_LATIN})[¡-´·-¿]{_ACCENTED}(?!{_LATIN})"
)
# A pair of accents inside a word, as in Größe, also forms a Chinese character.
_HAN_INSIDE_A_WORD = re.compile(rf"{_LATIN}[^\x00-\x7f][a-z]")
# Some GBK is also valid UTF-8, for letters of no living language: 元 becomes Ԫ, and 碳 a phonetic mark.
_UNUSED_LETTER = re.compile(r"[\u01dd-\u0217\u0220-\u024f\u0334-\u036f\u0460-\u048f\u0500-\u052f]")


def is_gbk_in_disguise(utf8_text: str) -> bool:
    """Whether text that decoded as UTF-8 was really GBK."""
    return bool(_UNUSED_LETTER.search(utf8_text) and _decoded(utf8_text.encode(), "gb2312"))


def guess_code_page(data: bytes) -> str | None:
    """The likeliest encoding of bytes that are not Unicode, or None if they do not look like text."""
    sample = b"\n".join([line for line in data.splitlines() if not line.isascii()][:_SAMPLE_LINES])
    western, chinese = _decoded(sample, "cp1252"), _decoded(sample, "gb18030")
    western_oddities = len(_ODD_IN_WESTERN_TEXT.findall(western)) if western else None
    if western_oddities == 0:
        return "cp1252"
    if chinese and _looks_chinese(chinese):
        return "gb18030"
    if western and not re.search(r"[^\x00-\x7f\xa0]{4,}", western):
        return "cp1252"

    from charset_normalizer import from_bytes

    best = from_bytes(sample).best()
    return best.encoding if best else None


def _decoded(data: bytes, encoding: str) -> str | None:
    try:
        return data.decode(encoding)
    except UnicodeDecodeError:
        return None


def _looks_chinese(text: str) -> bool:
    """Most characters are everyday ones (those of GB2312) and do not sit inside a Latin word."""
    characters = _NON_ASCII.findall(text)
    everyday = sum(1 for character in characters if character.encode("gb2312", "ignore"))
    return everyday - len(_HAN_INSIDE_A_WORD.findall(text)) > len(characters) / 2
