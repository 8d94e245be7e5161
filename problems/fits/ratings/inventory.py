"""The US National Bridge Inventory: the delimited files of the FHWA, and exports of their items."""

import math
import re
from collections.abc import Mapping

import numpy as np

from durafront.problems.tables.headings.header import Header, Layout
from durafront.problems.tables.layouts.records import Records
from durafront.problems.tables.layouts.unit_names import Names
from durafront.problems.tables.table import Table
from durafront.problems.tables.values.cells import Cell, is_missing, plain, readings
from durafront.problems.tables.values.dates import FIRST_YEAR, LAST_YEAR, from_month_and_year
from durafront.simulator.arrays import Floats

# A heading ends in the number of its item.
_ITEMS = {
    "state": (r"state code 0*1",),
    "unit": (r"structure number 0*8",),
    "record": (r"record type 0*5 ?a?",),
    "built": (r"year built 0*27",),
    "time": (r"date of inspect 0*90",),
    "rebuilt": (r"year reconstructed 106",),
    "rating": (r"deck cond 0*58",),
}
# For the rating of a part: the item that gives its material, and the codes of concrete.
_CONCRETE = {
    "deck": ("deck material", (1, 2)),
    "superstructure": ("span material", (1, 2, 5, 6)),
    "culvert": ("span material", (1, 2, 5, 6)),
}


def recognise(header: Header) -> Layout | None:
    if not any(re.search(r"(?i)inspect.?0*90", text) for text in header.texts):
        return None
    roles = header.find(_ITEMS)
    if not {"unit", "time", "rating"} <= set(roles):
        return None
    return Layout("inventory", roles | further_roles(header, roles), exact_width=True)


def _part(header: Header, column: int) -> str | None:
    item = header.items[column] or ""
    return item.partition(" ")[0] if item.endswith("condition rating") else None


def rated_part(table: Table) -> str | None:
    """The part of a bridge that the table rates, where the heading has an item's number or tag."""
    return _part(table.header, table.index("rating")) if "rating" in table else None


def further_roles(header: Header, roles: Mapping[str, int]) -> dict[str, int]:
    """The items that give a rated part's material, and the state that a bridge's number is of."""
    wanted = {"material": _CONCRETE.get(_part(header, roles["rating"]) or "", ("none",))[0]}
    if "unit" in roles and header.items[roles["unit"]]:
        wanted["state"] = "state code"
    free = [at for at in header.matching(".+") if at not in roles.values()]
    return {role: at for role, item in wanted.items() for at in free if header.items[at] == item}


def of_concrete(table: Table, records: Records) -> Records:
    """The records of concrete parts."""
    part = rated_part(table)
    if part is None:
        return records
    table.ledger.take(
        "structures",
        f"{'concrete ' * ('material' in table)}{part}s; a reconstruction counts as new",
    )
    records = records.without(np.isnan(records["rating"]), f"no {part} rating")
    if "material" not in table:
        return records

    def is_concrete(cell: Cell) -> bool:
        """By the code of 1995, by that of 2022, or in words."""
        text = plain(cell).strip("'")
        if is_missing(text) and not table.layout.exact_width:
            return True
        return _whole(cell) in _CONCRETE[part][1] or bool(
            re.search(r"(?i)^C(\d\d|X)$|concrete", text)
        )

    concrete = table.convert("material", is_concrete)[
        np.searchsorted(table.lines, records.sources[:, 1])
    ]
    return records.without(concrete == 0, f"the {part} is not concrete")


def _name(state: Cell, number: str) -> str:
    """One year's file pads a number with spaces, and another's with zeros."""
    return f"{state} / {number.lstrip('0') or number}" if state else number.lstrip("0") or number


def with_plain_numbers(table: Table) -> Table:
    """An export's bridges get the names that they have in the FHWA's files, so that they match."""
    if "state" in table and table.index("state") not in table.parts:
        states = (text.lstrip("0") for text in table.texts("state"))
        pairs = zip(states, table.texts("unit"), strict=True)
        table.cells[table.index("unit")] = [
            number and _name(state, number) for state, number in pairs
        ]
        table.ledger.use("unit", table.ledger.columns.pop("state", []))
    return table


def _whole(cell: Cell) -> float:
    """Every item is a whole number, though another program may have saved it as 7.0 or 1,928."""
    value = max(readings(plain(cell).strip("'")).values(), default=math.nan)
    return value if value % 1 == 0 else math.nan


def _inspected(cell: Cell) -> float:
    return from_month_and_year(f"{_whole(cell):.0f}") or math.nan


def _year(cell: Cell) -> float:
    return year if FIRST_YEAR <= (year := _whole(cell)) <= LAST_YEAR else math.nan


def _state(cell: Cell) -> float:
    return 9 - rating if 0 <= (rating := _whole(cell)) <= 9 else math.nan


def _structures(table: Table, built: Floats, names: Names) -> Floats:
    states = table.convert("state", _whole) if "state" in table else np.zeros(len(table))
    numbers = [text.strip("' ") for text in table.texts("unit")]
    codes = np.full(len(table), np.nan)
    first_seen: dict[float, int] = {}
    rows = zip(np.nan_to_num(states).tolist(), numbers, np.nan_to_num(built).tolist(), strict=True)
    for row, (state, number, year) in enumerate(rows):
        if number:
            code = names.code(_name(f"{state:.0f}" if state else "", number))
            first = first_seen.setdefault(code, row)
            # In one file, 0123 and 123 of different years are two bridges.
            is_another = numbers[first] != number and abs(built[first] - year) > 0
            codes[row] = names.code(f"{state:.0f} / {number} of {year:.0f}") if is_another else code
    return codes


def read_inventory(table: Table, names: Names) -> Records:
    """The ratings of concrete parts, as states from 0 for rating 9."""
    built, rebuilt = (
        table.convert(role, _year) if role in table else np.full(len(table), np.nan)
        for role in ("built", "rebuilt")
    )
    records = Records.of(
        table,
        unit=_structures(table, built, names),
        time=table.convert("time", _inspected),
        rating=table.convert("rating", _state),
        built=np.fmax(built, rebuilt),
        carried=table.convert("record", lambda cell: _whole(cell) == 1) if "record" in table else 1,
    )
    records = records.without(records["carried"] == 0, "a route under a bridge, not a bridge")
    records = of_concrete(table, records).complete("rating")
    records = records.without(np.isnan(records["time"]), "no valid date of inspection")
    table.account()
    table.ledger.use("unit", table.ledger.columns.pop("state", []))
    table.ledger.take("time", "dates, as month and year")
    return records.complete("unit").only("unit", "time", "rating", "built")
