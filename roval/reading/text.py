"""Text files as people save them: any common encoding, any line ending."""

import codecs
import re
import stat
from pathlib import Path

from roval.errors import Fault, InputError
from roval.reading.code_pages import guess_code_page, is_gbk_in_disguise

# UTF-32 comes first: its little-endian mark begins with UTF-16's.
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_SIGNATURES = {
    b"PK\x03\x04": "a workbook or zip archive",
    b"\xd0\xcf\x11\xe0": "an Office document",
    b"%PDF-": "a PDF",
    b"\x1f\x8b": "a gzip archive",
    b"{\\rtf": "a rich-text document",
}
_CONTROL_CHARACTER = re.compile(r"[\x00-\x08\x0e-\x1b]")
_DOS_END_OF_FILE = "\x1a"


def read_text(path: Path, max_bytes: int) -> str:
    """The text of a file, without a byte-order mark and with every line ending as \\n."""
    return decode(read_bytes(path, max_bytes), str(path))[0]


def read_bytes(path: Path, max_bytes: int) -> bytes:
    """The content of a file or pipe, refused without reading it all if it exceeds `max_bytes`."""
    try:
        if stat.S_ISDIR(path.stat().st_mode):
            raise InputError(Fault("this is a folder. Name a file inside it.", str(path)))
        with path.open("rb") as file:
            data = file.read(max_bytes + 1)
    except FileNotFoundError as error:
        raise InputError(Fault("no such file. Check its name and folder.", str(path))) from error
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(Fault(f"cannot read it: {reason}.", str(path))) from error
    if len(data) > max_bytes:
        message = f"the file is larger than the limit of {max_bytes:,} bytes. Is it the right file?"
        raise InputError(Fault(message, str(path)))
    return data


def decode(data: bytes, file: str, encoding: str | None = None) -> tuple[str, str]:
    """The text in `data` and the name of its encoding, which is detected unless given."""
    for signature, kind in _SIGNATURES.items():
        if data.startswith(signature):
            raise InputError(Fault(f"this is {kind}, not a text file. Save it as plain text.", file))
    encoding = encoding or _detect_encoding(data)
    if encoding is None:
        raise InputError(Fault("this is not text in any encoding that roval knows. Save it as UTF-8.", file))
    try:
        text = data.decode(encoding)
    except LookupError as error:
        message = f"unknown encoding {encoding!r}. Try utf-8, utf-16, cp1252 or gbk."
        raise InputError(Fault(message, file)) from error
    except ValueError as error:
        line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
        raise InputError(
            Fault(f"this is not valid {encoding} text. Save it as UTF-8.", file, line)
        ) from error
    # Marks also turn up in the middle of files that were joined together.
    text = text.replace("\ufeff", "").rstrip(_DOS_END_OF_FILE)
    for ending in ("\r\r\n", "\r\n", "\r"):
        text = text.replace(ending, "\n")
    if _CONTROL_CHARACTER.search(text):
        raise InputError(Fault("this is a binary file, not text. Save it as plain UTF-8 text.", file))
    return text, encoding


def _detect_encoding(data: bytes) -> str | None:
    for mark, encoding in _BYTE_ORDER_MARKS:
        if data.startswith(mark):
            return encoding
    if b"\0" in data:
        # Digits, punctuation and line ends have a zero high byte in UTF-16.
        return "utf-16-le" if data[1::2].count(0) >= data[::2].count(0) else "utf-16-be"
    try:
        text = data.decode("utf-8")
    except UnicodeDecodeError:
        return guess_code_page(data)
    return "gb18030" if is_gbk_in_disguise(text) else "utf-8"
