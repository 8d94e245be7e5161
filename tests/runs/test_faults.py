"""Processes, disks and terminals that misbehave, as they do in offices and on clusters."""

import errno
import os
import shlex
import signal
import subprocess
import sys
import time
import tracemalloc
from pathlib import Path

import numpy as np
import pytest

import durafront
from durafront.optimize.search.operators import neighbours

TINY = {"generations": 1, "population": 5, "lives": 50}


def script(processes, text, **options):
    (processes.folder / "script.py").write_text(text)
    process = processes.start(
        "script.py", stdout=subprocess.PIPE, stderr=subprocess.PIPE, **options
    )
    return process.communicate(timeout=120)


def test_a_forked_child_can_simulate_after_its_parent(processes):
    printed, _ = script(
        processes,
        """
import multiprocessing, durafront
def cost(_):
    return durafront.evaluate("bridge-deck", lives=2000)
first = cost(0)
with multiprocessing.get_context("fork").Pool(1) as pool:
    print(pool.map_async(cost, [0]).get(30) == [first])
""",
    )
    assert printed == "True\n"


def test_a_script_without_a_main_guard_is_told_so_once(processes):
    _, errors = script(processes, "import durafront\ndurafront.find_front('harbour', workers=2)\n")
    assert errors.count("Traceback") == 1
    assert "main guard" in errors.splitlines()[-1]


def test_workers_that_never_start_end_in_a_message(processes):
    printed, errors = script(
        processes,
        """
import time
if __name__ != "__main__":
    time.sleep(3600)
from durafront.optimize.compute import clients
clients._STARTING_SECONDS = 0
try:
    with clients.local_client(1, timeout=1):
        pass
except clients.ClusterError as error:
    print(error)
""",
    )
    assert (printed, errors) == (
        "The workers did not start in 1 s. Ask for fewer, or raise --timeout.\n",
        "",
    )


def test_a_model_that_a_script_registered_reaches_workers(processes, repository):
    example = repository / "examples" / "own-model"
    study = (example / "study.toml").read_text("utf-8").replace("weibull-stages", "from-script")
    (processes.folder / "own.toml").write_text(study, "utf-8")
    sizes = "set.search = { generations = 2, lives = 100 }"
    (processes.folder / "batch.toml").write_text(f"studies = ['own.toml']\n{sizes}")
    # With -c, as in a notebook, workers cannot import the class from anywhere.
    program = f"""{(example / "weibull_stages.py").read_text("utf-8")}
from durafront.optimize.compute.clients import local_client
durafront.register_model("from-script", WeibullStages)
size = dict(generations=2, lives=100)
with local_client(1) as client:
    [outcome] = durafront.run_batch("batch.toml", client=client).outcomes
    alone = durafront.find_front("own.toml", client=client, **size)
here = durafront.find_front("own.toml", **size)
print(outcome.error, here.front == alone.front == durafront.load_run(outcome.folder).front)
"""
    process = processes.start("-c", program, stdout=subprocess.PIPE, stderr=subprocess.STDOUT)
    assert process.communicate(timeout=120)[0] == " True\n"


KERNELS = """
from durafront.simulator.kernels.compiled import kernel
@kernel
def doubled(x):
    return 2 * x
"""


def test_the_kernel_cache_may_be_damaged_mixed_up_or_unwritable(tmp_path, monkeypatch):
    monkeypatch.setattr("numba.config.CACHE_DIR", str(tmp_path / "cache"))
    (source := tmp_path / "kernels.py").write_text(KERNELS)

    def loaded_from_cache():
        names = {"__name__": __name__}
        exec(compile(KERNELS, source, "exec"), names)
        assert repr([names["doubled"](2), names["doubled"](0.25)]) == "[4, 0.5]"
        return sum(names["doubled"].stats.cache_hits.values())

    assert [loaded_from_cache(), loaded_from_cache()] == [0, 2]
    one, other = sorted(tmp_path.rglob("*.nbc"))
    one.write_bytes(other.read_bytes())
    assert [loaded_from_cache(), loaded_from_cache()] == [1, 2]
    for pattern in ("*.nbc", "*.nbi"):
        for path in tmp_path.rglob(pattern):
            path.write_bytes(b"")
        assert loaded_from_cache() == 0

    def full(*_):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    next(tmp_path.rglob("*.nbi")).unlink()
    monkeypatch.setattr(os, "replace", full)
    assert loaded_from_cache() == 0


@pytest.mark.parametrize("where", [(), ("--workers", 1)], ids=["threads", "workers"])
def test_ctrl_c_ends_a_long_generation_at_once_with_only_a_message(processes, tmp_path, where):
    slow = ("--set", "engine=stepping", "--set", "step=0.001", "--lives", 2000)
    run = processes.start(
        *("-m", "durafront", "optimize", "elhajj-2015", "--out", "my run", *slow, *where),
        stderr=subprocess.PIPE,
        start_new_session=True,
    )
    processes.wait_until((tmp_path / "my run" / "study.toml").exists)
    time.sleep(2.5)
    os.killpg(run.pid, signal.SIGINT)
    # The generation would take hours. The pipe closes only when the workers have gone too.
    message = run.communicate(timeout=30)[1]
    assert run.returncode == 130
    assert message.startswith("Stopped.")
    assert message.count("\n") == 1
    assert shlex.split(message.rpartition(": ")[2]) == ["durafront", "resume", "my run"]


@pytest.mark.parametrize("held", ["front.csv", "report.html", "study.toml"])
def test_a_file_held_open_leaves_the_old_run_whole(undisturbed, copy, monkeypatch, held):
    unlink = Path.unlink

    def as_on_windows(path, **options):
        if path.name == held:
            raise PermissionError(errno.EACCES, "It is being used by another process")
        unlink(path, **options)

    before = {path.name: path.read_bytes() for path in copy.iterdir()}
    monkeypatch.setattr(Path, "unlink", as_on_windows)
    with pytest.raises(durafront.DurafrontError, match=f"{held}.*Close the file"):
        durafront.find_front(undisturbed.study, copy, overwrite=True)
    assert {path.name: path.read_bytes() for path in copy.iterdir()} == before


@pytest.mark.parametrize("code", [errno.ENOSYS, errno.ENOLCK])
def test_a_file_system_without_locks_works_with_a_warning(tmp_path, monkeypatch, code):
    def refuse(*_):
        raise OSError(code, os.strerror(code))

    monkeypatch.setattr(pytest.importorskip("fcntl"), "flock", refuse)
    run = durafront.find_front("elhajj-2015", tmp_path / "run", **TINY)
    assert any("no locks" in warning for warning in run.warnings)


def test_finding_mates_takes_memory_in_proportion_to_the_population():
    count = 4000
    line = np.column_stack([np.arange(count) - count, -np.arange(count)]).astype(float)
    tracemalloc.start()
    found = neighbours(line)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 1000 * count
    assert set(np.abs(found - np.arange(count)[:, None])[10:-10].flat) == {1, 2, 3, 4, 5}


def test_progress_that_nobody_reads_ends_nothing(small_study, tmp_path, monkeypatch):
    from durafront.cli import main

    class Closed:
        def isatty(self):
            return False

        def fileno(self):
            raise OSError

        def write(self, _):
            raise BrokenPipeError

    monkeypatch.setattr(sys, "stderr", Closed())
    with pytest.raises(SystemExit) as stopped:
        main(["optimize", str(small_study), "--generations", "2", "--out", str(tmp_path)])
    assert stopped.value.code == 0
    assert len(durafront.load_run(tmp_path).history) == 2
