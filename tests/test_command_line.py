"""The options that every verb shares, and the exit statuses."""

import io
import logging
import re
import subprocess
import sys

import pandas as pd
import pytest
from pytest import approx

import bioecon
from bioecon.cli.main import build_parser
from bioecon.runner import workers
from models import schaefer


def test_set_and_grid(cli):
    done = cli(
        "steady",
        "wang-2017",
        "--set",
        "stocks.y.min=0.35",
        "--grid",
        "k=0:1:3",
        "--grid",
        "K=10,11",
        "--format",
        "json",
    )
    assert done.status == 0
    assert list(dict.fromkeys((row["k"], row["K"]) for row in done.rows)) == [
        (k, K) for k in (0, 0.5, 1) for K in (10, 11)
    ]
    assert done.rows[0]["x"] == approx(3.028886, abs=1e-6)
    assert "6/6" in done.err


def test_set_takes_an_imprecise_number(cli):
    done = cli("steady", "fin-whale", "--set", "delta={triangular=[0,0.01,0.05]}", "--format", "json")
    assert done.rows[0]["x"] == approx(200_000)


@pytest.mark.parametrize(
    ("suffix", "read"),
    [(".csv", pd.read_csv), (".json", pd.read_json), (".xlsx", pd.read_excel), (".parquet", pd.read_parquet)],
)
def test_out_goes_by_extension(cli, tmp_path, suffix, read):
    done = cli("steady", "fin-whale", "--table", "reference", "--out", tmp_path / f"table{suffix}")
    assert (done.status, done.out) == (0, "")
    assert list(read(tmp_path / f"table{suffix}")["x"]) == approx([200_000, 220_000, 40_000])


@pytest.mark.parametrize(
    ("style", "mark"), [("table", "-----"), ("markdown", "| x | E |"), ("latex", r"\toprule")]
)
def test_formats(cli, style, mark):
    printed = cli("steady", "fin-whale", "--format", style).out
    assert mark in printed
    assert "132683.6" in printed


@pytest.mark.parametrize("verb", ["steady", "bionomic", "optimize"])
@pytest.mark.parametrize("grid", [(), ("--grid", "k=0,1")], ids=["alone", "grid"])
def test_plot(cli, tmp_path, verb, grid):
    assert cli(verb, "wang-2017", *grid, "--plot", tmp_path / "figure.png").status == 0
    assert (tmp_path / "figure.png").read_bytes().startswith(b"\x89PNG")


def test_the_published_cut_is_named_in_the_output(cli):
    done = cli("steady", "guo-2023", "--alpha-cut", "published", "--format", "csv")
    assert set(pd.read_csv(io.StringIO(done.out))["alpha_cut"]) == {"published"}
    assert "published α-cut" in done.err


def test_a_failed_case_keeps_its_row_and_sets_the_exit_status(cli):
    done = cli(
        "optimize",
        "fin-whale",
        "--grid",
        "efforts.E.min=0,9000",
        "--set",
        "stocks.x.min=60000",
        "--format",
        "json",
    )
    assert done.status == 1
    assert [row["status"] for row in done.rows] == ["optimal", "failed"]
    assert "infeasible" in done.rows[1]["error"]


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (("stedy", "fin-whale"), "Did you mean 'steady'?"),
        (("steady", "fin-wale"), "Did you mean 'fin-whale'?"),
        (("steady", "fin-whale", "--table", "refrence"), "Did you mean 'reference'?"),
        (("steady", "fin-whale", "--set", "delta"), "NAME=VALUE"),
        (("steady", "fin-whale", "--grid", "delta=0:1"), "start:stop:count"),
        (("steady", "wang-2017", "--grid", "k=0,2"), "indices.k"),
        (("steady", "wang-2017", "--grid", "k=0,1", "--set", "k=0.5"), "one place only"),
        (("fit", "stock.toml"), "--problem"),
        (("steady", "fin-whale", "--out", "table.doc"), ".xlsx"),
        (("optimize", "tian-2025"), "needs smooth equations"),
    ],
)
def test_bad_input_exits_with_2(cli, words, message):
    done = cli(*words)
    assert (done.status, done.out) == (2, "")
    assert message in done.err


