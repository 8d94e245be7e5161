"""Replay for the search: sixteen lives at a time, in single precision, and only their sums.

The lives of a block pass through their cycles together, from one repair that works to the next.
Within a cycle they go from visit to visit, and the condition is added up once, at its end. This
kernel steers the search; `walk.py` measures every figure that is reported. `sums.py` fills the
tables that it reads.
"""

import numpy as np
from numpy import float32
from numpy.typing import NDArray

from durafront.simulator.kernels.compiled import allocation_free, step
from durafront.simulator.kernels.parts import reading_luck
from durafront.simulator.models.three_phase.layout import MOST_ACTIONS, NONE, Record, Records
from durafront.simulator.models.three_phase.lives.crossing_kernel import exponential

from .lanes import (
    WIDTH,
    Lanes,
    Mask,
    Rows,
    any_of,
    but_not,
    least,
    look_up,
    most,
    new_rows,
    rows_of,
    where,
)

Singles = NDArray[float32]
OUTCOMES = (
    "inspection_cost", "maintenance_cost", "failure_cost", "handover_cost", "mean_ci", "final_ci",
    "failure_probability", "lifetime", "years_failed", "inspections", "repairs",
)  # fmt: skip
# The rows of the lives' state begin with OUTCOMES. A row of ENDS is the year in which a CI ends.
(
    INSPECTION_COST, MAINTENANCE_COST, FAILURE_COST, HANDOVER_COST, CI_YEARS, FINAL_CI,
    HAS_FAILED, LIFETIME, YEARS_FAILED, INSPECTIONS, REPAIRS,
    NOW, DISCOUNT, DUE, DUE_ERROR, DUE_DISCOUNT, KNOWN_PHASE, READ,
    NEXT_EXPIRY, YEARLY_COST, YEARLY_SINCE, SLOWING, BEGAN, OWED, PAID, WHOLE_CYCLE, SPEED,
) = range(27)  # fmt: skip
ENDS, FIRST_COUNT = SPEED + 3, len(OUTCOMES)
FAILS, STATE_ROWS = ENDS + 8, ENDS + 9
# The rows of a block's start: PACE has three, and GAPS nine.
IS_REAL, START_KNOWN_PHASE, COST_FACTOR, SLOWING_AFTER_WORK, PACE = range(5)
GAPS = PACE + 3
START_ROWS = GAPS + 9
# The rows of a policy's tables. SHOWN, OWED_AT and the nine of CHANCE_UP_TO are by the true CI,
# PRICE is by three times the phase last known plus the phase found, and the rest by the CI read.
(
    SHOWN, OWED_AT, PRICE, FOUND_PHASE, ACTION, WORKS_DOWN_TO, ORIGIN, OWED_AFTER,
    WAIT, WAIT_DISCOUNT, LEFT_PHASE, CHANCE_UP_TO,
) = range(12)  # fmt: skip
TABLE_ROWS = CHANCE_UP_TO + 9
# WORKS_DOWN_TO where the reading calls for no repair.
NO_REPAIR = 10
NEVER = 1e30


@step
def _discount(force: float, years: Lanes, scratch: Singles) -> Lanes:
    rows_of(scratch)[0] = years * -force
    for lane in range(WIDTH):
        scratch[lane] = exponential(scratch[lane])
    return rows_of(scratch)[0]


@step
def _present_value(force: float, start: Lanes, end: Lanes, scratch: Singles) -> Lanes:
    years = end - start
    if force == 0:
        return years
    # The difference of two discounts would lose its digits over a short span.
    decay = years * force
    series = years * (1 - decay * (1 / 2 - decay * (1 / 6 - decay * (1 / 24))))
    level = where(decay < 0.1, series, (1 - _discount(force, years, scratch)) / force)
    return level * _discount(force, start, scratch)


@step
def _condition(lives: Rows, year: Lanes) -> Lanes:
    """The CI is the number of levels still to be crossed."""
    ci = year * 0
    for first in range(ENDS, FAILS, 3):
        # Three short sums overlap in the processor, where one long one would wait on itself.
        third = where(lives[first + 1] > year, 2, where(lives[first + 2] > year, 1, 0))
        ci += where(lives[first] > year, 3, third)
    return ci


@step
def _spend(lives: Rows, amount: Lanes, horizon: float) -> Lanes:
    """Returns its present value, which is 0 past the horizon."""
    lives[WHOLE_CYCLE] += amount
    lives[PAID] += where(lives[NOW] <= horizon, amount, 0)
    return amount * lives[DISCOUNT]


