"""Tables of data, however they were saved, give the same numbers or a message that names the line."""

import datetime
import io
import math
import zipfile
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
from openpyxl.xml.constants import SHEET_MAIN_NS

from bioecon import InputError, limits
from bioecon.analysis.fit.history import NamedColumns, of_one_stock
from bioecon.io.records import read_records

CLEAN = "year,catch,cpue\n1990,1250.5,1.25\n1991,2300,\n1992,980,1.125\n1993,15300,0.8\n"
ROWS = [[1990, 1250.5, 1.25], [1991, 2300, None], [1992, 980, 1.125], [1993, 15300, 0.8]]
FULL = CLEAN.replace(",\n", ",NA\n")


@pytest.fixture
def read(tmp_path):
    def read(*contents, choice=None, **options):
        paths = [tmp_path / f"data{k}.csv" for k in range(len(contents))]
        for path, content in zip(paths, contents, strict=True):
            path.write_bytes(content.encode() if isinstance(content, str) else content)
        records = read_records(paths, **options)
        return of_one_stock(records, choice or NamedColumns()), records.notes

    return read


def assert_clean(history):
    assert history.years == range(1990, 1994)
    assert history.catches["B"].tolist() == [1250.5, 2300, 980, 15300]
    (series,) = history.series
    np.testing.assert_array_equal(series.values, [1.25, math.nan, 1.125, 0.8, math.nan])


def workbook(**sheets):
    book = openpyxl.Workbook()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(buffer := io.BytesIO())
    return buffer.getvalue()


SAVED = {
    "tabs": CLEAN.replace(",", "\t"),
    "aligned tabs": FULL.replace(",", "\t\t"),
    "spaces": FULL.replace(",", "   "),
    "header split by spaces": CLEAN.replace(",", "\t").replace("catch\t", "catch   "),
    "spaces, title and units": "Catch and CPUE by year\n"
    + FULL.replace(",", " ").replace("catch", "Catch (t)"),
    "spaces and decimal commas": FULL.replace(",", " ").replace(".", ","),
    "semicolons and decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "points for thousands": "Jahr;Fang;CPUE\n1990;1.250,5;1,25\n1991;2.300;\n1992;980;1,125\n1993;15.300;0,8",
    "commas for thousands": CLEAN.replace("1250.5", '"1,250.5"').replace("15300", '"15,300"'),
    "spaces for thousands": CLEAN.replace("1250", "1\u202f250").replace("15300", "15 300"),
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "utf-16 without a mark": CLEAN.encode("utf-16-be"),
    "cp1252": CLEAN.replace("year", "Année").encode("cp1252"),
    "cp1251": ("Уловы трески по годам\n" + CLEAN).encode("cp1251"),
    "old Mac line ends": CLEAN.replace("\n", "\r"),
    "title and empty rows": "Catch, effort and status,\nExported,2024\n\n" + CLEAN.replace("\n", "\n,,\n"),
    "capitals and units": CLEAN.replace("year,catch,cpue", " YEAR , Total Catch [t] ,Catch rate (kg/h)"),
    "row of units": CLEAN.replace("cpue\n", "cpue\n,t,kg/h\n"),
    "commented header": "# made by a script\n# " + FULL.replace(",", " "),
    "totals and a footnote": CLEAN + "Total,19830.5,\nSource: our logbooks\n",
    "newest first": "year,catch,cpue\n" + "\n".join(CLEAN.splitlines()[:0:-1]),
    "seasons": CLEAN.replace("1990", "1990/91").replace("1991,", "1991-92,"),
    "row numbers": '"year" "catch" "cpue"\n'
    + "".join(f'"{k}" {line}\n' for k, line in enumerate(FULL.replace(",", " ").splitlines()[1:], 1)),
    "markdown": FULL.replace(",", " | ").replace("cpue\n", "cpue\n---|---|---\n"),
    "remarks": CLEAN.replace("cpue", "cpue,remarks").replace("1.25", '1.25,"storm,\n5 days"'),
    "workbook": workbook(notes=[["About"]], data=[["Our stock"], [], ["Year", "Catch", "CPUE"], *ROWS]),
    "dates in a workbook": workbook(
        data=[["Date", "Catch", "CPUE"], *([datetime.date(row[0], 1, 1), *row[1:]] for row in ROWS)]
    ),
    "old workbook": (Path(__file__).parent / "catches.xls").read_bytes(),
}


@pytest.mark.parametrize("form", SAVED)
def test_same_as_the_clean_file(read, form):
    assert_clean(read(SAVED[form])[0])


