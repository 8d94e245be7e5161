"""The advice in sentences."""

from durafront.results.phrases import NO_ASSESSMENT, chance, money
from durafront.simulator.policies.phrases import years

from .facts import AdviceFacts


def situation(advice: AdviceFacts) -> str:
    model = advice.study.model
    if model.starts_new:
        return "The structure is taken to be as new."
    units = {measure.name: measure for measure in model.measures()}
    found = [f"CI {model.initial_ci}"] * (model.initial_ci is not None) + [
        f"{units[name].label} {value:g} {units[name].unit}".strip()
        for name, value in model.initial_measured.items()
    ]
    parts = (
        [f"is {round(model.initial_age, 1):g} years old"] if model.initial_age is not None else []
    )
    parts += [f"has just shown {', '.join(found)}"] if found else []
    count = len(model.record)
    past = f" Its record has {count} earlier entr{'y' if count == 1 else 'ies'}." * bool(count)
    return f"The structure {' and '.join(parts)}.{past}"


def headline(advice: AdviceFacts) -> str:
    model = advice.study.model
    glossary = model.glossary()
    work = " and ".join(
        f"'{name}' ({glossary[name]})" if name in glossary else f"'{name}'"
        for name in advice.actions
    )
    cost = money(advice.study, advice.cost_now)
    if not model.just_inspected and advice.next_inspection is not None:
        likely = f"'{advice.action}', for {cost}" if work else "no work"
        return f"Inspect now: there is no recent finding. It will most likely call for {likely}."
    return f"Carry out {work} now, for {cost}." if work else "No work is needed now."


def sentences(advice: AdviceFacts) -> list[str]:
    """The headline first."""
    if advice.next_inspection is not None:
        plan = f"Inspect next in {years(advice.next_inspection, 3)}, for {advice.look_for}."
    elif advice.next_work is not None:
        wait = years(advice.next_work, 3)
        plan = f"This policy does not inspect. Its next work is due in {wait}."
    else:
        plan = "This policy plans no further inspection or work."
    span = (
        "before then"
        if advice.next_inspection or advice.next_work
        else f"within {years(advice.years)}"
    )
    lines = [
        headline(advice),
        plan,
        f"The chance of failure {span} is {chance(advice.failure_before_next)}.",
        _remaining_life(advice),
    ]
    if speed := advice.speed:
        lines.append(
            f"By its age and readings, it deteriorates {speed.median:.2f} times as fast as a "
            f"typical structure (90% range: {speed.low:.2f} to {speed.high:.2f})."
        )
    expected = money(advice.study, advice.spending.mean, advice.spending.se)
    lines.append(
        f"Expect to spend {expected} over the next {years(advice.years)}. In 95% of simulated "
        f"lives it is no more than {money(advice.study, advice.spending_p95.mean)}."
    )
    if not advice.is_reliable:
        lines.insert(
            1, "Do not rely on the figures below: the model finds this record very unlikely."
        )
    return lines


def _remaining_life(advice: AdviceFacts) -> str:
    life = advice.remaining_life
    if life.high == 0:
        return "The structure has already failed, so it has no remaining life until it is repaired."

    def about(value: float) -> str:
        if value >= advice.life_limit * (1 - 1e-6):
            return f"over {advice.life_limit:,.0f}"
        return f"{value:.0f}" if value >= 10 else f"{value:.2g}"

    return (
        f"With no work at all, it would fail in about {about(life.median)} years "
        f"(90% range: {about(life.low)} to {about(life.high)})."
    )


def basis(advice: AdviceFacts) -> list[str]:
    settings = advice.study.settings
    origin = {"paper": "a publication", "data": "a fit to data", "judgement": "judgement"}
    return [
        *advice.study.model.uncertainty.in_words(),
        f"From {settings.search.reported_lives:,} simulated lives of the study "
        f"'{advice.study.name}', whose parameters rest on {origin[settings.parameters_from]}. "
        + NO_ASSESSMENT,
    ]
