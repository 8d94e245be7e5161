"""Every key describes itself, and errors use its words."""

import re

import pytest
from pydantic import Field

import durafront
from durafront import InputError
from durafront.problems.study.batches import BatchFile
from durafront.problems.study.described_keys import described_keys
from durafront.problems.study.mistakes import validated
from durafront.problems.study.settings import Settings
from durafront.problems.study.toml_file import Document
from durafront.simulator.contract.registry import model_class
from durafront.simulator.keys.schema import Table

MODELS = ("three-phase", "spatial", "strength", "markov", "stock")


@pytest.mark.parametrize("schema", [*MODELS, Settings, BatchFile])
def test_every_key_has_a_title_a_unit_and_one_sentence(schema):
    keys = described_keys(model_class(schema) if schema in MODELS else schema)
    assert len({key.dotted for key in keys}) == len(keys) > 5
    for key in keys:
        assert re.fullmatch(r"[^a-z].{1,40}[^.]", key.title), key.dotted
        assert "unit" in key.field.json_schema_extra, key.dotted
        assert re.fullmatch(r"[A-Z]\S*( \S+){3,}\.", key.sentence), key.dotted
        assert ". " not in key.sentence, key.dotted


def test_keys_are_found_in_named_tables_lists_and_distributions():
    keys = {key.dotted: key for key in described_keys(model_class("spatial"), "EUR")}
    assert (keys["horizon"].unit, keys["horizon"].required) == ("years", True)
    assert (keys["surface.rows"].default, keys["quantities"].default) == (1, {})
    assert keys["first_inspection"].default == "after-interval"
    assert keys["costs.repair_per_m2"].unit == "EUR per m²"
    assert keys["record.*.age"].title == "Age"
    assert keys["policies.*.share"].unit == "share of area"
    crack = [keys[f"degrees.*.crack_width_mm.{name}"].unit for name in ("mean", "d_m", "rho0")]
    assert crack == ["mm", "m", ""]


@pytest.mark.parametrize(
    ("study", "keys", "message"),
    [
        ("harbour", {"actions.CP.yearly_cost": -1}, "is -1. Give 0 or more (EUR/m² a year)."),
        ("harbour", {"costs.failure": -1, "cost_unit": ""}, "Give 0 or more (unit of cost)."),
        ("harbour", {"ages": [50, "60"]}, "is '60'. Give a number, without quotes (years)."),
        ("harbour", {"ages": [1] * 21}, "Give at most 20 value(s)."),
        ("harbour", {"space.interval": [0, 1]}, "Give 0.05 or more (years)."),
        ("harbour", {"search.memory_mb": -1}, "Give 0 or more (MB)."),
        ("harbour", {"search.population": 1}, "Give 2 or more."),
        ("bridge-deck", {"rates.8": 5000}, "Give 1000 or less (per year)."),
        ("county-decks", {"costs.inspection": -1}, "Give 0 or more (USD per unit of area)."),
        ("li-deck", {"surface.cover_mm": {"mean": 40, "sd": -1}}, "Give 0 or more (mm)."),
        (
            "bridge-deck",
            {"actions.seal.restores_to": 9},
            "actions.seal.cost: is missing. Add it. Cost (USD/m²): This is paid each time that the "
            "action is carried out.",
        ),
    ],
)
def test_a_mistake_is_told_in_the_words_of_its_key(study, keys, message):
    with pytest.raises(InputError) as error:
        durafront.load_study(study, keys)
    assert str(error.value).endswith(message)


class Part(Table):
    size: float = Field(gt=0, alias="size-mm")
    parts: list["Part"] = Field(default_factory=list)


def test_a_users_own_table_needs_no_words_and_may_hold_its_own_kind():
    assert [key.dotted for key in described_keys(Part)] == ["size-mm", "parts"]
    data = {"size-mm": 0, "parts": [{"size-mm": 1, "parts": [{"size_mm": 1}]}]}
    with pytest.raises(InputError) as error:
        validated(Part, Document("mine", data))
    assert str(error.value).splitlines() == [
        "mine: size-mm: is 0. Give a number above 0.",
        "mine: parts.0.parts.0.size-mm: is missing. Add it.",
        "mine: parts.0.parts.0.size_mm: unknown key. Did you mean 'size-mm'?",
    ]
