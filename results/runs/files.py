"""Writing files safely: whole or not at all, with users' text kept as text."""

import csv
import io
import json
import os
import re
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from durafront.simulator.errors import DurafrontError

_WINDOWS_DEVICES = re.compile(r"(?i)(con|prn|aux|nul|com\d|lpt\d)(\..*)?")


def write_failure(path: Path, error: OSError) -> DurafrontError:
    return DurafrontError(
        f"{path} cannot be written: {error.strerror or error}. Check the free space and the "
        "permissions, and close the file in other programs."
    )


def held_open(path: Path, error: OSError) -> DurafrontError:
    return DurafrontError(
        f"{path} cannot be replaced: {error.strerror or error}. Close the file in other programs, "
        "check the permissions, and try again. The earlier run is left as it was."
    )


def write_atomically(path: Path, content: str | bytes) -> None:
    """Readers see the old file or the new one, whatever stops the writer."""
    partial = path.with_name(f".{path.name}.{os.getpid()}.partial")
    try:
        try:
            with partial.open("wb") as file:
                file.write(content.encode() if isinstance(content, str) else content)
                file.flush()
                os.fsync(file.fileno())
            partial.replace(path)
        finally:
            partial.unlink(missing_ok=True)
    except OSError as error:
        raise write_failure(path, error) from None


def json_text(data: Any) -> str:
    return json.dumps(data, indent=1, allow_nan=False) + "\n"


def csv_text(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> str:
    """CSV in which no text can run as a spreadsheet formula."""
    output = io.StringIO()
    writer = csv.writer(output, lineterminator="\n")
    for row in (header, *rows):
        writer.writerow(map(_cell, row))
    text = output.getvalue()
    # Excel reads UTF-8 as such only after a byte-order mark; plain ASCII needs none.
    return text if text.isascii() else f"\ufeff{text}"


def _cell(value: Any) -> Any:
    if isinstance(value, float):
        return f"{value:.10g}"
    if isinstance(value, str) and value.lstrip().startswith(("=", "+", "-", "@")):
        return f"'{value}"
    return value


def safe_name(text: str) -> str:
    """A file or folder name that stays inside its parent, on every system."""
    name = re.sub(r"[^\w.-]+", "-", text).strip(".-")[:60].rstrip(".-")
    name = re.sub(r"\.{2,}", ".", name) or "unnamed"
    return f"_{name}" if _WINDOWS_DEVICES.fullmatch(name) else name
