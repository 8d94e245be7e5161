"""From per-life outputs to estimates with standard errors.

Lives may share draws inside a group, so a group, and not a life, is the independent unit. Each
chunk gives the variance of its own sum from its groups; chunks are independent, so these add.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import groupby

import numpy as np

from durafront.simulator.arrays import Floats
from durafront.simulator.contract.metrics import Metric

CONFIDENCE = 0.95
_ROUNDING = 1e-14
_FAILURE_OUTPUTS = ("failure_probability", "failure_cost")
# With fewer failed lives than this, the plain standard error of a cost is itself unreliable.
FEW_FAILURES = 30


@dataclass(frozen=True)
class Estimate:
    """A Monte Carlo figure with its standard error and 95% interval.

    A probability never observed has mean 0, and its one-sided 95% upper bound as `high`.
    """

    mean: float
    se: float
    low: float
    high: float


@dataclass(frozen=True)
class Tally:
    """One policy on one chunk: sums and their variances, and the outputs needed life by life."""

    lives: int
    group_size: int
    sums: dict[str, tuple[float, float]]
    samples: dict[str, Floats]

    @property
    def groups(self) -> int:
        return math.ceil(self.lives / self.group_size)


def variance_of_sum(values: Floats, group_size: int) -> Floats:
    """The variance of the sum along the last axis, from independent groups of neighbours."""
    lives = values.shape[-1]
    whole, rest = divmod(lives, group_size)
    sums, sizes = values, np.full(whole + bool(rest), float(group_size))
    if group_size > 1:
        sizes[whole:] = rest
        sums = np.empty((*values.shape[:-1], len(sizes)))
        grouped = values[..., : lives - rest].reshape(*values.shape[:-1], whole, group_size)
        sums[..., :whole] = np.einsum("...i->...", grouped)
        sums[..., whole:] = values[..., lives - rest :].sum(axis=-1, keepdims=True)
    mean = sums.sum(axis=-1, keepdims=True) / lives
    deviations = sums - mean * sizes
    groups = deviations.shape[-1]
    squares: Floats = np.einsum("...i,...i->...", deviations, deviations)
    # Rounding alone must not give a constant output an error.
    varies = squares > (_ROUNDING * lives * mean[..., 0]) ** 2
    return np.where(varies, squares * groups / max(groups - 1, 1), 0.0)


def tally(outputs: Mapping[str, Floats], metrics: Sequence[Metric], group_size: int) -> Tally:
    summed = list(dict.fromkeys(metric.outputs[0] for metric in metrics if metric.is_mean))
    if any(metric.statistic == "risky" for metric in metrics):
        summed += [name for name in _FAILURE_OUTPUTS if name not in summed]
    kept = {name for metric in metrics if not metric.is_mean for name in metric.outputs}
    lives = len(outputs[metrics[0].outputs[0]])
    sums: dict[str, tuple[float, float]] = {}
    if summed:
        values = np.array([outputs[name] for name in summed], dtype=np.float64)
        pairs = zip(
            values.sum(axis=1).tolist(), variance_of_sum(values, group_size).tolist(), strict=True
        )
        sums = dict(zip(summed, pairs, strict=True))
    samples = {name: np.array(outputs[name], dtype=np.float64) for name in kept}
    return Tally(lives, group_size, sums, samples)


def estimate(metric: Metric, tallies: Sequence[Tally]) -> Estimate:
    """Combine the chunks of one policy, in their given order."""
    from scipy.special import stdtrit

    groups = sum(chunk.groups for chunk in tallies)
    width = float(stdtrit(max(groups - len(tallies), 1), (1 + CONFIDENCE) / 2))
    if metric.is_mean:
        mean, se = _mean(metric.outputs[0], tallies)
        if metric.statistic == "probability":
            return _probability(mean, se, groups, width)
        if metric.statistic == "risky":
            return _with_unseen_failures(mean, se, metric.failure_price, tallies, width)
    else:
        columns = [np.concatenate([c.samples[name] for c in tallies]) for name in metric.outputs]
        if metric.statistic == "quantile":
            return _quantile(columns[0], metric.level, tallies, width)
        mean, influence = _linearised(metric, columns)
        se = _error_of_mean(influence, tallies)
    return Estimate(mean, se, mean - width * se, mean + width * se)


def _mean(name: str, tallies: Sequence[Tally]) -> tuple[float, float]:
    """An output's mean and its standard error."""
    lives = sum(chunk.lives for chunk in tallies)
    totals, variances = zip(*(chunk.sums[name] for chunk in tallies), strict=True)
    return math.fsum(totals) / lives, math.sqrt(math.fsum(variances)) / lives


