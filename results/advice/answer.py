"""The advice for one structure, as it is returned."""

from dataclasses import asdict, dataclass, field
from html import escape
from typing import TYPE_CHECKING, Any

from durafront.problems.sampling.sample import Runner
from durafront.problems.study.study import Study
from durafront.simulator.statistics.estimates import Estimate

from .forecast import Forecaster, Range, Waiting

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, repr=False)
class Advice:
    """What to do now, and what to budget. Years count from today, and spending is undiscounted.

    `action` is the first of `actions`, the work to do now. `failure_before_next` runs to the next
    inspection, or else to `next_work`, or else over `years`. `yearly` has the spending of each
    year, by kind and for "all". `remaining_life` is with no work at all, counted up to
    `life_limit`. `speed` is this structure's, as a multiple of the typical one.
    """

    study: Study
    policy: str
    description: str
    action: str | None
    actions: list[str]
    cost_now: float
    next_inspection: float | None
    next_work: float | None
    look_for: str
    failure_before_next: Estimate
    remaining_life: Range
    life_limit: float
    speed: Range | None
    years: int
    spending: Estimate
    spending_p95: Estimate
    yearly: dict[str, list[float]]
    waiting: list[Waiting]
    instructions: list[str]
    is_reliable: bool
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def to_json(self) -> dict[str, Any]:
        """Every field as plain data, with the study's name in place of the study."""
        search = self.study.settings.search
        heading = {"study": self.study.name, "lives": search.reported_lives, "seed": search.seed}
        return {name: _plain(value) for name, value in (vars(self) | heading).items()}

    def figure(self) -> "Figure":
        """The readings, with the forecast band before and after them."""
        from .plot import readings_figure

        return readings_figure(self.study)

    def __repr__(self) -> str:
        return f"Advice(action={self.action!r}, next_inspection={self.next_inspection!r})"

    def _repr_html_(self) -> str:
        from .words import sentences

        return "".join(f"<p>{escape(line)}</p>" for line in (*sentences(self), *self.warnings))


def _plain(value: Any) -> Any:
    if isinstance(value, list):
        return list(map(_plain, value))
    return asdict(value) if isinstance(value, Estimate | Range | Waiting) else value


def advice_for(study: Study, name: str, policy: Any, years: int, runner: Runner) -> Advice:
    """`study` starts from today."""
    forecaster, model = Forecaster(study, policy, runner), study.model
    model.adopt_belief(forecaster.longest.model)
    step, belief = forecaster.next_step(), model.belief
    figures = forecaster.next_years(years, step.next_visit or years)
    kinds = dict.fromkeys(name.rpartition(" ")[0] for name in figures if name.endswith(" 0"))
    due = 0.0 if step.actions or not model.just_inspected else step.next_visit
    learns = belief and model.initial_age is not None and model.uncertainty.deterioration_speed
    warnings = study.warnings()
    if step.share < 1 and model.just_inspected:
        warnings.append(
            f"The finding does not settle the next step: it is this one in about {step.share:.0%} "
            "of the structures that fit it. Give both --ci and what was --measured."
        )
    return Advice(
        study=study,
        policy=name,
        description=model.describe(policy),
        action=next(iter(step.actions), None),
        actions=list(step.actions),
        cost_now=figures["cost_now"].mean if step.actions else 0.0,
        next_inspection=step.next_inspection,
        next_work=step.next_work,
        look_for=model.look_for(policy),
        failure_before_next=figures["failure"],
        remaining_life=forecaster.remaining_life(),
        life_limit=forecaster.longest.model.years,
        speed=Range.of(belief.particles.traits.speed) if belief and learns else None,
        years=years,
        spending=figures["spending"],
        spending_p95=figures["spending_p95"],
        yearly={kind: [figures[f"{kind} {year}"].mean for year in range(years)] for kind in kinds},
        waiting=[] if due is None else forecaster.waiting(due),
        instructions=model.instructions(policy),
        is_reliable=not (belief and belief.warnings),
        warnings=warnings,
    )
