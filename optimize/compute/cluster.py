"""Tasks on `dask.distributed`, with a message instead of an endless wait when it breaks."""

import logging
import multiprocessing
import os
import pickle
import re
import signal
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from functools import partial
from typing import Any

import cloudpickle  # type: ignore[import-untyped]
import dask
from distributed import Client, Future, KilledWorker, LocalCluster, wait
from distributed.core import Status

from durafront.simulator.errors import ClusterError, DurafrontError, InputError

from .fingerprint import fingerprint

_POLL_SECONDS = 1.0
# A local cluster has no dashboard to feed, and its self-monitoring takes time from the workers.
_LOCAL_SETTINGS = {
    "distributed.worker.profile.enabled": False,
    "distributed.admin.tick.interval": "1s",
    "distributed.admin.system-monitor.interval": "10s",
    "distributed.admin.system-monitor.gil.enabled": False,
    "distributed.scheduler.work-stealing": False,
}


@contextmanager
def _quiet() -> Iterator[None]:
    """Dask logs a traceback for each failure that Durafront explains in a sentence."""
    logger = logging.getLogger("distributed")
    loggers = [logger, *map(logger.getChild, ("client", "batched", "core", "comm"))]
    levels = [item.level for item in loggers]
    for item in loggers:
        item.setLevel(logging.CRITICAL + 1)
    try:
        yield
    finally:
        for item, level in zip(loggers, levels, strict=True):
            item.setLevel(level)


@contextmanager
def _children_deaf_to_ctrl_c() -> Iterator[None]:
    """Processes inherit a blocked signal, which covers them until `local_worker` is loaded."""
    if os.name != "posix":
        yield
        return
    from multiprocessing import resource_tracker

    # Starting this later would lift the block.
    resource_tracker.ensure_running()
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


@contextmanager
def local_client(workers: int) -> Iterator[Client]:
    if getattr(multiprocessing.current_process(), "_inheriting", False):
        # This is a worker, running a script that has no main guard. Its parent will say so.
        os._exit(1)
    with _quiet(), dask.config.set(_LOCAL_SETTINGS), ExitStack() as stack:
        with _children_deaf_to_ctrl_c():
            # A default cluster would serve HTTP on every interface.
            cluster = LocalCluster(
                n_workers=0,
                threads_per_worker=1,
                host="127.0.0.1",
                protocol="tcp://",
                dashboard_address="127.0.0.1:0",
                worker_dashboard_address="127.0.0.1:0",
                scheduler_kwargs={"dashboard": False},
                silence_logs=logging.CRITICAL,
                memory_limit=0,
                preload=[f"{__package__}.local_worker"],
            )
            stack.enter_context(cluster)
        stack.callback(_kill_workers, cluster)
        try:
            cluster.sync(_start_workers, cluster, workers)
        except (RuntimeError, OSError):
            raise ClusterError(
                "The workers could not start: a script that asks for workers must be a file, and "
                'must keep its work below the main guard, `if __name__ == "__main__":`.'
            ) from None
        yield stack.enter_context(Client(cluster, set_as_default=False))


async def _start_workers(cluster: LocalCluster, count: int) -> None:
    cluster.scale(count)
    await cluster


def _kill_workers(cluster: LocalCluster) -> None:
    """They hold nothing of value, and a busy one would take many seconds to close by itself."""

    async def kill() -> None:
        for nanny in cluster.workers.values():
            # Or the nanny would start another.
            nanny.status = Status.closing_gracefully
            if nanny.process is not None and nanny.process.process is not None:
                await nanny.process.process.kill()

    cluster.sync(kill)


def _connected(address: str, timeout: float) -> Client:
    client = Client.__new__(Client)
    try:
        Client.__init__(client, address, timeout=timeout, set_as_default=False)
    except Exception:
        # A half-made client would wait out a timeout when collected, and then print a traceback.
        client.status = "closed"
        raise
    return client


@contextmanager
def remote_client(address: str, timeout: float) -> Iterator[Client]:
    mend = "Give an address such as tcp://HOST:8786; a tls:// one needs Dask's TLS settings."
    if not re.fullmatch(r"(\w+://)?\S+:\d+/?", address):
        raise InputError(f"--scheduler '{address}' has no host and port. {mend}")
    with _quiet():
        try:
            client = _connected(address, timeout)
        except (ValueError, TypeError) as error:
            raise InputError(f"--scheduler {address}: {error}. {mend}") from None
        except (OSError, RuntimeError, CancelledError) as error:
            raise ClusterError(
                f"No Dask scheduler could be reached at {address} in {timeout:g} s ({error}). "
                "Check the address and that `dask scheduler` is running, or raise --timeout."
            ) from None
        try:
            yield client
        finally:
            with suppress(OSError, CancelledError):
                client.close(timeout=min(timeout, 5))


