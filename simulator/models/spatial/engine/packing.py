"""A policy turned into the ticks, rows and element counts that both engines read."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from durafront.simulator.arrays import Floats, Integers
from durafront.simulator.keys.schedule import recurring
from durafront.simulator.models.spatial.keys.policy import Policy
from durafront.simulator.models.spatial.keys.structure import Structure
from durafront.simulator.models.spatial.layout import (
    ACTIONS,
    ALL,
    COAT,
    DAMAGED,
    LAST_YEAR,
    NEVER,
    NO_WORK,
    TICKS_A_YEAR,
    UNTESTED_ALL,
    Rules,
    Visits,
    tick_at,
)
from durafront.simulator.policies.by_condition import wait_at

_NO_MOMENTS, _NEVER = np.empty(0, np.int64), np.array([NEVER], np.int64)
_RULES = np.dtype(list(Rules.__annotations__.items()), align=True)


@dataclass(frozen=True)
class Orders:
    rules: Rules
    visits: Visits
    cover_mm: float | None


@dataclass(frozen=True)
class Batch:
    """Policies that one call of a kernel can take, with their `places` among all that were given.
    Their `visits` follow one another, and `starts` tells where each one's two calendars begin."""

    places: list[int]
    orders: list[Orders]
    rules: NDArray[Any]
    visits: Visits
    starts: Integers


def batches_of(given: Sequence[Orders]) -> list[Batch]:
    kinds, found = defaultdict(list), []
    for place, item in enumerate(given):
        kinds[item.cover_mm, item.rules.in_whole_years].append(place)
    for places in kinds.values():
        orders = [given[place] for place in places]
        rules = np.array([tuple(item.rules) for item in orders], _RULES)
        visits = Visits(*map(np.concatenate, zip(*(item.visits for item in orders), strict=True)))
        lengths = [(len(item.visits.inspections), len(item.visits.coatings)) for item in orders]
        starts = np.cumsum([(0, 0), *lengths], axis=0, dtype=np.int64)
        found.append(Batch(places, orders, rules, visits, starts))
    return found


def calendar(first: float, interval: float | None, years: float) -> Integers:
    """The ticks of `first` and of each interval after it, up to and including `years`."""
    if interval is None:
        return _NO_MOMENTS
    moments = recurring(first, interval, years + 2 / TICKS_A_YEAR) * TICKS_A_YEAR + 0.501
    found: Integers = moments.astype(np.int64)
    return found[found <= max(tick_at(years), 1)]


def work_window(policy: Policy) -> tuple[int, int]:
    last = NEVER if policy.last_year is None else tick_at(policy.last_year)
    return tick_at(policy.first_year or 0), last


def working(moments: Integers, policy: Policy) -> Integers:
    """The moments from the policy's first year of work to its last."""
    if policy.first_year is None and policy.last_year is None:
        return moments
    first, last = work_window(policy)
    return moments[(first <= moments) & (moments <= last)]


def coating_calendar(study: Structure[Any], policy: Policy) -> Integers:
    first = max(policy.coating_interval or 0, study.earliest_work)
    return calendar(first, policy.coating_interval, study.years)


def _coating_wait_used(study: Structure[Any], policy: Policy, done: Integers) -> float:
    if (interval := policy.coating_interval) is None:
        return 0.0
    first, last = max(interval, study.earliest_work), done[-1] / TICKS_A_YEAR if len(done) else 0
    steps = math.ceil(((policy.first_year or 0) - first) / interval - 1e-9)
    upcoming = first + interval * max(steps, len(coating_calendar(study, policy)))
    return float(np.clip((study.years - last) / (upcoming - last), 0, 1))


def _first_visit(study: Structure[Any], policy: Policy, waits: list[float]) -> float:
    if policy.interval is None:
        return max(policy.repair_every or math.inf, study.earliest_work)
    ci = 9 if study.starts_new else study.initial_ci
    return study.first_visit(min(waits) if ci is None else waits[ci])


def _first_action(policy: Policy, work: str | None) -> int:
    """A repair takes the neighbours that the policy's own repairs take, short of them all."""
    patch = ACTIONS.index(policy.extent or "damaged")
    codes = {"repair": patch if patch < ALL else DAMAGED, "renewal": UNTESTED_ALL, "coating": COAT}
    return NO_WORK if work is None else codes[work]


def _steady_ci(waits: list[float | None], actions: list[int]) -> int:
    """A CI without a wait is never left as it is, so it needs no wait of its own."""
    for ci in range(9):
        if actions[ci] != actions[ci + 1] or waits[ci] not in (None, waits[ci + 1]):
            return ci
    return 9


