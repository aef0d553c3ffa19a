"""A report replaces an earlier one whole or not at all, and touches nothing else."""

from pathlib import Path

import pytest

import bioecon
from bioecon.output.documents.folder import publish

FIRST = {"report.html": b"old", "tables/a.csv": b"1", "tables/b.csv": b"2"}
SECOND = {"report.html": b"new", "tables/a.csv": b"3", "figures/c.png": b"4"}


def contents(folder):
    return {
        path.relative_to(folder).as_posix(): path.read_bytes() for path in folder.rglob("*") if path.is_file()
    }


def visible(folder):
    return {name: data for name, data in contents(folder).items() if not name.startswith(".")}


def test_stale_files_go_and_other_files_stay(tmp_path):
    publish(tmp_path, FIRST, "report")
    (tmp_path / "tables/mine.csv").write_bytes(b"mine")
    assert publish(tmp_path, SECOND, "report") == []
    assert visible(tmp_path) == SECOND | {"tables/mine.csv": b"mine"}


def test_a_file_that_the_user_changed_or_made_is_kept(tmp_path):
    publish(tmp_path, FIRST, "report")
    for name in ("tables/a.csv", "tables/b.csv"):
        (tmp_path / name).write_bytes(b"edited")
    (warning,) = publish(tmp_path, SECOND, "report")
    assert "a.csv.1.bak" in warning
    assert visible(tmp_path) == SECOND | {"tables/a.csv.1.bak": b"edited", "tables/b.csv": b"edited"}


@pytest.mark.parametrize("fault", [PermissionError(13, "Permission denied"), KeyboardInterrupt()])
@pytest.mark.parametrize("step", range(8))
def test_a_fault_at_any_step_leaves_the_earlier_report_whole(tmp_path, monkeypatch, fault, step):
    publish(tmp_path, FIRST, "report")
    before, rename, calls = contents(tmp_path), Path.replace, iter(range(100))

    def failing(source, target):
        if next(calls) == step:
            raise fault
        return rename(source, target)

    monkeypatch.setattr(Path, "replace", failing)
    with pytest.raises((bioecon.InputError, KeyboardInterrupt)):
        publish(tmp_path, SECOND, "report")
    assert contents(tmp_path) == before


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["--set", "stocks.x.min=1e5"], "infeasible bounds"),
        (["--grid", "dleta=0,1"], "Did you mean 'delta'?"),
        (["--grid", "r=0.1:0.2:5000"], "at most 1,000"),
    ],
)
def test_bad_input_changes_nothing(cli, tmp_path, words, cause):
    publish(tmp_path, FIRST, "report")
    before = contents(tmp_path)
    finished = cli("report", "fin-whale", "--out", tmp_path, *words)
    assert finished.status == 2 and cause in finished.err
    assert contents(tmp_path) == before


def test_a_file_is_no_folder(cli, tmp_path):
    (tmp_path / "notes").write_bytes(b"mine")
    finished = cli("report", "fin-whale", "--out", tmp_path / "notes" / "report")
    assert finished.status == 2 and "a folder is needed" in finished.err
    assert contents(tmp_path) == {"notes": b"mine"}


def test_the_command_writes_a_report_with_a_reason_for_each_gap(cli, tmp_path):
    problem = tmp_path / "problem.toml"
    problem.write_text(
        'format = 1\n[stocks]\nx = { initial = 10 }\n[parameters]\nK = 1\n[growth]\nx = "x*(1 - x/K)"'
    )
    finished = cli("report", problem, "--out", tmp_path, "--set", "K=80")
    assert finished.status == 0 and "rise from 10 to 80" in " ".join(finished.out.split())
    page = (tmp_path / "report.html").read_text("utf-8")
    assert '<h2>Kobe plot</h2>\n<p class="aside">Left out because the model has no fishing effort' in page
    assert str(tmp_path) not in page and "K = 1\n" in problem.read_text()
