"""The forecast behind a policy's `forecast_ci` and `forecast_chance`.

It knows the CI read and the work in service, and nothing hidden. The structure is taken to be at
a random moment of its stay at that CI, so long stays weigh more.
"""

from functools import cached_property

import numpy as np

from durafront.simulator.arrays import Floats
from durafront.simulator.models.three_phase.keys.physics import NEW, State
from durafront.simulator.models.three_phase.keys.structure import Structure
from durafront.simulator.models.three_phase.lives.crossings import crossing_years

# The forecast is part of the policy, so it has its own fixed paths, whatever the run's seed.
_REFERENCE_PATHS = 4000
# It looks past the horizon, and takes any longer stay at one CI to be this long.
_FARTHEST_YEARS = 1000


class Forecast:
    def __init__(self, structure: Structure) -> None:
        self._structure = structure
        self._known: dict[tuple[int, float], Floats] = {}

    @cached_property
    def _stays(self) -> Floats:
        """Years spent at CI 9, 8, ... 1, as [9, path]."""
        keys = np.arange(3 * _REFERENCE_PATHS, dtype=np.uint64).reshape(3, -1)
        crossings = (
            crossing_years(self._structure, State(phase=index + 1), keys[index], _FARTHEST_YEARS)
            for index in range(3)
        )
        stays = np.concatenate([np.diff(years, axis=0, prepend=0) for years in crossings])
        return np.array(np.minimum(stays, _FARTHEST_YEARS), dtype=np.float64)

    def leads(self, target: int, chance: float) -> Floats:
        """As [CI read, phase], the years by which the CI has fallen to `target` with this chance.

        They are split over the phases to be passed, by their mean shares, so that the engines can
        divide each part by its own k. A policy acts when its next wait is longer than their sum.
        """
        if (target, chance) not in self._known:
            leads = np.zeros((NEW + 1, 3))
            moments = (np.arange(_REFERENCE_PATHS) + 0.5) / _REFERENCE_PATHS
            for ci in range(target + 1, NEW + 1):
                weights = self._stays[NEW - ci]
                if not weights.any():
                    continue
                ahead = np.zeros_like(self._stays)
                ahead[NEW - ci : NEW - target] = self._stays[NEW - ci : NEW - target]
                ahead[NEW - ci] *= moments
                years = np.quantile(
                    ahead.sum(axis=0), chance, weights=weights, method="inverted_cdf"
                )
                by_phase = (ahead * weights).reshape(3, -1).sum(axis=1)
                leads[ci] = years * by_phase / by_phase.sum()
            self._known[target, chance] = leads
        return self._known[target, chance]
