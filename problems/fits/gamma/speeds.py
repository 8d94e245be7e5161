"""The scatter of speed between the units of a gamma fit, and the check of that fit."""

from dataclasses import replace

import numpy as np

from durafront.problems.fits.checking import Check, judged, last_of_histories
from durafront.problems.tables.layouts.records import Records
from durafront.simulator.models.strength.calibration.rises import GammaLikelihood, Rises
from durafront.simulator.models.strength.calibration.speeds import SpeedsFit, Units
from durafront.simulator.statistics.scatter import FEWEST_STRUCTURES, no_scatter

# The scatter is fixed well enough by this many rises, and more would only take time.
_MOST_RISES = 4000


def rises_in(records: Records) -> Rises:
    return Rises(records["start"], records["time"], records["rise"], records["step"])


def _alike(likelihood: GammaLikelihood) -> SpeedsFit:
    reason = f"it takes {FEWEST_STRUCTURES} or more units with three readings each"
    return SpeedsFit(
        likelihood.best, likelihood.reference, likelihood.covariance(), no_scatter(reason)
    )


def _fit(records: Records, power_law: bool, interval: bool) -> tuple[Units, SpeedsFit]:
    unit = np.unique(records["unit"], return_inverse=True)[1].astype(np.int64)
    likelihood = GammaLikelihood(rises_in(records), power_law)
    units, plain = Units(rises_in(records), unit, likelihood.reference), _alike(likelihood)
    is_repeated = (np.bincount(unit) > 1).sum() >= FEWEST_STRUCTURES
    return units, units.fit(plain, interval) if is_repeated else plain


def fit_and_check(
    rises: Records, whole: GammaLikelihood, power_law: bool, value_unit: str
) -> tuple[SpeedsFit, Check | None]:
    unit = np.unique(rises["unit"], return_inverse=True)[1]
    sample = rises.take(unit % min(-(-len(rises) // _MOST_RISES), unit.max() // 20 + 1) == 0)
    fitted = _fit(sample, power_law, interval=True)[1]
    if not fitted.scatter.value:
        fitted = replace(_alike(whole), scatter=fitted.scatter)
    held = last_of_histories(sample)
    earlier = sample.take(~held)
    if not held.any() or np.count_nonzero(earlier["rise"]) < 3:
        return fitted, None
    units, trained = _fit(earlier, power_law, interval=False)
    numbers = np.unique(sample["unit"], return_inverse=True)[1].astype(np.int64)
    found = units.forecast(trained, rises_in(sample.take(held)), numbers[held])
    name = f"Mean new loss ({value_unit})" if value_unit else "Mean new loss"
    return fitted, judged(found, [name], rises.ledger)
