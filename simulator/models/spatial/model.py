"""Li's (2004) model of a surface that corrodes unevenly and is repaired in patches."""

from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from durafront.simulator.arrays import Floats
from durafront.simulator.contract.initiation import Initiation
from durafront.simulator.contract.metrics import Metric
from durafront.simulator.contract.outputs import Outputs
from durafront.simulator.contract.roles.words import FilledIn
from durafront.simulator.contract.timeline import Curves, Maps, Timeline
from durafront.simulator.kernels.parts import random_keys
from durafront.simulator.keys.record import Belief, Measure
from durafront.simulator.keys.schema import expand

from . import drawn, words
from .engine import replay, stepping
from .engine.outputs import metrics_of, outcomes_of, setting_for
from .engine.packing import Batch, Orders, batches_of, orders_for
from .engine.timeline import timeline_of, yearly_areas
from .exhibits import exhibits_of
from .keys.inputs import average
from .keys.policy import Policy
from .keys.structure import Structure
from .layout import TICKS_A_YEAR, WORK_NAMES, Account, Lifetimes, Words, tick_at
from .lives.particles import SurfaceParticles, measures_of, particle_count
from .lives.paths import Concrete, Paths, cell_count, lifetimes_of
from .lives.physics import FITTED
from .reliability import Points, initiation_of
from .space import Space

# Lives times cells in a chunk. Drawing one then takes about 200 MB at most.
_CHUNK_CELLS = 500_000
# Design covers beyond this many bytes of a chunk are drawn again each time.
_KEPT_BYTES = 100 * 2**20
_FEW_SURFACES = 30
# One standard deviation below the middle.
_FEW_AS_SOUND = 0.16
# A life meets this many policies while it is in the processor's cache.
_POLICIES_AT_ONCE = 32


def _keys(seed: np.random.SeedSequence, lives: int) -> Words:
    return random_keys(np.random.default_rng(seed), lives)


