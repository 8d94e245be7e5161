"""Running a batch: only what is missing or changed, and on past any one failure."""

import gc
import hashlib
import itertools
from collections import Counter
from collections.abc import Callable, Generator, Mapping, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, wait
from contextlib import closing
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from durafront.optimize.compute.runners import DaemonThreads
from durafront.problems.sampling.sample import Runner
from durafront.problems.study.batches import Job
from durafront.problems.study.study import Study
from durafront.results.runs import folder as folders
from durafront.results.runs.batch_summary import (
    OVERLAY,
    BatchResult,
    Outcome,
    runs_by_case,
    slim,
    write_summary,
)
from durafront.results.runs.files import safe_name
from durafront.results.runs.run import Run
from durafront.simulator.errors import ClusterError, DurafrontError, KilledWorkersError

from . import single

if TYPE_CHECKING:
    from durafront.optimize.compute.cluster import ClusterRunner

# Runs beyond a cluster's threads that have their folders ready, so that no thread waits for one.
_READY_RUNS = 1
# After Ctrl-C, how long runs may take to finish the file that they are writing.
_STOPPING_SECONDS = 5.0

# Told of each run as it ends, with its number and how many there are.
BatchProgress = Callable[[Outcome, int, int], None]


def run_folders(jobs: Sequence[Job], out: Path) -> list[Path]:
    """Readable names. Where cases would share one, even by letter case, a digest parts them."""
    names = {job.case: safe_name(job.case) for job in jobs}
    uses = Counter(name.lower() for name in names.values())
    for case, name in names.items():
        if uses[name.lower()] > 1:
            names[case] = f"{name}-{hashlib.sha256(case.encode()).hexdigest()[:8]}"
    return [out / f"{names[job.case]}_seed-{job.seed}" for job in jobs]


class _Batch:
    def __init__(self, jobs: Sequence[Job], out: Path) -> None:
        self.jobs, self.folders = jobs, run_folders(jobs, out)
        self.outcomes: dict[int, Outcome] = {}
        self.finished: dict[Path, Run] = {}
        self.cluster_lost = False

    def in_turn(self, runner: Runner) -> Generator[Outcome, None, None]:
        for index in range(len(self.jobs)):
            yield self._attempt(index, single.Here(runner))
            # A study and its plots hold reference cycles, which would pile up for many runs.
            gc.collect()

    def side_by_side(self, cluster: "ClusterRunner") -> Generator[Outcome, None, None]:
        from .side_by_side import SideBySide

        seats, waiting = SideBySide(cluster, len(self.jobs)), iter(range(len(self.jobs)))
        running: set[Future[Outcome]] = set()
        try:
            while seats.unfinished:
                room = max(cluster.threads + _READY_RUNS - len(running), 0)
                for index in itertools.islice(waiting, room):
                    running.add(DaemonThreads().submit(self._attempt, index, seats.drive))
                ended, running = wait(running, timeout=1.0, return_when=FIRST_COMPLETED)
                seats.unfinished -= len(ended)
                yield from (future.result() for future in ended)
        finally:
            cluster.census.stop.set()
            wait(running, timeout=_STOPPING_SECONDS)

    def _attempt(self, index: int, driver: single.Driver) -> Outcome:
        job, folder = self.jobs[index], self.folders[index]
        outcome = Outcome(job.case, job.swept, job.seed, folder, "failed")
        try:
            status, run = _bring_up_to_date(
                job.study(), folder, None if self.cluster_lost else driver
            )
            self.finished[folder] = slim(run)
            outcome = replace(outcome, status=status, cost_unit=run.study.settings.cost_unit)
        except DurafrontError as failure:
            # Every later run would wait out the same timeout.
            if isinstance(failure, ClusterError) and not isinstance(failure, KilledWorkersError):
                self.cluster_lost = True
            outcome = replace(outcome, error=str(failure))
        except Exception as failure:  # a fault in one run must not cost the night's others
            outcome = replace(outcome, error=f"{type(failure).__name__}: {failure}")
        self.outcomes[index] = outcome
        return outcome


def run_batch(
    jobs: Sequence[Job], out: Path, runner: Runner, progress: BatchProgress | None
) -> BatchResult:
    batch = _Batch(jobs, out)
    # Threads share one interpreter, so only a cluster can breed and draw side by side.
    ending = batch.side_by_side(runner) if hasattr(runner, "client") else batch.in_turn(runner)  # type: ignore[arg-type]
    with folders.locked(out):
        try:
            with closing(ending):
                for number, outcome in enumerate(ending, start=1):
                    if progress:
                        progress(outcome, number, len(jobs))
            outcomes = [batch.outcomes[index] for index in range(len(jobs))]
            result = write_summary(out, outcomes, batch.finished)
            _draw_fronts(result, batch.finished)
            return result
        except KeyboardInterrupt:
            raise single.RunInterrupted(
                f"Finished work is saved in {out}. Run the same command to go on."
            ) from None


def _draw_fronts(result: BatchResult, finished: Mapping[Path, Run]) -> None:
    from durafront.results.plots.overlay import overlay_figure
    from durafront.results.plots.style import save_figure

    if groups := runs_by_case(result.outcomes, finished):
        save_figure(overlay_figure(groups), result.folder / OVERLAY)


def _bring_up_to_date(study: Study, folder: Path, driver: single.Driver | None) -> tuple[str, Run]:
    """Without a driver, only a finished run can be reported."""
    started = (folder / folders.RECORD).exists()
    same = False
    if started:
        earlier, record, _ = single.study_to_resume(folder, {})
        same = single.same_study(earlier, study)
        if same and single.is_complete(folder, record):
            return "kept", folders.load_run(folder)
    if driver is None:
        raise ClusterError("Not run, since the cluster failed earlier in the batch.")
    if same:
        return "resumed", single.resume_run(folder, {}, driver)
    if started:
        # A run of a study that has since changed is moved, never deleted.
        places = (folder.parent / "superseded" / f"{folder.name}.{n}" for n in itertools.count(1))
        with folders.locked(folder):
            folders.set_aside(folder, next(place for place in places if not place.exists()))
    return "redone" if started else "done", single.start_run(study, folder, driver)
