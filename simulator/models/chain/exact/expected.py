"""Expected values without sampling, by carrying the chance of each state from visit to visit.

This is also the plain statement of the rules that `engine/walk.py` follows. Chances are held as
[has failed before, has been repaired, scenario, state], by the year of the next visit.
"""

import math
from collections import defaultdict
from collections.abc import Iterator
from functools import cache

import numpy as np

from durafront.simulator.arrays import Floats
from durafront.simulator.keys.schedule import MOMENT
from durafront.simulator.models.chain.engine.walk import NO_ACTION, Rules, Setting

from .transitions import Passage, Scenarios, passage


class Solution:
    def __init__(self, setting: Setting, rules: Rules, scenarios: Scenarios) -> None:
        self.setting, self.rules, self.scenarios = setting, rules, scenarios
        self.rates = np.array([scenarios.rates, scenarios.rates / scenarios.effect[:, None]])
        self._passage = cache(lambda span: passage(self.rates, span, setting.force))
        self.values: dict[str, float] = defaultdict(float)
        # The stretches between visits: start, end, and the chances at the start.
        self.stretches: list[tuple[float, float, Floats]] = []
        start = np.zeros((2, 2, *scenarios.start.shape))
        start[0, 0] = scenarios.start * scenarios.weight[:, None]
        self._due: dict[float, Floats] = {}
        self._wait(0.0, rules.first_visit, start)
        is_first = True
        while self._due:
            year = min(self._due)
            self._visit(year, self._due.pop(year), is_first)
            is_first = False

    def over(self, span: float) -> Passage:
        return self._passage(round(max(span, 0.0), 9))

    def _decisions(
        self, chances: Floats, is_first: bool
    ) -> Iterator[tuple[int, float, Floats, Floats]]:
        """For each reading: the action, the next wait, and the chances before and after it."""
        setting, rules, states = self.setting, self.rules, np.arange(chances.shape[-1])
        is_true = (is_first and rules.first_is_free) or not rules.inspects
        readings, actions = np.eye(len(states)) if is_true else setting.readings, rules.action
        if is_first and rules.first_action != NO_ACTION:
            actions = np.full_like(actions, rules.first_action)
        for read, action in enumerate(actions):
            before = chances * readings[:, read]
            after, left = before, read
            if action != NO_ACTION:
                left = setting.restores_to[action]
                works = (left <= states) & (states <= setting.lowest[action])
                after = before * ~works
                after[:, 1, :, left] += (before * works).sum(axis=(1, 3))
            yield action, rules.wait[left], before, after

    def _visit(self, year: float, chances: Floats, is_first: bool) -> None:
        setting, values = self.setting, self.values
        discount = math.exp(-setting.force * year)
        if self.rules.inspects and not (is_first and self.rules.first_is_free):
            values["inspections"] += chances.sum()
            values["inspection_cost"] += setting.inspection_cost * discount * chances.sum()
        by_wait: dict[float, Floats] = {}
        for action, wait, before, after in self._decisions(chances, is_first):
            if action != NO_ACTION:
                values["repairs"] += before.sum()
                values["maintenance_cost"] += setting.cost[action] * discount * before.sum()
            by_wait[wait] = by_wait.get(wait, 0) + after
        for wait, after in by_wait.items():
            if after.any():
                self._wait(year, year + wait, after)

    def _wait(self, year: float, due: float, chances: Floats) -> None:
        setting, values = self.setting, self.values
        is_last = due > setting.years + MOMENT
        self.stretches.append((year, math.inf if is_last else due, chances))
        after, time, discounted = (
            _moved(chances, part) for part in self.over(min(due, setting.years) - year)
        )
        discounted *= math.exp(-setting.force * year)
        values["mean_ci"] += (time @ setting.ci).sum() / setting.years
        values["years_poor"] += (time @ (setting.ci <= setting.poor_ci)).sum()
        values["years_failed"] += time[..., -1].sum()
        values["lifetime"] += time[0, ..., :-1].sum()
        # Failures arrive at the rate of the last sound state, for as long as the chain is in it.
        values["failures"] += (time[..., -2] * self.rates[..., -2]).sum()
        values["failure_cost"] += (
            setting.failure_cost * (discounted[..., -2] * self.rates[..., -2]).sum()
            + setting.failure_per_year * discounted[..., -1].sum()
        )
        after[1, ..., -1] += after[0, ..., -1]
        after[0, ..., -1] = 0
        if is_last:
            self._hand_over(year, due, after)
        else:
            self._due[round(due, 9)] = self._due.get(round(due, 9), 0) + after

    def _hand_over(self, last_visit: float, due: float, chances: Floats) -> None:
        setting = self.setting
        self.values["final_ci"] += (chances @ setting.ci).sum()
        self.values["failure_probability"] += chances[1].sum()
        owed = (chances @ setting.used_up).sum()
        if due < math.inf:
            found = _moved(chances, self.over(due - setting.years).chances)
            coming = setting.inspection_cost * self.rules.inspects * found.sum()
            for action, _, before, after in self._decisions(found, is_first=False):
                if action != NO_ACTION:
                    coming += setting.cost[action] * before.sum()
                    coming += ((after - before) @ setting.used_up).sum()
            owed += coming * max(setting.years - last_visit, 0) / (due - last_visit)
        self.values["handover_cost"] += owed * math.exp(-setting.force * setting.years)

    def expected_values(self) -> dict[str, float]:
        values = dict.fromkeys(
            ("inspection_cost", "maintenance_cost", "inspections", "repairs"), 0.0
        )
        values |= {name: float(value) for name, value in self.values.items()}
        total = values["inspection_cost"] + values["maintenance_cost"] + values["failure_cost"]
        whole_life = total + values["handover_cost"]
        derived = {"total_cost": total, "whole_life_cost": whole_life, "actions": values["repairs"]}
        return values | derived

    def expected_ci(self, years: Floats) -> Floats:
        """The expected condition index in each of `years`, after any work of that moment."""
        found = np.zeros(len(years))
        for start, end, chances in self.stretches:
            reached = start
            for place in np.flatnonzero((years >= start - MOMENT) & (years < end - MOMENT)):
                chances = _moved(chances, self.over(years[place] - reached).chances)
                found[place] += (chances @ self.setting.ci).sum()
                reached = years[place]
        return found


def _moved(chances: Floats, matrices: Floats) -> Floats:
    return np.asarray((chances[..., None, :] @ matrices)[..., 0, :])
