"""Three-phase policies and assumptions in plain words."""

import math
from collections.abc import Mapping
from typing import TypeVar

from durafront.simulator.policies import phrases
from durafront.simulator.policies.by_condition import NOTHING

from .engine.packing import Rulebook
from .keys.measures import begins_at, random_thresholds, readings_between
from .keys.physics import FAILED, NEW, phase_of
from .keys.policy import REPAIR, Policy
from .keys.structure import Structure
from .layout import NONE

Item = TypeVar("Item")


def _again(wait: float) -> str:
    return "do not inspect again" if math.isinf(wait) else f"inspect again in {phrases.years(wait)}"


def _every(wait: float) -> str:
    return "no more" if math.isinf(wait) else phrases.every(wait)


def _runs(by_ci: Mapping[int, Item]) -> list[tuple[str, Item]]:
    """Neighbouring CIs with the same value, best first, as ("6-4", value)."""
    return [
        (f"{run[0]}-{run[-1]}" if len(run) > 1 else str(run[0]), value)
        for run, value in phrases.runs(range(NEW, -1, -1), by_ci.get)
    ]


def _waits(book: Rulebook, policy: Policy) -> dict[int, float]:
    return {ci: policy.wait(ci) or 0.0 for ci in book.decisions(policy).left_at}


def _actions(
    book: Rulebook, policy: Policy, stage: int = -1, above: int = -1
) -> list[tuple[str, str]]:
    decisions = book.decisions(policy)
    row = decisions.action[stage]
    acting = (ci for ci in decisions.readings if ci > above and row[ci] != NONE)
    return _runs({ci: book.name(row[ci]) for ci in acting})


def _at_or_below(ci: int) -> str:
    if ci == NEW:
        return "at every inspection"
    return "at failure" if ci == FAILED else f"at CI {ci} or below"


def describe(book: Rulebook, policy: Policy) -> str:
    parts = [f"{first} at the start"] if (first := book.at_construction(policy)) else []
    if policy.repair_every is not None:
        parts.append(f"{policy.action or REPAIR} {_every(policy.repair_every)}")
    else:
        parts.append(_work_on_readings(book, policy) or "no repairs")
    if policy.after_repair not in (None, NOTHING):
        parts.append(f"{policy.after_repair} after each repair")
    parts.append("no inspections" if policy.interval is None else _inspections(book, policy))
    text = "; ".join(parts)
    # An action's name keeps its own case.
    return phrases.capitalised(text) if text.startswith((REPAIR, "no ")) else text


def _work_on_readings(book: Rulebook, policy: Policy) -> str:
    work = [f"{step.action} once {_at_or_below(step.ci)}" for step in policy.sequence or ()]
    above = -1 if policy.trigger is None else policy.trigger
    standing = [f"{name} at CI {cis}" for cis, name in _actions(book, policy, above=above)]
    if policy.trigger is not None:
        standing.append(f"{policy.action or REPAIR} {_at_or_below(policy.trigger)}")
    elif policy.forecast_ci is not None:
        standing = [
            f"{policy.action or REPAIR} when the chance of CI {policy.forecast_ci} by the next "
            f"inspection exceeds {policy.forecast_chance:g}"
        ]
    if standing:
        work.append(", ".join(standing))
    return ", then ".join(work)


def _inspections(book: Rulebook, policy: Policy) -> str:
    waits = _waits(book, policy)
    inspect = "inspect"
    if len(book.plan_names) > 1:
        inspect += f" ({book.plan_names[book.plan_index(policy)]})"
    if policy.interval_after_repair is not None:
        inspect += f" {phrases.years(policy.interval_after_repair)} after a repair"
        inspect += ", then" if waits else ""
    if len(set(waits.values())) == 1:
        inspect += f" {_every(next(iter(waits.values())))}"
    elif waits:
        (first_cis, first_wait), *others = _runs(waits)
        rest = "".join(f", {wait:g} at {cis}".replace("inf", "never") for cis, wait in others)
        first = "never" if math.isinf(first_wait) else f"after {phrases.years(first_wait)}"
        inspect += f" {first} at CI {first_cis}{rest}"
    return inspect


