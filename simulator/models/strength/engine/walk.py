"""The walk of one policy through the cycles of each life. A cycle ends with a replacement.

To value what is handed on, the cycle that holds the horizon is followed to its replacement or its
failure. `handover.py` sets the charge for it.
"""

import math
from typing import NamedTuple

import numpy as np

from durafront.simulator.arrays import Floats
from durafront.simulator.kernels import outcome
from durafront.simulator.kernels.compiled import allocation_free, called, step
from durafront.simulator.kernels.events import ACTION, CONDITION, INSPECTION, note
from durafront.simulator.kernels.parts import present_value, random_bits, reading_luck
from durafront.simulator.keys.schedule import MOMENT
from durafront.simulator.models.strength.gamma.crossings import START, Clock, Lives, passage
from durafront.simulator.models.strength.keys.parameters import NEW_CI

OUTCOMES = (*outcome.NAMES, "failures")
FAILURES = outcome.FIRST_OWN
# Further rows, in present values: the cost that ends the last cycle, the used share of that, and
# the years that the cycle has left; and for all cycles together, what ends them and their years.
OWED, USED, YEARS_LEFT, ENDINGS, SPAN, ROWS = range(len(OUTCOMES), len(OUTCOMES) + 6)
# A cycle that outlasts this many horizons counts only up to there, for a like share of its cost.
_FARTHEST = 10
# A very slow life is inspected this often past the horizon, and then taken as watched throughout.
_MOST_VISITS_BEYOND = 200


class Setting(NamedTuple):
    """What all policies of a study share."""

    years: float
    force: float
    earliest_work: float
    earliest_after_failure: float
    replaces_at_once: bool
    inspection_cost: float
    replacement_cost: float
    failure_cost: float
    failure_per_year: float
    failure_is_hidden: bool
    error_sd: float
    starts_new: bool
    age_in_service: float
    measured: float  # the loss just measured, or NaN
    found_ci: int


class Rules(NamedTuple):
    """One policy. What never happens is infinite."""

    age: float
    repair_every: float
    level: float
    first_visit: float
    first_is_free: bool
    has_one_wait: bool
    waits: Floats  # by the CI at which the structure is left, as is the next
    discounts: Floats


@step
def _worth(force: float, year: float) -> float:
    return math.exp(-force * year) if force else 1.0


@called
def _saved_up(force: float, start: float, now: float, end: float) -> float:
    """The share of a bill due at `end` that level payments from `start` have reached by `now`."""
    share = present_value(force, 0.0, now - start) / present_value(force, 0.0, end - start)
    return float(share * _worth(force, end - now))


@step
def _error(key: np.uint64, year: float) -> float:
    """A standard normal, by Box and Muller."""
    angle = 2 * math.pi * reading_luck(random_bits(key, 0), year)
    return math.sqrt(-2 * math.log(reading_luck(key, year))) * math.cos(angle)


@step
def _steady_visit(first: float, wait: float, not_before: float, after: float) -> float:
    count = max(np.ceil((not_before - first) / wait), np.floor((after - first) / wait) + 1, 0.0)
    return float(first + count * wait)


