"""The closing local search: tune every kind of policy that comes near the front.

NSGA-II can miss a whole kind of policy, such as one trigger with one inspection plan, since a
change of kind pays only once several waits have changed with it. So each pass makes bold changes
to a few policies of the front, and then walks the best policy of each promising kind downhill.
"""

from collections.abc import Generator, Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache
from statistics import median

import numpy as np

from durafront.problems.study.space import Candidate, Codes
from durafront.results.fronts import Indices, distance_behind, stretched
from durafront.simulator.arrays import Floats

from .archive import Archive

# The policies of the front that a pass changes boldly.
_ANCHORS = 12
# And those of other kinds, from behind its cheap end.
_RUNNERS_UP = 4
# Waits that fit the horizon make separate valleys, so an anchor's chief ones are tried afar.
_SCANNED_GENES, _SCANNED_VALUES = 3, 8
# The policies that a pass tunes, on the front and behind it.
_WALKERS_ON, _WALKERS_BEHIND, _FEWEST_WALKERS = 10, 20, 6
# A change of kind that moves a policy this far is tried again with all its waits scaled.
_FAR, _SCALES = 0.05, (0.3, 0.6, 1.6)
# The share of walkers that go on after each step.
_SURVIVING = 0.7
# One kind may be best in several stretches of the front, with quite different waits in each.
_STRETCHES = 8
# A change that moves a policy less than this, in the front's unit box, makes no difference.
NEGLIGIBLE = 0.001
# Passing a limit by all of its value counts as being this far behind the front.
_PENALTY = 0.05
# A large front is represented by this many of its points.
_LANDMARKS = 200

Rounds = Generator[list[Candidate], None, Indices]


@dataclass(frozen=True)
class _Walker:
    """A policy that is being tuned, in the genes that matter to it: by long steps, then short."""

    number: int
    genes: Indices
    stride: int = 2


