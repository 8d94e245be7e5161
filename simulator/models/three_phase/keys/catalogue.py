"""What can be done to a structure, and how it can be inspected."""

import math
from collections.abc import Mapping
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from durafront.simulator.arrays import Floats
from durafront.simulator.keys.schema import Cost, Positive, Share, Table
from durafront.simulator.policies.by_condition import keyed_by_ci

from .physics import FAILED, NEW, PhaseNumber, State, phase_of

PROCESSES = ("rho1", "theta1", "rho2", "theta2", "rho3", "theta3")

Factor = Annotated[float, Field(ge=0.001, le=100)]


class ShapeChange(Table):
    """Equations 13 and 14 of the 2015 paper: m1 scales a shape function and m2 shifts it."""

    m1: Factor = 1.0
    m2: Annotated[float, Field(ge=-50, le=50)] = 0.0


class Action(Table):
    """A repair, which sets the state, or a treatment, which only changes how it moves on."""

    label: str = ""
    phases: Annotated[list[PhaseNumber], Field(min_length=1)]
    after: Literal["new", "unchanged"] | State
    cost: Cost
    shutdown_cost: Cost = 0.0
    yearly_cost: Cost = 0.0
    k: Annotated[list[Factor], Field(min_length=3, max_length=3)] = Field(
        default_factory=lambda: [1.0, 1.0, 1.0]
    )
    service_life: Positive | None = None
    survives_repair: bool = False
    shape_changes: dict[Literal[PROCESSES], ShapeChange] = Field(default_factory=dict)  # type: ignore[valid-type]

    @property
    def is_repair(self) -> bool:
        return self.after != "unchanged"

    @property
    def whole_cost(self) -> float:
        return self.cost + self.shutdown_cost


class SteelLoss(Table):
    """Percent of the bars' section: lost in each year of corrosion, and the most that may stay."""

    per_year: Annotated[float, Field(ge=0, le=100)]
    limit: Annotated[float, Field(ge=0.001, le=100)]


class Indicator(Table):
    """Something measured. Only ρ fixes the CI, so a measure of θ has `shows_ci = false`."""

    phase: PhaseNumber
    cost: Cost
    setup_cost: Cost = 0.0
    shows_ci: bool = True


class InspectionPlan(Table):
    """What an inspection measures, and how well."""

    indicators: list[str]
    staged: bool = False
    error_sd: Annotated[float, Field(ge=0, le=9)] = 0.0
    detection_probability: Annotated[Share | dict[str, Share], keyed_by_ci()] = 1.0

    def phases_seen(self, indicators: Mapping[str, Indicator]) -> set[int]:
        measured = (indicators[name] for name in self.indicators)
        return {indicator.phase - 1 for indicator in measured if indicator.shows_ci}

    def costs(self, indicators: Mapping[str, Indicator]) -> Floats:
        """The cost of one inspection, as [phase last known, phase found]."""
        by_phase = np.zeros(3)
        for name in self.indicators:
            by_phase[indicators[name].phase - 1] += indicators[name].cost
        if not self.staged:
            return np.full((3, 3), by_phase.sum())
        return np.array(
            [
                [by_phase[min(known, found) : max(known, found) + 1].sum() for found in range(3)]
                for known in range(3)
            ]
        )

    def _missed(self, ci: int, seen: set[int]) -> int:
        earlier = [phase for phase in seen if phase < phase_of(ci)]
        return NEW - 2 - 3 * max(earlier) if earlier else NEW

    def shown(self, indicators: Mapping[str, Indicator]) -> list[int]:
        """The reading at each true CI, where the inspector makes no mistake."""
        seen = self.phases_seen(indicators)
        return [
            ci if ci == FAILED or phase_of(ci) in seen else self._missed(ci, seen)
            for ci in range(NEW + 1)
        ]

    def readings(self, indicators: Mapping[str, Indicator]) -> Floats:
        """The chance of each reading, as [true CI, CI read].

        Damage that the plan cannot see, or misses, reads as the end of the latest earlier phase
        that it does see and detect, or else as new. Failure is always seen, and never seen falsely.
        """
        seen, shown = self.phases_seen(indicators), self.shown(indicators)

        def signals(ci: int) -> list[tuple[int, float]]:
            if ci == NEW:
                return [(NEW, 1.0)]
            chance = self.detection_probability
            chance = chance.get(str(ci), 1.0) if isinstance(chance, dict) else chance
            chance *= phase_of(ci) in seen
            milder = signals(self._missed(ci, seen))
            return [(ci, chance), *((other, (1 - chance) * weight) for other, weight in milder)]

        chances = np.zeros((NEW + 1, NEW + 1))
        chances[FAILED, FAILED] = 1
        for true in range(1, NEW + 1):
            for signal, weight in signals(true):
                for read in range(1, NEW + 1):
                    chances[true, shown[read]] += weight * self._rounds_to(signal, read)
        return chances

    def _rounds_to(self, signal: int, read: int) -> float:
        """The chance that the signal plus a normal error rounds to `read`, within 1 to 9."""
        if self.error_sd == 0:
            return float(signal == read)

        def below(edge: float) -> float:
            return math.erfc((signal - edge) / (self.error_sd * math.sqrt(2))) / 2

        return (1.0 if read == NEW else below(read + 0.5)) - (below(read - 0.5) if read > 1 else 0)
