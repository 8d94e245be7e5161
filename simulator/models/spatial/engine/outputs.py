"""From an engine's account of a life to costs, condition and the other metrics."""

import math
from collections.abc import Collection, Sequence
from functools import lru_cache
from typing import Any

import numpy as np

from durafront.simulator.arrays import Floats
from durafront.simulator.contract.metrics import Metric
from durafront.simulator.keys.schema import COST
from durafront.simulator.models.spatial import layout
from durafront.simulator.models.spatial.keys.inputs import average
from durafront.simulator.models.spatial.keys.structure import Structure
from durafront.simulator.models.spatial.layout import TICKS_A_YEAR, Account, Prices, Setting

from .packing import Orders

QUANTILES = (20, 50, 80)
_AREA = "share of area"
_FAILURE_OUTCOMES = {"failure_probability", "lifetime", "years_failed"}


def percent(share: float) -> str:
    return f"{100 * share:.4g}%"


def metrics_of(study: Structure[Any]) -> tuple[Metric, ...]:
    damaged = f"{study.damage.degree} area at the horizon"
    found = [
        Metric("user_cost", "User cost", COST, part_of_total=True),
        Metric("construction_cost", "Construction cost", COST, part_of_total=True),
        Metric("repaired_area", "Area repaired in all", _AREA),
        Metric("initiation_probability", "Chance that corrosion starts", statistic="probability"),
        Metric("initiated_area", "Corroding area at the horizon", _AREA),
        Metric("damaged_area", f"Mean {damaged}", _AREA),
        *(
            Metric(
                f"damaged_area_p{level}",
                f"{level}% quantile of {damaged}",
                _AREA,
                statistic="quantile",
                of=("damaged_area",),
                level=level / 100,
            )
            for level in QUANTILES
        ),
        Metric("indicator", "Indicator I", statistic="ratio", of=("damage", "neglected_damage")),
    ]
    for name, (label, _, _) in _service_lives(study).items():
        unit = "years, at most the horizon"
        found.append(Metric(name, f"Median time to {label}", unit, "higher", "quantile", level=0.5))
    found.append(Metric("area_without_ingress", "Area drawn with no ingress", _AREA))
    if study.corrosion:
        found.append(Metric("area_without_corrosion", "Area drawn with no corrosion rate", _AREA))
    return tuple(found)


def _service_lives(study: Structure[Any]) -> dict[str, tuple[str, int, int]]:
    """By metric: what ends the service life in words, and as a row and a number of elements."""
    found = {"first_initiation": ("first corrosion", 0, 1)}
    for name, degree in study.ranked.items():
        if share := degree.service_life_share:
            limit = (f"{percent(share)} {name}", study.rows[name], study.elements_in(share))
            found[f"service_life_{name}"] = limit
    return found


@lru_cache
def _discounts(force: float) -> Floats:
    """By the very formula of `walk.py`, so that the last digits agree too."""
    ticks = range(0, layout.LAST_YEAR * TICKS_A_YEAR, TICKS_A_YEAR)
    return np.array([math.exp(-force / TICKS_A_YEAR * now) for now in ticks])


def setting_for(study: Structure[Any], outcomes: Collection[str] | None = None) -> Setting:
    """For these outcomes, or for all. An engine skips the work that none of them needs."""
    service_lives, costs, area = _service_lives(study), study.costs, study.surface.element_m2
    failure_need = study.elements_in(study.damage.failure_share)
    watches = [(study.damage_row, failure_need)]
    if outcomes is None or not {"initiation_probability", *service_lives}.isdisjoint(outcomes):
        watches += [(row, need) for _, row, need in service_lives.values()]
    elif _FAILURE_OUTCOMES.isdisjoint(outcomes) and not study.failure_is_priced:
        watches = []
    prices = Prices(
        inspection=costs.inspection,
        repair_start=costs.repair_start,
        repair=costs.repair_per_element + costs.repair_per_m2 * area,
        coating=costs.coating_per_m2 * area,
        closure=costs.user_per_closure,
        users=costs.user_per_m2 * area,
        failure=costs.failure,
        failure_per_year=costs.failure_per_year,
    )
    return Setting(
        prices=Prices(*map(float, prices)),
        force=study.force,
        discounts=_discounts(study.force),
        elements=study.surface.elements,
        drops=np.array(study.ci_drops, np.int64),
        shown_drops=np.array(study.shown_drops, np.int64),
        first_shown=min((study.rows[name] for name in study.visible), default=0),
        detection=float(study.inspection.detection),
        damage_row=study.damage_row,
        failure_need=failure_need,
        is_existing=not study.starts_new,
        watches=np.array(watches, np.int64).reshape(-1, 2),
        hands_over=outcomes is None or "handover_cost" in outcomes,
    )


def construction_cost(study: Structure[Any], orders: Orders) -> float:
    """An existing structure has been paid for."""
    cover_mm = orders.cover_mm or average(study.surface.cover_mm)
    return (study.costs.construction + study.costs.cover_per_mm * cover_mm) * study.starts_new


def outcomes_of(
    study: Structure[Any], orders: Sequence[Orders], account: Account
) -> dict[str, Floats]:
    """For the lives of each policy in turn, or for its mean life: every formula is linear."""
    elements, end = study.surface.elements, orders[0].rules.end
    totals, time_reached, finally_reached, met, first_met = account
    prices = [float(construction_cost(study, item)) for item in orders]
    built = np.repeat(prices, totals.shape[1] // len(orders))

    def lost(by_row: Floats) -> Any:
        return sum(drop * by_row[row] for row, drop in enumerate(study.ci_drops)) / elements

    found = {
        "inspection_cost": totals[layout.INSPECTION_COST],
        "maintenance_cost": totals[layout.MAINTENANCE_COST],
        "user_cost": totals[layout.USER_COST],
        "failure_cost": totals[layout.FAILURE_COST],
        "construction_cost": built,
        "undiscounted_cost": totals[layout.UNDISCOUNTED_COST] + built,
        "handover_cost": totals[layout.HANDOVER] * math.exp(-study.force * study.years),
        "mean_ci": 9 - lost(time_reached) / end,
        "final_ci": 9 - lost(finally_reached),
        "years_failed": totals[layout.YEARS_FAILED],
        "inspections": totals[layout.INSPECTIONS],
        "repairs": totals[layout.REPAIRS],
        "count_repair": totals[layout.REPAIRS] - totals[layout.RENEWALS],
        "count_renewal": totals[layout.RENEWALS],
        "count_coating": totals[layout.COATINGS],
        "repaired_area": totals[layout.REPAIRED] / elements,
        "initiated_area": finally_reached[0] / elements,
        "damaged_area": finally_reached[study.damage_row] / elements,
        "damage": time_reached[study.damage_row] / (elements * TICKS_A_YEAR),
    }
    found |= zip(("failure_probability", "initiation_probability"), met, strict=False)
    years = np.where(first_met == end, study.years, first_met / TICKS_A_YEAR)
    return found | dict(zip(("lifetime", *_service_lives(study)), years, strict=False))
