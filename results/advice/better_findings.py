"""A worse finding never gets less work than a better one would.

A model's risk need not rise at every step of the scale: a beam loses its bond early and fast, and
its steel late and slowly. Weighed alone, a beam at CI 6 could be replaced and one at CI 4 left.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from durafront.problems.sampling.sample import Runner
from durafront.problems.study.study import Study

from .forecast import Forecaster
from .options import BEFORE_NEXT, NEAR, Candidate, Weigher
from .recommending import LIKELY, Recommendation, recommend

# Each better finding takes as long as the advice, so it is tried only while the call is this close.
_CLOSE_RISK, _CLOSE_COST = LIKELY / 4, 0.02


def no_lighter(
    study: Study, candidates: Sequence[Candidate], years: int, runner: Runner
) -> Recommendation:
    """As `recommend`, but with any work that the same structure would get at a better CI."""
    verdict, model = recommend(study, candidates), study.model
    if verdict.chosen.option.actions or model.initial_ci is None or model.initial_measured:
        return verdict
    by_action = {item.start.action: item for item in candidates if item.start.action}
    keys: dict[str, Any] = {"space": {}, "policies": {}, "current_practice": None}
    weighed = candidates
    for ci in sorted(ci for ci in model.conditions() if model.initial_ci < ci < 9):
        if not (_is_close(weighed) and by_action.keys() & set(model.opening_actions(ci))):
            break
        better = study.with_overrides(keys | {"initial_ci": ci})
        forecaster = Forecaster(better, verdict.own.start.policy, runner)
        weighed = Weigher(better, forecaster, years).candidates()
        if same := by_action.get(recommend(better, weighed).chosen.start.action or ""):
            return replace(recommend(study, candidates, same), needed_at=ci)
    return verdict


def _is_close(candidates: Sequence[Candidate]) -> bool:
    own, *others = candidates
    most = (1 + _CLOSE_COST) * own.option.cost.mean
    is_risky = max(own.figures[name].mean for name in (BEFORE_NEXT, NEAR)) > _CLOSE_RISK
    return is_risky or any(item.start.action and item.option.cost.mean < most for item in others)
