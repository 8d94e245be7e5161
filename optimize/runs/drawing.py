"""Breeding leaves a core idle, which meanwhile draws the lives of the final round."""

import threading
from collections.abc import Iterator, Sequence
from typing import TypeVar

from durafront.optimize.compute.runners import DaemonThreads, has_a_spare_core
from durafront.problems.sampling.chunks import CACHE, Chunk
from durafront.problems.sampling.sample import Runner, Sample
from durafront.problems.study.study import Study

Step = TypeVar("Step")


def drawing_ahead(steps: Iterator[Step], study: Study, runner: Runner) -> Iterator[Step]:
    """The steps of a search. Drawing waits for the first, so the search's own lives come first."""
    ended, drawing = threading.Event(), None
    try:
        for step in steps:
            if drawing is None and has_a_spare_core(runner):
                drawing = DaemonThreads().submit(_draw, Sample(study).chunks, ended)
            yield step
    finally:
        ended.set()
    if drawing:
        # A failure will be met again in the final round, and is reported there.
        drawing.exception()


def _draw(chunks: Sequence[Chunk], ended: threading.Event) -> None:
    for chunk in chunks:
        if ended.is_set() or not CACHE.offer(chunk, chunk.draw()):
            return
