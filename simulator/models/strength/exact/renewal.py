"""Age replacement over an unbounded horizon, exactly, for any lifetime distribution."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from durafront.simulator.arrays import Floats
from durafront.simulator.errors import InputError

MOST_STEPS = 5_000_000
# Continuous time: each age is 0.025% above the last, whatever the scale of the lifetime.
_YOUNGEST, _OLDEST, _COUNT = 1e-4, 1e7, 100_001
# For a lifetime on another scale, the ages reach out by this factor at a time, up to so far.
_REACH, _FURTHEST = 1e11, 1e280
_MOST_COUNT = 400_001
# Beyond the age at which survival times discount is this small, nothing adds to the cost.
_NEGLIGIBLE = 1e-12
# A smaller share of the cost is within the error of the sums, and is no reason to replace.
_LEAST_SAVING = 1e-6


@dataclass(frozen=True)
class AgeReplacement:
    """The expected cost of replacing at each age, or at failure if that comes first.

    Costs are present values or, without discounting, costs per year. `best_age` is None where no
    age beats running to failure, and `best_cost` is then `run_to_failure_cost`.
    """

    best_age: float | None
    best_cost: float
    run_to_failure_cost: float
    ages: Floats = field(repr=False, compare=False)
    costs: Floats = field(repr=False, compare=False)

    @property
    def verdict(self) -> str:
        if self.best_age is None:
            return "run to failure"
        return f"replace at {float(f'{self.best_age:.3g}'):g} years"


def age_replacement(
    lifetime_cdf: Callable[[Floats], ArrayLike],
    *,
    preventive_cost: float,
    corrective_cost: float,
    discount_rate: float = 0.0,
    step: float | None = None,
) -> AgeReplacement:
    """The best age at which to replace something whose failure is noticed and mended at once.

    With chances p_i of failing in step i, discount factor α a step and replacement after k steps,
    F = Σ α^i p_i and S = α^k (1 − Σ p_i) over i ≤ k, and the expected cost is

        (corrective_cost·F + preventive_cost·S) / (1 − F − S).

    Args:
        lifetime_cdf: Gives the chance of failure by each age of an array, in years, as the `cdf`
            of a SciPy distribution does.
        preventive_cost: The cost of a planned replacement.
        corrective_cost: The whole cost of a failure, its replacement included.
        discount_rate: A fraction a year: 3% is 0.03.
        step: Years. A failure then counts at its step's end. Without it, time is continuous.
    """
    _check_numbers(
        preventive_cost=preventive_cost,
        corrective_cost=corrective_cost,
        discount_rate=discount_rate,
    )
    force = math.log1p(discount_rate)
    ages = _fine_ages(lifetime_cdf, force)
    failed = _chances(lifetime_cdf, ages)
    count = np.count_nonzero((1 - failed) * np.exp(-force * ages) > _NEGLIGIBLE) + 1
    ages, failed = ages[:count], failed[:count]
    if step is None:
        failure_ages = ages - np.diff(ages, prepend=0.0) / 2
    else:
        if not (math.isfinite(step) and step >= ages[-1] / MOST_STEPS):
            raise InputError(
                f"step is {step!r}. For this lifetime give at least {ages[-1] / MOST_STEPS:.2g} "
                "years, or leave it out for continuous time."
            )
        failure_ages = ages = step * np.arange(1.0, math.ceil(ages[-1] / step) + 1)
        failed = _chances(lifetime_cdf, ages)

    def span(years: Floats) -> Floats:
        """1 − α^t without cancellation. Undiscounted, the years themselves give a cost a year."""
        return -np.expm1(-force * years) if force > 0 else years

    chances, surviving = np.diff(failed, prepend=0.0), 1 - failed
    corrective = corrective_cost * np.cumsum(chances * np.exp(-force * failure_ages))
    cycle = np.cumsum(chances * span(failure_ages)) + surviving * span(ages)
    costs = (corrective + preventive_cost * surviving * np.exp(-force * ages)) / cycle
    run_to_failure, best = float(corrective[-1] / cycle[-1]), int(costs.argmin())
    if costs[best] >= run_to_failure * (1 - _LEAST_SAVING):
        return AgeReplacement(None, run_to_failure, run_to_failure, ages, costs)
    return AgeReplacement(float(ages[best]), float(costs[best]), run_to_failure, ages, costs)


def _fine_ages(lifetime_cdf: Callable[[Floats], ArrayLike], force: float) -> Floats:
    """Ages from well before the typical failure until nothing more can add to the cost."""

    def failed(age: float) -> float:
        return float(_chances(lifetime_cdf, np.array([age, age]))[0])

    youngest, oldest, blocks = _YOUNGEST, _OLDEST, 1
    while failed(1000 * youngest) > 0.5 and youngest > 1 / _FURTHEST:
        youngest, blocks = youngest / _REACH, blocks + 1
    while (1 - failed(oldest)) * math.exp(-force * oldest) > _NEGLIGIBLE and oldest < _FURTHEST:
        if 0 < failed(oldest) == failed(oldest * _REACH):
            # The rest never fail.
            break
        oldest, blocks = oldest * _REACH, blocks + 1
    return np.geomspace(youngest, oldest, min(blocks * (_COUNT - 1) + 1, _MOST_COUNT))


def _check_numbers(**numbers: float) -> None:
    for name, value in numbers.items():
        if not (math.isfinite(value) and value >= 0):
            raise InputError(f"{name} is {value!r}. Give a finite number, 0 or more.")
    if numbers["discount_rate"] >= 1:
        raise InputError(
            f"discount_rate is {numbers['discount_rate']}. Give a fraction below 1: 3% is 0.03."
        )


def _chances(lifetime_cdf: Callable[[Floats], ArrayLike], ages: Floats) -> Floats:
    with np.errstate(over="ignore"):
        failed = np.asarray(lifetime_cdf(ages), dtype=np.float64)
    rises = failed.shape == ages.shape and np.all(np.diff(failed, prepend=0, append=1) >= -1e-9)
    if not rises:
        raise InputError(
            "lifetime_cdf must give, for each age of an array, the chance of having failed by "
            "then: from 0 to 1, and never falling. Of a SciPy distribution, pass its cdf."
        )
    return np.maximum.accumulate(np.clip(failed, 0, 1))
