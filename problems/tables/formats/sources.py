"""What a table may come in: a plain file, a member of an archive, or a pandas DataFrame."""

import gzip
import lzma
import sys
import tempfile
import zipfile
import zlib
from collections.abc import Generator, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from typing import IO, Any

from durafront.problems.tables.values.cells import Rows, as_cell
from durafront.simulator.errors import InputError

from . import delimited

MOST_MEMBERS = 2000


@dataclass(frozen=True, eq=False)
class Frame:
    """A pandas DataFrame. Its rows are numbered as they would be in a file with a header."""

    data: Any
    name: str

    @staticmethod
    def is_one(source: object) -> bool:
        return isinstance(source, getattr(sys.modules.get("pandas"), "DataFrame", ()))

    def rows(self) -> Rows:
        data = self.data
        if any(data.index.names) or data.index.dtype.kind not in "iu":
            data = data.reset_index(allow_duplicates=True)
        levels = (label if isinstance(label, tuple) else (label,) for label in data.columns)
        yield 1, [" ".join(str(as_cell(part)) for part in label) for label in levels]
        cells = data.astype(object).where(data.notna(), None)
        for number, values in enumerate(cells.itertuples(index=False, name=None), 2):
            yield number, [as_cell(value) for value in values]


def format_of(path: Path, name: str) -> str:
    """By the content and not the name: text, json, xlsx, xls, ods, xlsb, zip or gzip."""
    with path.open("rb") as file:
        start = file.read(400)
    if start.startswith((b"7z\xbc", b"Rar!")):
        raise InputError(f"{name} is a 7z or rar archive. Unpack it, and name the table inside.")
    if start.startswith(b"PK\x03\x04"):
        with _damage_reported(name), zipfile.ZipFile(path) as archive:
            parts = {part.replace("\\", "/").casefold() for part in archive.namelist()}
        marks = {"xl/workbook.xml": "xlsx", "xl/workbook.bin": "xlsb", "content.xml": "ods"}
        return next((kind for part, kind in marks.items() if part in parts), "zip")
    text = start.translate(None, b"\0\xef\xbb\xbf\xff\xfe \t\r\n")
    if text.startswith((b"[{", b'{"', b"[]")):
        return "json"
    starts = {b"\xd0\xcf\x11\xe0": "xls", b"\x1f\x8b": "gzip"}
    return next((kind for mark, kind in starts.items() if start.startswith(mark)), "text")


@contextmanager
def _damage_reported(name: str) -> Iterator[None]:
    damage = (
        zipfile.BadZipFile,
        zlib.error,
        lzma.LZMAError,
        EOFError,
        RuntimeError,
        OSError,
        ValueError,
    )
    try:
        yield
    except InputError:
        raise
    except damage as error:
        raise InputError(
            f"{name} is a damaged workbook or archive, or has a password ({error}). "
            "Save or download it again."
        ) from None


def _too_large(name: str) -> InputError:
    return InputError(
        f"{name} unpacks to more than the limit of {delimited.MOST_BYTES // 2**20} MB. "
        "Unpack it, and name only the tables that you need."
    )


def _copy(stream: IO[bytes] | gzip.GzipFile, target: Path, name: str) -> None:
    with stream, target.open("wb") as file:
        while block := stream.read(2**20):
            if file.tell() + len(block) > delimited.MOST_BYTES:
                raise _too_large(name)
            file.write(block)


def members(path: Path, name: str, kind: str) -> Generator[tuple[Path, str], None, None]:
    """Each file of an archive in turn, unpacked under a name of ours, and what to call it."""
    with tempfile.TemporaryDirectory() as folder, _damage_reported(name):
        target = Path(folder) / "member"
        if kind == "gzip":
            _copy(gzip.GzipFile(path), target, name)
            yield target, name
            return
        with zipfile.ZipFile(path) as archive:
            parts = [part for part in archive.infolist() if _is_users_file(part)]
            if sum(part.file_size for part in parts) > delimited.MOST_BYTES:
                raise _too_large(name)
            if len(parts) > MOST_MEMBERS:
                raise InputError(f"{name} holds more than {MOST_MEMBERS:,} files. Use fewer.")
            for part in parts:
                _copy(archive.open(part), target, name)
                yield target, f"{name}/{part.filename}"


def _is_users_file(part: zipfile.ZipInfo) -> bool:
    """Not a folder, nor what macOS or Office leave beside a file."""
    names = set(PurePosixPath(part.filename).parts) - {".."}
    return not part.is_dir() and not any(name.startswith((".", "__", "~$")) for name in names)
