"""A study and a policy in the form that the kernel takes."""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from durafront.simulator.arrays import Floats, Integers
from durafront.simulator.kernels.parts import random_keys
from durafront.simulator.keys.schedule import MOMENT
from durafront.simulator.models.chain.engine.walk import NO_ACTION
from durafront.simulator.models.chain.exact.transitions import passage
from durafront.simulator.models.stock.keys.parameters import Group
from durafront.simulator.models.stock.keys.policy import USUAL_PRIORITY, Policy, Priority
from durafront.simulator.models.stock.keys.structure import Structure, ticks_for

from .walk import (
    FIRST_COUNT,
    FIRST_WORK,
    LOG_COLUMNS,
    NEVER,
    PART,
    Lives,
    Rules,
    Scratch,
    Setting,
    walk,
)

# The value of a job is the condition that it adds over so many years. It is not the horizon, so
# that a longer study ranks jobs as a shorter one does.
VALUE_YEARS = 20
# With fixed costs, the handover depends on the area. It is interpolated between so many sizes.
_SIZES = 48
# Traits are drawn for about this many structures at a time, which caps the memory for it.
_DRAWN_AT_ONCE = 100_000
_NO_LOG = np.empty((0, len(LOG_COLUMNS)))


class Walked(NamedTuple):
    """What `walk` fills. `jobs` is how many there were, whether or not a log held them."""

    outcomes: Floats
    yearly: Floats
    jobs: int


