"""When things fall due, the same in every model."""

import math

import numpy as np

from durafront.simulator.arrays import Floats

# Sums of waits carry rounding errors. Two times this many years apart are one moment.
MOMENT = 1e-7
AFTER_INTERVAL = "after-interval"


def recurring(first: float, interval: float, horizon: float) -> Floats:
    """The years `first`, `first + interval`, ... up to and including the horizon."""
    if first > horizon + MOMENT:
        return np.empty(0)
    later = np.arange(1, math.floor((horizon + MOMENT - first) / interval) + 1)
    return np.asarray(np.minimum(np.append(first, first + interval * later), horizon))


def whole_years(horizon: float) -> Floats:
    """The moments of a timeline's columns."""
    return np.asarray(np.minimum(np.arange(math.ceil(horizon) + 1.0), horizon))