@allocation_free
def walk(
    lives: Lives,
    ci_levels: Floats,
    ci_years: Floats,
    level_years: Floats,
    clock: Clock,
    setting: Setting,
    rules: Rules,
    hands_on: bool,
    jumps: Floats,
    outcomes: Floats,
    log: Floats,
) -> int:
    """Fill `outcomes[name, life]`, and a log as far as it has room. Returns the log's length.

    `ci_years` [life, cycle, level] and `level_years` [life, cycle] hold the first cycles'
    crossings. Any that is NaN is drawn and filled in when needed. Without `hands_on`, nothing is
    followed past the horizon, and the handover is not right.
    """
    years, force, earliest = setting.years, setting.force, setting.earliest_work
    level, waits, discounts, kept = rules.level, rules.waits, rules.discounts, ci_years.shape[1]
    stop, band, entries = math.inf if hands_on else years, ci_levels[0], 0
    # With one wait and no error, all lives share a calendar, and no inspection need be followed.
    steady = rules.has_one_wait and setting.error_sd == 0 and len(log) == 0
    first_due, first_worth = rules.first_visit, math.exp(-force * min(rules.first_visit, years))
    last_worth, whole_span = math.exp(-force * years), present_value(force, 0.0, years)
    shared_last, shared_next, shared_count, shared_worth = 0.0, first_due, 0, 0.0
    if steady and first_due <= years + MOMENT:
        count = int((years + MOMENT - first_due) / waits[NEW_CI]) + 1
        shared_last = first_due + (count - 1) * waits[NEW_CI]
        shared_next, shared_count = shared_last + waits[NEW_CI], count - rules.first_is_free
        for visit in range(rules.first_is_free, count):
            shared_worth += math.exp(-force * (first_due + visit * waits[NEW_CI]))

    def has_lost(row: int, cycle: int, ci: int, age: float, amount: float) -> bool:
        """Its true CI mostly tells, with no need to find a crossing."""
        if not (NEW_CI - ci) * band < amount < (NEW_CI + 1 - ci) * band:
            return bool(amount <= (NEW_CI - ci) * band)
        return passage(lives[row], cycle, amount, START[0], 0.0, clock, jumps)[0] <= age

    for row in range(len(lives)):
        life, cycle, start, born = lives[row], 0, 0.0, -setting.age_in_service
        price, top = setting.replacement_cost * life["cost"], life["ci"]
        due, worth, is_free = math.inf if steady else first_due, first_worth, rules.first_is_free
        last_visit, next_visit, beyond = shared_last, shared_next, 0
        visits, visits_worth, calendar = shared_count, shared_worth, rules.repair_every
        maintenance = damage = downtime = ci_sum = years_failed = repairs = failures = 0.0
        lifetime = math.inf if top else 0.0
        entries = note(log, entries, row, 0.0, CONDITION, top, 0.0)
        while True:
            renewal, reached = max(min(born + rules.age, calendar), earliest), math.inf
            renewal = 0.0 if setting.replaces_at_once and not cycle else renewal
            # An inspection does not replace a structure in the moment that it is new.
            after = start + MOMENT if cycle or setting.starts_new else -1.0
            if level < math.inf:
                age = level_years[row, cycle] if cycle < kept else math.nan
                if math.isnan(age):
                    age = passage(life, cycle, level, START[0], 0.0, clock, jumps)[0]
                    if cycle < kept:
                        level_years[row, cycle] = age
                reached = start + age
                if steady:
                    renewal = min(renewal, _steady_visit(first_due, waits[NEW_CI], reached, after))
            ci = top
            if due == math.inf and cycle < kept and len(log) == 0:
                # With no inspection to follow, the drops that are drawn already need no branch.
                until, passed = min(renewal, years), 0
                for index in range(NEW_CI - 1):
                    age = ci_years[row, cycle, index]
                    ci_sum += age if start + age < until else 0.0
                    passed += start + age < until
                ci = min(top, NEW_CI - passed)
            final, (unit, loss), failed_at = ci, START, math.inf if top else 0.0
            while True:
                age = math.inf
                if ci:
                    age = ci_years[row, cycle, NEW_CI - ci] if cycle < kept else math.nan
                    if math.isnan(age):
                        age, unit, loss = passage(
                            life, cycle, ci_levels[NEW_CI - ci], unit, loss, clock, jumps
                        )
                        if cycle < kept:
                            ci_years[row, cycle, NEW_CI - ci] = age
                elif failed_at > years:
                    break
                elif not setting.failure_is_hidden:
                    not_before = setting.earliest_after_failure if top else earliest
                    renewal = min(renewal, max(failed_at, not_before))
                drop = start + age
                while due < drop and due <= min(renewal, stop) + MOMENT:
                    read, acts = ci, reached <= due
                    if is_free and not math.isnan(setting.measured):
                        read, acts = setting.found_ci, ci == 0 or setting.measured >= level
                    elif ci and setting.error_sd > 0 and not is_free:
                        error = setting.error_sd * _error(life["key"], due)
                        if 0 < level < ci_levels[-1]:
                            acts = has_lost(row, cycle, ci, due - start, level - error)
                        if not rules.has_one_wait or len(log):
                            steps = NEW_CI - ci + math.floor(error / band)
                            edge = (steps + 1) * band - error
                            steps += has_lost(row, cycle, ci, due - start, edge)
                            read = min(max(NEW_CI - steps, 1), NEW_CI)
                    if acts and due > after:
                        renewal = min(renewal, due)
                    left = NEW_CI if renewal <= due + MOMENT else read
                    if due <= years + MOMENT:
                        last_visit, next_visit = due, due + waits[left]
                        if not is_free:
                            visits, visits_worth = visits + 1, visits_worth + worth
                            now, fee = min(due, renewal, years), setting.inspection_cost
                            entries = note(log, entries, row, now, INSPECTION, read, fee)
                    else:
                        beyond += 1
                        if beyond == _MOST_VISITS_BEYOND:
                            renewal, due = min(renewal, max(due, reached)), math.inf
                    due, worth, is_free = due + waits[left], worth * discounts[left], False
                if drop >= min(renewal, stop):
                    break
                ci -= 1
                if ci == 0:
                    failed_at = drop
                if drop < years:
                    final, ci_sum = ci, ci_sum + age
                    if len(log):
                        loss_cost = setting.failure_cost * (life["weight"] if cycle else 1.0)
                        entries = note(
                            log, entries, row, drop, CONDITION, ci, loss_cost * (ci == 0)
                        )
            end, weight = min(renewal, years), 1.0
            ci_sum += final * (end - start)
            if final == 0:
                years_failed += end - failed_at
                if end > failed_at:
                    downtime += setting.failure_per_year * present_value(force, failed_at, end)
                if top:
                    weight, lifetime = life["weight"] if cycle else 1.0, min(lifetime, failed_at)
                    failures += weight
                    damage += weight * setting.failure_cost * _worth(force, failed_at)
            if renewal > years + MOMENT:
                break
            repairs += weight
            maintenance += weight * price * _worth(force, end)
            entries = note(log, entries, row, end, ACTION, 0, weight * price)
            entries = note(log, entries, row, end, CONDITION, NEW_CI, 0.0)
            if calendar <= renewal + MOMENT:
                calendar = renewal + rules.repair_every
            cycle, start, born, top = cycle + 1, end, end, NEW_CI

        used, owed, years_left, handover = price, price * last_worth, 0.0, 0.0
        if hands_on and final:
            bill, ends = price, min(renewal, failed_at)
            if failed_at <= renewal:
                bill = (price + setting.failure_cost) * (life["weight"] if cycle else 1.0)
            reach = min(ends, _FARTHEST * years)
            used = bill * _saved_up(force, born, years, ends)
            owed = bill * _worth(force, reach)
            owed *= _saved_up(force, born, reach, ends) if reach < ends else 1.0
            years_left = present_value(force, years, reach)
        if hands_on and years > last_visit:
            handover = setting.inspection_cost * _saved_up(force, last_visit, years, next_visit)
        spent = setting.inspection_cost * visits + price * repairs
        spent += setting.failure_cost * failures + setting.failure_per_year * years_failed
        found = outcomes[:, row]
        found[outcome.INSPECTION_COST] = setting.inspection_cost * visits_worth
        found[outcome.MAINTENANCE_COST], found[outcome.FAILURE_COST] = (
            maintenance,
            damage + downtime,
        )
        found[outcome.HANDOVER_COST] = handover * last_worth
        found[OWED], found[USED], found[YEARS_LEFT] = owed, used * last_worth, years_left
        found[ENDINGS], found[SPAN] = maintenance + damage + owed, whole_span + years_left
        found[outcome.UNDISCOUNTED_COST] = spent
        found[outcome.MEAN_CI], found[outcome.FINAL_CI] = ci_sum / years, final
        found[outcome.HAS_FAILED], found[FAILURES] = lifetime < math.inf, failures
        found[outcome.LIFETIME], found[outcome.YEARS_FAILED] = min(lifetime, years), years_failed
        found[outcome.INSPECTIONS], found[outcome.REPAIRS] = visits, repairs
    return entries
