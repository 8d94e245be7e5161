"""The keys of a three-phase study, and the checks that span several of them."""

from collections.abc import Mapping
from typing import Any, ClassVar, Literal, Self

from pydantic import model_validator

from durafront.simulator.errors import KeyMistakeError
from durafront.simulator.keys.schema import Positive, key, unknown_name
from durafront.simulator.models.three_phase.layout import MOST_ACTIONS
from durafront.simulator.policies.by_condition import NOTHING

from .catalogue import Action, Indicator, InspectionPlan, SteelLoss
from .horizon import OpenHorizonModel
from .physics import PHASE_NAMES, Phases, State, ends
from .policy import REPAIR, Policy

MOST_STEPS_IN_A_PHASE = 5_000_000
_AS_NEW = State()


class Structure(OpenHorizonModel[Policy, Any]):
    policy_type = Policy
    renamed_keys: ClassVar[Mapping[str, str]] = {
        "failure.cost": "costs.failure",
        "failure.cost_per_year": "costs.failure_per_year",
    }

    engine: Literal["auto", "replay", "stepping"] = key(
        "Engine",
        "",
        'With "auto", the quick "replay" runs unless an action has shape_changes, which need '
        '"stepping".',
        "auto",
    )
    step: float = key(
        "Time step",
        "model units of time",
        "The processes move in steps of this length, which a phase's clock turns into years.",
        0.1,
        ge=0.001,
        le=10,
    )
    ages: list[Positive] = key(
        "Ages of interest",
        "years",
        "Each adds metrics for the chances of failing before that year and of surviving it.",
        default_factory=list,
        max_length=20,
    )
    standard_repairs: list[str] = key(
        "Standard repairs",
        "",
        "These name the usual repair for ingress, for corrosion and for cracking, in that order.",
        min_length=3,
        max_length=3,
    )
    phases: Phases = key(
        "Phases",
        "",
        "The structure passes through ingress, corrosion and cracking, and fails at the end of "
        "the third.",
    )
    start: State = key(
        "State at the start",
        "",
        "This sets ρ and θ in year 0, unless a finding such as initial_ci takes its place.",
        _AS_NEW,
    )
    steel_loss: SteelLoss | None = key(
        "Steel loss",
        "",
        "Lost steel adds up through repairs, and without this table a repair leaves no trace of "
        "corrosion.",
        None,
    )
    actions: dict[str, Action] = key(
        "Actions",
        "",
        "These are the repairs and treatments that a policy can call for, by name.",
        max_length=MOST_ACTIONS,
    )
    indicators: dict[str, Indicator] = key(
        "Indicators",
        "",
        "These are the things that an inspection can measure, by name, with their prices.",
    )
    plans: dict[str, InspectionPlan] = key(
        "Inspection plans",
        "",
        "Each says what an inspection measures and how well, and the first is the default.",
        min_length=1,
    )

    @property
    def engine_name(self) -> str:
        return "stepping" if self.engine == "stepping" or self.changes_shapes else "replay"

    @property
    def has_finding(self) -> bool:
        return self.initial_ci is not None or bool(self.initial_measured or self.record)

    @property
    def stated_start(self) -> State:
        """`start`, unless a finding under the shared keys takes its place."""
        return _AS_NEW if self.has_finding else self.start

    @property
    def starts_new(self) -> bool:
        return super().starts_new and self.stated_start == _AS_NEW

    @property
    def starts_from_belief(self) -> bool:
        return not self.starts_new and self.stated_start == _AS_NEW

    @property
    def steel_per_year(self) -> float:
        """The share of the allowed loss that a year of corrosion takes."""
        loss = self.steel_loss
        return loss.per_year * self.deterioration_speed / loss.limit if loss else 0.0

    @property
    def changes_shapes(self) -> bool:
        """Whether some action is more than a change of clock, which replay cannot follow."""
        return any(action.shape_changes for action in self.actions.values())

    @model_validator(mode="before")
    @classmethod
    def _drop_empty_failure_table(cls, keys: Any) -> Any:
        """Format version 1 has this table, whose keys are renamed before they get here."""
        if isinstance(keys, dict) and keys.get("failure") == {}:
            return {name: value for name, value in keys.items() if name != "failure"}
        return keys

    @model_validator(mode="after")
    def _check_phases(self) -> Self:
        for name, phase in zip(PHASE_NAMES, self.phases.in_order(), strict=True):
            if ends(phase.threshold)[0] == 0:
                raise KeyMistakeError(f"phases.{name}.threshold", "is 0. Give a number above 0.")
            units = self.years * self.deterioration_speed / phase.years_per_unit
            if units / self.step > MOST_STEPS_IN_A_PHASE:
                raise KeyMistakeError(
                    "step",
                    f"makes more than {MOST_STEPS_IN_A_PHASE:,} steps to the horizon in the "
                    f"{name} phase. Give a larger step.",
                )
        self._check_state("start", self.start)
        if self.start.theta is None and ends(self.start.rho)[1] > 0:
            raise KeyMistakeError(
                "start.theta",
                "is missing. Give the pH (phase 1) or corrosion current measured with rho.",
            )
        return self

    def _check_state(self, key: str, state: State) -> None:
        highest = ends(self.phases.in_order()[state.phase - 1].threshold)[1]
        if ends(state.rho)[1] >= highest:
            raise KeyMistakeError(
                f"{key}.rho",
                f"reaches {highest:g}, where phase {state.phase} ends. Lower it, or give the "
                "next phase.",
            )

    @model_validator(mode="after")
    def _check_actions(self) -> Self:
        for name, action in self.actions.items():
            key = f'actions."{name}"'
            if name in (REPAIR, NOTHING):
                raise KeyMistakeError(key, "is a name with a fixed meaning. Rename the action.")
            if isinstance(action.after, State):
                self._check_state(f"{key}.after", action.after)
            if action.is_repair and action.survives_repair:
                raise KeyMistakeError(
                    f"{key}.survives_repair",
                    "is for treatments: a repair replaces the one before. Remove it.",
                )
        for phase, name in enumerate(self.standard_repairs, start=1):
            if name not in self.actions:
                raise unknown_name("standard_repairs", "action", name, self.actions)
            if not (self.actions[name].is_repair and phase in self.actions[name].phases):
                raise KeyMistakeError(
                    "standard_repairs",
                    f"'{name}' is no repair for phase {phase}. List one for each phase, in order.",
                )
        if self.engine == "replay" and self.changes_shapes:
            raise KeyMistakeError("engine", 'cannot follow shape_changes. Give "auto".')
        return self

    @model_validator(mode="after")
    def _check_plans(self) -> Self:
        for name, plan in self.plans.items():
            key = f'plans."{name}"'
            for indicator in plan.indicators:
                if indicator not in self.indicators:
                    raise unknown_name(f"{key}.indicators", "indicator", indicator, self.indicators)
            if len(set(plan.indicators)) < len(plan.indicators):
                raise KeyMistakeError(f"{key}.indicators", "names one twice. Remove one.")
            if plan.staged and len(plan.phases_seen(self.indicators)) < 3:
                raise KeyMistakeError(
                    f"{key}.staged",
                    "needs an indicator that shows the CI in each phase. Add them, or give false.",
                )
        return self
