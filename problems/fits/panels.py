"""The plots of a fit, as data."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from durafront.simulator.arrays import Floats


@dataclass(frozen=True)
class Trace:
    """`low` and `high` are a band around a line, or bars on points. NaN breaks a line."""

    style: Literal["line", "dashed", "points", "hollow", "paths"]
    x: Floats
    y: Floats
    label: str = ""
    colour: int = 0
    low: Floats | None = None
    high: Floats | None = None


@dataclass(frozen=True)
class Panel:
    """One plot of a fit over its data. `ticks` name the positions 0, 1, ... of the x axis."""

    title: str
    x_label: str
    y_label: str
    traces: Sequence[Trace]
    ticks: Sequence[str] = ()
    log_x: bool = False
    log_y: bool = False