WRONG = [
    (CLEAN.replace("1992", "1991"), "line 4: the year 1991 is repeated from line 3"),
    (CLEAN.replace("1992,980,1.125\n", ""), "line 4: the year 1992 is missing"),
    (CLEAN.replace("1992", ""), "line 4: the year is missing"),
    (CLEAN.replace("1992", "1992.5"), "line 4: '1992.5' is not a year"),
    (CLEAN.replace("1992", "19920"), "line 4: with the year 19920"),
    (CLEAN.replace("980", "-980"), "line 4: catch of 1992: is negative"),
    (CLEAN.replace("980", "NA"), "line 4: catch of 1992: is missing"),
    (CLEAN.replace("1250.5", ""), "line 2: catch of 1990: is missing"),
    (CLEAN.replace("980", "<980"), "line 4: catch: '<980' is not a number"),
    (CLEAN.replace("980", "9e999"), "line 4: catch: '9e999' is not a number"),
    (CLEAN.replace("980", "10³"), "line 4: catch: '10³' is not a number"),
    (CLEAN.replace("0.8", "0"), "line 5: cpue of 1993: is 0"),
    (CLEAN.replace("15300", "15,300"), "line 5: has 4 cells, but the header has 3"),
    (CLEAN.replace("2300", "2,300"), "line 3: has 4 cells, but the header has 3"),
    (CLEAN.replace(",", " "), "line 3: has 2 cells, but the header has 3. Write NA"),
    (CLEAN.replace("980", '"980'), "line 4: a quotation mark opens"),
    ("year\tcatch\tcpue\n1990\t1,250\t3\n1991\t900\t2", "line 2: catch: '1,250' may be 1.25 or 1250"),
    ("year;catch;cpue\n1990;1.250;3\n1991;900;2", "line 2: catch: '1.250' may be 1.25 or 1250"),
    (CLEAN.partition("\n")[2], "line 1: the table has no header"),
    (CLEAN.replace("cpue", "price"), "no abundance index"),
    (CLEAN.replace("cpue", "landings"), "several catches"),
    ("year,catch,effort\n1990,5,0\n1991,4,2", "line 2: effort of 1990: is 0, but the catch is 5"),
    ("year,catch,cpue\n", "no rows of data"),
    ("\n", "is empty"),
    (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR" + bytes(range(256)), "not a text file"),
    (b"PK\x03\x04 cut short", "cannot be read as an Excel workbook"),
    (workbook(data=[["year", "catch", "cpue"], [1990, 5, "=B2/2"]]), "row 2: cpue: '=B2/2' is not a number"),
]


@pytest.mark.parametrize(("content", "message"), WRONG, ids=[message for _, message in WRONG])
def test_wrong_or_ambiguous_files_are_refused(read, content, message):
    with pytest.raises(InputError) as refusal:
        read(content)
    assert message in str(refusal.value)


@pytest.mark.parametrize(("mark", "catch"), [(".", 1250), (",", 1.25)])
def test_the_decimal_mark_settles_a_doubt(read, mark, catch):
    history, _ = read("year\tcatch\tcpue\n1990\t1,250\t3\n1991\t900\t2", decimal_mark=mark)
    assert history.catches["B"][0] == catch


def test_separate_files_are_joined_by_year(read):
    catches = "year,catch\n1990,1250.5\n1991,2300\n1992,980\n1993,15300"
    history, notes = read("Yr,LL_1,LL_1 cv\n1993,0.8,0.2\n1990,1.25,0.2\n1992,1.125,0.3\n1980,9,0.1", catches)
    assert_clean(history)
    assert all(
        any(words in note for note in notes) for words in ("in 1980, were left out", "not used: 'LL_1 cv'")
    )


def test_options_name_unusual_columns_and_add_catches_up(read):
    text = "vintage,trawl,line,echo\n1990,1250,0.5,1.25\n1991,2000,300,\n1992,980,0,1.125\n1993,15000,300,0.8"
    assert_clean(read(text, year="vintage", choice=NamedColumns(catch=["Trawl", "line"], index=["echo"]))[0])


def test_effort_stands_in_for_an_index(read):
    assert_clean(
        read(
            "year,catch,effort\n1990,1250.5,1000.4\n1991,2300,\n1992,980,871.1111111111111\n1993,15300,19125"
        )[0]
    )


def test_sheets_are_chosen_by_name(read):
    book = workbook(
        landings=[["year", "catch"], *(row[:2] for row in ROWS)],
        survey=[["year", "index"], *(row[::2] for row in ROWS)],
    )
    assert_clean(read(book, sheet_names=["landings", "survey"])[0])


def test_a_data_frame_may_have_the_year_as_its_index():
    frame = pd.DataFrame(ROWS, columns=["year", "catch", "cpue"]).set_index("year")
    assert_clean(of_one_stock(read_records([frame]), NamedColumns()))


def with_sheet(xml):
    buffer = io.BytesIO()
    plain = zipfile.ZipFile(io.BytesIO(workbook()))
    with plain, zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as changed:
        for name in plain.namelist():
            changed.writestr(name, xml if name.endswith("sheet1.xml") else plain.read(name))
    return buffer.getvalue()


def test_workbooks_that_claim_to_be_huge_are_refused(read, monkeypatch):
    with pytest.raises(InputError, match="unpacks to more than"):
        read(with_sheet(b" " * (limits.WORKBOOK_UNPACKED_BYTES + 1)))
    monkeypatch.setattr(limits, "TABLE_CELLS", 50_000)
    sheet = f'<worksheet xmlns="{SHEET_MAIN_NS}"><sheetData>{{}}</sheetData></worksheet>'
    far_down = '<row r="999999999999"><c><v>1</v></c></row>'
    far_right = "".join(f'<row r="{k}"><c r="XFD{k}"><v>1</v></c></row>' for k in range(1, 99))
    for rows in (far_down, far_right):
        with pytest.raises(InputError, match="spans more than"):
            read(with_sheet(sheet.format(rows)))


def test_a_file_past_the_limit_is_refused(read):
    with pytest.raises(InputError, match="is larger than"):
        read(b"1" * (limits.DATA_FILE_BYTES + 1))
