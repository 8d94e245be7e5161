"""Tables of ρ and θ, as histories within one phase each."""

import math
import re

import numpy as np

from durafront.problems.fits.histories import check_one_clock, in_order, rounding_step
from durafront.problems.fits.profiles.chloride import OF_CEMENT, Mix
from durafront.problems.tables.headings.header import Header, Layout, Shape, words
from durafront.problems.tables.headings.roles import ROLES, known
from durafront.problems.tables.layouts.records import Records
from durafront.problems.tables.layouts.unit_columns import unit_columns
from durafront.problems.tables.layouts.unit_names import Names, name_units
from durafront.problems.tables.ledger import Ledger
from durafront.problems.tables.options import TableOptions
from durafront.problems.tables.reader import read_tables
from durafront.problems.tables.table import Table
from durafront.problems.tables.values.cells import Cell, CellError, is_missing, plain, shown
from durafront.simulator.arrays import Floats
from durafront.simulator.errors import suggestion
from durafront.simulator.models.three_phase.calibration.equations import Readings
from durafront.simulator.models.three_phase.keys.physics import PHASE_NAMES, ends
from durafront.simulator.models.three_phase.keys.structure import Structure

_RHO_OF_PHASE = (r"(.* )?(chlorides?|cl)( .*)?", r"(.* )?stress( .*)?", r"(crack )?width|crack")
_ROLES = {
    "age": ROLES["age"],
    "time": ROLES["time"],
    "phase": (r"stage",),
    "action": (r"(last |latest )?(action|treatment|repair|maintenance)|after( action)?",),
    "rho": (r"(rho|ρ)( \d)?", "|".join(_RHO_OF_PHASE)),
    "theta": (r"(theta|θ)( \d)?", r"p ?h|i ?corr|(corrosion )?current( density)?"),
    "unit": ROLES["unit"],
}


def _recognise(header: Header) -> Layout | None:
    clock = known("age", "time")
    if layout := unit_columns(
        header,
        "long",
        "unit",
        "rho",
        clock,
        {role: _ROLES[role] for role in _ROLES if role not in clock},
    ):
        return layout
    roles = header.find(_ROLES)
    return Layout("long", roles) if "rho" in roles and {"age", "time"} & set(roles) else None


SHAPE = Shape(
    _recognise,
    tuple(_ROLES),
    "Readings need the columns unit, time, rho and theta, and may have phase and action.",
    most_rows=20_000,
    shown=_ROLES,
    needs=[("time", "age"), ("rho",)],
)


def _phase(cell: Cell) -> float:
    text = plain(cell).casefold().removeprefix("phase").strip()
    if is_missing(text):
        return math.nan
    if text in PHASE_NAMES:
        return PHASE_NAMES.index(text)
    if re.fullmatch(r"[123]([.,]0*)?(e\+?0+)?", text):
        return int(text[0]) - 1
    raise CellError(f"{shown(cell)} is not a phase. Give 1, 2 or 3.")


def _phases(table: Table) -> Floats:
    """From a column, or else from what ρ is called. -1 stands for a phase that nothing gives."""
    if "phase" in table:
        return table.convert("phase", _phase)
    name = table.name("rho")
    patterns = (rf"{pattern}|(rho|ρ) {at + 1}" for at, pattern in enumerate(_RHO_OF_PHASE))
    found = next((at for at, pattern in enumerate(patterns) if re.fullmatch(pattern, name)), -1)
    return np.full(len(table), float(found))


def _actions(table: Table, model: Structure) -> Floats | float:
    names = [words(name) for name in model.actions]

    def action(cell: Cell) -> float:
        text = plain(cell)
        if text and words(text) in names:
            return names.index(words(text))
        if is_missing(text) or text.casefold() in ("no", "0"):
            return math.nan
        raise CellError(
            f"the study has no action {shown(cell)}. {suggestion(text, model.actions)} Or add it "
            "to a study of your own, and give that with --study."
        )

    return table.convert("action", action) if "action" in table else math.nan


