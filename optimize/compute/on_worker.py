"""What a cluster's worker does with a task."""

import gc
from collections.abc import Callable
from typing import Any

from durafront.problems.sampling.chunks import CACHE


def make_room(worker: Any) -> bool:
    """Whether the worker held so much that Dask pauses it. It then drops the paths that it keeps,
    since no later task would reach it to do so."""
    memory = worker.memory_manager
    limit = (memory.memory_limit or 0) * memory.memory_pause_fraction
    if not limit or worker.monitor.get_process_memory() <= limit:
        return False
    CACHE.clear()
    gc.collect()
    return True


def portable_functions() -> tuple[Callable[[], str], Callable[[str, bytes], tuple[str, Any]]]:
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

        import cloudpickle  # type: ignore[import-untyped]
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
            results = cloudpickle.dumps([task(piece, *arguments) for piece in pieces])
        except import_module("durafront.simulator.errors").DurafrontError as error:
            return "refused", cloudpickle.dumps(error)
        except Exception as error:
            return "failed", f"Worker {worker.address} failed: {type(error).__name__}: {error}"
        finally:
            was_full = import_module("durafront.optimize.compute.on_worker").make_room(worker)
        return "cramped" if was_full else "done", results

    return installed, call
