"""A policy's lives over time, boiled down to what a chart shows."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from durafront.simulator.arrays import Floats
from durafront.simulator.contract.model import AnyModel
from durafront.simulator.contract.timeline import Event
from durafront.simulator.keys.schema import is_number

# A band holds the middle 90% of the lives.
BAND = (0.05, 0.95)
_DRAWN_LIVES = 6


@dataclass(frozen=True)
class Band:
    mean: Floats
    low: Floats
    high: Floats


@dataclass(frozen=True)
class Course:
    """Arrays by year. `spending` is the undiscounted mean, of the kinds on which any is spent.
    `samples` holds the CI and the events of a few single lives."""

    lives: int
    years: Floats
    ci: Band
    spending: dict[str, Floats]
    series: dict[str, Band]
    samples: list[tuple[Floats, list[Event]]]


def ci_ticks(lowest: float) -> list[int]:
    """The whole scale, unless the condition stays in its top third."""
    return [6, 7, 8, 9] if lowest >= 6 else [0, 3, 6, 9]


def band_of(values: Floats) -> Band:
    # The same as np.quantile's inverted_cdf, and several times faster on small arrays.
    ordered = np.sort(values, axis=0)
    low, high = (ordered[int(np.ceil(share * len(values) - 1e-9)) - 1] for share in BAND)
    return Band(values.mean(axis=0), low.astype(np.float64), high.astype(np.float64))


def course_of(model: AnyModel, chunks: Sequence[Any], policy: Any, in_full: bool = True) -> Course:
    """`chunks` holds drawn paths. With no fixed horizon, the last failure ends the course.
    Unless `in_full`, it has no further series and no single lives."""
    timelines = [model.timeline(paths, policy) for paths in chunks]
    first = timelines[0]
    ci = np.concatenate([timeline.ci for timeline in timelines])
    end = ci.shape[1]
    if not is_number(model.horizon):
        end = min(int(np.flatnonzero(ci.any(axis=0)).max(initial=0)) + 2, end)
    spending = {
        kind: np.sum([line.spending[kind][:, :end].sum(axis=0) for line in timelines], axis=0)
        for kind in first.spending
    }
    drawn = first.events[:_DRAWN_LIVES] if in_full else []
    return Course(
        lives=len(ci),
        years=np.minimum(np.arange(end, dtype=np.float64), model.years),
        ci=band_of(ci[:, :end]),
        spending={kind: total / len(ci) for kind, total in spending.items() if total.any()},
        series={
            label: band_of(np.concatenate([line.series[label][:, :end] for line in timelines]))
            for label in (first.series if in_full else ())
        },
        samples=[(ci[life, :end].copy(), events) for life, events in enumerate(drawn)],
    )
