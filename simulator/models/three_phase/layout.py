"""The forms in which a study, a policy and the lives reach the engines.

A kernel takes a record as one pointer, so its steps can be small functions at no cost in speed.
"""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from durafront.simulator.arrays import Floats

# One record, or an array of them. numba and NumPy both read their fields by name.
Record = Any
Records = NDArray[Any]

NONE = -1
MOST_ACTIONS = 30
MOST_STEPS = 8  # of a policy's sequence
# The handover follows a life at most this many years past the horizon.
LOOK_AHEAD = 200.0
# Kinds of log entry besides those of `kernels/events.py`. A MISS has the CI that was aimed at, and
# the over-cost. A CYCLE has what is owed as one cycle gives way to the next: see handover.py.
MISS, CYCLE = 4, 5
# Lives share their paths within a group: see lives/paths.py.
_LARGEST_GROUP = 16
# Fewer groups than this in a chunk would make its standard error itself too rough.
_FEWEST_GROUPS = 30


def record_type(**fields: Any) -> np.dtype[Any]:
    return np.dtype(list(fields.items()), align=True)


# A stage for each step, one for the standing rule, and one for an opening action.
_BY_ACTION, _BY_CI, _BY_STAGE_AND_CI = (MOST_ACTIONS,), (10,), (MOST_STEPS + 2, 10)

SETTING = record_type(
    years=float,
    force=float,
    ends_at_failure=bool,
    starts_new=bool,
    failure_cost=float,
    failure_per_year=float,
    owed_at=(float, _BY_CI),
    # The share of the steel's allowed loss that a year of corrosion takes, at the typical speed.
    steel_per_year=float,
    owed_for_steel=float,
    new_bars=np.int64,
    actions=np.int64,
    surviving=np.int64,  # a bit for each treatment that survives a repair
    lasting=np.int64,  # and for each action that changes the speed, costs yearly or is a treatment
    cost=(float, _BY_ACTION),
    yearly_cost=(float, _BY_ACTION),
    k=(float, (MOST_ACTIONS, 3)),
    service_life=(float, _BY_ACTION),
    survives_repair=(np.int8, _BY_ACTION),
    # The rest are for repairs. A treatment has the origin NONE.
    origin=(np.int64, _BY_ACTION),
    origin_phase=(np.int64, _BY_ACTION),
    left_at=(np.int64, _BY_ACTION),
    last_phase=(np.int64, _BY_ACTION),
    owed_after=(float, _BY_ACTION),
)

# A policy passes through stages: the steps of its sequence, then its standing rule. A visit is an
# inspection, or else a date of the calendar, at which the damage is found without error or cost.
RULE = record_type(
    first_visit=float,
    wait=(float, _BY_CI),  # by the CI at which the structure is left
    wait_after_repair=float,  # 0 where `wait` holds
    lead=(float, (10, 3)),  # see Forecast.leads
    setup_cost=float,
    price=(float, (3, 3)),  # by the phase last known, and the phase found
    chance_up_to=(float, (10, 10)),  # by the true CI, and the CI read
    shown=(np.int8, _BY_CI),  # the reading without error, by the true CI
    action=(np.int8, _BY_STAGE_AND_CI),
    next_stage=(np.int8, _BY_STAGE_AND_CI),
    target=(np.int8, _BY_STAGE_AND_CI),  # the CI at which that repair was meant to come
    last_stage=np.int8,
    at_construction=np.int8,
    after_repair=np.int8,
    inspects=bool,
    errs=bool,
    forecasts=bool,
    first_is_free=bool,
)

# How a life starts, and what it keeps through its repairs.
START = record_type(
    key=np.uint64,  # of its errors of reading
    pace=(float, (3,)),  # its own factor on the speed of each phase
    effect=float,
    cost_factor=float,
    steel=float,
    known_phase=np.int64,
    phase=np.int64,
    gaps=(float, (3,)),  # of that phase, for replay: 0 for a level already passed
    rho=float,  # with the next two, for stepping from an existing structure's state
    theta=float,
    threshold=float,
)

# What either engine reports of a life.
BOOKS = record_type(
    inspection_cost=float,
    maintenance_cost=float,
    failure_cost=float,
    handover_cost=float,
    undiscounted_cost=float,
    over_cost=float,
    years=float,
    mean_ci=float,
    final_ci=float,
    minimum_ci=float,
    mean_inspected_ci=float,
    inspections=float,
    first_failure=float,
    failures=float,
    years_failed=float,
    repairs=float,
    misses=float,
)

# A life as replay follows it.
LIFE = record_type(
    number=np.int64,
    key=np.uint64,
    entries=np.int64,
    now=float,
    # Deterioration. `since` is the year up to which the condition has been added up.
    ci=np.int64,
    since=float,
    crossing=float,
    effect=float,
    steel=float,
    owned_path=np.int64,
    path_owner=np.int64,
    group_start=np.int64,
    group_size=np.int64,
    # Work in service, with a bit for each action.
    in_service=np.int64,
    next_expiry=float,
    yearly_cost=float,
    yearly_since=float,
    cost_factor=float,
    # The policy's memory.
    due=float,
    discount=float,
    after_repair_discount=float,
    stage=np.int64,
    known_phase=np.int64,
    is_first_visit=bool,
    # The cycle under way, for the handover.
    cycle_start=float,
    owed=float,
    spent_before_cycle=float,
    # Running sums.
    inspection_cost=float,
    maintenance_cost=float,
    failure_cost=float,
    spent=float,
    over_cost=float,
    ci_years=float,
    minimum_ci=np.int64,
    readings=np.int64,
    inspections=np.int64,
    first_failure=float,
    failures=np.int64,
    years_failed=float,
    repairs=np.int64,
    misses=np.int64,
)

# The rest of a life. With no arrays in it, LIFE can be kept in the processor's registers.
TABLES = record_type(
    gaps=(float, _BY_CI),
    pace=(float, (3,)),
    k=(float, (3,)),
    stretch=(float, (3,)),  # the years that a year's gap takes now
    expires=(float, _BY_ACTION),
    count=(float, _BY_ACTION),
    wait_discount=(float, _BY_CI),
)


def group_size(lives: int) -> int:
    return max(1, min(_LARGEST_GROUP, lives // _FEWEST_GROUPS))


@dataclass(frozen=True)
class Paths:
    """The random part of a chunk of lives, as `lives/paths.py` draws it.

    `gaps[origin, level, owned path, life]` are years between crossings at k = 1. An origin is a
    state that a phase can be entered in: the three fresh phases, then any others. The last group
    is filled up, so there may be more columns than lives. The stepping engine draws as it goes from
    `seed`, and has no gaps.

    `starts` has a START for each life. `expires` has, for each action, the years for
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
