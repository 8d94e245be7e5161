"""An input of the spatial model: a constant, or a distribution with a pattern in space."""

import math
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import AfterValidator, Field, model_validator

from durafront.simulator.arrays import Floats
from durafront.simulator.errors import KeyMistakeError
from durafront.simulator.keys.schema import INHERITED_UNIT, Positive, Share, Table, key

Number = Annotated[float, Field(ge=-1e12, le=1e12)]


class Random(Table):
    """One value per life for the whole surface, unless `d_m` or `independent` lets it vary.

    Correlations belong to the normal scores, which `from_scores` turns into values.
    """

    distribution: Literal["normal", "lognormal", "beta", "uniform"] = key(
        "Distribution",
        "",
        "A uniform one needs min and max, and the others need mean and sd.",
        "normal",
    )
    mean: Number | None = key(
        "Mean",
        INHERITED_UNIT,
        "This is the mean of the value itself, also for a lognormal distribution.",
        None,
    )
    sd: Annotated[Number, Field(ge=0)] | None = key(
        "Standard deviation",
        INHERITED_UNIT,
        "This is the scatter of the value itself, also for a lognormal distribution.",
        None,
    )
    min: Number | None = key(
        "Lower end",
        INHERITED_UNIT,
        "A uniform or beta distribution starts here, and a beta one at 0 if this is left out.",
        None,
    )
    max: Number | None = key(
        "Upper end",
        INHERITED_UNIT,
        "A uniform or beta distribution ends here, and a beta one at 1 if this is left out.",
        None,
    )
    d_m: Positive | None = key(
        "Correlation length",
        "m",
        "The input varies over the surface as a random field, whose correlation at a distance x "
        "is rho0 + (1 − rho0)·exp(−(x/d)²).",
        None,
    )
    independent: bool | None = key(
        "Independent elements",
        "",
        "If true, each element draws its own value, whereas without this or d_m the whole surface "
        "shares one.",
        None,
    )
    rho0: Share | None = key(
        "Common correlation",
        "",
        "Any two elements have this correlation however far apart they are, or none if it is left "
        "out.",
        None,
    )

    @model_validator(mode="after")
    def _has_its_keys(self) -> Self:
        needed = ("min", "max") if self.distribution == "uniform" else ("mean", "sd")
        for name in ("mean", "sd", "min", "max"):
            given = getattr(self, name) is not None
            if name in needed and not given:
                mend = f"A {self.distribution} distribution needs {' and '.join(needed)}."
                raise KeyMistakeError(name, f"is missing. {mend}")
            if given and name not in needed and self.distribution != "beta":
                mend = f"Remove it, or use a beta distribution, which takes {name} too."
                raise KeyMistakeError(name, f"is no part of a {self.distribution} one. {mend}")
        if self.independent and self.d_m is not None:
            raise KeyMistakeError("d_m", "contradicts independent = true. Remove one of them.")
        if self.rho0 is not None and not self.independent and self.d_m is None:
            raise KeyMistakeError("rho0", "needs a pattern. Add d_m, or independent = true.")
        return self

    @model_validator(mode="after")
    def _is_possible(self) -> Self:
        low, high = self.bounds
        if low >= high:
            raise KeyMistakeError("max", f"is {high:g}. Give more than min, which is {low:g}.")
        if self.distribution == "lognormal" and self.average <= 0:
            raise KeyMistakeError("mean", f"is {self.mean:g}. A lognormal mean must be above 0.")
        if self.distribution == "lognormal" and (self.sd or 0) > 100 * self.average:
            mend = "Give the mean and sd of the value itself, and not of its logarithm."
            raise KeyMistakeError("sd", f"is over 100 times the mean. {mend}")
        if self.distribution == "beta":
            if not low < self.average < high:
                mend = f"Give a mean between min and max, which are {low:g} and {high:g}."
                raise KeyMistakeError("mean", f"is {self.mean:g}. {mend}")
            widest = math.sqrt((self.average - low) * (high - self.average))
            if (self.sd or 0) >= widest:
                mend = f"Give less than {widest:.3g}, or widen min and max."
                raise KeyMistakeError("sd", f"is too wide for a beta distribution. {mend}")
        return self

    @property
    def bounds(self) -> tuple[float, float]:
        """The ends of a beta or uniform distribution."""
        return self.min or 0.0, 1.0 if self.max is None else self.max

    @property
    def average(self) -> float:
        return sum(self.bounds) / 2 if self.mean is None else self.mean

    @property
    def varies_in_space(self) -> bool:
        return (bool(self.independent) or self.d_m is not None) and self.rho0 != 1

    def from_scores(self, scores: Floats) -> Floats:
        """The values at the same quantiles as these standard normal scores."""
        from scipy.special import betaincinv, ndtr

        mean, sd, (low, high) = self.average, self.sd or 0.0, self.bounds
        if self.distribution == "uniform":
            return low + (high - low) * ndtr(scores)
        if self.distribution == "normal" or sd <= abs(mean) * 1e-6:
            return mean + sd * scores
        if self.distribution == "lognormal":
            variance = math.log1p((sd / mean) ** 2)
            return mean * np.exp(math.sqrt(variance) * scores - variance / 2)
        position = (mean - low) / (high - low)
        weight = (mean - low) * (high - mean) / sd**2 - 1
        shares = betaincinv(weight * position, weight * (1 - position), ndtr(scores))
        return low + (high - low) * shares


Quantity = Number | Random


def average(quantity: Quantity) -> float:
    return quantity.average if isinstance(quantity, Random) else quantity


def typically(low: float, high: float, hint: str = "") -> AfterValidator:
    """Bounds on a constant or a mean, wide enough to catch only wrong signs and wrong units."""

    def check(quantity: Quantity) -> Quantity:
        if not low <= average(quantity) <= high:
            found = "has the mean" if isinstance(quantity, Random) else "is"
            mend = f"Give {low:g} to {high:g}{f': {hint}' if hint else ''}."
            raise ValueError(f"{found} {average(quantity):g}. {mend}")
        return quantity

    return AfterValidator(check)
