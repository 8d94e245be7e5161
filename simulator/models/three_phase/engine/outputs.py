"""The three-phase model's own metrics, and the outcomes that follow from an engine's books."""

from collections.abc import Callable, Iterator, Mapping

import numpy as np

from durafront.simulator.arrays import Floats
from durafront.simulator.contract.metrics import Metric
from durafront.simulator.keys.schema import COST
from durafront.simulator.models.three_phase.keys.structure import Structure
from durafront.simulator.models.three_phase.records import BOOKS, Records

_SCALE = "9 new, 0 failed"
_OWN_METRICS = (
    Metric("minimum_ci", "Lowest condition index", _SCALE, "higher"),
    Metric("mean_inspected_ci", "Mean CI at inspections", _SCALE, "higher"),
    Metric("failures", "Failures"),
    Metric("over_cost", "Over-cost of late repairs", COST),
    Metric("miss_probability", "Chance that a repair misses its target CI", "", "lower", "ratio",
           ("misses", "repairs")),
)  # fmt: skip


def _ages(structure: Structure) -> list[float]:
    """An age past the horizon has no answer."""
    return [age for age in dict.fromkeys(structure.ages) if age <= structure.years]


def own_metrics(structure: Structure) -> tuple[Metric, ...]:
    by_age = (
        Metric(f"{name}_{age:g}", f"Chance of {words} year {age:g}", "", better, "probability")  # type: ignore[arg-type]
        for age in _ages(structure)
        for name, words, better in (
            ("fails_before", "failing before", "lower"),
            ("survives", "lasting beyond", "higher"),
        )
    )
    counts = (Metric(f"count_{name}", f"Times {name} is done") for name in structure.actions)
    return (*_OWN_METRICS, *by_age, *counts)


class Outcomes(Mapping[str, Floats]):
    """An engine's books by name, with what follows from them worked out only when asked for."""

    def __init__(self, structure: Structure, books: Records, counts: Floats) -> None:
        self._kept = {name: books[name] for name in BOOKS.names or ()}
        self._kept |= zip((f"count_{name}" for name in structure.actions), counts, strict=True)
        failure = books["first_failure"]
        self._derived: dict[str, Callable[[], Floats]] = {
            "failure_probability": lambda: 1.0 * np.isfinite(failure),
            "lifetime": lambda: np.minimum(failure, books["years"]),
        }
        for age in _ages(structure):
            self._derived[f"fails_before_{age:g}"] = lambda age=age: 1.0 * (failure < age)  # type: ignore[misc]
            self._derived[f"survives_{age:g}"] = lambda age=age: 1.0 * (failure >= age)  # type: ignore[misc]

    def __getitem__(self, name: str) -> Floats:
        return self._kept[name] if name in self._kept else self._derived[name]()

    def __iter__(self) -> Iterator[str]:
        return iter((*self._kept, *self._derived))

    def __len__(self) -> int:
        return len(self._kept) + len(self._derived)
