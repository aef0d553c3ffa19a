"""Results reach their files whatever the streams do, and a file that cannot be written harms nothing."""

import gc
import math
import os
import subprocess
import sys
from xml.etree import ElementTree

import matplotlib as mpl
import openpyxl
import pandas as pd
import pytest

import bioecon
from bioecon.output.documents.folder import publish
from bioecon.output.export import write_tables
from bioecon.output.figures import style
from models import schaefer

resource = pytest.importorskip("resource", reason="these are the files and pipes of POSIX")

SIMULATE = ("simulate", "fin-whale", "--until", "9")


@pytest.fixture
def closed_pipe():
    reader, writer = os.pipe()
    os.close(reader)
    with os.fdopen(writer, "w") as stream:
        yield stream


@pytest.fixture(scope="module")
def result():
    return bioecon.simulate(schaefer(), until=9)


def test_a_closed_pipe_costs_neither_the_figure_nor_the_exit_status(closed_pipe, tmp_path):
    words = [*SIMULATE, "--grid", "r=0.1,0.2", "--plot", tmp_path / "path.png"]
    # The second case cannot be solved: its stock explodes.
    words += ["--set", "growth.x=x^2*(r - 0.1)"]
    done = subprocess.run([sys.executable, "-m", "bioecon", *words], stdout=closed_pipe, stderr=closed_pipe)
    assert done.returncode == 1
    assert (tmp_path / "path.png").read_bytes().startswith(b"\x89PNG")


def test_worker_processes_start_without_standard_streams(tmp_path):
    words = [
        *SIMULATE,
        "--grid",
        "r=0.1,0.2",
        "--jobs",
        "2",
        "--table",
        "totals",
        "--out",
        tmp_path / "t.csv",
    ]
    subprocess.run(
        [sys.executable, "-m", "bioecon", *words], preexec_fn=lambda: os.closerange(0, 3), check=True
    )
    assert pd.read_csv(tmp_path / "t.csv")["r"].tolist() == [0.1, 0.2]


@pytest.mark.parametrize("missing", [False, True])
def test_a_study_needs_no_streams(cli, closed_pipe, monkeypatch, tmp_path, missing):
    for name in ("stdout", "stderr"):
        monkeypatch.setattr(sys, name, None if missing else closed_pipe)
    assert cli(*SIMULATE, "--grid", "r=0.1,0.2", "--table", "totals", "--out", tmp_path / "t.csv").status == 0
    assert pd.read_csv(tmp_path / "t.csv")["r"].tolist() == [0.1, 0.2]


def test_progress_without_stderr_does_not_stray_into_stdout(capsys, monkeypatch, tmp_path):
    monkeypatch.setattr(sys, "stderr", None)
    execution = bioecon.Execution(progress=True, checkpoint=tmp_path / "run")
    for _ in ("begun", "resumed"):
        assert (
            len(bioecon.simulate(schaefer(), until=1, grid={"r": [1, 2]}, execution=execution)["totals"]) == 2
        )
    assert capsys.readouterr().out == ""


@pytest.mark.skipif(not os.access("/dev/full", os.W_OK), reason="needs /dev/full")
@pytest.mark.parametrize("words", [SIMULATE, ("list",), ("--help",)])
def test_a_full_standard_output_is_an_error(cli, monkeypatch, words):
    with open("/dev/full", "w") as full:  # noqa: PTH123
        monkeypatch.setattr(sys, "stdout", full)
        done = cli(*words)
    assert (done.status, done.err) == (
        2,
        "error: standard output: cannot be written: No space left on device.\n",
    )


@pytest.mark.filterwarnings("error::pytest.PytestUnraisableExceptionWarning")
@pytest.mark.parametrize(
    ("suffix", "table"),
    [(".xlsx", "path"), (".xlsx", "totals"), (".csv", "path"), (".parquet", "path"), (".svg", "")],
)
def test_a_full_disk_is_told_and_spares_the_earlier_file(result, tmp_path, suffix, table):
    path, usual = tmp_path / f"mine{suffix}", resource.getrlimit(resource.RLIMIT_FSIZE)
    path.write_text("earlier")
    write = (lambda: result.save(path, table)) if table else (lambda: result.plot(path))
    resource.setrlimit(resource.RLIMIT_FSIZE, (2000, usual[1]))
    try:
        with pytest.raises(bioecon.InputError, match=r"mine\.\w+: cannot be written: .*too large"):
            write()
        gc.collect()
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, usual)
    assert {file.name: file.read_text() for file in tmp_path.iterdir()} == {path.name: "earlier"}


