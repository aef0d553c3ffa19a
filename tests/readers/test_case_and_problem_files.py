"""Files of cases and problem files, as people save them."""

import pandas as pd
import pytest

import bioecon
from bioecon import InputError
from bioecon.io.case_files import read_cases

CASES = [{"delta": 0.05, "stocks.x.initial": 70000.5}, {"delta": 0.125, "stocks.x.initial": 1234}]
PROBLEM = """format = 1
title = "{}"
[stocks]
x = {{ initial = 5 }}
[parameters]
r = -0.5
[growth]
x = "r*x"
"""


@pytest.fixture
def saved(tmp_path):
    def saved(content):
        path = tmp_path / "input.txt"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return saved


@pytest.mark.parametrize(
    "content",
    [
        "delta,stocks.x.initial\n0.05,70000.5\n0.125,1234\n",
        "Our runs\n\nDelta (1/yr);Stocks.X.initial\r\n0,05;70.000,5\r\n;\r\n0,125;1.234".encode("utf-16"),
        'case,delta,stocks.x.initial,notes\nlow,0.05,"70,000.5",\nhigh,0.125,"1,234",dear\n',
        "delta   stocks.x.initial\n5e-2  70000.5\n.125  1234\n",
    ],
    ids=["clean", "european", "labelled", "spaces"],
)
def test_cases_are_those_of_the_clean_file(saved, content):
    assert read_cases(saved(content), bioecon.load("fin-whale")) == CASES


def test_cases_from_a_workbook_a_frame_and_one_column(saved, tmp_path):
    problem = bioecon.load("fin-whale")
    pd.DataFrame(CASES).to_excel(tmp_path / "cases.xlsx")
    assert read_cases(tmp_path / "cases.xlsx", problem) == read_cases(pd.DataFrame(CASES), problem) == CASES
    assert read_cases(saved("delta\n0,05\n0,1"), problem) == [{"delta": 0.05}, {"delta": 0.1}]
    assert read_cases(saved("delta,K\nr/2,5\n0.1,6"), problem)[0] == {"delta": "r/2", "K": 5}


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("delta,K\n0.05,4\n,5", "line 3: delta: has no value"),
        ("delta,K\n0.05,4\n0.1", "line 3: K: has no value"),
        ("delta,K\n0.05,4\n#DIV/0!,5", "line 3: "),
        ("delta,K\n0.05,4\n1/2/2024,5", "line 3: delta: '1/2/2024' is not a number"),
        ("delta,K\n0,05,4", "line 2: has 3 cells"),
        ("detla,K\n0.05,4", "Did you mean 'delta'"),
        ("delta,Delta\n0.05,4", "two columns set 'delta'"),
    ],
)
def test_wrong_cases_are_refused(saved, content, message):
    with pytest.raises(InputError) as refusal:
        read_cases(saved(content), bioecon.load("fin-whale"))
    assert message in str(refusal.value)


def test_an_empty_cell_in_a_frame_is_refused():
    with pytest.raises(InputError, match="row 2: delta: has no value"):
        read_cases(pd.DataFrame({"delta": [0.1, None]}), bioecon.load("fin-whale"))


@pytest.mark.parametrize(
    ("title", "encoding"),
    [
        ("Morue d’été", "utf-8-sig"),
        ("Morue d’été", "utf-16"),
        ("Morue d’été", "cp1252"),
        ("Треска Баренцева моря", "cp1251"),
        ("太平洋のマグロの資源", "cp932"),
    ],
)
def test_problem_files_in_other_encodings(saved, caplog, title, encoding):
    text = PROBLEM.format(title)
    assert bioecon.load(saved(text.replace("\n", "\r\n").encode(encoding))) == bioecon.load(saved(text))
    assert ("is not UTF-8" in caplog.text) == encoding.startswith("cp")


def test_a_pasted_problem_is_mended_but_its_text_is_kept(saved):
    text = PROBLEM.format("“Cod” –\xa0north")
    pasted = "```toml\n" + text.replace('"r*x"', "“r*x”").replace("r = -", "r\xa0= −") + "```\n"
    problem = bioecon.load(saved(pasted))
    assert problem == bioecon.load(saved(text))
    assert problem.title == "“Cod” –\xa0north"


DOUBLING = "[definitions]\nd0 = 'x'\n" + "".join(f"d{k + 1} = 'd{k} + d{k}'\n" for k in range(200))


@pytest.mark.parametrize(
    ("extra", "message"),
    [
        (DOUBLING, "more than 200,000 terms"),
        ("[definitions]\nd = '9^9^9^9'", "too large"),
        ("[definitions]\nd = " + "[" * 100_000, "nests too deeply"),
        ("[definitions]\n" + "a." * 500_000 + "a = 1", "nests too deeply"),
        ("[definitions]\nd = [0x" + "f" * 9000 + "]", "too long"),
        ("[definitions]\nd = " + "9" * 9000, "not valid TOML"),
        ("#" * 2_000_000, "larger than"),
    ],
    ids=lambda text: text[:24],
)
def test_monstrous_problems_are_refused(saved, extra, message):
    with pytest.raises(InputError, match=message):
        bioecon.load(saved(PROBLEM.format("") + extra))
