import csv

import pytest
import tomlkit

import durafront

KEYS = {
    "format_version": 2,
    "model": "stock",
    "structures": "decks.csv",
    "horizon": 20,
    "discount_rate": 0.03,
    "objectives": ["yearly_outlay", "mean_ci"],
    "rates": {"9": 0.5, "8": 0.2, "7": 0.1, "6": 0.1, "5": 0.15, "4": 0.2},
    "costs": {"inspection": 2, "failure": 500, "failure_per_year": 40},
    "actions": {
        "patch": {"cost": 80, "restores_to": 7, "lowest_ci": 5},
        "overlay": {"cost": 200, "restores_to": 8, "lowest_ci": 4},
        "replace": {"cost": 800},
    },
    "policies": {"usual": {"interval": 2, "trigger": 6, "action": "patch"}},
    "space": {"yearly_budget": [2e5, 4e5], "interval": 2, "trigger": [5, 6], "action": "patch"},
    "search": {"population": 4, "generations": 2, "lives": 20, "final_lives": 40},
}
DECKS = [("A", 300, 7), ("B", 4000, 6), ("C", 1200, 5), ("D", 150, 4), ("E", 700, 9), ("F", 90, 0)]


@pytest.fixture
def stock_keys():
    return KEYS


@pytest.fixture
def write_stock(tmp_path):
    """Writes a study and its table, and returns the study's path."""

    def write(rows=DECKS, more_columns=(), **keys):
        with (tmp_path / "decks.csv").open("w", newline="", encoding="utf-8") as file:
            csv.writer(file).writerows([("unit", "area", "rating", *more_columns), *rows])
        (tmp_path / "stock.toml").write_text(tomlkit.dumps(KEYS | keys), encoding="utf-8")
        return tmp_path / "stock.toml"

    return write


@pytest.fixture
def stock(write_stock):
    return lambda *table, **keys: durafront.load_study(write_stock(*table, **keys))
