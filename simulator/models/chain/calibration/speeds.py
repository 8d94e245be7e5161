"""The chain for structures that each have a speed of their own, from their histories.

A structure that is first seen in a good state for its age is likely to be a slow one. Ignoring that
halves the scatter. Counting the first rating from new would mend it, but would trust that nothing
was repaired unseen. So only its rank among structures of like age is used, tied to the speed by a
normal copula whose strength is fitted (after Heckman's treatment of initial conditions).
"""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse import csr_array
from scipy.special import ndtr, ndtri

from durafront.simulator.arrays import Floats, Integers, Mask
from durafront.simulator.statistics.likelihood import Likelihood, Parameter
from durafront.simulator.statistics.scatter import (
    LEAST_SCATTER,
    MOST_SCATTER,
    ONE_SURVEY,
    WIDE,
    Forecast,
    mixed,
    numbered,
    scatter_of,
    with_wide_errors,
)

from .ratings import (
    FASTEST,
    SLOWEST,
    ChainFit,
    Transitions,
    chances,
    fit_chain,
    log_chances,
    nearest_known,
)

# A few ratings say little about one structure's speed, so an even grid integrates it well.
_SCORES = np.linspace(-4, 4, 21)
# Beside the scatter of speeds, it matters little that close spans of time are taken as one.
_GROUPING = (100, 0.15)
# The tie is a correlation r as r / √(1 − r²). A stronger one would be too sharp for the grid.
_TIES = (0.01, 2.5)
# The scatter is fixed well enough by so many, and more would only take time.
_MOST_STRUCTURES = 6000


