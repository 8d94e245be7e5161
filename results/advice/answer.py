"""The advice for one structure, as it is returned."""

from typing import TYPE_CHECKING, Any

from durafront.problems.sampling.sample import Runner
from durafront.problems.study.study import Study
from durafront.results.documents.answer import Answer
from durafront.results.documents.blocks import Document

from .document import advice_document
from .facts import AdviceFacts
from .forecast import Forecaster, Range

if TYPE_CHECKING:
    from durafront.results.plots.style import Picture


class Advice(AdviceFacts, Answer):
    __doc__ = AdviceFacts.__doc__

    def document(self) -> Document:
        return advice_document(self, self.figure)

    def figure(self) -> "Picture":
        """The readings, with the forecast band before and after them."""
        from .plot import readings_figure

        return readings_figure(self.study)

    def __repr__(self) -> str:
        return f"Advice(action={self.action!r}, next_inspection={self.next_inspection!r})"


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
