"""A stock's table: its errors, and the copies that runs and exports keep."""

import json
import pickle
import shlex
import shutil

import numpy as np
import pytest

import durafront
from durafront.simulator.errors import InputError
from durafront.simulator.keys.rows import Rows
from durafront.simulator.models.stock.keys.parameters import STRUCTURES

GOOD = ("A", 300, 7, "", "")
COMMITTED = ("committed_action", "committed_year")


@pytest.mark.parametrize(
    ("row", "message"),
    [
        (("A", 100, 6, "", ""), "this name is in line 2 too"),
        (GOOD, "this name is in line 2 too"),
        (("", 100, 6, "", ""), "has no name"),
        (("B", "", 6, "", ""), "the area is missing"),
        (("B", -5, 6, "", ""), "the area is -5"),
        (("B", "big", 6, "", ""), "'big' is not a number"),
        (("B", 100, 3, "", ""), "the rating '3' is not on this study's scale"),
        (("B", 100, "", "", ""), "the rating is missing"),
        (("B", 100, 6, "pach", 0), "Did you mean 'patch'"),
        (("B", 100, 6, "patch", 2031), "whole years from now"),
        (("B", 100, 4, "patch", 0), "cannot be used below CI 5"),
    ],
)
def test_a_wrong_row_is_named(write_stock, run_cli, row, message):
    outcome = run_cli("evaluate", write_stock([GOOD, row, ("C", 50, 8, "", "")], COMMITTED))
    assert outcome.exit_code == 2
    assert "decks.csv, line 3" in outcome.stderr and message in outcome.stderr


def test_ratings_are_on_the_studys_own_scale(stock):
    names = {"9": "1", "8": "2", "7": "3", "6": "4", "5": "5", "4": "6", "0": "7"}
    model = stock([("A", 10, 4), ("B", 10, 7)], rating_names=names).model
    assert [model.conditions()[state] for state in model.holdings.start] == [6, 0]
    with pytest.raises(InputError, match="Use one of: 1, 2, 3"):
        stock([("A", 10, 9)], rating_names=names)


def test_a_copy_gives_the_same_rows():
    names = ["=1+1", "'quoted", "Total", "007", "Brücke, alt", '"x"']
    areas = np.array([0.1, 1 / 3, 1e12, 5, 1e-7, np.nan])
    rows = Rows.of("a.csv", {"unit": names, "area": areas, "rating": ["7"] * 6})
    again = Rows.from_text("b.csv", rows.text().removeprefix("\ufeff"), STRUCTURES)
    assert again == rows and again.texts("unit") == names
    assert np.array_equal(again.numbers("area"), areas, equal_nan=True)
    assert "\n=" not in rows.text()


def test_a_large_table_travels_light_and_stays_out_of_the_study(stock):
    study = stock([(f"bridge {n}", 100 + n % 977, 5 + n % 4) for n in range(20_000)])
    assert len(study.to_toml()) < 3000
    assert len(pickle.dumps(study.model)) < 15 * 20_000


def test_a_run_needs_only_its_own_folder(write_stock, run_cli, tmp_path):
    path, folder = write_stock(), tmp_path / "elsewhere" / "run"
    run = durafront.find_front(path, out=folder)
    (tmp_path / "decks.csv").unlink()
    pickle.loads(pickle.dumps(run.study)).with_overrides({"horizon": 5})
    assert run_cli("resume", folder, "--generations", "3").exit_code == 0
    exported = tmp_path / "out" / "chosen.toml"
    assert run_cli("pick", folder, "--export", exported).exit_code == 0
    assert durafront.load_study(exported).model.structures == run.study.model.structures

    (copy,) = folder.glob("table-*.csv")
    shutil.copy(copy, folder.parent)
    record = json.loads((folder / "run.json").read_text())
    for name in (f"../{copy.name}", str(folder.parent / copy.name)):
        changed = record | {"study": record["study"] | {"structures": name}}
        (folder / "run.json").write_text(json.dumps(changed))
        with pytest.raises(InputError, match="the run's own copy"):
            durafront.load_run(folder)
    (folder / "run.json").write_text(json.dumps(record))
    copy.write_text(copy.read_text().replace("300", "301"))
    with pytest.raises(InputError, match="has been changed"):
        durafront.load_run(folder)


