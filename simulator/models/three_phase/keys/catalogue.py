"""What can be done to a structure, and how it can be inspected."""

import math
from collections.abc import Mapping
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from durafront.simulator.arrays import Floats
from durafront.simulator.keys.schema import COST, Cost, Positive, Share, Table, key
from durafront.simulator.policies.by_condition import keyed_by_ci

from .physics import FAILED, NEW, PhaseNumber, State, phase_of

# The engines keep a bit for each action, and room for this many.
PROCESSES = ("rho1", "theta1", "rho2", "theta2", "rho3", "theta3")

Factor = Annotated[float, Field(ge=0.001, le=100)]


class ShapeChange(Table):
    """Equations 13 and 14 of the 2015 paper."""

    m1: Factor = key(
        "Factor on the shape",
        "",
        "This multiplies the process's shape function, so that below 1 the process slows.",
        1.0,
    )
    m2: float = key(
        "Shift of the shape",
        "unit of the process",
        "This moves the shape function towards higher values of the process's own ρ or θ.",
        0.0,
        ge=-50,
        le=50,
    )


class Action(Table):
    """A repair, which sets the state, or a treatment, which only changes how it moves on."""

    label: str = key("Label", "", "Instructions give this beside the action's name.", "")
    phases: list[PhaseNumber] = key(
        "Phases that it suits",
        "",
        "The action applies in these of the phases 1 (ingress), 2 (corrosion) and 3 (cracking).",
        min_length=1,
    )
    after: Literal["new", "unchanged"] | State = key(
        "State afterwards",
        "",
        'A repair leaves the structure "new" or in the state given, and a treatment leaves it '
        '"unchanged".',
    )
    cost: Cost = key("Cost", COST, "This is paid each time that the action is carried out.")
    shutdown_cost: Cost = key(
        "Cost of the shutdown",
        COST,
        "This is paid each time on top of the cost, for taking the structure out of use.",
        0.0,
    )
    yearly_cost: Cost = key(
        "Running cost",
        f"{COST} a year",
        "This is paid for as long as the action is in service.",
        0.0,
    )
    k: list[Factor] = key(
        "Factors on speed",
        "",
        "While the action is in service, these multiply the speeds of ingress, corrosion and "
        "cracking.",
        default_factory=lambda: [1.0, 1.0, 1.0],
        min_length=3,
        max_length=3,
    )
    service_life: Positive | None = key(
        "Service life",
        "years",
        "The action's factors and running cost end after this long, and without it they do not "
        "wear off.",
        None,
    )
    survives_repair: bool = key(
        "Survives a repair", "", "If true, a treatment stays in service through a repair.", False
    )
    shape_changes: dict[Literal[PROCESSES], ShapeChange] = key(  # type: ignore[valid-type]
        "Changes of shape",
        "",
        "While the action is in service, these change single processes, from rho1 to theta3, "
        "which needs the slower stepping engine.",
        default_factory=dict,
    )

    @property
    def is_repair(self) -> bool:
        return self.after != "unchanged"

    @property
    def whole_cost(self) -> float:
        return self.cost + self.shutdown_cost


class SteelLoss(Table):
    per_year: float = key(
        "Rate of steel loss",
        "% of the section a year",
        "The bars lose this much in each year of corrosion or cracking, at the typical speed.",
        ge=0,
        le=100,
    )
    limit: float = key(
        "Most steel loss",
        "% of the section",
        "Once so much is lost, the next repair is the third standard one, which replaces the bars.",
        ge=0.001,
        le=100,
    )


class Indicator(Table):
    phase: PhaseNumber = key(
        "Phase", "", "The indicator belongs to phase 1 (ingress), 2 (corrosion) or 3 (cracking)."
    )
    cost: Cost = key("Cost", COST, "This is paid at each inspection that measures the indicator.")
    setup_cost: Cost = key(
        "Cost of setting up",
        COST,
        "This is paid once, in year 0, by a policy whose plan has the indicator.",
        0.0,
    )
    shows_ci: bool = key(
        "Shows the CI",
        "",
        "This is true for a measure of the damage ρ, which fixes the CI, and false for one of θ.",
        True,
    )


class InspectionPlan(Table):
    """What an inspection measures, and how well."""

    indicators: list[str] = key(
        "Indicators",
        "",
        "The plan measures these, and sees a phase only if one of them shows its CI.",
    )
    staged: bool = key(
        "Staged",
        "",
        "If true, an inspection pays only for the phases from the last one known to the one found.",
        False,
    )
    error_sd: float = key(
        "Error of a reading",
        "steps of the scale",
        "This is the standard deviation of a normal error on the CI that is read.",
        0.0,
        ge=0,
        le=9,
    )
    detection_probability: Annotated[Share | dict[str, Share], keyed_by_ci()] = key(
        "Chance of detection",
        "probability",
        "Damage is noticed with this chance, given as one number or by true CI, with 1 for any CI "
        "left out.",
        1.0,
    )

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
