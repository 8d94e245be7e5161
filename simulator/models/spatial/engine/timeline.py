"""Lives year by year: their condition, their spending and their damaged areas."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from durafront.simulator.arrays import Floats
from durafront.simulator.contract.timeline import SAMPLE_LIVES, Timeline
from durafront.simulator.kernels.events import Entries, timeline_from
from durafront.simulator.models.spatial import layout
from durafront.simulator.models.spatial.keys.structure import Structure
from durafront.simulator.models.spatial.layout import TICKS_A_YEAR, WORK_NAMES, Lifetimes
from durafront.simulator.models.spatial.lives.particles import series_rows

from . import replay
from .outputs import construction_cost, setting_for
from .packing import Orders

# Lives are logged so few at a time that a log never needs room for many more lines than this.
_LOG_LINES = 2_000_000


def timeline_of(study: Structure[Any], orders: Orders, lifetimes: Lifetimes) -> Timeline:
    step = max(_LOG_LINES // replay.most_lines(orders), SAMPLE_LIVES)
    parts = [
        _timeline(study, orders, lifetimes.of(slice(start, start + step)))
        for start in range(0, len(lifetimes.onset), step)
    ]

    def joined(tables: list[Mapping[str, Floats]]) -> dict[str, Floats]:
        return {name: np.concatenate([table[name] for table in tables]) for name in tables[0]}

    return Timeline(
        np.concatenate([part.ci for part in parts]),
        joined([part.spending for part in parts]),
        parts[0].events,
        joined([part.series for part in parts]),
    )


def _timeline(study: Structure[Any], orders: Orders, lifetimes: Lifetimes) -> Timeline:
    """To the shared log a surface is only sound or failed, so its condition is filled in here."""
    setting = setting_for(study, ["failure_probability"])
    counts, log = replay.traced(lifetimes, orders, setting, before_work=False, logged=True)
    shares = counts[:, : len(study.ci_drops)] / study.surface.elements
    ci = 9 - np.einsum("r,lry->ly", np.array(study.ci_drops, float), shares)
    years = orders.rules.end / TICKS_A_YEAR
    ends, yearly = np.full(len(ci), years), study.costs.failure_per_year
    shared = timeline_from(log, years, ends, yearly, WORK_NAMES)
    spending = shared.spending
    spending["inspection"] += Entries.of(log, layout.TESTS_ENTRY).by_year(ci.shape)
    if study.costs.user_per_closure or study.costs.user_per_m2:
        spending["user"] = Entries.of(log, layout.USERS_ENTRY).by_year(ci.shape)
    if built := construction_cost(study, orders):
        spending["construction"] = np.zeros(ci.shape)
        spending["construction"][:, 0] = built
    series = {label: shares[:, row] for label, row in series_rows(study).items()}
    return Timeline(ci, spending, shared.events, series)


def yearly_areas(study: Structure[Any], orders: Orders, lifetimes: Lifetimes) -> dict[str, Floats]:
    """The share of the area at each degree or worse as [life, year], as found before any work."""
    counts, _ = replay.traced(
        lifetimes, orders, setting_for(study, []), before_work=True, logged=False
    )
    return {name: counts[:, row] / study.surface.elements for name, row in study.rows.items()}
