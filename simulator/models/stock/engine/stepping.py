"""The rules of a stock, stated plainly for one life and every inspection. They check `walk`."""

import math
from collections import defaultdict
from dataclasses import dataclass, replace

import numpy as np

from durafront.simulator.arrays import Floats
from durafront.simulator.kernels.parts import exponential, random_bits, reading_luck
from durafront.simulator.keys.money import present_value
from durafront.simulator.models.chain.engine.walk import NO_ACTION

from .walk import NEVER, Lives, Rules, Setting


@dataclass
class Part:
    """A structure, or a stage of one. `left` is the state in which it is believed to be."""

    structure: int
    area: float
    state: int
    left: int
    visit: int
    has_failed: bool
    drop: float = 0.0
    last: int = 0
    renewals: int = 0
    is_waiting: bool = False


class Life:
    """`sums` has outcomes over all area, `spent` the work of each year, and `area_by_state` and
    `unfunded` the stock after the work of each whole year."""

    def __init__(self, lives: Lives, number: int, setting: Setting, rules: Rules) -> None:
        self.setting, self.rules, self.failed = setting, rules, len(setting.ci) - 1
        count, self.error = len(setting.area), lives.error[number]
        self.keys = [np.uint64(random_bits(lives.key[number], n + 1)) for n in range(count)]
        self.speed, self.cost_factor, self.effect = (
            factor[number].astype(float) if factor.shape[1] else np.ones(count)
            for factor in (lives.speed, lives.cost, lives.effect)
        )
        self.sums: dict[str, float] = defaultdict(float)
        self.spent = np.zeros(math.ceil(setting.years) + 1)
        self.area_by_state: list[Floats] = []
        self.unfunded: list[float] = []
        self.parts = [
            Part(n, setting.area[n], state, state, rules.first_visit[state], state == self.failed)
            for n, state in enumerate(setting.start)
        ]
        for part in self.parts:
            part.drop = self.stay(part, part.state)
        self.now = self.money = 0.0
        for tick in range(rules.last_tick + 1):
            self.step(tick)
        self.deteriorate(setting.years)
        if len(self.unfunded) < len(self.spent):
            self.take_stock()
        for part in self.parts:
            self.hand_over(part)

    def step(self, tick: int) -> None:
        setting, rules = self.setting, self.rules
        year, within = divmod(tick, rules.ticks)
        self.deteriorate(tick / rules.ticks)
        if not within and year < len(rules.income):
            self.money = self.money * setting.carry_over + rules.income[year]
        for part in self.parts:
            if part.visit == tick:
                self.inspect(part, tick)
        commitments = (setting.committed, setting.committed_action, setting.committed_cost)
        for structure, action, price in zip(*commitments, strict=True):
            if rules.is_active and setting.held_until[structure] * rules.ticks == tick:
                self.work(self.parts[structure], tick, action, price)
        self.fund(tick)
        if not within:
            self.take_stock()

    def stay(self, part: Part, state: int) -> float:
        if state == self.failed:
            return math.inf
        structure = part.structure
        luck = exponential(self.keys[structure], part.renewals * (self.failed + 1) + state)
        mean = self.setting.stay[self.setting.group[structure], state] * self.error[state]
        mean *= (self.effect[structure] if part.renewals else 1) / self.speed[structure]
        return float(mean * luck)

    def deteriorate(self, until: float) -> None:
        setting, sums = self.setting, self.sums
        for part in self.parts:
            since, group = self.now, setting.group[part.structure]
            while True:
                end, ci = min(part.drop, until), setting.ci[part.state]
                time = part.area * (end - since)
                sums["mean_ci"] += time * ci
                sums["weighted_ci"] += time * ci * setting.weight[part.structure]
                sums["good_share"] += time * (ci >= setting.good_ci)
                sums["poor_share"] += time * (ci <= setting.poor_ci)
                sums["lifetime"] += time * (not part.has_failed)
                if part.state == self.failed:
                    rate = part.area * setting.failure_per_year[group]
                    sums["years_failed"] += time
                    sums["failure_cost"] += rate * present_value(setting.force, since, end)
                if part.drop >= until:
                    break
                since, part.state = part.drop, part.state + 1
                part.drop += self.stay(part, part.state)
                if part.state == self.failed:
                    price, part.has_failed = part.area * setting.failure_cost[group], True
                    sums["failure_cost"] += price * math.exp(-setting.force * since)
        self.now = until

    def reading(self, part: Part, state: int, tick: int) -> int:
        if self.setting.reads_truly or not self.rules.inspects or state == self.failed:
            return state
        luck = reading_luck(self.keys[part.structure], tick / self.rules.ticks)
        return min(int((self.setting.readings[state].cumsum() < luck).sum()), self.failed - 1)

    def leave(self, part: Part, tick: int, left: int) -> None:
        part.left, part.last, part.visit = left, tick, tick + self.rules.wait[left]

    def inspect(self, part: Part, tick: int) -> None:
        setting, rules = self.setting, self.rules
        is_free = tick == 0 and rules.first_is_free
        if rules.inspects and not is_free:
            price = part.area * setting.inspection_cost[setting.group[part.structure]]
            self.sums["inspections"] += part.area
            self.sums["inspection_cost"] += price * rules.discount[tick]
        self.leave(part, tick, part.state if is_free else self.reading(part, part.state, tick))
        is_held = setting.held_until[part.structure] * rules.ticks >= tick
        part.is_waiting = rules.action[part.left] != NO_ACTION and not is_held

    def quote(self, part: Part, action: int, area: float) -> float:
        """At the study's prices."""
        each = self.setting.cost[self.setting.group[part.structure], action]
        return float(area * each + self.setting.fixed_cost[action])

    def fund(self, tick: int) -> None:
        setting, rules, year = self.setting, self.rules, tick // self.rules.ticks
        waiting, smallest = [part for part in self.parts if part.is_waiting], setting.smallest_stage
        if len(rules.income):
            # Of one structure, the part that was never cut off comes first, then the latest stage.
            count = len(setting.area)
            age = {id(part): (n >= count, -n) for n, part in enumerate(self.parts)}
            waiting.sort(key=lambda part: (rules.place[part.left, part.structure], age[id(part)]))
        may_stage = True
        for part in waiting:
            action, factor = rules.action[part.left], self.cost_factor[part.structure]
            price, free = factor * self.quote(part, action, part.area), math.inf
            if len(rules.income):
                free = max(self.money - rules.reserve[min(year, len(rules.income) - 1)], 0)
            if price <= free:
                self.work(part, tick, action, price)
                continue
            each = setting.cost[setting.group[part.structure], action]
            others = sum(other.structure == part.structure for other in self.parts) - 1
            stages = setting.most_stages - others
            if part.area >= 2 * smallest and each > 0 and stages > 1:
                # A smaller stage would leave too much for those that may still follow.
                price = factor * self.quote(part, action, max(smallest, part.area / stages))
                if may_stage and price <= free:
                    area = (free / factor - setting.fixed_cost[action]) / each
                    stage, may_stage = replace(part, area=min(area, part.area - smallest)), False
                    part.area -= stage.area
                    self.parts.append(stage)
                    self.work(
                        stage,
                        tick,
                        action,
                        min(factor * self.quote(part, action, stage.area), free),
                    )
            if setting.carry_over and price <= free + rules.income[year + 1 :].sum():
                break

    def suits(self, action: int, state: int) -> bool:
        return bool(self.setting.restores_to[action] <= state <= self.setting.lowest[action])

    def work(self, part: Part, tick: int, action: int, price: float) -> None:
        self.money -= price
        self.spent[tick // self.rules.ticks] += price
        self.sums["maintenance_cost"] += price * self.rules.discount[tick]
        self.sums["jobs"] += 1
        if self.suits(action, part.state):
            part.state, part.renewals = self.setting.restores_to[action], part.renewals + 1
            part.drop = self.now + self.stay(part, part.state)
        part.is_waiting = False
        self.leave(part, tick, self.setting.restores_to[action])

    def take_stock(self) -> None:
        states, areas = np.array([(part.state, part.area) for part in self.parts]).T
        by_state = np.bincount(states.astype(int), areas, self.failed + 1)
        self.area_by_state.append(by_state.astype(np.float64))
        waiting = [part for part in self.parts if part.is_waiting]
        self.unfunded.append(
            sum(self.quote(part, self.rules.action[part.left], part.area) for part in waiting)
        )

    def hand_over(self, part: Part) -> None:
        setting, rules, factor = self.setting, self.rules, self.cost_factor[part.structure]
        used_up = setting.used_up[:, setting.kind[part.structure]]
        owed, found, drop = factor * used_up[part.state], part.state, part.drop
        if part.visit < NEVER:
            while drop < part.visit / rules.ticks:
                found += 1
                drop += self.stay(part, found)
            action = rules.action[self.reading(part, found, part.visit)]
            coming = setting.inspection_cost[setting.group[part.structure]] * rules.inspects
            if action != NO_ACTION and not part.is_waiting:
                left = setting.restores_to[action] if self.suits(action, found) else found
                price = self.quote(part, action, part.area) / part.area
                coming += factor * (price + used_up[left] - used_up[found])
            owed += coming * (setting.years * rules.ticks - part.last) / (part.visit - part.last)
        self.sums["handover_cost"] += (
            part.area * max(owed, 0) * math.exp(-setting.force * setting.years)
        )
        self.sums["failed_share"] += part.area * part.has_failed
