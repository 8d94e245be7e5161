"""A fit's check of itself: the last survey is held back, forecast, and compared."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from durafront.problems.tables.layouts.records import Records
from durafront.simulator.arrays import Floats, Integers, Mask
from durafront.simulator.statistics.scatter import Forecast

from .panels import Panel, Trace

_FEWEST_READINGS = 10
# A miss must be beyond chance, and also large enough to matter to a budget.
_LEAST_MISS = 0.1


@dataclass(frozen=True)
class Compared:
    """A sum over the held-back readings. `low` to `high` is the 90% band of its forecast."""

    what: str
    forecast: float
    low: float
    high: float
    seen: float


@dataclass(frozen=True)
class Check:
    """`passed` is None where too little was held back to tell. `share_inside` is the share of the
    `held_back` readings that lie within their own 90% bands."""

    passed: bool | None
    verdict: str
    held_back: int
    share_inside: float
    compared: list[Compared]

    def panel(self) -> Panel:
        """The first sum is of another kind than the rest, and is drawn only if it is alone."""
        rows = self.compared[1:] or self.compared
        x = np.arange(len(rows), dtype=np.float64)
        forecast, low, high, seen = np.array([[r.forecast, r.low, r.high, r.seen] for r in rows]).T
        traces = [
            Trace("hollow", x - 0.08, forecast, "Forecast, with 90% band", 1, low, high),
            Trace("points", x + 0.08, seen, "Seen", 0),
        ]
        is_one = len(rows) == 1
        ticks = ["" if is_one else row.what.rpartition(" at ")[2] for row in rows]
        labels = ("", rows[0].what) if is_one else ("Rating", "Structures")
        return Panel("The last survey, held back and forecast", *labels, traces, ticks)


class Split(NamedTuple):
    """The readings that a forecast may know, and those that are held back from it."""

    earlier: Mask
    held: Mask


def last_of_each(changes: Records) -> Split:
    """Holds back the changes that end in a unit's last reading (`is_last`), and follow another."""
    held = (changes["is_last"] == 1) & changes.follows("unit")
    return Split(~held, held)


def last_of_most(unit: Integers) -> Split | None:
    """Holds back the last survey that half of the units reached.

    This is for histories that end just after a large change, which `last_of_each` would pick.
    """
    counts = np.bincount(unit)
    if not (counts > 1).any():
        return None
    order = np.argsort(unit, kind="stable")
    survey = np.empty(len(order), dtype=np.int64)
    survey[order] = np.arange(len(order)) - (np.cumsum(counts) - counts)[unit[order]] + 1
    last = int(np.median(counts[counts > 1]))
    return Split(survey < last, survey == last)


def oldest(ages: Floats) -> Split | None:
    """Holds back the oldest readings, where they are of three or more ages."""
    ages = np.round(ages)
    if len(set(ages)) < 3 or np.isnan(ages).any():
        return None
    return Split(ages < ages.max(), ages == ages.max())


def judged(forecast: Forecast, names: Sequence[str]) -> Check:
    """`names` say what the forecast's sums are."""
    count, inside = len(forecast.below), forecast.share_inside
    compared, misses = [], []
    for at, (name, (due, sd, seen)) in enumerate(zip(names, forecast.totals.tolist(), strict=True)):
        if at == 0 or max(due, seen) >= 0.5:
            compared.append(Compared(name, due, max(due - 1.645 * sd, 0), due + 1.645 * sd, seen))
            # Chance alone passes these limits once in a hundred, and once in a thousand.
            chance = 3.3 * sd + 1 if at else 2.58 * sd
            misses += [compared[-1]] * (abs(seen - due) > max(chance, _LEAST_MISS * due))
    first = compared[0]
    passed: bool | None = False
    if count < _FEWEST_READINGS:
        passed, verdict = None, f"Only {count} reading(s) could be held back, too few to judge by."
    elif misses:
        miss = misses[0]
        way = "slower" if first.seen < first.forecast else "faster"
        cause = (
            f"Deterioration was {way} than" if miss is first else "The ratings spread unlike what"
        )
        verdict = (
            f"The fit failed its check: {miss.what[0].lower()}{miss.what[1:]} in the last survey "
            f"came to {figure(miss.seen)}, where the earlier ones forecast "
            f"{figure(miss.forecast)}. {cause} the model expects, so treat its budgets with care."
        )
    elif inside < 0.9 - max(0.1, 2.58 * math.sqrt(0.09 / count)):
        verdict = (
            f"The fit failed its check: its 90% bands held only {inside:.0%} of the last survey's "
            "readings. Structures vary more than the model expects, so risks are understated."
        )
    elif first.high > 2 * first.forecast:
        passed, verdict = None, "The forecast is too uncertain to be judged by the last survey."
    else:
        passed, verdict = True, "The forecast of the last survey holds."
    return Check(passed, verdict, count, inside, compared)


def figure(value: float) -> str:
    return f"{value:,.0f}" if abs(value) >= 100 else f"{value:.3g}"