def _with_unseen_failures(
    mean: float, se: float, price: float, tallies: Sequence[Tally], width: float
) -> Estimate:
    """A cost whose upper end allows for one more failure at the full price.

    Failure costs are a weighted sum of rare events, for which Fay and Feuer (1997) give an interval
    from the gamma distribution. What it adds to the normal interval of that sum is added here.
    """
    from scipy.special import gammaincinv

    lives, groups = (sum(getattr(item, name) for item in tallies) for name in ("lives", "groups"))
    (share, share_se), (cost, cost_se) = (_mean(name, tallies) for name in _FAILURE_OUTPUTS)
    independent = share * (1 - share) / share_se**2 if share_se > 0 else groups
    weight = price / min(max(independent, groups), lives)
    centre, variance = cost + weight, cost_se**2 + weight**2
    upper = float(gammaincinv(centre**2 / variance, (1 + CONFIDENCE) / 2)) * variance / centre
    high = mean + width * se + max(upper - cost - width * cost_se, 0.0)
    low = max(mean - width * se, 0.0)
    if share * lives < FEW_FAILURES:
        se = max(se, (high - low) / (2 * width))
    return Estimate(mean, se, low, high)


def _error_of_mean(values: Floats, tallies: Sequence[Tally]) -> float:
    start, variance = 0, 0.0
    for (lives, group_size), alike in groupby(tallies, lambda item: (item.lives, item.group_size)):
        chunks = values[start : start + lives * len(list(alike))].reshape(-1, lives)
        variance += float(variance_of_sum(chunks, group_size).sum())
        start += chunks.size
    return math.sqrt(variance) / len(values)


def _probability(share: float, se: float, groups: int, width: float) -> Estimate:
    """Wilson's interval, at the number of independent lives that the standard error implies."""
    if share in (0.0, 1.0):
        bound = 1 - (1 - CONFIDENCE) ** (1 / groups)
        return Estimate(0.0, 0.0, 0.0, bound) if share == 0 else Estimate(1.0, 0.0, 1 - bound, 1.0)
    effective_lives = share * (1 - share) / se**2 if se > 0 else groups
    pull = width**2 / effective_lives
    centre = (share + pull / 2) / (1 + pull)
    half = math.sqrt(pull * share * (1 - share) + pull**2 / 4) / (1 + pull)
    return Estimate(share, se, centre - half, centre + half)


def _quantile(values: Floats, level: float, tallies: Sequence[Tally], width: float) -> Estimate:
    """Woodruff's interval: that of the share below the quantile, read back as quantiles."""
    ordered = np.sort(values)

    def at(share: float) -> float:
        return float(ordered[min(max(math.ceil(share * len(values)) - 1, 0), len(values) - 1)])

    value = at(level)
    # Ties hide the spread of the share, so it is never taken below that of independent lives.
    spread = max(
        _error_of_mean((values <= value).astype(np.float64), tallies),
        math.sqrt(level * (1 - level) / len(values)),
    )
    low, high = at(level - width * spread), at(level + width * spread)
    return Estimate(value, (high - low) / (2 * width), low, high)


def _linearised(metric: Metric, columns: Sequence[Floats]) -> tuple[float, Floats]:
    """A statistic and each life's influence on it, whose mean has the same standard error."""
    values = columns[0]
    if metric.statistic == "ratio":
        denominator = float(columns[1].mean())
        if denominator == 0:
            return 0.0, np.zeros_like(values)
        ratio = float(values.mean()) / denominator
        return ratio, (values - ratio * columns[1]) / denominator
    if metric.statistic == "deviation":
        deviation = float((values - values[0]).std(ddof=1))
        squares = (values - values.mean()) ** 2
        return deviation, squares / (2 * deviation) if deviation > 0 else np.zeros_like(values)
    rank = math.ceil(metric.level * len(values)) - 1
    edge = np.partition(values, rank)[rank]
    influence = edge + np.maximum(values - edge, 0) / (1 - metric.level)
    return float(influence.mean()), influence