class Engine(Structure[Lives]):
    @cached_property
    def setting(self) -> Setting:
        held, shared, funding = self.holdings, self.chains[0].setting, self.funding
        years, costs = self.commitments
        held_until = np.full(len(held.area), -1)
        held_until[held.committed] = years
        order = np.argsort(years, kind="stable")[: np.count_nonzero(years < self.budget_years)]
        settings = [chain.setting for chain in self.chains]
        kind, used_up, need = self._worth()
        return Setting(
            years=self.years,
            force=self.force,
            good_ci=float(self.good_ci),
            poor_ci=float(self.poor_ci),
            reads_truly=shared.reads_truly,
            is_typical=False,
            carry_over=funding.carry_over,
            smallest_stage=float(funding.smallest_stage) if funding.staging else math.inf,
            most_stages=float(funding.most_stages or math.inf),
            ci=shared.ci,
            readings=shared.readings,
            restores_to=shared.restores_to,
            lowest=shared.lowest,
            fixed_cost=np.array([item.fixed_cost for item in self.actions.values()], np.float64),
            stay=np.array([item.mean_stays() / item.deterioration_speed for item in self.chains]),
            cost=np.array([item.cost for item in settings]),
            inspection_cost=np.array([item.inspection_cost for item in settings]),
            failure_cost=np.array([item.failure_cost for item in settings]),
            failure_per_year=np.array([item.failure_per_year for item in settings]),
            area=held.area,
            weight=held.weight * (self.extent / (held.weight * held.area).sum()),
            start=held.start,
            group=held.group,
            held_until=held_until,
            kind=kind,
            used_up=used_up.T.copy(),
            need=need.T.copy(),
            committed=held.committed[order],
            committed_action=held.committed_action[order],
            committed_cost=costs[order],
        )

    def _worth(self) -> tuple[Integers, Floats, Floats]:
        """Each structure's row, and by row and state the life used up and the backlog."""
        held, groups = self.holdings, [Group(), *self.groups.values()]

        def worth(group: Group, area: float) -> Floats:
            chain = self.chain(group, area)
            need = [
                min(
                    (
                        action.cost
                        for action in chain.actions.values()
                        if action.improves(ci) and ci < self.good_ci <= action.restores_to
                    ),
                    default=0.0,
                )
                for ci in self.conditions()
            ]
            return np.array([chain.setting.used_up, need])

        if not any(action.fixed_cost for action in self.actions.values()):
            table = np.stack([worth(group, math.inf) for group in groups], axis=1)
            return held.group, table[0], table[1]
        table = np.empty((2, len(held.area), len(self.conditions())))
        for number in np.unique(held.group):
            members = np.flatnonzero(held.group == number)
            sizes = np.unique(held.area[members])[::-1]
            if len(sizes) > _SIZES:
                sizes = np.geomspace(sizes[0], sizes[-1], _SIZES)
            known = np.array([worth(groups[number], area) for area in sizes])
            for part, state in np.ndindex(known.shape[1:]):
                # Both are made of straight pieces in the fixed cost for a unit of area.
                found = np.interp(1 / held.area[members], 1 / sizes, known[:, part, state])
                table[part, members, state] = found
        return np.arange(len(held.area)), table[0], table[1]

    def chunk_lives(self) -> int:
        return int(np.clip(20_000 // self.structures.count, 16, 1000))

    def draw(self, seed: np.random.SeedSequence, lives: int) -> Lives:
        random, count = np.random.default_rng(seed), self.structures.count
        keys = random_keys(random, lives)
        own = self.uncertainty.model_copy(update={"fit": None})
        common = type(own)(fit=self.uncertainty.fit).draw(random, lives)
        error = 1 / np.column_stack(
            [common.speed * common.factor(name) for name in self.uncertain_parameters()]
        )
        spreads = (own.deterioration_speed, own.action_cost, own.action_effect)
        speed, cost, effect = (np.empty((lives, count * (sd > 0)), np.float32) for sd in spreads)
        step, random = max(_DRAWN_AT_ONCE // count, 1), self.start_random(seed)
        for first in range(0, lives * any(spreads), step):
            traits = own.draw(random, min(step, lives - first) * count)
            for kept, drawn in (
                (speed, traits.speed),
                (cost, traits.cost),
                (effect, traits.effect),
            ):
                kept[first : first + step] = drawn.reshape(-1, count)[:, : kept.shape[1]]
        return Lives(keys, error, speed, cost, effect)

    @cached_property
    def _gains(self) -> Floats:
        """The CI-years that a unit of area gives if left alone, as [group, state]."""
        rates = np.pad(1 / self.setting.stay, [(0, 0), (0, 1)])
        return np.asarray(passage(rates, VALUE_YEARS, 0.0).years_in @ self.setting.ci)

    @cached_property
    def _by_weight(self) -> Integers:
        return np.argsort(-self.holdings.weight, kind="stable")

    def queue(self, policy: Policy, actions: Integers) -> NDArray[np.int32]:
        """Every job that the rules can call for, as state × count + structure, in order."""
        priority, urgent = policy.priority or USUAL_PRIORITY, self.funding.urgent_ci
        is_urgent = self.setting.ci <= (-1 if urgent is None else urgent)
        first = self._ranked("worst-first", np.where(is_urgent, actions, NO_ACTION))
        return np.append(first, self._ranked(priority, np.where(is_urgent, NO_ACTION, actions)))

    def _ranked(self, priority: Priority, actions: Integers) -> NDArray[np.int32]:
        """Ties go to the worse rating, then the greater weight, then the earlier row."""
        setting, order = self.setting, self._by_weight
        states = np.flatnonzero(actions != NO_ACTION)[:: 1 if priority == "best-first" else -1]
        jobs = (states[:, None] * len(order) + order).astype(np.int32).ravel()
        if priority in ("worst-first", "best-first"):
            return jobs
        chosen, gains, group = actions[states], self._gains, setting.group[order]
        gain = np.maximum(gains[:, setting.restores_to[chosen]] - gains[:, states], 0)
        each = (
            setting.cost[group][:, chosen] + setting.fixed_cost[chosen] / setting.area[order, None]
        )
        value = gain[group] / np.maximum(each, 1e-12)
        if priority == "weighted-value":
            value *= setting.weight[order, None]
        # Rounded, so that the last digits of one machine's arithmetic cannot break a tie.
        return jobs[np.argsort(-value.T.astype(np.float32).ravel(), kind="stable")]

    def rules(self, policy: Policy) -> Rules:
        single, count = self.chains[0].rules(policy), self.structures.count
        ticks = ticks_for([*policy.waits, self.first_inspection, self.earliest_work]) or 1
        last_tick = math.floor((self.years + MOMENT) * ticks)
        first = [
            self.first_visit(wait) if single.inspects else single.first_visit
            for wait in single.wait
        ]
        first_visit, wait = np.minimum(np.array([first, single.wait]) * ticks, NEVER).round()
        income = reserve = np.empty(0)
        place, job = np.empty((0, 0), np.int32), np.empty(0, np.int32)
        if policy.yearly_budget is not None:
            income = self.income(policy.yearly_budget)
            reserve, job = self.reserve(income), self.queue(policy, single.action)
            place = np.empty((len(wait), count), np.int32)
            place.ravel()[job] = np.arange(len(job))
        return Rules(
            ticks=ticks,
            last_tick=last_tick,
            is_active=self.is_active(policy),
            inspects=single.inspects,
            first_is_free=single.first_is_free,
            first_visit=first_visit.astype(np.int64),
            wait=wait.astype(np.int64),
            action=single.action,
            discount=np.exp(-self.force * np.arange(last_tick + 1) / ticks),
            income=income,
            reserve=reserve,
            place=place,
            job=job,
        )

    def reserve(self, income: Floats) -> Floats:
        """What must be left at the end of each year, for the commitments of later ones."""
        reserve = np.zeros(len(income))
        if self.funding.carry_over and len(self.holdings.committed):
            short = self.committed_by_year - income
            for year in range(len(income) - 2, -1, -1):
                reserve[year] = max(reserve[year + 1] + short[year + 1], 0.0)
        return reserve

    def walk(
        self,
        lives: Lives,
        rules: Rules,
        itemised: bool = False,
        log: Floats = _NO_LOG,
        setting: Setting | None = None,
    ) -> Walked:
        # A tick starts one stage at most.
        room, actions = self.structures.count + rules.last_tick + 1, len(self.actions)
        scratch = Scratch(
            np.empty(room, PART),
            np.empty(room, np.int32),
            np.empty(room, np.int32),
            np.empty(-(-len(rules.job) // 64), np.uint64),
            np.zeros((2, len(rules.wait), rules.last_tick + 2)),
        )
        outcomes = np.zeros((len(lives.key), FIRST_COUNT + actions))
        yearly = np.zeros((len(lives.key), FIRST_WORK + actions, math.ceil(self.years) + 1))
        jobs = walk(lives, setting or self.setting, rules, scratch, outcomes, yearly, log, itemised)
        return Walked(outcomes, yearly, jobs)
