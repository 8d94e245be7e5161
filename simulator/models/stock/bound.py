"""The curve of money against mean condition that no policy for a stock can beat.

A linear programme over the shares of area by year, rating and action (after Golabi, Kulkarni and
Way, 1982) keeps the budget only on average, and splits structures freely. Its dual values are a
price for each year's money. At any such prices, backward induction gives the most that condition
less spending can be, which is a line that no policy lies above. The programme is solved for a few
speeds, and the induction takes all of them, so the curve is a bound however rough the prices are.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from durafront.simulator.arrays import Floats
from durafront.simulator.contract.timeline import Bound
from durafront.simulator.models.chain.engine.handover import improvements
from durafront.simulator.models.chain.engine.walk import NO_ACTION
from durafront.simulator.models.chain.exact.transitions import passage
from durafront.simulator.models.chain.space import decision_spans

from .engine.packing import Engine
from .keys.structure import ticks_for

YEARLY = ("yearly_budget", "yearly_outlay")
_BUDGETS, _PRICES, _SPEEDS = 12, 60, 3
# The programme has a block for each year, group and speed. With more, they are pooled.
_MOST_BLOCKS = 60
_MOST_YEARS = 200


@dataclass(frozen=True)
class Kinds:
    """Structures of one group and one speed, as [kind, ...]. `start` is a share of all area."""

    start: Floats
    rates: Floats
    cost: Floats
    failure: Floats
    failure_per_year: Floats
    used_up: Floats

    @classmethod
    def of(cls, model: Engine) -> "Kinds":
        held, parts = model.holdings, []
        for group in np.unique(held.group):
            chain, members = model.chains[group], held.group == group
            one, weight = chain.setting, chain.scenarios.weight
            rates = chain.scenarios.slowest_rates
            start = np.bincount(held.start[members], held.area[members], len(one.ci)) / model.extent
            shared = (one.cost, one.failure_cost, one.failure_per_year, one.used_up)
            parts.append(
                [np.outer(weight, start), rates, *(np.array([x] * len(rates)) for x in shared)]
            )
        return cls(*map(np.concatenate, zip(*parts, strict=True)))

    def pooled(self, most: int) -> "Kinds":
        """Kinds of like speed, merged into at most so many of about equal area."""
        if len(self.start) <= most:
            return self
        order = np.argsort(self.rates.sum(axis=1), kind="stable")
        share = self.start[order].sum(axis=1)
        bins = np.minimum((share.cumsum() - share / 2) * most, most - 1).astype(int)
        members = np.zeros((most, len(order)))
        members[bins, order] = 1
        members = members[members.any(axis=1)]
        weights = members * self.start.sum(axis=1)
        weights /= weights.sum(axis=1, keepdims=True)
        rest = (self.rates, self.cost, self.failure, self.failure_per_year, self.used_up)
        return Kinds(members @ self.start, *(weights @ part for part in rest))


def solve_programme(model: Engine, kinds: Kinds, budgets: Floats) -> tuple[Floats, Floats]:
    """For each yearly budget for a unit of area: the best mean CI, and each year's price."""
    from scipy import sparse
    from scipy.optimize import linprog

    setting, years, states = model.setting, model.budget_years, len(model.setting.ci)
    chances, years_in, _ = passage(kinds.rates, model.years / years, 0.0)
    moves = [(state, state, NO_ACTION) for state in range(states)]
    moves += improvements(setting.restores_to, setting.lowest)
    before, after, action = np.array(moves).T
    gain = (years_in @ setting.ci)[:, after].ravel() / model.years
    cost = np.where(action != NO_ACTION, kinds.cost[:, action], 0.0).reshape(1, -1)
    found_in: Any = sparse.block_diag([np.eye(states)[:, before]] * len(chances))
    arriving = sparse.block_diag([matrix[after].T for matrix in chances])
    flow: Any = sparse.kron(sparse.eye(years), found_in) - sparse.kron(
        sparse.eye(years, k=-1), arriving
    )
    start = np.pad(kinds.start.ravel(), (0, kinds.start.size * (years - 1)))
    # The last variables are the money that each year leaves, which the next may get.
    kept = sparse.eye(years) - sparse.eye(years, k=-1) * float(setting.carry_over)
    spending = sparse.kron(sparse.eye(years), sparse.csr_matrix(cost))
    rows: Any = sparse.bmat([[flow, None], [spending, kept]], format="csc")
    loss = np.pad(-np.tile(gain, years), (0, years))
    best, prices = [], []
    for budget in budgets:
        income = model.income(budget * model.extent) / model.extent
        solved = linprog(loss, A_eq=rows, b_eq=np.append(start, income), method="highs-ipm")
        if solved.success:
            best.append(-float(solved.fun or 0))
            prices.append(np.maximum(-solved.eqlin.marginals[-years:], 0))
    return np.array(best), np.reshape(prices, (-1, years))


