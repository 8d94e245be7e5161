"""report.html: one page, with nothing to fetch, for whoever holds the budget."""

from collections.abc import Collection
from typing import Any

from durafront.problems.notebook import evenly
from durafront.problems.sampling.evaluation import Evaluation
from durafront.problems.sampling.goals import Goals
from durafront.problems.study.study import Study
from durafront.results.decisions.checking.checks import Checks, Picked, check_choice, first_step
from durafront.results.decisions.checking.sensitivity import (
    Sensitivity,
    check_sensitivity,
    cost_parts,
    watched,
)
from durafront.results.decisions.choosing.choice import choose
from durafront.results.decisions.choosing.limits import limit_in_words, mostly_fails
from durafront.results.decisions.comparing.cautions import run_warnings
from durafront.results.decisions.comparing.savings import standing_savings
from durafront.results.documents.blocks import Table
from durafront.results.documents.page import templates
from durafront.results.phrases import (
    bare_figure,
    heading,
    noun,
    quantity,
    short_names_in_words,
    signed,
    unit_of,
    with_error,
)
from durafront.results.runs.run import Run
from durafront.results.sentences.policy import (
    against,
    basis,
    beside_named,
    comparison_in_words,
    first_step_in_words,
    inspecting_in_words,
    introduction,
    key_metrics,
    level_in_words,
    outlook,
    provenance,
    side_by_side,
    speeds_in_words,
)
from durafront.results.sentences.run import (
    Offer,
    gap_in_words,
    offers,
    savings_in_words,
    search_in_words,
)
from durafront.simulator.policies.phrases import capitalised, listed

from .choice import speed_table
from .data import course_lives, place_of, script_data

_ORIGINS = {
    "paper": "The parameters come from a published paper, not from your structure's own data.",
    "data": "The parameters were fitted to the inspection data given for this study.",
    "judgement": "The parameters are a judgement: neither from a paper nor fitted to your data.",
}
# The sensitivity check simulates one policy, so it can afford more lives than the charts.
_SENSITIVITY_LIVES = 400
_PRINTED_ROWS = 12
_OPENING_COMPARISONS = 2


def _assumptions(study: Study) -> list[str]:
    model, found = study.model, [basis(study)]
    if study.cost == "whole_life_cost":
        found.append(
            "The whole-life cost is what is spent, plus the handover cost: the worth of the life "
            "that is used up at the horizon. So a policy gains nothing by putting work off until "
            "just after it."
        )
    if model.deterioration_speed != 1:
        found.append(
            f"Deterioration runs at {model.deterioration_speed:g} times the model's speed."
        )
    found.append(f"The objectives are {listed([noun(metric) for metric in study.objectives])}.")
    if limits := [limit_in_words(study, limit) for limit in Goals(study).limits]:
        found.append(f"Every policy of the front keeps {' and '.join(limits)}.")
    return list(dict.fromkeys([*found, *model.uncertainty.in_words(), *model.assumptions()]))


def _tornado(study: Study, item: Evaluation, check: Sensitivity) -> dict[str, Any]:
    """Bars as percentages of a cell's half width."""
    names = watched(study)[:2]
    longest = {
        name: max((abs(shift.changes[name].mean) for shift in check.shifts), default=0) or 1
        for name in names
    }
    rows = [
        {
            "assumption": assumption,
            "settings": " / ".join(shift.setting for shift in shifts),
            "cells": [
                [
                    {
                        "length": round(100 * change.mean / longest[name], 1),
                        "text": signed(change.mean, change.se),
                        "upwards": shift.upwards,
                    }
                    for shift in shifts
                    for change in [shift.changes[name]]
                ]
                for name in names
            ],
        }
        for assumption, shifts in check.by_assumption().items()
    ]
    headings = [f"{study.metrics[n].label}, from {quantity(study, item, n)}" for n in names]
    return {"rows": rows, "headings": headings, "lives": check.lives, "left_out": check.left_out}


def _rows(run: Run, marked: Collection[int], columns: list[str]) -> list[dict[str, Any]]:
    """Named policies come first, where they are found without scrolling."""
    count, metrics = len(run.front), run.study.metrics
    printed = {*evenly(count, _PRINTED_ROWS), *marked}
    cited = {saving.front_policy for saving in standing_savings(run).values()}
    return [
        {
            "index": index,
            "item": item,
            "named": index >= count,
            "printed": index >= count or index in printed or item.name in cited,
            "cells": [
                with_error(item.metrics[name], metrics[name]).partition(" ±")[0] for name in columns
            ],
        }
        for index, item in (*enumerate(run.named.values(), start=count), *enumerate(run.front))
    ]


