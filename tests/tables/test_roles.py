import pytest

from durafront import InputError
from durafront.problems.tables.reader import read_table


def test_columns_are_found_by_role_and_the_rest_is_reported(tmp_path):
    path = tmp_path / "stock.csv"
    path.write_text("Our decks\nBridge ID;Deck area (m2);Condition\nA;1.200,5;7\nTotal;1.200,5;\n")
    table = read_table(path, ["unit", "area", "rating"], ["group"])
    assert (table.texts("unit"), list(table.numbers("area"))) == (["A"], [1200.5])
    assert "group" not in table
    assert "line 4" in table.ledger.warnings[0]
    with pytest.raises(InputError, match="known as the time or age"):
        read_table(path, [("time", "age"), "rating"])
