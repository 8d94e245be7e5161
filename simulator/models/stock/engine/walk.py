"""The Monte Carlo of a whole stock. `stepping.py` states the same rules plainly.

Structures deteriorate in continuous time, and decisions fall on ticks, which are equal parts of a
year. At a tick, new money arrives if a year begins, inspections are made, commitments are carried
out, and then the waiting jobs are funded in order. A stage cuts a structure into two parts, which
keep its speed and its luck. Inspections that can find nothing new are paid for in one sum.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros
from numpy import uint64
from numpy.typing import NDArray

from durafront.simulator.arrays import Floats, Integers
from durafront.simulator.kernels import outcome
from durafront.simulator.kernels.compiled import allocation_free, step
from durafront.simulator.kernels.parts import exponential, present_value, random_bits
from durafront.simulator.keys.schedule import MOMENT
from durafront.simulator.models.chain.engine.walk import NO_ACTION, rating

from .fetching import prefetch

NEVER = 2**40
# Of more structures than this, those that come next are fetched: so many visits or words ahead.
_CACHED, _VISITS_AHEAD, _WORDS_AHEAD = 8000, 8, 4
_NONE = -1
# The final CI, the repairs and the undiscounted cost stay 0: the years and the counts give those.
OUTCOMES = (*outcome.NAMES, "weighted_ci", "good_share", "poor_share", "failed_share", "jobs")
WEIGHTED_CI, GOOD_SHARE, POOR_SHARE, FAILED_SHARE, JOBS = range(outcome.FIRST_OWN, len(OUTCOMES))
FIRST_COUNT = len(OUTCOMES)
# By year. The first five are levels, and the rest spending, with that on each action last.
CI, GOOD, POOR, BACKLOG, UNFUNDED, INSPECTING, FAILING, FIRST_WORK = range(8)
LOG_COLUMNS = ("year", "structure", "state", "action", "area", "cost")

PART = np.dtype(
    [
        ("area", "f8"),
        ("since", "f8"),  # when it entered its state
        ("drop", "f8"),  # when it will leave it
        ("scale", "f8"),  # its structure's own factor on stays
        ("key", "u8"),
        ("visit", "i8"),  # the tick of its first visit that is not paid for yet
        ("last", "i4"),  # the tick of the visit or the work before that
        ("structure", "i4"),
        ("kind", "i4"),
        ("sibling", "i4"),  # the next part of the same structure
        ("renewals", "i4"),
        ("group", "i2"),
        ("pieces", "u2"),  # in a structure's first part: how many parts it has
        ("state", "i1"),
        ("left", "i1"),  # the state in which it is believed to be
        ("is_waiting", "?"),
        ("has_failed", "?"),
    ],
    align=True,
)


class Lives(NamedTuple):
    """The last three are [life, structure], and have no columns where they are certain."""

    key: NDArray[np.uint64]
    error: Floats  # [life, sound state]: the factor on stays that all structures share
    speed: NDArray[np.float32]
    cost: NDArray[np.float32]
    effect: NDArray[np.float32]

    @property
    def nbytes(self) -> int:
        return sum(part.nbytes for part in self)


class Setting(NamedTuple):
    """What all policies of a study share. Costs are for a unit of area, except `fixed_cost`."""

    years: float
    force: float
    good_ci: float
    poor_ci: float
    reads_truly: bool
    # Then every stay is the median one.
    is_typical: bool
    carry_over: bool
    smallest_stage: float
    most_stages: float
    ci: Floats
    readings: Floats
    restores_to: Integers
    lowest: Integers
    fixed_cost: Floats
    # By group
    stay: Floats
    cost: Floats
    inspection_cost: Floats
    failure_cost: Floats
    failure_per_year: Floats
    # By structure
    area: Floats
    weight: Floats
    start: Integers
    group: Integers
    held_until: Integers  # the year of its commitment, or -1
    kind: Integers  # its column in the next two, which have a row for each state
    used_up: Floats
    need: Floats  # the cost of making it good
    # By commitment, in order of year
    committed: Integers
    committed_action: Integers
    committed_cost: Floats


class Rules(NamedTuple):
    """One policy, in ticks."""

    ticks: int
    last_tick: int
    is_active: bool
    inspects: bool
    first_is_free: bool
    first_visit: Integers  # by the state at the start
    wait: Integers
    action: Integers
    discount: Floats  # by tick
    # By budget year; empty where money is no limit. The reserve is kept for later commitments.
    income: Floats
    reserve: Floats
    # The place in the queue as [state read, structure], and back: state × count + structure.
    place: NDArray[np.int32]
    job: NDArray[np.int32]


class Scratch(NamedTuple):
    parts: NDArray[Any]
    due: NDArray[np.int32]  # by part: the next tick at which a visit may change anything
    visited: NDArray[np.int32]  # the parts that are due at this tick
    queue: NDArray[np.uint64]  # a bit for each place at which a part may be waiting
    visits: Floats  # [0 for how many or 1 for their discounts, state left, tick]: from then on


@step
def _stay(lives: Lives, setting: Setting, life: int, part: Any, state: int) -> float:
    states = len(setting.ci)
    if state == states - 1:
        return math.inf
    luck = exponential(part.key, part.renewals * states + state)
    mean = setting.stay[part.group, state] * lives.error[life, state] * part.scale
    if part.renewals and lives.effect.shape[1]:
        mean *= lives.effect[life, part.structure]
    return float(mean * (math.log(2) if setting.is_typical else luck))


@step
def _price(setting: Setting, part: Any, action: int) -> float:
    return float(part.area * setting.cost[part.group, action] + setting.fixed_cost[action])


@step
def _count_levels(setting: Setting, yearly: Floats, part: Any, year: int, area: float) -> None:
    level = setting.ci[part.state]
    yearly[CI, year] += area * level
    yearly[GOOD, year] += area * (level >= setting.good_ci)
    yearly[POOR, year] += area * (level <= setting.poor_ci)
    yearly[BACKLOG, year] += area * setting.need[part.state, part.kind]


@step
def _count_time(setting: Setting, sums: Floats, yearly: Floats, part: Any, now: float) -> None:
    spent, level = part.area * (now - part.since), setting.ci[part.state]
    sums[outcome.MEAN_CI] += spent * level
    sums[WEIGHTED_CI] += spent * level * setting.weight[part.structure]
    sums[GOOD_SHARE] += spent * (level >= setting.good_ci)
    sums[POOR_SHARE] += spent * (level <= setting.poor_ci)
    sums[outcome.LIFETIME] += spent * (not part.has_failed)
    if level == 0:
        rate = part.area * setting.failure_per_year[part.group]
        sums[outcome.YEARS_FAILED] += spent
        sums[outcome.FAILURE_COST] += rate * present_value(setting.force, part.since, now)
        for year in range(int(part.since), math.ceil(now)):
            yearly[FAILING, year] += rate * (min(now, year + 1) - max(part.since, year))
    part.since = now


@step
def _move(
    lives: Lives,
    setting: Setting,
    life: int,
    sums: Floats,
    yearly: Floats,
    part: Any,
    now: float,
    state: int,
) -> None:
    year = math.ceil(now - MOMENT)
    _count_time(setting, sums, yearly, part, now)
    _count_levels(setting, yearly, part, year, -part.area)
    part.state = state
    _count_levels(setting, yearly, part, year, part.area)
    part.drop = now + _stay(lives, setting, life, part, state)
    if state == len(setting.ci) - 1:
        price, part.has_failed = part.area * setting.failure_cost[part.group], True
        sums[outcome.FAILURE_COST] += price * math.exp(-setting.force * now)
        yearly[FAILING, int(now)] += price


@step
def _pay_visits(
    rules: Rules,
    visits: Floats,
    sums: Floats,
    yearly: Floats,
    part: Any,
    tick: int,
    each: float,
    itemised: bool,
) -> None:
    """Up to this tick. The tables count from a tick to the horizon, which saves a division."""
    first, left, end = part.visit, part.left, rules.last_tick + 1
    wait, made = rules.wait[left], visits[0, left, rules.last_tick - (tick - first)]
    part.last = first + (int(made) - 1) * wait
    part.visit = part.last + wait
    if rules.inspects:
        price = part.area * each
        sums[outcome.INSPECTION_COST] += price * (
            visits[1, left, first] - visits[1, left, min(part.visit, end)]
        )
        sums[outcome.INSPECTIONS] += part.area * made
        if itemised:
            for visit in range(first, tick + 1, wait):
                yearly[INSPECTING, visit // rules.ticks] += price
        else:
            yearly[INSPECTING, 0] += price * made


@step
def _leave(rules: Rules, part: Any, tick: int, left: int, reads_truly: bool) -> int:
    """Set the next visit, and return the tick of the first one that may find something new."""
    wait, end = rules.wait[left], rules.last_tick + 1
    part.left, part.last, part.visit = left, tick, tick + wait
    following, drop = part.visit, min(part.drop * rules.ticks, end)
    is_settled = part.state == left and (part.is_waiting or rules.action[left] == NO_ACTION)
    if reads_truly and is_settled and drop >= following:
        following += (int((drop - following) / wait) + 1) * wait
    return int(min(following, end))


@step
def _note(entry: Floats, year: float, part: Any, action: int, price: float) -> None:
    entry[0], entry[1], entry[2] = year, part.structure, part.left
    entry[3], entry[4], entry[5] = action, part.area, price


@allocation_free
def walk(
    lives: Lives,
    setting: Setting,
    rules: Rules,
    scratch: Scratch,
    outcomes: Floats,
    yearly: Floats,
    log: Floats,
    itemised: bool,
) -> int:
    """Add to `outcomes[life, name]` and `yearly[life, series, year]`, as sums over area.

    Only if `itemised` does each inspection go to its own year; the yearly sums are right either
    way. Jobs are logged as far as the log has room, and their number is returned.
    """
    parts, due, visited, queue, visits = scratch
    years, force, ci, readings = setting.years, setting.force, setting.ci, setting.readings
    cost, fixed_cost, restores_to = setting.cost, setting.fixed_cost, setting.restores_to
    kind, smallest = setting.kind, setting.smallest_stage
    ticks, last_tick, discount = rules.ticks, rules.last_tick, rules.discount
    waits, actions, income = rules.wait, rules.action, rules.income
    count, states, last_year = len(setting.area), len(ci), yearly.shape[2] - 1
    failed, is_limited = states - 1, len(income) > 0
    reads_truly = setting.reads_truly or not rules.inspects
    has_commitments = rules.is_active and len(setting.committed) > 0
    entries = 0

    for state in range(states):
        for tick in range(last_tick, -1, -1):
            following = min(tick + waits[state], last_tick + 1)
            visits[0, state, tick] = 1 + visits[0, state, following]
            visits[1, state, tick] = discount[tick] + visits[1, state, following]

    def cost_factor(life: int, part: Any) -> float:
        return float(lives.cost[life, part.structure]) if lives.cost.shape[1] else 1.0

    def fetch(place: int) -> None:
        prefetch(parts, place * parts.itemsize)
        prefetch(parts, (place + 1) * parts.itemsize - 1)
        prefetch(setting.weight, place * setting.weight.itemsize)

    def works(action: int, state: int) -> bool:
        return bool(restores_to[action] <= state <= setting.lowest[action])

    def catch_up(life: int, part: Any, now: float, tick: int) -> None:
        sums, by_year = outcomes[life], yearly[life]
        while part.drop < now:
            _move(lives, setting, life, sums, by_year, part, part.drop, part.state + 1)
        if part.visit <= tick:
            each = setting.inspection_cost[part.group]
            _pay_visits(rules, visits, sums, by_year, part, tick, each, itemised)

    def count_unfunded(life: int, part: Any, year: int, sign: int) -> None:
        yearly[life, UNFUNDED, year] += sign * _price(setting, part, actions[part.left])

    def work(life: int, place: int, tick: int, action: int, price: float, entries: int) -> int:
        part, now, left = parts[place], min(tick / ticks, years), restores_to[action]
        outcomes[life, outcome.MAINTENANCE_COST] += price * discount[tick]
        outcomes[life, JOBS] += 1
        outcomes[life, FIRST_COUNT + action] += part.area
        yearly[life, FIRST_WORK + action, int(tick / ticks)] += price
        if entries < len(log):
            _note(log[entries], tick / ticks, part, action, price)
        # An action chosen on a false or an old reading may not suit the true state.
        if works(action, part.state):
            part.renewals += 1
            _move(lives, setting, life, outcomes[life], yearly[life], part, now, left)
        due[place] = _leave(rules, part, tick, left, reads_truly)
        return entries + 1

    for life in range(len(lives.key)):
        for place in range(count):
            part, state = parts[place], setting.start[place]
            part.structure, part.group, part.area = place, setting.group[place], setting.area[place]
            part.key, part.kind = random_bits(lives.key[life], place + 1), kind[place]
            part.scale = 1.0 / lives.speed[life, place] if lives.speed.shape[1] else 1.0
            part.state, part.left, part.has_failed = state, state, state == failed
            part.since, part.renewals, part.sibling, part.is_waiting = 0.0, 0, _NONE, False
            part.drop = _stay(lives, setting, life, part, state)
            part.last, part.visit, part.pieces = 0, rules.first_visit[state], 1
            due[place] = min(part.visit, last_tick + 1)
            if rules.first_is_free:
                part.visit = NEVER
            _count_levels(setting, yearly[life], part, 0, part.area)
        for word in range(len(queue)):
            queue[word] = 0
        used, money, commitment, to_come = count, 0.0, 0, 0.0
        for year in range(len(income)):
            to_come += income[year]

        for tick in range(last_tick + 1):
            now, year = min(tick / ticks, years), tick // ticks
            column = math.ceil(now - MOMENT)
            if tick == year * ticks and year < len(income):
                money = money * setting.carry_over + income[year]
                to_come -= income[year]

            # Gathered without a branch, which the processor would often guess wrongly.
            many = 0
            for place in range(used):
                visited[many] = place
                many += due[place] == tick
            for at in range(many):
                if count > _CACHED and at + _VISITS_AHEAD < many:
                    fetch(visited[at + _VISITS_AHEAD])
                place = visited[at]
                part = parts[place]
                catch_up(life, part, now, tick)
                is_true = reads_truly or (tick == 0 and rules.first_is_free)
                state = int(part.state)
                read = state if is_true else rating(readings, part.key, state, tick / ticks)
                if part.is_waiting:
                    count_unfunded(life, part, column, -1)
                action, part.left = actions[read], read
                if has_commitments and setting.held_until[part.structure] * ticks >= tick:
                    action = NO_ACTION
                part.is_waiting = is_limited and action != NO_ACTION
                if part.is_waiting:
                    count_unfunded(life, part, column, 1)
                    slot = rules.place[read, part.structure]
                    queue[slot >> 6] |= uint64(1) << uint64(slot & 63)
                if is_limited or action == NO_ACTION:
                    due[place] = _leave(rules, part, tick, read, reads_truly)
                else:
                    price = cost_factor(life, part) * _price(setting, part, action)
                    entries = work(life, place, tick, action, price, entries)

            while has_commitments and commitment < len(setting.committed):
                place, price = setting.committed[commitment], setting.committed_cost[commitment]
                if setting.held_until[place] * ticks != tick:
                    break
                catch_up(life, parts[place], now, tick)
                action = setting.committed_action[commitment]
                entries = work(life, place, tick, action, price, entries)
                money, commitment = money - price, commitment + 1

            if not is_limited:
                continue
            reserve = rules.reserve[min(year, len(income) - 1)]
            is_saving, may_stage = False, True
            for word in range(len(queue)):
                ahead = word + _WORDS_AHEAD
                bits = queue[ahead] if count > _CACHED and ahead < len(queue) else uint64(0)
                while bits:
                    fetch(rules.job[ahead * 64 + np.int64(trailing_zeros(bits))] % np.int32(count))
                    bits &= bits - uint64(1)
                bits = queue[word]
                while bits and not is_saving:
                    bit = uint64(trailing_zeros(bits))
                    bits &= bits - uint64(1)
                    read, place = divmod(rules.job[word * 64 + int(bit)], np.int32(count))
                    action, is_done = actions[read], True
                    while place != _NONE and not is_saving:
                        part, chosen = parts[place], place
                        place = part.sibling
                        if not (part.is_waiting and part.left == read):
                            continue
                        factor, free = cost_factor(life, part), max(money - reserve, 0.0)
                        price = least = factor * _price(setting, part, action)
                        area, each = part.area, cost[part.group, action]
                        if price > free:
                            is_done, area = False, 0.0
                            stages = setting.most_stages + 1 - parts[part.structure].pieces
                            if part.area >= 2 * smallest and each > 0 and stages > 1:
                                share = max(smallest, part.area / stages)
                                least = factor * (share * each + fixed_cost[action])
                                if may_stage and least <= free:
                                    area = (free / factor - fixed_cost[action]) / each
                                    area, may_stage = min(area, part.area - smallest), False
                            is_saving = setting.carry_over and least <= free + to_come
                            if area == 0:
                                continue
                        catch_up(life, part, now, tick)
                        count_unfunded(life, part, column, -1)
                        if area < part.area:
                            # What is left keeps waiting, and the stage follows it in the chain.
                            parts[used] = part
                            parts[part.structure].pieces += 1
                            part.area, part.sibling = part.area - area, used
                            count_unfunded(life, part, column, 1)
                            part, chosen, used = parts[used], used, used + 1
                            part.area = area
                            price = min(factor * _price(setting, part, action), free)
                        part.is_waiting, money = False, money - price
                        entries = work(life, chosen, tick, action, price, entries)
                    if is_done:
                        queue[word] &= ~(uint64(1) << bit)
                if is_saving:
                    break

        for place in range(used):
            part = parts[place]
            catch_up(life, part, years, last_tick)
            _count_time(setting, outcomes[life], yearly[life], part, years)
            outcomes[life, FAILED_SHARE] += part.area * part.has_failed
            # As for one structure: the life used up, and the accrued share of the next visit.
            factor, own = cost_factor(life, part), part.kind
            owed, found, drop = factor * setting.used_up[part.state, own], part.state, part.drop
            accrued = years * ticks - part.last
            if part.visit < NEVER and accrued > 0:
                while drop < part.visit / ticks:
                    found += 1
                    drop += _stay(lives, setting, life, part, found)
                date = part.visit / ticks
                action = actions[found if reads_truly else rating(readings, part.key, found, date)]
                coming = setting.inspection_cost[part.group] * rules.inspects
                if action != NO_ACTION and not part.is_waiting:
                    left = restores_to[action] if works(action, found) else found
                    gained = setting.used_up[found, own] - setting.used_up[left, own]
                    coming += factor * (_price(setting, part, action) / part.area - gained)
                owed += coming * accrued / (part.visit - part.last)
            outcomes[life, outcome.HANDOVER_COST] += part.area * max(owed, 0.0)
        outcomes[life, outcome.HANDOVER_COST] *= math.exp(-force * years)
        outcomes[life, outcome.HAS_FAILED] = outcomes[life, FAILED_SHARE] > 0
        for series in range(INSPECTING):
            for year in range(last_year):
                yearly[life, series, year + 1] += yearly[life, series, year]
    return entries
