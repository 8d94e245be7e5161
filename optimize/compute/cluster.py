"""Tasks on `dask.distributed`, which outlive their workers.

A task is pinned to its worker, and sent again from here if that worker is lost. Left to Dask, it
would never wake for a new worker, and one that kills its worker would go on to those of other runs.
"""

import asyncio
import logging
import pickle
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import wait
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from itertools import cycle, takewhile
from typing import Any

import cloudpickle  # type: ignore[import-untyped]
from distributed import Client, Future, KilledWorker

from durafront.simulator.errors import ClusterError, DurafrontError, KilledWorkersError

from .census import Census, paused_for_memory
from .fingerprint import fingerprint
from .on_worker import portable_functions

_POLL_SECONDS = 1.0
# The least time that a worker is given to answer, since a busy one is slow to.
_ANSWER_SECONDS = 30.0
# How often a task is sent again, each time to a worker that no other run may use meanwhile.
_TRIES_ALONE = 3


@dataclass(frozen=True)
class _SomeThreads:
    """A runner on the threads that `addresses` names at the time."""

    cluster: "ClusterRunner"
    addresses: Callable[[], list[str]]

    @property
    def task_seconds(self) -> float:
        return self.cluster.task_seconds

    @property
    def threads(self) -> int:
        return len(self.addresses())

    def __call__(
        self, task: Callable[..., Any], pieces: Sequence[Any], arguments: tuple[Any, ...]
    ) -> list[Any]:
        return self.cluster(task, pieces, arguments, self.addresses)


@dataclass(frozen=True, eq=False)
class _Claim:
    """The workers that some tasks are to run on, and whether they must have them to themselves."""

    workers: set[str]
    alone: bool

    def clashes(self, other: "_Claim") -> bool:
        return (self.alone or other.alone) and not self.workers.isdisjoint(other.workers)


