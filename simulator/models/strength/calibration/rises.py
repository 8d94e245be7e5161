"""A gamma process by maximum likelihood, from the rises between readings.

The rise from age s to age t is gamma, with shape c·(t^b − s^b) and scale β. Where readings are
rounded to steps of r, a true rise x shows as k steps with the chance max(0, 1 − |x/r − k|), since
the first reading may lie anywhere within its step. No rise at all is then a censored rise below r.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import digamma, gammainc, gammaincc, gammaln

from durafront.simulator.arrays import Floats, Mask
from durafront.simulator.statistics.likelihood import Likelihood, Parameter, positive_parameter

EXPONENTS = (0.05, 10.0)
# Beyond this many steps, rounding changes the likelihood of a rise by next to nothing.
_MOST_STEPS = 200
_RANGE = 1e8


@dataclass(frozen=True)
class Rises:
    """`step` is 0 for a rise taken as exact. For a rise of 0, it is the most that can be hidden."""

    start: Floats
    end: Floats
    rise: Floats
    step: Floats

    def take(self, which: Mask) -> "Rises":
        return Rises(self.start[which], self.end[which], self.rise[which], self.step[which])


@dataclass(frozen=True)
class GammaFit:
    shape_rate: float
    scale: float
    exponent: float
    log_likelihood: float

    def mean_at(self, age: float) -> float:
        return float(self.shape_rate * self.scale * age**self.exponent)

    def shapes(self, start: Floats, end: Floats) -> Floats:
        return self.shape_rate * (end**self.exponent - start**self.exponent)


def _log_density(rise: Floats, shape: Floats, scale: float) -> Floats:
    return np.asarray(shape * np.log(rise / scale) - np.log(rise) - rise / scale - gammaln(shape))


def _log_rounded(rise: Floats, step: Floats, shape: Floats, scale: float) -> Floats:
    """The log of the chance of each rounded rise, over its step so that it is like a density.

    The chance is a second difference of E(x − X)⁺, or of E(X − x)⁺, which has the same one and
    keeps its digits in the upper tail.
    """
    points = np.maximum(rise + np.array([[-1], [0], [1]]) * step, 0) / scale
    upper = (rise > shape * scale) & (rise > step / 2)
    partial = np.empty_like(points)
    for rows, tail, sign in ((upper, gammaincc, -1), (~upper, gammainc, 1)):
        x, a = points[:, rows], shape[rows]
        partial[:, rows] = sign * (x * tail(a, x) - a * tail(a + 1, x))
    chance = scale * (partial[0] - 2 * partial[1] + partial[2]) / step**2
    far_out = _log_density(np.maximum(rise, step / 2), shape, scale)
    return np.where(chance > 1e-250, np.log(np.maximum(chance, 1e-250)), far_out)


def rise_terms(
    rise: Floats, step: Floats, shape: Floats, scale: float
) -> tuple[Floats, Floats, Floats]:
    """Each row's log-likelihood, and its slopes in the logs of the shape and the scale."""
    values, by_shape, by_scale = np.empty((3, len(shape)))
    exact = rise > _MOST_STEPS * step
    values[exact] = _log_density(rise[exact], shape[exact], scale)
    by_shape[exact] = shape[exact] * (np.log(rise[exact] / scale) - digamma(shape[exact]))
    by_scale[exact] = rise[exact] / scale - shape[exact]
    if not exact.all():
        rise, step, shape = rise[~exact], step[~exact], shape[~exact]
        up, down = math.exp(1e-4), math.exp(-1e-4)
        more, less, wider, narrower = (
            _log_rounded(rise, step, shape * one, scale * other)
            for one, other in ((up, 1), (down, 1), (1, up), (1, down))
        )
        values[~exact] = (more + less + wider + narrower) / 4
        by_shape[~exact], by_scale[~exact] = (more - less) / 2e-4, (wider - narrower) / 2e-4
    return values, by_shape, by_scale


