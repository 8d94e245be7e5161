"""The contract that every deterioration model keeps. `durafront.testing` checks it."""

import re
from abc import abstractmethod
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from functools import cached_property
from typing import Any, ClassVar, Generic, Self, TypeVar

import numpy as np
from pydantic import Field, model_validator

from durafront.simulator.arrays import Floats
from durafront.simulator.errors import KeyMistakeError, suggestion
from durafront.simulator.keys.money import present_value
from durafront.simulator.keys.record import Belief, Measure, ParticlesType, Reading, follow_record
from durafront.simulator.keys.rows import TableFile
from durafront.simulator.keys.schema import Choices, Table, Value, Variable
from durafront.simulator.keys.shared import Premises
from durafront.simulator.keys.uncertainty import SPEED, Traits
from durafront.simulator.policies import by_condition

from .metrics import Metric, shared_metrics
from .outputs import Outputs, combinations, combined_sums
from .timeline import Bound, Curves, Maps, Timeline

PolicyType = TypeVar("PolicyType", bound=Table)
PathsType = TypeVar("PathsType")

# Children of a chunk's seed that no model's own draws use.
_TRAITS_STREAM, _START_STREAM = 1001, 1002
# In an interval of cost, a failure that no life showed comes at once and lasts this long.
_UNSEEN_FAILURE_YEARS = 10.0


