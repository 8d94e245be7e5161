"""The rates of the chain from the shares of an element that are in each state.

Nothing says which square metre went where. But the share that passed each boundary between two
states is known, and its mean follows from the chain. The rates make those flows right on average
(Poisson quasi-likelihood). An element's square metres are not independent, so the errors come from
how far the elements differ.
"""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import expm
from scipy.special import gammainc, stdtrit

from durafront.simulator.arrays import Floats, Integers, Mask
from durafront.simulator.statistics.likelihood import (
    Likelihood,
    Parameter,
    positive_parameter,
    summed_by,
)
from durafront.simulator.statistics.scatter import (
    Forecast,
    Groups,
    no_scatter,
    numbered,
    with_wide_errors,
)

from .ratings import FASTEST, SLOWEST, UNIT, ChainFit, nearest_known
from .speeds import Median

# Half the step to which a share of an element is usually judged.
_SHARE_STEP = 0.005


@dataclass(frozen=True)
class Shares:
    """`before` and `after` are [change, state], and each row adds up to 1."""

    before: Floats
    after: Floats
    years: Floats
    unit: Floats

    @property
    def flows(self) -> Floats:
        """The share that passed each boundary, as [change, boundary]."""
        return np.cumsum(self.before - self.after, axis=1)[:, :-1]

    @property
    def lost(self) -> Floats:
        """The share that dropped a state in each change, counted once for each state."""
        return np.asarray(self.flows.clip(0).sum(axis=1))

    def take(self, which: Mask) -> "Shares":
        return Shares(self.before[which], self.after[which], self.years[which], self.unit[which])

    def expected_flows(self, rates: Floats) -> Floats:
        generator = np.diag(rates, 1) - np.diag(np.append(rates, 0))
        spans, span = np.unique(np.round(self.years, 2).clip(0.004), return_inverse=True)
        after = np.einsum("ri,rij->rj", self.before, expm(spans[:, None, None] * generator)[span])
        return np.asarray(np.cumsum(self.before - after, axis=1)[:, :-1].clip(1e-12))

    def expected_loss(self, rates: Floats) -> Floats:
        return np.asarray(self.expected_flows(rates).sum(axis=1))


def fit_shares(data: Shares) -> ChainFit | None:
    """The fit, or None where the data fix no rate at all."""
    flows = np.where(data.flows > 1e-9, data.flows, 0)
    size = flows.shape[1]

    def linearised(logs: Floats) -> tuple[Floats, Floats]:
        """The mean flows, and the slopes of their logarithms as [change, boundary, rate]."""
        means = data.expected_flows(np.exp(logs))
        nudged = [data.expected_flows(np.exp(logs + nudge)) for nudge in 1e-6 * np.eye(size)]
        return means, np.stack([np.log(other / means) / 1e-6 for other in nudged], axis=-1)

    def function(logs: Floats) -> tuple[float, Floats]:
        means, slopes = linearised(logs)
        value = float((flows * np.log(means) - means).sum())
        return value, np.einsum("rb,rbp->p", flows - means, slopes)

    exposure = data.years @ (data.before + data.after)[:, :-1] / 2
    start = (flows.sum(axis=0) + 1e-6) / (exposure + 1e-4)
    rates = Likelihood(function, start, np.full(size, SLOWEST), np.full(size, FASTEST)).values
    means, slopes = linearised(np.log(rates))
    inverse = np.linalg.inv(
        np.einsum("rb,rbp,rbq->pq", means, slopes, slopes) + 1e-9 * np.eye(size)
    )
    scores = summed_by(data.unit, np.einsum("rb,rbp->rp", flows - means, slopes))
    if scores is not None:
        freedom = len(scores) - 1
        covariance = inverse @ scores.T @ scores @ inverse * len(scores) / freedom
    else:
        freedom = max(int((means > 1e-6).sum()) - size, 0)
        spread = float(((flows - means) ** 2 / np.maximum(means, 1e-4)).sum())
        covariance = inverse * (spread / freedom if freedom else 1.0)
    widths = stdtrit(max(freedom, 1), 0.975) * np.sqrt(np.diag(covariance).clip(1e-12))
    doubt = "too little was seen to leave this state"
    parameters = [
        positive_parameter(rate, rate / np.exp(width), rate * np.exp(width), UNIT, doubt)
        if flow > 0 and width < 20
        else Parameter(None, None, None, UNIT, doubt)
        for rate, width, flow in zip(rates, widths, flows.sum(axis=0), strict=True)
    ]
    stand_ins = nearest_known(parameters)
    if stand_ins is None:
        return None
    return ChainFit(
        parameters,
        np.where(flows.sum(axis=0) > 0, rates, stand_ins),
        with_wide_errors(covariance, parameters),
        None,
    )


