"""Measured paths and rises, beside those of the fitted gamma process."""

import numpy as np
from scipy.special import gammaincinv, ndtri

from durafront.problems.fits.panels import Panel, Trace
from durafront.problems.tables.layouts.records import Records
from durafront.simulator.models.strength.calibration.speeds import Median

from .tables import Measurements

_MOST_PATHS_DRAWN = 60
_LEVELS = (np.arange(200) + 0.5) / 200


def panels(data: Measurements, records: Records, rises: Records, median: Median) -> list[Panel]:
    fit, random = median.typical, np.random.default_rng(0)
    factors = np.exp((median.scatter.value or 0) * fit.exponent * ndtri(_LEVELS))
    shown = records.take(np.isin(records["unit"], np.unique(records["unit"])[:_MOST_PATHS_DRAWN]))
    # A path starts again after a repair, whose reading ends no rise.
    ends_rise = np.isin(shown["unit"] + 1j * shown["time"], rises["unit"] + 1j * rises["time"])
    starts = np.flatnonzero(~(ends_rise & shown.follows("unit")))
    first = np.repeat(starts, np.diff(starts, append=len(shown)))
    # The fit knows rises only, so each path is drawn from the mean at its first reading.
    origin = 0 if data.has_ages else shown["time"][first]
    ages = shown["time"] - origin
    values = shown["value"] - shown["value"][first] + fit.shapes(0 * ages, ages[first]) * fit.scale
    grid = np.linspace(0, ages.max(), 60)[1:]
    shapes = fit.shapes(0 * grid, grid)
    # Each speed is paired with one quantile of the process, at random.
    paired = random.permutation(_LEVELS)
    lives = fit.scale * gammaincinv(shapes[:, None] * factors, paired)
    low, high = np.quantile(lives, [0.05, 0.95], axis=1)
    x, y = (np.insert(array, starts[1:], np.nan) for array in (ages, values))
    paths = [
        Trace("paths", x, y, f"Readings of {len(set(shown['unit']))} unit(s)"),
        Trace(
            "line",
            grid,
            shapes * fit.scale * factors.mean(),
            "Fitted mean, and 90% of units",
            1,
            low,
            high,
        ),
    ]
    spans = np.quantile(fit.shapes(rises["start"], rises["time"]), _LEVELS[5::10])
    due = np.quantile(fit.scale * gammaincinv(spans[:, None] * factors, paired), _LEVELS[2::5])
    seen = np.quantile(rises["rise"], _LEVELS[2::5])
    quantiles = [
        Trace("dashed", due, due, "A perfect fit", 1),
        Trace("points", due, seen, "Quantiles"),
    ]
    unit = f" ({data.value_unit})" if data.value_unit else ""
    clock = "Time" if data.has_ages else "Time since the first reading or repair"
    return [
        Panel(
            "Loss over time",
            f"{clock} ({data.time_unit or 'as in the table'})",
            f"Loss{unit}",
            paths,
        ),
        Panel("Rises between readings", f"Fitted{unit}", f"Seen{unit}", quantiles),
    ]
