"""An existing structure: its start, its record and what an inspector is told."""

import numpy as np
import pytest
from pytest import approx

import durafront
from durafront.simulator.models.three_phase.engine.stepping import SteppedLives
from durafront.simulator.models.three_phase.lives.particles import PhaseParticles

CRACKED = {"initial_age": 35, "initial_ci": 3}


def remaining_life(keys, lives=300):
    model = durafront.load_study("harbour", {"horizon": 300, "space": {}, **keys}).model
    return model.simulate(model.draw(np.random.SeedSequence(1), lives), model.policy_type())[
        "lifetime"
    ]


def test_a_cracked_quay_runs_and_is_told_to_repair_now(tmp_path):
    size = {"generations": 2, "population": 20, "lives": 200}
    run = durafront.find_front("harbour", tmp_path, overrides=CRACKED, **size)
    model = run.study.model
    assert model.variable_values["at_construction"] == ("none",)
    assert any("at_construction" in warning for warning in run.study.warnings())
    assert all(item.metrics["count_CR3"].mean > 0.5 for item in run.front)


def test_a_treatment_that_the_released_start_is_past_is_dropped_and_no_other():
    start = {"phase": 2, "rho": 1.0, "theta": 1.0}
    study = durafront.load_study("harbour", {"start": start})
    assert study.model.variable_values["at_construction"] == ("none", "CP")


@pytest.mark.parametrize("engine", ["replay", "stepping"])
def test_a_failed_start_pays_for_its_repair_and_not_for_the_failure(clockwork, engine):
    keys = {"initial_ci": 0, "costs": {"failure": 1000.0, "failure_per_year": 10.0}, "horizon": 9}
    life = clockwork({"trigger": 3, "interval": 5}, engine, **keys)
    assert (life["failure_cost"], life["failure_probability"], life["count_CR3"]) == (0, 0, 1)
    life = clockwork({"trigger": 3, "interval": 5}, engine, earliest_work=2, **keys)
    assert (life["failure_cost"], life["failure_probability"]) == (approx(20), 1)


def test_work_in_the_record_stays_in_service(clockwork):
    record = [{"age": 0, "action": "HI"}]
    life = clockwork({}, "replay", initial_age=5, record=record, horizon=60)
    # The coating's 15 years count for 11.25 of the first phase's 12.
    assert life["lifetime"] == approx(15 + 0.75 + 24 - 5, abs=0.2)


def test_particles_age_as_the_stepping_engine_does():
    changes = {"rho1": {"m1": 0.8, "m2": 0.3}, "theta1": {"m1": 1.5, "m2": -1.0}}
    keys = {"horizon": 20, "actions.HI.shape_changes": changes}
    model, count = durafront.load_study("harbour", keys).model, 3000
    particles = PhaseParticles(model, np.random.default_rng(1), count)
    particles.work("HI")
    particles.advance(20)
    [rule] = model.rules([model.policy_type(at_construction="HI")])
    stepped = SteppedLives(
        model, model.book.setting, rule, model.draw(np.random.SeedSequence(1), count)
    )
    stepped.run(hands_on=False)
    for name in ("ci", "rho", "theta"):
        ours, plain = getattr(particles, name), getattr(stepped, name)
        assert ours.mean() == approx(plain.mean(), abs=4 * plain.std() * (2 / count) ** 0.5), name


def test_a_higher_corrosion_current_means_an_earlier_failure():
    slow, fast = (
        remaining_life({"initial_measured": {"crack_width": 1.0, "corrosion_current": current}})
        for current in (1.2, 3.5)
    )
    assert fast.mean() < 0.8 * slow.mean()


def test_a_finding_that_contradicts_itself_is_warned_of():
    keys = {"initial_ci": 8, "initial_measured": {"crack_width": 2.0}}
    assert any("unlikely" in line for line in durafront.load_study("harbour", keys).warnings())
    keys = CRACKED | {"initial_measured": {"crack_width": 0.8, "chloride": 0.9}}
    assert not durafront.load_study("harbour", keys).model.belief.warnings


def test_the_range_of_remaining_life_holds_nine_in_ten_and_narrows_with_readings():
    """Structures are stepped, read with errors at ages 6 and 12, and then left to fail."""
    count, ages, random = 150, (6, 12), np.random.default_rng(3)
    keys = {"horizon": 300, "space": {}, "step": 0.5}
    base = durafront.load_study("harbour", keys).model
    model = base.model_copy(update={"engine": "stepping"})
    [rule] = model.rules([model.policy_type()])
    truth = SteppedLives(
        model, model.book.setting, rule, model.draw(np.random.SeedSequence(5), count)
    )
    everyone, readings = np.arange(count), []
    truth.begin(everyone)
    for age in ages:
        truth.follow(everyone, age)
        chloride = np.maximum(truth.rho / 10 + random.normal(0, 0.03, count), 0)
        readings.append((truth.ci.copy(), chloride))
    sound = np.flatnonzero(truth.ci > 0)
    truth.follow(sound, 300)
    log = np.concatenate(truth.entries)
    failures = log[(log[:, 2] == 0) & (log[:, 3] == 0)]
    left = dict(zip(failures[:, 0].astype(int), failures[:, 1] - ages[-1], strict=True))

    def forecast(record, today):
        update = {"initial_age": ages[-1], "record": record} | today
        fields = base.model_dump(exclude_none=True) | {"horizon": 200} | update
        known = type(base).model_validate(fields)
        known.__dict__["belief"] = known.believe(
            lambda random, size: PhaseParticles(known, random, size), np.eye(10), 2000
        )
        lives = known.simulate(known.draw(np.random.SeedSequence(1), 200), known.policy_type())
        return np.quantile(lives["lifetime"], [0.05, 0.95])

    ranges = []
    for life in sound:
        past, today = (
            {"ci": int(ci[life]), "measured": {"chloride": value[life]} if ci[life] > 6 else {}}
            for ci, value in readings
        )
        finding = {f"initial_{key}": value for key, value in today.items()}
        ranges.append(forecast([{"age": ages[0], **past}], finding))
    low, high = np.transpose(ranges)
    actual = np.array([left[life] for life in sound])
    assert 0.85 <= np.mean((low <= actual) & (actual <= high)) <= 0.95
    assert np.mean(high - low) < 0.9 * np.ptp(forecast([], {}))


def test_instructions_give_the_readings_and_follow_the_class_bounds():
    policy = {"policies.it": {"trigger": 8, "interval": 5}}
    for bounds, reading in (({}, "0.26%"), ({"phases.ingress.class_bounds": [0.4, 0.9]}, "0.18%")):
        study = durafront.load_study("harbour", policy | bounds)
        text = " ".join(study.model.instructions(study.policy("it")))
        assert f"chloride at the bars of {reading} of cement or more" in text
        assert "use 0.45% of cement" in text
        assert reading in study.model.look_for(study.policy("it"))
