import math

import numpy as np
import pytest

from durafront import InputError, fit, load_study

RATES = [0.3, 0.15, 0.08, 0.08, 0.1, 0.1, 0.1, 0.1, 0.1]
INVENTORY = (
    "STATE_CODE_001,STRUCTURE_NUMBER_008,LOCATION_009,MIN_VERT_CLR_010,YEAR_BUILT_027,"
    "DECK_COND_058,DATE_OF_INSPECT_090,YEAR_RECONSTRUCTED_106,DECK_STRUCTURE_TYPE_107\n"
)


def reasons(result):
    return {item.reason: item.count for item in result.set_aside}


def test_the_deck_pairs_meet_their_figures_and_give_the_bundled_study(shared_data):
    result = fit("ratings", shared_data / "nbi_deck_2008_2010_OPM_data.xlsx")
    found = result.parameters
    rates = [found[f"rate_{rating}"].value for rating in (8, 7, 6, 5)]
    assert rates == pytest.approx([0.252, 0.026, 0.029, 0.018], abs=5e-4)
    assert (result.observations, reasons(result)["no rating"]) == (3931, 2)
    assert (found["rate_9"].value, found["rate_9"].high, found["rate_4"].value) == (None,) * 3
    assert "all 5 left it" in found["rate_9"].note
    assert "only 2 started" in found["rate_4"].note
    # The bundled study assumes a scatter, within what the pairs allow, and may have its median.
    bundled = load_study("bridge-deck").model
    assert bundled.uncertainty.deterioration_speed < result.uncertainty.scatter.high
    for rating in "8765":
        assert (
            found[f"rate_{rating}"].low
            < bundled.rates[rating]
            <= 1.002 * found[f"rate_{rating}"].value
        )


def test_the_three_alabama_years_fit_together_in_any_order(shared_data):
    files = sorted(shared_data.glob("AL_sample_*.txt"))
    result = fit("ratings", files)
    assert (result.rows, result.observations) == (900, 200)
    assert reasons(result)["a repeated inspection"] == 9
    assert reasons(result)["a repair: the rating improved"] == 10
    assert fit("ratings", files[::-1]).parameters == result.parameters


@pytest.mark.parametrize(("units", "inspections", "runs"), [(300, 6, 10), (800, 1, 3)])
def test_intervals_cover_the_truth(fit_rows, simulated, covers, units, inspections, runs):
    tables = (simulated["ratings"](seed, RATES, units, inspections) for seed in range(runs))
    fits = [list(fit_rows("ratings", rows).parameters.values())[:6] for rows in tables]
    assert np.mean([list(map(covers, found, RATES)) for found in fits]) > 0.85
    medians = np.median([[item.value for item in found] for found in fits], axis=0)
    assert medians == pytest.approx(RATES[:6], rel=0.25)


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("before,after,interval,count\n1,1,3,30\n1,0,3,10", {}),
        ("Rating from;Rating to;Interval (months);N\n1;1;36;30\n1;0;36;10", {}),
        ("rating_1,year_1,rating_2,year_2,count\n1,2001,1,2004,30\n1,2007,0,2010,10", {}),
        (
            "from,to\n" + "fair,fair\n" * 30 + "Fair,POOR\n" * 10,
            {"scale": "fair,poor", "interval": 3},
        ),
        ("Deck 2013,Deck 2010\n" + "1,1\n" * 30 + "0,1.0\n" * 10, {}),
        ("id,2010,2011,2013\n" + "".join(f"{n},1,,{int(n < 30)}\n" for n in range(40)), {}),
        ("age,grade,count\n3,A,30\n3,D,10", {"scale": ["A", "D"]}),
        ("built,year,rating,count\n2000,2003,1,30\n2010,2013,2,10", {"scale": "1,2"}),
    ],
)
def test_every_layout_meets_the_closed_form_of_two_states(fit_rows, text, options):
    result = fit_rows("ratings", text, **options)
    assert list(result.parameters.values())[-1].value == pytest.approx(-math.log(0.75) / 3, 1e-5)
    assert result.log_likelihood == pytest.approx(30 * math.log(0.75) + 10 * math.log(0.25))


def test_the_interval_is_where_the_binomial_likelihood_has_fallen_by_1_92(fit_rows):
    result = fit_rows("ratings", "before,after,interval,count\n1,1,3,30\n1,0,3,10")
    for rate in (result.parameters["rate_1"].low, result.parameters["rate_1"].high):
        height = -90 * rate + 10 * math.log1p(-math.exp(-3 * rate))
        assert result.log_likelihood - height == pytest.approx(1.9207, abs=0.005)


