"""The advice in plain lines and small tables, the same on the screen, the page and the sheet."""

from durafront.results.phrases import chance, percent, rounded, signed, unit_of
from durafront.simulator.statistics.estimates import Estimate

from .answer import Advice


def _years(years: float) -> str:
    return f"{years:.3g} year{'s' * (years != 1)}"


def _money(advice: Advice, amount: float, se: float = 0.0) -> str:
    return rounded(amount, se) + unit_of(advice.study, "total_cost")


def situation(advice: Advice) -> str:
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


def headline(advice: Advice) -> str:
    model = advice.study.model
    glossary = model.glossary()
    work = " and ".join(
        f"'{name}' ({glossary[name]})" if name in glossary else f"'{name}'"
        for name in advice.actions
    )
    cost = _money(advice, advice.cost_now)
    if not model.just_inspected and advice.next_inspection is not None:
        likely = f"'{advice.action}', for {cost}" if work else "no work"
        return f"Inspect now: there is no recent finding. It will most likely call for {likely}."
    return f"Carry out {work} now, for {cost}." if work else "No work is needed now."


def sentences(advice: Advice) -> list[str]:
    """The headline first."""
    if advice.next_inspection is not None:
        plan = f"Inspect next in {_years(advice.next_inspection)}, for {advice.look_for}."
    elif advice.next_work is not None:
        plan = f"This policy does not inspect. Its next work is due in {_years(advice.next_work)}."
    else:
        plan = "This policy plans no further inspection or work."
    span = (
        "before then"
        if advice.next_inspection or advice.next_work
        else f"within {_years(advice.years)}"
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
    lines.append(
        f"Expect to spend {_money(advice, advice.spending.mean, advice.spending.se)} over the next "
        f"{_years(advice.years)}. In 95% of simulated lives it is no more than "
        f"{_money(advice, advice.spending_p95.mean)}."
    )
    if not advice.is_reliable:
        lines.insert(
            1, "Do not rely on the figures below: the model finds this record very unlikely."
        )
    return lines


def _remaining_life(advice: Advice) -> str:
    life = advice.remaining_life
    if life.high == 0:
        return "The structure has already failed, so it has no remaining life until it is repaired."

    def years(value: float) -> str:
        if value >= advice.life_limit * (1 - 1e-6):
            return f"over {advice.life_limit:,.0f}"
        return f"{value:.0f}" if value >= 10 else f"{value:.2g}"

    return (
        f"With no work at all, it would fail in about {years(life.median)} years "
        f"(90% range: {years(life.low)} to {years(life.high)})."
    )


def spending_heading(advice: Advice) -> str:
    unit = unit_of(advice.study, "total_cost")
    return f"Expected spending{f', in{unit}' if unit else ''}, undiscounted. Year 0 starts today."


def spending_rows(advice: Advice) -> list[list[str]]:
    """With its header. A kind of cost that never occurs is left out."""
    kinds = [kind for kind, spent in advice.yearly.items() if kind == "all" or any(spent)]
    columns = [[*advice.yearly[kind], sum(advice.yearly[kind])] for kind in kinds]
    decimals = (
        min(max(3 - len(f"{columns[-1][-1]:.0f}".lstrip("0")), 0) + 1, 3)
        if columns[-1][-1] < 1000
        else 0
    )
    labels = [*map(str, range(advice.years)), "Total"]
    return [
        ["Year", *(kind.replace("_", " ").capitalize() for kind in kinds)],
        *(
            [label, *(f"{amount:,.{decimals}f}" for amount in amounts)]
            for label, *amounts in zip(labels, *columns, strict=True)
        ),
    ]


def waiting_heading(advice: Advice) -> str:
    step = "the work" if advice.actions or advice.next_inspection is None else "the inspection"
    return f"What putting off {step} would change."


def _change(figure: Estimate) -> str:
    return (
        signed(figure.mean, figure.se) if abs(figure.mean) > 2 * figure.se else "too small to tell"
    )


def waiting_rows(advice: Advice) -> list[list[str]]:
    unit = unit_of(advice.study, "total_cost").strip()
    return [
        [
            "Wait",
            f"Whole-life cost{f' ({unit})' if unit else ''}",
            "Chance of failing first",
            "Mean CI",
        ],
        *(
            [
                _years(item.years),
                _change(item.added_cost),
                f"+{percent(item.added_risk.mean)}" if item.added_risk.mean > 0 else "none seen",
                _change(item.added_ci),
            ]
            for item in advice.waiting
        ),
    ]
