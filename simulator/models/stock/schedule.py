"""Which structure gets which work in which year.

Today's work follows from today's ratings. Nobody knows which structures will drop later, and one
simulated life would name some at random. So later years come from a typical life, in which every
stay is the median one. It first sets aside what simulated lives spend, on average, on the
jobs that it does not foresee.
"""

from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from durafront.simulator.arrays import Floats, Integers
from durafront.simulator.contract.programme import Job, Schedule, Unfunded
from durafront.simulator.kernels.events import whole_log
from durafront.simulator.models.chain.engine.walk import NO_ACTION

from .engine.packing import Engine
from .engine.walk import LOG_COLUMNS, NEVER, Lives, Rules, Setting
from .keys.policy import Policy


class Planner:
    def __init__(self, model: Engine, policy: Policy, years: int) -> None:
        self.model, self.years, rules = model, years, model.rules(policy)
        self.rules = rules._replace(last_tick=min(rules.last_tick, years * rules.ticks - 1))
        self.names, self.actions = model.structures.texts("unit"), list(model.actions)
        self.ratings = [model.ratings().get(ci, str(ci)) for ci in model.conditions()]
        self._log_room = model.structures.count + 100

    def _log(self, life: Lives, rules: Rules, setting: Setting | None = None) -> Floats:
        def walk(log: Floats) -> int:
            return self.model.walk(life, rules, log=log, setting=setting).jobs

        log = whole_log(walk, self._log_room, len(LOG_COLUMNS))
        self._log_room = max(self._log_room, 2 * len(log))
        return log

    def _typical_log(self, allowance: Floats) -> Floats:
        rules, setting = self.rules, self.model.setting
        if len(rules.income):
            kept = np.pad(allowance, (0, len(rules.income) - self.years))
            kept = kept.cumsum() if setting.carry_over else kept
            rules = rules._replace(reserve=rules.reserve + kept)
        certain = np.empty((1, 0), np.float32)
        life = Lives(np.zeros(1, np.uint64), np.ones((1, len(setting.ci) - 1)), *[certain] * 3)
        return self._log(life, rules, setting._replace(is_typical=True, reads_truly=True))

    def _due_today(self) -> Integers:
        """The structures, in the order of the queue."""
        setting, rules = self.model.setting, self.rules
        is_due = (rules.action[setting.start] != NO_ACTION) & (setting.held_until < 0)
        due = np.flatnonzero(is_due & rules.inspects)
        return due[np.argsort(rules.place[setting.start[due], due])] if len(rules.income) else due

    def _simulated(
        self, chunks: Iterable[Lives], is_named: NDArray[np.bool_]
    ) -> tuple[Floats, Integers, int]:
        """The mean spending by year on jobs that are not named; a sorted code for each life's first
        job of each kind on the structures that have a named one; and the number of lives."""
        allowance, firsts, lives = np.zeros(self.years), [], 0
        has_named = np.asarray(is_named.any(axis=1))
        for chunk in chunks:
            for life in range(len(chunk.key)):
                log = self._log(Lives(*(part[life : life + 1] for part in chunk)), self.rules)  # type: ignore[arg-type]
                year, structure, state, action = log[:, :4].astype(np.int64).T
                named, unforeseen = has_named[structure], ~is_named[structure, state]
                allowance += np.bincount(year, log[:, 5] * unforeseen, self.years)
                kinds = (structure * len(self.actions) + action)[named]
                kinds, first = np.unique(kinds, return_index=True)
                firsts.append((kinds * self.years + year[named][first]).astype(np.int64))
                lives += 1
        allowance[0] = 0
        return allowance / lives, np.sort(np.concatenate(firsts)), lives

    def schedule(self, chunks: Iterable[Lives]) -> Schedule:
        setting, due = self.model.setting, self._due_today()
        # By structure, and the state in which it is found.
        is_named = np.zeros((len(self.names), len(setting.ci)), dtype=bool)
        structure, state = self._typical_log(np.zeros(self.years))[:, 1:3].astype(np.int64).T
        is_named[due, setting.start[due]] = is_named[structure, state] = True
        allowance, firsts, lives = self._simulated(chunks, is_named)
        log = self._typical_log(allowance)
        year, structure, _, action = log[:, :4].astype(np.int64).T
        kinds = (structure * len(self.actions) + action) * self.years
        chances = (firsts.searchsorted(kinds + year, "right") - firsts.searchsorted(kinds)) / lives
        jobs = []
        for (time, *codes, area, cost), chance in zip(log.tolist(), chances.tolist(), strict=True):
            place, state, work = map(int, codes)
            status = "forecast" if time else "firm"
            if time == setting.held_until[place]:
                status = "committed"
            what = (self.names[place], int(time), self.actions[work], cost, status)
            share = area / float(setting.area[place])
            sure = chance if status == "forecast" else 1.0
            jobs.append(Job(*what, self.ratings[state], area, share, sure))
        unfunded = self._unfunded(due, log)
        return Schedule(jobs, unfunded, allowance.tolist(), self._next_inspection(log))

    def _unfunded(self, due: Integers, log: Floats) -> list[Unfunded]:
        model, setting, rules = self.model, self.model.setting, self.rules
        now, later = log[log[:, 0] == 0], log[log[:, 0] > 0][::-1]
        done = np.bincount(now[:, 1].astype(int), now[:, 4], len(self.names))
        following = dict(later[:, 1::-1].astype(int).tolist())
        most = rules.income.sum() if setting.carry_over else rules.income.max(initial=0)
        has_others = bool((setting.held_until[now[:, 1].astype(int)] < 0).any())
        found: list[Unfunded] = []
        is_saving = False
        for place in due[done[due] < setting.area[due]].tolist():
            state, area = setting.start[place], float(setting.area[place] - done[place])
            action, smallest = rules.action[state], setting.smallest_stage
            each, fixed = setting.cost[setting.group[place], action], setting.fixed_cost[action]
            is_in_reach = fixed + each * (smallest if area >= 2 * smallest else area) <= most
            if model.earliest_work:
                reason = f"No work may start before year {model.earliest_work:g}"
            elif done[place]:
                reason = "This year's money pays only for a stage of it"
            elif not is_in_reach:
                span = "all the years' budgets" if setting.carry_over else "one year's budget"
                reason = f"Even the least that can be done costs more than {span}"
            elif setting.carry_over and not is_saving:
                reason = "It is next in line, and the money that is left is saved for it"
            elif has_others or is_saving:
                reason = "The money goes to jobs of higher priority"
            else:
                reason = "Commitments leave too little of this year's money"
            is_saving |= setting.carry_over and is_in_reach
            what = (self.names[place], self.actions[action], float(fixed + each * area))
            found.append(Unfunded(*what, self.ratings[state], area, reason, following.get(place)))
        return found

    def _next_inspection(self, log: Floats) -> float | None:
        """Of whichever structure is first."""
        setting, rules, now = self.model.setting, self.rules, log[log[:, 0] == 0]
        if not rules.inspects:
            return None
        if not rules.first_is_free:
            return float(rules.first_visit[setting.start].min() / rules.ticks)
        done = np.bincount(now[:, 1].astype(int), now[:, 4], len(self.names))
        left = [
            *np.unique(setting.start[done < setting.area]),
            *setting.restores_to[now[:, 3].astype(int)],
        ]
        wait = rules.wait[left].min()
        return float(wait / rules.ticks) if wait < NEVER else None
