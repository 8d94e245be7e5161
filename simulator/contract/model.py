"""A model, put together from its core and its roles. An author starts with core.py."""

import re
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, ClassVar, Self

from pydantic import model_validator

from durafront.simulator.arrays import Floats
from durafront.simulator.errors import KeyMistakeError
from durafront.simulator.keys.rows import TableFile
from durafront.simulator.keys.schema import unknown_name
from durafront.simulator.keys.uncertainty import SPEED

from .core import PathsType, PolicyType
from .outputs import Outputs, combined_sums
from .roles.choices import ChoicesRole
from .roles.existing import ExistingRole
from .roles.speed import SpeedRole
from .roles.words import WordsRole


class Model(
    ChoicesRole[PolicyType, PathsType],
    WordsRole[PolicyType, PathsType],
    ExistingRole[PolicyType, PathsType],
    SpeedRole[PolicyType, PathsType],
):
    """A structure, its costs and its policies. The fields of a subclass are a study's keys.

    A subclass sets `policy_type`, and writes the five methods that `Core` explains: `draw`,
    `outcomes`, `timeline`, `describe` and `instructions`. The roles are optional. A model that just
    says how long each condition lasts can subclass `StageModel` instead.
    """

    # Dotted keys of format version 1, and the shared key that each now stands for.
    renamed_keys: ClassVar[Mapping[str, str]] = {}
    # The keys that name a table's file. Each is a field of the type `RowsOfFile`.
    table_files: ClassVar[Mapping[str, TableFile]] = {}

    def __getstate__(self) -> dict[Any, Any]:
        # Only the study's keys travel to a worker, which derives the rest again.
        keys = {name: getattr(self, name) for name in type(self).model_fields}
        return super().__getstate__() | {"__dict__": keys}

    def simulate(self, paths: PathsType, policy: PolicyType) -> Mapping[str, Floats]:
        """One value per life, for each output that `metrics` refers to."""
        return Outputs(self, self.outcomes(paths, policy))

    def simulate_each(
        self, paths: PathsType, policies: Sequence[PolicyType]
    ) -> Iterator[Mapping[str, Floats]]:
        return (Outputs(self, row) for row in self.outcomes_each(paths, policies))

    def totals(self, paths: PathsType, packed: Any, outputs: Sequence[str]) -> Floats:
        """Outputs summed over lives, as [policy, output]."""
        return combined_sums(self, outputs, lambda names: self.sums(paths, packed, names))

    @model_validator(mode="after")
    def _shared_keys_have_no_obvious_fault(self) -> Self:
        for name in self.quantities:
            if not re.fullmatch(r"[^\W\d]\w{0,39}", name):
                mend = "Use up to 40 letters, digits and _, starting with a letter."
                raise KeyMistakeError(f'quantities."{name}"', f"cannot name a metric. {mend}")
        if self.record and self.initial_age is None:
            raise KeyMistakeError("initial_age", "is missing. A record needs today's age.")
        for number, reading in enumerate(self.record):
            if reading.age > (self.initial_age or 0):
                message = f"is after initial_age, which is {self.initial_age:g}. Correct either."
                raise KeyMistakeError(f"record.{number}.age", message)
        return self

    def name_mistakes(self) -> Iterator[KeyMistakeError]:
        """Shared keys that name something which this model lacks. For a valid model only."""
        yield from _quantity_mistakes(self)
        known = [SPEED, *self.uncertain_parameters()]
        for name in self.uncertainty.fit.parameters if self.uncertainty.fit else ():
            if name not in known:
                yield unknown_name("uncertainty.fit.parameters", "uncertain parameter", name, known)
        yield from _record_mistakes(self)


AnyModel = Model[Any, Any]


def _quantity_mistakes(model: AnyModel) -> Iterator[KeyMistakeError]:
    actions = model.action_names()
    taken = [name for metric in model.metrics() for name in {metric.name, *metric.outputs}]
    for name, quantity in model.quantities.items():
        if taken.count(name) > 1 or name.startswith("count_"):
            yield KeyMistakeError(f"quantities.{name}", "is a metric already. Rename it.")
        for action in sorted(set(quantity.actions) - set(actions)):
            yield unknown_name(f'quantities.{name}.actions."{action}"', "action", action, actions)


def _record_mistakes(model: AnyModel) -> Iterator[KeyMistakeError]:
    actions, measures = model.action_names(), {item.name: item for item in model.measures()}
    for name in sorted(set(model.measurement_sd) - set(measures)):
        yield unknown_name(f'measurement_sd."{name}"', "measured value", name, measures)
    findings = [("initial_ci", model.initial_ci, "initial_measured", model.initial_measured)]
    for number, reading in enumerate(model.record):
        place = f"record.{number}"
        findings.append((f"{place}.ci", reading.ci, f"{place}.measured", reading.measured))
        if reading.action is not None and reading.action not in actions:
            yield unknown_name(f"{place}.action", "action", reading.action, actions)
    for ci_key, ci, key, measured in findings:
        if ci is not None and ci not in model.conditions():
            scale = ", ".join(map(str, model.conditions()))
            yield KeyMistakeError(ci_key, f"{ci} is not on this study's scale. Use: {scale}.")
        for name, value in measured.items():
            if name not in measures:
                yield unknown_name(f'{key}."{name}"', "measured value", name, measures)
            elif not (item := measures[name]).low <= value <= item.high:
                mend = f"Give {item.label}, from {item.low:g} to {item.high:g} {item.unit}"
                yield KeyMistakeError(f'{key}."{name}"', f"is {value:g}. {mend.strip()}.")
