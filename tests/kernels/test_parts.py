"""The parts that the kernels of several models share."""

import numba
import numpy as np
import pytest

from durafront.simulator.kernels.compiled import step
from durafront.simulator.kernels.events import ACTION, note, whole_log


def test_a_step_is_compiled_once_whatever_constants_it_is_given():
    @step
    def added(total, more):
        return total + more

    @numba.njit
    def sum_below(count):
        total = 0
        for number in range(count):
            total = added(total, number)
        return added(total, 100)

    assert sum_below(5) == 110
    assert len(added.compiled.signatures) == 1
    assert added(1, 2) == 3


@pytest.mark.parametrize(("room", "walks"), [(1, 2), (3, 1), (10, 1)])
def test_a_walk_is_repeated_only_if_its_log_had_too_little_room(room, walks):
    logs = []

    def walk(log):
        logs.append(log)
        entries = 0
        for life in range(3):
            entries = note(log, entries, life, 2.5, ACTION, 1, 80.0)
        return entries

    expected = [[life, 2.5, ACTION, 1, 80] for life in range(3)]
    assert np.array_equal(whole_log(walk, room), expected)
    assert len(logs) == walks
