"""A process that does one search or batch for the app, and compiles kernels until it is told which.

Orders come as lines of JSON on standard input, and reports leave as such on standard output. The
process ends when its input does, so it cannot outlive the app, however that ends.
"""

import json
import os
import queue
import signal
import threading
from contextlib import suppress
from pathlib import Path
from typing import Any

from durafront.optimize.compute.memory import tune_memory

# Enough to reach every kernel, and no more.
_REHEARSAL = {"population": 4, "generations": 1, "lives": 32, "final_lives": 32, "finalists": 2}

_orders: queue.Queue[dict[str, str]] = queue.Queue()
_rehearsals: queue.Queue[str] = queue.Queue()
_has_work = threading.Event()


def _listen() -> None:
    # Windows stalls the loading of some libraries while a thread waits on standard input itself.
    with os.fdopen(os.dup(0), encoding="utf-8") as lines:
        for order in map(json.loads, lines):
            if "rehearse" in order:
                _rehearsals.put(order["rehearse"])
            else:
                _has_work.set()
                _orders.put(order)
    os._exit(0)


def _report(**facts: Any) -> None:
    print(json.dumps(facts), flush=True)


def _rehearse(file: str) -> None:
    """A tiny search that is written nowhere."""
    from durafront.optimize.compute.runners import run_on_threads
    from durafront.optimize.runs.single import draw_pictures
    from durafront.optimize.runs.work import Work
    from durafront.problems.study.study import load_study

    study = load_study(file, {f"search.{key}": size for key, size in _REHEARSAL.items()})
    work = Work(study.with_overrides({"constraints": {}}), Path(), run_on_threads, [])
    next(work.entries(), None)
    if not _has_work.is_set():
        run = work.finish([])
        if not _has_work.is_set():
            draw_pictures(run)


def _keep_rehearsing() -> None:
    while (file := _rehearsals.get()) and not _has_work.is_set():
        # Whatever is wrong with the study, the search itself will say.
        with suppress(Exception):
            _rehearse(file)
        _report(ready=True)


def main() -> None:
    # Ctrl-C is for the app, which then ends this process.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    tune_memory()
    threading.Thread(target=_listen, daemon=True).start()
    from durafront.api import searching
    from durafront.optimize.runs import work  # noqa: F401 (it is slow to load)
    from durafront.simulator.errors import DurafrontError

    threading.Thread(target=_keep_rehearsing, daemon=True).start()
    order = _orders.get()

    def generation_done(state: Any, total: int) -> None:
        _report(done=state.generation, total=total)

    try:
        if "batch" in order:
            result = searching.run_batch(
                order["batch"],
                order["folder"],
                progress=lambda _, done, total: _report(done=done, total=total),
            )
            _report(error="\n".join(f"{item.case}: {item.error}" for item in result.failed))
        elif "study" in order:
            searching.find_front(order["study"], order["folder"], progress=generation_done)
        else:
            searching.resume(order["folder"], progress=generation_done)
    except DurafrontError as error:
        _report(error=str(error))
    os._exit(0)


if __name__ == "__main__":
    main()
