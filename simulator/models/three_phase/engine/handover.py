"""What a life hands on at the horizon.

A life is a row of cycles, each ended by a repair that works or by a failure. The cycle that the
horizon cuts is followed to its end under the same policy. The life is charged the share of that
whole cycle's cost that lies before the horizon, less what it has paid of it. In the long run every
year then carries its share, wherever the horizon falls.

A cycle may also begin or end with work still owed: the standard repair that would make the
structure new. A failed structure owes all of it, and a partial repair leaves some.
"""

from durafront.simulator.models.three_phase.keys.physics import State, phase_of
from durafront.simulator.models.three_phase.keys.structure import Structure


def _owed(structure: Structure, phase: int, share: float) -> float:
    """Sound concrete owes the share of its threshold that the chloride has reached."""
    repair = structure.actions[structure.standard_repairs[phase]]
    return repair.whole_cost * (share if phase == 0 else 1.0)


def owed_at(structure: Structure, ci: int) -> float:
    """On entering this CI."""
    return _owed(structure, phase_of(ci), (0.0, *structure.phases.ingress.levels)[(9 - ci) % 3])


def owed_in(structure: Structure, state: State) -> float:
    phase = structure.phases.in_order()[state.phase - 1]
    return _owed(structure, state.phase - 1, state.expected_share(phase))


def owed_for_steel(structure: Structure) -> float:
    """What new bars add to a repair, owed in step with the loss that will force them."""
    return max(_owed(structure, 2, 1.0) - _owed(structure, 1, 1.0), 0.0)
