"""A whole stock of structures under one yearly budget."""

import math
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from durafront.simulator.arrays import Floats
from durafront.simulator.contract import programme
from durafront.simulator.contract.metrics import Metric
from durafront.simulator.contract.timeline import SAMPLE_LIVES, Bound, Event, Timeline
from durafront.simulator.keys.schema import COST, Value, Variable, is_number
from durafront.simulator.models.chain.keys.policy import Policy as StagePolicy

from . import words
from .bound import bound_of
from .engine import walk
from .engine.packing import Engine
from .engine.walk import Lives
from .schedule import Planner
from .space import Space

_YEARLY = f"{COST} a year"
_PRICES = {"inspection_cost": ["inspection"], "failure_cost": ["failure", "failure_per_year"]}


class StockModel(Engine):
    """A life is one future of the whole stock. Costs are its sums. Conditions, times and counts are
    means over its area, and so are those of a Markov study where it has one structure."""

    @property
    def policy_space(self) -> Space:
        return Space(self)

    def variables(self) -> list[Variable]:
        """The search leaves out the budgets that cannot pay for the commitments."""

        def enough(budgets: Sequence[Value]) -> tuple[Value, ...]:
            kept = (x for x in budgets if not (is_number(x) and 0 <= float(x) < self.least_budget))
            return tuple(kept) or (self.committed_budget(),)

        return [
            replace(item, values=enough(item.values)) if item.name == "yearly_budget" else item
            for item in super().variables()
        ]

    def own_metrics(self) -> Sequence[Metric]:
        upper: dict[str, Any] = {"statistic": "quantile", "of": ("worst_poor_share",)}
        return (
            Metric("yearly_budget", "Yearly budget", _YEARLY),
            Metric("yearly_outlay", "Yearly outlay", _YEARLY),
            Metric("good_share", "Good share of area", better="higher"),
            Metric("fair_share", "Fair share of area"),
            Metric("poor_share", "Poor share of area"),
            Metric("worst_poor_share", "Poor share in the worst year"),
            Metric("worst_poor_share_p95", "95th percentile of the worst poor share", **upper),
            Metric("worst_good_share", "Good share in the worst year", better="higher"),
            Metric("worst_ci", "Condition in the worst year", "9 new, 0 failed", "higher"),
            Metric("weighted_ci", "Mean condition by weight", "9 new, 0 failed", "higher"),
            Metric("failed_share", "Share of area that fails"),
            Metric("backlog", "Mean backlog", COST),
            Metric("final_backlog", "Final backlog", COST),
            Metric("jobs", "Jobs"),
        )

    def metrics(self) -> tuple[Metric, ...]:
        """A failure that no life showed would be that of one structure."""
        area = self.extent / self.structures.count
        return tuple(
            replace(metric, failure_price=metric.failure_price * area)
            for metric in super().metrics()
        )

    @property
    def risk_metric(self) -> str:
        """In a large stock something nearly always fails."""
        return "worst_poor_share"

    def comparable_in(self) -> tuple[str, ...]:
        """No yearly sum counts what a stock hands on, so a budget could be saved by wearing it."""
        return (
            "final_ci",
            "handover_cost",
            "poor_share",
            "worst_poor_share",
            "failure_probability",
        )

    def _levels_by_year(self, yearly: Floats) -> Floats:
        """Running sums leave a rounding error where the true level is 0, or the whole area."""
        area, levels = self.extent, yearly[:, : walk.INSPECTING].copy()
        levels[:, : walk.BACKLOG] = (levels[:, : walk.BACKLOG] / area).round(10)
        noise = 1e-10 * area * self.setting.cost.max(initial=0)
        levels[:, walk.BACKLOG :] *= levels[:, walk.BACKLOG :] > noise
        return levels + 0.0

    def outcomes(self, paths: Lives, policy: StagePolicy) -> Mapping[str, Floats]:
        policy, area, years = self.funded(policy), self.extent, self.years
        table, yearly, *_ = self.walk(paths, self.rules(policy))
        found = dict(zip(walk.OUTCOMES, table.T, strict=False))
        for name in ("mean_ci", "weighted_ci", "good_share", "poor_share"):
            found[name] = found[name] / (area * years)
        for name in ("failed_share", "lifetime", "years_failed", "inspections"):
            found[name] = found[name] / area
        counts, levels = table[:, walk.FIRST_COUNT :] / area, self._levels_by_year(yearly)
        work = yearly[:, walk.FIRST_WORK :].sum(axis=1)
        others = yearly[:, walk.INSPECTING : walk.FIRST_WORK].sum(axis=(1, 2))
        if policy.yearly_budget is not None and self.is_active(policy):
            budget = np.full(len(table), float(policy.yearly_budget))
        else:
            paid = work[:, : self.budget_years].copy()
            paid[:, -1] += work[:, self.budget_years :].sum(axis=1)
            budget = self.budget_needed(paid)
        return found | {
            **{f"count_{name}": counts[:, place] for place, name in enumerate(self.actions)},
            "repairs": sum(counts.T, np.zeros(len(table))),
            "undiscounted_cost": work.sum(axis=1) + others,
            "yearly_budget": budget,
            "yearly_outlay": self.mean_budget(budget) + others / years,
            "fair_share": np.maximum(1 - found["good_share"] - found["poor_share"], 0),
            "final_ci": levels[:, walk.CI, -1],
            "worst_ci": levels[:, walk.CI].min(axis=1),
            "worst_good_share": levels[:, walk.GOOD].min(axis=1),
            "worst_poor_share": levels[:, walk.POOR].max(axis=1),
            "backlog": levels[:, walk.BACKLOG].mean(axis=1),
            "final_backlog": levels[:, walk.BACKLOG, -1],
        }

    def timeline(self, paths: Lives, policy: StagePolicy) -> Timeline:
        """An event is a whole year's work of one kind."""
        yearly = self.walk(paths, self.rules(self.funded(policy)), itemised=True).yearly
        ci, good, poor, backlog, unfunded = self._levels_by_year(yearly).transpose(1, 0, 2)
        work, names = yearly[:, walk.FIRST_WORK :], list(self.actions)
        spending = {
            "inspection": yearly[:, walk.INSPECTING],
            "maintenance": work.sum(axis=1),
            "failure": yearly[:, walk.FAILING],
        }
        events = [
            [
                Event(float(year), "action", names[action], cost=float(spent[action, year]))
                for year, action in np.argwhere(spent.T).tolist()
            ]
            for spent in work[:SAMPLE_LIVES]
        ]
        series = {
            programme.GOOD: good,
            programme.FAIR: np.maximum(1 - good - poor, 0).round(9),
            programme.POOR: poor,
            programme.BACKLOG: backlog,
            programme.UNFUNDED: unfunded,
        }
        return Timeline(ci, spending, events, series)

    def bound(self, cost: str) -> Bound | None:
        return bound_of(self, cost)

    def budget_of(self, policy: StagePolicy) -> float | None:
        return self.funded(policy).yearly_budget

    def with_budget(self, policy: StagePolicy, budget: float | None) -> StagePolicy:
        return self.canonical(self.funded(policy, yearly_budget=budget))

    def worst_first(self, policy: StagePolicy) -> StagePolicy:
        return self.funded(policy, priority="worst-first")

    def committed_budget(self) -> float:
        return float(math.ceil(self.least_budget))

    def mean_budget(self, budget: Any) -> Any:
        return budget * float(self.growth.mean())

    def without_urgency(self) -> "StockModel | None":
        plain = self.funding.model_copy(update={"urgent_ci": None})
        return None if plain == self.funding else self.changed(funding=plain)

    def repriced(self, parts: Collection[str], factor: float) -> "StockModel":
        """A commitment keeps a cost that its row gives."""
        work = factor if "maintenance_cost" in parts else 1.0
        others = [name for part in parts for name in _PRICES.get(part, ())]

        def scaled(table: Any, names: Iterable[str], by: float) -> Any:
            prices = {name: getattr(table, name) for name in names}
            known = {name: price * by for name, price in prices.items() if price is not None}
            return table.model_copy(update=known)

        return self.changed(
            costs=scaled(self.costs, others, factor),
            actions={
                name: scaled(action, ("cost", "fixed_cost"), work)
                for name, action in self.actions.items()
            },
            groups={
                name: group.model_copy(
                    update={
                        "costs": scaled(group.costs, others, factor),
                        "action_costs": {key: x * work for key, x in group.action_costs.items()},
                    }
                )
                for name, group in self.groups.items()
            },
        )

    def schedule(
        self, policy: StagePolicy, years: int, chunks: Iterable[Lives]
    ) -> programme.Schedule:
        return Planner(self, self.funded(policy), years).schedule(chunks)

    def describe(self, policy: StagePolicy) -> str:
        return words.describe(self, self.funded(policy))

    def instructions(self, policy: StagePolicy) -> list[str]:
        return words.instructions(self, self.funded(policy))

    def look_for(self, policy: StagePolicy) -> str:
        return self.chains[0].look_for(policy)

    def assumptions(self) -> list[str]:
        return [self.chains[0].assumptions()[0], *words.assumptions(self)]

    def warnings(self) -> list[str]:
        return [*self.structures.warnings, *self.chains[0].warnings(), *words.warnings(self)]

    def goal_warnings(self, goals: Collection[str]) -> list[str]:
        return words.goal_warnings(self, goals)
