"""What a fit hands on to its study, and its check of itself, on data with known values."""

import copy

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, stats
from scipy.linalg import expm

from durafront import evaluate, fit, load_study
from durafront.simulator.models.strength.calibration.rises import Rises
from durafront.simulator.models.strength.calibration.speeds import Units

RATES = np.array([0.3, 0.15, 0.08, 0.08, 0.1, 0.1, 0.1, 0.1, 0.1])
PHASES = load_study("harbour").resolved()["phases"]


def quantity_table(seed, scatter, units=300):
    random, rows = np.random.default_rng(seed), []
    generator = np.diag([0.04, 0.02, 0.01], 1) - np.diag([0.04, 0.02, 0.01, 0])
    for unit in range(units):
        speed, shares = np.exp(scatter * random.normal()), random.dirichlet([9, 3, 1, 0.2])
        for year in range(2016, 2026, 2):
            rows.append((f"E{unit}", year, *np.round(5000 * shares)))
            shares = shares @ expm(generator * 2 * speed * random.gamma(6, 1 / 6))
    return pd.DataFrame(rows, columns=["unit", "year", "CS1", "CS2", "CS3", "CS4"])


def core_table(seed, scatter, structures=150):
    random = np.random.default_rng(seed)
    logs = scatter * random.normal(size=(structures, 1)) + 0.2 * random.normal(size=(structures, 6))
    return pd.DataFrame(
        {
            "bridge": np.arange(structures).repeat(6)[:450],
            "core": [f"K{n}" for n in range(450)],
            "age": np.tile([10, 10, 20, 20, 30, 30], structures)[:450],
            "surface (% of cement)": random.normal(4, 0.5, 450),
            "diffusion (m2/year)": 3e-5 * np.exp(logs).ravel()[:450],
        }
    )


@pytest.fixture
def fit_scattered(fit_rows, simulated):
    """The fit of one kind of data with a scatter of 0.5, and the true first uncertain parameter."""

    def run(case):
        if case == "quantities":
            return fit("ratings", quantity_table(1, 0.5)), ("rates.9", 0.04)
        if case == "profiles":
            return fit("profiles", core_table(1, 0.5)), ("chloride.diffusion_m2_per_year", 3e-5)
        if case == "ratings":
            rows = simulated["ratings"](1, RATES, 1500, 8, scatter=0.5)
            return fit_rows("ratings", rows), ("rates.7", 0.08)
        if case == "phases":
            rows = simulated["phases"](1, 1, PHASES["ingress"], 250, 2.0, scatter=0.5)
            clock = ("phases.ingress.years_per_unit", PHASES["ingress"]["years_per_unit"])
            return fit_rows("phases", [row[:4] for row in rows]), clock
        exponent, step = (1.5, None) if case == "power law" else (1, 0.25)
        rows = simulated["gamma"](1, 1.5, 0.3, exponent, step, 200, 4, scatter=0.5)
        return fit_rows("gamma", rows, power_law=exponent != 1), ("loss.per_year", 0.45)

    return run


@pytest.mark.parametrize(
    "case", ["ratings", "quantities", "rounded", "power law", "phases", "profiles"]
)
def test_a_known_scatter_is_recovered_and_the_forecast_bands_hold(fit_scattered, covers, case):
    result, (key, truth) = fit_scattered(case)
    found, written = result.uncertainty, result.study.model.uncertainty
    assert covers(found.scatter, 0.5) and found.scatter.value == pytest.approx(0.5, abs=0.1)
    assert written.deterioration_speed == pytest.approx(found.scatter.value, abs=1e-3)
    at = written.fit.parameters.index(key)
    assert abs(np.log(found.values[at] / truth)) < 2.5 * written.fit.log_sd[at] < 0.25
    assert 0.85 < result.check.share_inside < 0.95 and result.check.passed
    *fitted, checked = result._panels
    assert fitted and "held back" in checked.title
    assert not any("check" in text or "speed" in text for text in result.study.settings.cautions)


def test_the_quadrature_over_a_units_speed_meets_numerical_integration():
    rise, ones = np.array([0.9, 1.7, 1.1]), np.ones(3)
    units = Units(Rises(np.arange(3.0), np.arange(3.0) + 1, rise, 0 * ones), 0 * np.arange(3), 1)

    def density(z):
        return stats.norm.pdf(z) * stats.gamma.pdf(rise, 8 * np.exp(0.6 * z), scale=0.1).prod()

    exact = np.log(integrate.quad(density, -6, 6, points=[0.7])[0])
    assert units.likelihood(0.8, 0.1, 1, 0.6)[0] == pytest.approx(exact, abs=1e-3)


def test_the_study_with_its_scatter_forecasts_the_ratings_that_were_seen(fit_rows):
    random, ages = np.random.default_rng(3), np.arange(0, 41, 8)
    speeds = np.exp(0.8 * random.normal(size=(600, 1)))
    drops = random.exponential(1 / RATES, (600, 9)).cumsum(axis=1) / speeds
    ratings = 9 - (drops[:, None] < ages[:, None]).sum(axis=2)
    rows = [
        ("unit", *(f"t = {age}" for age in ages)),
        *((n, *row) for n, row in enumerate(ratings)),
    ]
    study = fit_rows("ratings", rows).study.with_overrides({"horizon": 40})
    metrics = evaluate(study, "none", lives=20_000)["none"].metrics
    assert metrics["final_ci"].mean == pytest.approx(ratings[:, -1].mean(), abs=0.15)
    assert metrics["failure_probability"].mean == pytest.approx(
        (ratings[:, -1] == 0).mean(), abs=0.03
    )