@pytest.mark.parametrize("mode", [0o600, 0o664])
def test_a_replaced_file_keeps_its_permissions_and_owner(result, tmp_path, mode):
    def write():
        result.save(tmp_path / "table.csv", "totals")
        bioecon.save(result.problem, tmp_path / "problem.toml")
        publish(tmp_path, {"report.html": b"page"}, "report")

    write()
    owner = (1234, 5678) if os.geteuid() == 0 else (os.geteuid(), os.getegid())
    for path in tmp_path.iterdir():
        path.chmod(mode)
        os.chown(path, *owner)
        os.utime(path, (0, 0))
    write()
    for status in (path.stat() for path in tmp_path.iterdir()):
        assert (status.st_mode & 0o777, status.st_uid, status.st_gid) == (mode, *owner)
        assert status.st_mtime > 0


def test_any_name_that_the_system_allows_can_be_written(result, tmp_path):
    result.save(path := tmp_path / "new" / f"{'n' * 250}.csv")
    assert list(path.parent.iterdir()) == [path]


@pytest.mark.parametrize("option", ["--out", "--plot", "--checkpoint"])
@pytest.mark.parametrize(
    "name", ["folder{}", "file/new{}", "loop{}", "new/" + "n" * 300 + "{}", "/proc/new/a{}"]
)
def test_a_bad_destination_is_refused_before_solving(cli, monkeypatch, tmp_path, option, name):
    suffix = ".png" if option == "--plot" else ".csv"
    monkeypatch.chdir(tmp_path)
    monkeypatch.delattr("bioecon.runner.workers.Work.solve")
    (tmp_path / f"folder{suffix}").mkdir()
    (tmp_path / f"loop{suffix}").symlink_to(f"loop{suffix}")
    (tmp_path / "file").touch()
    done = cli(*SIMULATE, "--grid", "r=0.1,0.2", option, name.format(suffix))
    assert done.status == 2
    assert done.err.startswith(f"error: {name.format(suffix)}: ")
    assert len(list(tmp_path.iterdir())) == 3


def test_fit_checks_its_problem_file_before_it_reads_data(tmp_path):
    (tmp_path / "fitted.toml").mkdir()
    with pytest.raises(bioecon.InputError, match="is a folder"):
        bioecon.fit(tmp_path / "absent.csv", write=tmp_path / "fitted.toml")


def test_a_workbook_holds_each_kind_of_cell_and_no_formula(tmp_path):
    cells = ["=1+1", "{=1+1}", "http://example.invalid", 1.5, 2, True, None, math.nan, -math.inf, [1, 2]]
    write_tables({"table": pd.DataFrame({"{=2}": cells})}, tmp_path / "book.xlsx")
    (column,) = openpyxl.load_workbook(tmp_path / "book.xlsx")["table"].columns
    assert [cell.value for cell in column] == ["{=2}", *cells[:7], None, "-inf", "[1, 2]"]
    assert not any(cell.data_type == "f" or cell.hyperlink for cell in column)


def test_a_users_matplotlib_settings_change_no_figure(result, tmp_path):
    own = {
        "axes.formatter.use_mathtext": True,
        "text.usetex": True,
        "savefig.bbox": "tight",
        "lines.linewidth": 9,
    }
    result.plot(tmp_path / "usual.png")
    with mpl.rc_context(own):
        result.plot(tmp_path / "own.png")
        assert {key: mpl.rcParams[key] for key in own} == own
    assert (tmp_path / "own.png").read_bytes() == (tmp_path / "usual.png").read_bytes()


@pytest.mark.filterwarnings("error:Glyph")
def test_control_characters_leave_an_svg_valid(tmp_path):
    odd = "a\x00\x01\x1b\uffff\udc80--b"
    problem = schaefer(
        title=odd,
        currency=odd,
        stocks={"x": {"initial": 40, "label": odd}},
        policies={"rule": {"label": odd, "effort": {"E": 9}}},
    )
    bioecon.compare(problem).plot(tmp_path / "figure.svg")
    named, (panel,) = style.panels()
    panel.plot([0, 1], gid=odd)
    style.save(style.legible(named), tmp_path / "named.svg")
    assert [ElementTree.parse(path).getroot().tag[-3:] for path in tmp_path.iterdir()] == ["svg", "svg"]
