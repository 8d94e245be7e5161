"""The error of the three-phase model's fitted clocks, and the check of that fit."""

from collections.abc import Mapping

import numpy as np

from durafront.problems.fits.checking import Check, judged
from durafront.problems.fits.uncertain import FittedUncertainty
from durafront.problems.tables.ledger import Ledger
from durafront.simulator.models.three_phase.calibration.phases import PhaseFit
from durafront.simulator.models.three_phase.calibration.speeds import Rises
from durafront.simulator.models.three_phase.keys.physics import PHASE_NAMES
from durafront.simulator.models.three_phase.keys.structure import Structure
from durafront.simulator.statistics.likelihood import Parameter
from durafront.simulator.statistics.scatter import WIDE


def clock_errors(
    fits: Mapping[int, PhaseFit], scatter: Parameter, model: Structure, is_own: bool
) -> FittedUncertainty:
    """A clock without data gets a wide error, unless the study `is_own` and vouches for it."""
    errors = {at: fit.clock_error for at, fit in fits.items() if fit.clock_error is not None}
    phases = [at for at in range(len(PHASE_NAMES)) if at in errors or not is_own]
    units = [set(fits[at].equations.data.unit) if at in errors else set() for at in phases]
    # Phases that were read on the same few units err the same way.
    shared = np.array([[len(a & b) / max(len(a) * len(b), 1) for a in units] for b in units])
    covariance = shared.reshape(len(phases), len(phases)) * (scatter.value or 0) ** 2
    own = np.array([errors.get(at, WIDE) ** 2 for at in phases])
    np.fill_diagonal(covariance, np.maximum(own, 1.05 * np.diag(covariance)))
    clocks = [
        (fits[at].phase if at in errors else model.phases.in_order()[at]).years_per_unit
        for at in phases
    ]
    keys = [f"phases.{PHASE_NAMES[at]}.years_per_unit" for at in phases]
    return FittedUncertainty.of(scatter, keys, clocks, covariance)


def check(rises: Rises, ledger: Ledger) -> Check | None:
    """Histories end where a phase does, just after a large rise. To hold back each one's last rise
    would pick those, so the survey that is held back is the last that half of the units reached."""
    counts = np.bincount(rises.unit)
    if not (counts > 1).any():
        return None
    order = np.argsort(rises.unit, kind="stable")
    number = np.empty(len(order), dtype=np.int64)
    number[order] = np.arange(len(order)) - (np.cumsum(counts) - counts)[rises.unit[order]] + 1
    last = int(np.median(counts[counts > 1]))
    return judged(rises.forecast(number < last, number == last), ["Mean rise of ρ"], ledger)
