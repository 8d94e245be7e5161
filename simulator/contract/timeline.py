"""What a model hands over to be plotted, in forms that say nothing of the model."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal

from durafront.simulator.arrays import Floats

# `Timeline.events` covers this many lives at most: enough to draw, and cheap to keep.
SAMPLE_LIVES = 40


@dataclass(frozen=True)
class Event:
    """`ci` is the true condition just before it, and `cost` is undiscounted."""

    year: float
    kind: Literal["inspection", "action", "failure"]
    label: str = ""
    ci: float | None = None
    cost: float = 0.0


@dataclass(frozen=True)
class Timeline:
    """Lives year by year. Every array is [life, year], for the years 0 to ceil(horizon).

    `ci` is the true condition at each whole year, after any work of that moment; a last column
    past the horizon holds the final condition. `spending` is undiscounted, by kind (`inspection`,
    `maintenance`, `failure` and any others); column y covers y <= t < y + 1. `series` holds
    further quantities by axis label, such as "Damaged area (share)".
    """

    ci: Floats
    spending: dict[str, Floats]
    events: Sequence[list[Event]]
    series: Mapping[str, Floats] = field(default_factory=dict)


@dataclass(frozen=True)
class Curves:
    """Named lines over one axis. `name` is a file stem; labels carry their units."""

    name: str
    title: str
    x_label: str
    y_label: str
    x: Floats
    lines: dict[str, Floats]


@dataclass(frozen=True)
class Maps:
    """Named [row, column] images of a surface, on one colour scale."""

    name: str
    title: str
    value_label: str
    value_range: tuple[float, float]
    width_m: float
    height_m: float
    images: dict[str, Floats]


@dataclass(frozen=True)
class Bound:
    """The least cost at each mean CI, both rising, with straight lines in between.

    `basis` is a sentence that says what the bound takes for granted.
    """

    mean_ci: Floats
    cost: Floats
    basis: str
