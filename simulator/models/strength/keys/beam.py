"""A corroding reinforced-concrete beam: from the corrosion current to the bending capacity.

Lengths are in mm, stresses in MPa and forces in N. Equation numbers are those of Li (2004).
"""

import math
from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from durafront.simulator.arrays import Floats
from durafront.simulator.errors import KeyMistakeError
from durafront.simulator.keys.schema import Table, key

# Faraday's law for iron: mm of depth a year for each µA/cm² (Appendix E).
DEPTH_PER_CURRENT = 0.0116
# DuraCrete: a crack shows at 0.05 mm, widens by 10.4 times the further depth of corrosion under
# bottom bars (Table 6-2), and spalls the cover at 1 mm.
VISIBLE_CRACK, CRACK_GROWTH, SPALLING_CRACK = 0.05, 10.4, 1.0
# Model Code 2010, equation 6.1-19: the range of cover over bar diameter for which it holds, and
# the efficiency of stirrups that lie close to the bars.
LEAST_COVER_RATIO, MOST_COVER_RATIO, STIRRUP_EFFICIENCY = 0.5, 3.5, 12.0

Length = Annotated[float, Field(ge=5, le=100_000)]


class Load(Table):
    """A normal force at mid-span, drawn once for the life of the beam (Li's Example I)."""

    span_mm: float = key(
        "Span", "mm", "The beam is simply supported over this length.", ge=500, le=500_000
    )
    force_kn: float = key(
        "Mean force",
        "kN",
        "This is the mean of a normally distributed force at mid-span.",
        gt=0,
        le=1e9,
    )
    force_sd_kn: float = key(
        "Scatter of the force",
        "kN",
        "This is the standard deviation of the force at mid-span.",
        gt=0,
        le=1e9,
    )
    yield_cov: float = key(
        "Scatter of the yield strength",
        "share of the mean",
        "This is the standard deviation of the lognormal yield strength over its mean.",
        0.0,
        ge=0,
        le=0.3,
    )


