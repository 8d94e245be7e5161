"""The parameters of deterioration: three phases, each a pair of gamma processes.

In each phase ρ is the damage and θ its potential. One of them is the cause x (ρ in the first
phase, θ in the others) and the other the effect y. Over τ model units, the cause first,

    Δx ~ Gamma(τ · (slope·y + intercept) · exp(−(x − centre)² / width), scale)
    Δy ~ Gamma(τ · (slope·(x + Δx/2) + intercept) · exp(−decay·y), scale)

A falling θ moves down by its increment, and stops at 0.
"""

import math
from typing import Annotated, Any

from pydantic import BeforeValidator, Field

from durafront.simulator.keys.schema import Table, is_number, key

PHASE_NAMES = ("ingress", "corrosion", "cracking")
CLOCKS = tuple(f"phases.{name}.years_per_unit" for name in PHASE_NAMES)
NEW = 9
FAILED = 0
# The CI drops by one where ρ passes each of these shares of its phase's threshold, unless a study
# moves the first two.
LEVELS = (math.sqrt(1 / 3), math.sqrt(2 / 3), 1.0)
# Paths are drawn in single precision, in which products of larger numbers could overflow.
LARGEST = 1e7

Amount = Annotated[float, Field(ge=0, le=LARGEST)]
Scale = Annotated[float, Field(ge=1e-9, le=LARGEST)]


def phase_of(ci: int) -> int:
    """0 for CI 9 to 7, 1 for CI 6 to 4, and 2 from there to failure."""
    return min((NEW - ci) // 3, 2)


def _checked_span(value: Any) -> Any:
    ends = value if isinstance(value, list) else [value, value]
    if len(ends) != 2 or not all(is_number(end) and 0 <= end <= LARGEST for end in ends):
        raise ValueError(
            f"is {value!r}. Give a number from 0 to {LARGEST:.0f}, or a uniform range [low, high]."
        )
    if ends[0] > ends[1]:
        raise ValueError(f"the range {value} is empty. Put the lower end first.")
    return value


def _checked_bounds(value: Any) -> Any:
    is_pair = isinstance(value, list) and len(value) == 2 and all(map(is_number, value))
    if not (is_pair and 0 < value[0] < value[1] < 1):
        raise ValueError(
            f"is {value!r}. Give two rising shares of the threshold, between 0 and 1, such as "
            "[0.5, 0.8]."
        )
    return value


Span = Annotated[float | list[float], BeforeValidator(_checked_span)]
PhaseNumber = Annotated[int, Field(ge=1, le=3)]


def ends(span: float | list[float]) -> tuple[float, float]:
    return (span[0], span[1]) if isinstance(span, list) else (span, span)


class Cause(Table):
    centre: float = key(
        "Centre",
        "unit of the cause",
        "The cause x moves fastest at this value, by the factor exp(−(x − centre)² / width) on "
        "its shape.",
        ge=-LARGEST,
        le=LARGEST,
    )
    width: float = key(
        "Width",
        "unit of the cause, squared",
        "The larger this is, the less the cause slows away from its centre.",
        ge=1e-9,
        le=1e15,
    )
    slope: Amount = key(
        "Slope",
        "",
        "The shape of the cause's increment in a model unit of time is slope × effect + "
        "intercept, at the centre.",
    )
    intercept: Amount = key(
        "Intercept",
        "",
        "This is the shape of the cause's increment in a model unit of time, at the centre and "
        "with the effect at 0.",
    )
    scale: Scale = key(
        "Scale",
        "unit of the cause",
        "The mean increment of the cause is its gamma shape times this.",
    )


class Effect(Table):
    decay: Amount = key(
        "Decay",
        "per unit of the effect",
        "The shape of the increment of the effect y has the factor exp(−decay × y).",
    )
    slope: Amount = key(
        "Slope",
        "",
        "The shape of the effect's increment in a model unit of time is slope × cause + "
        "intercept, before its decay.",
    )
    intercept: Amount = key(
        "Intercept",
        "",
        "This is the shape of the effect's increment in a model unit of time, before its decay "
        "and with the cause at 0.",
    )
    scale: Scale = key(
        "Scale",
        "unit of the effect",
        "The mean increment of the effect is its gamma shape times this.",
    )


class Phase(Table):
    years_per_unit: float = key(
        "Clock",
        "years",
        "One model unit of time lasts this long in the phase, so doubling it doubles the phase.",
        ge=0.001,
        le=1000,
    )
    threshold: Span = key(
        "Threshold",
        "unit of ρ",
        "The phase ends when ρ reaches this number, or one drawn anew each time from a uniform "
        "range [low, high].",
    )
    theta_start: Amount = key(
        "Starting θ", "unit of θ", "The phase starts with θ at this value, and with ρ at 0."
    )
    theta_falls: bool = key(
        "θ falls",
        "",
        "If true, θ moves down by its increments, as a pH does, and stops at 0.",
        False,
    )
    cause: Cause = key(
        "Cause",
        "",
        "This gamma process moves first in each step, and is ρ in the ingress phase and θ in the "
        "others.",
    )
    effect: Effect = key(
        "Effect",
        "",
        "This gamma process follows the cause, and is θ in the ingress phase and ρ in the others.",
    )
    class_bounds: Annotated[list[float], BeforeValidator(_checked_bounds)] | None = key(
        "Bounds of the classes",
        "share of the threshold",
        "The CI drops by one where ρ passes each of these two, which are 0.58 and 0.82 if left "
        "out.",
        None,
    )

    @property
    def levels(self) -> tuple[float, ...]:
        return (*self.class_bounds, 1.0) if self.class_bounds else LEVELS


class Phases(Table):
    ingress: Phase = key(
        "Chloride ingress",
        "",
        "From CI 9 to 7, ρ is the chloride at the bars in tenths of a percent of cement, and θ is "
        "the pH.",
    )
    corrosion: Phase = key(
        "Corrosion",
        "",
        "From CI 6 to 4, ρ is the tensile stress in MPa, and θ is the corrosion current in µA/cm².",
    )
    cracking: Phase = key(
        "Cracking",
        "",
        "From CI 3 to 1, ρ is the crack width in mm, and θ is the corrosion current in µA/cm².",
    )

    def in_order(self) -> tuple[Phase, Phase, Phase]:
        return self.ingress, self.corrosion, self.cracking


class State(Table):
    """Where a structure stands: as measured at the start, or as a repair leaves it.

    The phase's threshold is drawn from the part of its range above ρ, since the structure is
    known to be still in that phase.
    """

    phase: PhaseNumber = key(
        "Phase", "", "The structure is in phase 1 (ingress), 2 (corrosion) or 3 (cracking).", 1
    )
    rho: Span = key(
        "Damage ρ",
        "unit of ρ",
        "This is the phase's chloride, stress or crack width, as a number or a uniform range "
        "[low, high].",
        0.0,
    )
    theta: Amount | None = key(
        "Potential θ",
        "unit of θ",
        "This is the phase's pH or corrosion current, or its starting value if left out.",
        None,
    )

    def theta_in(self, phase: Phase) -> float:
        return phase.theta_start if self.theta is None else self.theta

    def expected_share(self, phase: Phase) -> float:
        """Of the threshold, from the middles of the ranges."""
        return min(sum(ends(self.rho)) / sum(ends(phase.threshold)), 1.0)

    def expected_ci(self, phase: Phase) -> int:
        """The CI that an owner assumes without looking."""
        passed = sum(self.expected_share(phase) >= level for level in phase.levels[:2])
        return NEW - 3 * (self.phase - 1) - passed
