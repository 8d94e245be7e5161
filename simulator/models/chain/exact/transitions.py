"""How the chances of a chain's states move over time, for several sets of rates at once.

Over a span t, the chances p become p·exp(Qt). The time spent in each state, discounted at the
force δ, is p·∫exp((Q − δ)s)ds, which is a block of the exponential of a matrix twice the size.
"""

from typing import NamedTuple

import numpy as np

from durafront.simulator.arrays import Floats


class Scenarios(NamedTuple):
    """Structures of known speed, which in these proportions stand for an uncertain one."""

    weight: Floats
    rates: Floats  # [scenario, state]; the last state is failure, and has rate 0
    effect: Floats
    start: Floats  # [scenario, state]: chances

    @property
    def slowest_rates(self) -> Floats:
        """Work may slow a structure down. Granting that from the start keeps a bound a bound."""
        return np.asarray(self.rates / np.maximum(self.effect, 1)[:, None])


class Passage(NamedTuple):
    """Each is [..., state at the start, state]."""

    chances: Floats
    years_in: Floats
    discounted_years_in: Floats

    def failure_cost(self, rates: Floats, once: Floats | float, per_year: Floats | float) -> Floats:
        """Discounted, as [scenario, state at the start]. Failures arrive at the rate of the last
        sound state, for as long as the chain is in it."""
        last_sound, failed = self.discounted_years_in[..., -2], self.discounted_years_in[..., -1]
        return np.asarray(once * rates[:, -2:-1] * last_sound + per_year * failed)


def generator(rates: Floats) -> Floats:
    """The transition-rate matrices, from the rate of leaving each state for the next."""
    states = rates.shape[-1]
    return np.asarray(rates[..., None] * (np.eye(states, k=1) - np.eye(states)))


def passage(rates: Floats, span: float, force: float) -> Passage:
    from scipy.linalg import expm

    states = rates.shape[-1]
    # Exponentials are costly, and many scenarios have the same rates before and after work.
    distinct, places = np.unique(rates.reshape(-1, states), axis=0, return_inverse=True)
    block = np.zeros((2, len(distinct), 2 * states, 2 * states))
    block[..., :states, :states] = generator(distinct)
    block[1, ..., :states, :states] -= force * np.eye(states)
    block[..., :states, states:] = np.eye(states)
    found = np.asarray(expm(block * span), dtype=np.float64)
    plain, discounted = found.take(places.reshape(rates.shape[:-1]), axis=1)[..., :states, :]
    return Passage(plain[..., :states], plain[..., states:], discounted[..., states:])
