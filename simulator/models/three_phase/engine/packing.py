"""Policies as tables of numbers, the form in which both engines follow them."""

import math
from collections.abc import Sequence
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from durafront.simulator.models.three_phase.keys.physics import FAILED, NEW, State, phase_of
from durafront.simulator.models.three_phase.keys.policy import REPAIR, Policy
from durafront.simulator.models.three_phase.keys.structure import Structure
from durafront.simulator.models.three_phase.layout import NONE, RULE, SETTING, Record, Records
from durafront.simulator.models.three_phase.lives.crossings import origins
from durafront.simulator.policies.by_condition import NOTHING, wait_at

from . import handover
from .forecast import Forecast

CONDITIONS = range(NEW + 1)
# In place of a plan's index, for a policy that does not inspect.
_NO_PLAN = -1


class Decisions(NamedTuple):
    """What a policy does on each reading, whatever its waits."""

    action: list[list[int]]
    next_stage: list[list[int]]
    readings: tuple[int, ...]
    left_at: tuple[int, ...]
    repairs: bool


class Rulebook:
    """Turns the policies of one study into records."""

    def __init__(self, structure: Structure) -> None:
        self.structure = structure
        self.names = list(structure.actions)
        self.plan_names = list(structure.plans)
        self.setting = _setting(structure)
        self._left_at: list[int] = self.setting["left_at"].tolist()
        self._repairs = {n for n, item in enumerate(structure.actions.values()) if item.is_repair}
        self._plans = _plans(structure)
        chances = np.diff(self._plans["chance_up_to"], prepend=0).sum(axis=1)
        self._readings = [tuple(np.flatnonzero(row).tolist()) for row in chances]
        self.forecast = Forecast(structure)
        self.taken = {
            name: [self._taken(name, ci) for ci in CONDITIONS]
            for name in (NOTHING, REPAIR, *self.names)
        }
        # A search meets the same decisions with many different waits.
        self._decisions = lru_cache(maxsize=16384)(self._decide)

    def _taken(self, name: str, ci: int) -> int:
        """The fallback rule. A repair that does not apply in the phase found gives way to that
        phase's standard repair. A treatment that does not apply, or meets a failure, is left out.
        """
        if name == NOTHING:
            return NONE
        action = self.structure.actions.get(name)
        applies = action is not None and phase_of(ci) + 1 in action.phases
        if action is not None and not action.is_repair:
            return self.names.index(name) if applies and ci != FAILED else NONE
        return self.names.index(name if applies else self.structure.standard_repairs[phase_of(ci)])

    def name(self, action: int) -> str:
        return NOTHING if action == NONE else self.names[action]

    def is_repair(self, action: int) -> bool:
        return action in self._repairs

    def plan_index(self, policy: Policy) -> int:
        if policy.interval is None:
            return _NO_PLAN
        return self.plan_names.index(policy.plan) if policy.plan else 0

    @cached_property
    def first_treatments(self) -> list[str]:
        """What `at_construction` can be: nothing for an existing structure, unless `start` gives
        its phase."""
        structure = self.structure
        return [
            name
            for name, action in structure.actions.items()
            if not (action.is_repair or structure.starts_from_belief)
            and structure.stated_start.phase in action.phases
        ]

    def at_construction(self, policy: Policy) -> str | None:
        return policy.at_construction if policy.at_construction in self.first_treatments else None

    def decisions(self, policy: Policy) -> Decisions:
        acts_at_any_ci = policy.forecast_ci is not None or policy.repair_every is not None
        return self._decisions(
            tuple((step.ci, step.action) for step in policy.sequence) if policy.sequence else (),
            NEW if acts_at_any_ci else policy.trigger,
            policy.action or REPAIR,
            tuple(policy.actions.items()) if policy.actions else (),
            policy.forecast_ci,
            self.plan_index(policy),
            policy.interval_after_repair is not None,
        )

    def _decide(
        self,
        steps: tuple[tuple[int, str], ...],
        trigger: int | None,
        triggered: str,
        table: tuple[tuple[str, str], ...],
        forecast_ci: int | None,
        plan: int,
        waits_after_repair: bool,
    ) -> Decisions:
        standing = [NONE] * len(CONDITIONS)
        for key, name in table:
            standing[int(key)] = self.taken[name][int(key)]
        if trigger is not None:
            standing[: trigger + 1] = self.taken[triggered][: trigger + 1]
        actions = [standing]
        stages = [[len(steps)] * len(CONDITIONS)]
        for stage, (at, name) in reversed(list(enumerate(steps))):
            # A step that is due but left out hands the same reading on to the next step.
            own = self.taken[name]
            due = [
                (own[ci], stage + 1) if own[ci] != NONE else (actions[0][ci], stages[0][ci])
                for ci in range(at + 1)
            ] + [(NONE, stage)] * (NEW - at)
            actions.insert(0, [action for action, _ in due])
            stages.insert(0, [following for _, following in due])

        readings, repairs = self._readings[plan], self._repairs
        left = {ci for row in actions for ci in readings if row[ci] not in repairs}
        if forecast_ci is not None:
            left.update(ci for ci in readings if ci > forecast_ci)
        done = {row[ci] for row in actions for ci in readings} & repairs
        if done and self.structure.steel_loss:
            done.add(int(self.setting["new_bars"]))
        if not waits_after_repair:
            left.update(self._left_at[action] for action in done)
            left.update([NEW] * self._starts_new)
        return Decisions(actions, stages, readings, tuple(sorted(left, reverse=True)), bool(done))

    @cached_property
    def _starts_new(self) -> bool:
        return self.structure.starts_new

    @cached_property
    def _believed_start(self) -> int | None:
        structure, start = self.structure, self.structure.stated_start
        if structure.starts_from_belief:
            return structure.initial_ci
        return start.expected_ci(structure.phases.in_order()[start.phase - 1])

    def first_visit(self, policy: Policy) -> float:
        if policy.interval is None:
            return max(policy.repair_every or math.inf, self.structure.earliest_work)
        if self._starts_new:
            return self.structure.first_visit(policy.interval_after_repair or policy.wait(NEW) or 0)
        # A structure whose state is unknown, or calls for work, is inspected at once.
        wait, ci = None, self._believed_start
        if ci is not None:
            read = int(self._plans["shown"][self.plan_index(policy), ci])
            decisions = self.decisions(policy)
            if read in decisions.left_at and decisions.action[0][read] == NONE:
                wait = wait_at(policy.interval, read)
        return self.structure.first_visit(wait or 0.0)

    def pack(self, policies: Sequence[Policy]) -> Records:
        rules: Records = self._plans[[self.plan_index(policy) for policy in policies]]
        decided = [self.decisions(policy) for policy in policies]
        stages = max(len(item.action) for item in decided)
        for name in ("action", "next_stage"):
            tables = (getattr(item, name) for item in decided)
            rules[name][:, :stages] = [rows + rows[-1:] * (stages - len(rows)) for rows in tables]
        rules["last_stage"] = [len(item.action) - 1 for item in decided]
        rules["wait"] = [
            _waits(policy, item.left_at) for policy, item in zip(policies, decided, strict=True)
        ]
        rules["wait_after_repair"] = [policy.interval_after_repair or 0.0 for policy in policies]
        rules["first_visit"] = [self.first_visit(policy) for policy in policies]
        index: dict[str | None, int] = {name: number for number, name in enumerate(self.names)}
        rules["at_construction"] = [index.get(self.at_construction(it), NONE) for it in policies]
        rules["after_repair"] = [index.get(policy.after_repair, NONE) for policy in policies]
        rules["target"][:, :stages] = self._targets(rules, stages)
        for rule, policy in zip(rules, policies, strict=True):
            if policy.forecast_ci is not None and policy.forecast_chance is not None:
                rule["lead"] = self.forecast.leads(policy.forecast_ci, policy.forecast_chance)
                rule["forecasts"], targets = True, rule["target"][rule["last_stage"]]
                np.minimum(targets, policy.forecast_ci + 1, out=targets)
        return rules

    def open_with(self, rules: Records, action: str) -> None:
        """Put a stage before all others, which takes the action in year 0 whatever is read."""
        for name in ("action", "next_stage", "target"):
            rules[name] = np.roll(rules[name], 1, axis=1)
        rules["next_stage"] += 1
        rules["last_stage"] += 1
        rules["action"][:, 0], rules["next_stage"][:, 0] = self.names.index(action), 1
        rules["target"][:, 0], rules["first_visit"] = CONDITIONS, 0.0

    def _targets(self, rules: Records, stages: int) -> Records:
        """For each reading, the top of the unbroken run of readings that call for a repair. A
        calendar aims at no CI, and so misses none."""
        aims = (rules["action"][:, :stages, :, None] == list(self._repairs)).any(axis=3)
        aims &= rules["inspects"][:, None, None]
        targets = np.tile(CONDITIONS, (len(rules), stages, 1))
        for ci in reversed(range(NEW)):
            targets[..., ci] = np.where(aims[..., ci] & aims[..., ci + 1], targets[..., ci + 1], ci)
        return targets


