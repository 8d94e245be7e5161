"""`fit gamma`: a gamma process, from one quantity measured over time."""

import numpy as np
from scipy.special import chdtrc

from durafront.problems.fits.histories import rounding_step
from durafront.problems.fits.result import Findings, too_little
from durafront.problems.tables.ledger import Ledger
from durafront.problems.tables.options import TableOptions, check_choice
from durafront.simulator.errors import InputError
from durafront.simulator.models.strength.calibration.rises import GammaLikelihood

from . import panels as gamma_panels
from . import study as gamma_study
from .losses import DIRECTIONS, as_losses, course_of, loss_at_failure, rises_of
from .speeds import fit_and_check, rises_in
from .tables import read_measurements


def fit_gamma(
    ledger: Ledger,
    options: TableOptions,
    power_law: bool = False,
    limit: float | None = None,
    resolution: float | None = None,
    direction: str | None = None,
    start: float | None = None,
    fails_at: float | None = None,
) -> Findings:
    check_choice("--direction", direction, DIRECTIONS)
    if limit is not None and fails_at is not None:
        raise InputError("Give --limit for a loss or --fails-at for a reading, but not both.")
    data = read_measurements(ledger, options)
    records = data.records
    if power_law and not data.has_ages:
        raise too_little(
            ledger, "a power law needs ages. Add a column 'age', or one named 'built'."
        )
    changes = records.follows("unit").sum() or (records["time"] > 0).sum() * data.has_ages
    if changes < 3 or not records["value"].any():
        raise too_little(ledger, "a fit needs at least three changes from one reading to the next.")
    course = course_of(records, data.has_ages, direction, start, power_law)
    step = resolution or rounding_step(records["value"])
    records = as_losses(records, course)
    rises = rises_of(records, step, course)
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
    rises = rises.with_columns(step=np.maximum(step, rises["fall"]) * is_rounded)
    increments = rises_in(rises)
    likelihood = GammaLikelihood(increments, power_law)
    fit, per = likelihood.best, (data.time_unit or "time units").removesuffix("s")
    parameters = likelihood.parameters(data.value_unit, per)
    if data.has_ages and not power_law:
        curved = GammaLikelihood(increments, power_law=True).best
        if chdtrc(1, 2 * max(curved.log_likelihood - fit.log_likelihood, 0)) < 0.001:
            ledger.warnings.append(
                f"The loss grows like time^{curved.exponent:.2g}, not steadily. Add --power-law."
            )
    summary = f"{len(rises):,} rises between readings of {len(np.unique(rises['unit'])):,} unit(s)"
    limit = loss_at_failure(data.records, course, limit, fails_at)
    worst = (course.sign * (data.records["value"] - (course.start or 0))).max()
    largest = records["value"].max() if course.start is None else worst
    basis = gamma_study.Basis(
        data.time_unit,
        data.value_unit,
        float(rises["time"].max() if data.has_ages else 0),
        float(max(largest, rise.max())),
    )
    speeds, check = fit_and_check(rises, likelihood, power_law, data.value_unit)
    text, uncertainty = gamma_study.study_text(speeds, parameters, basis, limit, summary, ledger)
    panels = gamma_panels.panels(data, records, rises, speeds)
    return Findings(
        summary, parameters, len(rises), text, panels, uncertainty, check, fit.log_likelihood
    )
