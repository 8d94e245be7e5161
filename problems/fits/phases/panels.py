"""The readings of each phase, beside the lives that its fit gives."""

from collections.abc import Mapping

import numpy as np

from durafront.problems.fits.panels import Panel, Trace
from durafront.simulator.models.three_phase.calibration.moments import sample_paths
from durafront.simulator.models.three_phase.calibration.phases import PhaseFit
from durafront.simulator.models.three_phase.keys.physics import PHASE_NAMES

_MOST_PATHS_DRAWN = 40


def panels(fits: Mapping[int, PhaseFit], step: float) -> list[Panel]:
    return [panel for index, fit in fits.items() for panel in _of_phase(index, fit, step)]


def _of_phase(index: int, fit: PhaseFit, step: float) -> list[Panel]:
    """Each history starts where the fitted median has its first ρ, with its speed taken out."""
    data = fit.equations.data
    years, paths = sample_paths(fit.phase, index == 0, step, np.nanmax(data.values[:, 0]))
    low, median, high = np.quantile(paths, [0.05, 0.5, 0.95], axis=2)
    starts = np.flatnonzero(~data.continues)
    first = starts[np.cumsum(~data.continues) - 1]
    elapsed = np.cumsum(
        np.where(data.continues, data.years * np.exp(data.treated @ np.log(fit.k)), 0)
    )
    entry = np.searchsorted(median[:, 0], data.values[first, 0] - 1e-3).clip(max=len(years) - 1)
    ages = years[entry] + elapsed - elapsed[first]
    drawn = np.isin(first, starts[:: -(-len(starts) // _MOST_PATHS_DRAWN)])
    found = []
    for column, symbol in enumerate("ρθ"):
        rows = drawn & ~np.isnan(data.values[:, column])
        if rows.any():
            gaps = np.flatnonzero(np.diff(first[rows])) + 1
            x, y = (
                np.insert(array[rows], gaps, np.nan) for array in (ages, data.values[:, column])
            )
            band = (low[:, column], high[:, column])
            traces = [
                Trace("paths", x, y, "Readings"),
                Trace(
                    "line", years, median[:, column], "Fitted median, and 90% of lives", 1, *band
                ),
            ]
            title = f"Phase {index + 1}, {PHASE_NAMES[index]}: {symbol}"
            found.append(Panel(title, "Years in the phase, at the median speed", symbol, traces))
    return found
