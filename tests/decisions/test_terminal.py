import shlex
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from rich.cells import cell_len

from durafront.results.documents.layout import paragraphs, table
from durafront.results.documents.terminal import command_line
from durafront.results.phrases import plus_minus

WORDS = st.text("abé港/", min_size=1, max_size=30)
TEXTS = st.lists(WORDS, max_size=25).map(" ".join)
FIGURES = st.sampled_from(["0", "1,027 ± 1", "0.0003 ± 0.0002", "< 0.012", "1,235,000 ± 12,000"])


@st.composite
def tables(draw):
    count = draw(st.integers(1, 9))
    header = draw(st.lists(WORDS, min_size=count + 2, max_size=count + 2))
    row = st.tuples(WORDS, *[FIGURES] * count, TEXTS)
    return header, draw(st.lists(row, max_size=4))


@settings(derandomize=True, deadline=None, max_examples=60)
@given(tables(), st.integers(60, 130))
def test_a_table_fits_and_loses_nothing(made, width):
    header, rows = made
    lines = table(header, rows, (0, len(header) - 1), width)
    text = "\n".join(lines)
    assert max(map(cell_len, lines)) <= width
    assert all(figure in text for row in rows for figure in row[1:-1])
    assert text.count("港") >= sum(cell.count("港") for row in (header[:-1], *rows) for cell in row)


def test_a_list_hangs_and_a_command_stays_whole():
    command = "durafront resume 'a folder with a very long name'"
    assert paragraphs(f"  1. one two three 4 ± 5\nGo on with: {command}", 20).split("\n") == [
        "  1. one two three",
        "     4 ± 5",
        "Go on with:",
        f"  {command}",
    ]


@pytest.mark.parametrize(
    ("value", "se", "text"),
    [
        (1.199333, 0.000003, "1.199"),
        (747.2, 6.1, "747 ± 6"),
        (1_234_567, 12_345, "1,235,000 ± 12,000"),
        (0.00223, 0.0007, "0.0022 ± 0.0007"),
        (100, 0, "100"),
        (0, 0, "0"),
    ],
)
def test_figures_are_rounded_to_what_they_mean(value, se, text):
    assert plus_minus(value, se) == text


@pytest.mark.parametrize("name", ["plain", "my run", "it's", "$HOME; rm", "-x", "é (2)"])
def test_a_suggested_command_names_the_same_path(name):
    program, command, path = shlex.split(command_line("pick", Path(name)))
    assert (program, command, Path(path)) == ("durafront", "pick", Path(name))
    assert not path.startswith("-")
