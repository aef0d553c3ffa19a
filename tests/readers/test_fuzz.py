"""Seeded damage to good input: each reader returns or raises InputError, and nothing else.

FUZZ_ROUNDS=100 runs a hundred times as many.
"""

import io
import os
import random
import zipfile

import pandas as pd
import pytest

import bioecon
from bioecon.analysis.fit.history import NamedColumns, of_one_stock
from bioecon.io.case_files import read_cases
from bioecon.io.problem_files import bundled
from bioecon.io.records import read_records
from bioecon.model.graph import Lowering, graph_of
from bioecon.model.problem import from_document
from bioecon.systems.profit import profit_rate

ROUNDS = int(os.environ.get("FUZZ_ROUNDS", "1"))
SCRAPS = [
    *"\"',;\t\n\r .-#=[]{}()|\\\0²−“%",
    "1e999",
    "NA",
    "0",
    "9" * 400,
    "sep=",
    "\n\n",
    "inf",
    "nan",
    "１",
]
TOKENS = [*"+-*/^(),<>²−.", "x", "E", "t", "r", "K", "0", "1e308", "9", "2.5", " ", "pi", "<=", "==", "**"]
TOKENS += ["where(", "min(", "abs(", "log(", "sqrt(", "exp(", "sin(", "opposite(", "x>1,", "1e-320"]
VALUES = [
    None,
    True,
    0,
    -1,
    1e308,
    1e300,
    -1e300,
    5e-324,
    10**400,
    float("nan"),
    float("inf"),
    "",
    "x",
    "t",
    "inf",
    "1/0",
]
VALUES += ["r/0.0", "x > 1", "alpha", [], [1], [2, 1], [[1]], {}, {"a": {}}, {"interval": [-1, 1]}, {1: 2}]
VALUES += [{"interval": [1e-300, 1e300]}, {"triangular": [0, "1e300*1e8", 2]}, {"initial": 1}, {"max": "r"}]
TABLE = "Title\nyear,catch (t),cpue,effort\n" + "".join(
    f"{1990 + k},1{k}00.5,0.{k}25,{k + 1}\n" for k in range(6)
)


def damaged(draw, data):
    data = bytearray(data)
    for _ in range(draw.randint(1, 4)):
        start = draw.randrange(len(data) + 1)
        copied = data[draw.randrange(len(data) + 1) :][:30]
        scrap = draw.choice([draw.choice(SCRAPS).encode()] * 4 + [b"", draw.randbytes(1), copied])
        data[start : start + draw.choice([0, 0, 1, 1, 5, 40])] = scrap
    return bytes(data)


def assert_both_outcomes(attempt, count):
    """Any other error fails the test. Both outcomes must occur, or the damage tests nothing."""
    draw, outcomes = random.Random(0), set()
    for _ in range(count * ROUNDS):
        try:
            attempt(draw)
            outcomes.add("read")
        except bioecon.InputError as error:
            assert 10 < len(str(error)) < 2000
            outcomes.add("refused")
    assert outcomes == {"read", "refused"}


def lowered(problem):
    lowering = Lowering(graph_of(problem))
    return lowering.flow(), profit_rate(lowering)


def test_expressions():
    problem = bioecon.load("fin-whale")

    def attempt(draw):
        text = "".join(draw.choices(TOKENS, k=draw.randint(1, 7)))
        lowered(problem.set({draw.choice(["growth.x", "r", "constraints.c", "stocks.x.max"]): text}))

    assert_both_outcomes(attempt, 1500)


def test_problem_texts(tmp_path):
    texts = [path.read_bytes() for path in bundled().values()]

    def attempt(draw):
        (tmp_path / "p.toml").write_bytes(damaged(draw, draw.choice(texts)))
        lowered(bioecon.load(tmp_path / "p.toml"))

    assert_both_outcomes(attempt, 400)


def test_problem_documents():
    problems = [bioecon.load(name) for name in bundled()]

    def attempt(draw):
        entry = document = draw.choice(problems).to_dict()
        while True:
            key = draw.choice(list(entry) if isinstance(entry, dict) else range(len(entry)))
            if not (entry[key] and isinstance(entry[key], dict | list) and draw.random() < 0.85):
                break
            entry = entry[key]
        entry[key] = draw.choice(VALUES)
        lowered(from_document(document, "fuzz"))

    assert_both_outcomes(attempt, 500)


@pytest.mark.parametrize("separator", [",", ";", "\t", " "])
def test_tables(tmp_path, separator):
    problem, path = bioecon.load("fin-whale"), tmp_path / "table.csv"

    def attempt(draw):
        if draw.random() < 0.3:
            path.write_bytes(damaged(draw, "r,K\n0.1,5\n0.2,6\n".replace(",", separator).encode()))
            read_cases(path, problem)
        else:
            path.write_bytes(damaged(draw, TABLE.replace(",", separator).encode()))
            of_one_stock(read_records([path]), NamedColumns())

    assert_both_outcomes(attempt, 250)


def test_workbooks(tmp_path):
    pd.read_csv(io.StringIO(TABLE), skiprows=1).to_excel(tmp_path / "good.xlsx", index=False)
    with zipfile.ZipFile(tmp_path / "good.xlsx") as good:
        parts = {name: good.read(name) for name in good.namelist()}

    def attempt(draw):
        victim = draw.choice([*parts, *["xl/worksheets/sheet1.xml"] * 10])
        with zipfile.ZipFile(tmp_path / "bad.xlsx", "w") as bad:
            for name, part in parts.items():
                bad.writestr(name, damaged(draw, part) if name == victim else part)
        of_one_stock(read_records([tmp_path / "bad.xlsx"]), NamedColumns())

    assert_both_outcomes(attempt, 40)
