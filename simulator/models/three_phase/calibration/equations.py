"""The estimating equations of one phase, and their solution.

Each reading's error from its predicted mean, and its squared error from its predicted variance,
must average to nothing. That needs only two moments, and is at home with rounded readings. The
moments are approximate, so the solution is corrected by its bias on simulated readings.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import gammainc, stdtrit

from durafront.simulator.arrays import Floats, Mask
from durafront.simulator.models.three_phase.keys.physics import Phase, ends
from durafront.simulator.statistics.likelihood import summed_by

from .moments import LAW, directions, predict, sample_paths, simulate

_SCALES = [at for at, (_, key) in enumerate(LAW) if key == "scale"]
# What an action does to a phase. Equations 13 and 14 of the 2015 paper define m1 and m2.
EFFECTS = ("k", "cause.m1", "cause.m2", "effect.m1", "effect.m2")
# The bias is measured on this many simulated copies of the readings.
_COPIES = 10


@dataclass(frozen=True)
class Readings:
    """One phase's readings, in order. `values` is [reading, ρ or θ], with NaN for a gap.

    A reading that `continues` a history came `years` after the one before, with the actions of
    `treated` [reading, action] in service. Any other starts a history, and has a ρ. `noise` is
    the variance that rounding and measuring add to a change of ρ and of θ.
    """

    unit: Floats
    values: Floats
    continues: Mask
    years: Floats
    treated: Mask
    noise: Floats


class Equations:
    """The unknowns are the centre, the logs of the rest of the law, log speed, and the `EFFECTS` of
    each action in turn, all as logarithms except m2."""

    def __init__(self, data: Readings, phase: Phase, rho_is_cause: bool, step: float) -> None:
        self.data, self.phase, self.step = data, phase, step
        self.order, self.signs = directions(phase, rho_is_cause)
        self.seen = data.continues[:, None] & ~np.isnan(data.values)
        self.values, self.start_variances = data.values.copy(), np.zeros_like(data.values)
        rho = data.values[:, 0]
        if (unknown := ~data.continues & np.isnan(data.values[:, 1])).any():
            # A history that starts without θ takes that of simulated lives passing the same ρ.
            paths = sample_paths(phase, rho_is_cause, step, rho[unknown].max())[1]
            for level in np.unique(rho[unknown]):
                passing = np.minimum((paths[:, 0] < level).sum(axis=0), len(paths) - 1)
                theta = paths[passing, 1, np.arange(paths.shape[2])]
                rows = unknown & (rho == level)
                self.values[rows, 1], self.start_variances[rows, 1] = theta.mean(), theta.var()
        latest = np.maximum.accumulate(np.where(np.isnan(rho), 0, np.arange(len(rho))))
        self.rho_before = rho[np.roll(latest, 1)]
        low, high = ends(phase.threshold)
        # A fixed threshold is six equal ones, and is worked out once.
        thresholds = low + (high - low) * (np.arange(6) + 0.5) / 6
        self._thresholds, self._threshold = np.unique(thresholds, return_inverse=True)
        self.stops_at_threshold = np.nanmax(rho) <= high

    def _spans_and_laws(self, unknowns: Floats) -> tuple[Floats, Floats]:
        """For each reading, with the actions in service."""
        effects = self.data.treated @ unknowns[len(LAW) + 1 :].reshape(-1, len(EFFECTS))
        log_k, cause_m1, cause_m2, effect_m1, effect_m2 = effects.T
        laws = np.tile(law_from(unknowns), (len(effects), 1))
        laws[:, 0] += cause_m2
        laws[:, 2:4] *= np.exp(cause_m1)[:, None]
        laws[:, 6:8] *= np.exp(effect_m1 + laws[:, 5] * effect_m2)[:, None]
        speeds = np.exp(unknowns[len(LAW)] + log_k)
        return np.nan_to_num(self.data.years) * speeds / self.phase.years_per_unit, laws

    def rho_rises(self, unknowns: Floats, log_speed: float) -> Floats:
        """The mean and the variance of each rise of ρ, for a unit that is so much faster."""
        shifted = unknowns + log_speed * (np.arange(len(unknowns)) == len(LAW))
        means, variances = np.array(self.moments(shifted))[:, np.nonzero(self.seen)[1] == 0]
        rises = means - self.rho_before[self.seen[:, 0]]
        return np.array([np.maximum(rises, 1e-3 * np.sqrt(variances)), variances])

    def moments(self, unknowns: Floats) -> tuple[Floats, Floats]:
        """The means and the variances of the readings that were seen."""
        order = self.order
        found = predict(
            np.ascontiguousarray(self.values[:, order]),
            np.ascontiguousarray(self.start_variances[:, order]),
            self.data.continues,
            *self._spans_and_laws(unknowns),
            self.signs[order],
            self.step,
        )
        means, variances = found[:, :2][:, order], np.maximum(found[:, 2:4][:, order], 1e-12)
        if self.stops_at_threshold:
            self._given_still_in_phase(means, variances, found[:, 4])
        return means[self.seen], (variances + self.data.noise)[self.seen]

    def _given_still_in_phase(self, means: Floats, variances: Floats, covariance: Floats) -> None:
        """A rise that ends the phase is never seen in it, so those that are seen run small."""
        rows = np.flatnonzero(self.seen[:, 0])
        before, variance = self.rho_before[rows], variances[rows, 0]
        rise = np.maximum(means[rows, 0] - before, 1e-9)
        shape, scale = rise**2 / variance, variance / rise
        room = np.maximum(self._thresholds[:, None] - before, 0) / scale
        chance, first, second = (
            gammainc(shape + n, room)[self._threshold].mean(axis=0) for n in range(3)
        )
        possible = chance > 1e-100
        mean = (rise * first)[possible] / chance[possible]
        square = ((variance + rise**2) * second)[possible] / chance[possible]
        rows, rise, variance = rows[possible], rise[possible], variance[possible]
        gains = np.column_stack([np.ones(len(rows)), covariance[rows] / variance])
        means[rows] += gains * (mean - rise)[:, None]
        variances[rows] += gains**2 * (square - mean**2 - variance)[:, None]
        np.maximum(variances, 1e-12, out=variances)

    def linearised(self, unknowns: Floats, free: Mask) -> tuple[Floats, Floats]:
        """Standardised errors as [equation, reading], and their slopes in the free unknowns."""
        means, variances = self.moments(unknowns)
        scales = np.broadcast_to(law_from(unknowns)[_SCALES][self.order], self.seen.shape)[
            self.seen
        ]
        # The skew and kurtosis of a gamma variable make the second equation apart from the first.
        skew = 2 * scales * np.broadcast_to(self.signs, self.seen.shape)[self.seen]
        spreads = np.sqrt([variances, 2 * variances * (variances + scales**2)])
        error = self.data.values[self.seen] - means
        errors = np.array([error, error**2 - variances - skew * error]) / spreads
        slopes = []
        for nudge in 1e-5 * np.eye(len(unknowns))[free]:
            mean, variance = np.subtract(self.moments(unknowns + nudge), (means, variances)) / 1e-5
            slopes.append(np.array([mean, variance - skew * mean]) / spreads)
        # Variances say nothing to trust about a speed while the scales are another structure's.
        used = 2 if free[: len(LAW)].any() else 1
        return errors[:used], np.stack(slopes, axis=-1)[:used]

    def _climb(
        self, start: Floats, centre: Floats, prior: Floats, offsets: Floats | float
    ) -> tuple[Floats, Floats, Floats, bool]:
        """Fisher scoring on the errors less `offsets`: the unknowns, errors, slopes and success."""
        free, unknowns = prior > 0, start.copy()
        precision = np.diag(prior[free] ** -2.0)
        pace, last, settled = 1.0, np.zeros(free.sum()), False
        for _ in range(80):
            errors, slopes = self.linearised(unknowns, free)
            errors -= offsets
            score, information = _scores(errors, slopes).sum(axis=0), _gram(slopes) + precision
            move = np.linalg.solve(information, score - precision @ (unknowns - centre)[free])
            if settled := bool(move @ information @ move < 1e-3):
                break
            pace = pace / 2 if move @ information @ last < 0 else min(1.3 * pace, 1)
            last = move
            unknowns[free] += pace * move * min(1, 0.5 / np.abs(move).max())
        return unknowns, errors, slopes, settled

    def solve(self, centre: Floats, prior: Floats) -> tuple[Floats, Floats, bool]:
        """The unknowns, their 95% half-widths, and whether they settled. Prior 0 holds one."""
        free, half_widths = prior > 0, np.zeros(len(centre))
        precision = np.diag(prior[free] ** -2.0)
        unknowns, errors, slopes, settled = self._climb(centre, centre, prior, 0.0)
        if not settled:
            return unknowns, half_widths, False
        drawn_errors, drawn_slopes = self._copies(unknowns).linearised(unknowns, free)
        drawn = _scores(drawn_errors, drawn_slopes)
        bias = np.linalg.solve(_gram(drawn_slopes) + _COPIES * precision, drawn.sum(axis=0))
        unknowns, errors, slopes, settled = self._climb(unknowns, centre, prior, slopes @ bias)
        # The widest of three sandwiches: on the simulated readings, by reading, and by unit.
        middles = [(1.96, drawn.T @ drawn * errors.shape[1] / max(len(drawn), 1))]
        rows = np.nonzero(self.seen)[0]
        for groups in (rows, self.data.unit[rows]):
            if (sums := summed_by(groups, _scores(errors, slopes))) is not None:
                count = len(sums)
                middles.append(
                    (float(stdtrit(count - 1, 0.975)), sums.T @ sums * count / (count - 1))
                )
        inverse = np.linalg.inv(_gram(slopes) + precision)
        for width, middle in middles:
            variances = np.diag(inverse @ (middle * (1 + 1 / _COPIES) + precision) @ inverse)
            half_widths[free] = np.maximum(half_widths[free], width * np.sqrt(variances))
        return unknowns, half_widths, settled

    def _copies(self, unknowns: Floats) -> "Equations":
        """The equations of readings drawn from these unknowns, with the same times and gaps."""
        data, order, random = self.data, self.order, np.random.default_rng(0)
        rows = np.tile(np.arange(len(data.unit)), _COPIES)
        continues, values = data.continues[rows], np.ascontiguousarray(self.values[rows][:, order])
        spans, laws = (array[rows] for array in self._spans_and_laws(unknowns))
        simulate(values, continues, spans, laws, self.signs[order], self.step, random)
        values, history = values[:, order], np.cumsum(~continues) - 1
        kept = np.ones(len(rows), dtype=bool)
        if self.stops_at_threshold:
            low, high = ends(self.phase.threshold)
            thresholds = random.uniform(np.maximum(low, values[~continues, 0]), high)
            kept = ~continues | (values[:, 0] <= thresholds[history])
        values += random.normal(0, np.sqrt(data.noise / 2), values.shape)
        values[continues[:, None] & ~self.seen[rows]] = np.nan
        rows = rows[kept]
        drawn = Readings(
            data.unit[rows],
            values[kept],
            continues[kept],
            data.years[rows],
            data.treated[rows],
            data.noise,
        )
        copies = Equations(drawn, self.phase, order == [0, 1], self.step)
        copies.stops_at_threshold = self.stops_at_threshold
        return copies


def _scores(errors: Floats, slopes: Floats) -> Floats:
    return np.asarray(np.einsum("er,erp->rp", errors, slopes))


def _gram(slopes: Floats) -> Floats:
    return np.asarray(np.einsum("erp,erq->pq", slopes, slopes))


def law_from(unknowns: Floats) -> Floats:
    return np.append(unknowns[0], np.exp(unknowns[1 : len(LAW)]))
