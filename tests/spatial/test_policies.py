"""Policies on a surface whose life can be followed by hand, and the holes that must stay shut."""

import numpy as np
import pytest

from durafront.problems.study.space import policy_key

PATCH = {"interval": 10, "trigger": "spalled", "share": 0.5}


@pytest.fixture(params=["replay", "stepping"])
def life(request, clockwork, lives_of):
    def run(overrides=None, **keys):
        found = lives_of(clockwork({"engine": request.param, **(overrides or {})}), 2, **keys)
        return {name: values[0] for name, values in found.items()}

    return run


def test_a_life_by_hand(life):
    """Spalled at 15 and 35, found at 20 and at the horizon."""
    costs = {"user_per_closure": 7, "user_per_m2": 2, "failure": 50, "failure_per_year": 3}
    found = life({"discount_rate": 0.05, **{f"costs.{k}": v for k, v in costs.items()}}, **PATCH)
    value = 1.05 ** -np.arange(41.0)
    years_failed = (value[15] - value[20] + value[35] - value[40]) / np.log(1.05)
    assert found["inspection_cost"] == pytest.approx(value[10::10].sum())
    assert found["maintenance_cost"] == pytest.approx(1100 * (value[20] + value[40]))
    assert found["user_cost"] == pytest.approx(27 * (value[20] + value[40]))
    assert found["failure_cost"] == pytest.approx(50 * (value[15] + value[35]) + 3 * years_failed)
    assert found["mean_ci"] == pytest.approx((10 * 9 + 5 * 6 + 5 * 1) / 20)
    assert (found["final_ci"], found["repairs"], found["first_initiation"]) == (9, 2, 10)
    assert found["damage"] / found["neglected_damage"] == pytest.approx(10 / 25)


def test_looking_changes_neither_condition_nor_failure(life):
    blind, watching = life(), life(interval=1)
    assert blind["mean_ci"] == watching["mean_ci"] == pytest.approx((90 + 30 + 25) / 40)
    assert blind["failure_probability"] == watching["failure_probability"] == 1
    assert (blind["total_cost"], watching["total_cost"]) == (0, 40)


def test_a_failure_that_goes_on_is_one_event_and_is_paid_by_the_year(life):
    prices = {"costs.failure": 1000, "costs.failure_per_year": 1, "coating.ingress_speed": 1}
    assert life(prices, coating_interval=3)["failure_cost"] == pytest.approx(1025)


def test_the_final_condition_shows_a_policy_that_runs_down(life):
    assert life(**PATCH, last_year=39)["final_ci"] == life(**PATCH, most_repairs=1)["final_ci"] == 1


def test_delayed_repair_waits_for_its_first_year(life):
    found = life(**PATCH, first_year=30)
    assert (found["repairs"], found["damage"]) == (1, 15)


def test_a_second_coating_only_renews_the_first(life):
    lasting = {"coating.ingress_speed": 0.5}
    once, often = life(lasting, coating_interval=4, last_year=4), life(lasting, coating_interval=4)
    assert once["first_initiation"] == often["first_initiation"] == 4 + 6 * 2
    wearing = lasting | {"coating.lasts_years": 6}
    assert life(wearing, coating_interval=4, last_year=4)["first_initiation"] == 13
    assert life(wearing, coating_interval=4)["first_initiation"] == 16


def test_a_coating_neither_cures_nor_slows_corrosion(life):
    assert life({"coating.ingress_speed": 0.1}, coating_interval=11)["mean_ci"] == life()["mean_ci"]


def test_patches_pay_for_their_coating(life):
    found = life({"coating.ingress_speed": 1, "costs.coating_per_m2": 1}, **PATCH, coating_share=0)
    assert found["maintenance_cost"] == pytest.approx(2 * 1100 + 3 * 10)


def test_cover_buys_time_at_its_price(life):
    found = life({"costs.construction": 500, "costs.cover_per_mm": 10}, cover_mm=30)
    assert (found["first_initiation"], found["total_cost"]) == (22.5, 800)


def test_example_two_costs_what_the_thesis_says(life):
    example = {"horizon": 59, "coating.ingress_speed": 1 / 1.2**2}
    example["costs"] = {"repair_start": 5000, "coating_per_m2": 100}
    renewal = life(example, interval=20, trigger="spalled", share=0, extent="all")
    assert (renewal["total_cost"], life(example, coating_interval=15)["total_cost"]) == (
        10000,
        3000,
    )


