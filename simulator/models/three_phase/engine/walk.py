"""The replay engine: a policy walks through drawn crossing times, from event to event.

`stepping.py` states the same rules plainly, and the tests hold the two together. The records are
laid out in `layout.py`.
"""

import math
from typing import Any

import numpy as np
from numba import from_dtype
from numba.core import cgutils
from numba.cpython.unsafe.numbers import trailing_zeros
from numba.extending import intrinsic
from numpy.typing import NDArray

from durafront.simulator.arrays import Floats
from durafront.simulator.kernels.compiled import allocation_free, step
from durafront.simulator.kernels.events import ACTION, CONDITION, INSPECTION, YEARLY_COST, note
from durafront.simulator.kernels.parts import present_value, reading_luck
from durafront.simulator.keys.schedule import MOMENT
from durafront.simulator.models.three_phase.keys.physics import FAILED, NEW
from durafront.simulator.models.three_phase.layout import (
    CYCLE,
    LIFE,
    LOOK_AHEAD,
    MISS,
    NONE,
    Record,
    Records,
)

Gaps = NDArray[np.float32]


@intrinsic  # type: ignore[untyped-decorator]
def _new_life(_: Any) -> Any:
    """A LIFE on the kernel's stack, where the compiler knows that nothing else can change it."""

    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        room = cgutils.alloca_once(builder, context.get_data_type(signature.return_type))
        room.align = LIFE.alignment
        return room

    return from_dtype(LIFE)(), build


@step
def _phase_of(ci: int) -> int:
    return int(ci < 7) + int(ci < 4)


@step
def _note(life: Record, log: Floats, kind: int, code: int, amount: float) -> None:
    if len(log):
        life.entries = note(log, life.entries, life.number, life.now, kind, code, amount)


# Deterioration


@step
def _add_up_condition(setting: Record, life: Record, tables: Record) -> None:
    """Before the CI or the speed changes."""
    years = life.now - life.since
    life.ci_years += life.ci * years
    if setting.steel_per_year > 0 and life.ci < 7:
        life.steel += setting.steel_per_year * years / tables.stretch[_phase_of(life.ci)]
    if life.ci == FAILED and years > 0:
        life.first_failure = min(life.first_failure, life.since)
        life.years_failed += years
        life.spent += setting.failure_per_year * years
        worth = present_value(setting.force, life.since, life.now)
        life.failure_cost += setting.failure_per_year * worth
    life.since = life.now


@step
def _enter_phase(life: Record, tables: Record, phase: int, gaps: Gaps) -> None:
    """The phase's own gaps are in place. The later phases start fresh."""
    for later in range(phase + 1, 3):
        for level in range(3):
            gap = gaps[later, level, life.owned_path, life.path_owner]
            tables.gaps[NEW - 3 * later - level] = gap
    ci = NEW - 3 * phase
    while tables.gaps[ci] == 0:
        ci -= 1
    life.ci, life.crossing = ci, life.now + tables.gaps[ci] * tables.stretch[_phase_of(ci)]


@step
def _deteriorate(setting: Record, life: Record, tables: Record, until: float, log: Floats) -> None:
    while life.crossing <= until:
        life.now = life.crossing
        _add_up_condition(setting, life, tables)
        life.ci -= 1
        life.crossing += tables.gaps[life.ci] * tables.stretch[_phase_of(life.ci)]
        _note(life, log, CONDITION, life.ci, setting.failure_cost * (life.ci == FAILED))
        if life.ci == FAILED:
            life.failures += 1
            life.first_failure = min(life.first_failure, life.now)
            life.failure_cost += setting.failure_cost * math.exp(-setting.force * life.now)
            life.spent += setting.failure_cost


# Work


@step
def _add_up_yearly_cost(setting: Record, life: Record) -> None:
    if life.yearly_cost > 0:
        worth = present_value(setting.force, life.yearly_since, life.now)
        life.maintenance_cost += life.yearly_cost * worth
        life.spent += life.yearly_cost * (life.now - life.yearly_since)
    life.yearly_since = life.now


@step
def _change_speed(setting: Record, life: Record, tables: Record) -> None:
    _add_up_condition(setting, life, tables)
    phase = _phase_of(life.ci)
    gap_left = (life.crossing - life.now) / tables.stretch[phase]
    for index in range(3):
        tables.stretch[index] = 1 / (tables.k[index] * tables.pace[index])
    life.crossing = life.now + gap_left * tables.stretch[phase]