class Closing:
    """All that it does follows from the archive, so a resumed run proposes the same rounds."""

    def __init__(self, archive: Archive) -> None:
        self.archive, self.space = archive, archive.space
        self._walked: set[int] = set()
        self._switched: set[int] = set()
        self._effects: dict[int, list[float]] = {}
        # Genes with the same values, such as the waits by CI, are one family.
        values = [variable.values for variable in self.space.variables]
        self._family = np.array([values.index(each) for each in values])
        # In a space that is nearly used up, pass after pass finds nothing new to try.
        self._ranked = lru_cache(1)(self._best_of_kinds)

    def rounds(self) -> Iterator[list[Candidate]]:
        """Untried policies, round after round. Each must be in the archive before the next."""
        walkers: list[_Walker] = []
        while len(self.archive.front):
            anchors = self._anchors() + self._runners_up()
            yield from self._switch(anchors)
            walkers += self._walkers()
            if not walkers and not anchors:
                return
            walkers = yield from self._walk(walkers)
            # The last few go on in the next pass, since a small round costs as much as a large.
            while len(walkers) > _FEWEST_WALKERS:
                walkers = yield from self._walk(walkers)

    def _tried(self, rows: Sequence[Codes]) -> Rounds:
        """Have the new ones among the rows simulated, and return the numbers of all."""
        fresh: dict[str, Candidate] = {}
        keys = [self.archive.key_of(tuple(row.tolist()), fresh) for row in rows]
        if fresh:
            yield list(fresh.values())
        return np.array([self.archive.number_of[key] for key in keys], np.intp)

    def _points(self, numbers: Indices) -> Floats:
        archive = self.archive
        return stretched(archive.objectives(numbers), archive.objectives(archive.front))

    def _gaps(self, numbers: Indices, points: Floats | None = None) -> Floats:
        """How much each policy would have to gain, in every objective, to reach the front."""
        archive, points = self.archive, self._points(numbers) if points is None else points
        front = self._points(archive.front)
        gaps = distance_behind(points, front[:: len(front) // _LANDMARKS + 1])
        return np.asarray(gaps + _PENALTY * archive.goals.violation(archive.values[numbers]))

    def _anchors(self) -> list[int]:
        """Policies spread along the front whose kind has not been changed yet."""
        left = np.array([n for n in self.archive.front if n not in self._switched], np.intp)
        if not len(left):
            return []
        steps = np.abs(np.diff(self._points(left), axis=0)).sum(axis=1)
        along = np.append(0, np.minimum(steps, 1 / _ANCHORS).cumsum())
        # Each pass takes other places, by the golden section.
        places = (np.arange(_ANCHORS) + len(self._switched) * 0.618 % 1) / _ANCHORS
        anchors: list[int] = left[np.unique(np.searchsorted(along, places * along[-1]))].tolist()
        self._switched.update(anchors)
        return anchors

    def _runners_up(self) -> list[int]:
        """The cheapest policies of the niches, where they come nearest to the front. A kind that
        would lengthen the front has no neighbour on it, and may be one change from one of these."""
        ends = {int(niche[0]) for niche in self.archive.niches.values()} - self._switched
        left = np.array(sorted(ends), np.intp)
        chosen: list[int] = left[self._gaps(left).argsort(kind="stable")[:_RUNNERS_UP]].tolist()
        self._switched.update(chosen)
        return chosen

    def _kind_genes(self) -> list[int]:
        """Those with few values, less any that has mostly made no difference."""
        return [
            gene
            for gene in np.flatnonzero(~self.space.tuning).tolist()
            if median(self._effects.get(gene, [np.inf])) >= NEGLIGIBLE
        ]

    def _switch(self, anchors: list[int]) -> Iterator[list[Candidate]]:
        """Change one gene of an anchor at a time, and note how far each gene moves a policy."""
        genes, influence = self._kind_genes(), self.archive.influence()
        changes, rows = [], []
        for number in anchors:
            codes, active = self._filled(number), self.archive.active[number]
            tuning = np.flatnonzero(self.space.tuning & active)
            scanned = tuning[np.argsort(-influence[tuning], kind="stable")][:_SCANNED_GENES]
            for gene in [*(gene for gene in genes if active[gene]), *scanned.tolist()]:
                for code in self._other_codes(gene, codes[gene]):
                    changes.append((number, gene))
                    rows.append(np.where(np.arange(len(codes)) == gene, code, codes))
        if rows:
            found = yield from self._tried(rows)
            moves = np.abs(self._points(found) - self._points(np.array(changes)[:, 0])).sum(axis=1)
            for (_, gene), move in zip(changes, moves.tolist(), strict=True):
                self._effects.setdefault(gene, []).append(move)
            far = found[(moves > _FAR) & ~self.space.tuning[np.array(changes)[:, 1]]]
            # One that lands beside the front is another of its kinds, and needs no such help.
            far = far[self._gaps(far) > _FAR / 5] if len(far) else far
            yield from self._tried([row for number in far for row in self._scaled(number)])

    def _scaled(self, number: int) -> list[Codes]:
        """The policy with its largest family of tuning genes, such as the waits by CI, scaled."""
        codes, acting = self.archive.codes[number], self.space.tuning & self.archive.active[number]
        kin = (self._family[:, None] == self._family) & acting & acting[:, None]
        family = kin[kin.sum(axis=1).argmax()]
        scaled = np.round(np.outer(_SCALES, codes + 1)).astype(np.int64) - 1
        return list(np.where(family, scaled.clip(0, self.space.sizes - 1), codes))

    def _other_codes(self, gene: int, own: int) -> list[int]:
        size = self.space.sizes[gene]
        if self.space.tuning[gene]:
            codes = np.linspace(0, size - 1, _SCANNED_VALUES).round().astype(int).tolist()
        elif self.space.ordered[gene]:
            codes = range(max(own - 2, 0), min(own + 3, size))
        else:
            codes = range(size)
        return [code for code in codes if code != own]

    def _filled(self, number: int) -> Codes:
        """A policy's codes, with each idle tuning gene set like its nearest acting sibling. A new
        kind may wake it, and the value that it drifted to would hide what the kind is worth."""
        codes: Codes = self.archive.codes[number].copy()
        active = self.archive.active[number]
        acting = np.flatnonzero(self.space.tuning & active)
        for gene in np.flatnonzero(self.space.tuning & ~active):
            kin = acting[self._family[acting] == self._family[gene]]
            if len(kin):
                codes[gene] = codes[kin[np.abs(kin - gene).argmin()]]
        return codes

    def _best_of_kinds(self, count: int, genes: tuple[int, ...]) -> Indices:
        """Of the first `count` policies, the best of each kind in each stretch, from the best."""
        archive, numbers = self.archive, np.arange(count)
        points = self._points(numbers)
        order = np.argsort(self._gaps(numbers, points), kind="stable")
        kinds = np.clip(points[:, 0] * _STRETCHES, -1, _STRETCHES).astype(np.int64)
        # One number for each kind sorts many times faster than rows. An odd base lets it overflow.
        for gene in genes:
            digit = (archive.codes[:count, gene] + 1) * archive.active[:count, gene]
            kinds = kinds * (self.space.sizes[gene] + 1 | 1) + digit
        return order[np.sort(np.unique(kinds[order], return_index=True)[1])]

    def _walkers(self) -> list[_Walker]:
        """The most promising kinds that are not tuned yet."""
        archive = self.archive
        best = self._ranked(len(archive), tuple(self._kind_genes()))
        best = best[~np.isin(best, list(self._walked))]
        is_on = np.isin(best, archive.front)
        starts = np.append(best[is_on][:_WALKERS_ON], best[~is_on][:_WALKERS_BEHIND]).tolist()
        self._walked.update(starts)
        return [_Walker(n, np.flatnonzero(self.space.tuning & archive.active[n])) for n in starts]

    def _walk(self, walkers: list[_Walker]) -> Generator[list[Candidate], None, list[_Walker]]:
        """Move each gene down and up, then make all the good moves at once, and take the best."""
        if not (walkers := [walker for walker in walkers if len(walker.genes)]):
            return []
        steps = [self._steps(walker) for walker in walkers]
        found = yield from self._tried(list(np.concatenate(steps)))
        starts = np.array([walker.number for walker in walkers])
        edges = np.cumsum([len(rows) for rows in steps])[:-1]
        leaps = []
        for rows, gaps, number, own in zip(
            steps, np.split(self._gaps(found), edges), starts, self._gaps(starts), strict=True
        ):
            pairs, codes = gaps.reshape(-1, 2), self.archive.codes[number]
            good = (2 * np.arange(len(pairs)) + pairs.argmin(axis=1))[pairs.min(axis=1) < own]
            leaps.append(codes + (rows[good] - codes).sum(axis=0))
        landed = yield from self._tried(leaps)
        numbers = np.unique(np.concatenate([starts, landed, found]))
        points = self._points(numbers)
        gaps = self._gaps(numbers, points)
        going: dict[int, tuple[float, _Walker]] = {}
        for walker, group, leap in zip(walkers, np.split(found, edges), landed, strict=True):
            options = np.searchsorted(numbers, [walker.number, leap, *group])
            moves = np.abs(points[options[2:]] - points[options[0]]).sum(axis=1)
            genes = walker.genes[moves.reshape(-1, 2).max(axis=1) >= NEGLIGIBLE]
            best = int(numbers[options[gaps[options].argmin()]])
            if stride := walker.stride - (best == walker.number):
                # One that has just gained much may well gain as much again, and more.
                gap, gain = gaps[options].min(), gaps[options[0]] - gaps[options].min()
                going[best] = gap - 2 * gain, _Walker(best, genes, stride)
        self._walked.update(going)
        ranked = sorted(going.values(), key=lambda pair: pair[0])
        return [walker for _, walker in ranked[: int(_SURVIVING * len(walkers))]]

    def _steps(self, walker: _Walker) -> Codes:
        """The policy with each of its genes in turn moved down and up."""
        sizes = self.space.sizes
        lengths = np.maximum(sizes // 10, 2) if walker.stride > 1 else np.ones_like(sizes)
        moves = np.diag(lengths)[walker.genes, None] * np.array([[-1], [1]])
        rows: Codes = np.clip(self.archive.codes[walker.number] + moves, 0, sizes - 1)
        return rows.reshape(-1, len(sizes))
