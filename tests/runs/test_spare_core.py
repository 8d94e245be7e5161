"""What a spare core does during a search: it compiles kernels, and draws the final lives."""

import importlib
import os
import pickle
import subprocess
import sys
import threading
from dataclasses import replace
from functools import partial
from types import SimpleNamespace

import dask
import numba
import psutil
import pytest

import durafront
from durafront.optimize.compute.runners import Compute, run_on_threads
from durafront.optimize.runs import compiling
from durafront.optimize.runs.drawing import drawing_ahead
from durafront.problems.sampling.chunks import CACHE, Chunk, PathCache
from durafront.problems.sampling.sample import Sample, Stream, run_in_turn
from durafront.simulator.kernels import compiled
from durafront.simulator.models.three_phase.engine.vector.kernel import add_up
from durafront.simulator.models.three_phase.engine.walk import replay
from durafront.simulator.models.three_phase.lives import paths

KERNEL = f"from {compiled.__name__} import kernel\n@kernel\ndef one():\n    return 1\n"


@pytest.fixture
def cache(tmp_path, monkeypatch):
    """An empty kernel cache for the second process, and two cores."""
    # Not in the environment of this process, which numba reads again whenever it compiles.
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    monkeypatch.setattr(compiling, "subprocess", SimpleNamespace(**vars(subprocess)))
    compiling.subprocess.Popen = partial(subprocess.Popen, env=environment)
    with dask.config.set(num_workers=2):
        yield tmp_path / "cache"


@pytest.fixture
def load_kernel(tmp_path, monkeypatch):
    """Misses the cache the first time."""
    (tmp_path / "tiny_kernel.py").write_text(KERNEL)
    monkeypatch.syspath_prepend(tmp_path)

    def load():
        importlib.import_module("tiny_kernel").one()
        del sys.modules["tiny_kernel"]

    return load


def helpers():
    return [it for it in psutil.Process().children() if compiling.__name__ in it.cmdline()]


def test_only_a_miss_has_the_kernels_of_the_finals_compiled(cache, load_kernel):
    study = durafront.load_study("bridge-deck")
    with compiling.compiling_ahead(study, run_on_threads):
        load_kernel()
    assert list(cache.rglob("walk.*.nbc"))
    with compiling.compiling_ahead(study, run_on_threads):
        load_kernel()
        numba.njit(lambda: 1)()
        assert not helpers()


@pytest.mark.parametrize("is_own", [False, True])
def test_a_worker_and_a_users_model_get_no_second_process(is_own, cache, load_kernel, own_study):
    study = durafront.load_study(own_study if is_own else "harbour")
    with compiling.compiling_ahead(study, run_on_threads if is_own else run_in_turn):
        load_kernel()
        assert not helpers()


def test_it_ends_with_a_search_that_is_stopped(cache, load_kernel):
    study = durafront.load_study("jetty")
    with pytest.raises(KeyboardInterrupt), compiling.compiling_ahead(study, run_on_threads):
        load_kernel()
        [helper] = helpers()
        raise KeyboardInterrupt
    assert not helper.is_running()


def test_it_ends_once_its_parent_has_gone(cache):
    study = pickle.dumps(durafront.load_study("harbour"))
    command = [sys.executable, "-m", compiling.__name__]
    with compiling.subprocess.Popen(command, stdin=subprocess.PIPE) as helper:
        helper.stdin.write(study)
    assert helper.returncode == 0
    assert not list(cache.rglob("walk.*.nbc"))


@pytest.mark.parametrize("name", ["harbour", "elhajj-2023"])
def test_the_search_kernel_is_compiled_without_drawing_and_only_once(name, monkeypatch):
    """Arrays of another type than those of real lives would have it compiled a second time."""
    study = durafront.load_study(name)
    with monkeypatch.context() as patched:
        patched.setattr(paths, "crossing_years", None)
        study.model.compile_search()
    compiled_so_far = [len(kernel.signatures) for kernel in (add_up, replay)]
    Sample(study, 40).values([*study.model.policies.values()], study.objectives)
    assert [len(kernel.signatures) for kernel in (add_up, replay)] == compiled_so_far
    assert max(compiled_so_far) == 1


def test_the_final_lives_are_drawn_during_the_search(monkeypatch):
    study = durafront.load_study("harbour", {"search.final_lives": 2000})
    drawn, draw, last = [], Chunk.draw, threading.Event()

    def counted(chunk):
        drawn.append(chunk.place)
        if chunk.place == (Stream.REPORT, 1, 1000):
            last.set()
        return draw(chunk)

    def steps():
        yield CACHE.paths(Sample(study, 40, Stream.SEARCH).chunks[0])
        yield last.wait(60)

    monkeypatch.setattr(Chunk, "draw", counted)
    with dask.config.set(num_workers=2), Compute().runner() as runner:
        assert list(drawing_ahead(steps(), study, runner))[1]
        Sample(study).values([study.model.policy_type()], study.objectives)
    assert drawn == [(Stream.SEARCH, 0, 40), (Stream.REPORT, 0, 1000), (Stream.REPORT, 1, 1000)]


def test_lives_drawn_ahead_never_push_out_those_of_the_search():
    study, cache = durafront.load_study("harbour"), PathCache()
    search, final = (Sample(study, 40, use).chunks[0] for use in (Stream.SEARCH, Stream.REPORT))
    room = search.draw().nbytes * 3 // 2
    search, final = (replace(chunk, memory_bytes=room) for chunk in (search, final))
    held = cache.paths(search)
    assert not cache.offer(final, final.draw())
    assert cache.paths(search) is held
    # Once they are needed, they do.
    assert cache.paths(final) is cache.paths(final)
    assert cache.nbytes <= room
