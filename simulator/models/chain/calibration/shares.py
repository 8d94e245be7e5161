"""The rates of the chain from the shares of an element that are in each state.

Nothing says which square metre went where. But the share that passed each boundary between two
states is known, and its mean follows from the chain. The rates make those flows right on average
(Poisson quasi-likelihood). An element's square metres are not independent, so the errors come from
how far the elements differ.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import expm
from scipy.special import stdtrit

from durafront.simulator.arrays import Floats
from durafront.simulator.statistics.likelihood import Likelihood, Parameter, positive_parameter
from durafront.simulator.statistics.scatter import with_wide_errors

from .ratings import FASTEST, SLOWEST, UNIT, ChainFit, nearest_known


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

    def take(self, which: np.typing.NDArray[np.bool_]) -> "Shares":
        return Shares(self.before[which], self.after[which], self.years[which], self.unit[which])

    def expected_flows(self, rates: Floats) -> Floats:
        generator = np.diag(rates, 1) - np.diag(np.append(rates, 0))
        spans, span = np.unique(np.round(self.years, 2).clip(0.004), return_inverse=True)
        after = np.einsum("ri,rij->rj", self.before, expm(spans[:, None, None] * generator)[span])
        return np.asarray(np.cumsum(self.before - after, axis=1)[:, :-1].clip(1e-12))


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
    unit = np.unique(data.unit, return_inverse=True)[1]
    count = int(unit.max()) + 1
    if count >= 5:
        scores = np.zeros((count, size))
        np.add.at(scores, unit, np.einsum("rb,rbp->rp", flows - means, slopes))
        freedom = count - 1
        covariance = inverse @ scores.T @ scores @ inverse * count / freedom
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
