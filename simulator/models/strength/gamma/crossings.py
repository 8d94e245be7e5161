"""Exact level crossings of a gamma process.

The kernels work on the standard process, which has rate 1 and its own shape for time. Over each
unit of shape it grows by an exponential amount. That amount falls in jumps at uniform moments,
each of which takes a uniform share of what is left (the stick-breaking form of the gamma bridge).
A few jumps settle which one passes a level, so there is no time step and no bias.

Every random number is a hash of its place: life, cycle, unit and jump. A path is therefore the
same whichever levels are asked of it, and a cycle that was not drawn ahead can be drawn later.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from durafront.simulator.arrays import Floats, Integers
from durafront.simulator.kernels.compiled import allocation_free, called, kernel, step
from durafront.simulator.kernels.parts import random_bits, uniform

# One row for each life. Its first cycle goes on from `lost` at `age`, and later ones start new.
LIFE = np.dtype(
    [
        ("key", "u8"),
        ("rate", "f8"),  # the gamma rate
        ("per_shape", "f8"),  # how far one unit of shape moves the clock's mean
        ("power", "f8"),  # 1 / exponent
        ("first_pace", "f8"),  # years for each year of the clock
        ("later_pace", "f8"),
        ("weight", "f8"),  # how many failures one stands for, after the first cycle
        ("cost", "f8"),  # the factor on the cost of replacing
        ("age", "f8"),
        ("mean", "f8"),  # the clock's mean at that age
        ("lost", "f8"),
        ("ci", "i8"),
    ]
)
Lives = Any
# The unit and the loss from which a cycle is first searched.
START: tuple[Any, float] = (np.int64(0), 0.0)

# After this many jumps, what is left of a unit's growth is below rounding.
MOST_JUMPS = 96
# exp(-500) is still well inside the range of a float.
_LONGEST_STRIDE = 500.0
# A loss that is only drawn in pictures may leave out so small a share of one unit's growth.
_UNSEEN = 1e-4


class Clock(NamedTuple):
    """The mean loss, straight between knots. A knot is an age to the power of the exponent."""

    means: Floats
    knots: Floats


@called
def _seek(key: np.uint64, unit: int, loss: float, level: float) -> tuple[int, float]:
    """From a unit and the loss at its start, to those of the unit that passes `level`.

    Uniforms are multiplied in place of adding their logarithms.
    """
    stride = _LONGEST_STRIDE
    while stride == _LONGEST_STRIDE:
        stride = min(level - loss, _LONGEST_STRIDE)
        floor, product = math.exp(-stride), 1.0
        following = uniform(key, 2 * unit + 1)
        while following > floor:
            product, unit = following, unit + 1
            following *= uniform(key, 2 * unit + 1)
        loss -= math.log(product)
    return unit, loss


@step
def _passing_jump(key: np.uint64, share: float, jumps: Floats) -> float:
    """The moment, from 0 to 1, by which a unit has made `share` of its growth."""
    left = 1.0
    for new in range(MOST_JUMPS):
        size, moment = left * uniform(key, 2 * new + 1), uniform(key, 2 * new + 2)
        left -= size
        earlier, found = 0.0, -1.0
        # A jump is the one if it reaches the share, and all the undrawn growth before it could not.
        for old in range(new):
            is_later = jumps[old, 0] > moment
            before = jumps[old, 2] + (size if is_later else 0.0)
            earlier += 0.0 if is_later else jumps[old, 1]
            jumps[old, 2] = before
            if (before + left < share) & (share <= before + jumps[old, 1]):
                found = jumps[old, 0]
        if (earlier + left < share) & (share <= earlier + size):
            found = moment
        if found >= 0:
            return found
        jumps[new, 0], jumps[new, 1], jumps[new, 2] = moment, size, earlier
    return 1.0 if share > 0.5 else 0.0


@step
def _knot(clock: Clock, mean: float) -> float:
    low, high = 0, len(clock.means) - 1
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if clock.means[middle] <= mean else (low, middle)
    rise = clock.means[high] - clock.means[low]
    if rise == 0:
        return math.inf
    run = clock.knots[high] - clock.knots[low]
    return float(clock.knots[low] + (mean - clock.means[low]) * run / rise)


@step
def passage(
    life: Any, cycle: int, level: float, unit: int, loss: float, clock: Clock, jumps: Floats
) -> tuple[float, int, float]:
    """The years that a cycle takes to reach the loss `level`, and where to seek a higher one from.

    `unit` and `loss` are `START`, or what a lower level of the same cycle gave. `jumps` is scratch.
    """
    level = life["rate"] * (level if cycle else level - life["lost"])
    if level <= 0:
        return 0.0, unit, loss
    key = random_bits(life["key"], cycle + 1)
    unit, loss = _seek(key, unit, loss, level)
    share = (level - loss) / -math.log(uniform(key, 2 * unit + 1))
    shape = unit + _passing_jump(random_bits(key, 2 * unit + 2), share, jumps)
    age = _knot(clock, shape * life["per_shape"] + (0.0 if cycle else life["mean"]))
    if life["power"] != 1:
        age **= life["power"]
    if cycle:
        return age * life["later_pace"], unit, loss
    return max(age * life["first_pace"] - life["age"], 0.0), unit, loss


@allocation_free
def _fill(years: Floats, lives: Lives, levels: Floats, clock: Clock, jumps: Floats) -> None:
    for row in range(len(lives)):
        for cycle in range(years.shape[1]):
            unit, loss = START
            for index in range(len(levels)):
                years[row, cycle, index], unit, loss = passage(
                    lives[row], cycle, levels[index], unit, loss, clock, jumps
                )


def crossing_years(lives: Lives, cycles: int, levels: Floats, clock: Clock) -> Floats:
    """The years from a cycle's start to each of some rising losses, as [life, cycle, level]."""
    years = np.empty((len(lives), cycles, len(levels)))
    _fill(years, lives, levels, clock, np.empty((MOST_JUMPS, 3)))
    return years


@kernel
def losses(lives: Lives, cycles: Integers, shapes: Floats, limit: float) -> Floats:
    """The loss of the same paths, up to `limit`, as [life, moment].

    At each moment, a life is in the cycle given and has gone through so much shape of it.
    """
    found = np.empty(shapes.shape)
    for row in range(len(lives)):
        life, cycle, unit, whole = lives[row], -1, 0, 0.0
        for moment in range(shapes.shape[1]):
            if cycles[row, moment] != cycle:
                cycle, unit = cycles[row, moment], 0
                whole = 0.0 if cycle else life["lost"]
            key, shape = random_bits(life["key"], cycle + 1), shapes[row, moment]
            while unit + 1 <= shape and whole < limit:
                whole -= math.log(uniform(key, 2 * unit + 1)) / life["rate"]
                unit += 1
            growth = -math.log(uniform(key, 2 * unit + 1)) / life["rate"]
            bridge, left, made, jump = random_bits(key, 2 * unit + 2), 1.0, 0.0, 0
            while left > _UNSEEN and whole < limit:
                size = left * uniform(bridge, 2 * jump + 1)
                made += size * (uniform(bridge, 2 * jump + 2) <= shape - unit)
                left, jump = left - size, jump + 1
            found[row, moment] = min(whole + growth * made, limit)
    return found
