"""Lives year by year, and the pictures that only a surface has."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from durafront.simulator.arrays import Floats
from durafront.simulator.contract.timeline import SAMPLE_LIVES, Curves, Maps, Timeline
from durafront.simulator.kernels.events import Entries, timeline_from

from . import layout
from .engine import replay
from .engine.orders import Orders, orders_for
from .engine.outputs import QUANTILES, construction_cost, percent, setting_for
from .keys.policy import Policy
from .keys.structure import Structure
from .layout import NEVER, TICKS_A_YEAR, WORK_NAMES, Lifetimes
from .lives.particles import series_rows
from .lives.paths import as_grid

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


def exhibits_of(study: Structure[Any], orders: Orders, lifetimes: Lifetimes) -> list[Curves | Maps]:
    areas = yearly_areas(study, orders, lifetimes)
    damaged = areas[study.damage.degree]
    years = np.minimum(np.arange(damaged.shape[1], dtype=float), study.years)
    bands = Curves(
        "damage-quantiles",
        f"Quantiles of the {study.damage.degree} area, over {len(damaged):,} lives",
        "Year",
        f"Area {study.damage.degree} or worse (share)",
        years,
        {
            f"{level}% of lives have less": np.quantile(damaged, level / 100, axis=0)
            for level in reversed(QUANTILES)
        },
    )
    degrees = Curves(
        "damage-degrees",
        "Mean area at each damage degree",
        "Year",
        "Area at this degree or worse (share)",
        years,
        {name: shares.mean(axis=0) for name, shares in areas.items()},
    )
    return [bands, degrees, _maps(study, orders, lifetimes)]


def _maps(study: Structure[Any], orders: Orders, lifetimes: Lifetimes) -> Maps:
    """The life is picked by its damage if left alone, so all policies show the same surface."""
    end, drops = orders.rules.end, np.array(study.ci_drops, float)
    overdue = np.maximum(end - lifetimes.start[:, study.damage_row], 0).sum(axis=1)
    level = QUANTILES[-1] / 100
    life = int(np.argsort(overdue, kind="stable")[int(level * len(overdue))])
    cases, setting = {"left alone": orders_for(study, Policy())}, setting_for(study, [])
    rules, visits = orders.rules, orders.visits
    coats = rules.coating_need < NEVER or len(visits.coatings) > 1 or layout.COAT in visits.actions
    if rules.most_repairs or coats:
        cases["with the policy"] = orders
    images = {}
    for quarter in range(len(cases), 5):
        tick = end * quarter // 4
        for name, shown in cases.items():
            reached = replay.reached_at(lifetimes, life, shown, setting, tick)[: len(drops)]
            ci = as_grid(9 - np.einsum("r,rc->c", drops, reached), study.surface)
            images[f"Year {tick / TICKS_A_YEAR:g}, {name}"] = ci.copy()
    return Maps(
        "damage-maps",
        f"One surface that deteriorates faster than {percent(level)} of lives",
        "Condition index (9 new, 0 failed)",
        (0.0, 9.0),
        study.surface.length_m,
        study.surface.width_m,
        images,
    )
