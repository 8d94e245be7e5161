import datetime
import gzip
import io
import unicodedata
import zipfile

import pytest

from durafront import InputError
from durafront.problems.tables.formats import delimited, workbook

CLEAN = "unit,time,value\nBrücke A,0,0.5\nBrücke A,2.5,1234.25\nB,1,3\n"
COMMAS = CLEAN.replace(",", ";").replace(".", ",")
HEADER, *ROWS = CLEAN.splitlines(keepends=True)
BODY = "".join(ROWS)

SAME = {
    **{
        name: CLEAN.encode(name)
        for name in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252")
    },
    "two encodings": (HEADER + ROWS[0]).encode() + "".join(ROWS[1:]).encode("cp1252"),
    "separate accents": unicodedata.normalize("NFD", CLEAN),
    "windows": CLEAN.replace("\n", "\r\n") + "\x1a",
    "old mac": CLEAN.replace("\n", "\r"),
    "semicolons": CLEAN.replace(",", ";"),
    "tabs": CLEAN.replace(",", "\t").encode("utf-16"),
    "spaces": CLEAN.replace("Brücke A", '"Brücke A"').replace(",", "   "),
    "decimal commas": COMMAS,
    "thousands points": COMMAS.replace("1234", "1.234"),
    "thousands spaces": COMMAS.replace("1234", "1\u202f234"),
    "thousands commas": CLEAN.replace("1234.25", '"1,234.25"'),
    "quoted decimal commas": '"' + COMMAS.replace(";", '","').replace("\n", '"\n"')[:-1],
    "wide digits": CLEAN.replace("2.5", "\uff12\uff0e\uff15"),
    "exponents": CLEAN.replace("0.5", "5.0E-01"),
    "titles": f"sep=,\nPier 4, by time and value\nPeriod,2008,2010\n,,\n{CLEAN}",
    "empty rows": f"\n{HEADER}  \n{BODY},,\n\n",
    "header spelling": f" Specimen ID , TIME (years),Crack_Width_mm ,\n{BODY}",
    "units in cells": CLEAN.replace(",0.5", ",0.5 mm").replace(",3\n", ",3mm\n"),
    "a note of two lines": f'unit,time,value,note\n{BODY[:-1]},"wet,\ncold"\n',
}


def contents(table):
    return table.texts("unit"), list(table.times("time").years), list(table.numbers("value"))


@pytest.mark.parametrize("name", SAME)
def test_a_file_as_people_save_it_reads_like_the_clean_one(read, name):
    (table,) = read(SAME[name])
    assert contents(table) == (["Brücke A", "Brücke A", "B"], [0, 2.5, 1], [0.5, 1234.25, 3])
    assert not table.ledger.set_aside


def test_rows_that_are_not_data_are_counted_with_their_lines(read):
    (table,) = read(f"{HEADER},months,(mm)\n{BODY}{CLEAN}Total,,99\nSource: the port\n")
    assert [(item.reason, item.places[0][-7:].strip()) for item in table.ledger.set_aside] == [
        ("a row of units", "line 2"),
        ("the header again", "line 6"),
        ("a row of totals or averages", "line 10"),
        ("a lone note, with no readings", "line 11"),
    ]
    assert (table.ledger.rows, len(table), table.unit("value")) == (10, 6, "mm")
    assert table.times("time").years[1] == pytest.approx(2.5 / 12)


@pytest.mark.parametrize(
    ("encoding", "name"), [("gbk", "东海大桥北侧桥墩"), ("cp1251", "Северный причал порта")]
)
def test_a_code_page_is_guessed_with_a_warning_or_named(read, encoding, name):
    content = CLEAN.replace("Brücke A", name).encode(encoding)
    (guessed,), (named,) = read(content), read(content, encoding=encoding)
    assert contents(guessed)[1:] == contents(named)[1:]
    assert "--encoding" in guessed.ledger.warnings[0]
    assert (named.texts("unit")[0], named.ledger.warnings) == (name, [])


@pytest.mark.parametrize(
    "spelling",
    ["%Y-%m-%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%y", "%Y/%m/%d", "%d %b %Y", '"%B %d, %Y"',
     "%d-%b-%y", "%Y%m%d", "%Y-%m-%dT00:00:00Z", "%m/%d/%Y 12:00 AM", "serial"],
)  # fmt: skip
def test_dates(read, spelling):
    days = [datetime.date(1998, 3, 4), datetime.date(2011, 10, 25)]
    texts = [35858, 40841] if spelling == "serial" else [day.strftime(spelling) for day in days]
    times = read("unit,date,value\n" + "".join(f"A,{text},1\n" for text in texts))[0].times("time")
    assert times.is_calendar
    assert times.years[0] == pytest.approx(1998 + 62 / 365, abs=0.003)
    assert (times.years[1] - times.years[0]) * 365.25 == pytest.approx((days[1] - days[0]).days)


