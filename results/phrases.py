"""Figures inside sentences, with no more digits than a reader can use."""

import re
from collections.abc import Iterable, Sequence

from durafront.problems.sampling.evaluation import Evaluation
from durafront.problems.study.study import Study
from durafront.simulator.contract.metrics import Metric
from durafront.simulator.statistics.estimates import Estimate

from .wording import number

# Prose stops at the digit that is worth this share of a figure.
_PRECISION = 0.002


def rounded(value: float, se: float = 0.0) -> str:
    return number(value, max(se, abs(value) * _PRECISION))


def percent(share: float) -> str:
    """With two digits near 0% or 100%, to which it is never rounded."""
    edge = min(share, abs(1 - share)) * 100
    return f"{number(100 * share, min(edge / 10, 1))}%"


def share_in_words(share: float) -> str:
    """A share of a cost, in whole percent from 3% up."""
    return f"{100 * share:.0f}%" if 0.03 <= abs(share) < 0.99 else percent(abs(share))


def listed(items: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))


def signed(value: float, se: float = 0.0) -> str:
    text = number(abs(value), max(se, abs(value) * 5 * _PRECISION))
    return "0" if not text.strip("0.") else f"{'+' if value > 0 else '−'}{text}"


def chance(figure: Estimate) -> str:
    """What no life showed, or every life did, is given as its 95% bound."""
    if figure.low == figure.high:
        return percent(figure.mean)
    if figure.mean == 0:
        return f"under {percent(figure.high)}"
    return f"over {percent(figure.low)}" if figure.mean == 1 else percent(figure.mean)


def unit_of(study: Study, metric: str) -> str:
    """The unit as it follows a number. The CI's scale is no such unit."""
    unit = study.unit(metric)
    return "" if not unit or unit == study.unit("mean_ci") else f" {unit}"


def money(study: Study, amount: float, se: float = 0.0) -> str:
    return rounded(amount, max(se, abs(amount) / 200)) + unit_of(study, study.cost)


def _short(label: str) -> str:
    return label.replace("condition index", "CI")


def heading(study: Study, metric: str) -> str:
    """A label for a narrow column: with its unit, but without the CI's scale."""
    return _short(study.label(metric) if unit_of(study, metric) else study.metrics[metric].label)


def quantity(study: Study, item: Evaluation, metric: str) -> str:
    return figure_in_words(study, metric, item.metrics[metric])


def figure_in_words(study: Study, metric: str, figure: Estimate) -> str:
    if study.metrics[metric].statistic == "probability":
        return chance(figure)
    return rounded(figure.mean, figure.se) + unit_of(study, metric)


def noun(metric: Metric) -> str:
    """A metric's label in the middle of a sentence."""
    label = _short(metric.label)
    return label if label[:2].isupper() else label[:1].lower() + label[1:]


def short_names_in_words(study: Study, texts: Iterable[str]) -> str:
    """What the model's short names mean, of those that the texts use. It may be empty."""
    text = " ".join(texts)
    used = [
        f"{name} means “{meaning}”"
        for name, meaning in study.model.glossary().items()
        if re.search(rf"(?<![\w-]){re.escape(name)}(?![\w-])", text, re.IGNORECASE * name.islower())
    ]
    return f"Here {listed(used)}." if used else ""
