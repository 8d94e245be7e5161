"""What the calibrations of all models share: a fitted parameter, and likelihood intervals."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq, minimize
from scipy.special import chdtri

from durafront.simulator.arrays import Floats, Integers

from .estimates import CONFIDENCE

# The fall of the log-likelihood at the ends of an interval.
INTERVAL_FALL = float(chdtri(1, 1 - CONFIDENCE)) / 2
# A wider interval does not even fix the order of magnitude. One observed event gives a rate
# within a factor of 77, and two give one within 19.
WIDEST_RATIO = 30.0
_FEWEST_GROUPS = 5


@dataclass(frozen=True)
class Parameter:
    """An estimate with its 95% interval. An end that the data do not give is None.

    `value` is None where the data cannot fix the parameter, and `note` then says why.
    """

    value: float | None
    low: float | None
    high: float | None
    unit: str = ""
    note: str = ""

    @property
    def determined(self) -> bool:
        return self.value is not None


def positive_parameter(
    value: float, low: float | None, high: float | None, unit: str = "", doubt: str = ""
) -> Parameter:
    """The estimate, or no value and the reason `doubt` if its interval is open or very wide."""
    if low and high and high <= WIDEST_RATIO * low:
        return Parameter(float(value), float(low), float(high), unit)
    return Parameter(None, low, high, unit, doubt)


def summed_by(groups: Floats | Integers, scores: Floats) -> Floats | None:
    """Scores as [group, parameter], for a sandwich. None if the groups are too few to show one."""
    names, group = np.unique(groups, return_inverse=True)
    if len(names) < _FEWEST_GROUPS:
        return None
    sums = np.zeros((len(names), scores.shape[1]))
    np.add.at(sums, group, scores)
    return sums


class Likelihood:
    """The maximum of a log-likelihood of positive parameters, and its profile intervals.

    `function` takes the logarithms of the parameters, and returns its value and gradient.
    Where it `is_rough`, the two agree only to a few digits.
    """

    def __init__(
        self,
        function: Callable[[Floats], tuple[float, Floats]],
        start: Floats,
        lowest: Floats,
        highest: Floats,
        is_rough: bool = False,
    ) -> None:
        self._function, self._is_rough = function, is_rough
        self._lowest, self._highest = np.log(lowest), np.log(highest)
        self.maximum, self._best = self._climb(np.log(np.clip(start, lowest, highest)), None)
        # Intervals at several levels try the same values first.
        self._heights: dict[tuple[int, float], float] = {}

    @property
    def values(self) -> Floats:
        return np.exp(self._best)

    def _climb(self, start: Floats, held: int | None) -> tuple[float, Floats]:
        free = np.arange(len(start)) != held
        point = start.copy()

        def negative(values: Floats) -> tuple[float, Floats]:
            point[free] = values
            value, gradient = self._function(point)
            return -value, -gradient[free]

        if not free.any():
            return self._function(point)[0], point
        # An interval's end needs the height of its summit only, and not the exact place.
        is_exact = held is None and not self._is_rough
        slope, gain = (
            (1e-6, 1e-14) if is_exact else (0.03, 1e-7) if self._is_rough else (5e-3, 1e-10)
        )
        result = minimize(
            negative,
            start[free],
            jac=True,
            method="L-BFGS-B",
            bounds=list(zip(self._lowest[free], self._highest[free], strict=True)),
            options={"ftol": gain, "gtol": slope, "maxiter": 300},
        )
        point[free] = result.x
        return -float(result.fun), point

    def _climb_with(self, index: int, value: float) -> tuple[float, Floats]:
        start = self._best.copy()
        start[index] = math.log(value)
        return self._climb(start, index)

    def best_with(self, index: int, value: float) -> float:
        """The maximum with one parameter held at a value."""
        if (index, value) not in self._heights:
            self._heights[index, value] = self._climb_with(index, value)[0]
        return self._heights[index, value]

    def try_from(self, index: int, value: float) -> None:
        """Look for a higher summit, starting from the best point with one parameter at `value`."""
        height, point = self._climb_with(index, value)
        if height > self.maximum:
            self.maximum, self._best = self._climb(point, None)
            self._heights.clear()

    def covariance(self) -> Floats:
        """Of the logarithms, from the curvature at the maximum. None has an error above 3."""
        nudges = (0.02 if self._is_rough else 1e-4) * np.eye(len(self._best))
        curvature = np.array(
            [
                (self._function(self._best - nudge)[1] - self._function(self._best + nudge)[1])
                / (2 * nudge.sum())
                for nudge in nudges
            ]
        )
        values, vectors = np.linalg.eigh(np.nan_to_num(curvature + curvature.T) / 2)
        return np.asarray(vectors / np.maximum(values, 1 / 9) @ vectors.T)

    def interval(
        self, index: int, fall: float = INTERVAL_FALL
    ) -> tuple[float | None, float | None]:
        """Where the likelihood, with the other parameters refitted, has fallen by `fall`."""
        return (
            self._end(index, self._lowest[index], fall),
            self._end(index, self._highest[index], fall),
        )

    def upper_end(self, index: int) -> float | None:
        return self._end(index, self._highest[index], INTERVAL_FALL)

    def _end(self, index: int, limit: float, fall: float) -> float | None:
        best = self._best[index]

        def excess(value: float) -> float:
            """Nearly linear in `value`, so that its root takes few steps to find."""
            height = self.maximum if value == best else self.best_with(index, math.exp(value))
            return math.sqrt(max(self.maximum - height, 0)) - math.sqrt(fall)

        # A rough likelihood is costly, and its parameters are seldom known closely.
        inner, step = best, 0.6 if self._is_rough else 0.3
        while inner != limit:
            outer = min(inner + step, limit) if limit > best else max(inner - step, limit)
            if excess(outer) > 0:
                return math.exp(brentq(excess, inner, outer, xtol=0.01 if self._is_rough else 2e-4))
            inner, step = outer, 3 * step
        return None