@pytest.mark.parametrize(
    ("text", "message", "options", "expected"),
    [
        ('unit,time,value\nA,1,"1,234"', "line 2.*1.234 or 1234", {"decimal": "comma"}, (1, 1.234)),
        ("unit;time;value\nA;1;1.234", "--decimal", {"decimal": "comma"}, (1, 1234)),
        (
            "unit,date,value\nA,01/07/2000,1",
            "day first or month",
            {"dates": "day-first"},
            (2000.5, 1),
        ),
        (
            "unit,time (moons),value\nA,6,1",
            "'moons' is not known",
            {"time_unit": "months"},
            (0.5, 1),
        ),
        (
            "id,time,width,depth\nA,1,2,3",
            "'width' and 'depth'",
            {"columns": {"value": "Depth"}},
            (1, 3),
        ),
        (
            "id,wann,wert\nA,1,2",
            "known as the time or age",
            {"columns": {"time": "wann"}},
            (1, 2),
        ),
    ],
)
def test_an_ambiguous_file_names_the_cause_and_an_option_settles_it(
    read, text, message, options, expected
):
    with pytest.raises(InputError, match=message):
        contents(read(text)[0])
    _, (time,), (value,) = contents(read(text, **options)[0])
    assert (time, value) == pytest.approx(expected, abs=0.004)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        (HEADER, "no rows of data"),
        ("1,2,3.5\n1,4,3.9\n2,2,1.1\n", "no header"),
        (f"{CLEAN}B,2,3,5\n", "line 5: the row has 4 fields"),
        (f"{CLEAN}B,2,about 3\n", "line 5, column 'value': 'about 3' is not a number"),
        (f"{CLEAN}B,2,1e999\n", "too large"),
        (f"{CLEAN}B,2,<0.1\n", "half the limit"),
        (f"{CLEAN}B,2020-01-01,4\n", "line 2.*not a date"),
        ("unit,date,value\nA,2021-02-30,1\n", "not a day of the calendar"),
        (f'{HEADER}"A,1,2\n{BODY}', "line 2: a quote"),
        (f"unit,time,value (cm)\n{BODY}B,2,4 mm\n", "'4 mm' is not a number"),
        (b"\xd0\xcf\x11\xe0" + bytes(100), "damaged workbook, has a password"),
        (b"PK\x03\x04" + bytes(100), "damaged workbook"),
        (b"\x89PNG" + bytes(range(9)) * 20, "not a table"),
        pytest.param("x" * 200_000, "longer than the limit", id="long line"),
        pytest.param(",".join(map(str, range(3000))), "2,000 columns", id="wide"),
        pytest.param(HEADER + "A,1,2\n" * 1_100_000, "100,000 rows", id="long"),
    ],
)
def test_a_bad_file_is_refused_with_its_place(read, content, message):
    with pytest.raises(InputError, match=message):
        contents(read(content)[0])


def test_sizes_are_refused_before_anything_is_parsed(read, monkeypatch):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/workbook.xml", " " * 2**21)
    monkeypatch.setattr(workbook, "MOST_UNPACKED_BYTES", 2**20)
    with pytest.raises(InputError, match="unpacks to more than the limit of 1 MB"):
        read(packed.getvalue())
    monkeypatch.setattr(delimited, "MOST_BYTES", 2**20)
    with pytest.raises(InputError, match="larger than the limit of 1 MB"):
        read(bytes(2**21))


def test_sheets_are_joined_and_the_rest_is_accounted_for(read):
    header = ["unit", "date", "value"]
    book = {
        "Notes": [["Measured by the port"]],
        "2020": [[], [None, *header], [None, 7, datetime.date(2020, 1, 1), 1.234]],
        "2021": [header, [7.0, "1 Jan 2021", "2,5"]],
        "Scratch": [header, [7, "2022-01-01", 3, "=A1", 1, 2, 3]],
    }
    first, second = read(book)
    assert contents(first) == (["7"], [2020], [1.234])
    assert contents(second)[::2] == (["7"], [2.5])
    assert "'Notes' has no table" in first.ledger.notes[0]
    assert "'Scratch', row 2" in first.ledger.set_aside[0].places[0]
    assert contents(*read(book, sheets=["scratch"]))[2] == [3]
    with pytest.raises(InputError, match="Did you mean 'Notes'"):
        read(book, sheets=["Note"])


def test_an_xls_workbook(read, repository):
    (table,) = read((repository / "tests/fixtures/tables/readings.xls").read_bytes())
    assert contents(table) == (["Brücke A", "7"], [2000, pytest.approx(2001.5, abs=0.01)], [0.5, 3])
    assert table.lines == [3, 4] and "hidden" in table.ledger.set_aside[0].reason


def zipped(**parts):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in parts.items():
            archive.writestr(name, content)
    return packed.getvalue()


def test_an_ods_workbook(read):
    def cell(text):
        kind = f'"float" office:value="{text}"' if text[0].isdigit() else '"string"'
        return (
            f"<table:table-cell office:value-type={kind}><text:p>{text}</text:p></table:table-cell>"
        )

    rows = ("".join(map(cell, line.split(","))) for line in CLEAN.splitlines())
    body = "".join(f"<table:table-row>{row}</table:table-row>" for row in rows)
    parts = {
        "mimetype": "application/vnd.oasis.opendocument.spreadsheet",
        "META-INF/manifest.xml": "<manifest:manifest/>",
        "content.xml": f'<table:table table:name="A">{body}</table:table>',
    }
    assert contents(*read(zipped(**parts))) == contents(*read(CLEAN))


def test_an_archive_is_read_within_the_limit_on_what_it_unpacks_to(read, monkeypatch):
    (table,) = read(zipped(**{"data/a.txt": CLEAN, "__MACOSX/a.txt": "?", "guide.pdf": "%PDF"}))
    assert table.source.endswith("table.dat/data/a.txt") and len(table) == 3
    monkeypatch.setattr(delimited, "MOST_BYTES", 2**20)
    for content in (zipped(a=bytes(2**21)), gzip.compress(bytes(2**21))):
        with pytest.raises(InputError, match="unpacks to more than the limit of 1 MB"):
            read(content)
