"""The gamma process for units that each have a speed of their own.

With the exponent b, a speed v multiplies the shape of every rise by v^b. A unit's readings can fix
its speed sharply, so the quadrature over that speed is centred on each unit in turn.
"""

import math
from dataclasses import dataclass

import numpy as np

from durafront.simulator.arrays import Floats, Integers, Mask
from durafront.simulator.statistics.likelihood import Likelihood, Parameter
from durafront.simulator.statistics.scatter import (
    FEW_HISTORIES,
    LEAST_SCATTER,
    MOST_SCATTER,
    Forecast,
    can_show_scatter,
    chance_below,
    mixed,
    numbered,
    scatter_of,
)

from .rises import EXPONENTS, GammaFit, GammaLikelihood, Rises, rise_terms

_NODES, _WEIGHTS = np.polynomial.hermite_e.hermegauss(9)
_LOG_WEIGHTS = np.log(_WEIGHTS / math.sqrt(2 * math.pi)) + _NODES**2 / 2
# The scatter is fixed well enough by this many rises, and more would only take time.
_MOST_RISES = 4000


@dataclass(frozen=True)
class Median:
    """The median unit's process. `covariance` is of the logs of its mean loss at age `reference`,
    its scale and, if that was fitted, its exponent."""

    typical: GammaFit
    reference: float
    covariance: Floats
    scatter: Parameter

    @classmethod
    def of_alike(cls, alike: GammaLikelihood, scatter: Parameter) -> "Median":
        return cls(alike.best, alike.reference, alike.covariance(), scatter)


