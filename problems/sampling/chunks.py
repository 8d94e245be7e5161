"""Chunks of lives, and the tasks that run on them in any thread or on any worker."""

import threading
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from durafront.simulator.arrays import Floats
from durafront.simulator.contract.metrics import Metric
from durafront.simulator.contract.model import AnyModel
from durafront.simulator.statistics.estimates import Tally, tally


@dataclass(frozen=True)
class Chunk:
    """Lives whose draws depend on the seed, the stream and the index, never on the worker."""

    model: AnyModel
    sample_key: str
    seed: int
    stream: int
    index: int
    lives: int
    memory_bytes: int

    @property
    def place(self) -> tuple[int, int, int]:
        """Among the chunks of its study."""
        return self.stream, self.index, self.lives

    def draw(self) -> Any:
        seed = np.random.SeedSequence(self.seed, spawn_key=(self.stream, self.index))
        return self.model.draw(seed, self.lives)


class PathCache:
    """For each of the latest `room` studies, its drawn paths, up to its memory cap.

    Chunks come round in a cycle, so evicting the oldest would miss every time. Where the cap is
    reached, only other streams give way. A stream keeps what it has, and the rest is drawn again.
    """

    def __init__(self) -> None:
        # A worker has room for as many studies as it has threads.
        self.room = 1
        self._lock = threading.Lock()
        self._held: dict[str, dict[tuple[int, int, int], Any]] = {}

    @property
    def nbytes(self) -> int:
        return sum(paths.nbytes for held in self._held.values() for paths in held.values())

    def clear(self) -> None:
        with self._lock:
            self._held = {}

    def release(self, sample_key: str) -> None:
        with self._lock:
            self._held.pop(sample_key, None)

    def paths(self, chunk: Chunk) -> Any:
        if not chunk.memory_bytes:
            return chunk.draw()
        with self._lock:
            held = self._held[chunk.sample_key] = self._held.pop(chunk.sample_key, {})
            for oldest in list(self._held)[: -self.room]:
                del self._held[oldest]
            if chunk.place in held:
                return held[chunk.place]
        paths = chunk.draw()
        if not self.offer(chunk, paths):
            with self._lock:
                for place in [place for place in held if place[0] != chunk.stream]:
                    del held[place]
            self.offer(chunk, paths)
        return paths

    def offer(self, chunk: Chunk, paths: Any) -> bool:
        """Keep the paths if their study is held and has room. Whether they were kept."""
        # Paths that are drawn on demand may take a while to tell their size.
        size = paths.nbytes
        with self._lock:
            held = self._held.get(chunk.sample_key)
            if held is None or size + sum(it.nbytes for it in held.values()) > chunk.memory_bytes:
                return False
            held[chunk.place] = paths
            return True


CACHE = PathCache()


def timed_task(piece: tuple[Chunk, Any], task: Callable[..., Any], *rest: Any) -> tuple[Any, float]:
    """A task on a chunk and a share of the policies, and the seconds that it took."""
    started = time.perf_counter()
    return task(*piece, *rest), time.perf_counter() - started


def totals_task(chunk: Chunk, packed: Any, outputs: Sequence[str]) -> Floats:
    return chunk.model.totals(CACHE.paths(chunk), packed, outputs)


def tally_task(chunk: Chunk, policies: Sequence[Any], metrics: Sequence[Metric]) -> list[Tally]:
    paths, model = CACHE.paths(chunk), chunk.model
    group_size = model.group_size(chunk.lives)
    return [tally(lives, metrics, group_size) for lives in model.simulate_each(paths, policies)]


def difference_task(chunk: Chunk, policy: Any, baseline: Any, metrics: Sequence[Metric]) -> Tally:
    paths, model = CACHE.paths(chunk), chunk.model
    ours, theirs = model.simulate(paths, policy), model.simulate(paths, baseline)
    names = {name for metric in metrics for name in metric.outputs}
    differences = {name: np.subtract(ours[name], theirs[name], dtype=float) for name in names}
    return tally(differences, metrics, model.group_size(chunk.lives))