def test_one_rate_for_the_slabs_of_li_table_6_20_is_their_poisson_mean(fit_rows):
    result = fit_rows("ratings", "age,O,I,II,III,IV,V\n33,2,64,150,54,0,0", common_rate=True)
    assert result.parameters["rate_II"].value == pytest.approx((64 + 300 + 162) / 270 / 33, 1e-5)
    model = result.study.model
    assert list(model.rates) == ["9", "7", "5", "4", "2"]
    assert "replace at rating III or worse" in model.describe(model.policies["reactive"])


def test_inventory_files_as_they_really_are(fit_rows):
    steady = [(n, 7 - (n < 4)) for n in range(12)]
    rows = [
        *(f"01,{n + 1:015},'400'E OF US 11, \"A\"',9,1960,7,499,0,1" for n, _ in steady),
        *(f"1,{n + 1:>9} ,'12\" PIPE',9,1960,{rating},401,0,2" for n, rating in steady),
        "1,12,'AGAIN',9,1960,7,401,0,1",
        "1,12,'REBUILT',9,1960,7,1012,2008,1",
        "1,1,'PATCHED',9,1960,7,403,0,1",
        "1,012,'A NAMESAKE',9,1985,8,403,0,1",
        "10,1,'ANOTHER STATE',9,1960,3,403,0,1",
        "1,50,'CULVERT',9,1960,N,403,0,N",
        "1,51,'TIMBER',9,1960,5,403,0,8",
        "1,52,'NO DATE',9,1960,5,1303,0,1",
        "1,53,'CUT OFF',9,19",
    ]
    result = fit_rows("ratings", INVENTORY + "\n".join(rows))
    assert result.observations == 12
    assert sorted(reasons(result).items()) == [
        ("a repair: rebuilt since the rating before", 1),
        ("a repair: the rating improved", 1),
        ("a repeated inspection", 1),
        ("no deck rating", 1),
        ("no valid date of inspection", 1),
        ("not as many fields as the header", 1),
        ("rated only once", 2),
        ("the deck is not concrete", 1),
    ]
    assert result.parameters["rate_7"].value == pytest.approx(-math.log(8 / 12) / 2, rel=2e-3)


def test_another_part_of_an_inventory_and_a_file_given_twice(shared_data, tmp_path):
    original = shared_data / "AL_sample_2016.txt"
    copy = tmp_path / "copy.csv"
    copy.write_bytes(original.read_bytes())
    result = fit("ratings", [original, copy], columns={"rating": "superstructure_cond_059"})
    assert reasons(result)[f"a copy of {original}"] == 300
    assert "the superstructure is not concrete" in reasons(result)
    assert result.observations + sum(reasons(result).values()) == result.rows == 600


def test_rates_that_the_data_cannot_fix_are_no_numbers(fit_rows):
    pairs = "9,8,2,20\n8,8,2,50\n8,7,2,10\n7,7,2,30"
    result = fit_rows("ratings", f"before,after,interval,count\n{pairs}")
    found, rates = result.parameters, result.study.model.rates
    assert [name for name, item in found.items() if item.determined] == ["rate_8"]
    assert "nothing stayed" in found["rate_9"].note
    assert "nothing was seen to leave" in found["rate_7"].note
    assert rates["9"] > found["rate_9"].low and 0 < rates["7"] < found["rate_7"].high
    assert result.study_text.count("# ASSUMED") == 8


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("before,after,interval,count\n1,2,2,30\n1,1,2,50\n2,3,2,9", "seems to run the other way"),
        ("age,rating,count\n10,1,30\n30,2,50\n50,4,9", "--scale"),
        ("age,rating\n10,9\n20,11", "line 3.*'11' is not on the scale"),
        ("before,after\n9,8\n9,9", "--interval"),
        ("before,after,interval\n9,8,730\n9,9,730", "--time-unit"),
        ("age,rating,count\n10,9,0.4\n10,8,0.6", "not a share"),
        ("before,after,interval\n8,8,2\n7,7,2", "fix no rate"),
        ("age,degree\n10,0\n20,0", "fix no rate"),
        ("unit,year,rating\nA,2020,8\nB,2020,7", "2: rated once, and of unknown age"),
        ("deck 2008,deck 2010,pier 2008,pier 2010\n8,7,6,5", "for deck and pier"),
    ],
)
def test_refusals(fit_rows, text, message):
    with pytest.raises(InputError, match=message):
        fit_rows("ratings", text)
