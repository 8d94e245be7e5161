"""Known data in random layouts gives the known values, or a question. Damage gives a message."""

import contextlib
import csv
import gzip
import io
import zipfile
from pathlib import Path

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from scipy import stats
from scipy.special import erfc

from durafront import InputError, fit, init, load_study

SEEDED = settings(
    derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
TABLES = Path(__file__).parent.parent / "fixtures" / "tables"
UNITS = [(f"V{bridge}", part) for bridge in range(1, 5) for part in ("a", "b", "c")]
YEARS = [2004, 2008, 2012, 2016]
RISES = np.random.default_rng(1).gamma(5, 0.3, (12, 3)).round(3)
LOSSES = np.column_stack([np.zeros(12), RISES.cumsum(axis=1)])
# Each unit is fair for this many surveys, and then poor. Of 26 spans, 10 end in a drop.
STAYS = np.array([1, 2, 3, 4, 1, 2, 3, 4, 1, 2, 3, 2])
DEPTHS = [15, 25, 35, 45]
CONTENTS = np.outer(np.linspace(2, 4, 12), erfc(np.array(DEPTHS) / 2000 / np.sqrt(3e-5 * 20)))


@st.composite
def tables(draw, moments, cells, moment_headings, value_headings):
    """The bytes of a table of `cells` [unit, moment], laid out and saved in some way."""
    one_of = lambda *items: draw(st.sampled_from(items))  # noqa: E731
    mark, separator = one_of((".", ","), (".", "\t"), (",", ";"))
    cells = [[str(cell).replace(".", mark) for cell in row] for row in cells]
    moment, value = one_of(*moment_headings), one_of(*value_headings)
    whole, part = one_of("Bridge", "Structure ID", "Oznaka"), one_of("Element", "Pier", "Dio")
    is_split, layout = draw(st.booleans()), one_of("long", "long", "rows", "columns")
    naming = [whole, part] if is_split else [whole]
    names = [list(unit) if is_split else ["-".join(unit)] for unit in UNITS]
    if layout == "long":
        rows = [[*naming, moment, value, one_of("Inspector", "Remark")]] + [
            [*name, when, cell, "AB"[at % 2]]
            for name, row in zip(names, cells, strict=True)
            for at, (when, cell) in enumerate(zip(moments, row, strict=True))
        ]
        order = draw(st.permutations(range(len(rows[0]))))
        rows = [[row[at] for at in order] for row in rows]
    elif layout == "rows":
        rows = [[*naming, *moments], *(name + row for name, row in zip(names, cells, strict=True))]
    else:
        rows = [[moment, *map("-".join, UNITS)], *zip(moments, *cells, strict=True)]
    if draw(st.booleans()):
        rows[1:] = draw(st.permutations(rows[1:]))
    if layout == "rows" and draw(st.booleans()):
        rows.append([one_of("Mean", "St. dev.", "Total"), *[""] * is_split, *cells[0]])
    text = io.StringIO()
    csv.writer(text, delimiter=separator).writerows([["Survey of the port"]] * one_of(0, 1) + rows)
    content = text.getvalue().encode(one_of("utf-8", "utf-8-sig", "utf-16"))
    return gzip.compress(content) if draw(st.booleans()) else content


def first_answers(kind, path, **options):
    """The fit, once the first answer to each question is taken. A plain refusal gives None."""
    for _ in range(3):
        try:
            return fit(kind, path, **options)
        except InputError as error:
            if not getattr(error, "answers", None):
                return None
            answer = error.answers[0][1]
            options |= answer | {"columns": options.get("columns", {}) | answer.get("columns", {})}
    return None


@pytest.mark.parametrize("kind", ["gamma", "ratings", "profiles"])
def test_known_data_in_random_layouts(tmp_path, kind):
    path, read = tmp_path / "table", []

    @settings(SEEDED, max_examples=25)
    @given(st.data())
    def check(data):
        times = ("Year", "Inspection year", "time")
        if kind == "gamma":
            start, sign = data.draw(st.sampled_from([(0, 1), (10, 1), (100, -1)]))
            table = tables(YEARS, (start + sign * LOSSES).round(3), times, ("value", "Wear (mm)"))
            shape, _, scale = stats.gamma.fit(RISES.ravel(), floc=0)
            options, right = {}, {"shape_rate": shape / 4, "scale": scale}
        elif kind == "ratings":
            cells = np.where(np.arange(4) < STAYS[:, None], "fair", "poor")
            table = tables(YEARS, cells, times, ("Rating", "Condition"))
            options, right = {"scale": "fair,poor"}, {"rate_fair": -np.log(16 / 26) / 4}
        else:
            table = tables(
                DEPTHS, CONTENTS.round(5), ("depth", "Depth (mm)"), ("Cl", "Chloride (%)")
            )
            options, right = {"age": 20}, {"surface.mean": 3, "core.*": 12}
        path.write_bytes(data.draw(table))
        result = first_answers(kind, path, **options)
        read.append(result is not None)
        if result is not None:
            found = {name: item.value for name, item in result.parameters.items()}
            found["core.*"] = result.observations
            assert {name: found[name] for name in right} == pytest.approx(right, rel=1e-3)

    check()
    assert np.mean(read) > 0.8


def packed(content):
    archive = io.BytesIO()
    with zipfile.ZipFile(archive, "w", zipfile.ZIP_DEFLATED) as file:
        file.writestr(zipfile.ZipInfo("table.csv"), content)
    return archive.getvalue()


@st.composite
def damaged(draw, content):
    pieces = st.binary(max_size=3) | st.sampled_from(
        [b'"', b",", b"\n", b"-", b"0", b"1e400", b"nan", b"[", b"=", b"'", b"99999999", b""]
    )
    for _ in range(draw(st.integers(1, 3))):
        at, length = draw(st.integers(0, len(content))), draw(st.sampled_from([0, 1, 4, 40, 10**6]))
        content = content[:at] + draw(pieces) + content[at + length :]
    return content


SAMPLES = [
    ("gamma", (TABLES / "falling-index.csv").read_bytes()),
    ("gamma", packed((TABLES / "starts-above-zero.csv").read_bytes())),
    ("gamma", b'[{"unit": "A", "t": 0, "value": 1}, {"unit": "A", "t": 2, "value": 1.5}]'),
    ("ratings", (TABLES / "element-quantities.csv").read_bytes()[:300]),
    ("ratings", (TABLES / "snbi-tags.csv").read_bytes()[:230]),
    ("ratings", (TABLES / "german-grades.csv").read_bytes()),
    ("profiles", (TABLES / "statistics-row.csv").read_bytes()),
    ("profiles", (TABLES / "core-per-column.csv").read_bytes()),
]


@settings(SEEDED, max_examples=100)
@given(st.data())
def test_a_damaged_table_never_gives_a_traceback(tmp_path, data):
    kind, content = data.draw(st.sampled_from(SAMPLES))
    (tmp_path / "table").write_bytes(data.draw(damaged(content)))
    try:
        result = fit(kind, tmp_path / "table", **({"age": 30} if kind == "profiles" else {}))
    except InputError as error:
        assert "table" in str(error)
    else:
        assert result.reading["columns"] and result.study and result._panels


@settings(SEEDED, max_examples=100)
@given(st.data())
def test_a_damaged_study_never_gives_a_traceback(tmp_path, data):
    name = data.draw(st.sampled_from(["bridge-deck", "gamma-inspection", "harbour", "li-deck"]))
    path = tmp_path / f"{name}.toml"
    if not path.exists():
        init(name, path)
    # Comments make up most of a study, and damage to them tests nothing.
    lines = (line.partition(b"#")[0].strip() for line in path.read_bytes().splitlines())
    (tmp_path / "damaged.toml").write_bytes(data.draw(damaged(b"\n".join(filter(None, lines)))))
    with contextlib.suppress(InputError):
        assert load_study(tmp_path / "damaged.toml").resolved()["model"]
