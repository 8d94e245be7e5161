"""What a metric is, and the metrics that every model has."""

from dataclasses import dataclass
from typing import Any, Literal

from durafront.simulator.keys.schema import COST

Statistic = Literal["mean", "risky", "probability", "ratio", "deviation", "quantile", "tail"]


@dataclass(frozen=True)
class Metric:
    """A statistic of the per-life outputs of `Model.simulate`.

    `risky` is the mean of a cost that a rare failure can raise by `failure_price`; its interval
    allows for failures that were not seen. `probability` is the mean of an output that is 0 or 1.
    `ratio` is the mean of one output over the mean of another. `tail` is the mean of the lives
    beyond the quantile at `level`.
    """

    name: str
    label: str
    unit: str = ""
    better: Literal["lower", "higher"] = "lower"
    statistic: Statistic = "mean"
    of: tuple[str, ...] = ()
    level: float = 0.95
    # The metrics so marked add up to `total_cost`.
    part_of_total: bool = False
    # A released name for a metric that now has a shared one. It works, and need not be shown.
    superseded: bool = False
    failure_price: float = 0.0

    @property
    def outputs(self) -> tuple[str, ...]:
        return self.of or (self.name,)

    @property
    def is_mean(self) -> bool:
        return self.statistic in ("mean", "risky", "probability")


def shared_metrics(failure_price: float) -> tuple[Metric, ...]:
    scale, yearly, total = "9 new, 0 failed", f"{COST} a year", ("total_cost",)
    risky: dict[str, Any] = (
        {"statistic": "risky", "failure_price": failure_price} if failure_price else {}
    )
    return (
        Metric("total_cost", "Total cost", COST, **risky),
        Metric("inspection_cost", "Inspection cost", COST, part_of_total=True),
        Metric("maintenance_cost", "Maintenance cost", COST, part_of_total=True),
        Metric("failure_cost", "Failure cost", COST, part_of_total=True, **risky),
        Metric("handover_cost", "Handover cost", COST),
        Metric("whole_life_cost", "Whole-life cost", COST, **risky),
        Metric("mean_ci", "Mean condition index", scale, "higher"),
        Metric("final_ci", "Final condition index", scale, "higher"),
        Metric("failure_probability", "Failure probability", statistic="probability"),
        Metric("cost_sd", "Spread of total cost", COST, statistic="deviation", of=total),
        Metric("cost_p95", "95th percentile of cost", COST, statistic="quantile", of=total),
        Metric("cost_tail", "Mean cost of the dearest 5%", COST, statistic="tail", of=total),
        Metric("lifetime", "Lifetime", "years", "higher"),
        Metric("years_failed", "Time spent failed", "years"),
        Metric(
            "annual_cost", "Annual cost", yearly, "lower", "ratio", ("undiscounted_cost", "years")
        ),
        Metric(
            "equivalent_annual_cost",
            "Equivalent annual cost",
            yearly,
            statistic="ratio",
            of=("total_cost", "annuity"),
        ),
        Metric("inspections", "Inspections"),
        Metric("repairs", "Repairs"),
    )