def test_a_name_that_clashes_with_a_column_is_refused(cli, tmp_path):
    problem = schaefer(
        efforts={"profit": {"max": 100}}, catch={"x": "q*profit*x"}, economics={"price": {"x": 1}}
    )
    bioecon.save(problem, tmp_path / "clash.toml")
    done = cli("steady", tmp_path / "clash.toml")
    assert done.status == 2
    assert "clash.toml: efforts.profit: the name clashes" in done.err


def test_new_writes_a_file_that_solves_and_overwrites_nothing(cli, tmp_path):
    path = tmp_path / "mine.toml"
    assert cli("new", path).status == 0
    assert cli("optimize", path, "--format", "json").rows[0]["status"] == "optimal"
    path.write_text("my work")
    assert cli("new", path, "--like", "fin-whale").status == 2
    assert path.read_text() == "my work"


def test_list_names_the_bundled_problems_and_loads_nothing_heavy():
    script = "import sys; from bioecon.cli.main import main; main(['list']); print(*sys.modules)"
    words = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, check=True
    ).stdout.split()
    assert {"guo-2023", "wang-2017-5.1", "patra-maitra-a2"} <= set(words)
    assert not {"numpy", "casadi", "pandas"} & set(words)


@pytest.mark.parametrize("words", [["--help"], ["fit", "--help"], ["list"]])
def test_help_and_list_load_only_the_standard_library(words):
    script = f"""
import atexit, sys
before = set(sys.modules)
atexit.register(lambda: print(*set(sys.modules) - before, file=sys.stderr))
from bioecon.cli.main import main
main({words})
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True)
    packages = {name.partition(".")[0] for name in done.stderr.split()}
    assert packages - sys.stdlib_module_names <= {"bioecon", "bioecon_problems"}


def test_verbose_tells_of_the_work_and_only_while_it_lasts(cli, monkeypatch):
    packed, loggers = workers.packed, [logging.getLogger(name) for name in ("bioecon", "bioecon_solvers")]

    def talkative(*arguments):
        logging.getLogger("bioecon_solvers.engine").info("trying")
        return packed(*arguments)

    monkeypatch.setattr(workers, "packed", talkative)
    words = ("steady", "fin-whale", "--grid", "r=0.07,0.08")
    loud, quiet = cli(*words, "--verbose"), cli(*words)
    assert (loud.status, loud.out, quiet.err) == (0, quiet.out, "steady: 2/2\n")
    assert re.sub(r"\d+\.\d\d s", "T", loud.err).splitlines() == [
        "steady: started",
        "steady, cases 1 to 2: started",
        "trying",
        "steady, cases 1 to 2: finished after T",
        "steady: 2/2",
        "steady: finished after T",
    ]
    failed = cli("optimize", "tian-2025", "--verbose")
    assert failed.status == 2 and "optimize: stopped after" in failed.err
    assert [(logger.level, logger.handlers) for logger in loggers] == [(logging.NOTSET, [])] * 2


def test_verbose_is_offered_by_every_verb_that_solves(cli):
    assert [verb for verb in build_parser()[1] if "--verbose" not in cli(verb, "--help").out] == [
        "list",
        "new",
    ]
    assert "fit: finished after" in cli("fit", "simulated-stock", "--verbose").err


def test_verbose_reaches_the_worker_processes():
    words = "simulate fin-whale --until 1 --grid r=0.07,0.08 --jobs 2 --verbose"
    done = subprocess.run([sys.executable, "-m", "bioecon", *words.split()], capture_output=True, text=True)
    finished = re.findall(r"^\[process \d+\] simulate, case (\d): finished", done.stderr, re.MULTILINE)
    assert (done.returncode, sorted(finished)) == (0, ["1", "2"])
