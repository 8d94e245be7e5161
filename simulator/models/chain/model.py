"""A model that only has to say how long each condition lasts."""

import math
from abc import abstractmethod
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import ClassVar

import numpy as np

from durafront.simulator.arrays import Floats
from durafront.simulator.contract.metrics import Metric
from durafront.simulator.contract.timeline import Timeline
from durafront.simulator.kernels.events import LOG_COLUMNS, timeline_from, whole_log
from durafront.simulator.kernels.parts import random_keys
from durafront.simulator.keys.record import Belief, misreading
from durafront.simulator.keys.uncertainty import Traits
from durafront.simulator.policies.by_condition import wait_at

from . import words
from .engine.handover import used_up
from .engine.particles import StageParticles
from .engine.walk import NO_ACTION, OUTCOMES, Lives, Rules, Setting, walk
from .keys.policy import Policy
from .space import Choices

# A life that is repaired more often than this meets its own stays again.
_MOST_CYCLES = 128


class StageModel(Choices[Lives]):
    """A structure that drops one condition index at a time, until an action lifts it.

    A subclass declares its parameters as fields, and writes `stays`. Everything else comes with
    this class: actions, policies, inspections that err, costs, the handover, uncertainty and an
    existing structure.
    """

    # Without memory, stays are exponential, and how long one has lasted does not matter.
    has_memory: ClassVar[bool] = True

    @abstractmethod
    def stays(self, random: np.random.Generator, count: int) -> Floats:
        """The years that new structures spend at each CI from 9 down to 1, at normal speed.

        Args:
            random: The only source of chance to use.
            count: How many structures. The result is [structure, CI], and may hold infinity.
        """

    def stay_scale(self, traits: Traits) -> Floats:
        """The factor on each life's stays, as [life, sound state]."""
        scale = 1 / (traits.speed * self.deterioration_speed)
        return np.repeat(scale[:, None], len(self.conditions()) - 1, axis=1)

    def mean_stays(self) -> Floats:
        return np.asarray(self._checked_stays(np.random.default_rng(0), 2000).mean(axis=0))

    def _checked_stays(self, random: np.random.Generator, count: int) -> Floats:
        stays = np.array(self.stays(random, count), dtype=np.float64)
        # The kernel reads them without checking.
        if stays.shape != (count, len(self.conditions()) - 1) or not (stays >= 0).all():
            raise ValueError(
                f"{type(self).__name__}.stays must return years of 0 or more, with a row for each "
                "structure and a column for each CI above 0."
            )
        return stays

    def own_metrics(self) -> Sequence[Metric]:
        return (
            Metric("failures", "Failures"),
            Metric("years_poor", "Time in poor condition", "years"),
        )

    def _state(self, ci: int) -> int:
        return self.conditions().index(ci)

    @cached_property
    def setting(self) -> Setting:
        ci, actions = np.array(self.conditions(), dtype=np.float64), self.actions.values()
        cost = np.array([action.cost for action in actions], dtype=np.float64)
        restores_to = np.array([self._state(action.restores_to) for action in actions], np.int64)
        lowest = np.array([(ci >= action.lowest_ci).sum() - 1 for action in actions], np.int64)
        return Setting(
            years=self.years,
            force=self.force,
            inspection_cost=float(self.costs.inspection),
            failure_cost=float(self.costs.failure),
            failure_per_year=float(self.costs.failure_per_year),
            poor_ci=float(self.poor_ci),
            reads_truly=self.inspection.error_sd == 0,
            ci=ci,
            used_up=used_up(self.mean_stays(), cost, restores_to, lowest, self.costs.failure),
            readings=misreading(len(ci), self.inspection.error_sd),
            cost=cost,
            restores_to=restores_to,
            lowest=lowest,
        )

    def rules(self, policy: Policy) -> Rules:
        names, calendar = list(self.actions), policy.repair_every
        action = [NO_ACTION if name is None else names.index(name) for name in self.rule(policy)]
        # A wait that is never used may be absent.
        waits = [calendar or wait_at(policy.interval, ci) or 1.0 for ci in self.conditions()]
        if policy.interval is None:
            first = max(calendar or math.inf, self.earliest_work)
        else:
            first = self.first_visit(waits[self._state(self.believed_start)])
        inspects = policy.interval is not None
        free = inspects and self.first_visit_is_free
        return Rules(float(first), free, inspects, np.array(waits, np.float64), np.array(action))

    def opening_actions(self, ci: int) -> Sequence[str]:
        return [name for name, action in self.actions.items() if action.improves(ci)]

    def opened_rules(self, policy: Policy) -> Rules:
        """`rules`, with any action that opens the lives."""
        rules = self.rules(policy)
        if (name := self._opening.action) is None:
            return rules
        # The action may leave the structure at a CI for which the policy has no wait.
        levels = np.array(self.conditions())
        given = np.flatnonzero([wait_at(policy.interval, ci) is not None for ci in levels])
        nearest = given[np.abs(levels[:, None] - levels[given]).argmin(axis=1)]
        return rules._replace(
            first_visit=0.0, wait=rules.wait[nearest], first_action=list(self.actions).index(name)
        )

    def _new_particles(self, random: np.random.Generator, count: int) -> StageParticles:
        traits = self.uncertainty.draw(random, count)
        return StageParticles(
            traits,
            self.stay_scale(traits),
            lambda count: self._checked_stays(random, count),
            self.has_memory,
            np.array(self.conditions()),
            {name: self._state(action.restores_to) for name, action in self.actions.items()},
            random,
            {name: action.lowest_ci for name, action in self.actions.items()},
        )

    @cached_property
    def belief(self) -> Belief[StageParticles] | None:
        chances = np.zeros((10, 10))
        chances[np.ix_(self.conditions(), self.conditions())] = self.setting.readings
        return self.believe(self._new_particles, chances)

    def draw(self, seed: np.random.SeedSequence, lives: int) -> Lives:
        random = np.random.default_rng(seed)
        keys = random_keys(random, lives)
        stays = np.empty((lives, 0, 0))
        if self.has_memory:
            cycles = min(math.ceil(self.years) + 16, _MOST_CYCLES)
            # Cycle by cycle, so that a longer horizon keeps the lives of a shorter one.
            stays = np.stack([self._checked_stays(random, lives) for _ in range(cycles)], axis=1)
        if self.belief is None:
            traits, start = self.traits(seed, lives), np.zeros(lives, dtype=np.int64)
            return Lives(keys, start, self.stay_scale(traits), traits.effect, traits.cost, stays)
        today, chosen = self.belief.particles, self.belief.pick(self.start_random(seed), lives)
        traits, scale = today.traits.take(chosen), today.scale[chosen]
        if self.has_memory:
            stays[:, 0] = today.stays[chosen]
        repaired = today.repaired[chosen]
        scale = scale * np.where(repaired, traits.effect, 1.0)[:, None]
        effect = np.where(repaired, 1.0, traits.effect)
        return Lives(keys, today.state[chosen], scale, effect, traits.cost, stays)

    def _walk(self, paths: Lives, policy: Policy, log: Floats) -> tuple[Floats, int]:
        table = np.empty((len(paths.key), len(OUTCOMES) + len(self.actions)))
        scratch = np.empty((2, len(self.conditions())))
        return table, walk(paths, self.setting, self.opened_rules(policy), table, log, scratch)

    def outcomes(self, paths: Lives, policy: Policy) -> Mapping[str, Floats]:
        names = (*OUTCOMES, *(f"count_{name}" for name in self.actions))
        table, _ = self._walk(paths, policy, np.empty((0, LOG_COLUMNS)))
        return dict(zip(names, table.T, strict=True))

    def timeline(self, paths: Lives, policy: Policy) -> Timeline:
        log = whole_log(lambda log: self._walk(paths, policy, log)[1])
        ends = np.full(len(paths.key), self.years)
        return timeline_from(log, self.years, ends, self.costs.failure_per_year, list(self.actions))

    def describe(self, policy: Policy) -> str:
        return words.describe(self, policy)

    def instructions(self, policy: Policy) -> list[str]:
        return words.instructions(self, policy)

    def look_for(self, policy: Policy) -> str:
        steps = words.steps(self, policy)
        calls = "; ".join(f"{ratings} calls for '{name}'" for name, ratings in steps)
        return f"the condition rating ({calls})" if steps else super().look_for(policy)

    def assumptions(self) -> list[str]:
        return words.assumptions(self)