@step
def _combine_work_in_service(setting: Record, life: Record, tables: Record, log: Floats) -> None:
    """Each action counts once, however often it was done."""
    first, second, third, yearly_cost, life.next_expiry = 1.0, 1.0, 1.0, 0.0, math.inf
    unseen = life.in_service
    while unseen:
        action, unseen = trailing_zeros(unseen), unseen & (unseen - 1)
        if tables.expires[action] <= life.now + MOMENT:
            life.in_service &= ~(1 << action)
            continue
        first *= setting.k[action, 0]
        second *= setting.k[action, 1]
        third *= setting.k[action, 2]
        life.next_expiry = min(life.next_expiry, tables.expires[action])
        yearly_cost += setting.yearly_cost[action] * life.cost_factor
    if (first, second, third) != (tables.k[0], tables.k[1], tables.k[2]):
        tables.k[0], tables.k[1], tables.k[2] = first, second, third
        _change_speed(setting, life, tables)
    if yearly_cost != life.yearly_cost:
        _add_up_yearly_cost(setting, life)
        life.yearly_cost = yearly_cost
        _note(life, log, YEARLY_COST, 0, yearly_cost)


@step
def _pay_and_install(
    setting: Record, life: Record, tables: Record, action: int, log: Floats
) -> None:
    cost = setting.cost[action] * life.cost_factor
    life.maintenance_cost += cost * life.discount
    life.spent += cost
    tables.count[action] += 1
    _note(life, log, ACTION, action, cost)
    life.in_service |= setting.lasting & (1 << action)
    tables.expires[action] = life.now + setting.service_life[action]
    if life.effect != 1:
        for phase in range(3):
            tables.pace[phase] /= life.effect
        # No k is 0, so the next combining of work takes up the new pace.
        life.effect, tables.k[0] = 1.0, 0.0


@step
def _restore(
    setting: Record, life: Record, tables: Record, action: int, gaps: Gaps, log: Floats
) -> None:
    """Put the life in the state that a repair leaves, on its next path."""
    life.minimum_ci = min(life.minimum_ci, life.ci)
    life.owned_path += 1
    if life.owned_path == gaps.shape[2]:
        following = (life.path_owner + 1) % life.group_size
        life.owned_path, life.path_owner = 0, life.group_start + following
    phase, origin = setting.origin_phase[action], setting.origin[action]
    for level in range(3):
        tables.gaps[NEW - 3 * phase - level] = gaps[origin, level, life.owned_path, life.path_owner]
    _enter_phase(life, tables, phase, gaps)
    if action == setting.new_bars:
        life.steel = 0.0
    _note(life, log, CONDITION, life.ci, 0.0)


@step
def _open_cycle(setting: Record, life: Record, owed: float, log: Floats) -> None:
    _add_up_yearly_cost(setting, life)
    owed += setting.owed_for_steel * min(life.steel, 1.0)
    life.owed = min(owed, setting.owed_at[FAILED]) * life.cost_factor
    life.cycle_start, life.spent_before_cycle = life.now, life.spent
    _note(life, log, CYCLE, 0, life.owed)


@step
def _repair(
    setting: Record,
    rule: Record,
    life: Record,
    tables: Record,
    action: int,
    gaps: Gaps,
    log: Floats,
) -> bool:
    """Returns whether it worked: one chosen on a false reading may be too light for the damage."""
    life.repairs += 1
    life.in_service &= setting.surviving
    _pay_and_install(setting, life, tables, action, log)
    works: bool = _phase_of(life.ci) <= setting.last_phase[action]
    if works:
        _restore(setting, life, tables, action, gaps, log)
    if rule.after_repair != NONE:
        _pay_and_install(setting, life, tables, int(rule.after_repair), log)
    if works:
        _open_cycle(setting, life, setting.owed_after[action], log)
    return works


# Visits


@step
def _read(rule: Record, life: Record, without_error: bool) -> int:
    if without_error or not rule.errs:
        return int(rule.shown[life.ci])
    read, luck = 0, reading_luck(life.key, life.now)
    for candidate in range(NEW):
        read += rule.chance_up_to[life.ci, candidate] <= luck
    return read


