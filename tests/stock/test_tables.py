"""A stock's table: its errors, and the copies that runs and exports keep."""

import json
import pickle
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
        (("B", 900, 6, "replace", 1), "costs 720,000 in year 1. Give at least 360,000"),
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