def test_a_changed_table_is_another_study(stock):
    from durafront.optimize.runs.single import same_study

    first = stock([("A", 10, 7)])
    assert same_study(first, stock([("A", "10.0", 7)]))
    assert not same_study(first, stock([("A", 10, 6)]))


def test_init_writes_the_table_too(tmp_path):
    path = durafront.init("county-decks", tmp_path / "new" / "my stock.toml")
    assert durafront.load_study(path).model.structures.count == 60
    path.unlink()
    with pytest.raises(InputError, match=r"my stock\.csv already exists"):
        durafront.init("county-decks", path)


def test_a_misspelt_column_is_reported(stock):
    study = stock([("A", 10, 6, "patch")], ["comitted"])
    assert any("comitted were not used" in warning for warning in study.warnings())


def with_table(structures):
    return durafront.load_study("county-decks", {"structures": structures}).model.structures


@pytest.mark.parametrize(
    ("heading", "keys", "area"),
    [
        ("Deck area (sq ft)", {}, 1000),
        ("area_sqft", {}, 1000),
        ("Area [ft²]", {}, 1000),
        ("Area (SY)", {}, 9000),
        ("Area (m2)", {}, 10764),
        ("Area", {"units": {"area": "ft2"}}, 1000),
        ("Area (sq ft)", {"units": {"area": "m2"}}, 10764),
    ],
)
def test_areas_are_converted_to_square_metres(tmp_path, heading, keys, area):
    path = tmp_path / "decks.csv"
    path.write_text(f"Bridge ID,{heading},Rating\nA1,10764,4\nA2,5382,7\n", encoding="utf-8")
    rows = with_table({"file": str(path), **keys})
    assert list(rows.numbers("area")) == pytest.approx([area, area / 2], rel=1e-4)
    assert ("converted to m²" in str(rows.warnings)) == (area != 10764 and not keys)


@pytest.mark.parametrize("cell", ["$15000", '"$15,000"', "15.000 €", '"£15,000.00"', "EUR 15 000"])
def test_money_as_people_write_it(tmp_path, cell):
    path = tmp_path / "decks.csv"
    header = "unit,area,rating,committed_action,committed_year,committed_cost"
    path.write_text(f"{header}\nA,100,4,replace,0,{cell}\n", encoding="utf-8")
    assert list(with_table(str(path)).numbers("committed_cost")) == [15_000]


def test_a_studys_table_gets_questions_whose_answers_are_its_keys(write_stock, run_cli, tmp_path):
    study = write_stock()
    (tmp_path / "decks.csv").write_text("unit,Površina,Ocjena\nA,300,7\nB,200,6\n", "utf-8")
    command = ["optimize", study, "--out", tmp_path / "run"]
    for cause in ("known as the area", "known as the rating"):
        asked = run_cli(*command)
        assert asked.exit_code == 2 and cause in asked.stderr
        command = shlex.split(asked.stderr.split(": durafront ")[1].splitlines()[0])
    assert command.count("--set") == 1 and run_cli(*command).exit_code == 0
    (tmp_path / "decks.csv").unlink()
    assert list(durafront.load_run(tmp_path / "run").study.model.structures.numbers("area")) == [
        300,
        200,
    ]


def test_a_misspelt_option_of_a_table_is_named():
    with pytest.raises(
        InputError, match=r"structures\.colums: unknown key. Did you mean 'columns'"
    ):
        with_table({"file": "decks.csv", "colums": {}})


@pytest.mark.parametrize("name", ["strict", "backslash", "colour"])
def test_workbooks_from_other_programs(repository, name):
    assert with_table(str(repository / f"tests/fixtures/tables/{name}.xlsx")).count == 60


def test_a_damaged_archive_is_refused(repository):
    with pytest.raises(InputError, match="damaged"):
        with_table(str(repository / "tests/fixtures/tables/lzbad.zip"))


def test_a_chart_sheet_is_no_damage(shared_data):
    with pytest.raises(InputError, match="sheet 'Visible', row 1"):
        with_table(str(shared_data / "any_sheets.xlsb"))
