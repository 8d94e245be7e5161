"""Racing: a policy meets a few lives first, and all of them only while it might reach the front."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

from durafront.problems.sampling.sample import Sample, Stream
from durafront.problems.study.space import Candidate
from durafront.results.fronts import dominated, stretched
from durafront.results.runs.journal import Entry
from durafront.simulator.arrays import Floats

from .archive import Archive
from .problem import PolicyProblem

# Each heat has a quarter of the lives of the next, and at least this many.
_FEWEST_LIVES, _GROWTH = 200, 4
# A policy is granted the best luck of this many like it, which about one in twenty-one exceeds.
_WITNESSES = 20
# Rare failures may not have shown in any witness, so a probability gets these standard errors too.
_ERRORS_OF_A_SHARE = 2.0
# The latest finishers are most like the next policies, and a long search must not slow down.
_MOST_REMEMBERED = 2000


class Race:
    """How far a heat can mislead is learnt from the finishers, which have met all the lives. That
    suits any metric, and allows for the luck that policies share by meeting the same lives."""

    def __init__(self, problem: PolicyProblem, archive: Archive, wanted: bool) -> None:
        self.problem, self.archive, self.goals = problem, archive, problem.goals
        sample = problem.sample
        self.heats: list[Sample] = []
        lives = sample.lives // _GROWTH
        while wanted and not sample.is_exact and lives >= _FEWEST_LIVES:
            self.heats.insert(0, Sample(sample.study, lives, Stream.SEARCH, sample.runner))
            lives //= _GROWTH
        for heat, following in pairwise([*self.heats, sample]):
            following.go_on_from(heat)
        # As [finisher, heat, metric], with the values on all lives as a last heat.
        self._finishers = np.empty((0, len(self.heats) + 1, len(self.goals.metrics)))
        self._is_share = np.array([item.statistic == "probability" for item in self.goals.metrics])

    @property
    def lives_simulated(self) -> int:
        return sum(sample.lives_simulated for sample in (*self.heats, self.problem.sample))

    def run(self, candidates: Sequence[Candidate]) -> Entry:
        """The values of a beaten policy are estimates from its last heat."""
        values = np.empty((len(candidates), *self._finishers.shape[1:]))
        running = np.arange(len(candidates))
        for stage, sample in enumerate([*self.heats, self.problem.sample]):
            if not len(running):
                break
            found = self.problem.measure([candidates[row] for row in running.tolist()], sample)
            values[running, stage] = found
            if stage < len(self.heats) and len(self._finishers) >= _WITNESSES:
                values[running, -1], beaten = self._judged(found, stage)
                running = running[~beaten]
        return Entry(
            [list(candidate.codes) for candidate in candidates],
            values[:, -1].tolist(),
            beaten=np.setdiff1d(np.arange(len(candidates)), running).tolist(),
            heats=values[running, :-1].tolist() if self.heats else [],
            exact=self.problem.sample.is_exact,
        )

    def learn(self, entry: Entry) -> None:
        if entry.heats and len(entry.heats[0]) == len(self.heats):
            final = np.delete(np.array(entry.values), entry.beaten, axis=0)
            rows = np.concatenate([np.array(entry.heats), final[:, None]], axis=1)
            self._finishers = np.concatenate([self._finishers, rows])[-_MOST_REMEMBERED:]

    def _judged(self, found: Floats, stage: int) -> tuple[Floats, NDArray[np.bool_]]:
        """Each policy's likely values on all lives, and whether it is beaten even at its best."""
        goals, front = self.goals, self.archive.objectives(self.archive.front)
        if not len(front):
            # The search then steers by small differences in how far the limits are broken.
            return found, np.zeros(len(found), dtype=bool)
        seen = self._finishers[:, stage]
        tree = KDTree(stretched(goals.objectives(seen), front))
        witnesses = tree.query(stretched(goals.objectives(found), front), _WITNESSES)[1]
        errors = np.sort((self._finishers[:, -1] - seen)[witnesses], axis=1)
        lives = self.heats[stage].lives
        share = np.clip(found, 1 / lives, 1 - 1 / lives)
        slack = _ERRORS_OF_A_SHARE * np.sqrt(share * (1 - share) / lives)
        least, most = errors[:, 0], errors[:, -1]
        low = found + np.where(self._is_share, np.minimum(least, -slack), least)
        high = found + np.where(self._is_share, np.maximum(most, slack), most)
        best = np.minimum(goals.objectives(low), goals.objectives(high))
        breaks = (np.minimum(goals.excesses(low), goals.excesses(high)) > 0).any(axis=1)
        likely = found + errors[:, _WITNESSES // 2]
        return likely, breaks | dominated(best, front)
