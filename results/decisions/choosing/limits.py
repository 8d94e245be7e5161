"""Whether a policy keeps a limit, and the limit in words."""

from collections.abc import Sequence

from durafront.problems.sampling.evaluation import Evaluation
from durafront.problems.sampling.goals import Goals, Limit
from durafront.problems.study.study import Study
from durafront.results.phrases import noun, unit_of

# A figure copied from front.csv, which has ten digits, must admit its own policy.
_ROUNDING = 1e-9


def holds(limit: Limit, value: float) -> bool:
    excess = value - limit.value if limit.side == "max" else limit.value - value
    return excess <= _ROUNDING * abs(limit.value)


def keeps(item: Evaluation, limits: Sequence[Limit]) -> bool:
    return all(holds(limit, item.metrics[limit.metric].mean) for limit in limits)


def mostly_fails(study: Study, item: Evaluation) -> bool:
    """Whether it may, within sampling error, fail in most lives. That says nothing of a life that
    is followed until it fails, or of a stock, and their models name another measure of risk."""
    chance = item.metrics["failure_probability"]
    return study.model.risk_metric == "failure_probability" and chance.mean + 2 * chance.se > 0.5


def limit_in_words(study: Study, limit: Limit) -> str:
    side = "at most" if limit.side == "max" else "at least"
    name, unit = noun(study.metrics[limit.metric]), unit_of(study, limit.metric)
    return f"{name} {side} {limit.value:,.10g}{unit}"


def broken_limits(study: Study, item: Evaluation) -> str:
    broken = [limit for limit in Goals(study).limits if not keeps(item, [limit])]
    return " and ".join(limit_in_words(study, limit) for limit in broken)
