"""Lives that open with a chosen action, in every model of one structure."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from durafront import load_study
from durafront.simulator.contract.roles.existing import Opening

FOUND = {"just_inspected": True, "first_inspection": 0, "space": {}}
DECK = {"surface.columns": 8, "surface.rows": 3, "initial_measured.damaged_share": 0.25}
PATCHING = {"interval": 4, "trigger": "corroding", "share": 0.1, "extent": "along-bar"}
FIGURES = ("whole_life_cost", "maintenance_cost", "inspections", "mean_ci", "lifetime")


def lives_of(name, keys, policy, action=None, count=60):
    model = load_study(name, FOUND | keys).model
    model.open_with(Opening(action))
    paths = model.draw(np.random.SeedSequence(3), count)
    return model.simulate(paths, model.policy_type.model_validate(policy))


@pytest.mark.parametrize(
    ("name", "keys", "policy", "action"),
    [
        ("bridge-deck", {"initial_ci": 5}, {"interval": 3, "trigger": 6}, "patch"),
        ("harbour", {"initial_ci": 5}, {"interval": 5, "trigger": 6, "after_repair": "HI"}, "CR2"),
        ("harbour", {"initial_ci": 5, "engine": "stepping"}, {"interval": 5, "trigger": 6}, "CR2"),
        (
            "corroded-beam",
            {"initial_ci": 3},
            {"interval": {"9": 9, "other": 2}, "level": 9},
            "replacement",
        ),
        ("li-deck", DECK, PATCHING, "repair"),
    ],
)
def test_the_policys_own_action_changes_nothing(name, keys, policy, action):
    own, opened = (lives_of(name, keys, policy, chosen, 20) for chosen in (None, action))
    assert own[f"count_{action}"].min() >= 1
    for figure in FIGURES:
        assert_allclose(opened[figure], own[figure], rtol=1e-9, err_msg=figure)


@pytest.mark.parametrize(
    ("name", "keys", "action", "price"),
    [
        ("bridge-deck", {"initial_ci": 5}, "overlay", 200),
        ("harbour", {"initial_ci": 2}, "CR3", 2353.4),
        ("corroded-beam", {"initial_ci": 6, "uncertainty": {}}, "replacement", 0.1),
        ("li-deck", DECK, "renewal", 5000 + 2000 * 108),
        ("li-deck", DECK, "coating", 500 * 108),
    ],
)
@pytest.mark.parametrize("policy", [{}, {"repair_every": 30}])
def test_an_action_is_done_once_and_at_once_under_a_policy_that_never_looks(
    name, keys, action, price, policy
):
    lives = lives_of(name, keys | {"horizon": 10}, policy, action)
    assert_allclose(lives[f"count_{action}"], 1)
    assert_allclose(lives["maintenance_cost"], price)
    assert not lives["inspections"].any()


@pytest.mark.parametrize("action", ["repair", "renewal", "coating"])
@pytest.mark.parametrize(
    "policy", [{}, PATCHING | {"test": "both"}, PATCHING | {"interval": {"9": 8, "other": 2}}]
)
def test_the_spatial_engines_agree(action, policy):
    replayed, stepped = (
        lives_of("li-deck", DECK | {"engine": engine}, policy, action, 12)
        for engine in ("auto", "stepping")
    )
    assert replayed[f"count_{action}"].min() >= 1
    for figure in (*FIGURES, "inspection_cost", "repaired_area"):
        assert_allclose(replayed[figure], stepped[figure], rtol=1e-5, err_msg=figure)
