"""The rates of the chain by maximum likelihood, from ratings seen at two moments.

The chance of going from state i to state j in a time t has the Laplace transform
λ_i···λ_{j−1} / ((s + λ_i)···(s + λ_j)). Its partial fractions cancel badly where two rates are
close, so it is inverted on a parabolic contour, which also gives the gradient at little cost.
"""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import chdtrc

from durafront.simulator.arrays import Floats, Integers, Mask
from durafront.simulator.statistics.likelihood import Likelihood, Parameter, positive_parameter
from durafront.simulator.statistics.scatter import with_wide_errors

# Yearly rates outside this range cannot be told from never and at once.
SLOWEST, FASTEST = 1e-6, 1e3
UNIT = "per year"

_NODES = 48
_ANGLES = (np.arange(_NODES // 2) + 0.5) * 2 * np.pi / _NODES
_CONTOUR = _NODES * (0.1309 - 0.1194 * _ANGLES**2 + 0.25j * _ANGLES)
_WEIGHTS = 2 * np.exp(_CONTOUR) * (0.25 + 0.2388j * _ANGLES)
_MOST_DISTINCT = 1500


@dataclass(frozen=True)
class Transitions:
    """`count` structures were in state `before`, and `years` later in `after`. 0 is new."""

    before: Integers
    after: Integers
    years: Floats
    count: Floats

    def take(self, which: Mask) -> "Transitions":
        return Transitions(
            self.before[which], self.after[which], self.years[which], self.count[which]
        )

    def touched(self, states: int) -> Mask:
        """Whether each row was in each of the states that can be left, as [row, state]."""
        index = np.arange(states - 1)
        return (self.before[:, None] <= index) & (index <= self.after[:, None])

    def design(self, states: int, common_rate: bool) -> Floats:
        """Which free parameter gives which state's rate. Untouched states are in no likelihood."""
        if common_rate:
            return np.ones((states - 1, 1))
        return np.asarray(np.eye(states - 1)[:, self.touched(states).any(axis=0)])

    def grouped(self, most: int, width: float) -> tuple["Transitions", Integers]:
        """Equal rows as one, and the place of each row among those.

        Of more than `most`, those whose times are within the relative `width` share their mean.
        """
        for spans in (self.years, np.round(np.log(self.years) / width)):
            codes = np.unique(spans, return_inverse=True)[1] * 100 + self.before * 10 + self.after
            _, first, group = np.unique(codes, return_index=True, return_inverse=True)
            if len(first) <= most:
                break
        count = np.bincount(group, self.count).astype(np.float64)
        years = np.bincount(group, self.count * self.years) / count
        return Transitions(self.before[first], self.after[first], years, count), group

    def pooled(self) -> "Transitions":
        return self.grouped(_MOST_DISTINCT, 0.04)[0]


@dataclass(frozen=True)
class ChainFit:
    """For each state that can be left: its estimate, and the rate for a study to use.

    `covariance` is that of the logarithms of the rates.
    """

    parameters: list[Parameter]
    rates: Floats
    covariance: Floats
    log_likelihood: float | None


def log_chances(
    rates: Floats, before: Integers, after: Integers, years: Floats
) -> tuple[Floats, Floats]:
    """The log of each transition's chance, and its gradient in the log of every rate."""
    rates = np.append(rates, 0)
    logs, gradient = np.empty(len(years)), np.zeros((len(years), len(rates)))
    drops = after - before
    for count in np.bincount(drops).nonzero()[0]:
        (rows,) = (drops == count).nonzero()
        states = before[rows, None] + np.arange(count + 1)
        scaled = rates[states] * years[rows, None]
        # Taking out the slowest decay keeps the relative accuracy of a tiny chance.
        slowest = scaled.min(axis=1)
        poles = 1 / (_CONTOUR + (scaled - slowest[:, None])[:, :, None])
        terms = _WEIGHTS * poles.prod(axis=1)
        integral = terms.real.sum(axis=1)
        logs[rows] = np.log(scaled[:, :-1]).sum(axis=1) - slowest + np.log(integral)
        slopes = -scaled * np.einsum("rsn,rn->rs", poles, terms).real / integral[:, None]
        slopes[:, :-1] += 1
        gradient[rows[:, None], states] = slopes
    return logs, gradient[:, :-1]


def chances(rates: Floats, before: Integers, years: Floats) -> Floats:
    """The chance of every state after each of `years`, as [row, state]."""
    found = np.zeros((len(years), len(rates) + 1))
    rows, after = np.nonzero(np.arange(len(rates) + 1) >= before[:, None])
    found[rows, after] = np.exp(log_chances(rates, before[rows], after, years[rows])[0])
    return found


def fit_chain(
    data: Transitions, states: int, common_rate: bool = False, quick: bool = False
) -> ChainFit | None:
    """The fit, or None where the data fix no rate at all. A `quick` one has rough intervals."""
    data = data.pooled()
    touched, design = data.touched(states), data.design(states, common_rate)
    left = data.count @ (touched & (np.arange(states - 1) < data.after[:, None]))
    if not left.any():
        return None
    exposure = (data.count * data.years / (data.after - data.before + 1)) @ touched

    def function(logs: Floats) -> tuple[float, Floats]:
        values, gradient = log_chances(np.exp(design @ logs), data.before, data.after, data.years)
        return float(data.count @ values), data.count @ gradient @ design

    size = design.shape[1]
    start = (left @ design + 0.1) / (exposure @ design)
    likelihood = Likelihood(function, start, np.full(size, SLOWEST), np.full(size, FASTEST))
    covariance = likelihood.covariance()
    widths = np.exp(1.96 * np.sqrt(np.diag(covariance)))
    intervals: list[tuple[float | None, float | None]] = [
        (value / width, value * width) if quick else likelihood.interval(free)
        for free, (value, width) in enumerate(zip(likelihood.values, widths, strict=True))
    ]
    free_of = [int(row.argmax()) if row.any() else None for row in design]
    parameters = [
        Parameter(None, None, None, UNIT, "nothing was seen in this rating, or passed through it")
        if free is None
        else positive_parameter(
            likelihood.values[free], *intervals[free], UNIT, _doubt(data, state, left[state])
        )
        for state, free in enumerate(free_of)
    ]
    rates = nearest_known(parameters)
    if rates is None:
        return None
    for state, free in enumerate(free_of):
        if not parameters[state].determined and free is not None and not quick:
            # A neighbour's rate stands in, as far as the data stay half as likely as at best.
            low, high = likelihood.interval(free, math.log(2))
            rates[state] = np.clip(rates[state], low or SLOWEST, high or FASTEST)
            if low and (high or likelihood.interval(free, 0.01)[1]):
                note = f"{parameters[state].note}; most likely {likelihood.values[free]:.4g}"
                parameters[state] = replace(parameters[state], note=note)
    covariance = with_wide_errors(design @ covariance @ design.T, parameters)
    return ChainFit(parameters, rates, covariance, likelihood.maximum)


def nearest_known(parameters: list[Parameter]) -> Floats | None:
    """Each rate, or else that of the nearest state which has one."""
    known = {state: item.value for state, item in enumerate(parameters) if item.value is not None}
    nearest = (min(known, key=lambda other: abs(other - at)) for at in range(len(parameters)))
    return np.array([known[state] for state in nearest]) if known else None


def _doubt(data: Transitions, state: int, left: float) -> str:
    started = data.count[data.before == state].sum()
    if not data.count[data.after == state].sum():
        return f"nothing stayed in this rating (all {left:,.0f} left it), so it has no upper bound"
    if not left:
        return "nothing was seen to leave this rating, so it has no lower bound"
    if started:
        return f"only {started:,.0f} started at this rating, and {left:,.0f} in all left it"
    return f"only {data.count[data.after == state].sum():,.0f} reached and kept this rating"


def misfit(observed: Floats, expected: Floats, parameters: int) -> float:
    """The p-value of Pearson's test on counts as [group, state], or 1 where it cannot be made."""
    statistic, freedom = 0.0, -parameters
    for seen, due in zip(observed, expected, strict=True):
        if due.sum() < 10:
            continue
        # Thin cells join the nearest cell that is full enough for the test to hold.
        full = np.flatnonzero(due >= min(5, due.max()))
        cell = np.abs(np.arange(len(due))[:, None] - full).argmin(axis=1)
        seen, due = np.bincount(cell, seen), np.bincount(cell, due)
        statistic += float(((seen - due) ** 2 / due).sum())
        freedom += len(full) - 1
    return float(chdtrc(freedom, statistic)) if freedom > 0 else 1.0