@step
def _is_needless(
    setting: Record, rule: Record, life: Record, tables: Record, read: int, action: int, wait: float
) -> bool:
    """A standing rule holds back where the forecast is safe, or a treatment will last."""
    if life.stage != rule.last_stage:
        return False
    if rule.forecasts:
        safe = 0.0
        for phase in range(3):
            safe += rule.lead[read, phase] / tables.k[phase]
        if wait <= safe:
            return True
    if setting.origin[action] != NONE or not life.in_service & (1 << action):
        return False
    # Past the horizon, a treatment that only had to last until then is renewed like any other.
    needed = life.now + wait
    needed = min(needed, setting.years) if life.now <= setting.years else needed
    return bool(tables.expires[action] >= needed - MOMENT)


@step
def _count_miss(
    setting: Record, rule: Record, life: Record, read: int, action: int, log: Floats
) -> None:
    target = int(rule.target[life.stage, read])
    if read < target:
        extra = setting.cost[action] - setting.cost[rule.action[life.stage, target]]
        extra = extra * life.cost_factor + rule.price[life.known_phase, _phase_of(read)]
        extra = max(extra - rule.price[life.known_phase, _phase_of(target)], 0.0)
        life.misses += 1
        life.over_cost += extra * life.discount
        _note(life, log, MISS, target, extra)


@step
def _visit(
    setting: Record, rule: Record, life: Record, tables: Record, gaps: Gaps, log: Floats
) -> bool:
    """Look, act and set the next date. Returns whether a repair has opened a new cycle."""
    is_free = life.is_first_visit and rule.first_is_free
    is_new = setting.starts_new and life.due == 0
    read = _read(rule, life, is_free or is_new)
    if rule.inspects and not is_free:
        price = rule.price[life.known_phase, _phase_of(read)]
        life.inspection_cost += price * life.discount
        life.spent += price
        life.inspections += 1
        life.readings += read
        _note(life, log, INSPECTION, read, price)

    action, stage = int(rule.action[life.stage, read]), rule.next_stage[life.stage, read]
    left, counts_as_repaired, restored = read, is_new, False
    if action != NONE:
        wait = rule.wait_after_repair if is_new and rule.wait_after_repair > 0 else rule.wait[read]
        if is_new and setting.origin[action] != NONE:
            stage = life.stage
        elif not _is_needless(setting, rule, life, tables, read, action, wait):
            if setting.origin[action] == NONE:
                _pay_and_install(setting, life, tables, action, log)
            else:
                _add_up_condition(setting, life, tables)
                action = setting.new_bars if life.steel >= 1 else action
                _count_miss(setting, rule, life, read, action, log)
                restored = _repair(setting, rule, life, tables, action, gaps, log)
                left, counts_as_repaired = setting.left_at[action], True
            _combine_work_in_service(setting, life, tables, log)

    life.stage, life.known_phase, life.is_first_visit = stage, _phase_of(left), False
    if counts_as_repaired and rule.wait_after_repair > 0:
        life.due += rule.wait_after_repair
        life.discount *= life.after_repair_discount
    else:
        life.due += rule.wait[left]
        life.discount *= tables.wait_discount[left]
    return restored


# A whole life


@step
def _begin(
    setting: Record,
    rule: Record,
    life: Record,
    tables: Record,
    start: Record,
    expires: Floats,
    gaps: Gaps,
    log: Floats,
) -> None:
    life.now = life.since = life.yearly_cost = life.yearly_since = 0.0
    life.maintenance_cost = life.failure_cost = life.over_cost = 0.0
    life.ci_years = life.years_failed = 0.0
    life.readings = life.inspections = life.failures = life.repairs = life.misses = 0
    life.stage = life.in_service = life.owned_path = 0
    life.inspection_cost = life.spent = rule.setup_cost
    life.first_failure, life.minimum_ci = math.inf, NEW
    life.key, life.effect, life.cost_factor = start.key, start.effect, start.cost_factor
    life.steel, life.known_phase = start.steel, start.known_phase
    life.due, life.discount, life.is_first_visit = rule.first_visit, 1.0, True
    life.path_owner, life.group_start = life.number, life.number - life.number % life.group_size
    for index in range(3):
        tables.pace[index], tables.stretch[index] = start.pace[index], 1 / start.pace[index]
        tables.k[index] = 1.0
        tables.gaps[NEW - 3 * start.phase - index] = start.gaps[index]
    for action in range(setting.actions):
        tables.count[action], tables.expires[action] = 0, expires[action]
        life.in_service |= int(expires[action] > 0) << action
    _enter_phase(life, tables, start.phase, gaps)
    _note(life, log, CONDITION, life.ci, 0.0)
    if rule.at_construction != NONE:
        _pay_and_install(setting, life, tables, int(rule.at_construction), log)
    _combine_work_in_service(setting, life, tables, log)
    _open_cycle(setting, life, setting.owed_at[life.ci], log)


