"""The scatter of speed in histories of ratings or of quantities, and the check of their fit."""

import math
from dataclasses import replace

import numpy as np
from scipy.special import gammainc

from durafront.problems.fits.checking import Check, judged, last_of_histories
from durafront.problems.fits.uncertain import ONE_SURVEY
from durafront.problems.tables.layouts.records import Records
from durafront.simulator.arrays import Floats, Integers
from durafront.simulator.models.chain.calibration.ratings import ChainFit, Transitions, fit_chain
from durafront.simulator.models.chain.calibration.shares import Shares, fit_shares
from durafront.simulator.models.chain.calibration.speeds import (
    Histories,
    SpeedsFit,
    fit_speeds,
    forecast,
)
from durafront.simulator.statistics.scatter import Forecast, Groups, no_scatter

from .scales import Scale

# Half the step to which a share of an element is usually judged.
_SHARE_STEP = 0.005
# The scatter is fixed well enough by so many, and more would only take time.
_MOST_STRUCTURES = 6000


def transitions_of(records: Records) -> Transitions:
    before, after = (records[name].astype(np.int64) for name in ("before", "after"))
    return Transitions(before, after, records["years"], records["count"])


def _numbered(records: Records) -> Integers:
    """From 0. A pair without a name is a structure of its own."""
    return np.unique(records["unit"], return_inverse=True, equal_nan=False)[1].astype(np.int64)


def alike(plain: ChainFit, reason: str = ONE_SURVEY) -> SpeedsFit:
    return SpeedsFit(plain.rates, plain.covariance, no_scatter(reason))


def of_ratings(
    pairs: Records, plain: ChainFit, scale: Scale, common_rate: bool
) -> tuple[SpeedsFit, Check | None]:
    unit = _numbered(pairs)
    sample = pairs.take(unit % -(-(unit.max() + 1) // _MOST_STRUCTURES) == 0)
    own = plain
    if len(sample) < len(pairs):
        own = fit_chain(transitions_of(sample), len(scale.labels), common_rate, quick=True) or plain
    fitted, check = _of_histories(sample, own, scale, common_rate)
    if not fitted.scatter.value:
        return SpeedsFit(plain.rates, plain.covariance, fitted.scatter), check
    # All the pairs fix the rates, and the sample says how the median structure's differ.
    return replace(fitted, rates=plain.rates * fitted.rates / own.rates), check


def _of_histories(
    pairs: Records, plain: ChainFit, scale: Scale, common_rate: bool
) -> tuple[SpeedsFit, Check | None]:
    unit = _numbered(pairs)
    if len(scale.labels) == 2 and unit.max() + 1 == len(unit):
        return alike(plain), None
    fitted = fit_speeds(Histories(transitions_of(pairs), unit, pairs["age"]), plain, common_rate)
    if fitted.scatter.value and unit.max() + 1 == len(unit):
        pairs.ledger.notes.append(
            "With one pair to a structure, the scatter rests on drops of several ratings at once, "
            "and on how the first rating compares with its age. A third survey would help."
        )
    held = last_of_histories(pairs)
    earlier = transitions_of(pairs.take(~held))
    first = fit_chain(earlier, len(scale.labels), common_rate, quick=True) if held.any() else None
    if first is None:
        return fitted, None
    histories = Histories(earlier, unit[~held], pairs["age"][~held])
    trained = fit_speeds(histories, first, common_rate, interval=False)
    found = forecast(histories, trained, transitions_of(pairs.take(held)), unit[held])
    names = ["Rating steps lost", *(f"Structures at {label}" for label in scale.labels)]
    return fitted, judged(found, names, pairs.ledger)


def _paces(data: Shares, rates: Floats, unit: Integers) -> Groups | None:
    """How the elements differ in what they lost, as a ratio to what the chain expects."""
    due = data.expected_flows(rates).sum(axis=1)
    return Groups.of(unit, data.flows.clip(0).sum(axis=1) / np.maximum(due, _SHARE_STEP))


def _log_paces(data: Shares, rates: Floats, unit: Integers) -> Groups | None:
    """From the logarithm of the speed in each change. None where many changes are of nothing."""
    lost = data.flows.clip(0).sum(axis=1)
    due, faster = (data.expected_flows(rates * speed).sum(axis=1) for speed in (1, math.e))
    used = (lost > 0) & (faster > 1.2 * due)
    logs = np.log(lost[used] / due[used]) / np.log(faster[used] / due[used])
    return Groups.of(unit[used], logs) if used.mean() > 0.95 else None


def _of_median_element(data: Shares, plain: ChainFit, unit: Integers, paces: Groups) -> SpeedsFit:
    """The rates again, with each element's years stretched by its own speed."""
    if logs := _log_paces(data, plain.rates, unit):
        scatter, speeds = logs.scatter(), np.ones(unit.max() + 1)
        speeds[: len(logs.effects)] = np.exp(logs.effects + logs.errors / 2)
    else:
        scatter = paces.scatter(of_ratios=True)
        speeds = (1 + paces.effects / paces.mean) * math.exp((scatter.value or 0) ** 2 / 2)
    stretched = replace(data, years=data.years * speeds[unit].clip(1e-3))
    median = fit_shares(stretched) if scatter.value else None
    return SpeedsFit((median or plain).rates, plain.covariance, scatter)


def of_quantities(data: Shares, pairs: Records, plain: ChainFit) -> tuple[SpeedsFit, Check | None]:
    unit, held = _numbered(pairs), last_of_histories(pairs)
    if (paces := _paces(data, plain.rates, unit)) is None:
        return alike(plain, "it takes three elements with three inspections each"), None
    fitted = _of_median_element(data, plain, unit, paces)
    earlier, later = data.take(~held), data.take(held)
    if not held.any() or (first := fit_shares(earlier)) is None:
        return fitted, None
    due = later.expected_flows(first.rates).sum(axis=1)
    if paces := _paces(earlier, first.rates, unit[~held]):
        pace, variance = (
            paces.mean + paces.effects[unit[held]],
            paces.errors[unit[held]] + paces.within,
        )
    else:
        ratios = earlier.flows.clip(0).sum(axis=1) / earlier.expected_flows(first.rates).sum(
            axis=1
        ).clip(_SHARE_STEP)
        pace, variance = np.ones(len(due)), np.full(len(due), ratios.var())
    means, seen = due * pace.clip(1e-6), later.flows.clip(0).sum(axis=1)
    variances = due**2 * variance + _SHARE_STEP**2 / 3
    below, up_to = (
        gammainc(means**2 / variances, np.maximum(seen + side, 0) * means / variances)
        for side in (-_SHARE_STEP, _SHARE_STEP)
    )
    # The earlier changes fix the mean about as well as their number allows.
    sd = math.sqrt(variances.sum() * (1 + len(due) / len(earlier.years)))
    totals = np.array([[means.sum(), sd, seen.sum()]]) * 100 / len(due)
    names = ["Share that dropped a state (%)"]
    return fitted, judged(Forecast(below, up_to, totals), names, pairs.ledger)
