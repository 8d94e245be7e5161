"""The random part of a chunk of lives: when each condition level is crossed.

A factor k on both shape functions only changes the clock, and so does a life's own speed, so these
times serve every policy. A life needs a fresh path for each repair, and a policy may repair every
year. Drawing that many for each life would cost more than the search, so a life owns a few, and
borrows further ones from the other lives of its group. It never meets one path twice in its first
`group_size * depth` cycles, so each life is exact, and standard errors are taken over the
independent groups.
"""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from durafront.simulator.arrays import Floats
from durafront.simulator.models.three_phase.records import Records

LARGEST_GROUP = 16
# Fewer groups than this in a chunk would make its standard error itself too rough.
FEWEST_GROUPS = 30


def group_size(lives: int) -> int:
    return max(1, min(LARGEST_GROUP, lives // FEWEST_GROUPS))


@dataclass(frozen=True)
class Paths:
    """`gaps[origin, level, owned path, life]` are years between crossings at k = 1.

    An origin is a state that a phase can be entered in: the three fresh phases, then any others.
    The last group is filled up, so there may be more columns than lives. The stepping engine
    draws as it goes from `seed`, and has no gaps.

    `starts` has a `records.START` for each life. `expires` has, for each action, the years for
    which it is still in service at the start.
    """

    seed: np.random.SeedSequence
    starts: Records
    expires: Floats
    gaps: NDArray[np.float32]
    # What a kernel has worked out from the above, for its next call.
    derived: dict[str, Any] = field(default_factory=dict, compare=False)

    @property
    def lives(self) -> int:
        return len(self.starts)

    @property
    def nbytes(self) -> int:
        return self.gaps.nbytes + self.starts.nbytes