class ClusterRunner:
    """Gives each worker thread one task: its share of the pieces. The shares stay the same from
    one generation to the next, since a worker keeps its chunks' paths.

    Several threads may use it at once."""

    task_seconds = 0.004

    def __init__(self, client: Client, timeout: float) -> None:
        self.client, self._patience = client, max(timeout, _ANSWER_SECONDS)
        self._claims: list[_Claim] = []
        self._claims_changed = threading.Condition()
        self._warned = False
        self.census = Census(client, timeout, at_work=lambda: bool(self._claims))
        installed, self._call = portable_functions()
        self.census.addresses()
        # A worker that leaves meanwhile is no fault, and each task checks its worker again.
        with self.census.explained(), suppress(TimeoutError):
            found = client.run(installed, callback_timeout=self._patience, on_error="ignore")
            _refuse(
                [f"Worker {name} has {has}." for name, has in found.items() if has != fingerprint()]
            )

    @property
    def threads(self) -> int:
        return len(self.census.latest) or 1

    def on(self, addresses: Callable[[], list[str]]) -> _SomeThreads:
        return _SomeThreads(self, addresses)

    def __call__(
        self,
        task: Callable[..., Any],
        pieces: Sequence[Any],
        arguments: tuple[Any, ...],
        addresses: Callable[[], list[str]] | None = None,
    ) -> list[Any]:
        addresses = addresses or self.census.addresses
        threads = addresses()
        count = min(len(threads), len(pieces))
        # Unlike pickle, cloudpickle carries a model class that a script or notebook defined.
        payloads = {
            first: cloudpickle.dumps((task, pieces[first::count], arguments))
            for first in range(count)
        }
        results: list[Any] = [None] * len(pieces)
        losses = 0
        while True:
            places = dict(zip(payloads, cycle(threads)))
            with self._claimed(_Claim(set(places.values()), alone=losses > 0)) as present:
                answers = self._answers(payloads, places, again=losses > 0) if present else {}
            _refuse([answer for fate, answer in answers.values() if fate == "unfit"])
            for first, (fate, answer) in answers.items():
                results[first::count] = self._opened(fate, answer, places[first])
                del payloads[first]
            if not payloads:
                return results
            losses += present
            if losses > _TRIES_ALONE:
                raise KilledWorkersError(
                    f"This run lost its worker {losses} times at the same point, most likely for "
                    "want of memory. Lower search.memory_mb, or give the workers more."
                )
            threads = addresses()

    @contextmanager
    def _claimed(self, claim: _Claim) -> Iterator[bool]:
        """Waits for the earlier claims that clash, and tells whether the workers are still there.
        A task must not be blamed for a worker that the one before it killed."""

        def is_next() -> bool:
            earlier = takewhile(lambda other: other is not claim, self._claims)
            return not any(map(claim.clashes, earlier))

        with self._claims_changed:
            self._claims.append(claim)
            ready = is_next() and not claim.alone
        try:
            present = True
            while present and not ready:
                with self._claims_changed:
                    ready = self._claims_changed.wait_for(is_next, _POLL_SECONDS)
                present = claim.workers <= set(self.census.running(age=0))
            yield present
        finally:
            with self._claims_changed:
                self._claims.remove(claim)
                self._claims_changed.notify_all()

    def _answers(
        self, payloads: dict[int, bytes], places: dict[int, str], again: bool
    ) -> dict[int, tuple[str, Any]]:
        """From the tasks that were not lost."""
        futures: dict[int, Future[Any]] = {}
        try:
            with self.census.explained():
                for first, payload in payloads.items():
                    futures[first] = self.client.submit(
                        self._call, fingerprint(), payload, workers=[places[first]], pure=False
                    )
                answers = self._gather(futures, places)
                if answers is None and again:
                    raise ClusterError(
                        "The Dask scheduler cannot fetch results from its workers. Check that it "
                        "can reach their ports, or raise --timeout."
                    )
                for first, future in futures.items():
                    error = future.status == "error" and future.exception(self._patience)
                    if error and not isinstance(error, KilledWorker):
                        raise DurafrontError(f"Worker {places[first]} failed: {error!r}")
                return {first: answer for first, answer in (answers or {}).items() if answer}
        finally:
            for future in futures.values():
                future.release()

    def _gather(
        self, futures: "dict[int, Future[Any]]", places: dict[int, str]
    ) -> dict[int, Any] | None:
        """Tasks may take any time, so it is their workers that are watched. Only the fetching of
        finished results is timed, and gives None if it fails."""
        gathering = asyncio.run_coroutine_threadsafe(
            self.client.gather(futures, errors="skip", asynchronous=True),
            self.client.loop.asyncio_loop,  # type: ignore[union-attr]
        )
        unfinished, suspect = set(futures), set[str]()
        deadline = time.monotonic() + self._patience
        while not wait([gathering], _POLL_SECONDS).done:
            lost = self.census.lost(set(places.values()))
            for first, future in futures.items():
                # Twice running, since the scheduler hears late of what a paused worker is doing.
                if places[first] in lost & suspect and not future.done():
                    future.release()
            suspect = lost
            if unfinished:
                unfinished = {first for first in unfinished if futures[first].status == "pending"}
                deadline = time.monotonic() + self._patience
            elif time.monotonic() > deadline:
                return None
        return dict(gathering.result())

    def _opened(self, fate: str, answer: Any, worker: str) -> Any:
        if fate not in ("done", "cramped"):
            raise pickle.loads(answer) if fate == "refused" else DurafrontError(answer)
        if fate == "cramped" and not self._warned:
            self._warned = True
            logging.getLogger("durafront").warning(
                "Warning: %s Its lives must now be drawn again.", paused_for_memory([worker])
            )
        return pickle.loads(answer)


def _refuse(mismatches: list[str]) -> None:
    if mismatches:
        raise ClusterError(
            "\n".join(dict.fromkeys(mismatches))
            + f"\nEvery worker needs what runs here: {fingerprint()}. Install that on them."
        )