@step
def _add_up_yearly_cost(policy: Record, lives: Rows, scratch: Singles) -> None:
    rate, since, now = lives[YEARLY_COST], lives[YEARLY_SINCE], lives[NOW]
    if any_of(rate > 0):
        start, end = least(since, policy.horizon), least(now, policy.horizon)
        lives[MAINTENANCE_COST] += rate * _present_value(policy.force, start, end, scratch)
        lives[PAID] += rate * (end - start)
        lives[WHOLE_CYCLE] += rate * (now - since)
    lives[YEARLY_SINCE] = now


@step
def _combine_work_in_service(policy: Record, start: Rows, lives: Rows, expires: Rows) -> None:
    """And stretch what is left of each stay to the new speed."""
    now, slack = lives[NOW], policy.moment
    first, second, third = start[PACE], start[PACE + 1], start[PACE + 2]
    yearly_cost, lives[NEXT_EXPIRY] = now * 0, NEVER
    for place in range(policy.actions):
        serves = expires[place] > now + slack
        first *= where(serves, policy.k[place, 0], 1)
        second *= where(serves, policy.k[place, 1], 1)
        third *= where(serves, policy.k[place, 2], 1)
        yearly_cost += where(serves, policy.yearly_cost[place], 0)
        lives[NEXT_EXPIRY] = least(lives[NEXT_EXPIRY], where(serves, expires[place], NEVER))
    lives[YEARLY_COST] = yearly_cost * start[COST_FACTOR]
    speeds, before, shift = (first, second, third), now, now * 0
    for phase in range(3):
        speed = speeds[phase] * lives[SLOWING]
        stretch, lives[SPEED + phase] = lives[SPEED + phase] / speed - 1, speed
        for level in range(3):
            end = lives[ENDS + 3 * phase + level]
            shift += (most(end, now) - before) * stretch
            before, lives[ENDS + 3 * phase + level] = most(end, now), end + shift


@step
def _carry_out(
    policy: Record,
    start: Rows,
    lives: Rows,
    expires: Rows,
    sums: Rows,
    chosen: Lanes,
    repairs: Mask,
) -> Mask:
    """`chosen` is an action or NONE. Returns where anything was done."""
    now, horizon = lives[NOW], policy.horizon
    counted = where(now <= horizon, start[IS_REAL], 0)
    needed = least(lives[DUE], where(now <= horizon, horizon, NEVER)) - policy.moment
    cost, any_done = now * 0, repairs
    for place in range(policy.actions):
        action = policy.action[place]
        done = chosen == action
        if policy.is_treatment[place]:
            done = but_not(done, expires[place] >= needed)
        if action == policy.after_repair:
            done |= repairs
        until = expires[place]
        if not policy.survives_repair[place]:
            until = where(repairs, 0, until)
        expires[place] = where(done, now + policy.service_life[place], until)
        cost += where(done, policy.cost[place], 0)
        sums[FIRST_COUNT + action] += where(done, counted, 0)
        any_done |= done
    lives[MAINTENANCE_COST] += _spend(lives, cost * start[COST_FACTOR], horizon)
    lives[REPAIRS] += where(repairs, counted, 0)
    lives[SLOWING] = where(any_done, start[SLOWING_AFTER_WORK], lives[SLOWING])
    return any_done


@step
def _read(tables: Rows, ci: Lanes, now: Lanes, keys: NDArray[np.uint64], scratch: Singles) -> Lanes:
    rows_of(scratch)[0] = now
    for lane in range(WIDTH):
        scratch[lane] = reading_luck(keys[lane], float(scratch[lane]))
    luck, read = rows_of(scratch)[0], now * 0
    for first in range(CHANCE_UP_TO, TABLE_ROWS, 3):
        third = where(look_up(tables[first], ci) < luck, 1, 0)
        third = where(look_up(tables[first + 1], ci) < luck, 2, third)
        read += where(look_up(tables[first + 2], ci) < luck, 3, third)
    return read


@step
def _visit(policy: Record, tables: Rows, lives: Rows, visited: Mask, read: Lanes) -> None:
    """Pay for the inspection, and set the next date."""
    within = lives[NOW] <= policy.horizon
    lives[READ] = where(visited, read, lives[READ])
    lives[DISCOUNT] = where(visited, where(within, lives[DUE_DISCOUNT], 0), lives[DISCOUNT])
    price = look_up(tables[PRICE], 3 * lives[KNOWN_PHASE] + look_up(tables[FOUND_PHASE], read))
    lives[INSPECTION_COST] += _spend(lives, where(visited, price, 0), policy.horizon)
    lives[INSPECTIONS] += where(visited & within, 1, 0)
    lives[KNOWN_PHASE] = where(visited, look_up(tables[LEFT_PHASE], read), lives[KNOWN_PHASE])
    lives[DUE_DISCOUNT] *= where(visited, look_up(tables[WAIT_DISCOUNT], read), 1)
    # Kahan's summation, so that a thousand waits of 0.1 still end on the horizon.
    wait = where(visited, look_up(tables[WAIT], read), 0) - lives[DUE_ERROR]
    due = lives[DUE] + wait
    lives[DUE_ERROR], lives[DUE] = (due - lives[DUE]) - wait, due