def _first_ranks(states: Integers, ages: Floats, count: Floats) -> Floats:
    """The normal scores that bound each first state among those of like age, as [2, unit]."""
    known = ages[~np.isnan(ages)]
    bands = int(np.clip(len(known) // 40, 1, 12))
    edges = np.quantile(known, np.arange(1, bands) / bands) if len(known) else np.empty(0)
    band = np.where(np.isnan(ages), bands, np.searchsorted(edges, ages))
    table = np.zeros((bands + 1, states.max() + 2))
    np.add.at(table, (band, states + 1), count)
    shares = table.cumsum(axis=1) / np.maximum(table.sum(axis=1, keepdims=True), 1)
    return np.asarray(ndtri(shares[band, np.array([states, states + 1])].clip(0, 1)).clip(-9, 9))


class Histories:
    """Transitions by structure. Structures with equal histories are held once."""

    def __init__(self, data: Transitions, unit: Integers, ages: Floats) -> None:
        """`unit` numbers the structures from 0, and the rows of one are in order and share their
        `count`. `ages` are those at the start of each transition, and may be NaN."""
        self.rows, row = data.grouped(*_GROUPING)
        each, starts = (
            csr_array((np.ones(len(row)), (unit, row))),
            np.unique(unit, return_index=True)[1],
        )
        ranks = _first_ranks(data.before[starts], ages[starts], data.count[starts])
        marks = each @ np.random.default_rng(0).random(each.shape[1]) + ranks[0] + np.pi * ranks[1]
        _, first, self.kind = np.unique(marks, return_index=True, return_inverse=True)
        self.kinds, self.count = each[first], np.bincount(self.kind, data.count[starts])
        self._ranks, self._rank = np.unique(ranks[:, first], axis=1, return_inverse=True)

    def _log_prior(self, tie: float) -> Floats:
        """Of each kind's speed, given the rank of its first state."""
        low, high = ndtr(self._ranks[:, :, None] * np.hypot(1, tie) - tie * _SCORES)
        weights = np.maximum(high - low, 1e-12) * np.exp(-(_SCORES**2) / 2)
        return np.asarray(np.log(weights / weights.sum(axis=1, keepdims=True))[self._rank.ravel()])

    def likelihood(self, rates: Floats, tie: float, scatter: float) -> tuple[float, Floats, Floats]:
        """Its logarithm, its slopes in the logs of the arguments, and the speeds' posterior."""
        rows, nodes, prior = self.rows, len(_SCORES), self._log_prior(tie)
        years = np.outer(rows.years, np.exp(scatter * _SCORES)).ravel()
        logs, slopes = log_chances(
            rates, rows.before.repeat(nodes), rows.after.repeat(nodes), years
        )
        totals, posterior = mixed(self.kinds @ logs.reshape(-1, nodes) + prior)
        counted = self.count[:, None] * posterior
        by_node = np.einsum(
            "rn,rnp->np", np.asarray(self.kinds.T @ counted), slopes.reshape(-1, nodes, len(rates))
        )
        by_tie = (counted * (self._log_prior(tie * 1.001) - prior)).sum() / 0.001
        gradient = np.append(by_node.sum(axis=0), [by_tie, scatter * _SCORES @ by_node.sum(axis=1)])
        return float(self.count @ totals), gradient, posterior


@dataclass(frozen=True)
class Median:
    """`rates` are those of the median structure, and `covariance` is of their logarithms."""

    rates: Floats
    covariance: Floats
    scatter: Parameter
    tie: float = 0.0

    @classmethod
    def of_alike(cls, alike: ChainFit, scatter: Parameter = ONE_SURVEY) -> "Median":
        return cls(alike.rates, alike.covariance, scatter)


def _maximum(
    histories: Histories, alike: ChainFit, common_rate: bool
) -> tuple[Likelihood, Floats, float]:
    """The likelihood, what spreads its parameters over the rates, and its best with no scatter."""
    is_loose = np.array([not item.determined for item in alike.parameters])
    design = histories.rows.design(len(is_loose) + 1, common_rate)
    # A rate that the data do not fix is held near its stand-in.
    pull = is_loose / WIDE**2

    def function(logs: Floats) -> tuple[float, Floats]:
        shifts = design @ logs[:-2]
        value, gradient, _ = histories.likelihood(alike.rates * np.exp(shifts), *np.exp(logs[-2:]))
        slopes = (gradient[:-2] - pull * shifts) @ design
        return value - float(pull @ shifts**2) / 2, np.append(slopes, gradient[-2:])

    ones = np.ones(design.shape[1])
    lowest, highest = (
        np.append(ones / 100, [_TIES[0], LEAST_SCATTER]),
        np.append(ones * 100, [_TIES[1], MOST_SCATTER]),
    )
    likelihood = Likelihood(function, np.append(ones, [0.5, 0.4]), lowest, highest, is_rough=True)
    if likelihood.values[-1] < 0.2:
        # Near no scatter every slope vanishes, and a climb that strays there stays.
        likelihood.try_from(len(ones) + 1, 0.5)
    return likelihood, design, likelihood.best_with(len(ones) + 1, LEAST_SCATTER)


def _median(
    histories: Histories, alike: ChainFit, common_rate: bool, with_interval: bool = True
) -> Median:
    """`alike` is the fit of the same histories with no scatter. It stands where none is seen."""
    likelihood, design, without = _maximum(histories, alike, common_rate)
    scatter = scatter_of(likelihood, without, with_interval)
    if not scatter.value:
        return Median.of_alike(alike, scatter)
    rates = np.clip(alike.rates * np.exp(design @ np.log(likelihood.values[:-2])), SLOWEST, FASTEST)
    typical = [
        replace(x, value=x.value and rate) for x, rate in zip(alike.parameters, rates, strict=True)
    ]
    rates = np.where(design.any(axis=1), rates, np.asarray(nearest_known(typical)))
    covariance = design @ likelihood.covariance()[:-2, :-2] @ design.T
    return Median(
        rates, with_wide_errors(covariance, alike.parameters), scatter, float(likelihood.values[-2])
    )


def _forecast(histories: Histories, fit: Median, later: Transitions, unit: Integers) -> Forecast:
    """Of each `unit`'s next rating. The sums are the steps lost, and the count at each state."""
    scatter, nodes, states = fit.scatter.value or 0.0, len(_SCORES), np.arange(len(fit.rates) + 1)
    rows, row = later.grouped(*_GROUPING)
    cases, case = np.unique(
        np.column_stack([histories.kind[unit], row]), axis=0, return_inverse=True
    )
    count, before = np.bincount(case, later.count), rows.before[cases[:, 1]]
    years = np.outer(rows.years, np.exp(scatter * _SCORES)).ravel()

    def shares(rates: Floats) -> Floats:
        posterior = histories.likelihood(rates, fit.tie, scatter)[2][cases[:, 0]]
        each = chances(rates, rows.before.repeat(nodes), years).reshape(-1, nodes, len(states))
        return sum((posterior[:, [n]] * each[cases[:, 1], n] for n in range(nodes)), np.zeros(1))

    def sums(chance: Floats) -> Floats:
        return np.append(count @ (chance @ states - before), count @ chance)

    chance = shares(fit.rates)
    nudged = (fit.rates * np.exp(0.01 * row) for row in np.eye(len(fit.rates)))
    slopes = np.array([(sums(shares(rates)) - sums(chance)) / 0.01 for rates in nudged])
    variances = np.append(
        count @ (chance @ states**2 - (chance @ states) ** 2), count @ (chance - chance**2)
    )
    variances += np.einsum("ps,pq,qs->s", slopes, fit.covariance, slopes)
    seen = np.append(
        later.count @ (later.after - later.before),
        np.bincount(later.after, later.count, len(states)),
    )
    up_to = chance.cumsum(axis=1)[case, later.after]
    totals = np.column_stack([sums(chance), np.sqrt(variances.clip(0)), seen])
    return Forecast(up_to - chance[case, later.after], up_to, totals)


class Speeds:
    """The pairs of all structures, or of a sample of many. `alike` is the fit with no scatter."""

    def __init__(
        self, data: Transitions, names: Floats, ages: Floats, alike: ChainFit, common_rate: bool
    ) -> None:
        unit = numbered(names)
        every = math.ceil((unit.max() + 1) / _MOST_STRUCTURES)
        self._sampled = unit % every == 0
        self._data, self._unit, self._ages = data, unit // every, ages
        self._alike, self._common_rate, self._states = alike, common_rate, len(alike.rates) + 1
        self.has_one_pair_each = bool(np.bincount(self._unit[self._sampled]).max() == 1)

    def _histories(self, used: Mask) -> Histories:
        return Histories(self._data.take(used), self._unit[used], self._ages[used])

    def _alike_in(self, used: Mask) -> ChainFit | None:
        if used.all():
            return self._alike
        return fit_chain(self._data.take(used), self._states, self._common_rate, quick=True)

    def median(self) -> Median:
        if self._states == 2 and self.has_one_pair_each:
            return Median.of_alike(self._alike)
        sample = self._alike_in(self._sampled) or self._alike
        found = _median(self._histories(self._sampled), sample, self._common_rate)
        if not found.scatter.value:
            return Median.of_alike(self._alike, found.scatter)
        # All the pairs fix the rates, and the sample says how the median structure's differ.
        return replace(found, rates=self._alike.rates * found.rates / sample.rates)

    def forecast(self, earlier: Mask, held: Mask) -> Forecast | None:
        earlier, held = earlier & self._sampled, held & self._sampled
        if not held.any() or (alike := self._alike_in(earlier)) is None:
            return None
        histories = self._histories(earlier)
        median = _median(histories, alike, self._common_rate, with_interval=False)
        return _forecast(histories, median, self._data.take(held), self._unit[held])
