"""An existing structure: what its readings say of its hidden state and of its speed.

This is a particle filter. Many simulated structures are aged through the record; at each reading
those that would have given it are kept, in proportion to that chance.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Annotated, Generic, Self, TypeVar

import numpy as np
from pydantic import Field, model_validator

from durafront.simulator.arrays import Floats, Integers
from durafront.simulator.errors import KeyMistakeError

from .schema import ConditionIndex, Table, key
from .uncertainty import Traits

Age = Annotated[float, Field(ge=0, le=1000)]
# A reading this far out in either tail of its forecast makes a record very unlikely.
UNLIKELY = 0.005
# With fewer distinct structures left than this, the filter runs again with ten times as many.
_ENOUGH = 300
# The chance that a past rating is simply wrong. Without it, one slip would rule out everything.
_SLIP = 1e-3


class Reading(Table):
    """One `[[record]]`: what was found at an age, and the work that followed it."""

    age: Age = key("Age", "years", "The structure was this old at the reading or the work.")
    ci: ConditionIndex | None = key(
        "Condition found",
        "CI",
        "The structure was given this rating, before any work at that age.",
        None,
    )
    measured: dict[str, float] = key(
        "Values measured",
        "",
        "These values were measured, each under its name and in its unit in the model.",
        default_factory=dict,
    )
    action: str | None = key(
        "Work done", "", "This action was carried out straight after the reading.", None
    )

    @model_validator(mode="after")
    def _says_something(self) -> Self:
        if self.ci is None and not self.measured and self.action is None:
            raise KeyMistakeError("ci", "is missing. Give ci, measured or action.")
        return self


@dataclass(frozen=True)
class Measure:
    """A value that an inspector can measure, such as a crack's width.

    `error_sd` is the usual error of a measurement. `series` is the key of `Timeline.series` that
    follows the value, if there is one.
    """

    name: str
    label: str
    unit: str
    error_sd: float
    low: float = 0.0
    high: float = math.inf
    series: str = ""


class Particles(ABC):
    """Simulated structures, new to begin with, in a model's own terms."""

    traits: Traits

    @property
    @abstractmethod
    def ci(self) -> Integers:
        """The true condition of each."""

    @abstractmethod
    def advance(self, years: float) -> None:
        """Let each deteriorate."""

    @abstractmethod
    def work(self, action: str) -> None:
        """Carry out an action on each."""

    @abstractmethod
    def keep(self, chosen: Integers) -> None:
        """Go on with these, traits included. Copies of one should part ways from here on."""

    @abstractmethod
    def place(self, ci: int | None, measured: Mapping[str, float]) -> None:
        """Put each in a state that fits this finding, whatever its age, and keep its traits."""

    def measured(self, name: str) -> Floats:
        """The true value of one of the model's measures, for each."""
        raise KeyError(name)


ParticlesType = TypeVar("ParticlesType", bound=Particles)


@dataclass(frozen=True)
class Belief(Generic[ParticlesType]):
    """Equally likely states of the structure today, and reasons to doubt them."""

    particles: ParticlesType
    warnings: list[str]

    def pick(self, random: np.random.Generator, lives: int) -> Integers:
        return random.integers(len(self.particles.traits.speed), size=lives)


def misreading(states: int, error_sd: float) -> Floats:
    """The chance of each rating as [true, read], where a normal error in steps is rounded.

    The last state is failure, which is always seen and never seen falsely.
    """
    from scipy.special import ndtr

    chances = np.eye(states)
    if error_sd > 0:
        edges = np.concatenate([[-np.inf], np.arange(states - 2) + 0.5, [np.inf]])
        chances[:-1, :-1] = np.diff(ndtr((edges - np.arange(states - 1)[:, None]) / error_sd))
    return chances


def follow_record(
    new: Callable[[np.random.Generator, int], ParticlesType],
    past: Sequence[Reading],
    today: Reading | None,
    error_sd: Mapping[str, float],
    rating_chances: Floats,
    count: int,
) -> Belief[ParticlesType]:
    """`new` makes so many particles. `rating_chances` is [true CI, CI read] for past readings;
    today's CI is taken as true. `error_sd` is by measure."""
    for size in (count, 10 * count):
        # A fixed seed: the belief is part of the study, the same for every chunk and worker.
        random = np.random.default_rng(20_15)
        particles, age, warnings = new(random, size), 0.0, []
        ancestors = np.arange(size)
        for reading in [*past, *([today] if today else [])]:
            if reading.age > age:
                particles.advance(reading.age - age)
            age = reading.age
            ratings = np.eye(10) if reading is today else rating_chances + _SLIP / 10
            weights, odd = _weigh(particles, reading, ratings, error_sd)
            warnings += odd
            if not weights.any():
                particles.place(reading.ci, reading.measured)
                ancestors[:] = 0
            elif np.ptp(weights) > 0:
                chosen = _resampled(weights, random)
                particles.keep(chosen)
                ancestors = ancestors[chosen]
            if reading.action is not None:
                particles.work(reading.action)
        if len(np.unique(ancestors)) >= min(_ENOUGH, count // 10):
            break
    return Belief(particles, warnings)


def _weigh(
    particles: Particles, reading: Reading, ratings: Floats, error_sd: Mapping[str, float]
) -> tuple[Floats, list[str]]:
    """How well each particle explains a reading, and a warning for each part that few do."""
    from scipy.special import ndtr

    weights, tails = np.ones(len(particles.traits.speed)), {}
    if reading.ci is not None:
        ci = particles.ci
        weights *= ratings[ci, reading.ci]
        forecast = np.bincount(ci, minlength=10) @ ratings / len(ci)
        tails[f"CI {reading.ci}"] = min(
            forecast[: reading.ci + 1].sum(), forecast[reading.ci :].sum()
        )
    for name, value in reading.measured.items():
        errors = (value - particles.measured(name)) / error_sd[name]
        # Beyond six errors a particle explains nothing, even if it is the nearest.
        weights *= np.exp(-(errors**2) / 2) * (np.abs(errors) < 6)
        below = float(ndtr(errors).mean())
        tails[f"{name} {value:g}"] = min(below, 1 - below)
    odd = [what for what, tail in tails.items() if tail < UNLIKELY]
    if not odd and not weights.any():
        odd = [" together with ".join(tails)]
    return weights, [
        f"The model finds {what} at age {round(reading.age, 1):g} very unlikely: fewer than 1 in "
        f"{1 / UNLIKELY:.0f} of its structures would show it. Check the reading, look for work "
        "that was not recorded, and check the study's speed and [uncertainty]. Until then, do not "
        "rely on the forecast."
        for what in odd
    ]


def _resampled(weights: Floats, random: np.random.Generator) -> Integers:
    """Systematic resampling, which adds less noise than independent draws."""
    edges = np.cumsum(weights)
    marks = (random.random() + np.arange(len(weights))) * (edges[-1] / len(weights))
    chosen = np.searchsorted(edges, marks, side="right")
    return np.asarray(np.minimum(chosen, np.flatnonzero(weights)[-1]), dtype=np.int64)
