"""What the kernels need to know of each life, and its loss year by year."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from durafront.simulator.arrays import Floats
from durafront.simulator.kernels.events import ACTION, Entries
from durafront.simulator.keys.schedule import MOMENT, whole_years
from durafront.simulator.keys.uncertainty import Traits
from durafront.simulator.models.strength.gamma.crossings import LIFE, Lives, losses
from durafront.simulator.models.strength.keys.parameters import NEW_CI
from durafront.simulator.models.strength.keys.structure import MOST_EVENTS, Structure

# A life that would fail more often than this is slowed down after its first cycle, and each of its
# failures counts for as many more. That keeps its rate of failure, and bounds the work.
_MOST_FAILURES = 2 * MOST_EVENTS


@dataclass(frozen=True)
class Paths:
    """The lives, and the years that their first cycles take to leave each condition."""

    lives: Lives
    ci_years: Floats

    @property
    def nbytes(self) -> int:
        return int(self.lives.nbytes + self.ci_years.nbytes)


def draw_lives(model: Structure[Any], seed: np.random.SeedSequence, count: int) -> Lives:
    lives = np.zeros(count, dtype=LIFE)
    lives["key"], lives["ci"] = np.random.PCG64(seed).random_raw(count), NEW_CI
    traits: Traits
    if model.belief is None:
        traits, repaired = model.traits(seed, count), False
    else:
        today, chosen = model.belief.particles, model.belief.pick(model.start_random(seed), count)
        traits, repaired = today.traits.take(chosen), today.repaired
        lives["age"], lives["lost"] = today.age[chosen], today.loss[chosen]
        lives["ci"] -= np.searchsorted(model.ci_levels, lives["lost"], side="right")
    new = model.processes(traits)
    later = new.at_speed(1 / traits.effect)
    first = later if repaired else new
    lives["rate"], lives["per_shape"] = new.rate, 1 / (new.rate * new.size)
    lives["power"], lives["cost"], lives["weight"] = 1 / new.exponent, traits.cost, 1.0
    if not model.failure_is_hidden:
        cycles = model.years / later.ages_at_mean(model.loss.limit)
        lives["weight"] = np.maximum(cycles / _MOST_FAILURES, 1)
    lives["first_pace"], lives["later_pace"] = 1 / first.speed, lives["weight"] / later.speed
    lives["mean"] = first.mean(lives["age"]) / new.size
    return lives


class YearlyLosses(Mapping[str, Floats]):
    """A timeline's one series. It costs as much as all the rest, so it waits to be asked for."""

    def __init__(self, model: Structure[Any], lives: Lives, log: Floats) -> None:
        self._label = model.measures()[0].series
        self._arguments = model, lives, Entries.of(log, ACTION)

    def __getitem__(self, label: str) -> Floats:
        if label != self._label:
            raise KeyError(label)
        return _yearly_losses(*self._arguments)

    def __iter__(self) -> Iterator[str]:
        yield self._label

    def __len__(self) -> int:
        return 1


def _yearly_losses(model: Structure[Any], lives: Lives, work: Entries) -> Floats:
    """The loss at each whole year, after any work of that moment, as [life, year]."""
    years = whole_years(model.years)
    cells = work.life, np.minimum(np.ceil(work.year - MOMENT).astype(np.int64), len(years) - 1)
    cycles, starts = (
        np.zeros((len(lives), len(years)), np.int64),
        np.zeros((len(lives), len(years))),
    )
    np.add.at(cycles, cells, 1)
    starts[cells] = work.year
    cycles, starts = cycles.cumsum(axis=1), np.maximum.accumulate(starts, axis=1)
    life, first = lives[:, None], cycles == 0
    pace = np.where(first, life["first_pace"], life["later_pace"])
    line = replace(model.process, speed=1 / pace, exponent=1 / life["power"])
    means = line.mean(np.maximum(years - starts, 0) + first * life["age"]) - first * life["mean"]
    return losses(lives, cycles, means / life["per_shape"], float(model.loss.limit))
