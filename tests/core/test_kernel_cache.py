"""A compiled kernel is never served after an edit to anything that went into it."""

import importlib.util
import os
import subprocess
import sys
from pathlib import Path

import grimp

from durafront.simulator.kernels import compiled

KERNEL = f"""
from {compiled.__name__} import kernel
from .parts.deeper import step

@kernel
def answer():
    return step.value()
"""
STEP = f"""
from {compiled.__name__} import inlined
from ....constants import (
    VALUE,
)

@inlined
def value():
    return VALUE
"""


def test_an_edit_in_another_folder_compiles_the_kernel_again(tmp_path):
    deeper = tmp_path / "own" / "model" / "parts" / "deeper"
    deeper.mkdir(parents=True)
    (tmp_path / "own" / "model" / "walk.py").write_text(KERNEL)
    (deeper / "step.py").write_text(STEP)
    script = "from own.model.walk import answer; print(answer(), len(answer.stats.cache_hits))"

    def answer_and_hits(value):
        (tmp_path / "own" / "constants.py").write_text(f"VALUE = {value}")
        environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
        command = [sys.executable, "-B", "-c", script]
        return subprocess.check_output(command, cwd=tmp_path, env=environment, text=True).split()

    assert [answer_and_hits(value) for value in (1, 1, 2)] == [["1", "0"], ["1", "1"], ["2", "0"]]


def test_the_stamp_covers_all_that_a_kernel_imports():
    graph = grimp.build_graph("durafront", cache_dir=None)

    def file_of(module):
        return Path(importlib.util.find_spec(module).origin)

    with_kernels = graph.find_modules_that_directly_import(compiled.__name__)
    assert len(with_kernels) > 10
    for module in with_kernels:
        imported = set(map(file_of, graph.find_upstream_modules(module)))
        assert imported <= compiled.sources_of(file_of(module)), module