def read_phases(ledger: Ledger, options: TableOptions, model: Structure, mix: Mix) -> Records:
    """Records of unit, time, phase, action, rho and theta, in order."""
    tables, names = read_tables(ledger, SHAPE, options), Names()
    times = [table.times("age" if "age" in table else "time") for table in tables]
    check_one_clock(tables, times)
    parts = []
    for table, own in zip(tables, times, strict=True):
        values = {role: table.numbers(role) for role in ("rho", "theta") if role in table}
        for role, column in values.items():
            table.require(role, column < 0, "is below 0. Correct it.")
        phases = _phases(table)
        unit, counts_tenths = mix.stated(table, "rho"), ends(model.phases.ingress.threshold)[0] > 2
        if unit and (phases <= 0).any() and (counts_tenths or mix.cement is not None):
            factor = mix.factor(table, "rho", OF_CEMENT if unit == "%" else unit, OF_CEMENT)
            factor *= 10 if counts_tenths else 1
            values["rho"] = np.where(phases <= 0, factor, 1) * values["rho"]
            phases = np.maximum(phases, 0)
            if counts_tenths:
                ledger.notes.append("Chloride in % was multiplied by 10: the study counts tenths.")
        table.account(*(["time"] if "age" in table else []))
        rows, actions = np.arange(len(table), dtype=np.float64), _actions(table, model)
        parts.append(
            Records.of(table, unit=rows, time=own.years, phase=phases, action=actions, **values)
        )
    # A reading before an action and one after it may share a date.
    parts = [
        part.with_columns(plain=np.where(np.isnan(part["action"]), part["rho"], np.nan))
        for part in parts
    ]
    records = name_units(tables, parts, names, [False] * len(tables), ("unit", "time", "plain"))
    records = records.complete("unit", "time", "phase")
    # A row with an action and no values records the moment of that action.
    is_empty = np.isnan(records["rho"]) & np.isnan(records["theta"]) & np.isnan(records["action"])
    records = records.without(is_empty, "neither rho nor theta")
    records = records.with_columns(acted=np.nan_to_num(records["action"], nan=-1))
    return in_order(records, names, ["unit", "phase", "acted", "time"], ["rho", "theta"]).sorted_by(
        "unit", "time", "acted", "phase"
    )


def _follow(records: Records, model: Structure) -> tuple[Floats, Floats]:
    """Which records start a new history, and the actions in service before each record."""
    actions, follows = list(model.actions.values()), records.follows("unit")
    same_phase = records.follows("unit", "phase")
    breaks, treated = np.ones(len(records)), np.zeros((len(records), len(actions)))
    expires, latest, highest = np.full(len(actions), -np.inf), -1, math.nan
    times, rhos, acted = records["time"], records["rho"], records["acted"].astype(np.int64)
    for at, (time, rho, action) in enumerate(zip(times, rhos, acted, strict=True)):
        if not follows[at]:
            expires[:], latest = -np.inf, -1
        treated[at] = expires > (time + times[at - 1]) / 2
        threshold = ends(model.phases.in_order()[int(records["phase"][at])].threshold)[0]
        fell = highest - rho > max(highest / 2, threshold / 10)
        # An action's name may stand on every row after it, and is then not a new action.
        is_new = action >= 0 and (action != latest or acted[at - 1] != action or fell)
        breaks[at] = not same_phase[at] or is_new or fell or time == times[at - 1]
        highest = rho if breaks[at] else np.fmax(highest, rho)
        if is_new:
            if actions[action].is_repair:
                expires[[not other.survives_repair for other in actions]] = -np.inf
            expires[action], latest = time + (actions[action].service_life or np.inf), action
    return breaks, treated


def histories(records: Records, model: Structure) -> Records:
    """The usable records, with `continues`, `years`, and a column `k N` for each action."""
    breaks, treated = _follow(records, model)
    columns = {f"k {at}": column for at, column in enumerate(treated.T)}
    records = records.with_columns(history=np.cumsum(breaks), **columns)
    is_empty = np.isnan(records["rho"]) & np.isnan(records["theta"])
    records = records.without(is_empty, "an action's date, with no reading")
    with_rho = np.where(np.isnan(records["rho"]), 0, records["history"])
    has_started = np.maximum.accumulate(with_rho) == records["history"]
    records = records.without(~has_started, "no rho yet to start from")
    continues = records.follows("history")
    alone = ~continues & ~np.append(continues[1:], False)[: len(records)]
    records = records.without(
        alone, "the only reading between two changes of unit, phase or action"
    )
    years = records["time"] - records.previous("time")
    return records.with_columns(continues=records.follows("history"), years=years)


def changes(records: Records, role: str) -> Floats:
    """From each value to the next one of its history, across any gaps."""
    known = records.take(~np.isnan(records[role]))
    return (known[role] - known.previous(role))[known.follows("history")]


def readings(records: Records, theta_falls: bool, actions: list[int]) -> Readings:
    noise = []
    for role, sign in (("rho", 1), ("theta", -1 if theta_falls else 1)):
        moves = sign * changes(records, role)
        # Half of the errors point the wrong way, and show where the true change is small.
        errors = 4 * float(np.mean(np.minimum(moves, 0) ** 2)) if len(moves) else 0.0
        noise.append(max(rounding_step(records[role]) ** 2 / 6, errors, 1e-6))
    treated = np.array([records[f"k {at}"] > 0 for at in actions], dtype=bool)
    return Readings(
        records["unit"],
        np.column_stack([records["rho"], records["theta"]]),
        records["continues"] > 0,
        records["years"],
        treated.reshape(len(actions), len(records)).T,
        np.array(noise),
    )
