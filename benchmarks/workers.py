"""Distributed workers: what a second one gains, and how well a batch fills a large cluster."""

import tempfile
import time
from pathlib import Path

import numpy as np
from distributed import Client, get_task_stream
from timing import command

import durafront
from durafront.optimize.compute.clients import loopback_cluster

THREADS, ENOUGH = 32, 24
# One chunk of lives on a slow engine, which only a split by policies can share out.
_SLOW_RUN = (
    *("optimize", "elhajj-2015", "--lives", 1000, "--generations", 3, "--set", "engine=stepping"),
    *("--set", "search.final_lives=1000", "--set", "search.finalists=20"),
    *("--set", "search.racing=false"),
)


def _small_runs(count: int, generations: int = 40) -> str:
    return (
        f'studies = ["elhajj-2015"]\nseeds = {list(range(1, count + 1))}\n'
        f"set.search = {{ generations = {generations}, lives = 1000 }}\n"
    )


def _warm() -> None:
    command("optimize", "elhajj-2015", "--generations", 1, "--lives", 50)


def batch() -> tuple[float, float]:
    """Seconds for 24 small runs on one worker, and on two."""
    _warm()
    files = {"batch.toml": _small_runs(24)}
    one, two = (command("batch", "batch.toml", "--workers", n, files=files) for n in (1, 2))
    return one.seconds, two.seconds


def split() -> tuple[float, float]:
    """Seconds for one run of a single chunk on one worker, and on two."""
    one, two = (command(*_SLOW_RUN, "--workers", count) for count in (1, 2))
    return one.seconds, two.seconds


def occupancy(runs: int = 64) -> dict[str, float]:
    """From the scheduler's record of tasks: the share of the time, from the first task to the last,
    in which at least 24 of 32 threads have work. Also the processor seconds that a run costs the
    client and the scheduler, which share this process, and a worker."""
    _warm()
    with (
        tempfile.TemporaryDirectory() as folder,
        loopback_cluster(2, THREADS // 2) as cluster,
        Client(cluster) as client,
    ):
        (path := Path(folder, "batch.toml")).write_text(_small_runs(runs, 5))
        started, idle = time.process_time(), sum(client.run(time.process_time).values())
        ended = []
        with get_task_stream(client) as record:
            result = durafront.run_batch(
                path,
                Path(folder, "out"),
                client=client,
                timeout=300,
                progress=lambda *_: ended.append(time.process_time()),
            )
            summary = time.process_time() - ended[-1]
        working = sum(client.run(time.process_time).values()) - idle
    if result.failed:
        raise RuntimeError(result.failed[0].error)
    spans = np.array(
        [
            (span["start"], span["stop"])
            for task in record.data
            for span in task["startstops"]
            if span["action"] == "compute"
        ]
    )
    moments = np.linspace(spans.min(), spans.max(), 2000)[:, None]
    busy = ((spans[:, 0] <= moments) & (moments < spans[:, 1])).sum(axis=1)
    return {
        "share": float((busy >= ENOUGH).mean()),
        "median": float(np.median(busy)),
        "client": (ended[-1] - started) / runs,
        "summary": summary / runs,
        "worker": working / runs,
    }
