import re
from dataclasses import replace

import numpy as np
import pytest

from durafront import InputError
from durafront.results.decisions.choosing.choice import choose
from durafront.results.decisions.choosing.shape import before_the_tail, knee
from durafront.results.decisions.choosing.weights import parse_weights, total_weights

FRONT = [(100, 4.0), (200, 7.0), (300, 7.5), (400, 7.8), (500, 8.0)]


def test_table_5_4_of_li():
    cost_and_indicator = np.array([[36948, 0.354], [35946, 0.310], [85159, 0.286]])
    assert total_weights(cost_and_indicator, [0.9, 0.1]).round(2).tolist() == [0.12, 0.04, 0.90]


def test_table_5_4_through_the_choice(with_front):
    # Li's indicator is better when lower, so it enters as a loss of condition.
    run = with_front((36948, 9 - 0.354), (35946, 9 - 0.310), (85159, 9 - 0.286))
    selection = choose(run, weights=[0.9, 0.1])
    assert selection.evaluation.name == "P2"
    assert "0.035" in selection.reason


@pytest.mark.parametrize(
    ("wanted", "name", "rule"),
    [
        ({}, "P2", "knee"),
        ({"budget": 399}, "P3", "budget"),
        ({"budget": 400}, "P4", "budget"),
        ({"min_ci": 7.5}, "P3", "min_ci"),
        ({"min_ci": 0}, "P1", "min_ci"),
        ({"budget": 450, "min_ci": 7.2}, "P3", "min_ci"),
        ({"weights": [1, 0]}, "P1", "weights"),
        ({"weights": {"mean_ci": 3}}, "P5", "weights"),
        ({"weights": [20, 80]}, "P4", "weights"),
        ({"weights": [0, 1], "budget": 350}, "P3", "weights"),
        ({"policy": "P4"}, "P4", "policy"),
    ],
)
def test_each_rule(with_front, wanted, name, rule):
    selection = choose(with_front(*FRONT), **wanted)
    assert (selection.evaluation.name, selection.rule) == (name, rule)


def test_a_budget_buys_the_other_objective_where_ci_is_none(run_of):
    run = run_of("risk")
    safest = min(item.metrics["failure_probability"].mean for item in run.front)
    assert choose(run, budget=1e6).evaluation.metrics["failure_probability"].mean == safest


def test_a_dear_tail_does_not_move_the_knee(with_front):
    run = with_front(*FRONT, (5000, 8.01), (90000, 8.02))
    assert choose(run).evaluation.name == "P2"
    assert "--budget" in choose(run, weights=[1, 1]).warnings[0]
    assert not choose(run, weights=[1, 1], budget=500).warnings


def test_nor_does_an_outlier_that_gains_something(with_front):
    front = [(10, 5.0), (20, 7.0), *((100 * step, 7 + step / 10) for step in range(1, 11))]
    assert choose(with_front(*front, (9000, 8.5))).evaluation.name == "P2"


@pytest.mark.parametrize(
    ("front", "name", "words"),
    [
        ([(0, 5)], "P1", "only policy"),
        ([(0, 5), (10, 6)], "P1", "no knee"),
        ([(0, 1), (10, 2), (20, 3)], "P2", "no knee"),
        ([(0, 1), (10, 8.99), (1000, 9)], "P2", "is the knee"),
    ],
)
def test_fronts_with_little_shape(with_front, front, name, words):
    selection = choose(with_front(*front))
    assert selection.evaluation.name == name
    assert words in selection.reason


@pytest.mark.parametrize("seed", range(20))
def test_the_knee_is_farthest_from_the_chord_in_any_units(seed):
    generator = np.random.default_rng(seed)
    cost = np.sort(generator.random(30))
    points = np.column_stack([cost, 1 / (cost + generator.uniform(0.1, 1))])
    assert before_the_tail(points).all()
    (dx, dy), offsets = points[-1] - points[0], points - points[0]
    farthest = np.abs(dx * offsets[:, 1] - dy * offsets[:, 0]).argmax()
    assert knee(points) == knee(points * [1e6, 1e-3] + [5, -9]) == (farthest, True)


@pytest.mark.parametrize(
    ("wanted", "offers"),
    [
        ({"budget": 50}, {"budget": "P1"}),
        ({"budget": -1}, {"budget": "P1"}),
        ({"min_ci": 9.5}, {"min_ci": "P3"}),
        ({"budget": 150, "min_ci": 7}, {"budget": "P2", "min_ci": "P1"}),
        ({"budget": 1, "min_ci": 9}, {"budget": "P1", "min_ci": "P3"}),
    ],
)
def test_what_an_impossible_request_is_offered_can_be_had(with_front, wanted, offers):
    run = with_front((100.04, 4.00009), (200.0001, 7.1), (300, 7.99999))
    with pytest.raises(InputError, match="Within reach") as refusal:
        choose(run, **wanted)
    found = re.findall(r"--([\w-]+) ([\d.]+): (P\d)", str(refusal.value))
    assert {flag.replace("-", "_"): name for flag, _, name in found} == offers
    for flag, value, name in found:
        assert choose(run, **{flag.replace("-", "_"): float(value)}).evaluation.name == name


def test_a_limit_within_the_sampling_error_is_flagged(with_front):
    run = with_front(*FRONT, se=3.0)
    assert "sampling error" in choose(run, budget=302).warnings[0]
    assert not choose(run, budget=350).warnings


def test_a_named_policy_outside_the_space_is_not_overlooked(with_front):
    better = with_front((50, 7.2)).front[0]
    run = replace(with_front(*FRONT), named={"ours": better})
    assert "ours beats P2" in choose(run).warnings[0]
    assert not choose(run, min_ci=7.4).warnings
    with pytest.raises(InputError, match="--policy ours"):
        choose(run, budget=60)


def test_a_named_policy_that_breaks_a_constraint_says_so(run_of):
    (warning,) = choose(run_of("constrained"), policy="corrective").warnings
    assert "fails to keep failure probability at most" in warning


@pytest.mark.parametrize("text", ["0.9,0.1", "0.9 0.1", " 0.9, 0.1 ", "0.9:0.1", ".9;.1"])
def test_weights_as_people_type_them(text):
    assert parse_weights(text) == [0.9, 0.1]
