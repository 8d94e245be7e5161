"""A first run compiles its kernels on two cores.

numba compiles one function at a time in a process. So once a search misses the kernel cache, this
module runs as a second process. It fills the cache with what drawing lives needs, and then with
what the final round will need.
"""

import os
import pickle
import subprocess
import sys
import threading
from collections.abc import Iterator
from concurrent.futures import wait
from contextlib import contextmanager, suppress
from typing import Any

from numba.core import event

from durafront.optimize.compute.runners import DaemonThreads, has_a_spare_core
from durafront.problems.sampling.sample import Runner, Sample
from durafront.problems.study.study import Study

_LIVES = 32
# No kernel takes this long to compile, unless the second process gets no core.
_LONGEST_WAIT_SECONDS = 30


class _FirstMiss(event.Listener):  # type: ignore[misc]
    """Starts the second process. numba compiles under a lock, so it calls this in turn."""

    def __init__(self, study: Study) -> None:
        self.study = study
        self.process: subprocess.Popen[bytes] | None = None

    def on_start(self, compiling: Any) -> None:
        # A function that has no cache is compiled in every run.
        stats = getattr(compiling.data["dispatcher"], "stats", None)
        if self.process or not (stats and stats.cache_path):
            return
        # It only saves time. Whatever goes wrong there, this process will compile for itself.
        with suppress(OSError):
            self.process = subprocess.Popen(
                # With -P, no file of the user's folder can stand in for a library.
                [sys.executable, "-P", "-m", __name__],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=subprocess.DEVNULL,
            )
            assert self.process.stdin
            pickle.dump(self.study, self.process.stdin)
            self.process.stdin.flush()

    def on_end(self, compiling: Any) -> None:
        pass


@contextmanager
def compiling_ahead(study: Study, runner: Runner) -> Iterator[None]:
    """Around a search. A user's own model gets no help: to load it could run their script again."""
    if not (has_a_spare_core(runner) and study.model_type.__module__.startswith("durafront.")):
        yield
        return
    miss, threads = _FirstMiss(study), DaemonThreads()
    try:
        with event.install_listener("numba:compile", miss):
            threads.submit(study.model.compile_search).result()
            if miss.process and miss.process.stdout:
                drawn = threads.submit(os.read, miss.process.stdout.fileno(), 1)
                wait([drawn], _LONGEST_WAIT_SECONDS)
            yield
        # After a short search, it is further on than a new start here would be.
        with suppress(subprocess.TimeoutExpired):
            if miss.process:
                miss.process.wait(_LONGEST_WAIT_SECONDS)
    finally:
        if miss.process:
            miss.process.kill()
            miss.process.communicate()


def _end_with_parent() -> None:
    # Windows stalls the loading of some libraries while a thread waits on standard input itself.
    os.read(os.dup(0), 1)
    os._exit(0)


def _compile_for_finals() -> None:
    study: Study = pickle.load(sys.stdin.buffer)
    threading.Thread(target=_end_with_parent, daemon=True).start()
    space, sample = study.space(), Sample(study, _LIVES)
    sample.chunks[0].draw()
    print("drawn", flush=True)
    # An irregular policy first: where that has a kernel of its own, the search gets to it last.
    for codes in (space.listed(1), space.listed(0)):
        sample.estimates([space.candidate(codes).policy])
    os._exit(0)


if __name__ == "__main__":
    _compile_for_finals()