class Model(Premises, Generic[PolicyType, PathsType]):
    """A structure, its costs and its policies. The fields of a subclass are a study's keys.

    A model draws the random part of a chunk of lives once (`draw`), then walks any number of
    policies through those same paths (`outcomes`). Both are pure functions of their arguments,
    and run on several threads at once. Only the abstract methods have to be written; a model that
    just says how long each condition lasts can subclass `StageModel` instead.

    A policy with no keys must never inspect and never repair.
    """

    policy_type: ClassVar[type[Table]]
    # Units of the decision variables, by name, for the axes of plots.
    variable_units: ClassVar[Mapping[str, str]] = {}
    # The keys that still matter to a policy with `repair_every`.
    calendar_keys: ClassVar[tuple[str, ...]] = ("action",)
    # Dotted keys of format version 1, and the shared key that each now stands for.
    renamed_keys: ClassVar[Mapping[str, str]] = {}
    # The keys that name a table's file. Each is a field of the type `RowsOfFile`.
    table_files: ClassVar[Mapping[str, TableFile]] = {}
    # A model of many structures takes no `initial_ci`, `initial_age` or `[[record]]`.
    is_one_structure: ClassVar[bool] = True

    policies: dict[str, PolicyType] = Field(default_factory=dict)
    space: dict[str, Choices] = Field(default_factory=dict)

    def __getstate__(self) -> dict[Any, Any]:
        # Only the study's keys travel to a worker, which derives the rest again.
        keys = {name: getattr(self, name) for name in type(self).model_fields}
        return super().__getstate__() | {"__dict__": keys}

    # Simulation

    @abstractmethod
    def draw(self, seed: np.random.SeedSequence, lives: int) -> PathsType:
        """Everything random about `lives` lives that no policy changes, from `seed` alone.

        That includes their `traits`, and their start where the structure is not new. The result
        has an attribute `nbytes`, by which workers cap their memory.
        """

    @abstractmethod
    def outcomes(self, paths: PathsType, policy: PolicyType) -> Mapping[str, Floats]:
        """One value per life for each name in `outputs.OUTCOMES`, for `count_NAME` of each of
        `action_names`, and for the outputs of `own_metrics`. `paths` is from `draw`."""

    @abstractmethod
    def timeline(self, paths: PathsType, policy: PolicyType) -> Timeline:
        """The lives of `outcomes`, year by year."""

    @property
    def engine_name(self) -> str:
        """Which engine simulates this study."""
        return "events"

    @property
    def extent(self) -> float:
        """How many units there are, where costs and quantities are given for one, such as a square
        metre. Costs are then sums over the units, and counts and times are means."""
        return 1.0

    def action_names(self) -> Sequence[str]:
        """The kinds of work, as `[quantities]` and `[[record]]` name them."""
        return ()

    def own_metrics(self) -> Sequence[Metric]:
        """Metrics besides the shared ones."""
        return ()

    def uncertain_parameters(self) -> Sequence[str]:
        """The dotted keys on which `draw` applies `Traits.factor`."""
        return ()

    def measures(self) -> Sequence[Measure]:
        """What a record of the structure may give besides its CI."""
        return ()

    # Speed: all optional

    def chunk_lives(self) -> int:
        """The most lives that one task draws."""
        return 1000

    def group_size(self, lives: int) -> int:
        """How many consecutive lives of a chunk may share draws. Groups are independent."""
        return 1

    def outcomes_each(
        self, paths: PathsType, policies: Sequence[PolicyType]
    ) -> Iterator[Mapping[str, Floats]]:
        """`outcomes` for several policies, for a kernel that is costly to call."""
        return (self.outcomes(paths, policy) for policy in policies)

    def pack(self, policies: Sequence[PolicyType]) -> Any:
        """A generation in the form that `sums` takes. Done once, for all chunks."""
        return list(policies)

    def sums(self, paths: PathsType, packed: Any, names: Sequence[str]) -> Floats:
        """Outcomes summed over lives, as [policy, name]: the search's hot path."""
        rows = (Outputs(self, row) for row in self.outcomes_each(paths, packed))
        return np.array([[row[name].sum() for name in names] for row in rows])

    # Policies

    def conditions(self) -> Sequence[int]:
        """The CIs that an inspection can report, best first."""
        return range(9, -1, -1)

    def check_policy(self, policy: PolicyType) -> None:
        """Raise `KeyMistakeError`, with a key of the policy, if it does not fit this study."""

    def canonical(self, policy: PolicyType) -> PolicyType:
        """The same behaviour, with whatever can never act dropped."""
        return policy

    def variables(self) -> list[Variable]:
        """The decision variables of `[space]`."""
        return by_condition.space_variables(self.space, self.conditions(), self.variable_units)

    def policy_from(self, genes: Mapping[str, Value]) -> PolicyType:
        """The policy for one value of every variable. Every combination must be valid."""
        keys = by_condition.policy_keys(genes, self.calendar_keys)
        return self.policy_type.model_validate(keys)  # type: ignore[return-value]

    def genes(self, policy: PolicyType) -> dict[str, Value]:
        """The inverse of `policy_from`, less the variables that a canonical policy dropped."""
        genes = by_condition.policy_genes(policy.model_dump(exclude_none=True), self.conditions())
        return by_condition.shared_wait(genes, self.variable_values)

    def calendar_policies(self) -> list[PolicyType]:
        """Policies that repair by a fixed calendar and never inspect, from often to seldom."""
        return []

    # Words and pictures

    @abstractmethod
    def describe(self, policy: PolicyType) -> str:
        """The policy in one line of plain words."""

    @abstractmethod
    def instructions(self, policy: PolicyType) -> list[str]:
        """The policy as sentences that an inspector could follow, in the inspector's units."""

    def look_for(self, policy: PolicyType) -> str:
        """What the next inspection should measure or look for, to follow "Inspect for"."""
        return "the condition rating"

    def ratings(self) -> dict[int, str]:
        """The user's own name for each CI, where the study has such a scale."""
        return {}

    def glossary(self) -> dict[str, str]:
        """The words for short names in descriptions, such as "HI"."""
        return {}

    def assumptions(self) -> list[str]:
        """What the model takes for granted in this study, as sentences for the report."""
        return []

    def warnings(self) -> list[str]:
        """What is valid in this study but deserves a second look."""
        return []

    def exhibits(self, paths: PathsType, policy: PolicyType) -> list[Curves | Maps]:
        """Pictures that only this model has."""
        return []

    def bound(self, cost: str) -> Bound | None:
        """The least of the metric `cost` at each mean CI, where the model can compute it."""
        return None

    # For a model whose lives do not all end at the horizon

    @property
    def span_in_words(self) -> str:
        return f"for {self.years:g} years"

    @property
    def risk_metric(self) -> str:
        """The metric that best says how safe a policy is."""
        return "failure_probability"

    def comparable_in(self) -> tuple[str, ...]:
        """Besides the objectives, what a policy must be no worse in to claim a saving."""
        return ()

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

    @cached_property
    def combinations(self) -> dict[str, dict[str, float]]:
        return combinations(self.metrics(), self.quantities, self.extent)

    @cached_property
    def variable_values(self) -> dict[str, tuple[Value, ...]]:
        return {variable.name: variable.values for variable in self.variables()}

    def traits(self, seed: np.random.SeedSequence, lives: int) -> Traits:
        """The traits of new structures. They leave the rest of `seed`'s draws as they were."""
        return self.uncertainty.draw(_stream(seed, _TRAITS_STREAM), lives)

    def start_random(self, seed: np.random.SeedSequence) -> np.random.Generator:
        """For `Belief.pick`."""
        return _stream(seed, _START_STREAM)

    def known_speed(self, score: float) -> dict[str, Any]:
        """Overrides for the same study with one known speed, `score` standard deviations above the
        typical one. An existing structure's record counts."""
        from scipy.special import ndtr

        uncertainty = self.uncertainty.model_dump(exclude_none=True)
        uncertainty[SPEED] = 0.0
        log_sd, fit = self.uncertainty.deterioration_speed, uncertainty.get("fit")
        if fit and SPEED in fit["parameters"]:
            place = fit["parameters"].index(SPEED)
            log_sd, fit["log_sd"][place] = np.hypot(log_sd, fit["log_sd"][place]), 0.0
        factor = np.exp(log_sd * score)
        if self.belief:
            factor = np.quantile(self.belief.particles.traits.speed, ndtr(score))
        speed = float(np.clip(self.deterioration_speed * factor, 0.01, 100))
        return {SPEED: speed, "uncertainty": uncertainty}

    @property
    def belief(self) -> Belief[Any] | None:
        """What is known of a structure that is not new. A model caches `believe` here."""
        return None

    def adopt_belief(self, other: "Model[Any, Any]") -> None:
        """From the same structure over a horizon no shorter, to save following the record again."""
        self.__dict__["belief"] = other.belief

    def believe(
        self,
        new: Callable[[np.random.Generator, int], ParticlesType],
        rating_chances: Floats,
        count: int = 20_000,
    ) -> Belief[ParticlesType] | None:
        """Follow the record with `count` particles from `new`. `rating_chances` is the chance of
        each past reading, as [true CI, CI read]. Without an age, a finding says nothing of speed.
        """
        if self.starts_new:
            return None
        if self.initial_age is None:
            particles = new(np.random.default_rng(0), count)
            particles.place(self.initial_ci, self.initial_measured)
            return Belief(particles, [])
        # Today's reading may hold nothing but the age.
        today = Reading.model_construct(
            age=self.initial_age, ci=self.initial_ci, measured=self.initial_measured
        )
        errors = {item.name: item.error_sd for item in self.measures()} | self.measurement_sd
        past = sorted(self.record, key=lambda reading: reading.age)
        return follow_record(new, past, today, errors, rating_chances, count)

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
        actions, measures = self.action_names(), {item.name: item for item in self.measures()}

        def unknown(key: str, kind: str, name: str, known: Collection[str]) -> KeyMistakeError:
            return KeyMistakeError(key, f"there is no {kind} '{name}'. {suggestion(name, known)}")

        taken = [name for metric in self.metrics() for name in {metric.name, *metric.outputs}]
        for name, quantity in self.quantities.items():
            if taken.count(name) > 1 or name.startswith("count_"):
                yield KeyMistakeError(f"quantities.{name}", "is a metric already. Rename it.")
            for action in sorted(set(quantity.actions) - set(actions)):
                yield unknown(f'quantities.{name}.actions."{action}"', "action", action, actions)
        known = [SPEED, *self.uncertain_parameters()]
        for name in self.uncertainty.fit.parameters if self.uncertainty.fit else ():
            if name not in known:
                yield unknown("uncertainty.fit.parameters", "uncertain parameter", name, known)
        for name in sorted(set(self.measurement_sd) - set(measures)):
            yield unknown(f'measurement_sd."{name}"', "measured value", name, measures)
        findings = [("initial_ci", self.initial_ci, "initial_measured", self.initial_measured)]
        for number, reading in enumerate(self.record):
            place = f"record.{number}"
            findings.append((f"{place}.ci", reading.ci, f"{place}.measured", reading.measured))
            if reading.action is not None and reading.action not in actions:
                yield unknown(f"{place}.action", "action", reading.action, actions)
        for ci_key, ci, key, measured in findings:
            if ci is not None and ci not in self.conditions():
                scale = ", ".join(map(str, self.conditions()))
                yield KeyMistakeError(ci_key, f"{ci} is not on this study's scale. Use: {scale}.")
            for name, value in measured.items():
                if name not in measures:
                    yield unknown(f'{key}."{name}"', "measured value", name, measures)
                elif not (item := measures[name]).low <= value <= item.high:
                    mend = f"Give {item.label}, from {item.low:g} to {item.high:g} {item.unit}"
                    yield KeyMistakeError(f'{key}."{name}"', f"is {value:g}. {mend.strip()}.")


def _stream(seed: np.random.SeedSequence, number: int) -> np.random.Generator:
    child = np.random.SeedSequence(seed.entropy, spawn_key=(*seed.spawn_key, number))
    return np.random.default_rng(child)


AnyModel = Model[Any, Any]
