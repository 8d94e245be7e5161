"""The stepping engine: the equations of `keys/physics.py`, followed step by step in plain NumPy.

Each life has its own clock. It moves one step of model time, or less if an inspection, the end
of a service life or the horizon comes first. What happens goes into a log, which `outputs.py`
turns into costs and condition.
"""

import numpy as np
from numpy.typing import NDArray

from durafront.simulator.arrays import Floats, Integers
from durafront.simulator.kernels.events import (
    ACTION,
    CONDITION,
    INSPECTION,
    LOG_COLUMNS,
    YEARLY_COST,
)
from durafront.simulator.keys.schedule import MOMENT
from durafront.simulator.models.three_phase.keys.catalogue import PROCESSES, ShapeChange
from durafront.simulator.models.three_phase.keys.physics import FAILED, NEW, State, ends
from durafront.simulator.models.three_phase.keys.structure import Structure
from durafront.simulator.models.three_phase.layout import (
    CYCLE,
    LOOK_AHEAD,
    MISS,
    NONE,
    Paths,
    Record,
)
from durafront.simulator.models.three_phase.lives.crossings import origins


def _phases_of(ci: Integers) -> Integers:
    return np.minimum((NEW - ci) // 3, 2)


class SteppedLives:
    """Many lives under one policy. Methods take the indices of the lives that they concern."""

    def __init__(self, structure: Structure, setting: Record, rule: Record, paths: Paths) -> None:
        self.structure, self.setting, self.rule, count = structure, setting, rule, paths.lives
        self.random, self.starts = np.random.default_rng(paths.seed), paths.starts
        self.phases, self.origins = structure.phases.in_order(), origins(structure)
        changes = [
            [action.shape_changes.get(name, ShapeChange()) for name in PROCESSES]
            for action in structure.actions.values()
        ]
        self.action_m1 = np.array([[change.m1 for change in row] for row in changes])
        self.action_m2 = np.array([[change.m2 for change in row] for row in changes])
        self.entries: list[Floats] = []

        self.year, self.rho, self.theta, self.threshold = np.zeros((4, count))
        self.due, self.visited = np.full(count, rule["first_visit"]), np.zeros(count, bool)
        self.ci, self.stage = np.zeros((2, count), np.int64)
        self.known_phase = self.starts["known_phase"].copy()
        self.steel = self.starts["steel"].copy()
        self.pace, self.cost_factor = self.starts["pace"].copy(), self.starts["cost_factor"]
        self.expires = np.tile(paths.expires, (count, 1))
        self.next_expiry, self.cycle_start = np.full(count, np.inf), np.zeros(count)
        self.k, self.m1, self.m2 = np.ones((count, 3)), np.ones((count, 6)), np.zeros((count, 6))

    def run(self, hands_on: bool) -> Floats:
        """The log of all lives, ordered by life and then as it happened. To hand on, it runs past
        the horizon to the end of each life's cycle."""
        everyone, horizon = np.arange(len(self.year)), self.setting["years"]
        self.begin(everyone)
        self.follow(everyone, horizon)
        if hands_on:
            sound = everyone[self.ci != FAILED]
            self.follow(sound, horizon + LOOK_AHEAD)
            unrepaired = sound[self.cycle_start[sound] <= horizon + MOMENT]
            self.open_cycle(unrepaired, self.setting["owed_at"][self.ci[unrepaired]])
        log = np.concatenate(self.entries)
        return log[np.argsort(log[:, 0], kind="stable")]

    def begin(self, who: Integers) -> None:
        if self.structure.starts_from_belief:
            for name in ("rho", "theta", "threshold"):
                getattr(self, name)[:] = self.starts[name]
            for phase in range(3):
                within = who[self.starts["phase"] == phase]
                self.ci[within] = self.condition(within, phase)
            self.record(who, CONDITION, self.ci)
        else:
            self.enter(who, self.structure.stated_start)
        self.combine_work_in_service(who)
        self.carry_out(who, int(self.rule["at_construction"]))
        self.open_cycle(who, self.setting["owed_at"][self.ci])

    def follow(self, who: Integers, end: float) -> None:
        horizon = self.setting["years"]
        while len(who):
            self.combine_work_in_service(who[self.next_expiry[who] <= self.year[who] + MOMENT])
            self.visit(who[self.due[who] <= self.year[who] + MOMENT])
            who = who[(self.year[who] < end - MOMENT) & (self.cycle_start[who] <= horizon + MOMENT)]
            self.advance(who, end)
            if self.setting["ends_at_failure"] or end > horizon:
                who = who[self.ci[who] != FAILED]

    def record(
        self,
        who: Integers,
        kind: int,
        code: Integers | int = 0,
        amount: Floats | float = 0.0,
        year: Floats | None = None,
    ) -> None:
        entries = np.empty((len(who), LOG_COLUMNS))
        entries[:, 0], entries[:, 1] = who, self.year[who] if year is None else year
        entries[:, 2], entries[:, 3], entries[:, 4] = kind, code, amount
        self.entries.append(entries)

    # Deterioration

    def enter(self, who: Integers, state: State) -> None:
        """Put lives in a state, with a new threshold."""
        phase = self.phases[state.phase - 1]
        low, high = ends(phase.threshold)
        self.rho[who] = self.random.uniform(*ends(state.rho), len(who))
        self.theta[who] = state.theta_in(phase)
        self.threshold[who] = self.random.uniform(np.maximum(low, self.rho[who]), high)
        self.ci[who] = self.condition(who, state.phase - 1)
        self.record(who, CONDITION, self.ci[who])

    def condition(self, who: Integers, phase: int) -> Integers:
        share = self.rho[who] / self.threshold[who]
        return NEW - 3 * phase - np.searchsorted(self.phases[phase].levels, share, "right")

    def advance(self, who: Integers, end: float) -> None:
        room = np.minimum(np.minimum(self.due[who], self.next_expiry[who]), end)
        room -= self.year[who]
        failed, phases = self.ci[who] == FAILED, _phases_of(self.ci[who])
        self.year[who[failed]] += room[failed]
        for phase in range(3):
            within = (phases == phase) & ~failed
            if within.any():
                self.step(who[within], phase, room[within])

    def step(self, who: Integers, index: int, room: Floats) -> None:
        phase = self.phases[index]
        speed = self.k[who, index] * self.pace[who, index]
        units_a_year = speed * self.structure.deterioration_speed / phase.years_per_unit
        years = np.minimum(self.structure.step / units_a_year, room)
        tau = years * units_a_year
        self.steel[who] += self.setting["steel_per_year"] * speed * years * (index > 0)

        theta_sign = -1 if phase.theta_falls else 1
        rho, theta = (self.rho, 1, 2 * index), (self.theta, theta_sign, 2 * index + 1)
        (causes, cause_sign, cause), (effects, effect_sign, effect) = (
            (rho, theta) if index == 0 else (theta, rho)
        )
        x, y = causes[who], effects[who]
        bell = np.exp(-((x - self.m2[who, cause] - phase.cause.centre) ** 2) / phase.cause.width)
        shape = self.m1[who, cause] * (phase.cause.slope * y + phase.cause.intercept) * bell
        new_x = np.maximum(x + cause_sign * self.random.gamma(shape * tau, phase.cause.scale), 0)
        level = phase.effect.slope * (x + new_x) / 2 + phase.effect.intercept
        decay = np.exp(-phase.effect.decay * (y - self.m2[who, effect]))
        shape = self.m1[who, effect] * level * decay
        new_y = np.maximum(y + effect_sign * self.random.gamma(shape * tau, phase.effect.scale), 0)
        causes[who], effects[who] = new_x, new_y

        # A level is taken as crossed in the middle of its step, and the next phase starts there.
        middle = self.year[who] + years / 2
        self.year[who] += years
        ci = self.condition(who, index)
        fell = ci != self.ci[who]
        if fell.any():
            self.ci[who] = ci
            price = self.setting["failure_cost"] * (ci[fell] == FAILED)
            self.record(who[fell], CONDITION, ci[fell], price, middle[fell])
            ended = ci == NEW - 3 * (index + 1)
            self.year[who[ended]] = middle[ended]
            if index < 2 and ended.any():
                self.enter(who[ended], State(phase=index + 2))

    # Visits and work

    def visit(self, who: Integers) -> None:
        if not len(who):
            return
        setting, rule = self.setting, self.rule
        luck = self.random.random((len(who), 1))
        read = (rule["chance_up_to"][self.ci[who]] <= luck).sum(axis=1)
        is_new = (self.due[who] == 0) & setting["starts_new"]
        is_free = ~self.visited[who] & rule["first_is_free"]
        read = np.where(is_new | is_free, rule["shown"][self.ci[who]], read)
        prices = rule["price"][self.known_phase[who]]
        paid = prices[np.arange(len(who)), _phases_of(read)]
        counted = rule["inspects"] & ~is_free
        self.record(who[counted], INSPECTION, read[counted], paid[counted])

        stage = self.stage[who]
        action = self.choose(who, read, self.wait(read, is_new))
        repairs = (action != NONE) & (setting["origin"][action] != NONE)
        spared = repairs & is_new
        action[spared], repairs[spared] = NONE, False
        action[repairs & (self.steel[who] >= 1)] = setting["new_bars"]
        target = rule["target"][stage, read]
        extra = setting["cost"][action] - setting["cost"][rule["action"][stage, target]]
        extra = (
            extra * self.cost_factor[who] + paid - prices[np.arange(len(who)), _phases_of(target)]
        )
        missed = repairs & (read < target)
        self.record(who[missed], MISS, target[missed], np.maximum(extra[missed], 0))

        # A repair chosen on a false reading may be too light for the true damage.
        works = repairs & (_phases_of(self.ci[who]) <= setting["last_phase"][action])
        for chosen in np.unique(action):
            self.carry_out(who[action == chosen], int(chosen))
            if (restored := who[works & (action == chosen)]).size:
                self.enter(restored, self.origins[setting["origin"][chosen]])
                self.steel[restored] *= chosen != setting["new_bars"]
        self.carry_out(who[repairs], int(rule["after_repair"]))
        self.open_cycle(who[works], setting["owed_after"][action[works]])
        left = np.where(repairs, setting["left_at"][action], read)
        self.stage[who] = np.where(spared, stage, rule["next_stage"][stage, read])
        self.known_phase[who], self.visited[who] = _phases_of(left), True
        self.due[who] += self.wait(left, repairs | is_new)

    def wait(self, left: Integers, repaired: NDArray[np.bool_]) -> Floats:
        after_repair = self.rule["wait_after_repair"]
        waits: Floats = self.rule["wait"][left]
        return np.where(repaired & (after_repair > 0), float(after_repair), waits)

    def choose(self, who: Integers, read: Integers, wait: Floats) -> Integers:
        """The action for each reading. Nothing hidden enters here."""
        rule, stage, year = self.rule, self.stage[who], self.year[who]
        action, horizon = rule["action"][stage, read].astype(np.int64), self.setting["years"]
        safe = wait <= (rule["lead"][read] / self.k[who]).sum(axis=1)
        needed = np.minimum(year + wait, np.where(year <= horizon + MOMENT, horizon, np.inf))
        expires = self.expires[who, action]
        lasts = (expires > year) & (expires >= needed - MOMENT)
        needless = safe | (lasts & (self.setting["origin"][action] == NONE))
        return np.where((stage == rule["last_stage"]) & needless, NONE, action)

    def carry_out(self, who: Integers, action: int) -> None:
        if action == NONE or not len(who):
            return
        setting = self.setting
        self.record(who, ACTION, action, setting["cost"][action] * self.cost_factor[who])
        if setting["origin"][action] != NONE:
            self.expires[np.ix_(who, setting["survives_repair"][: setting["actions"]] == 0)] = 0
        self.expires[who, action] = self.year[who] + setting["service_life"][action]
        self.pace[who] = self.starts["pace"][who] / self.starts["effect"][who, None]
        self.combine_work_in_service(who)

    def combine_work_in_service(self, who: Integers) -> None:
        """Each action counts once, however often it was done."""
        if not len(who):
            return
        active = self.expires[who] > self.year[who, None] + MOMENT
        k, yearly_cost = (self.setting[name][: active.shape[1]] for name in ("k", "yearly_cost"))
        self.k[who] = np.where(active[:, :, None], k, 1).prod(axis=1)
        self.m1[who] = np.where(active[:, :, None], self.action_m1, 1).prod(axis=1)
        self.m2[who] = np.where(active[:, :, None], self.action_m2, 0).sum(axis=1)
        self.next_expiry[who] = np.where(active, self.expires[who], np.inf).min(axis=1)
        self.record(who, YEARLY_COST, amount=active @ yearly_cost * self.cost_factor[who])

    def open_cycle(self, who: Integers, owed: Floats) -> None:
        owed = owed + self.setting["owed_for_steel"] * np.minimum(self.steel[who], 1)
        owed = np.minimum(owed, self.setting["owed_at"][FAILED])
        self.record(who, CYCLE, amount=owed * self.cost_factor[who])
        self.cycle_start[who] = self.year[who]
