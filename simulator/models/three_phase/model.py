"""The three-phase model behind the contract that the rest of Durafront knows."""

from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property, partial

import numpy as np

from durafront.simulator.arrays import Floats
from durafront.simulator.contract.metrics import Metric
from durafront.simulator.contract.outputs import Outputs
from durafront.simulator.contract.timeline import Curves, Maps, Timeline
from durafront.simulator.kernels.events import LOG_COLUMNS, timeline_from, whole_log
from durafront.simulator.keys.record import Belief, Measure, misreading

from . import words
from .engine.outputs import Ledger, Outcomes, Recipe, own_metrics, recipes
from .engine.packing import Rulebook
from .engine.stepping import SteppedLives
from .engine.vector.sums import Batch, batch_of, outcome_names, sums
from .engine.walk import replay
from .exhibits import exhibits
from .keys.measures import MEASURES, begins_at, readings_between
from .keys.physics import CLOCKS, FAILED, NEW
from .keys.policy import Policy
from .keys.structure import Structure
from .layout import BOOKS, TABLES, Paths, Record, Records, group_size
from .lives.particles import PhaseParticles
from .lives.paths import draw_paths, expires_at_start, no_paths
from .space import Space

# A measured value this many errors from the nearest likely state contradicts the model.
_CONTRADICTION = 4
# Few enough that a second try with ten times as many still takes under a second.
_PARTICLES = 10_000


