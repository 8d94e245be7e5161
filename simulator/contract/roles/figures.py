"""The figures that a model reports, and how policies are judged by them."""

from collections.abc import Collection, Mapping, Sequence
from functools import cached_property

from durafront.simulator.contract.core import Core, PathsType, PolicyType
from durafront.simulator.contract.metrics import Metric, shared_metrics
from durafront.simulator.contract.outputs import combinations
from durafront.simulator.contract.timeline import Bound
from durafront.simulator.keys.money import present_value

# In an interval of cost, a failure that no life showed comes at once and lasts this long.
_UNSEEN_FAILURE_YEARS = 10.0


class FiguresRole(Core[PolicyType, PathsType]):
    def own_metrics(self) -> Sequence[Metric]:
        """Metrics besides the shared ones."""
        return ()

    @property
    def extent(self) -> float:
        """How many units there are, where costs and quantities are given for one, such as a square
        metre. Costs are then sums over the units, and counts and times are means."""
        return 1.0

    def bound(self, cost: str) -> Bound | None:
        """The least of the metric `cost` at each mean CI, where the model can compute it."""
        return None

    @property
    def risk_metric(self) -> str:
        """The metric that best says how safe a policy is."""
        return "failure_probability"

    def comparable_in(self) -> tuple[str, ...]:
        """Besides the objectives, what a policy must be no worse in to claim a saving."""
        return ()

    def carried_on(self, policy: PolicyType) -> PolicyType:
        """The policy for a far longer horizon: without any rule that would stop it for good."""
        return policy

    def goal_warnings(self, goals: Collection[str]) -> list[str]:
        """Holes that a search with these objectives and limits would exploit."""
        return []

    def result_warnings(self, means: Mapping[str, Mapping[str, float]]) -> list[str]:
        """Doubts about figures, given by policy name and metric."""
        return []

    # Written once for all models

    def metrics(self) -> tuple[Metric, ...]:
        price = self.costs.failure
        price += self.costs.failure_per_year * present_value(
            self.force, 0.0, min(self.years, _UNSEEN_FAILURE_YEARS)
        )
        declared = (
            Metric(name, quantity.label or name, quantity.unit)
            for name, quantity in self.quantities.items()
        )
        return (*shared_metrics(float(price)), *declared, *self.own_metrics())

    @cached_property
    def combinations(self) -> dict[str, dict[str, float]]:
        return combinations(self.metrics(), self.quantities, self.extent)
