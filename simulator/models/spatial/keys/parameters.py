"""The tables of a spatial study. Equation numbers are those of Li (2004)."""

from typing import Annotated, Self

from pydantic import AfterValidator, Field, model_validator

from durafront.simulator.errors import KeyMistakeError
from durafront.simulator.keys import money
from durafront.simulator.keys.schema import ConditionIndex, Cost, NonNegative, Positive, Table

from .inputs import Quantity, typically

MOST_ELEMENTS = 40_000
MOST_ALONG_A_SIDE = 1000
MOST_DEGREES = 9

Millimetres = Annotated[Quantity, typically(1, 1000, "it is in mm, and 0.06 m is 60")]
Content = Annotated[Quantity, typically(0, 1e6)]
Factor = Annotated[Quantity, typically(0, 1000)]
Strength = Annotated[Quantity, typically(0.1, 300, "it is in MPa")]
Regression = Annotated[Quantity, typically(-1, 1, "it is in mm, and 74.4 µm is 0.0744")]
Metres = Annotated[float, Field(ge=0.001, le=100_000)]
Side = Annotated[int, Field(ge=1, le=MOST_ALONG_A_SIDE)]


def _not_a_percentage(share: float) -> float:
    if share > 1:
        raise ValueError(f"is {share:g}. Give a share from 0 to 1: 5% is 0.05.")
    return share


AreaShare = Annotated[NonNegative, AfterValidator(_not_a_percentage)]
SomeShare = Annotated[Positive, AfterValidator(_not_a_percentage)]


class Surface(Table):
    """A rectangle of equal elements. The main bars run along its length, in the rows."""

    length_m: Metres
    width_m: Metres
    columns: Side
    rows: Side = 1
    cover_mm: Millimetres

    @model_validator(mode="after")
    def _fits_in_memory(self) -> Self:
        if self.elements > MOST_ELEMENTS:
            raise KeyMistakeError(
                "columns",
                f"{self.columns} × {self.rows} is {self.elements:,} elements, and the limit is "
                f"{MOST_ELEMENTS:,}. Use larger elements, or study one part of the surface.",
            )
        return self

    @property
    def elements(self) -> int:
        return self.columns * self.rows

    @property
    def element_m2(self) -> float:
        return self.length_m * self.width_m / self.elements


class Chloride(Table):
    """Equations 4.3 to 4.5. Contents are in any one unit."""

    surface: Content
    initial: Content = 0.0
    critical: Content
    diffusion_m2_per_year: Annotated[
        Quantity, typically(1e-9, 0.1, "it is in m² a year, and 1e-12 m²/s is 3.156e-5")
    ]
    ageing: Annotated[Quantity, typically(0, 0.95)] = 0.0
    reference_age_years: Annotated[float, Field(ge=0.001, le=1000)] = 1.0


class Carbonation(Table):
    """Equation 4.13. The resistance is in (kg CO₂/m³) per (mm²/year)."""

    co2_kg_per_m3: Annotated[Quantity, typically(0, 2, "open air holds about 0.0008")]
    resistance: Annotated[Quantity, typically(1e-9, 10)]
    environment_factor: Factor = 1.0
    curing_factor: Factor = 1.0
    test_factor: Factor = 1.0
    weather_exponent: Annotated[Quantity, typically(0, 0.49)] = 0.0
    reference_age_years: Annotated[float, Field(ge=0.001, le=1000)] = 1.0


class Corrosion(Table):
    """Equation E.1: the bar loses rate × wetness × pitting of its diameter each year."""

    rate_mm_per_year: Annotated[Quantity, typically(0, 2, "1 µA/cm² is 0.0116 mm a year")]
    wetness: Annotated[Quantity, typically(0, 1, "it is a share of the year")] = 1.0
    pitting: Factor = 1.0
    bar_diameter_mm: Millimetres


class Compression(Table):
    """Equation 4.8, which estimates the splitting strength from the compressive strength."""

    strength_mpa: Strength
    exponent: Annotated[Quantity, typically(0.1, 2)] = 0.96
    age_years: Annotated[float, Field(ge=0.01, le=1000)]
    placing_factor: Factor = 1.0
    material_factor: Factor = 1.0


class Cracking(Table):
    """Equation 4.7. `growth` is its ω."""

    growth: Factor
    s1_mm: Regression
    s2_mm: Regression
    s3_mm_per_mpa: Regression
    splitting_strength_mpa: Strength | None = None
    compression: Compression | None = None

    @model_validator(mode="after")
    def _has_one_strength(self) -> Self:
        if (self.splitting_strength_mpa is None) == (self.compression is None):
            raise ValueError(
                "needs one strength. Give either splitting_strength_mpa or a "
                "[cracking.compression] table."
            )
        return self


CRITERIA = ("initiation", "chloride", "years_corroding", "crack_width_mm", "steel_loss")


class Degree(Table):
    """A damage degree: the one criterion that marks it, and the condition index that it leaves."""

    initiation: bool | None = None
    chloride: Content | None = None
    years_corroding: Annotated[Quantity, typically(0, 10_000)] | None = None
    crack_width_mm: Annotated[Quantity, typically(0.05, 100, "it is in mm")] | None = None
    steel_loss: Annotated[Quantity, typically(0, 0.99, "1% is 0.01")] | None = None
    ci: Annotated[ConditionIndex, Field(le=8)]
    visible: bool | None = None
    service_life_share: SomeShare | None = None

    @model_validator(mode="after")
    def _has_one_criterion(self) -> Self:
        given = [key for key in CRITERIA if getattr(self, key) is not None]
        if len(given) != 1 or self.initiation is False:
            raise ValueError(
                f"needs one criterion. Give initiation = true, or one of {', '.join(CRITERIA[1:])}."
            )
        return self

    @property
    def criterion(self) -> str:
        return next(key for key in CRITERIA if getattr(self, key) is not None)

    @property
    def limit(self) -> Quantity:
        limit: Quantity = getattr(self, self.criterion)
        return limit

    @property
    def is_visible(self) -> bool:
        """Whether an inspection shows it. Unless the study says otherwise, only cracks show."""
        return self.crack_width_mm is not None if self.visible is None else self.visible


class Damage(Table):
    """The degree from which area counts as damaged, and how much of it makes a failure."""

    degree: str
    failure_share: SomeShare


class Coating(Table):
    """While it lasts, chloride and carbonation advance at `ingress_speed` times their own pace."""

    ingress_speed: Annotated[float, Field(ge=0.001, le=1)]
    lasts_years: Annotated[float, Field(ge=0.1)] | None = None


class NeighbourTests(Table):
    """A neighbour is repaired if its cover is below, or its chloride at the bar above, a limit."""

    cover_below_mm: Positive | None = None
    chloride_above: NonNegative | None = None


class Inspection(Table):
    """`detection` is the chance that an inspection notices the damage of any one element."""

    detection: SomeShare = 1.0


class Costs(money.Costs):
    repair_start: Cost = 0.0
    repair_per_m2: Cost = 0.0
    repair_per_element: Cost = 0.0
    cover_test: Cost = 0.0
    chloride_test: Cost = 0.0
    coating_per_m2: Cost = 0.0
    user_per_closure: Cost = 0.0
    user_per_m2: Cost = 0.0
    construction: Cost = 0.0
    cover_per_mm: Cost = 0.0
