"""Advice at every CI, in every bundled study of one structure, under its chief policies."""

import pytest

from durafront import advise, examples, find_front, load_study
from durafront.results.advice.words import sentences
from durafront.results.decisions.choosing.choice import choose
from durafront.results.decisions.comparing.savings import improvements

STUDIES = [name for name in examples() if load_study(name).model.is_one_structure]
SEARCH = {"population": 30, "generations": 6, "lives": 200}


def weight(model, action):
    """Treatments, which leave the condition as it is, stand apart and weigh nothing."""
    if action in (None, "coating"):
        return 0
    work = getattr(model, "actions", {}).get(action)
    if work is None:
        return 2 if action == "renewal" else 1
    return getattr(work, "whole_cost", work.cost) * getattr(work, "is_repair", True)


@pytest.mark.parametrize("name", STUDIES)
def test_work_never_gets_lighter_and_a_failure_is_never_left_alone(name, tmp_path):
    run = find_front(name, tmp_path, overrides={"search.finalists": 20}, **SEARCH)
    model, leading = run.study.model, improvements(run)
    taken = (run.front[0], leading.cheaper or leading.better, choose(run).evaluation)
    for policy in {item.name: item for item in taken if item}.values():
        answers = [advise(run.study, policy, ci=ci, lives=200) for ci in model.conditions()]
        steps = [advice.recommended for advice in answers]
        weights = [weight(model, action) for action in steps]
        assert weights == sorted(weights), (policy.description, steps)
        assert weights[-1] > 0, policy.description
        assert answers[-1].step.failure_before_next.mean < 1
        for advice in answers:
            if advice.step.failure_before_next.mean > 0.2:
                assert "No work is needed" not in " ".join(sentences(advice))


def test_a_surface_is_not_renewed_at_one_ci_and_patched_at_a_worse():
    """Weighed alone, a renewal beats this policy's patch at CI 5, and at no CI below."""
    policy = {"interval": {"9": 5, "8": 2, "other": 1}, "trigger": "corroding", "share": 0.4}
    answers = [advise("li-deck", policy, ci=ci, age=30, lives=2000) for ci in (5, 3)]
    options = {option.action: option for option in answers[0].options}
    assert options["renewal"].cost.mean < options["repair"].cost.mean
    assert [advice.recommended for advice in answers] == ["repair", "repair"]
