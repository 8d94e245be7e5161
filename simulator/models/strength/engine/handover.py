"""What is handed on at the horizon, from the long-run cost of a policy's cycles.

It is the cost that will end the present cycle, less the long-run cost of the years that the cycle
has left. To charge each cycle's used share alone would overcharge wherever cycles differ in length:
the short ones that end in failure would count in full, and the long, cheap ones hardly at all.
"""

from dataclasses import dataclass, replace

import numpy as np

from durafront.simulator.arrays import Floats, Integers
from durafront.simulator.kernels import outcome
from durafront.simulator.kernels.compiled import kernel
from durafront.simulator.models.strength.gamma.process import GammaProcess
from durafront.simulator.models.strength.keys.parameters import NEW_CI

from .paths import Paths
from .walk import ENDINGS, OWED, SPAN, USED, YEARS_LEFT

# One life has too few cycles to give its own long-run cost, so lives of like speed share theirs.
_LIVES_A_BAND = 60


@dataclass(frozen=True)
class BandedPaths(Paths):
    """`bands` numbers each life's band of speed. `renewed` holds the same lives from a replacement
    on, if they do not start new."""

    bands: Integers
    renewed: Paths | None

    @property
    def nbytes(self) -> int:
        return super().nbytes + self.bands.nbytes + (self.renewed.nbytes if self.renewed else 0)


def banded(paths: Paths, process: GammaProcess, limit: float, starts_new: bool) -> BandedPaths:
    lives, renewed = paths.lives, None
    size, speed = 1 / (lives["rate"] * lives["per_shape"]), lives["weight"] / lives["later_pace"]
    own = replace(process, size=size, speed=speed, exponent=1 / lives["power"])
    ranks = own.ages_at_mean(limit).argsort(kind="stable").argsort()
    bands = ranks * max(len(lives) // _LIVES_A_BAND, 1) // len(lives)
    if not starts_new:
        renewed = Paths(lives.copy(), paths.ci_years.copy())
        new = renewed.lives
        new["age"] = new["mean"] = new["lost"] = 0
        new["ci"], new["first_pace"], renewed.ci_years[:, 0] = NEW_CI, new["later_pace"], np.nan
    return BandedPaths(lives, paths.ci_years, bands, renewed)


@kernel
def charge(outcomes: Floats, from_new: Floats, bands: Integers) -> None:
    """Add the cycles' part to the handover. `from_new` holds the outcomes of the lives from new.

    The cycles up to the one that holds the horizon are a fair sample of all (Wald's identity), so
    their cost over their length is the long-run cost of a year. What follows from it is right on
    average only, so it is shared among the lives by the used shares of their own cycles.
    """
    costs, spans = np.zeros(bands.max() + 1), np.zeros(bands.max() + 1)
    for life in range(len(bands)):
        costs[bands[life]] += from_new[ENDINGS, life]
        spans[bands[life]] += from_new[SPAN, life]
    due = used = 0.0
    for life in range(len(bands)):
        yearly = costs[bands[life]] / spans[bands[life]]
        due += outcomes[OWED, life] - yearly * outcomes[YEARS_LEFT, life]
        used += outcomes[USED, life]
    factor = max(due, 0.0) / used if used > 0 else 0.0
    for life in range(len(bands)):
        outcomes[outcome.HANDOVER_COST, life] += factor * outcomes[USED, life]
