"""A seeded set of lives, on which any policy can be measured."""

import hashlib
import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from enum import IntEnum
from functools import reduce
from itertools import pairwise
from typing import Any

import numpy as np

from durafront.problems.study.study import Study
from durafront.simulator.arrays import Floats
from durafront.simulator.contract.metrics import Metric
from durafront.simulator.contract.outputs import Outputs
from durafront.simulator.statistics.estimates import Estimate, estimate

from .chunks import Chunk, difference_task, tally_task, timed_task, totals_task

# Calls task(piece, *arguments) for every piece, such as a chunk, and returns the results in order.
# One that works in parallel also has `threads`, and `task_seconds` for the overhead of a task.
# One that `is_local` shares this process's drawn lives, so brief work need not go through it.
Runner = Callable[[Callable[..., Any], Sequence[Any], tuple[Any, ...]], list[Any]]

# Quantiles and ratios need outputs life by life. This many lives are gathered at a time.
_GATHERED_LIVES = 2_000_000


class Stream(IntEnum):
    """Independent lives for each use, so that no figure is measured on the lives that chose it."""

    SEARCH = 0
    REPORT = 1
    CHECK = 2
    # Not lives: the choices of the genetic algorithm.
    BREEDING = 3
    # Chooses the policies that stand in for finalists that broke a limit.
    RESERVES = 4


def run_in_turn(
    task: Callable[..., Any], pieces: Sequence[Any], arguments: tuple[Any, ...]
) -> list[Any]:
    return [task(piece, *arguments) for piece in pieces]


def follow_from_means(metrics: Sequence[Metric]) -> bool:
    return all(metric.is_mean or metric.statistic == "ratio" for metric in metrics)


