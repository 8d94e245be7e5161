"""A start from today's finding, against closed forms and simulated structures."""

import numpy as np
import pytest
from scipy import optimize, special, stats

import durafront
from durafront.simulator.models.strength.keys.policy import Policy

HIDDEN = {"failure_noticed": "at-inspection"}
CI_4 = np.linspace(25 / 3, 10, 401)


def failed_within(years, losses, weights=None):
    return np.average(special.gammaincc(1.5 * years, 3 * (15 - losses)), weights=weights)


def density_at(age, losses):
    return stats.gamma.pdf(losses, 1.5 * age, scale=1 / 3)


STANDING = np.linspace(0, 15, 3001)[1:-1]
STARTS = [
    ({"initial_measured": {"loss": 9}}, np.array([9.0]), None),
    ({"initial_measured": {"loss": 9}, "initial_age": 22}, np.array([9.0]), None),
    ({"initial_ci": 4}, CI_4, None),
    ({"initial_ci": 4, "initial_age": 28}, CI_4, density_at(28, CI_4)),
    ({"initial_age": 25}, STANDING, density_at(25, STANDING)),
]


@pytest.mark.parametrize(("start", "losses", "weights"), STARTS)
def test_remaining_life_is_the_closed_form(make_model, run, start, losses, weights):
    lifetimes = run(make_model(horizon=20.0, **start), 15_000)["lifetime"]
    exact = np.vectorize(lambda years: failed_within(years, losses, weights))
    years = np.linspace(0.5, 19.5, 39)
    assert (lifetimes[:, None] < years).mean(axis=0) == pytest.approx(exact(years), abs=0.012)


def test_a_band_adds_almost_no_noise_even_where_few_structures_reach_it(make_model):
    losses = make_model(initial_ci=4, initial_age=28).belief.particles.loss
    assert failed_within(7, losses) == pytest.approx(
        failed_within(7, CI_4, density_at(28, CI_4)), rel=0.003
    )


def test_advice_matches_the_closed_forms():
    advice = durafront.advise(
        "gamma-inspection", "threshold", measured={"loss": 10.5}, lives=16_000
    )
    found, lost = advice.to_json(), np.array([10.5])
    assert (found["action"], found["next_inspection"]) == (None, 5)
    risk = found["failure_before_next"]
    assert risk["mean"] == pytest.approx(failed_within(5, lost), abs=4 * risk["se"])
    median = optimize.brentq(lambda years: failed_within(years, lost) - 0.5, 1, 50)
    assert found["remaining_life"]["median"] == pytest.approx(median, abs=0.25)


def test_a_power_law_goes_on_from_the_age_since_the_last_replacement(make_model, run, agrees):
    start = {"initial_age": 50, "initial_measured": {"loss": 6}}
    start["record"] = [{"age": 30, "action": "replacement"}]
    model = make_model({"per_year": 0.02, "exponent": 2}, horizon=8.0, **start)
    exact = special.gammaincc(3 * 0.02 * (28**2 - 20**2), 3 * 9)
    assert agrees(run(model, 10_000)["failure_probability"], exact)
    events = model.timeline(model.draw(np.random.SeedSequence(1), 1), Policy(age=21)).events[0]
    assert [(event.year, event.kind) for event in events] == [(1, "action")]


@pytest.mark.parametrize(("measured", "repairs"), [(10.9, 0), (11, 1)])
@pytest.mark.parametrize("error", [0, 2])
def test_todays_decision_follows_todays_reading(make_model, run, error, measured, repairs):
    start = {"initial_measured": {"loss": measured}, "just_inspected": True}
    model = make_model(HIDDEN, horizon=1.0, inspection={"error_sd": error}, **start)
    assert np.median(done := run(model, 200, interval=5, level=11)["repairs"]) == repairs
    assert (done != repairs).mean() < 0.05


def test_a_failed_start_is_replaced_but_not_charged_again(make_model, run):
    outputs = run(make_model(horizon=5.0, initial_ci=0), 20)
    assert set(outputs["total_cost"]) == {1} and not outputs["lifetime"].any()
    waiting = run(make_model(horizon=5.0, initial_ci=0, earliest_work=2), 20)
    assert set(waiting["years_failed"]) == {2}


def test_the_range_of_remaining_life_covers_and_narrows(make_model):
    random, ages = np.random.default_rng(3), np.array([4.0, 8, 12])
    keys = {"uncertainty": {"deterioration_speed": 0.4}, "inspection": {"error_sd": 1.0}}
    covered, widths = [], {0: [], 1: [], 3: []}
    for case in range(50):
        speed = np.exp(0.4 * random.normal())
        lost = random.gamma(1.5 * speed * 4, size=3).cumsum() / 3
        if lost[-1] >= 15:
            continue
        read = np.maximum(lost + random.normal(size=3), 0).tolist()
        record = [
            {"age": age, "measured": {"loss": at}} for age, at in zip(ages, read, strict=True)
        ]
        for count in widths if case < 12 else [3]:
            start = {"initial_age": 12, "record": record[:count]}
            model = make_model(horizon=250.0, earliest_work=2000, **keys, **start)
            paths = model.draw(np.random.SeedSequence(case), 500)
            low, high = np.quantile(model.simulate(paths, Policy())["lifetime"], [0.05, 0.95])
            widths[count].append(np.log(high / low))
        # This structure's own chance of failing within the range, in place of one draw of it.
        ends = special.gammaincc(1.5 * speed * np.array([low, high]), 3 * (15 - lost[-1]))
        covered.append(ends[1] - ends[0])
    assert 0.85 <= np.mean(covered) <= 0.95
    assert np.median(widths[0]) > np.median(widths[1]) > np.median(widths[3])
