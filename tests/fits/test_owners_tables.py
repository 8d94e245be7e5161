"""Tables as owners keep them. The right values come from separate fits with SciPy."""

import json
import pickle
import shlex
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from durafront import InputError, evaluate, fit, load_study

TABLES = Path(__file__).parent.parent / "fixtures" / "tables"
PAIRS = [0.1206, 0.2172, 0.1078, 0.06025]

pytestmark = pytest.mark.usefixtures("blank_plot")


def text_of(name):
    return (TABLES / f"{name}.csv").read_text(encoding="utf-8")


def fitted(kind, name, **options):
    return fit(kind, TABLES / f"{name}.csv", **options)


def values(result, *names):
    return pytest.approx([result.parameters[name].value for name in names], rel=2e-3)


def rates(result, labels, tolerance=2e-3):
    """A rate that few structures fix has no estimate, but its note gives the likeliest value."""
    found = (result.parameters[f"rate_{label}"] for label in labels)
    return pytest.approx([x.value or float(x.note.split()[-1]) for x in found], rel=tolerance)


def answers(call, *arguments, **options):
    with pytest.raises(InputError) as raised:
        call(*arguments, **options)
    return [options for _, options in raised.value.answers]


@pytest.mark.parametrize("name", ["numbered-headings", "ratings-in-apostrophes", "snbi-tags"])
def test_headings_with_the_numbers_or_tags_of_items(name):
    result = fitted("ratings", name)
    assert (result.observations, PAIRS) == (26, rates(result, "8765"))


def test_the_reading_is_printed_first_and_kept(run_cli, tmp_path):
    command = ("fit", "ratings", TABLES / "numbered-headings.csv", "--out", tmp_path / "a.toml")
    opening = run_cli(*command).stdout.partition("\n\n")[0]
    for text in ("unit: '8 - Structure Number'", "9 (new)", "not used: 'CAT10 - Bridge Condition'"):
        assert text in opening and text in (tmp_path / "a.toml").read_text(encoding="utf-8")
    reading = json.loads(run_cli(*command, "--json", "--overwrite").stdout)["reading"]
    assert reading["columns"]["rating"] == ["58 - Deck Condition Rating"]
    assert "30 - Year of Average Daily Traffic" in reading["not_used"]


def test_a_scale_without_its_top_grades_is_asked_for_with_a_command(run_cli, tmp_path):
    out = tmp_path / "my study.toml"
    asked = run_cli("fit", "ratings", TABLES / "scale-6-to-1.csv", "--out", out, "--json")
    assert asked.exit_code == 2 and not out.exists()
    command = asked.stderr.splitlines()[1].partition(": durafront ")[2]
    found = json.loads(run_cli(*shlex.split(command)).stdout)["parameters"]
    right = [0.07561, 0.164, 0.08027, 0.05095, 0.01867]
    assert [found[f"rate_{n}"]["value"] for n in "65432"] == pytest.approx(right, rel=1e-3)
    assert out.exists()


def test_two_digit_years(fit_rows):
    scale = answers(fitted, "ratings", "two-digit-year")[0]
    assert rates(fitted("ratings", "two-digit-year", **scale), ["good", "fair"]) == [
        0.02111,
        0.01463,
    ]
    # Under a bare `year`, 17 could be an age.
    rows = text_of("two-digit-year").replace("insp_yr", "year")
    calendar, ages = answers(fit_rows, "ratings", rows, **scale)
    assert rates(fit_rows("ratings", rows, **scale, **calendar), ["good"]) == [0.02111]
    assert "elapsed" in fit_rows("ratings", rows, **scale, **ages).reading["time"]


def test_a_bridge_and_its_element_name_a_unit_together(fit_rows):
    right = [0.7601, 0.04536, 0.1344, 0.1832]
    result = fitted("ratings", "bridge-and-element")
    assert (result.observations, right) == (24, rates(result, "8765"))
    assert result.reading["columns"]["unit"] == ["Bridge ID", "Element"]
    assert (
        fitted(
            "ratings", "bridge-and-element", only={"element": "Deck"}, common_rate=True
        ).observations
        == 8
    )
    rows = text_of("bridge-and-element").replace("Element", "Dio")
    together, apart = answers(fit_rows, "ratings", rows)
    assert right == rates(fit_rows("ratings", rows, **together), "8765")
    assert "only the worse was kept" in fit_rows("ratings", rows, **apart).warnings[1]