@step
def _add_up_cycle(policy: Record, lives: Rows, alive: Mask, scratch: Singles) -> None:
    """Its condition and its failure, up to the horizon."""
    end, fails = least(lives[NOW], policy.horizon), lives[FAILS]
    ci_years = end * 0
    for level in range(9):
        ci_years += least(lives[ENDS + level], end) - lives[BEGAN]
    lives[CI_YEARS] += where(alive, ci_years, 0)
    failed = alive & (fails <= end) & (end > 0)
    if any_of(failed):
        once = where(fails > 0, _discount(policy.force, fails, scratch), 0) * policy.failure_cost
        lasting = _present_value(policy.force, fails, end, scratch) * policy.failure_per_year
        lives[FAILURE_COST] += where(failed, once + lasting, 0)
        lives[YEARS_FAILED] += where(failed, end - fails, 0)
        lives[HAS_FAILED] = where(failed, 1, lives[HAS_FAILED])
        lives[LIFETIME] = least(lives[LIFETIME], where(failed, fails, NEVER))


@step
def _end_lives(
    policy: Record,
    start: Rows,
    tables: Rows,
    lives: Rows,
    ending: Mask,
    restored: Mask,
    owed: Lanes,
) -> None:
    """Their cycle ended past the horizon. The handover is that of handover.py, undiscounted."""
    horizon, ci = lives[NOW] * 0 + policy.horizon, _condition(lives, lives[NOW])
    lives[FINAL_CI] += where(ending, _condition(lives, horizon), 0)
    owed = where(restored, owed, look_up(tables[OWED_AT], ci) * start[COST_FACTOR])
    failure = where(but_not(ci == 0, restored), policy.failure_cost, 0)
    whole = lives[WHOLE_CYCLE] + failure + owed - lives[OWED]
    share = (horizon - lives[BEGAN]) / (lives[NOW] - lives[BEGAN])
    used = most(lives[OWED] + whole * share - lives[PAID], 0)
    lives[HANDOVER_COST] += where(ending, where(lives[FAILS] <= horizon, owed, used), 0)


@step
def _gather(
    gaps: Singles, numbers: NDArray[np.int64], group: int, cycle: int, origin: int, phase: int,
    found: Singles,
) -> None:  # fmt: skip
    """The nine gaps of each life's path in this cycle, into `found[level, lane]`."""
    borrowed, owned = divmod(cycle, gaps.shape[2])
    for lane in range(WIDTH):
        owner = numbers[lane] - numbers[lane] % group + (numbers[lane] + borrowed) % group
        for level in range(9):
            source = origin if level // 3 == phase else level // 3
            found[level, lane] = gaps[source, level % 3, owned, owner] if level >= 3 * phase else 0


@step
def _enter(lives: Rows, gaps: Rows, first_gap: int, entering: Mask) -> None:
    end = lives[NOW]
    for phase in range(3):
        years = 1 / lives[SPEED + phase]
        for level in range(3):
            row = ENDS + 3 * phase + level
            end += gaps[first_gap + 3 * phase + level] * years
            lives[row] = where(entering, end, lives[row])


@step
def _begin(
    policy: Record, start: Rows, tables: Rows, lives: Rows, expires: Rows, alive: Mask
) -> None:
    for row in range(STATE_ROWS):
        lives[row] = 0
    lives[LIFETIME], lives[KNOWN_PHASE] = policy.horizon, start[START_KNOWN_PHASE]
    lives[DUE], lives[DUE_DISCOUNT] = policy.first_visit, policy.first_discount
    lives[SLOWING] = lives[SPEED] = lives[SPEED + 1] = lives[SPEED + 2] = 1
    if policy.starts_worked:
        lives[SLOWING] = start[SLOWING_AFTER_WORK]
    for place in range(policy.actions):
        expires[place] = policy.expires[place]
    lives[MAINTENANCE_COST] = start[COST_FACTOR] * policy.first_cost
    _enter(lives, start, GAPS, alive)
    lives[OWED] = look_up(tables[OWED_AT], _condition(lives, lives[NOW])) * start[COST_FACTOR]


