"""The scatter of speed between structures, and forecasts of readings that a fit has not seen.

Each structure keeps one factor exp(S·Z) on its speed, with Z standard normal. S is the scatter.

Each model's calibration has a class `Speeds` that holds its readings by structure. It finds
the scatter and the median structure, and forecasts the `held` readings from the `earlier` ones.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import chdtri, fdtri, gammainc

from durafront.simulator.arrays import Floats, Integers

from .likelihood import INTERVAL_FALL, Likelihood, Parameter

# Below the first, a scatter is none. The second is a factor of 27 each way for one in twenty.
LEAST_SCATTER, MOST_SCATTER = 0.01, 2.0
_FEWEST_STRUCTURES = 3
# The standard deviation of the logarithm of a parameter that the data do not fix.
WIDE = 1.0


def no_scatter(reason: str) -> Parameter:
    return Parameter(None, None, None, "", reason)


ONE_SURVEY = no_scatter("it takes structures that were read several times")
FEW_HISTORIES = no_scatter(f"it takes {_FEWEST_STRUCTURES} or more units with three readings each")


def numbered(names: Floats) -> Integers:
    """The structure of each reading, counted from 0. A reading named NaN is one of its own."""
    return np.unique(names, return_inverse=True, equal_nan=False)[1].astype(np.int64)


def can_show_scatter(unit: Integers) -> bool:
    """Whether enough of the structures have several values."""
    return bool((np.bincount(unit) > 1).sum() >= _FEWEST_STRUCTURES)


def _scatter(value: float, low: float, high: float | None, is_seen: bool) -> Parameter:
    """An interval that starts at 0 and is wider than 1 tells nothing."""
    if not low and (high is None or high > 1):
        return Parameter(None, None, high, "", "the repeated readings are too few")
    if is_seen:
        return Parameter(value, low, high)
    return Parameter(
        0.0,
        0.0,
        max(high or 0, 2 * LEAST_SCATTER),
        "",
        "the structures differ no more than chance explains",
    )


def scatter_of(likelihood: Likelihood, without: float, with_interval: bool = True) -> Parameter:
    """From a likelihood whose last parameter is the scatter. `without` is its best with none.

    A scatter that lies within a standard error of 0 counts as 0.
    """
    value, gain = float(likelihood.values[-1]), likelihood.maximum - without
    is_seen = gain > 0.5 and value > 2 * LEAST_SCATTER
    if not with_interval:
        return Parameter(value if is_seen else 0.0, None, None)
    last = len(likelihood.values) - 1
    reaches_zero = gain < INTERVAL_FALL
    low, high = (0.0, likelihood.upper_end(last)) if reaches_zero else likelihood.interval(last)
    return _scatter(value, low or 0.0, high, is_seen)


def with_wide_errors(covariance: Floats, parameters: Sequence[Parameter]) -> Floats:
    """A parameter that is not fixed gets a wide error, which is tied to no other."""
    is_fixed = np.array([item.determined for item in parameters])
    return np.asarray(covariance * np.outer(is_fixed, is_fixed) + np.diag(~is_fixed * WIDE**2))


def mixed(logs: Floats) -> tuple[Floats, Floats]:
    """From weighted log-likelihoods as [structure, speed]: each one's total, and its posterior."""
    # SciPy's logsumexp does the same, but spends most of its time on checks of its arguments.
    peak = logs.max(axis=1, keepdims=True)
    is_peak = logs == peak
    peaks, rest = is_peak.sum(axis=1), (np.exp(logs - peak) * ~is_peak).sum(axis=1)
    totals = np.log1p(rest / peaks) + np.log(peaks) + peak[:, 0]
    return totals, np.exp(logs - totals[:, None])


def chance_below(rise: Floats, posterior: Floats, shapes: Floats, scales: Floats | float) -> Floats:
    """For rises that are gamma at each of a structure's speeds. The others are [rise, speed]."""
    chances = gammainc(shapes, np.maximum(rise, 0)[:, None] / scales)
    return np.asarray((posterior * chances).sum(axis=1))


@dataclass(frozen=True)
class Groups:
    """A one-way analysis of variance. `effects` and their `errors` (variances) are by group."""

    mean: float
    between: float
    within: float
    low: float
    high: float
    effects: Floats
    errors: Floats

    @classmethod
    def of(cls, group: Integers, values: Floats) -> "Groups | None":
        """`group` numbers the groups from 0. None if too few of them have several values."""
        if not can_show_scatter(group):
            return None
        sizes = np.bincount(group).astype(np.float64)
        count, total = int((sizes > 0).sum()), len(values)
        means = np.bincount(group, values) / np.maximum(sizes, 1)
        within = max(float(((values - means[group]) ** 2).sum()) / (total - count), 1e-12)
        across = float(sizes @ (means - values.mean()) ** 2) / (count - 1)
        size = (total - float(sizes @ sizes) / total) / (count - 1)

        def end(level: float) -> float:
            """Williams' interval, from the F distribution of the ratio of the mean squares."""
            excess = across - within * fdtri(count - 1, total - count, level)
            return max(float(excess * (count - 1) / chdtri(count - 1, 1 - level)), 0) / size

        between, low, high = max(across - within, 0) / size, end(0.975), end(0.025)
        weights = sizes / (sizes * between + within)
        mean = float(weights @ means / weights.sum())
        trust = between * weights
        return cls(mean, between, within, low, high, trust * (means - mean), between * (1 - trust))

    def scatter(self, of_ratios: bool = False) -> Parameter:
        """The values are logarithms of speeds, or else speeds as `of_ratios` to their mean."""
        value, low, high = (
            min(math.sqrt(math.log1p(x / self.mean**2) if of_ratios else x), MOST_SCATTER)
            for x in (self.between, self.low, self.high)
        )
        return _scatter(value, low, high, value > 2 * LEAST_SCATTER)


@dataclass(frozen=True)
class Forecast:
    """Held-back readings. Each lies from `below` to `up_to` in its forecast distribution.

    `totals` gives, for some sums over those readings, the forecast, its standard deviation and
    what was seen, as [sum, 3]. The first sum is the deterioration itself.
    """

    below: Floats
    up_to: Floats
    totals: Floats

    @property
    def share_inside(self) -> float:
        """Of the 90% band. A rating or a rounded reading on its edge counts in part."""
        widths = np.maximum(self.up_to - self.below, 1e-12)
        inside = np.minimum(self.below + widths, 0.95) - np.maximum(self.below, 0.05)
        return float(np.clip(inside / widths, 0, 1).mean())