def _waits(policy: Policy, left_at: Sequence[int]) -> list[float]:
    """By CI. Where the structure is never left, a policy may give none, and the shortest stands."""
    if not isinstance(policy.interval, dict):
        return [policy.repair_every or policy.interval or math.inf] * len(CONDITIONS)
    used = {ci: wait_at(policy.interval, ci) or 1.0 for ci in left_at}
    shortest = min(used.values(), default=policy.interval_after_repair or 1.0)
    return [used.get(ci, shortest) for ci in CONDITIONS]


def _plans(structure: Structure) -> Records:
    """The part of a rule that each plan fixes, and last that of a policy with no inspections."""
    rules, indicators = np.zeros(len(structure.plans) + 1, RULE), structure.indicators
    rules["shown"], rules["chance_up_to"] = CONDITIONS, np.eye(len(CONDITIONS)).cumsum(axis=1)
    for rule, plan in zip(rules, structure.plans.values(), strict=False):
        chances, rule["shown"] = plan.readings(indicators), plan.shown(indicators)
        up_to = np.minimum(chances.cumsum(axis=1), 1.0)
        # Rounding must not leave a sliver of chance to a reading that cannot occur.
        rule["chance_up_to"] = np.where(up_to >= up_to[:, NEW:], 1.0, up_to)
        rule["errs"] = (chances[CONDITIONS, rule["shown"]] < 1).any()
        rule["price"] = plan.costs(indicators) + structure.costs.inspection
        rule["setup_cost"] = sum(indicators[name].setup_cost for name in plan.indicators)
        rule["inspects"], rule["first_is_free"] = True, structure.first_visit_is_free
    return rules