class Units:
    """Rises by unit. `unit` numbers the units from 0."""

    def __init__(self, rises: Rises, unit: Integers, reference: float) -> None:
        self.rises, self.unit, self.reference = rises, unit, reference
        self._ages = np.array([rises.start, rises.end]) / reference
        self._log_ages = np.log(np.where(self._ages > 0, self._ages, 1))

    def _by_unit(self, values: Floats) -> Floats:
        return np.bincount(self.unit, values).astype(np.float64)

    def likelihood(
        self, mean: float, scale: float, exponent: float, scatter: float
    ) -> tuple[float, Floats, Floats, Floats]:
        """Its logarithm; its slopes in the logs of the arguments; and as [unit, node], the logs of
        the factors on the shape, and their posterior."""
        rises, unit, spread = self.rises, self.unit, scatter * exponent
        powers = self._ages**exponent
        gained = np.maximum(powers[1] - powers[0], 1e-200)
        base = gained * mean / scale
        expected = self._by_unit(base)
        centre = np.log((self._by_unit(rises.rise) / scale + 0.5) / (expected + 0.5))
        centre *= spread**2 / (spread**2 + 1 / (expected + 0.5))
        for _ in range(3):
            shape = base * np.exp(centre[unit])
            information = shape**2 / (shape + (rises.step / scale) ** 2 / 6) + (rises.step == 0) / 2
            precision = self._by_unit(information) + spread**-2
            slope = self._by_unit(rise_terms(rises.rise, rises.step, shape, scale)[1])
            centre += np.clip((slope - centre / spread**2) / precision, -1, 1)
        shifts = centre[:, None] + _NODES / np.sqrt(precision)[:, None]
        shapes = (base[:, None] * np.exp(shifts[unit])).ravel()
        repeated = (column.repeat(len(_NODES)) for column in (rises.rise, rises.step))
        values, by_shape, by_scale = (
            terms.reshape(len(unit), -1)
            for terms in rise_terms(next(repeated), next(repeated), shapes, scale)
        )
        logs = np.column_stack([self._by_unit(column) for column in values.T]) + _LOG_WEIGHTS
        totals, posterior = mixed(
            logs - (shifts / spread) ** 2 / 2 - np.log(spread**2 * precision)[:, None] / 2
        )
        by_shape, by_scale = (
            (terms * posterior[unit]).sum(axis=1) for terms in (by_shape, by_scale)
        )
        by_spread = float((posterior * ((shifts / spread) ** 2 - 1)).sum())
        by_exponent = by_shape @ (exponent * np.diff(powers * self._log_ages, axis=0)[0] / gained)
        slopes = [by_shape.sum(), (by_scale - by_shape).sum(), by_exponent + by_spread, by_spread]
        return float(totals.sum()), np.array(slopes), shifts, posterior

    def median(self, alike: GammaLikelihood, with_interval: bool = True) -> Median:
        """`alike` is the fit of the same rises with no scatter. It stands where none is seen."""
        if not can_show_scatter(self.unit):
            return Median.of_alike(alike, FEW_HISTORIES)
        size, first = 3 if alike.power_law else 2, alike.best
        free = [*range(size), 3]
        start = np.array([first.mean_at(self.reference), first.scale, first.exponent, 0.3])

        def function(logs: Floats) -> tuple[float, Floats]:
            values = start.copy()
            values[free] = np.exp(logs)
            value, slopes, *_ = self.likelihood(*values)
            return value, slopes[free]

        lowest = np.array([start[0] / 100, start[1] / 1e4, EXPONENTS[0], LEAST_SCATTER])
        highest = np.array([start[0] * 100, start[1] * 100, EXPONENTS[1], MOST_SCATTER])
        likelihood = Likelihood(function, start[free], lowest[free], highest[free], is_rough=True)
        scatter = scatter_of(likelihood, first.log_likelihood, with_interval)
        if not scatter.value:
            return Median.of_alike(alike, scatter)
        mean, scale, exponent = (*map(float, likelihood.values[:-1]), 1.0)[:3]
        typical = GammaFit(
            mean / scale / self.reference**exponent, scale, exponent, likelihood.maximum
        )
        return Median(typical, self.reference, likelihood.covariance()[:-1, :-1], scatter)

    def forecast(self, fit: Median, later: Rises, unit: Integers) -> Forecast:
        """Of the next rise of each `unit`. The one sum is their mean."""
        law, scatter = fit.typical, fit.scatter.value or 1e-6
        *_, shifts, posterior = self.likelihood(
            law.mean_at(self.reference), law.scale, law.exponent, scatter
        )
        shapes = law.shapes(later.start, later.end)[:, None] * np.exp(shifts[unit])
        weights = posterior[unit]
        below, up_to = (
            chance_below(edge, weights, shapes, law.scale)
            for edge in (later.rise - later.step / 2, later.rise + later.step / 2)
        )
        means = (weights * shapes).sum(axis=1) * law.scale
        variances = (weights * (shapes + shapes**2)).sum(axis=1) * law.scale**2 - means**2
        # The error of the median matters as far as a unit's own readings leave its speed open.
        own = (weights * shifts[unit] ** 2).sum(axis=1) - (weights * shifts[unit]).sum(axis=1) ** 2
        slopes = [float(means @ (own / (scatter * law.exponent) ** 2).clip(0, 1)), 0.0]
        ages = np.log((later.start + later.end) / 2 / fit.reference)
        slopes.append(float(means @ (1 + law.exponent * ages)))
        slopes = slopes[: len(fit.covariance)]
        variance = (variances + later.step**2 / 6).sum() + slopes @ fit.covariance @ slopes
        totals = np.array([[means.sum(), math.sqrt(variance), later.rise.sum()]]) / len(unit)
        return Forecast(below, up_to, totals)


class Speeds:
    """The rises of all units, or of a sample of many. `alike` is the fit with no scatter."""

    def __init__(self, rises: Rises, names: Floats, alike: GammaLikelihood) -> None:
        unit = numbered(names)
        every = min(math.ceil(len(unit) / _MOST_RISES), unit.max() // 20 + 1)
        self._sampled = unit % every == 0
        self._rises, self._unit, self._alike = rises, unit // every, alike

    def _fit(self, used: Mask, with_interval: bool) -> tuple[Units, Median]:
        rises = self._rises.take(used)
        alike = self._alike if used.all() else GammaLikelihood(rises, self._alike.power_law)
        units = Units(rises, self._unit[used], alike.reference)
        return units, units.median(alike, with_interval)

    def median(self) -> Median:
        found = self._fit(self._sampled, with_interval=True)[1]
        return found if found.scatter.value else Median.of_alike(self._alike, found.scatter)

    def forecast(self, earlier: Mask, held: Mask) -> Forecast | None:
        earlier, held = earlier & self._sampled, held & self._sampled
        if not held.any() or np.count_nonzero(self._rises.rise[earlier]) < 3:
            return None
        units, median = self._fit(earlier, with_interval=False)
        return units.forecast(median, self._rises.take(held), self._unit[held])