class Beam(Table):
    width_mm: Length = key("Width", "mm", "This is the width of the rectangular section.")
    effective_depth_mm: Length = key(
        "Effective depth",
        "mm",
        "This runs from the compressed face to the centre of the bars in tension.",
    )
    cover_mm: Length = key(
        "Cover", "mm", "This is the clear depth of concrete below and beside the main bars."
    )
    bars: int = key(
        "Number of bars", "", "This many bars lie in tension, in one layer.", ge=1, le=1000
    )
    bar_diameter_mm: float = key(
        "Bar diameter", "mm", "This is the diameter of the main bars when new.", ge=4, le=60
    )
    anchorage_length_mm: Length = key(
        "Anchorage length", "mm", "Bond anchors each bar over this length."
    )
    stirrup_diameter_mm: float = key(
        "Stirrup diameter",
        "mm",
        "This is the diameter of the two-legged stirrups when new, or 0 if there are none.",
        ge=0,
        le=40,
    )
    stirrup_spacing_mm: Length = key(
        "Stirrup spacing", "mm", "The stirrups lie this far apart along the anchorage."
    )
    concrete_strength_mpa: float = key(
        "Concrete strength",
        "MPa",
        "This is the characteristic compressive strength of a cylinder.",
        ge=8,
        le=100,
    )
    yield_strength_mpa: float = key(
        "Yield strength", "MPa", "The main bars yield at this stress.", ge=100, le=2000
    )
    corrosion_current_ua_cm2: float = key(
        "Corrosion current",
        "µA/cm²",
        "Each µA/cm² takes 0.0116 mm a year from the radius of bars and stirrups.",
        ge=0.001,
        le=1000,
    )
    initiation_years: float = key(
        "Time to corrosion",
        "years",
        "Corrosion starts this long after construction or a replacement.",
        0.0,
        ge=0,
        le=2000,
    )
    load: Load | None = key(
        "Load",
        "",
        "This random force gives the plot of the chance of collapse, and changes no cost.",
        None,
    )

    @model_validator(mode="after")
    def _buildable(self) -> Self:
        needed = 2 * self.cover_mm + self.bars * self.bar_diameter_mm
        if needed > self.width_mm or (needed == self.width_mm and self.bars > 1):
            raise KeyMistakeError(
                "width_mm",
                f"is {self.width_mm:g}, but one layer of bars and its cover take {needed:g} mm "
                "with no gaps. Widen the beam, or check the bars and the cover.",
            )
        if self._yield_force(np.zeros(1))[0] > 0.5 * self._concrete_force:
            raise KeyMistakeError(
                "bars",
                "are so much steel that the concrete would crush before they yield, which this "
                "model does not cover. Check the bars, the depth and the strengths.",
            )
        return self

    @property
    def _concrete_force(self) -> float:
        return self.width_mm * self.effective_depth_mm * self.concrete_strength_mpa

    @property
    def _steel_area(self) -> float:
        return self.bars * math.pi * self.bar_diameter_mm**2 / 4

    @property
    def cracking_depth(self) -> float:
        """The depth of corrosion at which a crack shows (equations E.3 and E.5, Table 6-23)."""
        tensile_strength: float = 0.3 * self.concrete_strength_mpa ** (2 / 3)
        cover_ratio = self.cover_mm / self.bar_diameter_mm
        return max(0.0744 + 0.0073 * cover_ratio - 0.0174 * tensile_strength, 0.0)

    @property
    def spalling_depth(self) -> float:
        """The depth at which the crack of equation E.2 is wide enough for the cover to spall."""
        return self.cracking_depth + (SPALLING_CRACK - VISIBLE_CRACK) / CRACK_GROWTH

    def age_at(self, depth: Floats) -> Floats:
        rate = DEPTH_PER_CURRENT * self.corrosion_current_ua_cm2
        return self.initiation_years + depth / rate

    def depth_at(self, ages: Floats) -> Floats:
        corroding = np.maximum(ages - self.initiation_years, 0)
        return DEPTH_PER_CURRENT * self.corrosion_current_ua_cm2 * corroding

    def section_share(self, depth: Floats) -> Floats:
        """What is left of the bars' cross-section under uniform corrosion."""
        return np.maximum(1 - 2 * depth / self.bar_diameter_mm, 0) ** 2

    def anchored_stress(self, depth: Floats) -> Floats:
        """The bar stress that bond can anchor, by equation 6.1-19 of the fib Model Code 2010.

        The code's equation is for sound concrete. Here the stirrups corrode as the bars do, and as
        the crack opens the cover's term falls to that of the least cover that the equation allows.
        """
        diameter, cover = self.bar_diameter_mm, self.cover_mm
        gaps = self.width_mm - 2 * cover - self.bars * diameter
        half_gap = gaps / (self.bars - 1) / 2 if self.bars > 1 else cover
        least, most = sorted((cover, half_gap))
        sound = min(least / diameter, MOST_COVER_RATIO) ** 0.25 * min(most / least, 5) ** 0.1
        spalled = min(least / diameter, LEAST_COVER_RATIO) ** 0.25
        by_cover = np.interp(depth, (self.cracking_depth, self.spalling_depth), (sound, spalled))
        two_legs = math.pi / 2 * np.maximum(self.stirrup_diameter_mm - 2 * depth, 0) ** 2
        by_stirrups = np.minimum(two_legs / (self.bars * diameter * self.stirrup_spacing_mm), 0.05)
        mean_strength = self.concrete_strength_mpa + 8
        basic = 54 * (mean_strength / 25) ** 0.25 * (25 / diameter) ** 0.2
        length = (self.anchorage_length_mm / diameter) ** 0.55
        return np.asarray(basic * length * (by_cover + STIRRUP_EFFICIENCY * by_stirrups))

    def _yield_force(self, depth: Floats) -> Floats:
        return self.yield_strength_mpa * self._steel_area * self.section_share(depth)

    def _anchorage_force(self, depth: Floats) -> Floats:
        """Bond acts on the bars' perimeter, which shrinks as the root of their section."""
        return self.anchored_stress(depth) * self._steel_area * np.sqrt(self.section_share(depth))

    def capacity(self, depth: Floats, yield_factor: Floats | float = 1.0) -> Floats:
        """The moment in N·mm at the weaker of yield and anchorage (equations 4.14 and 4.15)."""
        force = np.minimum(yield_factor * self._yield_force(depth), self._anchorage_force(depth))
        force = np.minimum(force, self._concrete_force)
        return force * self.effective_depth_mm * (1 - force / self._concrete_force / 2)

    def mean_loss(self) -> tuple[Floats, Floats]:
        """Ages, and the percentage of the capacity lost by each, until past the last steel."""
        gone = self.bar_diameter_mm / 2
        bends = np.linspace(self.cracking_depth, self.spalling_depth, 33)
        depths = np.union1d(np.linspace(0, gone, 481), np.append(bends, gone + 1))
        capacity = self.capacity(depths)
        return self.age_at(depths), 100 * (1 - capacity / capacity[0])

    def margin_cdf(self, load: Load, losses: Floats) -> Floats:
        """The chance that a beam which has lost each percentage cannot carry its load."""
        from scipy.special import ndtr

        normals = np.linspace(-7, 7, 561)
        weights = np.exp(-(normals**2) / 2)
        spread = math.sqrt(math.log1p(load.yield_cov**2))
        new = self.capacity(np.zeros(1), np.exp(spread * normals - spread**2 / 2))
        carried_kn = np.outer(1 - losses / 100, new) * 4 / load.span_mm / 1000
        beyond = ndtr((load.force_kn - carried_kn) / load.force_sd_kn)
        return np.asarray(beyond @ weights / weights.sum())