def _card(run: Run, offer: Offer, today: Evaluation) -> dict[str, Any]:
    study, item = run.study, offer.policy
    if item is None:
        return vars(offer)
    step = first_step(run, item)
    rows = [
        [heading(study, name), *(bare_figure(study, name, x.metrics[name]) for x in (item, today))]
        for name in side_by_side(study)
    ]
    return vars(offer) | {
        "index": place_of(run, item),
        "risk": f"{capitalised(against(study, [study.model.risk_metric], item, today))}.",
        "step": first_step_in_words(study, step) if step else "",
        "table": Table(["", item.name, "Today"], rows),
    }


def _checks_in_words(study: Study, item: Evaluation, checks: Checks) -> dict[str, Any]:
    step, inspecting, speeds = checks.first_step, checks.inspecting, checks.speeds
    return {
        "step": step and first_step_in_words(study, step),
        "inspecting": inspecting and inspecting_in_words(study, item, inspecting),
        "speed_table": speeds and speed_table(study, speeds),
        "speed_words": speeds and speeds_in_words(study, speeds),
    }


def _comparisons(run: Run, item: Evaluation, picked: Picked | None) -> list[str]:
    """With each named policy: today's practice first, then the nearest in cost."""
    study, cost = run.study, item.metrics[run.study.cost].mean

    def remoteness(named: Evaluation) -> tuple[bool, float]:
        is_today = named.name == study.settings.current_practice
        return not is_today, abs(named.metrics[study.cost].mean - cost)

    measured, found = picked.comparisons if picked else {}, []
    for named in sorted(run.named.values(), key=remoteness):
        if named.name in measured:
            found.append(comparison_in_words(run, item, named.name, measured[named.name]))
        elif named is not item:
            found.append(beside_named(run, item, named))
    return found


def report_html(run: Run, picture: bytes, picked: Picked | None = None) -> str:
    """The page leads with `picked`; or else with the ways to improve on today's practice; or else
    with the knee. `picture` is the front as a PNG, for readers whose viewer runs no scripts."""
    study, knee, offered = run.study, choose(run), offers(run)
    today = run.named.get(study.settings.current_practice or "")
    leaders = [(offer.policy, offer.title) for offer in offered if offer.policy]
    if picked:
        leaders.insert(0, (picked.selection.evaluation, "Your choice"))
    chosen = leaders[0][0] if leaders else knee.evaluation
    tagged = [
        *leaders,
        (knee.evaluation, "The knee"),
        *([(today, "Today's practice")] if today else []),
    ]
    tags = {place_of(run, item): tag for item, tag in reversed(tagged)}
    stars = [place_of(run, item) for item in (chosen, *(item for item, _ in leaders))]
    selection = picked.selection if picked else knee
    lives = min(_SENSITIVITY_LIVES, run.final_lives, study.model.chunk_lives())
    sensitivity = (picked and picked.sensitivity) or check_sensitivity(run, chosen, lives=lives)
    beside = _comparisons(run, chosen, picked)
    columns, every = study.settings.objectives, [*run.front, *run.named.values()]
    cited = [chosen, *(item for item, _ in leaders), *([today] if today else [])]
    page = templates(__name__).get_template("report.html")
    return page.render(
        run=run,
        study=study,
        chosen=chosen,
        is_picked=picked is not None,
        leads_with_one=bool(picked or not leaders),
        all_fail=mostly_fails(study, knee.evaluation),
        reason=selection.reason,
        knee=knee.evaluation,
        today=today,
        cards=[_card(run, offer, today) for offer in offered if today],
        leading_names=short_names_in_words(study, (item.description for item in cited)),
        all_names=short_names_in_words(study, (item.description for item in every)),
        warnings=list(dict.fromkeys([*selection.warnings, *run_warnings(run)])),
        basis=" ".join([*provenance(study), basis(study)]),
        introduction=introduction(study, cited),
        outlook=outlook(study, chosen),
        opening=beside[: 1 if today else _OPENING_COMPARISONS],
        beside=beside,
        tiles=[
            (study.metrics[name].label, bare_figure(study, name, figure), unit_of(study, name))
            for name in side_by_side(study)
            if name != "final_ci" or name in columns
            for figure in [chosen.metrics[name]]
        ],
        origin=_ORIGINS[study.settings.parameters_from],
        columns=[heading(study, name) for name in columns],
        rows=_rows(run, tags, columns),
        figures=[
            (heading(study, name), name in cost_parts(study, study.cost))
            for name in key_metrics(study, chosen)
        ],
        level=level_in_words(study),
        savings=list(dict.fromkeys(savings_in_words(run).values())),
        gap=gap_in_words(run),
        checks=_checks_in_words(
            study, chosen, picked.checks if picked else check_choice(run, chosen)
        ),
        tornado=_tornado(study, chosen, sensitivity),
        assumptions=_assumptions(study),
        search=search_in_words(run),
        course_lives=course_lives(run),
        picture=picture,
        data=script_data(run, chosen)
        | {"tags": tags, "stars": stars, "knee": place_of(run, knee.evaluation)},
    )