def _portable_functions() -> tuple[Callable[[], str], Callable[[str, bytes], tuple[str, Any]]]:
    """Nested functions travel by value, so they run where Durafront is missing. With tasks and
    results as bytes, the scheduler never needs it."""

    def installed() -> str:
        from importlib import import_module

        try:
            return str(import_module("durafront.optimize.compute.fingerprint").fingerprint())
        except ImportError as error:
            return f"no working Durafront ({error})"

    def call(expected: str, payload: bytes) -> tuple[str, Any]:
        """What became of the tasks, and their results or the words that say why there are none."""
        import pickle
        from importlib import import_module

        import cloudpickle
        from distributed import get_worker

        worker = get_worker()
        # A worker can join at any time, so each task checks again.
        if installed() != expected:
            return "unfit", f"Worker {worker.address} has {installed()}."
        import_module("durafront.problems.sampling.chunks").CACHE.room = worker.state.nthreads
        try:
            task, pieces, arguments = pickle.loads(payload)
        except (ImportError, AttributeError) as error:
            return "failed", (
                f"Worker {worker.address} cannot load the study's model ({error}). Install the "
                "model's package on every worker, in the version that runs here."
            )
        try:
            return "done", cloudpickle.dumps([task(piece, *arguments) for piece in pieces])
        except import_module("durafront.simulator.errors").DurafrontError as error:
            return "refused", cloudpickle.dumps(error)
        except Exception as error:
            return "failed", f"Worker {worker.address} failed: {type(error).__name__}: {error}"

    return installed, call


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
        return self.cluster(task, pieces, arguments, self.addresses())


class ClusterRunner:
    """Gives each worker thread one task: its share of the pieces. The shares stay the same from
    one generation to the next, since a worker keeps its chunks' paths.

    Several threads may use it at once. Setting `stop` interrupts them all."""

    task_seconds = 0.004

    def __init__(self, client: Client, timeout: float) -> None:
        self.client, self.timeout = client, timeout
        self.stop = threading.Event()
        self.threads = 1
        self._census: tuple[float, list[str]] = (0.0, [])
        installed, self._call = _portable_functions()
        self.addresses()
        with self._explained():
            # A worker that leaves meanwhile is no fault.
            found = client.run(installed, callback_timeout=max(timeout, 30), on_error="ignore")
        self._refuse(
            [f"Worker {name} has {has}." for name, has in found.items() if has != fingerprint()]
        )

    def on(self, addresses: Callable[[], list[str]]) -> _SomeThreads:
        return _SomeThreads(self, addresses)

    def __call__(
        self,
        task: Callable[..., Any],
        pieces: Sequence[Any],
        arguments: tuple[Any, ...],
        threads: list[str] | None = None,
    ) -> list[Any]:
        threads = (threads or self.addresses())[: len(pieces)]
        # Unlike pickle, cloudpickle carries a model class that a script or notebook defined.
        payloads = [
            cloudpickle.dumps((task, pieces[first :: len(threads)], arguments))
            for first in range(len(threads))
        ]
        with self._explained():
            submit = partial(self.client.submit, allow_other_workers=True, pure=False)
            answers = self._gather(
                [
                    submit(self._call, fingerprint(), payload, workers=[worker])
                    for payload, worker in zip(payloads, threads, strict=True)
                ]
            )
        self._refuse([answer for fate, answer in answers if fate == "unfit"])
        results: list[Any] = [None] * len(pieces)
        for first, (fate, answer) in enumerate(answers):
            if fate != "done":
                raise pickle.loads(answer) if fate == "refused" else DurafrontError(answer)
            results[first :: len(threads)] = pickle.loads(answer)
        return results

    def _gather(self, futures: "list[Future[Any]]") -> list[tuple[str, Any]]:
        """Tasks may take any time, so it is the cluster's health that is timed, not they."""
        while True:
            try:
                with self.client.as_current():
                    wait(futures, timeout=_POLL_SECONDS)
                gather = partial(self.client.gather, futures, asynchronous=True)
                return list(self._answer(gather, _POLL_SECONDS + self.timeout))
            except TimeoutError:
                self.addresses()

    def _answer(self, request: Callable[[], Any], seconds: float) -> Any:
        return self.client.sync(request, callback_timeout=seconds)

    def addresses(self) -> list[str]:
        """A worker's address for each of its threads, with every worker's first thread first.
        Waits while there are none."""
        deadline, demand = time.monotonic() + self.timeout, None
        while not self.stop.is_set():
            taken, threads = self._census
            if threads and time.monotonic() - taken < _POLL_SECONDS / 2:
                return threads
            with self._explained():
                if self.client.status != "running":
                    raise ConnectionError("the connection closed")
                if workers := self._answer(self.client.scheduler.ncores_running, self.timeout):  # type: ignore[union-attr]
                    turns = ((turn, name) for name, n in workers.items() for turn in range(n))
                    threads = [name for _, name in sorted(turns)]
                    self._census, self.threads = (time.monotonic(), threads), len(threads)
                    return threads
                # An adaptive cluster starts workers only when it has a task.
                demand = demand or self.client.submit(int, pure=False)
            if time.monotonic() > deadline:
                raise ClusterError(
                    f"The Dask scheduler has had no workers for {self.timeout:g} s. Start some "
                    "with `dask worker ADDRESS`, or raise --timeout if they are queued."
                )
            time.sleep(0.1)
        raise KeyboardInterrupt

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except KilledWorker:
            raise ClusterError(
                "Workers keep dying on the same task, most likely for want of memory. Give them "
                "more, or lower search.memory_mb."
            ) from None
        except ClusterError:
            raise
        except Exception as error:
            broken = isinstance(error, OSError | CancelledError) or self.client.status != "running"
            if not broken:
                raise
            reason = str(error).partition("\n")[0] or "it does not answer"
            raise ClusterError(f"The Dask scheduler was lost ({reason}). Start it again.") from None

    @staticmethod
    def _refuse(mismatches: list[str]) -> None:
        if mismatches:
            raise ClusterError(
                "\n".join(dict.fromkeys(mismatches))
                + f"\nEvery worker needs what runs here: {fingerprint()}. Install that on them."
            )