@allocation_free
def add_up(
    policies: Records,
    all_tables: Singles,
    starts: Singles,
    numbers: NDArray[np.int64],
    keys: NDArray[np.uint64],
    gaps: Singles,
    group: int,
    origin_phase: NDArray[np.int64],
    gathered: Singles,
    gathered_for: NDArray[np.int64],
    scratch: Singles,
    all_sums: Singles,
) -> None:
    """Add each life to `all_sums[policy, outcome, lane]`, where each action's count comes last.

    `all_tables[policy]` has the tables of the first visit, then those of the others. `starts`,
    `numbers` and `keys` are by block. `gathered[cycle, origin]` keeps a block's gaps for all
    policies, and `gathered_for` says which block's they are.
    """
    lives, expires = new_rows(STATE_ROWS), new_rows(MOST_ACTIONS)
    for block in range(len(starts)):
        start = rows_of(starts[block])
        for row in range(len(policies)):
            policy, sums = policies[row], rows_of(all_sums[row])
            tables, errs, cycle = rows_of(all_tables[row, 0]), policy.first_errs, 0
            horizon, farthest, alive = policy.horizon, policy.farthest, start[IS_REAL] > 0
            last_visit = horizon + policy.moment
            _begin(policy, start, tables, lives, expires, alive)
            while True:
                waiting, restored, changed = alive, but_not(alive, alive), True
                while True:
                    if changed:
                        _add_up_yearly_cost(policy, lives, scratch)
                        _combine_work_in_service(policy, start, lives, expires)
                    stop = most(least(lives[FAILS], farthest), last_visit)
                    expiry = lives[NEXT_EXPIRY]
                    expiring = waiting & (expiry <= lives[DUE]) & (expiry < stop)
                    changed = any_of(expiring)
                    if changed:
                        lives[NOW] = where(expiring, expiry, lives[NOW])
                        continue
                    over = waiting & (lives[DUE] > stop)
                    waiting = but_not(waiting, over)
                    now = where(lives[DUE] > last_visit, lives[DUE], least(lives[DUE], horizon))
                    lives[NOW] = where(waiting, now, where(over, stop, lives[NOW]))
                    if not any_of(waiting):
                        break
                    ci = _condition(lives, lives[NOW])
                    if errs:
                        read = _read(tables, ci, lives[NOW], keys[block], scratch)
                    else:
                        read = look_up(tables[SHOWN], ci)
                    _visit(policy, tables, lives, waiting, read)
                    down_to = look_up(tables[WORKS_DOWN_TO], read)
                    restored |= waiting & (ci >= down_to)
                    waiting = but_not(waiting, restored)
                    # Treatments, and repairs too light for the true damage, leave the cycle open.
                    chosen = where(waiting, look_up(tables[ACTION], read), NONE)
                    if any_of(chosen > NONE):
                        in_vain = waiting & (down_to < NO_REPAIR)
                        changed = any_of(
                            _carry_out(policy, start, lives, expires, sums, chosen, in_vain)
                        )
                    tables, errs = rows_of(all_tables[row, 1]), policy.errs
                    if not any_of(waiting):
                        break

                _add_up_yearly_cost(policy, lives, scratch)
                _add_up_cycle(policy, lives, alive, scratch)
                chosen = where(restored, look_up(tables[ACTION], lives[READ]), NONE)
                _carry_out(policy, start, lives, expires, sums, chosen, restored)
                owed = look_up(tables[OWED_AFTER], lives[READ]) * start[COST_FACTOR]
                ending = but_not(alive, restored & (lives[NOW] <= horizon))
                if any_of(ending):
                    _end_lives(policy, start, tables, lives, ending, restored, owed)
                    alive = but_not(alive, ending)
                    if not any_of(alive):
                        break

                lives[BEGAN], lives[OWED], lives[PAID], lives[WHOLE_CYCLE] = lives[NOW], owed, 0, 0
                cycle = cycle + 1 if cycle + 1 < len(gathered) else 0
                origins = look_up(tables[ORIGIN], lives[READ])
                for origin in range(len(origin_phase)):
                    entering = alive & (origins == origin)
                    if any_of(entering):
                        found = gathered[cycle, origin]
                        if gathered_for[cycle, origin] != block:
                            gathered_for[cycle, origin] = block
                            phase = origin_phase[origin]
                            _gather(gaps, numbers[block], group, cycle, origin, phase, found)
                        _enter(lives, rows_of(found), 0, entering)
            for outcome in range(FIRST_COUNT):
                sums[outcome] += where(start[IS_REAL] > 0, lives[outcome], 0)
