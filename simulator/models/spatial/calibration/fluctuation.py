"""The fluctuation scale d from values at known places (Li 2004, appendix D).

Values a distance x apart have the correlation (1 − e)·exp(−(x/d)²), where the share e of the
variance is the cores' own error. The likelihood is the full normal one, determinant included, and
restricted, so that estimating the mean does not shorten d. For each d it is maximised over e.
"""

from dataclasses import dataclass

import numpy as np

from durafront.simulator.arrays import Floats
from durafront.simulator.statistics.likelihood import INTERVAL_FALL, Parameter, positive_parameter

# With fewer, chance patterns pass for correlation. Li asks for about as many.
FEWEST_CORES = 10
_ERROR_SHARES = np.concatenate([np.geomspace(1e-5, 0.1, 25), np.linspace(0.15, 0.9, 16)])


@dataclass(frozen=True)
class ScaleFit:
    """`falls` is how far the log-likelihood at each of `scales` lies below its best.

    `worth` is the number of independent cores that these correlated ones amount to.
    """

    parameter: Parameter
    scales: Floats
    falls: Floats
    worth: float


def _log_likelihood(distances: Floats, values: Floats, scale: float) -> tuple[float, float]:
    """Its best value at this scale, and the share of error that gives it."""
    eigenvalues, vectors = np.linalg.eigh(np.exp(-((distances / scale) ** 2)))
    shares = _ERROR_SHARES[:, None]
    inverse = 1 / ((1 - shares) * np.maximum(eigenvalues, 0) + shares)
    ones, rotated = vectors.sum(axis=0), values @ vectors
    weight = inverse @ ones**2
    squares = inverse @ rotated**2 - (inverse @ (ones * rotated)) ** 2 / weight
    logs = np.log(inverse).sum(axis=1) - np.log(weight) - (len(values) - 1) * np.log(squares)
    return float(logs.max() / 2), float(_ERROR_SHARES[logs.argmax()])


def fit_scale(places: Floats, values: Floats) -> ScaleFit:
    """`places` is [core, axis], in metres."""
    distances = np.linalg.norm(places[:, None] - places, axis=2)
    if len(np.unique(places, axis=0)) < FEWEST_CORES or np.ptp(values) < 1e-9:
        note = f"it takes {FEWEST_CORES} or more cores that differ, at different places"
        return ScaleFit(
            Parameter(None, None, None, "m", note), np.empty(0), np.empty(0), len(values)
        )
    values = (values - values.mean()) / values.std()

    def heights(scales: Floats) -> Floats:
        return np.array([_log_likelihood(distances, values, scale)[0] for scale in scales])

    coarse = np.geomspace(distances[distances > 0].min() / 3, 3 * distances.max(), 40)
    coarse_heights = heights(coarse)
    near = np.flatnonzero(coarse_heights > coarse_heights.max() - INTERVAL_FALL)
    fine = np.geomspace(coarse[max(near[0] - 1, 0)], coarse[min(near[-1] + 1, 39)], 42)[1:-1]
    scales, first = np.unique(np.append(coarse, fine), return_index=True)
    logs = np.append(coarse_heights, heights(fine))[first]
    falls, best = logs.max() - logs, float(scales[logs.argmax()])
    inside = np.flatnonzero(falls < INTERVAL_FALL)
    low, high = (
        float(np.interp(INTERVAL_FALL, falls[[edge, edge + side]], scales[[edge, edge + side]]))
        if 0 <= edge + side < len(scales)
        else None
        for edge, side in ((inside[0], -1), (inside[-1], 1))
    )
    doubt = "the cores show no clear correlation; take more, closer together"
    if low is not None:
        doubt = "the cores span too short a distance; take more, further apart"
    parameter = positive_parameter(best, low, high, "m", doubt)
    worth = float(len(values))
    if low is not None:
        share = _log_likelihood(distances, values, best)[1]
        total = (1 - share) * np.exp(-((distances / best) ** 2)).sum() + share * len(values)
        worth = max(len(values) ** 2 / float(total), 2.0)
    return ScaleFit(parameter, scales, falls, worth)
