"""The mean and variance of each reading, given the readings of its unit before it.

Readings lie many steps of the model apart, and the shapes change on the way, so a rise has no
closed law. Its moments do follow step by step, taking the state as normal within each step. A
value that was not read keeps its predicted mean and variance, which is how gaps are bridged.
"""

import math

import numpy as np
from numpy.typing import NDArray

from durafront.simulator.arrays import Floats
from durafront.simulator.kernels.compiled import inlined, kernel
from durafront.simulator.models.three_phase.keys.physics import Phase

# The order of a phase's parameters in a `law`.
LAW = (
    *(("cause", key) for key in ("centre", "width", "slope", "intercept", "scale")),
    *(("effect", key) for key in ("decay", "slope", "intercept", "scale")),
)
_MOST_STEPS = 400

Moments = tuple[float, float, float, float, float]


def law_of(phase: Phase) -> Floats:
    return np.array([getattr(getattr(phase, part), key) for part, key in LAW], dtype=np.float64)


@inlined
def _step(state: Moments, law: Floats, signs: Floats, tau: float) -> Moments:
    """`state` is the means of cause and effect, their variances, and their covariance."""
    mean_x, mean_y, variance_x, variance_y, covariance = state
    spread_x = math.sqrt(max(variance_x, 1e-18))
    lean = covariance / spread_x
    spread_y = math.sqrt(max(variance_y - lean**2, 0.0))
    sum_x = sum_y = sum_xx = sum_yy = sum_xy = 0.0
    # Gauss-Hermite quadrature on three by three points.
    for along in range(-1, 2):
        for across in range(-1, 2):
            weight = (1 if along else 4) * (1 if across else 4) / 36
            x = mean_x + math.sqrt(3) * along * spread_x
            y = mean_y + math.sqrt(3) * (along * lean + across * spread_y)
            bell = math.exp(-((x - law[0]) ** 2) / law[1])
            rise_x = tau * max(law[2] * y + law[3], 0.0) * bell * law[4]
            pace = tau * math.exp(min(-law[5] * y, 5.0)) * law[8]
            rise_y = pace * max(law[6] * (x + signs[0] * rise_x / 2) + law[7], 0.0)
            noise_x, carried = rise_x * law[4], signs[1] * pace * law[6] / 2
            x, y = x + signs[0] * rise_x - mean_x, y + signs[1] * rise_y - mean_y
            sum_x += weight * x
            sum_y += weight * y
            sum_xx += weight * (x * x + noise_x)
            sum_yy += weight * (y * y + rise_y * law[8] + carried**2 * noise_x)
            sum_xy += weight * (x * y + carried * noise_x)
    return (
        max(mean_x + sum_x, 0.0),
        max(mean_y + sum_y, 0.0),
        sum_xx - sum_x**2,
        sum_yy - sum_y**2,
        sum_xy - sum_x * sum_y,
    )


@kernel
def predict(
    values: Floats,
    start_variances: Floats,
    continues: NDArray[np.bool_],
    spans: Floats,
    laws: Floats,
    signs: Floats,
    step: float,
) -> Floats:
    """The moments of every reading that `continues` a history, as [reading, moment].

    `values` and `start_variances` are [reading, cause or effect], with NaN for a gap. `spans` is
    the model time since the reading before, and `laws` what held in that time.
    """
    found = np.zeros((len(values), 5))
    state = (0.0, 0.0, 0.0, 0.0, 0.0)
    for row in range(len(values)):
        x, y = values[row, 0], values[row, 1]
        if not continues[row]:
            state = (x, y, start_variances[row, 0], start_variances[row, 1], 0.0)
            continue
        law, left, longest = laws[row], spans[row], max(step, spans[row] / _MOST_STEPS)
        while left > 1e-12:
            state = _step(state, law, signs, min(left, longest))
            left -= longest
        for moment in range(5):
            found[row, moment] = state[moment]
        mean_x, mean_y, variance_x, variance_y, covariance = state
        if math.isnan(x):
            gain = covariance / (variance_y + 1e-9)
            state = (
                max(mean_x + gain * (y - mean_y), 0.0),
                y,
                variance_x - gain * covariance,
                0.0,
                0.0,
            )
        elif math.isnan(y):
            gain = covariance / (variance_x + 1e-9)
            state = (
                x,
                max(mean_y + gain * (x - mean_x), 0.0),
                0.0,
                variance_y - gain * covariance,
                0.0,
            )
        else:
            state = (x, y, 0.0, 0.0, 0.0)
    return found


@kernel
def simulate(
    values: Floats,
    continues: NDArray[np.bool_],
    spans: Floats,
    laws: Floats,
    signs: Floats,
    step: float,
    random: np.random.Generator,
) -> None:
    """Draw anew every reading that `continues` a history. The arguments are those of `predict`."""
    for row in range(len(values)):
        if continues[row]:
            x, y = values[row - 1, 0], values[row - 1, 1]
            law, left, longest = laws[row], spans[row], max(step, spans[row] / _MOST_STEPS)
            while left > 1e-12:
                tau, left = min(left, longest), left - longest
                shape = (law[2] * y + law[3]) * math.exp(-((x - law[0]) ** 2) / law[1])
                new_x = max(x + signs[0] * random.gamma(shape * tau, law[4]), 0.0)
                shape = (law[6] * (x + new_x) / 2 + law[7]) * math.exp(-law[5] * y)
                x, y = new_x, max(y + signs[1] * random.gamma(shape * tau, law[8]), 0.0)
            values[row, 0], values[row, 1] = x, y


def directions(phase: Phase, rho_is_cause: bool) -> tuple[list[int], Floats]:
    """The order that swaps ρ and θ with cause and effect, and the way that ρ and θ move."""
    return [0, 1] if rho_is_cause else [1, 0], np.array([1.0, -1.0 if phase.theta_falls else 1.0])


def sample_paths(
    phase: Phase, rho_is_cause: bool, step: float, top: float
) -> tuple[Floats, Floats]:
    """Years, and paths as [year, ρ or θ, path], from the phase's start until most ρ pass `top`."""
    order, signs = directions(phase, rho_is_cause)
    random, paths, moments = np.random.default_rng(0), 400, 200
    continues = np.arange(paths * moments) % moments > 0
    for span in step * 3.0 ** np.arange(4):
        values = np.tile(np.array([0.0, phase.theta_start])[order], (len(continues), 1))
        laws = np.tile(law_of(phase), (len(continues), 1))
        simulate(values, continues, span * continues, laws, signs[order], step, random)
        states = values.reshape(paths, moments, 2).transpose(1, 2, 0)[:, order]
        before = int((np.mean(states[:, 0] > top, axis=1) < 0.9).sum())
        if before < moments:
            break
    states = states[: before + 2]
    return np.arange(len(states)) * span * phase.years_per_unit, states
