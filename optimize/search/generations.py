"""pymoo's NSGA-II, driven one generation at a time."""

import math
import time
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.core.individual import Individual
from pymoo.core.population import Population
from pymoo.core.termination import NoTermination

from durafront.problems.sampling.sample import Sample, Stream
from durafront.problems.study.space import Candidate
from durafront.results.fronts import hypervolume, stretched, unit_box
from durafront.results.runs.journal import Entry
from durafront.results.runs.run import Generation

from .archive import Archive
from .breeding import ROUNDS, FrontMating, SeededSampling
from .closing import Closing
from .problem import PolicyProblem
from .racing import Race

# A smaller share of the hypervolume than this, gained over `stall_generations`, is a stall.
STALL = 1e-5
# A generation looks at this many combinations of a space's list for each policy that it lacks.
_LISTED_A_POLICY = 20


class OutOfTimeError(Exception):
    """The time limit has passed, and the search has more to do."""


class Search:
    """Each generation draws from its own stream, so telling a new search the entries of an old one
    restores it exactly, with nothing pickled.

    A space that fits in the generations is tried in full. It is bred like any other, so that the
    front is a fair one whenever it stops, and a list of the space fills what breeding leaves."""

    def __init__(self, sample: Sample) -> None:
        self.settings = sample.study.settings.search
        self.problem = PolicyProblem(sample)
        self.space, self.goals = self.problem.space, self.problem.goals
        self.archive = Archive(self.space, self.goals)
        self.history: list[Generation] = []
        self.enumerates = (
            self.space.combinations <= self.settings.population * self.settings.generations
        )
        # How far down the list of all combinations the search has come.
        self._listed = 0
        self.ending = ""
        self.race = Race(self.problem, self.archive, self.settings.racing and not self.enumerates)
        self._closing: Iterator[list[Candidate]] | None = None
        model = self.space.model
        self.seeds = [
            self.space.candidate(self.space.nearest(model.canonical(policy)))
            for policy in model.policies.values()
        ]
        self._algorithm = NSGA2(
            pop_size=self.settings.population,
            sampling=SeededSampling(self.archive, self.seeds),
            mating=FrontMating(self.archive, 1 if self.enumerates else ROUNDS),
            eliminate_duplicates=False,
            output=None,
        )
        self._algorithm.setup(self.problem, termination=NoTermination())

    @property
    def generations(self) -> int:
        """How many there will be, unless the search is stopped. For a list, about how many."""
        if self.enumerates:
            left = self.space.combinations - max(self._listed, len(self.archive))
            return len(self.history) + math.ceil(left / self.settings.population)
        return self.settings.generations

    @property
    def stalled(self) -> bool:
        window = self.settings.stall_generations
        if self.enumerates or window is None or len(self.history) <= window:
            return False
        before, now = self.history[-1 - window].hypervolume, self.history[-1].hypervolume
        return now > 0 and now - before <= STALL * now

    def _why_ended(self) -> str:
        if self.enumerates:
            done = max(self._listed, len(self.archive)) >= self.space.combinations
            return "enumeration" if done else ""
        if len(self.history) >= self.settings.generations:
            return "generations"
        return "stall" if self.stalled else ""

    def step(self, deadline: float = math.inf, begun: bool = True) -> Entry | None:
        """Simulate one more generation. None at the end, whose reason is then in `ending`.

        `deadline` is on the clock of `time.monotonic`, and holds once the work has `begun`.
        """
        self.ending = self.ending or self._why_ended()
        if self.ending and not self._closing_budget:
            return None
        if begun and time.monotonic() > deadline:
            raise OutOfTimeError
        candidates = [] if self.ending else self._bred(deadline if begun else math.inf)
        if not candidates:
            self.ending = self.ending or ("enumeration" if self.enumerates else "no new policies")
            if not (candidates := self._closing_round()):
                return None
        entry = replace(self.race.run(candidates), listed=self._listed, closing=bool(self.ending))
        self._tell(candidates, entry)
        return entry

    def _bred(self, deadline: float) -> list[Candidate]:
        self._reseed(0)
        bred = self._algorithm.ask()[0].get("candidates")
        fresh = {candidate.key: candidate for candidate in bred}
        if self.enumerates:
            self._fill_from_list(fresh, deadline)
        return list(fresh.values())

    @property
    def _closing_budget(self) -> int:
        """How many more policies the closing search may try."""
        if self.ending not in ("generations", "stall"):
            return 0
        bred = self.history[-1].evaluations
        return max(int(self.settings.local_search * bred) - (len(self.archive) - bred), 0)

    def _closing_round(self) -> list[Candidate]:
        if not self._closing_budget:
            return []
        self._closing = self._closing or Closing(self.archive).rounds()
        return next(self._closing, [])[: self._closing_budget]

    def _fill_from_list(self, fresh: dict[str, Candidate], deadline: float) -> None:
        wanted, space = self.settings.population, self.space
        while True:
            end = min(self._listed + _LISTED_A_POLICY * wanted, space.combinations)
            rows = map(space.listed, range(self._listed, end))
            self._listed += self.archive.collect_new(rows, fresh, wanted)
            if fresh or self._listed == space.combinations:
                return
            if time.monotonic() > deadline:
                raise OutOfTimeError

    def restore(self, entry: Entry) -> bool:
        """Whether the entry is part of this search. The closing rounds of a shorter one are not."""
        candidates = [self.space.candidate(codes) for codes in entry.codes]
        if entry.closing:
            self.ending = self._why_ended()
            if not self.ending or self.enumerates:
                return False
            # It must be walked through the same rounds, to propose the same ones after them.
            if [item.key for item in self._closing_round()] != [item.key for item in candidates]:
                self._closing = None
        self._tell(candidates, entry)
        self._listed = entry.listed
        return True

    def _reseed(self, use: int) -> None:
        key = (int(Stream.BREEDING), len(self.history), use)
        seed = np.random.SeedSequence(self.settings.seed, spawn_key=key)
        self._algorithm.random_state = np.random.default_rng(seed)

    def _tell(self, candidates: list[Candidate], entry: Entry) -> None:
        archive, values = self.archive, np.array(entry.values)
        numbers = archive.add(candidates, values, entry.beaten)
        self.race.learn(entry)
        if entry.closing:
            return
        objectives = self.goals.objectives(values)
        if not self.history:
            self._first = objectives
        self._reseed(1)
        columns = (
            stretched(objectives, self._first),
            self.goals.excesses(values),
            self.goals.violation(values)[:, None],
            numbers,
        )
        # `Population.set` would work out each violation for itself before it took ours.
        rows = zip(*columns, strict=True)
        offspring = Population([Individual(F=f, G=g, CV=cv, number=n) for f, g, cv, n in rows])
        self._algorithm.tell(offspring)
        volume = hypervolume(archive.objectives(archive.front), unit_box(self._first))
        self.history.append(
            Generation(len(self.history) + 1, len(archive), len(archive.front), volume)
        )
