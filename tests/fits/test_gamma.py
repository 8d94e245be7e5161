import numpy as np
import pytest
from scipy import integrate, stats

from durafront import InputError, fit

WIDE = "unit,0,2,5,6\nA,0,0.71,2.13,2.64\nB,0,1.22,2.35,3.17\nC,0,0.43,,2.91\n"
READINGS = [("A", 0, 0), ("A", 2, 0.71), ("A", 5, 2.13), ("A", 6, 2.64), ("B", 0, 0),
            ("B", 2, 1.22), ("B", 5, 2.35), ("B", 6, 3.17), ("C", 0, 0), ("C", 2, 0.43),
            ("C", 6, 2.91)]  # fmt: skip
HEADER = ("unit", "time", "value")


def estimates(result):
    return pytest.approx([item.value for item in result.parameters.values()], rel=1e-4)


def test_the_laser_paths_meet_scipy(shared_data):
    path = shared_data / "gaaslasers_data.txt"
    found = fit("gamma", path).to_json()
    assert (found["shape_rate"], found["scale"]) == pytest.approx((0.0287535, 0.0708493), rel=1e-5)
    assert found["log_likelihood"] == pytest.approx(69.609, abs=5e-4)
    assert any("a year stands for 100" in warning for warning in found["warnings"])
    model = fit("gamma", path, time_unit="hours", limit=10).study.model
    # The lasers differ in speed, so the study has the median one's rate, and this is their mean.
    mean = model.loss.per_year * np.exp(model.uncertainty.deterioration_speed**2 / 2)
    assert (mean, model.loss.limit) == pytest.approx((0.0287535 * 0.0708493 * 8766, 10), 1e-3)


@pytest.mark.parametrize(
    ("shape_rate", "scale", "exponent", "step"),
    [(1.5, 0.3, 1, None), (1.5, 0.3, 1, 1.0), (0.4, 0.3, 1.6, None)],
    ids=["exact", "rounded", "power law"],
)
def test_intervals_cover_the_truth(fit_rows, simulated, covers, shape_rate, scale, exponent, step):
    truth = {"shape_rate": shape_rate, "scale": scale, "mean_rate": shape_rate * scale}
    truth |= {"exponent": exponent} if exponent != 1 else {}
    tables = (simulated["gamma"](seed, shape_rate, scale, exponent, step) for seed in range(20))
    fits = [fit_rows("gamma", rows, power_law=exponent != 1).parameters for rows in tables]
    for name, value in truth.items():
        assert sum(covers(found[name], value) for found in fits) >= 16
        assert np.median([found[name].value for found in fits]) == pytest.approx(value, rel=0.15)


def test_the_likelihood_of_rounded_readings_is_that_of_numerical_integration(fit_rows):
    values = np.cumsum([0, *[0, 1, 0, 3, 0, 0, 1, 2, 0] * 4])
    result = fit_rows("gamma", [HEADER, *(("A", *pair) for pair in enumerate(values))])
    law = stats.gamma(result.parameters["shape_rate"].value, scale=result.parameters["scale"].value)
    chances = [
        integrate.quad(lambda u, k=k: law.cdf(k + 1 - u) - law.cdf(k - u), 0, 1)[0]
        for k in np.diff(values)
    ]
    assert result.log_likelihood == pytest.approx(np.log(chances).sum(), abs=1e-5)
    assert "20 that did not rise count as censored" in result.notes[0]


@pytest.mark.parametrize("step", [0.05, 0.3, 0.0625, 2])
def test_the_step_of_rounding_is_found(fit_rows, simulated, step):
    rows = simulated["gamma"](2, 1.5, step, step=step, units=4)
    assert f"rounded to {step};" in fit_rows("gamma", rows).notes[0]


def test_the_study_has_the_fitted_process(fit_rows, simulated):
    rows = simulated["gamma"](1, 0.4, 0.3, 1.6)
    assert any("--power-law" in warning for warning in fit_rows("gamma", rows).warnings)
    result = fit_rows("gamma", rows, power_law=True, time_unit="months", limit=30)
    shape_rate, scale, _, exponent = (item.value for item in result.parameters.values())
    chance = result.study.model.process.chance_beyond(np.array([2.5]), 30)[0]
    assert chance == pytest.approx(stats.gamma.sf(30, shape_rate * 30**exponent, scale=scale), 1e-3)


@pytest.mark.parametrize(
    "rows",
    [
        WIDE,
        WIDE.replace("unit,0,2,5,6", ",2010,2012,2015,2016"),
        WIDE.replace("unit,0,2,5,6", "Pier,t = 0,2 years,5 years,6 years"),
        [HEADER, *READINGS[::-1], READINGS[3]],
        [HEADER, *((unit if time == 0 else "", time, value) for unit, time, value in READINGS)],
        [HEADER, *((unit, time, f"{20 - value:.2f}") for unit, time, value in READINGS)],
    ],
    ids=["wide", "years", "words", "shuffled and repeated", "merged cells", "falling"],
)
def test_layouts_give_one_fit(fit_rows, rows):
    found = [item.value for item in fit_rows("gamma", rows).parameters.values()]
    assert found == estimates(fit_rows("gamma", [HEADER, *READINGS]))


def test_every_row_is_used_or_counted(fit_rows):
    extra = [("A", 7, 0.1), ("A", 8, 0.6), ("B", 7, 3.1), ("B", 9, "n/a"), ("D", 1, 1)]
    result = fit_rows("gamma", [HEADER, *READINGS, *extra])
    assert {item.reason: item.count for item in result.set_aside} == {
        "no value": 1,
        "the unit's only reading": 1,
        "a repair: the reading fell by more than half": 1,
    }
    starts = 3
    assert result.rows == result.observations + starts + 3
    assert "1 reading(s) lie below an earlier one" in result.warnings[0]


def test_a_straight_line_fixes_the_mean_but_not_the_scatter(fit_rows):
    result = fit_rows("gamma", [HEADER, *(("A", year, year * 0.37) for year in range(8))])
    assert result.parameters["mean_rate"].value == pytest.approx(0.37, rel=1e-3)
    assert result.to_json()["scale"] is None
    assert "ASSUMED: the readings" in result.study_text


@pytest.mark.parametrize(
    ("rows", "options", "message"),
    [
        ([HEADER, *READINGS, ("a", 2, 0.9)], {}, "'A' has another value at the same time"),
        ([HEADER, *READINGS[:3]], {}, "at least three changes"),
        ([HEADER, *(("A", year, 1) for year in range(5))], {}, "too few readings rise"),
        (WIDE.replace("0,2,5,6", "2010,2012,2015,2016"), {"power_law": True}, "needs ages"),
        (WIDE.replace("0,2,5,6", "0,5,2,6"), {}, "out of order"),
        ("time,1,2,3,4\n0,0,0,0,0\n10,1,2,1.5,1", {}, "down this column or along"),
        ("beam,time,value,unit\nA,0,0,mm\nA,1,2,mm\nB,2,1,mm", {}, "holds a unit of measure"),
        (WIDE, {"limit": float("nan")}, "--limit is nan"),
        (WIDE, {"age": 3}, "--age is not an option of `fit gamma`"),
    ],
)
def test_refusals(fit_rows, rows, options, message):
    with pytest.raises(InputError, match=message):
        fit_rows("gamma", rows, **options)
