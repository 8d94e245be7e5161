"""Where the tasks run: on Dask's threads, on a local cluster, or on someone's scheduler."""

import os
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor, Future
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from functools import partial
from queue import SimpleQueue
from typing import TYPE_CHECKING, Any

from durafront.problems.sampling.chunks import CACHE
from durafront.problems.sampling.sample import Runner
from durafront.simulator.errors import InputError

if TYPE_CHECKING:
    from distributed import Client

MOST_WORKERS = 256


_Job = tuple[Future[Any], Callable[[], Any]]
# The inbox of each thread that waits for a job. A forked child has none of those threads.
_idle: list[SimpleQueue[_Job]] = []
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_idle.clear)


def _do_job(inbox: SimpleQueue[_Job]) -> None:
    future, job = inbox.get()
    try:
        finish = partial(future.set_result, job())
    except BaseException as error:
        finish = partial(future.set_exception, error)
    _idle.append(inbox)
    finish()


def _serve(inbox: SimpleQueue[_Job]) -> None:
    while True:
        _do_job(inbox)


class DaemonThreads(Executor):
    """An idle thread for each task, or else a new one. Python's own pool would be dead in a forked
    child, and Python would wait for its tasks before it exits after Ctrl-C."""

    def __init__(self, count: int = 1) -> None:
        # Dask reads this, and submits no more at a time.
        self._max_workers = count

    def submit(self, function: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Future[Any]:
        try:
            inbox = _idle.pop()
        except IndexError:
            inbox = SimpleQueue()
            threading.Thread(target=_serve, args=[inbox], daemon=True).start()
        future: Future[Any] = Future()
        inbox.put((future, partial(function, *args, **kwargs)))
        return future


class ThreadRunner:
    """The kernels release the GIL, so threads use every core and share one copy of the paths."""

    task_seconds, is_local = 0.001, True

    @property
    def threads(self) -> int:
        import dask.system

        return int(dask.config.get("num_workers", None) or dask.system.CPU_COUNT)

    def __call__(
        self, task: Callable[..., Any], pieces: Sequence[Any], arguments: tuple[Any, ...]
    ) -> list[Any]:
        from dask.threaded import get

        graph = {("piece", n): (partial(task, item, *arguments),) for n, item in enumerate(pieces)}
        return list(get(graph, list(graph), pool=DaemonThreads(self.threads)))


run_on_threads = ThreadRunner()


def has_a_spare_core(runner: Runner) -> bool:
    """In this process, while one thread breeds or compiles."""
    return isinstance(runner, ThreadRunner) and runner.threads > 1


@dataclass(frozen=True)
class Compute:
    """At most one of `workers`, `scheduler` and `client`; with none, threads."""

    workers: int | None = None
    scheduler: str | None = None
    client: "Client | None" = None
    timeout: float = 30.0

    def __post_init__(self) -> None:
        if sum(item is not None for item in (self.workers, self.scheduler, self.client)) > 1:
            raise InputError("Give only one of --workers, --scheduler and a client.")
        if self.workers is not None and not 1 <= self.workers <= MOST_WORKERS:
            raise InputError(f"--workers is {self.workers}. Give 1 to {MOST_WORKERS}.")
        if not 0 < self.timeout < float("inf"):
            raise InputError(f"--timeout is {self.timeout}. Give a number of seconds above 0.")

    @contextmanager
    def runner(self) -> Iterator[Runner]:
        with ExitStack() as stack:
            stack.callback(CACHE.clear)
            if self.workers is None and self.scheduler is None and self.client is None:
                yield run_on_threads
                return
            from . import clients, cluster

            client = self.client
            if self.workers is not None:
                client = stack.enter_context(clients.local_client(self.workers, self.timeout))
            elif self.scheduler is not None:
                client = stack.enter_context(clients.remote_client(self.scheduler, self.timeout))
            assert client is not None
            yield cluster.ClusterRunner(client, self.timeout)