@pytest.mark.parametrize("heading", ["Element", "Dio"])
def test_parts_that_were_inspected_in_turn_are_asked_about(heading):
    table = pd.read_csv(TABLES / "bridge-and-element.csv")
    table["Year"] += table.Element.map({"deck": 0, "girder": 1, "pier": 2})
    together = answers(fit, "ratings", table.rename(columns={"Element": heading}))[0]
    assert together == {"columns": {"unit": f"Bridge ID+{heading}"}}


def test_an_unknown_column_that_names_the_structure_is_asked_about(fit_rows):
    rows = text_of("ratings-in-apostrophes").replace("8 - Structure Number", "Oznaka")
    assert answers(fit_rows, "ratings", rows)[0] == {"columns": {"unit": "Oznaka"}}


def test_the_owners_word_for_a_missing_value(fit_rows):
    right, scale = [0.03014, 0.01581, 0.005764], {"scale": "I,II,III,IV"}
    assert answers(fitted, "ratings", "japanese-grades")[0] == scale
    result = fitted("ratings", "japanese-grades", **scale)
    assert (result.observations, right) == (39, rates(result, ["I", "II", "III"]))
    for word in ("未詳", "9999"):
        rows = text_of("japanese-grades").replace("不明", word)
        (missing,) = answers(fit_rows, "ratings", rows, **scale)
        assert fit_rows("ratings", rows, **scale, **missing).parameters == result.parameters


def test_a_continuous_grade_by_bands_or_as_a_loss():
    bands = answers(fitted, "ratings", "german-grades")[0]
    found = rates(fitted("ratings", "german-grades", **bands), [1, 1.5, 2, 2.5, 3])
    assert found == [0.05823, 0.1025, 0.03253, 0.04202, 0.01245]
    assert answers(fitted, "gamma", "german-grades")[0] == {"start": 1}
    table = pd.read_csv(TABLES / "german-grades.csv", sep=";", decimal=",")
    mean_rate = (table.Zustandsnote - 1).sum() / (table.Prüfjahr - table.Baujahr).sum()
    result = fitted("gamma", "german-grades", start=1, fails_at=3.5)
    assert ([mean_rate], 2.5) == (values(result, "mean_rate"), result.study.model.loss.limit)


def test_quantities_or_percentages_in_each_state(fit_rows):
    # The quantities were made from these rates, and then rounded to whole numbers.
    result = fitted("ratings", "element-quantities")
    assert (result.observations, [0.04, 0.02, 0.01]) == (24, rates(result, "123", 0.01))
    table = pd.read_csv(TABLES / "element-quantities.csv")
    for state in "1234":
        table[f"State {state} (%)"] = 100 * table.pop(f"CS{state}") / table.TOTALQTY
    assert rates(fit("ratings", table), "123", 0.01) == [0.04, 0.02, 0.01]


def test_a_falling_index_with_repairs():
    result = fitted("gamma", "falling-index")
    assert values(result, "shape_rate", "scale", "mean_rate") == [1.8267, 0.37436, 0.68385]
    assert (result.observations, result.set_aside[0].count) == (65, 5)
    assert answers(fitted, "gamma", "falling-index", fails_at=40) == [{"start": 100}]


@pytest.mark.parametrize("sign", [1, -1])
def test_partial_repairs_are_not_taken_for_years_without_loss(fit_rows, simulated, sign):
    header, *rows = simulated["gamma"](1, 4, 0.25, units=12)
    repaired = [
        (u, t, 50 + sign * (float(v) - 7 * (n % 9 > 5))) for n, (u, t, v) in enumerate(rows)
    ]
    result = fit_rows("gamma", [header, *repaired])
    assert result.set_aside[0].count >= 11
    assert result.parameters["mean_rate"].value == pytest.approx(1, rel=0.1)


def test_readings_that_start_above_zero():
    as_loss = fitted("gamma", "starts-above-zero", limit=18)
    assert as_loss.study.model.loss.limit == 18
    assert any("reading of 28" in text and "--fails-at 18" in text for text in as_loss.warnings)
    result = fitted("gamma", "starts-above-zero", fails_at=18)
    life = result.study.model.loss.limit / result.parameters["mean_rate"].value
    assert life == pytest.approx(35.6, abs=0.05)


