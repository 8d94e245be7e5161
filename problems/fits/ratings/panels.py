"""The ratings that were seen, beside those that the fitted chain expects."""

from dataclasses import dataclass

import numpy as np
from scipy.special import betaincinv

from durafront.problems.fits.panels import Panel, Trace
from durafront.simulator.arrays import Floats
from durafront.simulator.models.chain.calibration.ratings import ChainFit, Transitions, chances
from durafront.simulator.models.chain.calibration.shares import Shares

from .scales import Scale

_AGE_BANDS = 8


@dataclass(frozen=True)
class Comparison:
    """Counts as [group, state]. A group is a band of age with these mean `ages`, or a start."""

    observed: Floats
    expected: Floats
    ages: Floats | None


def compare(data: Transitions, rates: Floats, by_age: bool) -> Comparison:
    states, count = len(rates) + 1, data.count * (data.before == 0) if by_age else data.count
    group, groups, ages = data.before, states, None
    if by_age:
        shares = np.arange(1, _AGE_BANDS) / _AGE_BANDS
        edges = np.quantile(data.years, shares, weights=count, method="inverted_cdf")
        group, groups = np.searchsorted(edges, data.years * (1 - 1e-9)), _AGE_BANDS
        ages = np.bincount(group, count * data.years, groups) / np.maximum(
            np.bincount(group, count, groups), 1
        )
    observed, expected = np.zeros((2, groups, states))
    np.add.at(observed, (group, data.after), count)
    np.add.at(expected, group, count[:, None] * chances(rates, data.before, data.years))
    return Comparison(observed, expected, ages)


def _shares(x: Floats, hits: Floats, totals: Floats, label: str, colour: int) -> Trace:
    """Observed shares, with Jeffreys' 95% intervals."""
    low, high = (betaincinv(hits + 0.5, totals - hits + 0.5, level) for level in (0.025, 0.975))
    share = hits / totals
    return Trace("points", x, share, label, colour, np.minimum(low, share), np.maximum(high, share))


def _by_age(comparison: Comparison, ages: Floats, rates: Floats, scale: Scale) -> Panel:
    totals = comparison.observed.sum(axis=1)
    used = totals > 0
    years = np.linspace(1e-6, 1.25 * ages.max(), 200)
    fitted = chances(rates, np.zeros(len(years), dtype=np.int64), years).cumsum(axis=1)
    seen = comparison.observed[used].cumsum(axis=1)
    traces = []
    for state in range(np.flatnonzero(comparison.observed.any(axis=0)).max()):
        label = f"{scale.labels[state]}{' or better' if state else ''}"
        traces.append(Trace("line", years, fitted[:, state], label, state))
        traces.append(_shares(ages[used], seen[:, state], totals[used], "", state))
    title = "Fitted (lines) and seen (points, 95% bars)"
    return Panel(title, "Age (years)", "Share of structures", traces)


def _by_start(comparison: Comparison, scale: Scale) -> Panel:
    totals = comparison.observed.sum(axis=1)[:-1]
    used = np.flatnonzero(totals)
    x, totals = np.arange(len(used), dtype=np.float64), totals[used]
    dropped, due = (
        totals - counts[used, used] for counts in (comparison.observed, comparison.expected)
    )
    traces = [
        _shares(x - 0.08, dropped, totals, "Seen, with 95% interval", 0),
        Trace("hollow", x + 0.08, due / totals, "Fitted", 1),
    ]
    ticks = [
        f"{scale.labels[state]}\n({total:,.0f})" for state, total in zip(used, totals, strict=True)
    ]
    title, x_label = "Drops by the next inspection", "Rating at the start (number of pairs)"
    return Panel(title, x_label, "Share that dropped", traces, ticks)


def _rates_panel(fitted: ChainFit, scale: Scale) -> Panel:
    x = np.arange(len(fitted.rates), dtype=np.float64)
    known = np.array([item.determined for item in fitted.parameters])
    low, high = np.array([(item.low, item.high) for item in fitted.parameters], dtype=np.float64).T
    rates = fitted.rates
    traces = [
        Trace(
            "points",
            x[known],
            rates[known],
            "Fitted, with 95% interval",
            0,
            low[known],
            high[known],
        )
    ]
    if not known.all():
        traces.append(
            Trace("hollow", x[~known], rates[~known], "Assumed: not fixed by the data", 1)
        )
    y_label = "Rate of leaving (per year)"
    return Panel(
        "Rates of all structures together", "Rating", y_label, traces, scale.labels[:-1], log_y=True
    )


def _flows_panel(data: Shares, rates: Floats, scale: Scale) -> Panel:
    shown = slice(None, None, -(-len(data.years) // 500))
    due, seen = data.expected_flows(rates)[shown], data.flows[shown]
    traces = [
        Trace("points", due[:, at], seen[:, at], f"Out of {label}", at)
        for at, label in enumerate(scale.labels[:-1])
    ]
    ends = np.array([0, due.max()])
    traces.append(Trace("dashed", ends, ends, "A perfect fit", len(traces)))
    return Panel("Share of an element that got worse", "Fitted", "Seen", traces)


def rating_panels(comparison: Comparison, fitted: ChainFit, scale: Scale) -> list[Panel]:
    if comparison.ages is None:
        return [_by_start(comparison, scale), _rates_panel(fitted, scale)]
    return [_by_age(comparison, comparison.ages, fitted.rates, scale), _rates_panel(fitted, scale)]


def quantity_panels(data: Shares, fitted: ChainFit, scale: Scale) -> list[Panel]:
    return [_flows_panel(data, fitted.rates, scale), _rates_panel(fitted, scale)]
