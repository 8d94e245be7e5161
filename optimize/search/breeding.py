"""New policies for NSGA-II to try: never one that the search has simulated already."""

from collections.abc import Callable
from typing import Any

import numpy as np
from pymoo.core.infill import InfillCriterion
from pymoo.core.population import Population
from pymoo.core.sampling import Sampling

from durafront.problems.study.space import Candidate, Codes
from durafront.results.fronts import Indices, stretched
from durafront.simulator.arrays import Floats

from . import operators
from .archive import Archive

# After this many rounds of ever bolder proposals, the space counts as used up.
ROUNDS = 12
# A cross is new already, and a mutation on top of it more often spoils it than helps.
_MUTATED_CROSSES = 0.3
# Even a gene that seems to make no difference is mutated this often, beside one that does.
_LEAST_INFLUENCE = 0.1


def _population(
    archive: Archive, count: int, propose: Callable[[int], Codes], rounds: int
) -> Population:
    fresh: dict[str, Candidate] = {}
    for attempt in range(rounds):
        archive.collect_new(propose(attempt).tolist(), fresh, count)
        if len(fresh) == count:
            break
    # pymoo's individuals are slow to make, so one carries them all until they have been simulated.
    brood = Population.empty(1)
    brood[0].set("candidates", list(fresh.values()))
    return brood


class SeededSampling(Sampling):  # type: ignore[misc]
    """The first generation: the study's named policies, then random ones."""

    def __init__(self, archive: Archive, seeds: list[Candidate]) -> None:
        super().__init__()
        self.archive, self.seeds = archive, seeds

    def do(self, problem: Any, count: int, *, random_state: Any, **_: Any) -> Population:
        space = self.archive.space
        seeds = np.array([seed.codes for seed in self.seeds], np.int64).reshape(-1, problem.n_var)

        def propose(attempt: int) -> Codes:
            return np.concatenate([seeds, operators.random_codes(space, 2 * count, random_state)])

        return _population(self.archive, max(count, len(seeds)), propose, ROUNDS)

    __call__ = do


class FrontMating(InfillCriterion):  # type: ignore[misc]
    """Offspring of four equal kinds: a tournament's winner crossed with a neighbour; a small change
    to a member of the archive's front; the same to a member of one of its niches; and a member of
    a niche crossed with one of the front. Every niche gets the same attention."""

    def __init__(self, archive: Archive, rounds: int = ROUNDS) -> None:
        super().__init__()
        self.archive, self.rounds = archive, rounds

    def do(
        self, problem: Any, population: Population, count: int, *, random_state: Any, **_: Any
    ) -> Population:
        archive, space, random = self.archive, self.archive.space, random_state
        members = population.get("number")
        violation = archive.goals.violation(archive.values[members])
        # pymoo ranks only the feasible; the violation alone orders the others.
        rank, crowding = (
            np.nan_to_num(population.get(name).astype(float), nan=0) * (violation == 0)
            for name in ("rank", "crowding")
        )
        near = operators.neighbours(archive.objectives(members))
        niches = list(archive.niches.values()) or [archive.front]
        influence = np.maximum(archive.influence(), _LEAST_INFLUENCE)

        pools = [self._pool(fronts) for fronts in (niches, [archive.front]) if len(archive.front)]

        def propose(attempt: int) -> Codes:
            if attempt == ROUNDS - 1:
                return operators.random_codes(space, 2 * count, random)
            winners = operators.tournament(violation, rank, crowding, 2 * count, random)
            mates = near[winners, random.integers(near.shape[1], size=len(winners))]
            parents, others = members[winners], members[mates]
            if pools:
                of_niches, of_front = (random.choice(pool, count, p=odds) for pool, odds in pools)
                parents[::2] = others[::2] = of_niches
                parents[1::4] = others[1::4] = of_front[: len(parents[1::4])]
                others[::4] = of_front[::-1][: len(others[::4])]
            codes = operators.crossover(archive.codes[parents], archive.codes[others], random)
            weights = (archive.active[parents] | archive.active[others]) * influence
            mutated = operators.mutate(space, codes, weights, 0.5 + attempt / 2, random)
            spared = (parents != others) & (random.random(len(codes)) > _MUTATED_CROSSES)
            return np.where(spared[:, None], codes, mutated)

        return _population(archive, count, propose, self.rounds)

    def _pool(self, fronts: list[Indices]) -> tuple[Indices, Floats]:
        """The members of some fronts, and the chance that each is drawn."""
        archive, members = self.archive, np.concatenate(fronts)
        points = stretched(archive.objectives(members), archive.objectives(archive.front))
        return members, operators.even_chances(fronts, points)