def _named(structure: Structure, name: str) -> str:
    label = structure.actions[name].label
    return f"{name} ({label})" if label else name


def _found(structure: Structure, cis: str) -> str:
    """A run of CIs such as "6-4", with its readings."""
    return f"CI {cis} ({readings_between(structure, int(cis[0]), int(cis[-1]))})"


def instructions(book: Rulebook, policy: Policy) -> list[str]:
    structure = book.structure
    lines = []
    if first := book.at_construction(policy):
        lines.append(f"At the start, apply {_named(structure, first)}.")
    if policy.repair_every is not None:
        lines += _calendar_steps(book, policy)
    elif policy.interval is None:
        lines.append("Carry out no inspections and no repairs.")
    else:
        lines += [_first_inspection(book, policy), *_steps_on_readings(book, policy)]
    if book.decisions(policy).repairs and (loss := structure.steel_loss):
        lines.append(
            f"Where a repair finds that the bars have lost {loss.limit:g}% of their section or "
            f"more, carry out {_named(structure, structure.standard_repairs[2])} instead."
        )
    if policy.after_repair not in (None, NOTHING):
        after = _named(structure, str(policy.after_repair))
        lines.append(f"Straight after each repair, apply {after}.")
    if policy.interval is None:
        return lines
    seen = structure.plans[book.plan_names[book.plan_index(policy)]].phases_seen
    phases = seen(structure.indicators) & {phase_of(ci) for ci in book.decisions(policy).left_at}
    return [*lines, *_waiting_steps(book, policy), *random_thresholds(structure, phases)]


def _calendar_steps(book: Rulebook, policy: Policy) -> list[str]:
    structure, every = book.structure, _every(policy.repair_every or 0)
    needs = "; ".join(
        f"{_named(structure, name)} at {_found(structure, cis)}"
        for cis, name in _actions(book, policy)
    )
    return [
        f"Make no inspections. Starting in year {book.first_visit(policy):g}, and then {every}, "
        f"carry out the work that the damage turns out to need: {needs or 'nothing'}."
    ]


def _measured(book: Rulebook, policy: Policy) -> str:
    plan = book.structure.plans[book.plan_names[book.plan_index(policy)]]
    names = ", ".join(name.replace("_", " ") for name in plan.indicators) or "nothing"
    return names + ", phase by phase until the one that the structure is in" * plan.staged


def _first_inspection(book: Rulebook, policy: Policy) -> str:
    year = book.first_visit(policy)
    if math.isinf(year):
        return "Make no first inspection."
    when = f"first in year {year:g}" if year else "at the start"
    line = f"Inspect {when}. At each inspection measure {_measured(book, policy)}."
    would_repair = book.is_repair(book.decisions(policy).action[0][NEW])
    if would_repair and book.structure.starts_new and not year:
        line += " Do no repair at the first inspection, since the structure is new."
    return line


def _steps_on_readings(book: Rulebook, policy: Policy) -> list[str]:
    structure, lines = book.structure, []

    def listed(stage: int) -> str:
        runs = _actions(book, policy, stage)
        return "; ".join(f"{_named(structure, name)} at CI {cis}" for cis, name in runs)

    for stage, step in enumerate(policy.sequence or ()):
        when = "The first time that" if stage == 0 else "After that, the first time that"
        lines.append(
            f"{when} you find CI {step.ci} or below ({begins_at(structure, step.ci)}), do: "
            f"{listed(stage) or 'nothing'}."
        )
    lead_in = "From then on, if" if policy.sequence else "If"
    if policy.forecast_ci is not None and policy.forecast_chance is not None:
        leads = book.forecast.leads(policy.forecast_ci, policy.forecast_chance).sum(axis=1)
        times = ", ".join(
            f"{leads[ci]:.1f} years at CI {ci}" for ci in range(NEW, policy.forecast_ci, -1)
        )
        lines.append(
            f"{lead_in} you find CI {policy.forecast_ci} or below "
            f"({begins_at(structure, policy.forecast_ci)}), or the next wait is longer than the "
            f"safe time ({times}, each divided by the k of the work in service), do: {listed(-1)}."
        )
        return lines
    for cis, name in _actions(book, policy):
        line = f"{lead_in} you find {_found(structure, cis)}, carry out {_named(structure, name)}"
        unless = ", unless it is in place and will last until the next inspection"
        lines.append(f"{line}{unless * (not structure.actions[name].is_repair)}.")
    return lines or ["Carry out no repairs, whatever you find."]