class GammaLikelihood:
    """Equal rows are pooled, since rounded readings at regular times are mostly equal."""

    def __init__(self, rises: Rises, power_law: bool) -> None:
        self.power_law = power_law
        start = rises.start if power_law else np.zeros_like(rises.start)
        end = rises.end if power_law else rises.end - rises.start
        rows, self._count = np.unique(
            np.column_stack([start, end, rises.rise, rises.step]), axis=0, return_counts=True
        )
        self._ages, self._rise, self._step = rows[:, :2].T, rows[:, 2], rows[:, 3]
        self.reference = float(end.max())
        spans = (rises.end - rises.start) / self.reference
        mean = rises.rise.sum() / spans.sum()
        spread = ((rises.rise - mean * spans) ** 2).sum() / rises.rise.sum()
        self._start = np.array([mean, max(spread, 1e-4 * mean), 1.0])
        self._central = self._likelihood(self._start, self.reference, by_mean=True)
        mean, scale, exponent = (*map(float, self._central.values), 1.0)[:3]
        shape_rate = mean / scale / self.reference**exponent
        self.best = GammaFit(shape_rate, scale, exponent, self._central.maximum)

    def covariance(self) -> Floats:
        """Of the logs of the mean loss at age `reference`, the scale, and the exponent if free."""
        return self._central.covariance()

    def _likelihood(self, start: Floats, time: float, by_mean: bool) -> Likelihood:
        """In the mean (or else the shape) at age `time`, the scale, and the exponent if free."""
        ages = self._ages / time
        log_ages = np.log(np.where(ages > 0, ages, 1))

        def function(logs: Floats) -> tuple[float, Floats]:
            first, scale, exponent = (*np.exp(logs), 1.0)[:3]
            powers = ages**exponent
            gained = np.maximum(powers[1] - powers[0], 1e-200)
            shape = gained * (first / scale if by_mean else first)
            values, by_shape, by_scale = rise_terms(self._rise, self._step, shape, scale)
            by_exponent = by_shape * exponent * np.diff(powers * log_ages, axis=0)[0] / gained
            slopes = [by_shape, by_scale - by_mean * by_shape, by_exponent][: len(logs)]
            return float(values @ self._count), np.array(slopes) @ self._count

        size = 3 if self.power_law else 2
        reach = _RANGE * max(time / self.reference, self.reference / time) ** (size - 2)
        lowest = np.array([start[0] / reach, self._start[0] * 1e-7, EXPONENTS[0]])
        highest = np.array([start[0] * reach, self._start[0] * 1e4, EXPONENTS[1]])
        return Likelihood(function, start[:size], lowest[:size], highest[:size])

    def parameters(self, value_unit: str, time_unit: str) -> dict[str, Parameter]:
        best, central = self.best, self._central
        per = f"per {time_unit}{'^exponent' if self.power_law else ''}"
        unclear = "the readings are too few, too coarse or too regular to show their scatter"
        scale = positive_parameter(best.scale, *central.interval(1), value_unit, unclear)
        found = {}
        for name, by_mean in (("shape_rate", False), ("mean_rate", True)):
            value = best.shape_rate * (best.scale if by_mean else 1)
            likelihood = self._likelihood(np.array([value, best.scale, best.exponent]), 1, by_mean)
            low, high = likelihood.interval(0)
            unit = f"{value_unit} {per}".strip() if by_mean else per
            doubt = "too few readings rise" if by_mean else unclear
            found[name] = positive_parameter(value, low, high, unit, doubt)
            # A coefficient of t^b has a wide interval wherever t is far from 1, and is still sound.
            if self.power_law and low and high and scale.determined:
                found[name] = Parameter(value, low, high, unit)
        found = {"shape_rate": found["shape_rate"], "scale": scale, "mean_rate": found["mean_rate"]}
        if self.power_law:
            doubt = "the readings cover too little of the curve"
            found["exponent"] = positive_parameter(best.exponent, *central.interval(2), "", doubt)
        return found
