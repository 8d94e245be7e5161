"""A policy with its figures: the unit that evaluations, fronts and choices are made of."""

from collections.abc import Iterable, Sequence
from dataclasses import asdict, dataclass, field
from typing import TYPE_CHECKING, Any

from durafront.problems.notebook import data_frame, html_table
from durafront.problems.study.study import Study
from durafront.simulator.statistics.estimates import Estimate

from .sample import Sample

if TYPE_CHECKING:
    from pandas import DataFrame


@dataclass(frozen=True)
class Evaluation:
    """`policy` holds the keys of a `[policies.NAME]` table; `metrics` is by metric name."""

    name: str
    description: str
    policy: dict[str, Any] = field(repr=False)
    metrics: dict[str, Estimate] = field(repr=False)

    def to_json(self) -> dict[str, Any]:
        return asdict(self)

    def to_pandas(self) -> "DataFrame":
        """A row for each metric, with its `mean`, `se`, `low` and `high`."""
        return data_frame(self._rows(), "metric")

    def _rows(self) -> list[dict[str, Any]]:
        return [{"metric": name, **vars(figure)} for name, figure in self.metrics.items()]

    def _repr_html_(self) -> str:
        heading = html_table([{"policy": self.name, "description": self.description}])
        return heading + html_table(self._rows(), shorten=False)

    @classmethod
    def from_json(cls, data: dict[str, Any]) -> "Evaluation":
        metrics = {
            name: Estimate(*(float(values[part]) for part in ("mean", "se", "low", "high")))
            for name, values in data["metrics"].items()
        }
        return cls(str(data["name"]), str(data["description"]), dict(data["policy"]), metrics)


def _policy_frame(items: Iterable[Evaluation]) -> "DataFrame":
    rows = []
    for item in items:
        row: dict[str, Any] = {"policy": item.name, "description": item.description}
        for name, figure in item.metrics.items():
            row |= {name: figure.mean, f"{name}_se": figure.se}
        rows.append(row | {f"policy_{k}" if k in row else k: v for k, v in item.policy.items()})
    return data_frame(rows, "policy")


class Front(list[Evaluation]):
    """A list of the policies that no other beats. A notebook shows the metrics in `shown`."""

    def __init__(self, items: Iterable[Evaluation] = (), shown: Sequence[str] = ()) -> None:
        super().__init__(items)
        self._shown = shown

    def to_pandas(self) -> "DataFrame":
        """A row for each policy: its words, each metric with its standard error, and its keys."""
        return _policy_frame(self)

    def __repr__(self) -> str:
        return f"<Front of {len(self)} {'policy' if len(self) == 1 else 'policies'}>"

    def _repr_html_(self) -> str:
        return html_table(
            [
                {"policy": item.name}
                | {name: item.metrics[name].mean for name in self._shown}
                | {"description": item.description}
                for item in self
            ]
        )


class Evaluations(dict[str, Evaluation]):
    """A dictionary of evaluations by name."""

    def to_pandas(self) -> "DataFrame":
        """A row for each policy, as for a front."""
        return _policy_frame(self.values())

    def _repr_html_(self) -> str:
        metrics = dict.fromkeys(name for item in self.values() for name in item.metrics)
        rows = [
            {"": metric} | {name: item.metrics[metric].mean for name, item in self.items()}
            for metric in metrics
        ]
        return html_table(rows, shorten=False)


def evaluate_policies(
    sample: Sample, names: Sequence[str], policies: Sequence[Any]
) -> list[Evaluation]:
    model = sample.study.model
    return [
        Evaluation(name, model.describe(policy), policy.model_dump(exclude_none=True), metrics)
        for name, policy, metrics in zip(names, policies, sample.estimates(policies), strict=True)
    ]


def evaluate_named(sample: Sample, names: Sequence[str] | None = None) -> Evaluations:
    """The study's named policies, or some of them."""
    names = list(sample.study.model.policies if names is None else names)
    policies = [sample.study.policy(name) for name in names]
    return Evaluations({item.name: item for item in evaluate_policies(sample, names, policies)})


def model_warnings(study: Study, evaluations: Iterable[Evaluation]) -> list[str]:
    """The model's own doubts about some policies' figures."""
    return study.model.result_warnings(
        {item.name: {name: x.mean for name, x in item.metrics.items()} for item in evaluations}
    )
