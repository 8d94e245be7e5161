"""The scatter of speed between units, from their rises of ρ in all phases.

Each rise is taken as gamma, with the mean and variance that the fitted phase gives at the unit's
own speed. A free factor on that variance keeps noise within a unit from passing for a scatter.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.sparse import csr_array
from scipy.special import gammainc, gammaln

from durafront.simulator.arrays import Floats, Mask
from durafront.simulator.statistics.likelihood import Likelihood, Parameter
from durafront.simulator.statistics.scatter import (
    FEW_HISTORIES,
    LEAST_SCATTER,
    MOST_SCATTER,
    Forecast,
    can_show_scatter,
    chance_below,
    mixed,
    scatter_of,
)

from .phases import PhaseFit

# Logarithms of speeds: those at which the model is stepped, and those that are integrated over.
_STEPPED, _SPEEDS = np.linspace(-3, 3, 9), np.linspace(-3, 3, 101)
_LOG_NOISES = np.linspace(-2, 2, 6)


@dataclass(frozen=True)
class Median:
    """`speeds` is by unit number. Years stretched by them are the median unit's."""

    scatter: Parameter
    speeds: Floats


class Speeds:
    """The rises of ρ, in the order of the phases and of their readings."""

    def __init__(self, fits: Sequence[PhaseFit]) -> None:
        rise, half_step, unit, moments = [], [], [], []
        for fit in fits:
            equations = fit.equations
            data, rows = equations.data, equations.seen[:, 0]
            rise.append((data.values[:, 0] - equations.rho_before)[rows])
            half_step.append(np.full(rows.sum(), math.sqrt(1.5 * data.noise[0])))
            unit.append(data.unit[rows].astype(np.int64))
            moments.append([equations.rho_rises(fit.unknowns, shift) for shift in _STEPPED])
        self.rise, self.half_step, self.unit = map(np.concatenate, (rise, half_step, unit))
        logs = np.log(np.concatenate(moments, axis=2))
        self.means, self.variances = np.exp(CubicSpline(_STEPPED, logs)(_SPEEDS)).transpose(1, 2, 0)
        self._logs = np.array([self._log_chances(math.exp(noise)) for noise in _LOG_NOISES])

    def _gamma(self, noise: float) -> tuple[Floats, Floats]:
        scales = noise * self.variances / self.means
        return self.means / scales, scales

    def _log_chances(self, noise: float) -> Floats:
        """As [rise, speed]. A rise within the rounding counts as anything up to that."""
        shapes, scales = self._gamma(noise)
        x = np.maximum(self.rise, self.half_step)[:, None] / scales
        logs = shapes * np.log(x) - x - gammaln(shapes)
        small = self.rise <= self.half_step
        logs[small] = np.log(np.maximum(gammainc(shapes[small], x[small]), 1e-300))
        # No one odd reading may decide a unit's speed.
        return np.asarray(np.logaddexp(logs, logs.max(axis=1, keepdims=True) - 12))

    def _fit(self, used: Mask) -> tuple[Likelihood, Floats]:
        """In the median speed, the factor on the variance and the scatter; and the posterior."""
        by_unit = csr_array((used * 1.0, (self.unit, np.arange(len(used)))))
        table = CubicSpline(_LOG_NOISES, [by_unit @ logs for logs in self._logs])

        def weighted(logs: Floats) -> tuple[Floats, Floats]:
            # The grid's own step keeps the weights smooth where there is hardly any scatter.
            prior = -((_SPEEDS - logs[0]) ** 2) / (math.exp(2 * logs[2]) + 0.04**2) / 2
            return mixed(table(logs[1]) + prior - np.logaddexp.reduce(prior))

        def function(logs: Floats) -> tuple[float, Floats]:
            values = [weighted(logs + nudge)[0].sum() for nudge in 1e-6 * np.eye(4, 3, -1)]
            return float(values[0]), (np.array(values[1:]) - values[0]) / 1e-6

        edge = math.exp(_LOG_NOISES[-1])
        lowest, highest = np.array([[0.2, 1 / edge, LEAST_SCATTER], [5, edge, MOST_SCATTER]])
        likelihood = Likelihood(function, np.array([1, 1, 0.3]), lowest, highest, is_rough=True)
        return likelihood, weighted(np.log(likelihood.values))[1]

    def median(self) -> Median:
        alike = np.ones(self.unit.max(initial=0) + 1)
        if not can_show_scatter(self.unit):
            return Median(FEW_HISTORIES, alike)
        likelihood, posterior = self._fit(np.ones(len(self.unit), dtype=bool))
        scatter = scatter_of(likelihood, likelihood.best_with(2, LEAST_SCATTER))
        speeds = posterior @ np.exp(_SPEEDS) / likelihood.values[0]
        return Median(scatter, speeds if scatter.value else alike)

    def forecast(self, earlier: Mask, held: Mask) -> Forecast:
        """Of the `held` rises, with speeds fitted to the `earlier` ones. The sum is their mean."""
        likelihood, posterior = self._fit(earlier)
        shapes, scales = (values[held] for values in self._gamma(likelihood.values[1]))
        weights, rise, half_step = posterior[self.unit[held]], self.rise[held], self.half_step[held]
        below, up_to = (
            chance_below(edge, weights, shapes, scales)
            for edge in (rise - half_step, np.maximum(rise + half_step, half_step))
        )
        means = (weights * shapes * scales).sum(axis=1)
        variances = (weights * (shapes + shapes**2) * scales**2).sum(axis=1) - means**2
        sd = math.sqrt(variances.sum() * (1 + held.sum() / earlier.sum()))
        return Forecast(below, up_to, np.array([[means.sum(), sd, rise.sum()]]) / held.sum())
