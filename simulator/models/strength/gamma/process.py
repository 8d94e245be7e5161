"""The gamma process of the loss, and what follows from it in closed form."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from durafront.simulator.arrays import Floats

from .crossings import Clock


@dataclass(frozen=True, eq=False)
class GammaProcess:
    """The loss at age t is gamma, with shape `rate`·J(t) and rate `rate`, so its mean is J(t).

    J(t) is `size` times a line through `means`, at (`speed`·t)^`exponent`. The line is straight
    between the `knots`, and keeps its last slope beyond them. That one form holds a steady loss, a
    power law and a table. With arrays for the other fields, this is one process for each life.
    """

    rate: float | Floats
    knots: Floats
    means: Floats
    exponent: float | Floats = 1.0
    size: float | Floats = 1.0
    speed: float | Floats = 1.0

    @classmethod
    def power_law(cls, rate: float, per_year: float, exponent: float) -> Self:
        return cls(rate, np.array([0.0, 1.0]), np.array([0.0, per_year]), exponent)

    @classmethod
    def through(cls, rate: float, years: Floats, means: Floats) -> Self:
        if years[0] > 0:
            years, means = np.append(0.0, years), np.append(0.0, means)
        return cls(rate, years.astype(np.float64), means.astype(np.float64))

    def at_speed(self, speed: float | Floats) -> Self:
        return replace(self, speed=self.speed * speed)

    @property
    def _last_slope(self) -> float:
        return float((self.means[-1] - self.means[-2]) / (self.knots[-1] - self.knots[-2]))

    @property
    def clock(self) -> Clock:
        return Clock(self.means, self.knots)

    def mean(self, ages: Floats) -> Floats:
        along = (self.speed * ages) ** self.exponent
        beyond = self._last_slope * np.maximum(along - self.knots[-1], 0)
        return np.asarray(self.size * (np.interp(along, self.knots, self.means) + beyond))

    def ages_at_mean(self, losses: float | Floats) -> Floats:
        """The first age at which the mean reaches each loss, or infinity if it never does."""
        line = losses / self.size
        before = np.clip(np.searchsorted(self.means, line), 1, len(self.means) - 1) - 1
        rise, run = np.diff(self.means)[before], np.diff(self.knots)[before]
        with np.errstate(all="ignore"):
            along = self.knots[before] + (line - self.means[before]) * run / rise
            return np.where(line > 0, along ** (1 / self.exponent) / self.speed, 0.0)

    def age_at_mean(self, loss: float) -> float:
        return float(self.ages_at_mean(loss))

    def chance_beyond(self, ages: Floats, loss: float | Floats) -> Floats:
        """The chance of having lost `loss` or more by each age: Q(rate·J(t), rate·loss)."""
        from scipy.special import gammaincc

        return np.asarray(gammaincc(self.rate * self.mean(ages), self.rate * loss))

    def reliability_index(self, ages: Floats, limit: float) -> Floats:
        """β = −Φ⁻¹(chance of failure)."""
        from scipy.special import ndtri

        return -ndtri(self.chance_beyond(ages, limit))

    def quantile(self, ages: Floats, share: float) -> Floats:
        from scipy.special import gammaincinv

        shapes = self.rate * self.mean(ages)
        return np.where(shapes > 0, gammaincinv(shapes, share) / self.rate, 0.0)