def test_chloride_in_percent_of_concrete_needs_the_cement_content():
    (cement,) = answers(fitted, "profiles", "percent-of-concrete", age=30)
    result = fitted("profiles", "percent-of-concrete", age=30, **cement)
    assert values(result, "surface.mean") == [2.697]
    assert result.study.model.chloride.surface.mean == pytest.approx(2.697, rel=1e-3)
    assert evaluate(result.study, lives=20)


@pytest.mark.parametrize(
    ("title", "heading", "factor", "options"),
    [
        ("", "Cl (ppm)", 1e4, {"cement": 360}),
        ("", "chloride (kg/m³)", 24, {"cement": "360 kg/m3"}),
        ("", "chloride_kg_m3", 23, {"cement": 15, "density": 2300}),
        ("", "chloride", 1, {"cement": 0.15, "chloride_unit": "%concrete"}),
        ("Chloride in % by weight of concrete; cement content 15%\n", "Cl (%)", 1, {}),
        ("Concrete cores\n", "Chloride (% by mass of binder)", 1 / 0.15, {}),
        ("", "chloride (kg/m3)", 24 * 2.697 / 9.708, {"study": "tomakomai"}),
    ],
)
def test_every_unit_of_chloride_gives_the_same_content(fit_rows, title, heading, factor, options):
    table = pd.read_csv(TABLES / "percent-of-concrete.csv")
    table[heading] = table.pop("chloride_pct_concrete") * factor
    result = fit_rows("profiles", title + table.to_csv(index=False), age=30, **options)
    assert values(result, "surface.mean") == [2.697]


@pytest.mark.parametrize(("factor", "unit"), [(1e4, "ppm"), (0.3, "%concrete")])
def test_a_content_that_is_absurd_in_the_assumed_unit_is_asked_about(factor, unit):
    table = pd.read_csv(TABLES / "percent-of-concrete.csv")
    table["chloride"] = table.pop("chloride_pct_concrete") * factor
    assert answers(fit, "profiles", table, age=30)[0]["chloride_unit"] == unit


def test_a_column_for_each_core(fit_rows):
    result = fitted("profiles", "core-per-column", age=30)
    surfaces, diffusions = ([f"core.K{n}.{x}" for n in "1234"] for x in ("surface", "diffusion"))
    assert values(result, *surfaces) == [0.4115, 0.3231, 0.4939, 0.3893]
    assert values(result, *diffusions) == [2.286e-5, 3.354e-5, 1.817e-5, 2.693e-5]
    assert any("% of concrete" in warning for warning in result.warnings)
    for names in ("1,2,3,4", "North,East,South,West"):
        rows = f"Depth (mm),{names}\n" + text_of("core-per-column").partition("\n")[2]
        down = answers(fit_rows, "profiles", rows, age=30)[0]
        assert values(fit_rows("profiles", rows, age=30, **down), "surface.mean") == [0.4045]


def test_cores_of_two_bridges_may_share_their_names():
    table = pd.read_csv(TABLES / "percent-of-concrete.csv")
    table["Bridge"] = np.where(table.core < "K3", "North", "South")
    table["core"] = table.core.replace({"K3": "K1", "K4": "K2"})
    result = fit("profiles", table, age=30, cement=15)
    assert (result.observations, [2.697]) == (4, values(result, "surface.mean"))


@pytest.mark.parametrize(
    "labels",
    [("Mean", "Std."), ("Gjennomsnitt", "Avvik"), ("", "SD"), ("K5", "K6"), ("Min", "Max")],
)
def test_rows_of_statistics_are_no_cores(fit_rows, labels):
    rows = text_of("statistics-row").replace("Mean", labels[0]).replace("Std.", labels[1])
    result = fit_rows("profiles", rows, age=30)
    found = values(result, "surface.mean", "surface.sd", "diffusion.mean")
    assert (result.observations, [2.575, 0.5058, 2.6e-5]) == (4, found)


