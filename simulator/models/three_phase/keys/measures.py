"""What an inspector measures, and the readings at which each condition begins."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from durafront.simulator.arrays import Floats, Integers
from durafront.simulator.keys.record import Measure

from .physics import FAILED, NEW, ends, phase_of
from .structure import Structure

# The model counts chloride in tenths of a percent, and an inspector in percent.
_TENTHS = 10


@dataclass(frozen=True)
class PhaseMeasure(Measure):
    """`phases` are those in which the model follows it, from 0."""

    phases: tuple[int, ...] = ()


# The errors are assumed. `measurement_sd` replaces them.
MEASURES = {
    item.name: item
    for item in (
        PhaseMeasure("chloride", "Chloride at the bars", "% of cement", 0.03, high=10, phases=(0,)),
        PhaseMeasure("pH", "pH of the concrete", "pH", 0.3, high=14, phases=(0,), falls=True),
        PhaseMeasure("stress", "Tensile stress from rust", "MPa", 0.2, high=100, phases=(1,)),
        PhaseMeasure("crack_width", "Crack width", "mm", 0.1, high=100, phases=(2,)),
        PhaseMeasure("corrosion_current", "Corrosion current", "µA/cm²", 0.3, phases=(1, 2)),
    )
}


def true_values(
    name: str,
    phase: Integers,
    rho: Floats,
    theta: Floats,
    left_behind: Floats,
    random: np.random.Generator,
) -> Floats:
    """`left_behind[life]` has the chloride, the pH and the stress at the ends of their phases."""
    chloride, acidity, stress = left_behind.T
    if name == "chloride":
        # The model stops following it at the threshold, and any likely value above that will do.
        return np.where(phase == 0, rho, chloride * random.uniform(1, 5, len(rho))) / _TENTHS
    by_phase: dict[str, Any] = {
        "pH": (theta, acidity, acidity),
        "stress": (0.0, rho, stress),
        "crack_width": (0.0, 0.0, rho),
        "corrosion_current": (0.0, theta, theta),
    }
    return np.asarray(np.choose(phase, by_phase[name]), np.float64)


def phase_shown_by(structure: Structure, measured: Mapping[str, float]) -> int:
    """The latest phase, from 0, of which these values give a sign."""
    if measured.get("crack_width", 0) > 0:
        return 2
    past_threshold = (
        measured.get("chloride", 0) * _TENTHS >= ends(structure.phases.ingress.threshold)[1]
    )
    current = measured.get("corrosion_current", 0) > MEASURES["corrosion_current"].error_sd
    return int(past_threshold or current or measured.get("stress", 0) > 0)


def _amount(structure: Structure, index: int, share: float) -> str:
    """At a share of a phase's threshold. A threshold that is a range counts at its middle."""
    value = share * sum(ends(structure.phases.in_order()[index].threshold)) / 2
    number = f"{float(f'{value / (_TENTHS if index == 0 else 1):.2g}'):g}"
    return (f"{number}% of cement", f"{number} MPa", f"{number} mm")[index]


_WHAT = ("chloride at the bars of", "tensile stress of", "cracks of")


def begins_at(structure: Structure, ci: int) -> str:
    """The reading that means this CI or a lower one."""
    index = phase_of(ci)
    passed = NEW - 3 * index - ci
    if passed:
        share = structure.phases.in_order()[index].levels[passed - 1]
        return f"{_WHAT[index]} {_amount(structure, index, share)} or more"
    corroding = f"corrosion of the bars, from chloride of about {_amount(structure, 0, 1)}"
    return ("any reading", corroding, "any crack from corrosion")[index]


def readings_between(structure: Structure, best: int, worst: int) -> str:
    """The readings of a run of CIs."""
    if worst == FAILED:
        return begins_at(structure, best)
    index = phase_of(worst)
    share = structure.phases.in_order()[index].levels[NEW - 3 * index - worst]
    below = f"below {_amount(structure, index, share)}"
    if share == 1 and index < 2:
        upper = ("no corrosion yet", "no cracks yet")[index]
    elif phase_of(best) == index and (NEW - best) % 3:
        upper = below
    else:
        upper = f"{_WHAT[index].removesuffix(' of')} {below}"
    return upper if best == NEW else f"{begins_at(structure, best)}, but {upper}"


def random_thresholds(structure: Structure, phases: set[int]) -> list[str]:
    """What to use where a threshold in one of these phases differs between structures."""
    names = ("The chloride that starts corrosion", "The stress that cracks the cover", "The limit")
    return [
        f"{names[index]} differs between structures: use {_amount(structure, index, 1)}, on which "
        "these readings rest, unless you have tested your own."
        for index, phase in enumerate(structure.phases.in_order())
        if index in phases and len(set(ends(phase.threshold))) > 1
    ]
