"""The scatter of speed between structures, from several cores of each.

The time until chloride reaches the bars is inverse to the diffusion, so that is the speed.
"""

import math

import numpy as np
from scipy.special import stdtr

from durafront.simulator.arrays import Floats, Mask
from durafront.simulator.statistics.scatter import Forecast, Groups, no_scatter, numbered

_FEW_CORES = no_scatter(
    "it takes several cores from each of three structures, named in a column 'structure'"
)


class Speeds:
    """`at_median` is each core's diffusion as it would be in the median structure."""

    def __init__(self, diffusions: Floats, structures: Floats) -> None:
        structure = numbered(structures)
        groups = Groups.of(structure, np.log(diffusions))
        self.scatter = groups.scatter() if groups else _FEW_CORES
        self.at_median = diffusions
        if groups and self.scatter.value:
            self.at_median = diffusions / np.exp(groups.effects[structure])

    def forecast(self, earlier: Mask, held: Mask) -> Forecast:
        """The one sum is the median diffusion, in mm² a year."""
        known, later = np.log(self.at_median[earlier]), np.log(self.at_median[held])
        sd, count = max(float(known.std(ddof=1)), 1e-6), len(known)
        places = stdtr(count - 1, (later - known.mean()) / (sd * math.sqrt(1 + 1 / count)))
        due, seen = (math.exp(logs.mean()) * 1e6 for logs in (known, later))
        totals = np.array([[due, due * sd * math.sqrt(1 / count + 1 / len(later)), seen]])
        return Forecast(places, places, totals)