def test_the_error_is_that_of_the_binomial_and_wide_where_nothing_was_seen(fit_rows):
    result = fit_rows(
        "ratings", "before,after,interval,count\n9,9,3,30\n9,8,3,10\n8,8,3,1", scale="9,8,7"
    )
    error = result.study.model.uncertainty.fit
    assert error.log_sd[1] == 1 and error.correlation is None
    assert error.log_sd[0] == pytest.approx(np.sqrt(0.25 / 0.75 / 40) / -np.log(0.75), rel=0.01)


def test_the_joint_error_of_a_power_law_is_narrow_where_the_data_are(fit_rows, simulated):
    rows = simulated["gamma"](1, 0.4, 0.3, 1.6)
    days = [rows[0], *((unit, float(time) * 3650, value) for unit, time, value in rows[1:])]
    result = fit_rows("gamma", days, power_law=True, time_unit="days")
    model = result.study.model
    traits = model.traits(np.random.SeedSequence(1), 4000)
    exponents = model.loss.exponent * traits.factor("loss.exponent")
    assert np.log(traits.factor("loss.per_year")).std() > 0.15
    assert np.log(traits.factor("loss.per_year") * 130**exponents).std() < 0.06


@pytest.mark.parametrize("kind", ["ratings", "gamma"])
def test_a_last_survey_that_breaks_the_trend_fails_the_check(fit_rows, simulated, kind):
    rows = (
        simulated["ratings"](1, RATES, 400, 4)
        if kind == "ratings"
        else simulated["gamma"](1, 1.5, 0.3)
    )
    table = pd.DataFrame(rows[1:], columns=rows[0])
    time = table.columns[1]
    table[time] = table[time].astype(float) + 6 * ~table.unit.duplicated(keep="last")
    result = fit(kind, table)
    first = result.check.compared[0]
    assert result.check.passed is False and first.seen < first.low
    assert any("slower than the model expects" in text for text in result.study.warnings())


def test_cores_whose_diffusion_slows_with_age_fail_the_check():
    table = core_table(2, 0)
    table["diffusion (m2/year)"] *= (table.age / 10) ** -0.4
    assert fit("profiles", table).check.passed is False


def test_a_second_fit_keeps_the_errors_of_the_first_and_resets_the_speed(fit_rows, simulated):
    first = fit_rows("phases", simulated["phases"](1, 1, PHASES["ingress"], 4, 4.0)).study
    faster = first.with_overrides({"deterioration_speed": 2})
    second = fit_rows("phases", simulated["phases"](1, 3, PHASES["cracking"], 4, 1.0), study=faster)
    before, after = (
        dict(zip(error.parameters, error.log_sd, strict=True))
        for error in (first.model.uncertainty.fit, second.study.model.uncertainty.fit)
    )
    cracking = "phases.cracking.years_per_unit"
    assert after.pop(cracking) < before.pop(cracking) == 1
    assert after == before and second.study.model.deterioration_speed == 1


def test_a_single_survey_says_what_it_cannot_show_in_every_run(fit_rows):
    result = fit_rows("ratings", "age,O,I,II,III,IV,V\n33,2,64,150,54,0,0", common_rate=True)
    repairs, scatter = result.study.settings.cautions
    assert "cannot see past repairs" in repairs and "cannot show how far" in scatter
    assert result.check is None and result.to_json()["uncertainty"]["scatter"]["value"] is None
    assert np.allclose(result.study.model.uncertainty.fit.correlation, 1)


@pytest.mark.parametrize(
    ("number", "cause", "effect"), [(1, "rho1", "theta1"), (3, "theta3", "rho3")]
)
def test_m1_and_m2_of_an_action_are_recovered(fit_rows, simulated, covers, number, cause, effect):
    name = list(PHASES)[number - 1]
    treated = copy.deepcopy(PHASES[name])
    # Equations 13 and 14 of the 2015 paper, written out.
    treated["cause"]["centre"] += 0.6
    for part, m1 in (("cause", 1.5), ("effect", 0.7)):
        treated[part]["slope"] *= m1
        treated[part]["intercept"] *= m1
    every = 1.5 if number == 1 else 0.5
    rows = simulated["phases"](3, number, PHASES[name], 80, every)
    rows += simulated["phases"](4, number, treated, 80, every, action="CP")[1:]
    result = fit_rows("phases", rows, shape_changes=True)
    action = result.study.model.actions["CP"]
    assert action.k[number - 1] == 1
    for process, letter, truth in ((cause, "m1", 1.5), (cause, "m2", 0.6), (effect, "m1", 0.7)):
        found = result.parameters[f"{name}.{process}.{letter}.CP"]
        assert covers(found, truth)
        assert getattr(action.shape_changes[process], letter) == pytest.approx(found.value, 1e-3)
    assert result.parameters[f"{name}.{cause}.m1.CP"].low > 1
    assert result.parameters[f"{name}.{cause}.m2.CP"].low > 0
    if number > 1:
        return
    # An action that has shape_changes in the study is fitted so without being asked.
    again = fit_rows("phases", rows, study=result.study).parameters[f"{name}.{cause}.m2.CP"]
    assert covers(again, 0.6)