def _fits_bytes(study: Structure[Any], waits: list[float]) -> bool:
    """`yearly.py` holds the year of any visit in a byte, and the ticks of a row in 32 bits."""
    years = {study.years, *waits} - {math.inf}
    longest = max(set(waits) - {math.inf}, default=0)
    ticks = study.years * TICKS_A_YEAR * study.surface.elements
    return study.years + longest < LAST_YEAR and ticks < 2**31 and not any(n % 1 for n in years)


def _discounted(moments: Integers, decay: float) -> tuple[Integers, Floats]:
    """The moments, ended by NEVER, and their discount factors."""
    ended = np.concatenate([moments, _NEVER]) if len(moments) else _NEVER
    return ended, np.exp(-decay * ended)


def orders_for(study: Structure[Any], policy: Policy, opening: str | None = None) -> Orders:
    """For a canonical policy that `check_policy` has passed, and any work that opens the lives."""
    inspects, decay = policy.interval is not None, study.force / TICKS_A_YEAR
    # A canonical policy leaves out the waits that it never uses.
    given = [wait_at(policy.interval, ci) for ci in range(10)]
    waits = [policy.repair_every or wait or math.inf for wait in given]
    actions = [NO_WORK] * 10
    for key, name in (policy.actions or {}).items():
        actions[int(key)] = ACTIONS.index(name)
    first = _first_visit(study, policy, waits)
    if opening:
        # Other work than the policy's own may leave the surface at a CI for which it has no wait.
        first, shortest = 0.0, min(waits)
        waits = [shortest if given[ci] is None else waits[ci] for ci in range(10)]
    steady = None if isinstance(policy.interval, dict) else policy.interval or policy.repair_every
    moments = calendar(first, steady, study.years)
    is_free = inspects and study.first_visit_is_free
    paid = moments[is_free:] if inspects else _NO_MOMENTS
    coated = working(coating_calendar(study, policy), policy)
    visits = Visits(
        *_discounted(working(moments, policy), decay),
        *_discounted(coated, decay),
        np.array(waits, float),
        np.array(actions, np.int64),
    )

    repair_need = 0 if policy.repair_every else NEVER
    if policy.share is not None:
        # With nothing damaged there is nothing to repair, unless the whole surface is renewed.
        regardless = policy.extent == "all" and policy.test is None
        repair_need = max(study.elements_in(policy.share), 0 if regardless else 1)
    repaired_at = max((ci for ci in range(10) if actions[ci] <= ALL), default=-1)
    repairs = repair_need < NEVER or repaired_at >= 0
    row = study.damage_row
    if policy.trigger is not None:
        row = study.rows[study.degree_named(policy.trigger, "trigger")]
    coating, costs = study.coating, study.costs
    first_work, last_work = work_window(policy)
    looks = policy.trigger is not None and study.inspection.detection < 1
    is_plain = study.inspection.detection == 1 and not (opening or is_free or policy.coats)
    by_visit = isinstance(policy.interval, dict) or bool(policy.actions or opening) or looks
    rules = Rules(
        end=max(tick_at(study.years), 1),
        rows=len(study.ci_drops) + policy.tests_chloride,
        stride=study.surface.columns + 1,
        trigger_row=row,
        valued_row=min(row, study.damage_row) if repairs else study.damage_row,
        repair_need=repair_need,
        coating_need=NEVER
        if policy.coating_share is None
        else study.elements_in(policy.coating_share),
        best_repaired_ci=repaired_at,
        most_repairs=(policy.most_repairs or NEVER) if repairs else 0,
        first_work=first_work,
        last_work=last_work,
        extent=ALL if policy.repair_every else ACTIONS.index(policy.extent or "damaged"),
        tests_cover=policy.tests_cover,
        tests_chloride=policy.tests_chloride,
        test_price=costs.cover_test * policy.tests_cover
        + costs.chloride_test * policy.tests_chloride,
        coating_lasts=study.coating_ticks,
        coating_speed=float(coating.ingress_speed) if coating else 1.0,
        coated_until=study.coated_until,
        coating_wait_used=_coating_wait_used(study, policy, coated),
        inspects=inspects,
        first_visit=first,
        first_is_free=is_free,
        reported_ci=-1 if study.initial_ci is None else study.initial_ci,
        first_action=_first_action(policy, opening),
        by_visit=by_visit,
        steady_ci=_steady_ci(given, actions),
        in_whole_years=by_visit and is_plain and _fits_bytes(study, [first, *waits]),
        inspections=len(paid),
        discounted_inspections=np.exp(-decay * paid).sum() if len(paid) else 0.0,
        last_visit=moments[-1] if len(moments) else 0,
        next_visit=first + len(moments) * (steady or 0),
    )
    return Orders(rules, visits, policy.cover_mm)
