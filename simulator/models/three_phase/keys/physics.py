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

from durafront.simulator.keys.schema import Table, is_number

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
    centre: Annotated[float, Field(ge=-LARGEST, le=LARGEST)]
    width: Annotated[float, Field(ge=1e-9, le=1e15)]
    slope: Amount
    intercept: Amount
    scale: Scale


class Effect(Table):
    decay: Amount
    slope: Amount
    intercept: Amount
    scale: Scale


class Phase(Table):
    years_per_unit: Annotated[float, Field(ge=0.001, le=1000)]
    threshold: Span
    theta_start: Amount
    theta_falls: bool = False
    cause: Cause
    effect: Effect
    class_bounds: Annotated[list[float], BeforeValidator(_checked_bounds)] | None = None

    @property
    def levels(self) -> tuple[float, ...]:
        return (*self.class_bounds, 1.0) if self.class_bounds else LEVELS


class Phases(Table):
    ingress: Phase
    corrosion: Phase
    cracking: Phase

    def in_order(self) -> tuple[Phase, Phase, Phase]:
        return self.ingress, self.corrosion, self.cracking


class State(Table):
    """Where a structure stands: as measured at the start, or as a repair leaves it.

    The phase's threshold is drawn from the part of its range above ρ, since the structure is
    known to be still in that phase. Without `theta`, θ has the phase's starting value.
    """

    phase: PhaseNumber = 1
    rho: Span = 0.0
    theta: Amount | None = None

    def theta_in(self, phase: Phase) -> float:
        return phase.theta_start if self.theta is None else self.theta

    def expected_share(self, phase: Phase) -> float:
        """Of the threshold, from the middles of the ranges."""
        return min(sum(ends(self.rho)) / sum(ends(phase.threshold)), 1.0)

    def expected_ci(self, phase: Phase) -> int:
        """The CI that an owner assumes without looking."""
        passed = sum(self.expected_share(phase) >= level for level in phase.levels[:2])
        return NEW - 3 * (self.phase - 1) - passed
