"""A surface that is not new: where it starts, and what its record says of its future."""

import numpy as np
import pytest

from durafront.problems.study.study import load_study
from durafront.simulator.models.spatial.lives import particles as existing

SMALL = {"surface.columns": 15, "surface.rows": 4}


@pytest.mark.parametrize(
    ("record", "lifetime"),
    [
        ([], 3),
        ([{"age": 8, "action": "renewal"}], 11),
        # Nothing had spalled, so nothing was patched.
        ([{"age": 8, "action": "repair"}], 3),
        ([{"age": 6, "action": "coating"}], 7),
    ],
)
def test_a_record_followed_by_hand(clockwork, lives_of, record, lifetime):
    model = clockwork({"initial_age": 12, "record": record, "coating.ingress_speed": 0.5})
    np.testing.assert_allclose(lives_of(model, 3)["lifetime"], lifetime, atol=1e-3)


def test_a_failed_start_pays_for_its_years_and_not_for_its_past(clockwork, lives_of):
    costs = {"costs.failure": 1000, "costs.failure_per_year": 1, "costs.construction": 500}
    found = lives_of(clockwork({"initial_age": 30, **costs}), 3)
    assert [found[name][0] for name in ("total_cost", "lifetime", "mean_ci")] == [40, 0, 1]


@pytest.mark.parametrize("age", [{}, {"initial_age": 40}])
def test_a_policy_acts_on_the_measured_share(model_of, lives_of, age):
    start = {"initial_measured.damaged_share": 0.1, "just_inspected": True, "horizon": 0.5, **age}
    model = model_of("li-deck", SMALL | start | {"inspection.detection": 0.5})
    patched, left = (
        lives_of(model, interval=5, trigger="corroding", share=share) for share in (0.1, 0.11)
    )
    np.testing.assert_allclose(patched["repaired_area"], 0.1)
    assert not left["repairs"].any()


def test_the_design_cover_drops_out_with_a_note():
    keys = {"space.cover_mm": [50, 70], "policies.thick.cover_mm": 70, "initial_ci": 7}
    study = load_study("li-deck", SMALL | keys)
    assert "cover_mm" not in study.model.variable_values
    assert study.model.describe(study.policy("thick")) == "Do nothing"
    assert any("cover_mm is left out" in line for line in study.warnings())


def test_a_ci_that_may_leave_out_hidden_corrosion_gets_a_warning():
    (warning,) = load_study("wilpsedijk", {"initial_ci": 7}).warnings()
    assert "degree-0, which an inspection does not show" in warning


def test_the_remaining_life_covers_the_truth_and_narrows_with_readings(model_of, monkeypatch):
    for name in ("_FIRST_POOL", "_LARGEST_POOL"):
        monkeypatch.setattr(existing, name, 64 * 700)
    keys = SMALL | {"uncertainty.deterioration_speed": 0.5, "horizon": 1000}
    keys |= {"measurement_sd.damaged_share": 0.04, "degrees.spalled.visible": False}
    new, random = model_of("li-deck", keys), np.random.default_rng(1)
    truth, nothing = new.draw(np.random.SeedSequence(3), 400), new.policy_type()
    shares = new.yearly_areas(truth, nothing)["corroding"][:, [25, 35, 45]]
    readings = shares + 0.04 * random.standard_normal(shares.shape)
    remaining = new.simulate(truth, nothing)["lifetime"] - 45

    def forecast(start):
        model = model_of("li-deck", keys | {"initial_age": 45, **start})
        lives = model.simulate(model.draw(np.random.SeedSequence(4), 400), nothing)["lifetime"]
        return np.quantile(lives, [0.05, 0.95])

    # Chosen by their readings alone, as an owner would be: damaged, and not yet failed.
    chosen = np.flatnonzero((readings > 0).all(axis=1) & (readings[:, 2] < 0.35))[:60]
    ranges = []
    for *earlier, today in readings[chosen].tolist():
        record = [
            {"age": age, "measured": {"damaged_share": share}}
            for age, share in zip((25, 35), earlier, strict=True)
        ]
        ranges.append(forecast({"record": record, "initial_measured.damaged_share": today}))
    low, high = np.transpose(ranges)
    actual = np.minimum(remaining[chosen], 1000)
    assert 0.85 <= np.mean((low <= actual) & (actual <= high)) <= 0.95
    # Speeds differ by factors, so a range is as wide as the ratio of its ends.
    unread_low, unread_high = forecast({})
    assert np.median((1 + high) / (1 + low)) < 0.5 * (1 + unread_high) / (1 + unread_low)