def _paces(data: Shares, rates: Floats) -> Floats:
    """What each change lost, as a ratio to what the chain expects."""
    return data.lost / np.maximum(data.expected_loss(rates), _SHARE_STEP)


def _log_speeds(data: Shares, rates: Floats, unit: Integers) -> Groups | None:
    """From the logarithm of the speed in each change. None where many changes are of nothing."""
    lost, due, faster = data.lost, data.expected_loss(rates), data.expected_loss(rates * math.e)
    used = (lost > 0) & (faster > 1.2 * due)
    logs = np.log(lost[used] / due[used]) / np.log(faster[used] / due[used])
    return Groups.of(unit[used], logs) if used.mean() > 0.95 else None


class ElementSpeeds:
    """The changes of all elements. `alike` is the fit with no scatter."""

    def __init__(self, data: Shares, alike: ChainFit) -> None:
        self._data, self._unit, self._alike = data, numbered(data.unit), alike
        self._paces = Groups.of(self._unit, _paces(data, alike.rates))

    def median(self) -> Median:
        """The rates again, with each element's years stretched by its own speed."""
        data, unit, alike, paces = self._data, self._unit, self._alike, self._paces
        if paces is None:
            reason = "it takes three elements with three inspections each"
            return Median.of_alike(alike, no_scatter(reason))
        if logs := _log_speeds(data, alike.rates, unit):
            scatter, speeds = logs.scatter(), np.ones(unit.max() + 1)
            speeds[: len(logs.effects)] = np.exp(logs.effects + logs.errors / 2)
        else:
            scatter = paces.scatter(of_ratios=True)
            speeds = (1 + paces.effects / paces.mean) * math.exp((scatter.value or 0) ** 2 / 2)
        stretched = replace(data, years=data.years * speeds[unit].clip(1e-3))
        median = fit_shares(stretched) if scatter.value else None
        return Median((median or alike).rates, alike.covariance, scatter)

    def forecast(self, earlier: Mask, held: Mask) -> Forecast | None:
        """Each loss is taken as gamma. The one sum is their mean, in percent."""
        known, later, unit = self._data.take(earlier), self._data.take(held), self._unit[held]
        if self._paces is None or (alike := fit_shares(known)) is None:
            return None
        due, ratios = later.expected_loss(alike.rates), _paces(known, alike.rates)
        if paces := Groups.of(self._unit[earlier], ratios):
            pace, variance = paces.mean + paces.effects[unit], paces.errors[unit] + paces.within
        else:
            pace, variance = np.ones(len(due)), np.full(len(due), ratios.var())
        means, variances = due * pace.clip(1e-6), due**2 * variance + _SHARE_STEP**2 / 3
        below, up_to = (
            gammainc(means**2 / variances, np.maximum(later.lost + side, 0) * means / variances)
            for side in (-_SHARE_STEP, _SHARE_STEP)
        )
        # The earlier changes fix the mean about as well as their number allows.
        sd = math.sqrt(variances.sum() * (1 + len(due) / len(ratios)))
        totals = np.array([[means.sum(), sd, later.lost.sum()]]) * 100 / len(due)
        return Forecast(below, up_to, totals)