def test_the_wait_follows_what_the_inspection_shows_and_not_the_hidden_state(life):
    """Corrosion from year 10 is hidden. Visits fall at 6, 12 and 18, and then every 2 years."""
    assert life(interval={"9": 6, "other": 2})["inspections"] == 3 + 11
    assert life(interval={"9": 6, "other": "none"})["inspections"] == 3
    repaired = life(interval={"9": 6, "other": 2}, trigger="spalled")
    assert (repaired["inspections"], repaired["repairs"]) == (6, 2)


def test_an_action_answers_the_ci_found(life):
    assert life(interval=10, actions={"1": "damaged"}) == life(**PATCH)
    assert life(interval=10, actions={"2": "all"})["repairs"] == 0
    coated = life({"coating.ingress_speed": 0.5}, interval=4, actions={"9": "coat"})
    assert (coated["first_initiation"], coated["count_coating"]) == (16, 1)


def test_a_calendar_renews_without_looking_and_can_be_put_off(life):
    found = life(repair_every=12)
    assert (found["total_cost"], found["count_renewal"], found["lifetime"]) == (3300, 3, 40)
    late = life({"earliest_work": 17}, repair_every=12)
    assert (late["repairs"], late["years_failed"]) == (2, 2)


@pytest.mark.parametrize("engine", ["replay", "stepping"])
def test_each_inspection_misses_each_element_by_chance(clockwork, lives_of, engine):
    """All is spalled by year 16, and three inspections follow."""
    keys = {"inspection.detection": 0.6, "horizon": 20, "first_inspection": 16, "engine": engine}
    standing = 200 * lives_of(clockwork(keys), 400, interval=2, trigger="spalled")["damaged_area"]
    assert standing.mean() == pytest.approx(200 * 0.4**3, abs=0.6)
    assert standing.var() == pytest.approx(200 * 0.4**3 * (1 - 0.4**3), rel=0.25)


def test_a_searched_wait_never_grows_as_the_condition_falls(model_of):
    model = model_of("eastern-scheldt", {"space": {"interval_by_ci": [1, 3, 10]}})
    genes = dict.fromkeys(model.variable_values, 10) | {"interval_8": 3, "interval_5": 1}
    assert list(model.policy_from(genes).interval.values()) == [10, 3, 3, 3, 1, 1, 1, 1, 1]


@pytest.mark.parametrize(
    ("keys", "horizon", "owed"),
    [
        # Left alone, the whole surface spalls and fails in year 15.
        ({}, 6, 6 / 15 * (1000 + 100 + 500)),
        ({}, 40, 1100),
        # The renewal of year 12 comes first, and throws away a fifth of the life.
        ({"repair_every": 12}, 9, 9 / 12 * 1100),
        (PATCH, 23, 3 / 15 * (1000 + 100 + 500)),
        ({**PATCH, "most_repairs": 1}, 40, 1100),
        ({"repair_every": 12, "last_year": 12}, 24.5, 12.5 / 15 * 1600),
        # A coating does not undo the years before it, and its future is not credited.
        ({"interval": 6, "actions": {"9": "coat"}}, 6, 6 / 15 * 1000 + 6 / 19 * 600),
    ],
)
def test_the_handover_by_hand(life, keys, horizon, owed):
    changes = {"horizon": horizon, "costs.failure": 500, "coating.ingress_speed": 0.5}
    found = life(changes | {"discount_rate": 0.02}, **keys)
    assert found["handover_cost"] == pytest.approx(owed / 1.02**horizon, rel=1e-5)


@pytest.mark.parametrize(
    "keys",
    [
        {"interval": 20, "trigger": "corroding", "extent": "around"},
        {"interval": {"9": 20, "other": 5}, "trigger": "spalled", "share": 0.02},
        {"interval": 10, "actions": {"8": "along-bar", "7": "all"}, "test": "cover"},
    ],
)
def test_no_life_saves_by_a_patch_just_past_the_horizon(model_of, lives_of, keys):
    changes = {"discount_rate": 0, "costs.inspection": 0, "deterioration_speed": 2}
    before, after = (
        lives_of(model_of("li-deck", changes | {"horizon": years}), 200, **keys)
        for years in (39.999, 40)
    )
    crossing = (after["repairs"] > before["repairs"]) & (after["damaged_area"] < 0.5)
    assert crossing.sum() > 20
    whole_life = (found["whole_life_cost"][crossing] for found in (before, after))
    np.testing.assert_allclose(*whole_life, rtol=1e-3)


