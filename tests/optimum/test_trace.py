"""The solver shows its work."""

import logging

import pytest

import bioecon
from bioecon.cli.main import main
from bioecon_solvers.control import Stage, attempt, recording, tried
from bioecon_solvers.control.structure.arcs import ArcsFailed
from support import case


def test_the_trace_follows_the_pipeline_to_the_answer():
    result = bioecon.optimize(bioecon.load("fin-whale"))
    trace = result["trace"]
    assert list(trace.columns) == ["stage", "outcome", "seconds"]
    stages = ["steady states", "coarse solution", "switching times", "simple rivals", "problem as given"]
    assert [stage for stage in dict.fromkeys(trace["stage"]) if stage in stages] == stages
    assert trace["outcome"].iloc[-1] == f"value {result.table['npv'][0]:.7g}, passes its checks"


def test_a_grid_shows_which_cases_were_warm_started():
    trace = bioecon.optimize(bioecon.load("fin-whale"), grid={"delta": [0.03, 0.031]})["trace"]
    assert list(trace.loc[trace["stage"] == "warm start", "delta"]) == [0.031]


def test_a_failed_attempt_keeps_its_cause(monkeypatch):
    def fail(*_):
        raise ArcsFailed("no luck")

    monkeypatch.setattr("bioecon_solvers.control.finishing.exact", fail)
    result = bioecon.optimize(bioecon.load("fin-whale"))
    trace = result["trace"]
    assert result.table["status"][0].startswith("approximate")
    assert set(trace.loc[trace["stage"] == "switching times", "outcome"]) == {"failed: no luck"}


def test_a_failure_tells_what_was_tried():
    hopeless = case("least-effort").set({"efforts.u.max": 1e-3})
    with pytest.raises(
        bioecon.SolveError, match=r"infeasible.* Tried: coarse solution \(failed: .*\) \d times"
    ):
        bioecon.optimize(hopeless)


def test_a_step_does_not_count_the_seconds_of_those_within_it(monkeypatch):
    monkeypatch.setattr("bioecon_solvers.control.trace.time.perf_counter", iter([0, 1, 4, 9]).__next__)
    with recording() as steps, attempt(Stage.PLAIN_FORM), attempt(Stage.START, ValueError):
        raise ValueError("why")
    monkeypatch.undo()
    assert [(step.stage, step.seconds) for step in steps] == [(Stage.START, 3), (Stage.PLAIN_FORM, 6)]
    assert tried(steps, "other") == " Tried: coarse solution (failed: why); problem as given."


def test_verbose_logs_each_step_and_leaves_the_table_alone(capsys):
    assert main(["optimize", "fin-whale"]) == 0
    quiet = capsys.readouterr()
    assert main(["optimize", "fin-whale", "--verbose"]) == 0
    loud = capsys.readouterr()
    assert (loud.out, quiet.err) == (quiet.out, "")
    assert "switching times: 2 phases" in loud.err
    assert not logging.getLogger("bioecon_solvers").handlers
