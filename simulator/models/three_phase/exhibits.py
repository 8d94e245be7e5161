"""Pictures of ρ and θ through the phases and repairs of one simulated life, as in both papers."""

from dataclasses import replace

import numpy as np

from durafront.simulator.arrays import Floats, Integers
from durafront.simulator.contract.timeline import Curves

from .engine.stepping import SteppedLives
from .keys.physics import phase_of
from .keys.structure import Structure
from .layout import Paths, Record

# A picture needs no finer step than the papers' own, and shows no more years than this.
_STEP, _MOST_YEARS = 0.5, 120.0
_RHO = ("Chloride (0.1% of cement)", "Tensile stress (MPa)", "Crack width (mm)")
_THETA = ("pH", "Current before cracking (µA/cm²)", "Current after cracking (µA/cm²)")


class _TracedLife(SteppedLives):
    """Notes the year, the phase, ρ and θ before and after each step."""

    trace: list[tuple[float, int, float, float]]

    def note(self) -> None:
        self.trace.append((self.year[0], phase_of(self.ci[0]), self.rho[0], self.theta[0]))

    def advance(self, who: Integers, end: float) -> None:
        self.note()
        super().advance(who, end)
        self.note()


def trace(structure: Structure, setting: Record, rule: Record, paths: Paths) -> Floats:
    """The year, the phase, ρ and θ of a life of middling speed, as [4, moment]."""
    middling = np.argsort(paths.starts["pace"][:, 0], kind="stable")[paths.lives // 2]
    coarse = structure.model_copy(update={"step": max(structure.step, _STEP)})
    life = _TracedLife(coarse, setting, rule, replace(paths, starts=paths.starts[[middling]]))
    life.trace = []
    life.begin(np.arange(1))
    life.follow(np.arange(1), min(structure.years, _MOST_YEARS))
    return np.array(life.trace).T


def exhibits(structure: Structure, setting: Record, rule: Record, paths: Paths) -> list[Curves]:
    years, phase, rho, theta = trace(structure, setting, rule, paths)

    def by_phase(labels: tuple[str, ...], values: Floats) -> dict[str, Floats]:
        met = (index for index in range(3) if index in phase)
        return {labels[index]: np.where(phase == index, values, np.nan) for index in met}

    damage, potential = "Damage ρ in one simulated life", "Potential θ in the same life"
    return [
        Curves("damage", damage, "Year", "ρ, in its phase's unit", years, by_phase(_RHO, rho)),
        Curves(
            "potential", potential, "Year", "θ, in its phase's unit", years, by_phase(_THETA, theta)
        ),
    ]