@step
def _follow(
    setting: Record, rule: Record, life: Record, tables: Record, gaps: Gaps, log: Floats, end: float
) -> bool:
    """Up to `end`. Past the horizon, only until a repair opens a new cycle, and then say so."""
    one_cycle = end > setting.years
    while True:
        until = min(life.due, life.next_expiry, end)
        _deteriorate(setting, life, tables, until, log)
        # A structure that starts failed still has the chance of a repair in year 0.
        if life.ci == FAILED and (one_cycle or setting.ends_at_failure) and until > 0:
            return False
        life.now = until
        if life.next_expiry <= until and life.next_expiry < end:
            _combine_work_in_service(setting, life, tables, log)
        elif life.due > end + MOMENT:
            return False
        elif _visit(setting, rule, life, tables, gaps, log) and one_cycle:
            return True


@step
def _close_books(
    setting: Record, life: Record, tables: Record, first_ci: int, books: Record
) -> None:
    _add_up_condition(setting, life, tables)
    _add_up_yearly_cost(setting, life)
    books.inspection_cost, books.maintenance_cost = life.inspection_cost, life.maintenance_cost
    books.failure_cost, books.over_cost = life.failure_cost, life.over_cost
    books.undiscounted_cost, books.years = life.spent, life.now
    books.mean_ci = life.ci_years / life.now if life.now > 0 else life.ci
    books.final_ci, books.minimum_ci = life.ci, min(life.minimum_ci, life.ci)
    books.mean_inspected_ci = life.readings / life.inspections if life.inspections else first_ci
    books.first_failure = min(life.first_failure, life.now if life.ci == FAILED else math.inf)
    books.failures, books.years_failed = life.failures, life.years_failed
    books.inspections, books.repairs, books.misses = life.inspections, life.repairs, life.misses


@step
def _used_share(setting: Record, life: Record, cut: tuple[float, float, float, float]) -> float:
    """The rule of handover.py, undiscounted, once the cycle that the horizon `cut` has ended."""
    began, owed, spent_before, paid = cut
    whole_cycle = life.spent_before_cycle - spent_before + life.owed - owed
    return float(max(owed + whole_cycle * (setting.years - began) / (life.now - began) - paid, 0.0))


@allocation_free
def replay(
    setting: Record,
    rule: Record,
    starts: Records,
    expires: Floats,
    gaps: Gaps,
    group_size: int,
    hands_on: bool,
    tables: Record,
    books: Records,
    counts: Floats,
    log: Floats,
) -> int:
    """Follow one policy, filling `books[life]` and `counts[action, life]`. `tables` is scratch.

    If `log` has any room, it is written as far as that goes, and its whole length is returned.
    """
    life = _new_life()
    life.entries, life.group_size, tables.gaps[FAILED] = 0, group_size, math.inf
    for ci in range(NEW + 1):
        tables.wait_discount[ci] = math.exp(-setting.force * min(rule.wait[ci], 1e9))
    life.after_repair_discount = math.exp(-setting.force * rule.wait_after_repair)
    first_discount = math.exp(-setting.force * min(rule.first_visit, 1e9))
    last_discount = math.exp(-setting.force * setting.years)
    for number in range(len(starts)):
        life.number = number
        _begin(setting, rule, life, tables, starts[number], expires, gaps, log)
        first_ci, life.discount = life.ci, first_discount
        end, cut, handover = setting.years, (0.0, 0.0, 0.0, 0.0), 0.0
        # Up to the horizon, and then to the end of its cycle. One call halves the code to compile.
        while True:
            repaired = _follow(setting, rule, life, tables, gaps, log, end)
            if end > setting.years:
                if not repaired:
                    _add_up_condition(setting, life, tables)
                    _open_cycle(setting, life, setting.owed_at[life.ci], log)
                handover = _used_share(setting, life, cut)
                break
            _close_books(setting, life, tables, first_ci, books[number])
            for action in range(setting.actions):
                counts[action, number] = tables.count[action]
            if not hands_on or life.ci == FAILED:
                handover = hands_on * setting.owed_at[FAILED] * life.cost_factor
                break
            paid, end = life.spent - life.spent_before_cycle, end + LOOK_AHEAD
            cut = (life.cycle_start, life.owed, life.spent_before_cycle, paid)
        books[number].handover_cost = handover * last_discount
    return int(life.entries)
