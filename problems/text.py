"""Users' text files, in whatever encoding their editor saved them."""

import codecs
import re
from pathlib import Path

from durafront.simulator.errors import InputError

# UTF-32 comes first: its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def marked_encoding(start: bytes) -> str | None:
    """The encoding that a file's first bytes show, by a byte-order mark or by UTF-16's zeros."""
    for mark, encoding in _MARKS:
        if start.startswith(mark):
            return encoding
    even, odd = start[:400:2], start[1:400:2]
    if odd.count(0) > len(odd) / 2 and even.count(0) < len(even) / 10:
        return "utf-16-le"
    if even.count(0) > len(even) / 2 and odd.count(0) < len(odd) / 10:
        return "utf-16-be"
    return None


def unreadable(path: Path, error: OSError) -> InputError:
    return InputError(f"{path} cannot be read: {error.strerror}. Check the path.")


def _read_bytes(path: Path, most_bytes: int) -> bytes:
    if path.is_dir():
        raise InputError(f"{path} is a folder. Name a file.")
    try:
        with path.open("rb") as file:
            content = file.read(most_bytes + 1)
    except OSError as error:
        raise unreadable(path, error) from None
    if len(content) > most_bytes:
        raise InputError(
            f"{path} is larger than the limit of {most_bytes / 2**20:g} MB for this kind of file. "
            "Check that it is the right file."
        )
    return content


def read_text(path: Path, most_bytes: int) -> tuple[str, str | None]:
    """The text with Unix line ends, and a warning if its encoding had to be assumed."""
    content = _read_bytes(path, most_bytes)
    marked = marked_encoding(content)
    warning = None
    try:
        text = content.decode(marked or "utf-8")
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        if marked:
            raise InputError(
                f"{path}, line {line}: the text is not valid {marked}. Save the file as UTF-8."
            ) from None
        # Only the bytes that are not UTF-8, since pasting can mix the two in one file.
        text = re.sub(
            "[\udc80-\udcff]",
            lambda stray: bytes([ord(stray[0]) & 0xFF]).decode("cp1252", errors="replace"),
            content.decode("utf-8", errors="surrogateescape"),
        )
        warning = (
            f"{path}, line {line}: the file is not UTF-8, so it was read as Windows-1252. "
            "If accented names look wrong, save it as UTF-8."
        )
    if "\0" in text:
        raise InputError(f"{path} is not a text file. Save it as plain text, in UTF-8.")
    return text.replace("\r\n", "\n").replace("\r", "\n").lstrip("\ufeff").rstrip("\x1a"), warning