def _setting(structure: Structure) -> Record:
    setting: Record = np.zeros(1, SETTING)[0]
    setting["years"], setting["force"] = structure.years, structure.force
    setting["ends_at_failure"] = structure.ends_at_failure
    setting["starts_new"] = structure.starts_new
    setting["failure_cost"] = structure.costs.failure
    setting["failure_per_year"] = structure.costs.failure_per_year
    setting["owed_at"] = [handover.owed_at(structure, ci) for ci in CONDITIONS]
    setting["steel_per_year"] = structure.steel_per_year
    setting["owed_for_steel"] = handover.owed_for_steel(structure)
    setting["new_bars"] = list(structure.actions).index(structure.standard_repairs[2])
    setting["actions"], setting["origin"] = len(structure.actions), NONE
    states, phases = origins(structure), structure.phases.in_order()
    for number, action in enumerate(structure.actions.values()):
        fields = {
            "cost": action.whole_cost,
            "yearly_cost": action.yearly_cost,
            "k": action.k,
            "service_life": action.service_life or np.inf,
            "survives_repair": action.survives_repair,
        }
        if action.is_repair:
            after = action.after if isinstance(action.after, State) else State()
            fields |= {
                "origin": states.index(after),
                "origin_phase": after.phase - 1,
                "left_at": after.expected_ci(phases[after.phase - 1]),
                "last_phase": max(action.phases) - 1,
                "owed_after": handover.owed_in(structure, after),
            }
        setting["surviving"] |= action.survives_repair << number
        is_inert = action.is_repair and action.k == [1, 1, 1] and not action.yearly_cost
        setting["lasting"] |= (not is_inert) << number
        for name, value in fields.items():
            setting[name][number] = value
    return setting
