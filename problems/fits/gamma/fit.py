"""`fit gamma`: a gamma process, from one quantity measured over time."""

from functools import partial

import numpy as np
from scipy.special import chdtrc

from durafront.problems.fits.checking import Split, last_of_each
from durafront.problems.fits.histories import rounding_step
from durafront.problems.fits.parts import Findings, Fitting, too_little
from durafront.problems.tables.layouts.records import Records
from durafront.problems.tables.ledger import Ledger
from durafront.problems.tables.options import TableOptions, check_choice
from durafront.simulator.errors import InputError
from durafront.simulator.models.strength.calibration.rises import GammaLikelihood, Rises
from durafront.simulator.models.strength.calibration.speeds import Median, Speeds
from durafront.simulator.statistics.scatter import Forecast

from .losses import DIRECTIONS, Course, as_losses, course_of, loss_at_failure, rises_of
from .panels import panels
from .study import Basis, draft_study
from .tables import Measurements, read_measurements


class Gamma(Fitting[Median]):
    def __init__(
        self,
        ledger: Ledger,
        options: TableOptions,
        power_law: bool = False,
        limit: float | None = None,
        resolution: float | None = None,
        direction: str | None = None,
        start: float | None = None,
        fails_at: float | None = None,
    ) -> None:
        check_choice("--direction", direction, DIRECTIONS)
        if limit is not None and fails_at is not None:
            raise InputError("Give --limit for a loss or --fails-at for a reading, but not both.")
        data = read_measurements(ledger, options)
        _check_enough(data, power_law)
        course = course_of(data.records, data.has_ages, direction, start, power_law)
        losses = as_losses(data.records, course)
        changes = _changes(data, losses, course, resolution, power_law)
        rises = Rises(changes["start"], changes["time"], changes["rise"], changes["step"])
        alike = GammaLikelihood(rises, power_law)
        if data.has_ages and not power_law:
            _warn_if_curved(rises, alike, ledger)
        self._ledger, self._data, self._course = ledger, data, course
        self._losses, self._changes, self._alike = losses, changes, alike
        self._limit = loss_at_failure(data.records, course, limit, fails_at)
        self._speeds = Speeds(rises, changes["unit"], alike)
        self.sums = [f"Mean new loss ({data.value_unit})" if data.value_unit else "Mean new loss"]

    def median(self) -> Median:
        return self._speeds.median()

    def hold_back(self) -> Split:
        return last_of_each(self._changes)

    def forecast(self, split: Split) -> Forecast | None:
        return self._speeds.forecast(*split)

    def findings(self, median: Median) -> Findings:
        data, changes, course = self._data, self._changes, self._course
        per = (data.time_unit or "time units").removesuffix("s")
        parameters = self._alike.parameters(data.value_unit, per)
        losses = self._losses["value"]
        if course.start is not None:
            losses = course.sign * (data.records["value"] - course.start)
        basis = Basis(
            data.time_unit,
            data.value_unit,
            float(changes["time"].max() if data.has_ages else 0),
            float(max(losses.max(), changes["rise"].max())),
        )
        draft, uncertainty = draft_study(median, parameters, basis, self._limit, self._ledger)
        return Findings(
            f"{len(changes):,} rises between readings of {len(set(changes['unit'])):,} unit(s)",
            len(changes),
            parameters,
            uncertainty,
            draft,
            partial(panels, data, self._losses, changes, median),
            self._alike.best.log_likelihood,
        )


def _check_enough(data: Measurements, power_law: bool) -> None:
    records, ledger = data.records, data.records.ledger
    if power_law and not data.has_ages:
        raise too_little(
            ledger, "a power law needs ages. Add a column 'age', or one named 'built'."
        )
    changes = records.follows("unit").sum() or (records["time"] > 0).sum() * data.has_ages
    if changes < 3 or not records["value"].any():
        raise too_little(ledger, "a fit needs at least three changes from one reading to the next.")


def _changes(
    data: Measurements, losses: Records, course: Course, resolution: float | None, power_law: bool
) -> Records:
    """The rises that can be fitted, each with the `step` that may hide part of it."""
    ledger, step = losses.ledger, resolution or rounding_step(data.records["value"])
    rises = rises_of(losses, step, course)
    if power_law:
        rises = rises.without(rises["repaired"] > 0, "after a repair, when the age is not known")
    rise = rises["rise"]
    if len(rises) < 3 or np.count_nonzero(rise) < 2:
        raise too_little(ledger, "too few readings rise to fix a rate. Add later readings.")
    censored = int((rise == 0).sum())
    is_rounded = bool(resolution or censored or np.median(rise) < 10 * step)
    if is_rounded:
        ledger.notes.append(
            f"Readings are rounded to {step:.3g}; {censored:,} that did not rise count as censored."
        )
    return rises.with_columns(step=np.maximum(step, rises["fall"]) * is_rounded)


def _warn_if_curved(rises: Rises, steady: GammaLikelihood, ledger: Ledger) -> None:
    curved = GammaLikelihood(rises, power_law=True).best
    if chdtrc(1, 2 * max(curved.log_likelihood - steady.best.log_likelihood, 0)) < 0.001:
        ledger.warnings.append(
            f"The loss grows like time^{curved.exponent:.2g}, not steadily. Add --power-law."
        )