class SpatialModel(Structure[Paths]):
    @property
    def policy_space(self) -> Space:
        return Space(self)

    @property
    def engine_name(self) -> str:
        return "stepping" if self.engine == "stepping" else "replay"

    @property
    def inputs_scatter(self) -> bool:
        return self.concrete is not None and self.scatters

    def chunk_lives(self) -> int:
        return min(max(_CHUNK_CELLS // cell_count(self.surface), 4), 1000)

    def own_metrics(self) -> Sequence[Metric]:
        return metrics_of(self)

    def carried_on(self, policy: Policy) -> Policy:
        return policy.model_copy(update={"last_year": None, "most_repairs": None})

    def action_names(self) -> Sequence[str]:
        return [name for name in WORK_NAMES if self.coating or name != "coating"]

    def uncertain_parameters(self) -> Sequence[str]:
        return FITTED if self.chloride else ()

    def measures(self) -> Sequence[Measure]:
        return measures_of(self)

    def opening_actions(self, ci: int) -> Sequence[str]:
        """A surface at CI 9 has nothing to repair."""
        return [name for name in self.action_names() if ci < 9 or name == "coating"]

    def area_worked(self, action: str, lives: Mapping[str, Floats]) -> float | None:
        done = lives[f"count_{action}"] > 0
        share = lives["repaired_area"][done].mean() if action == "repair" and done.any() else 1.0
        return float(share * self.surface.elements * self.surface.element_m2)

    @cached_property
    def belief(self) -> Belief[SurfaceParticles] | None:
        def new(random: np.random.Generator, count: int) -> SurfaceParticles:
            return SurfaceParticles(self, random, count)

        belief = self.believe(new, np.eye(10), particle_count(self))
        today = self.initial_measured
        if belief and today and self.measurement_sd.keys().isdisjoint(today):
            belief.particles.settle(today)
        return belief

    def faster_from_today(self, factor: float) -> dict[str, Any]:
        """The past is shortened to match. Or else only tighter concrete would fit the findings, and
        a higher speed would lower the forecast."""
        keys = super().faster_from_today(factor)
        if self.initial_age:
            past = (item.model_dump(exclude_none=True) for item in self.record)
            keys["record"] = [item | {"age": item["age"] / factor} for item in past]
            keys["initial_age"] = self.initial_age / factor
        return keys

    def draw(self, seed: np.random.SeedSequence, lives: int) -> Paths:
        if self.belief is None:
            by_cover, at_rest = self._new(seed, lives, [None, *self._design_covers()])
        else:
            today, chosen = self.belief.particles, self.belief.pick(self.start_random(seed), lives)
            by_cover = {None: today.lifetimes(self, chosen, _keys(seed, lives))}
            at_rest = today.pool.at_rest[today.surface[chosen]]
        end, damaged = max(tick_at(self.years), 1), by_cover[None].start[:, self.damage_row]
        neglected = np.clip(end - damaged, 0, end).sum(axis=1) / TICKS_A_YEAR
        outputs = {
            "area_without_ingress": at_rest[:, 0],
            "area_without_corrosion": at_rest[:, 1],
            "neglected_damage": neglected / self.surface.elements,
        }
        return Paths(seed, lives, by_cover, outputs)

    def _new(
        self, seed: np.random.SeedSequence, lives: int, covers: Sequence[float | None]
    ) -> tuple[dict[float | None, Lifetimes], Floats]:
        """New surfaces for as many of these covers as may be kept, and their areas at rest."""
        traits, keys, found = self.traits(seed, lives), _keys(seed, lives), {}
        concrete = Concrete(self, seed, traits)
        for cover in covers:
            times = concrete.times(cover, traits.speed)
            found[cover] = lifetimes_of(self, times, traits, keys)
            if len(found) * found[cover].nbytes > _KEPT_BYTES:
                break
        return found, times.at_rest

    def initiation_ages(
        self, seed: np.random.SeedSequence, count: int, cover_mm: float | None = None
    ) -> Floats:
        """The age at which corrosion starts, or infinity, at one point each of `count` structures
        as built. No finding counts. `cover_mm` is another mean cover."""
        return Points(self, seed, count).ages(cover_mm)

    @cached_property
    def point_reliability(self) -> Initiation | None:
        return initiation_of(self) if self.starts_new else None

    def _design_covers(self) -> list[float]:
        searched = expand(self.space["cover_mm"]) if "cover_mm" in self.space else ()
        covers = [*(policy.cover_mm for policy in self.policies.values()), *searched]
        own = average(self.surface.cover_mm)
        return sorted({c for c in covers if isinstance(c, int | float) and c != own})

    def _orders(self, policy: Policy) -> Orders:
        # The kernel reads the rows that a policy names without checking that they exist.
        self.check_policy(policy)
        return orders_for(self, self.canonical(policy), self._opening.action)

    def _lifetimes(self, paths: Paths, cover: float | None) -> Lifetimes:
        if cover in paths.by_cover:
            return paths.by_cover[cover]
        return self._new(paths.seed, paths.lives, [cover])[0][cover]

    def _prepared(self, paths: Paths, policy: Policy) -> tuple[Orders, Lifetimes]:
        orders = self._orders(policy)
        return orders, self._lifetimes(paths, orders.cover_mm)

    def _with_lives(self, paths: Paths, packed: list[Batch]) -> Iterator[tuple[Batch, Lifetimes]]:
        """Cover by cover, since one that is not kept has to be drawn again each time."""
        for cover in {batch.orders[0].cover_mm for batch in packed}:
            lifetimes = self._lifetimes(paths, cover)
            yield from ((batch, lifetimes) for batch in packed if batch.orders[0].cover_mm == cover)

    def outcomes(self, paths: Paths, policy: Policy) -> Mapping[str, Floats]:
        return next(self.outcomes_each(paths, [policy]))

    def outcomes_each(
        self, paths: Paths, policies: Sequence[Policy]
    ) -> Iterator[Mapping[str, Floats]]:
        walk = stepping.walk_each if self.engine == "stepping" else replay.walk_each
        for start in range(0, len(policies), _POLICIES_AT_ONCE):
            found: dict[int, dict[str, Floats]] = {}
            packed = self.pack(policies[start : start + _POLICIES_AT_ONCE])
            for batch, lifetimes in self._with_lives(paths, packed):
                whole = outcomes_of(self, batch.orders, walk(lifetimes, batch, setting_for(self)))
                for row, place in enumerate(batch.places):
                    own = slice(row * paths.lives, (row + 1) * paths.lives)
                    found[place] = {name: values[own] for name, values in whole.items()}
            for place in range(len(found)):
                yield found[place] | {name: values.copy() for name, values in paths.outputs.items()}

    def pack(self, policies: Sequence[Policy]) -> list[Batch]:
        return batches_of([self._orders(policy) for policy in policies])

    def sums(self, paths: Paths, packed: list[Batch], names: Sequence[str]) -> Floats:
        sums = stepping.sums if self.engine == "stepping" else replay.sums
        found = np.empty((sum(len(batch.places) for batch in packed), len(names)))
        setting = setting_for(self, names)
        for batch, lifetimes in self._with_lives(paths, packed):
            total = sums(lifetimes, batch, setting)
            mean = Account(*(part / paths.lives for part in total))
            means, places = Outputs(self, outcomes_of(self, batch.orders, mean)), batch.places
            for column, name in enumerate(names):
                fixed = paths.outputs.get(name)
                found[places, column] = means[name] * paths.lives if fixed is None else fixed.sum()
        return found

    def timeline(self, paths: Paths, policy: Policy) -> Timeline:
        return timeline_of(self, *self._prepared(paths, policy))

    def yearly_areas(self, paths: Paths, policy: Policy) -> dict[str, Floats]:
        """The share of the area at each degree or worse as [life, year], before any work."""
        return yearly_areas(self, *self._prepared(paths, policy))

    def exhibits(self, paths: Paths, policy: Policy) -> list[Curves | Maps]:
        return exhibits_of(self, *self._prepared(paths, policy))

    def describe(self, policy: Policy) -> str:
        return words.describe(self.canonical(policy))

    def instructions(self, policy: Policy) -> list[str]:
        return words.instructions(self, self.canonical(policy))

    def look_for(self, policy: Policy) -> str:
        return words.look_for(self, self.canonical(policy))

    def glossary(self) -> dict[str, str]:
        return words.glossary(self)

    def assumptions(self) -> list[str]:
        found = [*drawn.assumptions(self), *words.assumptions(self)]
        if self.concrete and self.belief:
            found.append(
                f"The lives go on from {len(self.belief.particles.pool.thin):,} simulated surfaces "
                "that fit the findings, and standard errors leave out the luck of those. How fast "
                "damage spreads rests on the scatter within the surface, so survey it again. With "
                "the same findings, a worse drawing implies better concrete and a slower spread."
            )
        return found

    def filled_in(self) -> list[FilledIn]:
        return drawn.filled_in(self)

    def warnings(self) -> list[str]:
        found = [*drawn.warnings(self), *words.warnings(self)]
        if self.belief and (fitting := len(self.belief.particles.pool.thin)) < _FEW_SURFACES:
            mend = (
                "Check the cover and the chloride" if self.grid_is_chosen else "Use fewer elements"
            )
            found.append(
                f"Only {fitting} of the simulated surfaces fit the findings, so the figures are "
                f"less sure than their intervals say. {mend}, or widen [measurement_sd]."
            )
        if self.concrete and self.belief and self.belief.particles.share_as_sound < _FEW_AS_SOUND:
            found.append(
                "The surface is in far better condition than its drawing predicts: about "
                f"{max(self.belief.particles.share_as_sound, 0.01):.0%} of such surfaces stay as "
                "sound. The forecast puts that down to little salt or unusually tight "
                "concrete, so damage spreads slowly and costs may be far too low. Do not cut a "
                "budget on it. Record any past repair or coating, and fit cores."
            )
        return found