def _waiting_steps(book: Rulebook, policy: Policy) -> list[str]:
    lines, waits, after_repair = [], _waits(book, policy), policy.interval_after_repair
    if after_repair is not None:
        is_new = book.structure.starts_new and not book.first_visit(policy)
        also = ", and after the first inspection" * is_new
        lines.append(f"After a repair{also}, {_again(after_repair)}.")
    if len(set(waits.values())) == 1:
        verb = "Otherwise inspect" if after_repair else "Inspect"
        return [*lines, f"{verb} {_every(next(iter(waits.values())))}."]
    state = "unrepaired" if after_repair else "after any work"
    return lines + [
        f"If you leave the structure at {_found(book.structure, cis)}, {state}, {_again(wait)}."
        for cis, wait in _runs(waits)
    ]


def look_for(book: Rulebook, policy: Policy) -> str:
    if policy.interval is None:
        return "nothing, since this policy makes no inspections"
    decisions = book.decisions(policy)
    acting = [ci for ci in decisions.readings if decisions.action[0][ci] != NONE]
    repairing = [ci for ci in acting if book.is_repair(decisions.action[0][ci])]
    ci = max(repairing or acting, default=NEW) if policy.forecast_ci is None else policy.forecast_ci
    # A forecast may call for a treatment that no longer applies at the CI that it forecasts.
    if ci == NEW or decisions.action[0][ci] == NONE:
        return _measured(book, policy)
    name = _named(book.structure, book.name(decisions.action[0][ci]))
    return f"{begins_at(book.structure, ci)} (CI {ci} or below), which calls for {name}"


def _start_in_words(structure: Structure) -> str:
    if structure.starts_new:
        return "It starts as new."
    if not structure.starts_from_belief:
        return f"It starts in phase {structure.start.phase}, from its measured state."
    return "It starts from the states that the model finds likely, given what is known of it."


def assumptions(structure: Structure) -> list[str]:
    costs, loss = structure.costs, structure.steel_loss
    imperfect = [
        name
        for name, plan in structure.plans.items()
        if plan.error_sd or plan.detection_probability != 1
    ]
    return [
        "The structure deteriorates as one piece, through chloride ingress (CI 9 to 7), corrosion "
        "(CI 6 to 4) and cracking (CI 3 to 1), after El Hajj et al. (2015, 2023). CI 0 is failure: "
        "a crack past its limit, which is a loss of serviceability and not a collapse.",
        _start_in_words(structure),
        f"An inspection by {' or '.join(imperfect)} can misread the CI. A repair too "
        "light for the true damage is paid for and restores nothing."
        if imperfect
        else "Inspections read the CI without error, in the phases that their plan can see.",
        "Work is done at the inspection that calls for it, and takes no time. A failure is found "
        "at the next inspection. A repair by the calendar is the one that the damage needs.",
        f"The bars lose {loss.per_year:g}% of their section in a typical year of corrosion. Once "
        f"that adds up to {loss.limit:g}%, the next repair replaces them."
        if loss
        else "The bars keep no damage from earlier episodes of corrosion.",
        f"A failure costs {costs.failure:g} when it happens and {costs.failure_per_year:g} for "
        "each year that it lasts."
        if structure.failure_is_priced
        else "A failure costs nothing beyond its repair.",
        "A life ends at its first failure."
        if structure.ends_at_failure
        else "The handover cost is the used share of the cycle from the last repair before the "
        "horizon to the next repair or failure, less what has been paid of it.",
    ]
