"""Small functions that are compiled into the kernels of several models."""

import math

import numpy as np
from numpy import uint64
from numpy.typing import NDArray

from durafront.simulator.keys import money

from .compiled import inlined

present_value = inlined(money.present_value)


def random_keys(random: np.random.Generator, count: int) -> NDArray[np.uint64]:
    """The keys from which a kernel works out all the luck of so many lives."""
    return random.integers(2**64, size=count, dtype=np.uint64)


@inlined
def random_bits(key: np.uint64, counter: int | np.uint64) -> np.uint64:
    """Output number `counter` of the SplitMix64 generator that starts at `key`."""
    bits = key + uint64(counter) * uint64(0x9E3779B97F4A7C15)
    bits = (bits ^ (bits >> uint64(30))) * uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> uint64(27))) * uint64(0x94D049BB133111EB)
    return bits ^ (bits >> uint64(31))


@inlined
def uniform(key: np.uint64, counter: int | np.uint64) -> float:
    """Strictly between 0 and 1."""
    return (float(random_bits(key, counter) >> uint64(12)) + 0.5) * 2.0**-52


@inlined
def exponential(key: np.uint64, counter: int | np.uint64) -> float:
    return -math.log(uniform(key, counter))


@inlined
def reading_luck(key: np.uint64, year: float) -> float:
    """The uniform behind an inspection's error. Policies that look at one moment share it."""
    return uniform(~key, uint64(year * 1024 + 0.5))
