"""Pareto fronts of points whose every coordinate is better when lower."""

from collections.abc import Collection
from functools import reduce

import moocore
import numpy as np
from numpy.typing import NDArray

from durafront.simulator.arrays import Floats

Indices = NDArray[np.intp]

# Past this many objectives the exact hypervolume costs more than the search that it measures.
_MOST_EXACT_OBJECTIVES = 4
# Below this share of the largest value, differences count instead of ratios, since 0 may occur.
_LEAST_RATIO = 1e-3
# Points are compared in blocks, so that memory does not grow with the product of two counts.
_BLOCK = 256


def non_dominated(points: Floats) -> Indices:
    """The points that no other beats, in order of their coordinates. Of equals, the first."""
    if not len(points):
        return np.empty(0, np.intp)
    order = np.lexsort(points.T[::-1])
    ordered = points[order]
    if points.shape[1] == 2:
        # A search keeps thousands of small fronts, and this is several times quicker for them.
        least = np.minimum.accumulate(ordered[:, 1])
        return np.concatenate([order[:1], order[1:][least[1:] < least[:-1]]])
    distinct = np.ones(len(points), dtype=bool)
    distinct[1:] = (ordered[1:] != ordered[:-1]).any(axis=1)
    kept: Indices = order[distinct][moocore.is_nondominated(ordered[distinct])]
    return kept


def dominated(points: Floats, by: Floats) -> NDArray[np.bool_]:
    """For each point, whether one of `by` is at least as good in every coordinate."""
    found = np.zeros(len(points), dtype=bool)
    for start in range(0, len(by), _BLOCK):
        covers = np.ones((len(points), len(block := by[start : start + _BLOCK])), dtype=bool)
        for ours, theirs in zip(points.T, block.T, strict=True):
            covers &= theirs <= ours[:, None]
        found |= covers.any(axis=1)
    return found


def distance_behind(points: Floats, front: Floats) -> Floats:
    """What each point must gain in every coordinate, for no point of a sorted front to beat it."""
    if points.shape[1] == 2:
        # Along the front one lead falls as the other grows, so the answer is where they cross.
        crossing = np.searchsorted(front[:, 0] - front[:, 1], points[:, 0] - points[:, 1])
        rivals = [front[np.clip(crossing + side, 0, len(front) - 1)] for side in (-1, 0)]
        return np.asarray(np.maximum(*(np.minimum(*(points - rival).T) for rival in rivals)))
    blocks = np.array_split(points.T[..., None], len(points) // _BLOCK + 1, axis=1)
    columns = front.T.copy()[:, None]
    return np.concatenate([reduce(np.minimum, part - columns).max(axis=1) for part in blocks])


def unit_box(points: Floats) -> tuple[Floats, Floats]:
    """The best corner and the sides of the box that holds the points."""
    best, sides = points.min(axis=0), np.ptp(points, axis=0)
    return best, np.where(sides > 0, sides, np.maximum(np.abs(best), 1))


def stretched(points: Floats, like: Floats | None = None) -> Floats:
    """The points on the scale by which a front is spaced, in the unit box of `like` or their own.

    Positive coordinates, such as costs, count by their ratios: a front may run from 15 to 15,000,
    and the step from 15 to 20 matters more than that from 14,000 to 15,000.
    """
    like = points if like is None else like
    floor = _LEAST_RATIO * np.where(like.max(axis=0) > 0, like.max(axis=0), 1)

    def logarithmic(values: Floats) -> Floats:
        return np.where(values > 0, np.arcsinh(values / floor), values / floor)

    best, sides = unit_box(logarithmic(like))
    return (logarithmic(points) - best) / sides


def hypervolume(points: Floats, box: tuple[Floats, Floats]) -> float:
    """The share that the points dominate of a box, widened by a tenth on its worse sides."""
    if not len(points):
        return 0.0
    scaled, reference = (points - box[0]) / (1.1 * box[1]), np.ones(points.shape[1])
    if points.shape[1] > _MOST_EXACT_OBJECTIVES:
        return float(moocore.hv_approx(scaled, ref=reference, nsamples=4096))
    return float(moocore.hypervolume(scaled, ref=reference))


def thinned(front: Floats, count: int, keep: Collection[int] = ()) -> Indices:
    """About `count` points that stand for a sorted front, with its ends and those in `keep`."""
    kept = np.zeros(len(front), dtype=bool)
    kept[[*keep, *front.argmin(axis=0)]] = True
    if front.shape[1] == 2:
        return _least_area_lost(stretched(front), count, kept)
    best, sides = unit_box(front)
    scaled = (front - best) / sides
    distance = np.min([np.linalg.norm(scaled - point, axis=1) for point in scaled[kept]], axis=0)
    for _ in range(min(count, len(front)) - kept.sum()):
        farthest = distance.argmax()
        kept[farthest] = True
        distance = np.minimum(distance, np.linalg.norm(scaled - scaled[farthest], axis=1))
    return np.flatnonzero(kept)


def _least_area_lost(front: Floats, count: int, kept: NDArray[np.bool_]) -> Indices:
    left = np.arange(len(front))
    while len(left) > max(count, kept.sum()):
        steps = np.diff(front[left], axis=0)
        # Where the front is flat little area is lost, but a level just above it costs much more.
        lost = steps[1:, 0] * (steps[1:, 0] / 4 - steps[:-1, 1])
        areas = np.where(kept[left[1:-1]], np.inf, lost)
        left = np.delete(left, areas.argmin() + 1)
    return left
