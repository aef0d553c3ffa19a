"""Problem files and checkpoints written by any release still open."""

import json
import shutil
import tomllib
from dataclasses import replace
from pathlib import Path

import pytest
from pytest import approx

import bioecon
from bioecon.analysis.policy import simulation
from bioecon.runner.answer import Answer, Table
from promises import record

HERE = Path(__file__).parent
RELEASES = sorted((HERE / "releases").iterdir())
STUDIES = [
    pytest.param(release, verb, id=f"{release.name}-{verb}")
    for release in RELEASES
    for verb in record.STUDIES
    if (release / f"{verb}.checkpoint").exists()
]


@pytest.fixture
def copied(release, tmp_path, monkeypatch):
    """Resuming appends to a checkpoint, so the test works in a copy of the release's folder."""
    monkeypatch.chdir(shutil.copytree(release, tmp_path / "copy"))


@pytest.mark.parametrize("release", RELEASES, ids=lambda release: release.name)
def test_problem_files_mean_what_they_meant(release):
    for name, numbers in json.loads((release / "problems.json").read_text()).items():
        problem = bioecon.load(release / name)
        assert problem.to_dict() == tomllib.loads((release / name).read_text("utf-8"))
        assert record.meaning(problem) == approx(numbers, rel=1e-12)


def test_a_file_of_format_1_opens_whole():
    path = HERE / "format-1" / "problem.toml"
    problem = bioecon.load(path)
    assert problem.to_dict() == tomllib.loads(path.read_text("utf-8"))
    assert problem.parameters == approx({"K": 100, "S": 40, "a": 2, "b": 6, "c": 2.25, "d": 4})
    assert (problem.stocks["x"].initial, problem.horizon, len(problem.policies)) == (50, 10, 3)
    with pytest.raises(bioecon.InputError, match="Upgrade bioecon"):
        bioecon.Problem(**problem.to_dict() | {"format": 2})


@pytest.mark.parametrize(("release", "verb"), STUDIES)
def test_a_study_resumes_with_just_the_missing_cases(copied, solved, verb):
    path = Path(f"{verb}.checkpoint")
    stored = json.loads(path.read_text().splitlines()[1])
    result = record.study(verb, path)
    assert (solved, result.failures) == (list(range(stored["first"])), 0)
    assert result.table["K"].nunique() == stored["first"] + 1
    for name, rows in stored["tables"].items():
        assert sum(result[name]["K"] == result.table["K"].max()) == len(rows["cases"])
    solved.clear()
    again = record.study(verb, path)
    assert solved == [] and all(table.equals(again[name]) for name, table in result.tables.items())


@pytest.mark.parametrize(("release", "verb"), STUDIES)
def test_a_command_resumes(copied, solved, cli, verb):
    done = cli(*record.command(verb, f"{verb}.command.checkpoint"))
    assert (done.status, solved) == (0, []), done.err


def later_simulation(policy, until, points, earlier=simulation.simulation):
    """`simulate` as it may be one day, with one more table."""
    analysis = earlier(policy, until, points)

    def solve(problems, wanted):
        for found in analysis.solve(problems, analysis.tables):
            yield Answer({**found.tables, "later": Table(["mark"], [[1.0]])})

    return replace(analysis, tables=(*analysis.tables, "later"), solve=solve)


@pytest.mark.parametrize("release", RELEASES[:1])
@pytest.mark.parametrize("afresh", [False, True], ids=["released", "written today"])
def test_a_new_table_has_no_rows_for_older_cases_and_says_so(copied, solved, monkeypatch, afresh):
    path = Path("simulate.checkpoint")
    if afresh:
        record.study("simulate", "today")
        path.write_text("\n".join(Path("today").read_text().splitlines()[::2]))
        solved.clear()
    monkeypatch.setattr(simulation, "simulation", later_simulation)
    for _ in range(2):
        result = record.study("simulate", path)
        assert solved == [0] and len(result["totals"]) == 2
        assert result["later"].to_dict("records") == [{"K": 100, "mark": 1}]
        assert any("'later' lacks rows" in text and "holds 1 of" in text for text in result.warnings)


@pytest.mark.parametrize("release", RELEASES[:1])
def test_a_new_table_may_have_no_rows_at_all(copied, monkeypatch):
    record.study("simulate", "simulate.checkpoint")
    monkeypatch.setattr(simulation, "simulation", later_simulation)
    result = record.study("simulate", "simulate.checkpoint")
    result.save("all.xlsx")
    assert result["later"].empty and len(result["totals"]) == 2


@pytest.mark.parametrize("release", RELEASES[:1])
def test_a_table_that_was_left_out_does_not_pass_for_a_new_one(copied, cli):
    done = cli(*record.command("optimize", "optimize.command.checkpoint"), "--out", "all.xlsx")
    assert done.status == 2 and "other tables were asked for" in done.err


@pytest.mark.parametrize("release", RELEASES[:1])
@pytest.mark.parametrize(("seconds", "status"), [(600, 0), (60, 2)])
def test_a_new_option_resumes_only_at_its_default(copied, cli, seconds, status):
    done = cli(*record.command("optimize", "optimize.command.checkpoint"), "--time-limit", seconds)
    assert (done.status, "options have changed" in done.err) == (status, status == 2)