def _most_gained(
    model: Engine, kinds: Kinds, ticks: int, work: Floats, failure: Floats, cost: str
) -> Floats:
    """The most that mean CI less priced costs can be, for a unit of area, by line.

    `work` is the price of money as [line, budget year], and `failure` that of failures by line.
    """
    setting, force = model.setting, 0.0 if cost in YEARLY else model.force
    steps = max(math.ceil(model.years * ticks - 1e-7), 1)
    spans = np.minimum(model.years - np.arange(steps) / ticks, 1 / ticks).round(9)
    over = {span: passage(kinds.rates, span, force) for span in set(spans)}
    handed = kinds.used_up * math.exp(-force * model.years) * (cost == "whole_life_cost")
    value = -handed[..., None] * failure
    once, per_year = kinds.failure[:, None], kinds.failure_per_year[:, None]
    for step in range(steps - 1, -1, -1):
        chances, years_in, _ = over_step = over[spans[step]]
        failing = over_step.failure_cost(kinds.rates, once, per_year)
        discount = math.exp(-force * step / ticks)
        left = chances @ value + (years_in @ setting.ci / model.years)[..., None]
        left -= discount * failing[..., None] * failure
        value, price = left.copy(), discount * work[:, step // ticks]
        for action, target in enumerate(setting.restores_to):
            usable = value[:, target : setting.lowest[action] + 1]
            paid = kinds.cost[:, action, None] * price
            np.maximum(usable, (left[:, target] - paid)[:, None], out=usable)
    # A commitment may have been let for less than the study's price.
    held, (years, agreed) = model.holdings, model.commitments
    saved = np.maximum(model.price(held.committed, held.committed_action) - agreed, 0)
    bargains = work[:, np.minimum(years, model.budget_years - 1)] @ saved / model.extent
    return np.asarray(np.einsum("ks,ksl->l", kinds.start, value) + bargains)


def bound_of(model: Engine, cost: str) -> Bound | None:
    costs = model.setting.cost[model.setting.cost > 0]
    is_known = cost in (*YEARLY, "total_cost", "whole_life_cost")
    if not (is_known and len(costs) and model.years <= _MOST_YEARS):
        return None
    kinds, ticks, years = Kinds.of(model), ticks_for(decision_spans(model)) or 1, model.budget_years
    if cost in YEARLY:
        searched = model.variable_values.get("yearly_budget", ())
        given = np.array([x for x in searched if not isinstance(x, str) and x]) / model.extent
        budgets = np.geomspace(costs.min() / 1000, costs.max(), _BUDGETS)
        if len(given):
            inside = (budgets > given.min()) & (budgets < given.max())
            spread = np.quantile(given, np.linspace(0, 1, _BUDGETS), method="nearest")
            budgets = np.unique([*budgets[~inside][::2], *spread])
        most = _SPEEDS * len(np.unique(model.holdings.group))
        work = solve_programme(
            model, kinds.pooled(min(most, max(_MOST_BLOCKS // years, 1))), budgets
        )[1]
        # At the first price no work is worth doing, and at the last all is.
        if model.funding.carry_over:
            # Money can wait, so it is never worth more later, whatever the solver's rounding.
            work = np.maximum.accumulate(work[:, ::-1], axis=1)[:, ::-1]
        work = np.vstack([np.full(years, 10 / costs.min()), work, np.zeros(years)])
        money, ci = _by_budget(model, kinds, ticks, work, cost)
    else:
        slopes = np.append(np.geomspace(30 / costs.min(), 1e-3 / costs.max(), _PRICES), 0)
        heights = _most_gained(model, kinds, ticks, np.outer(slopes, np.ones(years)), slopes, cost)
        money, ci = _envelope(heights, slopes)
    rising = np.diff(ci, prepend=-1) > 1e-9
    known = "every rating" + " and each structure's speed" * (not model.uncertainty.speed_is_known)
    when = "in whole years" if ticks == 1 else f"in steps of {1 / ticks:.2g} years"
    basis = (
        f"No policy that acts {when} can beat this curve. It knows {known} for nothing, pays no "
        "fixed costs, splits structures freely"
        + " and keeps the budget only on average" * (cost in YEARLY)
        + ", so none may reach it."
    )
    return Bound(ci[rising], money[rising] * model.extent, basis)


def _by_budget(
    model: Engine, kinds: Kinds, ticks: int, work: Floats, cost: str
) -> tuple[Floats, Floats]:
    """The corners of the curve, for a unit of area. Each piece of the income has its own lines."""
    is_outlay, pieces = cost == "yearly_outlay", model.income_pieces
    unit = model.growth.mean() if is_outlay else 1.0
    # Failures are charged at the least that the same money buys in work, which keeps it a bound.
    failure = work @ pieces[0][2] / (unit * model.years) * is_outlay
    heights = _most_gained(model, kinds, ticks, work, failure, cost)
    starts = [start * unit / model.extent for start, _, _ in pieces]
    parts = []
    for start, end, (_, base, slope) in zip(starts, [*starts[1:], math.inf], pieces, strict=True):
        slopes = work @ slope / unit
        money, ci = _envelope(heights + work @ base / model.extent + slopes * start, slopes)
        parts.append(np.array([start + money, ci])[:, start + money < end])
    money, ci = np.hstack(parts)
    return money, ci


def _envelope(heights: Floats, slopes: Floats) -> tuple[Floats, Floats]:
    """The corners of the lowest of the lines CI = height + slope × money, from no money on."""
    line, money = int(np.lexsort((slopes, heights))[0]), [0.0]
    while (flatter := np.flatnonzero(slopes < slopes[line] * (1 - 1e-9))).size:
        meetings = (heights[flatter] - heights[line]) / (slopes[line] - slopes[flatter])
        line = int(flatter[meetings.argmin()])
        money.append(max(float(meetings.min()), 0.0))
    corners = np.unique(money)
    return corners, (heights + slopes * corners[:, None]).min(axis=1)