def test_ages_that_contradict_the_year_of_building(fit_rows):
    rows = [
        ("built", "year", "age", "rating"),
        *((2000 - n, 2020, 3 + n, 9 - n // 4) for n in range(12)),
    ]
    assert answers(fit_rows, "ratings", rows) == [{"ignore": ["age"]}, {"ignore": ["built"]}]


def test_a_code_for_no_reading_is_not_taken_for_a_reading(fit_rows):
    rows = text_of("starts-above-zero").replace("13.629", "-999")
    assert answers(fit_rows, "gamma", rows) == [{"missing": ["value=-999"]}]


def test_snbi_json_of_several_years_in_a_zip_archive(tmp_path):
    table = pd.read_csv(TABLES / "snbi-tags.csv", dtype=str)
    with zipfile.ZipFile(tmp_path / "years.zip", "w") as archive:
        archive.writestr("readme.txt", "Ratings by year, as submitted.")
        for year, rows in table.groupby(table.BIE02.str[:4]):
            bridges = [
                {key: row[key] for key in ("BID01", "BL01", "BW01", "BC01", "BC02")}
                | {
                    "SpanSets": [{"BSP01": "M01", "BSP09": material}],
                    "Inspections": [
                        {"BIE01": "2", "BIE02": row.BIE02},
                        {"BIE01": "3", "BIE02": "20260901"},
                    ],
                    "BID01": row.BID01 + material,
                }
                for _, row in rows.iterrows()
                for material in ("C01", "T01")
            ]
            archive.writestr(f"../{year}.json", json.dumps(bridges))
    result = fit("ratings", tmp_path / "years.zip")
    assert (result.observations, PAIRS) == (26, rates(result, "8765"))
    assert result.set_aside[0].reason == "the deck is not concrete"
    assert [path.name for path in tmp_path.iterdir()] == ["years.zip"]


def test_the_elements_of_snbi_json(tmp_path):
    table = pd.read_csv(TABLES / "element-quantities.csv")
    bridges = [
        {
            "BID01": row.STRUCNUM,
            "BL01": 99,
            "BC01": "7",
            "Inspections": [{"BIE02": f"{row.YEAR}0601"}],
        }
        | {
            "Elements": [
                {"BE01": 12, "BE03": row.TOTALQTY} | {f"BCS0{n}": row[f"CS{n}"] for n in "1234"}
            ]
        }
        for _, row in table.iterrows()
    ]
    (tmp_path / "state.json").write_text(json.dumps(bridges))
    assert rates(fit("ratings", tmp_path / "state.json", sheets="Elements"), "123", 0.01) == [
        0.04,
        0.02,
        0.01,
    ]


def test_bridges_are_matched_across_the_change_of_specifications(tmp_path):
    old = "STATE_CODE_001,STRUCTURE_NUMBER_008,DECK_COND_058,DATE_OF_INSPECT_090\n"
    (tmp_path / "old.txt").write_text(old + "".join(f"01,{n:015},7,624\n" for n in range(1, 13)))
    new = "".join(f"{n:04},1,20260615,{7 - (n < 5)}\n" for n in range(1, 13))
    (tmp_path / "new.csv").write_text(f"B.ID.01,B.L.01,B.IE.02,B.C.01\n{new}")
    assert rates(fit("ratings", sorted(tmp_path.iterdir())), "7") == [-np.log(8 / 12) / 2]


def test_a_data_frame_and_the_fit_in_a_notebook():
    table = pd.read_csv(TABLES / "starts-above-zero.csv").rename(columns={"specimen": "<b>"})
    result = fit("gamma", table.pivot(index="<b>", columns="age", values="crack length (mm)"))
    assert values(result, "mean_rate") == [8 / 35.6]
    assert repr(result).startswith("<Fit of gamma to 24 rises") and len(repr(result)) < 200
    page = result._repr_html_()
    assert ">mean_rate</t" in page and "<b>" not in page and "&lt;b&gt;" in page
    assert load_study(result.study).settings.model == "strength"


def test_a_fit_can_be_sent_to_another_process_and_plotted_there():
    result = fitted("gamma", "starts-above-zero")
    sent = pickle.loads(pickle.dumps(result))
    assert (sent, sent.study.resolved()) == (result, result.study.resolved())
    assert sent._panels[0].title == "Loss over time"
