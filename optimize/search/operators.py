"""Vectorised genetic operators on integer codes."""

from collections.abc import Sequence

import numpy as np
from scipy.spatial import KDTree

from durafront.problems.study.space import Codes, DecisionSpace
from durafront.results.fronts import Indices, stretched
from durafront.simulator.arrays import Floats

# Good policies far apart on a front have little to give each other.
_NEIGHBOURS = 10
# A gap in a front counts for no more than this, in the unit box.
_LONGEST_STEP = 0.05


def random_codes(space: DecisionSpace, count: int, random: np.random.Generator) -> Codes:
    """Uniform codes, but in every other row, variables with the same values move together.

    Good policies are mostly regular (similar waits, the same action at neighbouring CIs), and
    independent draws almost never are.
    """
    shares = random.random((count, len(space.sizes)))
    leaders: dict[object, int] = {}
    for column, variable in enumerate(space.variables):
        shares[::2, column] = shares[::2, leaders.setdefault(variable.values, column)]
    return (shares * space.sizes).astype(np.int64)


def tournament(
    violation: Floats, rank: Floats, crowding: Floats, count: int, random: np.random.Generator
) -> Indices:
    """NSGA-II's binary tournament: less violation, then lower rank, then more room."""
    standing = np.empty(len(rank), np.intp)
    standing[np.lexsort((random.random(len(rank)), -crowding, rank, violation))] = range(len(rank))
    first, second = random.integers(len(rank), size=(2, count))
    winners: Indices = np.where(standing[first] < standing[second], first, second)
    return winners


def neighbours(objectives: Floats) -> Indices:
    """As [member, rank], the nearest other members of a population. One alone is its own."""
    scaled = stretched(objectives)
    if len(scaled) == 1:
        return np.zeros((1, 1), np.intp)
    ranks = range(2, min(_NEIGHBOURS + 1, len(scaled)) + 1)
    return np.asarray(KDTree(scaled).query(scaled, list(ranks), p=1)[1])


def even_chances(fronts: Sequence[Indices], points: Floats) -> Floats:
    """For the members of sorted fronts, whose `points` follow one another. Every front is as likely
    as any other, and so is every stretch of one: a hundred near copies count for little more than
    one."""
    sizes = np.array([len(front) for front in fronts])
    starts = sizes.cumsum() - sizes
    steps = np.append(0, np.minimum(np.abs(np.diff(points, axis=0)).sum(axis=1), _LONGEST_STEP))
    steps[starts] = _LONGEST_STEP
    room = steps + np.append(steps[1:], _LONGEST_STEP)
    chances: Floats = room / np.repeat(np.add.reduceat(room, starts), sizes) / len(fronts)
    return chances


def crossover(first: Codes, second: Codes, random: np.random.Generator) -> Codes:
    return np.where(random.random(first.shape) < 0.5, first, second)


def mutate(
    space: DecisionSpace, codes: Codes, weights: Floats, extra: float, random: np.random.Generator
) -> Codes:
    """Change one gene in each row, and about `extra` more, with chances by their `weights`.

    An ordered gene takes a step, mostly short; a choice is reset to another value.
    """
    lottery = random.exponential(size=codes.shape) / np.maximum(weights, 1e-9)
    lottery[:, space.sizes == 1] = np.inf
    share = extra / np.maximum(weights.sum(axis=1, keepdims=True), 1e-6)
    chosen = (lottery == lottery.min(axis=1, keepdims=True)) | (lottery < share)
    sizes = space.sizes
    # Squaring a uniform exponent gives steps of 1 about half the time, and any length sometimes.
    steps = (sizes ** (random.random(codes.shape) ** 2)).astype(np.int64)
    steps *= random.choice((-1, 1), size=codes.shape)
    outward = ((codes == 0) & (steps < 0)) | ((codes == sizes - 1) & (steps > 0))
    stepped = np.clip(codes + np.where(outward, -steps, steps), 0, sizes - 1)
    reset = (codes + 1 + (random.random(codes.shape) * (sizes - 1)).astype(np.int64)) % sizes
    return np.where(chosen, np.where(space.ordered, stepped, reset), codes)