class ThreePhaseModel(Structure):
    @cached_property
    def book(self) -> Rulebook:
        return Rulebook(self)

    @cached_property
    def policy_space(self) -> Space:
        return Space(self.book)

    @cached_property
    def _recipes(self) -> dict[str, Recipe]:
        return recipes(self)

    def action_names(self) -> Sequence[str]:
        return list(self.actions)

    def own_metrics(self) -> Sequence[Metric]:
        return own_metrics(self)

    def uncertain_parameters(self) -> Sequence[str]:
        return CLOCKS

    def measures(self) -> Sequence[Measure]:
        return list(MEASURES.values())

    def opening_actions(self, ci: int) -> Sequence[str]:
        book = self.book
        suited = [name for name in self.actions if book.name(book.taken[name][ci]) == name]
        return [name for name in suited if not (self.starts_new and self.actions[name].is_repair)]

    @cached_property
    def belief(self) -> Belief[PhaseParticles] | None:
        if not self.starts_from_belief:
            return None
        # A past rating counts as seen in every phase, with the error of the first plan.
        ratings = misreading(NEW + 1, next(iter(self.plans.values())).error_sd)[::-1, ::-1]
        belief = self.believe(partial(PhaseParticles, self), ratings, _PARTICLES)
        if belief and self.initial_age is None:
            for name, value in self.initial_measured.items():
                error = self.measurement_sd.get(name, MEASURES[name].error_sd)
                followed = belief.particles.phase[0] in MEASURES[name].phases
                gap = np.abs(belief.particles.measured(name) - value).min()
                is_ahead = belief.particles.phase[0] < MEASURES[name].phases[0]
                if gap > _CONTRADICTION * error and (followed or is_ahead):
                    belief.warnings.append(
                        f"The model finds {name} {value:g} very unlikely beside the rest of this "
                        "finding, and starts from the nearest state that it knows. Check the "
                        "reading and its unit."
                    )
        return belief

    # Simulation

    def group_size(self, lives: int) -> int:
        return group_size(lives) if self.engine_name == "replay" else 1

    def draw(self, seed: np.random.SeedSequence, lives: int) -> Paths:
        return draw_paths(self, self.belief, seed, lives)

    def rules(self, policies: Sequence[Policy]) -> Records:
        rules = self.book.pack(policies)
        if self._opening.action is not None:
            self.book.open_with(rules, self._opening.action)
        return rules

    def outcomes(self, paths: Paths, policy: Policy) -> Mapping[str, Floats]:
        return next(self.outcomes_each(paths, [policy]))

    def outcomes_each(
        self, paths: Paths, policies: Sequence[Policy]
    ) -> Iterator[Mapping[str, Floats]]:
        return (self._outcomes(paths, rule, hands_on=True) for rule in self.rules(policies))

    def pack(self, policies: Sequence[Policy]) -> Batch:
        expires = expires_at_start(self, self.belief)
        return batch_of(self.book.setting, self.rules(policies), expires)

    def sums(self, paths: Paths, packed: Batch, names: Sequence[str]) -> Floats:
        found, hands_on = np.empty((len(packed.rules), len(names))), "handover_cost" in names
        known, setting = outcome_names(self.action_names()), self.book.setting
        quick = packed.suited & (self.engine_name == "replay" and set(names) <= set(known))
        if quick.any():
            columns = [known.index(name) for name in names]
            found[quick] = sums(setting, packed, paths, hands_on)[:, columns]
        for row in np.flatnonzero(~quick):
            lives = Outputs(self, self._outcomes(paths, packed.rules[row], hands_on))
            found[row] = [lives[name].sum() for name in names]
        return found

    def compile_search(self) -> None:
        if self.engine_name == "replay":
            packed = self.pack([*self.policies.values()] or [Policy()])
            self.sums(no_paths(self), packed, ["mean_ci"])

    def timeline(self, paths: Paths, policy: Policy) -> Timeline:
        ledger = self.ledger(paths, self.rules([policy])[0], hands_on=False)
        timeline = timeline_from(
            ledger.log, self.years, ledger.end, self.costs.failure_per_year, self.action_names()
        )
        timeline.spending["inspection"][:, 0] += ledger.rule["setup_cost"]
        return timeline

    def ledger(self, paths: Paths, rule: Record, hands_on: bool) -> Ledger:
        """The log of either engine."""
        if self.engine_name == "replay":
            log = whole_log(lambda log: self._replay(paths, rule, hands_on, log)[2])
        else:
            log = SteppedLives(self, self.book.setting, rule, paths).run(hands_on)
        return Ledger(self.book.setting, rule, log, paths.starts)

    def _outcomes(self, paths: Paths, rule: Record, hands_on: bool) -> Outcomes:
        hands_on = hands_on and not self.ends_at_failure
        if self.engine_name == "replay":
            books, counts, _ = self._replay(paths, rule, hands_on, np.empty((0, LOG_COLUMNS)))
        else:
            books, counts = self.ledger(paths, rule, hands_on).books(hands_on)
        return Outcomes(self._recipes, books, counts)

    def _replay(
        self, paths: Paths, rule: Record, hands_on: bool, log: Floats
    ) -> tuple[Records, Floats, int]:
        books, counts = np.empty(paths.lives, BOOKS), np.empty((len(self.actions), paths.lives))
        draws = (paths.starts, paths.expires, paths.gaps, group_size(paths.lives))
        tables = np.zeros(1, TABLES)[0]
        entries = replay(self.book.setting, rule, *draws, hands_on, tables, books, counts, log)
        return books, counts, entries

    # Words and pictures

    def describe(self, policy: Policy) -> str:
        return words.describe(self.book, policy)

    def instructions(self, policy: Policy) -> list[str]:
        return words.instructions(self.book, policy)

    def look_for(self, policy: Policy) -> str:
        return words.look_for(self.book, policy)

    def condition_in_words(self, ci: int) -> str:
        return (
            f"failed, with {begins_at(self, ci)}"
            if ci == FAILED
            else readings_between(self, ci, ci)
        )

    def glossary(self) -> dict[str, str]:
        return {name: action.label for name, action in self.actions.items() if action.label}

    def assumptions(self) -> list[str]:
        return words.assumptions(self)

    def exhibits(self, paths: Paths, policy: Policy) -> list[Curves | Maps]:
        return [*exhibits(self, self.book.setting, self.rules([policy])[0], paths)]

    def warnings(self) -> list[str]:
        found = []
        if dropped := self.policy_space.dropped_at_construction():
            found.append(
                f"The structure is not new, so at_construction ({', '.join(dropped)}) is left out "
                "of the space and the policies. A policy can still apply a treatment after an "
                "inspection."
            )
        if self.start != self.stated_start:
            found.append("start is not used: the finding or record takes its place.")
        elif not self.starts_from_belief and self.initial_age:
            found.append("initial_age is not used with start. Give initial_measured in its place.")
        if self.engine_name != "replay":
            found.append(
                "This study runs on the stepping engine, which is hundreds of times slower than "
                "replay. For a search, lower search.lives, search.population and "
                "search.generations."
            )
        return found
