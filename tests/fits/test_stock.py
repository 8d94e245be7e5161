import csv
import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from durafront import InputError, fit, load_study
from durafront.problems.study.study import check_searchable

TABLES = Path(__file__).parent.parent / "fixtures" / "tables"

pytestmark = pytest.mark.usefixtures("blank_plot")


@pytest.fixture
def decks():
    table = pd.read_csv(TABLES / "snbi-tags.csv")
    return pd.DataFrame(
        {
            "Bridge": "=B" + table.BID01.astype(str),
            "Year": table.BIE02 // 10_000,
            "Rating": table.BC01,
            "Deck area (sq ft)": 1000,
            "Group": ["coast"] * 9 + ["inland"] * 30,
        }
    )


def columns(result):
    rows = result.study.model.structures
    return rows.texts("unit"), rows.numbers("area"), rows.texts("rating")


def test_delaware_becomes_a_stock_that_runs(run_cli, shared_data, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    fitted = run_cli("fit", "ratings", shared_data / "DE25.txt", "--stock")
    assert "Wrote DE25-fit.toml, DE25-fit-structures.csv and DE25-fit.png" in fitted.stdout
    table = pd.read_csv("DE25-fit-structures.csv")
    assert (len(table), table.unit[0], table.weight[0]) == (608, "1001 279", 2103)
    assert table.area.sum() == pytest.approx(989_333, abs=1)
    assert table.area @ table.rating / table.area.sum() == pytest.approx(6.627, abs=5e-4)
    assert {1e6, 2e6, 5e6, 1e7} <= set(load_study("DE25-fit.toml").model.space["yearly_budget"])
    evaluated = run_cli("evaluate", "DE25-fit.toml", "--lives", 4)
    assert evaluated.exit_code == 0
    assert "cannot see past repairs" in evaluated.stderr and "placeholders" in evaluated.stderr


def test_the_latest_of_several_files_gives_the_structures(shared_data):
    files = sorted(shared_data.glob("AL_sample_*.txt"))
    latest = columns(fit("ratings", files[-1], stock=True))
    result = fit("ratings", files[::-1], stock=True)
    assert sorted(zip(*columns(result), strict=True)) == sorted(zip(*latest, strict=True))
    assert any("no rating in the latest file" in warning for warning in result.warnings)
    assert result.observations == 200


@pytest.mark.parametrize("layout", ["long", "wide", "two years", "length and width", "own scale"])
def test_any_table_gives_its_areas_and_latest_ratings(decks, tmp_path, layout):
    table, options = decks, {}
    if layout in ("wide", "two years"):
        kept = decks[decks.Year > (2014 if layout == "two years" else 0)]
        index = ["Bridge", "Deck area (sq ft)"]
        table = kept.pivot(index=index, columns="Year", values="Rating").reset_index()
    elif layout == "length and width":
        table = decks.drop(columns="Deck area (sq ft)").assign(BG02=50, BG05=20)
    elif layout == "own scale":
        decks["Rating"], options = 9 - decks.Rating, {"scale": "1,2,3,4,5,6"}
    result = fit("ratings", table, tmp_path / "county.toml", stock=True, **options)
    names, areas, ratings = columns(result)
    latest = decks[decks.Year == 2026]
    assert (names, ratings) == (list(latest.Bridge), list(map(str, latest.Rating)))
    assert areas == pytest.approx([92.90304] * 13)
    with result.table_file.open(encoding="utf-8-sig") as file:
        assert list(csv.reader(file))[1][0] == "'=B770001"
    assert load_study(result.study_file).model.structures.texts("rating") == ratings
    check_searchable(result.study)


def test_what_is_wrong_with_a_stock_is_named_with_its_row(decks, tmp_path):
    wrong = {
        "row 7: the area is missing": decks.assign(
            **{"Deck area (sq ft)": [1] * 5 + [-1] + [1] * 33}
        ),
        "row 41: '=B770001' is rated for the same time in .*row 2": pd.concat([decks, decks[:1]]),
        'give --column "area=HEADING"': decks.drop(columns="Deck area (sq ft)"),
    }
    for message, table in wrong.items():
        with pytest.raises(InputError, match=message):
            fit("ratings", table, stock=True)
    decks.to_csv(data := tmp_path / "county-structures.csv", index=False)
    with pytest.raises(InputError, match="is one of the tables to fit"):
        fit("ratings", data, tmp_path / "county.toml", stock=True, overwrite=True)


@pytest.mark.parametrize("stock", [False, True])
@pytest.mark.parametrize("scale", ["9,8,7,6,5,4,3,2,1,0", "new,good,poor,bad,worse,gone"])
def test_no_poor_rating_is_assumed_to_last_over_ten_years(stock, scale):
    # One in twenty drops from the best rating in five years, so that rating lasts a century.
    best, second = scale.split(",")[:2]
    rows = [(n, 2020, best, 100) for n in range(200)]
    rows += [(n, 2025, best if n % 20 else second, 100) for n in range(200)]
    table = pd.DataFrame(rows, columns=["unit", "year", "rating", "area"])
    model = fit("ratings", table, stock=stock, scale=scale).study.model
    poor = {
        ci
        for ci in model.conditions()[:-1]
        if ci <= 4 or model.ratings().get(ci) in ("poor", "bad")
    }
    assert model.rates["9"] < 0.02 and len(poor) >= 3
    assert {int(ci) for ci, rate in model.rates.items() if rate == 0.125} == poor


def test_a_county_goes_from_its_workbook_to_a_programme(run_cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    random = np.random.default_rng(3)
    before = random.choice([8, 7, 6, 5, 4], 200, p=[0.2, 0.35, 0.25, 0.15, 0.05])
    book = pd.DataFrame(
        {
            "Bridge": [f"B{n}" for n in range(200)],
            "Deck area (m2)": random.lognormal(6.3, 0.8, 200).round(),
            "Rating 2020": before,
            "Rating 2026": before - random.poisson(0.35, 200).clip(0, 2),
            "Committed action": ["replace"] + [None] * 199,
            "Committed year": [2029] + [None] * 199,
            "Committed cost": [2.4e6] + [None] * 199,
        }
    )
    book.to_excel("county.xlsx", index=False)
    keys = ["start_year=2027", "funding.growth=0.03", "funding.grants.2030=4000000"]
    keys += ["search={population=12,generations=2,lives=10,final_lives=20}"]
    settings = [word for key in keys for word in ("--set", key)]
    for command in (
        ["fit", "ratings", "county.xlsx", "--stock", "--out", "county.toml"],
        ["optimize", "county.toml", "--out", "run", *settings],
        ["advise", "run", "--yearly-budget", "1.5M", "--out", "programme.xlsx", "--json"],
    ):
        outcome = run_cli(*command)
        assert outcome.exit_code == 0, outcome.stderr
    plan = json.loads(outcome.stdout)
    income = 1.5e6 * 1.03 ** np.arange(10) + 4e6 * (np.arange(10) == 3)
    jobs = pd.DataFrame(plan["programme"])
    assert plan["income"] == pytest.approx(income)
    assert (np.bincount(jobs.year, jobs.cost, 10).cumsum() <= income.cumsum() + 1e-6).all()
    promised = jobs[jobs.status == "committed"]
    assert promised[["unit", "year", "cost"]].values.tolist() == [["B0", 2, 2.4e6]]
    assert plan["displaced"] and int(jobs.rating[0]) <= 3
    years = pd.read_excel("programme.xlsx", "By year", engine="openpyxl").Year
    assert years.tolist() == list(range(2027, 2037))


@pytest.mark.parametrize("stock", [False, True])
def test_a_us_inventory_keeps_inspections_at_two_years(decks, stock):
    inventory = pd.read_csv(TABLES / "snbi-tags.csv").assign(BG02=50, BG05=20)
    for table, is_fixed in ((inventory, True), (decks, False)):
        space = fit("ratings", table, stock=stock).study.model.space
        assert (space.get("interval") == 2) == is_fixed
        assert not (is_fixed and "repair_every" in space)
