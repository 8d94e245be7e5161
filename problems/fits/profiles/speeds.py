"""What cores say of the scatter between structures, and the check of their fit."""

import math

import numpy as np
from scipy.special import stdtr

from durafront.problems.fits.checking import Check, judged
from durafront.problems.fits.uncertain import FittedUncertainty
from durafront.problems.tables.ledger import Ledger
from durafront.simulator.arrays import Floats
from durafront.simulator.statistics.likelihood import Parameter
from durafront.simulator.statistics.scatter import WIDE, Forecast, Groups, no_scatter

from .cores import Core
from .panels import Update

KEYS = {"surface": "surface", "diffusion": "diffusion_m2_per_year"}


def between_structures(cores: list[Core], diffusions: Floats) -> tuple[Parameter, Floats]:
    """The scatter, and each core's diffusion as it would be in the median structure.

    The time until chloride reaches the bars is inverse to the diffusion, so that is the speed.
    """
    structures = np.array([core.structure for core in cores])
    group = np.unique(structures, return_inverse=True, equal_nan=False)[1].astype(np.int64)
    if not cores or (groups := Groups.of(group, np.log(diffusions))) is None:
        reason = (
            "it takes several cores from each of three structures, named in a column 'structure'"
        )
        return no_scatter(reason), diffusions
    scatter = groups.scatter()
    return scatter, diffusions / np.exp(groups.effects[group] * bool(scatter.value))


def mean_errors(updates: list[Update], scatter: Parameter, structures: int) -> FittedUncertainty:
    """Of the two means. A core with too high a surface content has too low a diffusion."""
    sds = []
    for update in updates:
        known = update.posterior
        # Student's distribution is wider than the normal one.
        variance = (
            (known.sd / known.mean) ** 2 / known.count * known.freedom / max(known.freedom - 2, 1)
        )
        variance += (update.name == "diffusion") * (scatter.value or 0) ** 2 / structures
        sds.append(math.sqrt(math.log1p(variance)) if known.freedom >= 1 else WIDE)
    covariance = np.diag(np.square(sds))
    if updates and len(updates[0].values) > 3 and all(np.ptp(item.values) for item in updates):
        # A few cores show a strong correlation by chance, so it is drawn towards 0.
        share = (1 - 2 / len(updates[0].values)) * min(
            item.sample.count / item.posterior.count for item in updates
        )
        correlation = np.corrcoef(updates[0].values, updates[1].values)[0, 1] * share
        covariance[0, 1] = covariance[1, 0] = correlation * sds[0] * sds[1]
    keys = [f"chloride.{KEYS[update.name]}" for update in updates]
    return FittedUncertainty.of(
        scatter, keys, [item.posterior.mean for item in updates], covariance
    )


def check(cores: list[Core], diffusions: Floats, ledger: Ledger) -> Check | None:
    """Cores of three or more ages: the oldest are forecast, which tests the study's ageing."""
    ages = np.round([core.age for core in cores])
    if len(set(ages)) < 3 or np.isnan(ages).any():
        return None
    held = ages == ages.max()
    earlier, later = np.log(diffusions[~held]), np.log(diffusions[held])
    sd, count = max(float(earlier.std(ddof=1)), 1e-6), len(earlier)
    places = stdtr(count - 1, (later - earlier.mean()) / (sd * math.sqrt(1 + 1 / count)))
    due, seen = (math.exp(logs.mean()) * 1e6 for logs in (earlier, later))
    totals = np.array([[due, due * sd * math.sqrt(1 / count + 1 / len(later)), seen]])
    return judged(Forecast(places, places, totals), ["Median diffusion (mm²/year)"], ledger)
