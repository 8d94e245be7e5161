"""A JSON array of objects as sheets, with the nested lists of the US specifications (SNBI)."""

import json
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from durafront.problems.tables.values.cells import Rows, as_cell
from durafront.problems.text import read_text
from durafront.simulator.errors import InputError

MOST_BYTES = 200 * 2**20

Entry = dict[str, Any]


def read_entries(path: Path, name: str) -> list[Entry]:
    """The array, which may be the one list in an outer object."""
    try:
        data = json.loads(read_text(path, MOST_BYTES)[0])
    except InputError as error:
        raise InputError(str(error).replace(str(path), name)) from None
    except (ValueError, RecursionError) as error:
        raise InputError(f"{name} is not valid JSON ({error}). Export it again.") from None
    if isinstance(data, dict):
        lists = [value for value in data.values() if isinstance(value, list)]
        data = [data] if "BID01" in data or not lists else max(lists, key=len)
    if not isinstance(data, list) or not all(isinstance(entry, dict) for entry in data):
        raise InputError(f"{name} is JSON, but not an array of objects. Save the table as CSV.")
    return data


def _listed(entry: Entry, key: str) -> list[Entry]:
    items = entry.get(key)
    return [item for item in items if isinstance(item, dict)] if isinstance(items, list) else []


def _flat(entry: Entry) -> Entry:
    """A bridge's ratings are today's: those of its latest routine inspection, on its main spans."""
    flat = {key: value for key, value in entry.items() if not isinstance(value, list | dict)}
    if inspections := [item for item in _listed(entry, "Inspections") if item.get("BIE02")]:
        # Types 1 and 2 are the initial and the routine inspection, which rate the whole bridge.
        latest = max(inspections, key=lambda x: (str(x.get("BIE01")) in "12", str(x["BIE02"])))
        flat["BIE02"] = latest["BIE02"]
    if spans := _listed(entry, "SpanSets"):
        main = next((item for item in spans if str(item.get("BSP01")).startswith("M")), spans[0])
        flat |= {key: main.get(key) for key in ("BSP04", "BSP09") if key in main}
    return flat


def _rows(entries: Iterable[tuple[int, Entry]]) -> Rows:
    numbered = list(entries)
    keys = list(dict.fromkeys(key for _, entry in numbered for key in entry))
    yield 0, list(keys)
    for number, entry in numbered:
        yield number, [as_cell(entry.get(key)) for key in keys]


def bridge_rows(entries: list[Entry]) -> Rows:
    return _rows(enumerate(map(_flat, entries), 1))


def element_rows(entries: list[Entry]) -> Rows:
    return _rows(
        (number, {key: bridge.get(key) for key in ("BL01", "BID01", "BW01", "BIE02")} | element)
        for number, entry in enumerate(entries, 1)
        for bridge in [_flat(entry)]
        for element in _listed(entry, "Elements")
    )
