"""Resuming: nothing is repeated, nothing is lost, and nothing foreign is mixed in."""

import inspect
import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import bioecon
from bioecon.output import formats
from bioecon.runner import workers

STORED = Path(__file__).parents[1] / "promises" / "format-1" / "simulate.checkpoint"
# The growth is undefined at r = -1, so that case fails.
GRID = {"r": [0.25, -1.0, 0.5, 1.0]}


def problem():
    return bioecon.Problem(
        stocks={"x": {"initial": 10}},
        efforts={"E": {"max": 1}},
        parameters={"r": 1},
        growth={"x": "sqrt(r)*x*(1 - x/100)"},
        catch={"x": "E*x"},
        policies={"half": {"effort": {"E": 0.25}}},
    )


def simulate(checkpoint=None, given=None, **changes):
    execution = bioecon.Execution(checkpoint=checkpoint, tables=changes.pop("tables", ["path"]))
    arguments = {"policy": "half", "until": 200, "points": 2, "grid": GRID} | changes
    return bioecon.simulate(given or problem(), execution=execution, **arguments)


def test_a_file_cut_anywhere_resumes_with_just_the_missing_cases(tmp_path, solved):
    whole = simulate(path := tmp_path / "run.checkpoint")
    data = path.read_bytes()
    ends = [k for k, byte in enumerate(data + b"\n") if byte == ord("\n")]
    for length in [*ends, *(end - 7 for end in ends[1:])]:
        path.write_bytes(data[:length])
        solved.clear()
        resumed = simulate(path)
        assert solved == list(range(sum(end <= length for end in ends) - 1, 4))
        pd.testing.assert_frame_equal(resumed.table, whole.table, check_exact=True)
        assert (resumed.warnings, resumed.failures) == (whole.warnings, 1)
        solved.clear()
        simulate(path)
        assert solved == []


def test_damaged_and_doubled_lines_do_no_harm(tmp_path, solved):
    whole = simulate(path := tmp_path / "run.checkpoint")
    heading, *lines = path.read_text().splitlines()
    uneven = json.loads(lines[2])
    uneven["tables"]["path"]["cases"].append(2)
    path.write_text(
        "\n".join([heading, lines[3], "\0\0[", "[]", json.dumps(uneven), lines[0], lines[3], lines[1]])
    )
    solved.clear()
    pd.testing.assert_frame_equal(simulate(path).table, whole.table, check_exact=True)
    assert solved == [2]


def test_a_checkpoint_of_format_1_opens(tmp_path, solved):
    table = simulate(shutil.copy(STORED, tmp_path)).table
    assert solved == [3]
    assert list(table.query("t == 200")["x"]) == pytest.approx(
        [100 * (1 - 0.25 / r**0.5) for r in (0.25, 0.5, 1)]
    )
    assert list(table["error"].notna()) == [False, False, True, False, False, False, False]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"given": problem().set({"stocks.x.initial": 11})}, "the problem has changed"),
        ({"grid": {"r": [0.25, -1.0, 0.5, 2.0]}}, "the cases have changed"),
        ({"until": 100}, "options have changed"),
        ({"tables": ["events"]}, "other tables"),
    ],
)
def test_a_changed_study_is_refused_and_the_file_kept(tmp_path, changes, message):
    path = Path(shutil.copy(STORED, tmp_path))
    with pytest.raises(bioecon.InputError, match=message):
        simulate(path, **changes)
    assert path.read_bytes() == STORED.read_bytes()


@pytest.mark.parametrize(
    ("text", "message"),
    [("year,catch\n", "not a checkpoint"), ('{"kind": "bioecon checkpoint", "format": 2}', "newer bioecon")],
)
def test_another_file_is_left_alone(tmp_path, text, message):
    (path := tmp_path / "mine.csv").write_text(text)
    with pytest.raises(bioecon.InputError, match=message):
        simulate(path)
    assert path.read_text() == text


def test_every_verb_tells_the_checkpoint_all_its_options(monkeypatch):
    required = {"policy": "half", "over": {"r": (0.1, 1)}, "of": "compare"}
    told, checked = [], 0
    monkeypatch.setattr("bioecon.runner.study.study", lambda *arguments: told.append(set(arguments[4])))
    for verb in (getattr(bioecon, name) for name in bioecon.__all__ if name.islower()):
        if "cases" in (names := set(inspect.signature(verb).parameters)):
            verb(problem(), **{key: value for key, value in required.items() if key in names})
            assert told[-1] == names - {"problem", "grid", "cases", "execution"}, verb
            checked += 1
    assert checked >= 11


def test_out_keeps_a_checkpoint_only_until_it_is_written(cli, tmp_path, monkeypatch, solved):
    out = tmp_path / "grid.csv"
    words = ("simulate", "fin-whale", "--until", 5, "--points", 2, "--grid", "r=0.1,0.2,0.3", "--out", out)
    solve = workers.Work.solve

    def interrupted(self, chunk):
        if chunk[0] == 2:
            raise KeyboardInterrupt
        return solve(self, chunk)

    with monkeypatch.context() as patch:
        patch.setattr(workers.Work, "solve", interrupted)
        assert cli(*words).status == 130
    assert [path.name for path in tmp_path.iterdir()] == ["grid.csv.checkpoint"]
    assert cli(*words, "--set", "K=5e5").status == 2
    assert "resuming after 2" in cli(*words).err
    assert solved == [0, 1, 2]
    assert list(tmp_path.iterdir()) == [out] and len(pd.read_csv(out)) == 6


def test_a_refused_study_leaves_no_checkpoint(cli, tmp_path):
    words = ("simulate", "fin-whale", "--until", 5, "--policy", "nope", "--grid", "r=0.1,0.2")
    assert cli(*words, "--out", tmp_path / "grid.csv").status == 2
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize("name", ["csv", "json", "markdown"])
def test_pages_join_into_the_whole_text(monkeypatch, name):
    monkeypatch.setattr(formats, "_PAGE_ROWS", 3)
    table = simulate().table
    for rows in (0, 3, 7):
        assert "".join(formats.pieces(name, table[:rows])) == formats.FORMATS[name](table[:rows])


def test_rows_stored_without_the_column_search_claim_no_proof(tmp_path):
    path = tmp_path / "old.checkpoint"
    shutil.copy(STORED.with_name("equilibria.checkpoint"), path)
    execution = bioecon.Execution(checkpoint=path, tables=["equilibria"])
    table = bioecon.equilibria(problem(), grid={"r": np.linspace(0.25, 1, 66)}, execution=execution).table
    assert list(table["x"]) == pytest.approx([100, 0] * 66)
    assert list(table["search"]) == ["sampled"] * 128 + ["proven"] * 4