def test_a_patch_has_its_own_life_and_price(clockwork, lives_of):
    model = clockwork({"uncertainty": {"action_cost": 0.4, "action_effect": 0.3}, "horizon": 200})
    found = lives_of(model, interval=20, trigger="spalled", most_repairs=1)
    traits = model.traits(np.random.SeedSequence(5), 50)
    np.testing.assert_allclose(found["maintenance_cost"], 1100 * traits.cost)
    np.testing.assert_allclose(found["years_failed"], 5 + 175 - 10 * traits.effect, atol=1e-3)


def test_very_slow_and_very_fast_lives_keep_their_own_speed(clockwork, lives_of):
    model = clockwork({"uncertainty.deterioration_speed": 3, "horizon": 2000})
    speed = model.traits(np.random.SeedSequence(5), 400).speed
    assert (speed.min(), speed.max()) == (0.001, 1000)
    lifetime = lives_of(model, 400)["lifetime"]
    np.testing.assert_allclose(lifetime, np.minimum(15 / speed, 2000), atol=3e-4)


def test_only_neighbours_are_tested_and_paid_for(model_of, lives_of):
    model = model_of(
        "li-deck", {"costs": {"cover_test": 1, "chloride_test": 10}, "discount_rate": 0}
    )
    once = {"interval": 1, "trigger": "corroding", "share": 0.2, "most_repairs": 1}
    bare, wide, tested = (
        lives_of(model, **once, **keys)
        for keys in ({}, {"extent": "around"}, {"extent": "around", "test": "both"})
    )
    neighbours = 300 * (wide["repaired_area"] - bare["repaired_area"])
    np.testing.assert_allclose(tested["inspection_cost"], 11 * neighbours)
    assert bare["repaired_area"].sum() < tested["repaired_area"].sum() < wide["repaired_area"].sum()


@pytest.mark.parametrize(
    ("keys", "same"),
    [
        ({**PATCH, "trigger": 5}, PATCH),
        ({**PATCH, "extent": "damaged", "test": "cover"}, PATCH),
        ({**PATCH, "first_year": 0, "last_year": 80, "most_repairs": 8, "cover_mm": 60}, PATCH),
        ({**PATCH, "share": "none", "extent": "around"}, {"interval": 10}),
        ({**PATCH, "first_year": 71, "last_year": 79}, {"interval": 10}),
        ({"coating_interval": 30, "last_year": 20}, {}),
        ({**PATCH, "interval_9": 10, "interval_1": 3, "action_9": "around"}, PATCH),
        ({"interval": 1, "trigger": "spalled"}, {"interval": 1, "trigger": 2, "share": 0}),
    ],
)
def test_policies_that_act_alike_have_one_canonical_form(model_of, keys, same):
    model = model_of()
    assert len({policy_key(model.canonical(model.policy_from(k))) for k in (keys, same)}) == 1


def test_the_pictures_show_the_life(clockwork):
    model = clockwork()
    paths, policy = model.draw(np.random.SeedSequence(1), 3), model.policy_from(PATCH)
    bands, _, maps = model.exhibits(paths, policy)
    assert {name: set(image.flat) for name, image in maps.images.items()} == {
        "Year 20, left alone": {1},
        "Year 20, with the policy": {9},
        "Year 30, left alone": {1},
        "Year 30, with the policy": {6},
        "Year 40, left alone": {1},
        "Year 40, with the policy": {9},
    }
    assert maps.images["Year 20, left alone"].shape == (10, 20)
    for line in bands.lines.values():
        assert np.flatnonzero(line).tolist() == [*range(15, 21), *range(35, 41)]
    assert model.timeline(paths, policy).ci[0, [9, 10, 15, 19, 20]].tolist() == [9, 6, 1, 1, 9]