class Sample:
    """Every policy meets the same lives, so the differences between them carry little noise."""

    is_exact = False

    def __init__(
        self,
        study: Study,
        lives: int | None = None,
        stream: Stream = Stream.REPORT,
        runner: Runner = run_in_turn,
    ) -> None:
        search, model = study.settings.search, study.model
        self.study, self.runner = study, runner
        self.lives = lives = lives or search.reported_lives
        identity = f"{model.model_dump_json()} {study.settings.model_dump_json()}"
        self.key = key = hashlib.sha256(f"{type(model)} {identity}".encode()).hexdigest()
        # A guess, until some lives have been timed. It decides only how the work is shared out.
        self._seconds_a_life, self._is_timed = 1e-7, False
        self.lives_simulated = 0
        # A smaller sample that has this one's first chunks.
        self._start: Sample | None = None
        # The latest sums that were found: of which outputs, and by the identity of each policy.
        self._latest: tuple[Sequence[str], dict[int, tuple[Any, Floats]]] = ([], {})
        # A variance needs two lives in every chunk.
        count = min(math.ceil(lives / model.chunk_lives()), lives // 2)
        sizes = [lives // count + (index < lives % count) for index in range(count)]
        # The reserves' lives serve once, and must not push the reported ones out of the cache.
        memory = 0 if stream == Stream.RESERVES else search.memory_mb * 2**20
        self.chunks = [
            Chunk(model, key, search.seed, int(stream), index, size, memory)
            for index, size in enumerate(sizes)
        ]

    def go_on_from(self, smaller: "Sample") -> None:
        """Where it has this one's first chunks, `values` builds on what it has just measured."""
        pairs = zip(smaller.chunks, self.chunks, strict=False)
        if all(theirs.place == ours.place for theirs, ours in pairs):
            self._start = smaller

    def estimates(
        self, policies: Sequence[Any], metrics: Sequence[Metric] | None = None
    ) -> list[dict[str, Estimate]]:
        """For each policy, the given metrics (or all) with their errors."""
        metrics = metrics or list(self.study.metrics.values())
        at_once = max(1, _GATHERED_LIVES // self.lives)
        found = []
        for start in range(0, len(policies), at_once):
            some = policies[start : start + at_once]
            for share in self._shared(tally_task, self.chunks, some, list, metrics):
                for tallies in zip(*share, strict=True):
                    found.append({metric.name: estimate(metric, tallies) for metric in metrics})
        return found

    def values(self, policies: Sequence[Any], metrics: Sequence[Metric]) -> Floats:
        """The metrics as [policy, metric], without errors: all that a search needs."""
        if not follow_from_means(metrics):
            rows = self.estimates(policies, metrics)
            return np.array([[row[metric.name].mean for metric in metrics] for row in rows])
        outputs = list(dict.fromkeys(name for metric in metrics for name in metric.outputs))
        means, columns = self._means(policies, outputs), []
        for metric in metrics:
            column, *divisor = (means[:, outputs.index(name)] for name in metric.outputs)
            if divisor:
                zeros = np.zeros_like(column)
                column = np.divide(column, divisor[0], out=zeros, where=divisor[0] != 0)
            columns.append(column)
        # A model's last digit may depend on which policies it took at once, and would break ties.
        values = np.column_stack(columns)
        return np.reshape([float(f"{value:.10g}") for value in values.flat], values.shape)

    def _means(self, policies: Sequence[Any], outputs: Sequence[str]) -> Floats:
        chunks, begun = self.chunks, []
        if self._start:
            summed, rows = self._start._latest
            if summed == outputs and all(id(policy) in rows for policy in policies):
                chunks = chunks[len(self._start.chunks) :]
                begun = [np.array([rows[id(policy)][1] for policy in policies])]
        shares = self._shared(totals_task, chunks, policies, self.study.model.pack, outputs)
        # Added one by one: NumPy's order of addition depends on the shape of a share.
        sums: Floats = reduce(np.add, [*begun, *map(np.concatenate, zip(*shares, strict=True))])
        self._latest = outputs, {id(pair[0]): pair for pair in zip(policies, sums, strict=True)}
        return sums / self.lives

    def _shared(
        self,
        task: Callable[..., Any],
        chunks: Sequence[Chunk],
        policies: Sequence[Any],
        prepare: Callable[[Sequence[Any]], Any],
        *arguments: Any,
    ) -> list[list[Any]]:
        """The task's results as [share of the policies, chunk]. The policies are split only where
        the chunks leave threads idle, and the work outweighs the cost of more tasks."""
        width, work = len(chunks), len(policies) * sum(chunk.lives for chunk in chunks)
        self.lives_simulated += work
        overhead = getattr(self.runner, "task_seconds", math.inf)
        # n tasks take about seconds / n + n × overhead, which is least here.
        worthwhile = int(math.sqrt(work * self._seconds_a_life / overhead))
        tasks = max(1, min(worthwhile, getattr(self.runner, "threads", 1)))
        if width < 2 * tasks and math.lcm(width, tasks) <= worthwhile:
            tasks = math.lcm(width, tasks)
        count = max(1, min(tasks // width, len(policies)))
        edges = pairwise(len(policies) * n // count for n in range(count + 1))
        shares = [prepare(policies[start:end]) for start, end in edges]
        pieces = [(chunk, share) for share in shares for chunk in chunks]
        is_brief = self._is_timed and worthwhile < 2 and getattr(self.runner, "is_local", False)
        runner = run_in_turn if is_brief else self.runner
        results, seconds = zip(*runner(timed_task, pieces, (task, *arguments)), strict=True)
        self._seconds_a_life, self._is_timed = sum(seconds) / max(work, 1), True
        return [list(results[n * width : (n + 1) * width]) for n in range(count)]

    def difference(self, policy: Any, baseline: Any) -> dict[str, Estimate]:
        """`policy` less `baseline`, life by life, for every metric that is a mean."""
        metrics = [
            replace(metric, statistic="mean")
            for metric in self.study.metrics.values()
            if metric.is_mean
        ]
        tallies = self.runner(difference_task, self.chunks, (policy, baseline, metrics))
        return {metric.name: estimate(metric, tallies) for metric in metrics}


class ExactSample(Sample):
    """For a model that `has_exact_means`: its `values` are those of infinitely many lives."""

    is_exact = True

    def _means(self, policies: Sequence[Any], outputs: Sequence[str]) -> Floats:
        model = self.study.model
        means = Outputs(model, model.exact_means(policies, outputs))
        return np.column_stack([means[name] for name in outputs])
