"""The path under a rule, its events and its totals."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from bioecon import limits
from bioecon.analysis.policy.inspection import Inspector, can_be_broken
from bioecon.analysis.policy.remarks import remarks, sentence
from bioecon.errors import InputError
from bioecon.model.problem import Problem
from bioecon.model.queries import origin_of
from bioecon.model.reader import is_number
from bioecon.runner.answer import Analysis, Answer, Outcome, Table, attempt
from bioecon.systems.control import state_columns
from bioecon.systems.hybrid import is_impulsive, layout_of, setting_of, system_of
from bioecon_solvers.core.roots import in_batches
from bioecon_solvers.core.symbolic import Array
from bioecon_solvers.hybrid import PathPiece, Recorder, Run

TABLES = ("path", "events", "totals")
# A sample of a path takes about this many numbers for each state, mostly the terms of a Taylor series.
_ENTRIES_A_STATE = 100
# Times within this share of the whole path are one time.
_SAME_TIME = 1e-13
# Two rows are equal within this share of each cell, and that share of its column's largest.
_SAME_CELL, _SAME_COLUMN = 1e-9, 1e-11


def _total_columns(problem: Problem) -> list[str]:
    efforts = (f"total_effort.{name}" for name in problem.efforts)
    return ["npv", *efforts, *(f"total_catch.{name}" for name in problem.stocks)]


def _reported_totals(problem: Problem, totals: Array) -> Array:
    layout = layout_of(problem)
    return np.concatenate(
        [totals[..., :1], totals[..., 1:][..., layout.efforts.start : layout.catches.stop]], axis=-1
    )


def _path(problem: Problem, run: Run, rows: Array, times: Array) -> Table:
    """The rows at the regular times and at the events: there are two where something jumps."""
    layout, n = layout_of(problem), len(run.point.x)
    marks = np.sort(np.concatenate([times, [event.t for event in run.events or ()]]))
    rounding = _SAME_TIME * times[-1]
    nearest = marks[np.minimum(np.searchsorted(marks, rows[:, 0] - rounding), len(marks) - 1)]
    kept = np.abs(nearest - rows[:, 0]) <= rounding
    t, x, rates, totals = np.split(rows, np.cumsum([1, n, layout.stocks.stop]), axis=1)
    parts = [x, layout.in_table_order(rates), _reported_totals(problem, totals)]
    t, cells = nearest[kept], np.hstack([nearest[:, None], *parts])
    same = np.ones(len(t) - 1, dtype=bool)
    for cell in (column[kept] for column in cells.T[1:]):
        size = np.abs(cell[np.isfinite(cell)]).max(initial=0.0)
        same &= np.isclose(cell[1:], cell[:-1], rtol=_SAME_CELL, atol=_SAME_COLUMN * size, equal_nan=True)
    # Of equal rows the later stays, so the last row is the final state itself.
    kept[kept] = np.append(~same | (t[1:] > t[:-1]), True)
    return Table(["t", *state_columns(problem), *_total_columns(problem)], cells[kept])


def _simulate(
    problem: Problem, policy: str | None, until: float | None, points: int, wanted: Sequence[str]
) -> Answer:
    end = problem.horizon if until is None else float(until)
    if math.isinf(end):
        raise InputError(f"{origin_of(problem)}: the problem has no horizon, so simulate needs --until T.")
    stocks, impulsive = problem.stocks, is_impulsive(problem, policy)
    times = np.linspace(0, end, points)
    recorder = Recorder(times) if "path" in wanted else None
    inspector = (
        Inspector(problem, timed=False) if can_be_broken(problem) or (policy and not impulsive) else None
    )
    observers = [observer for observer in (recorder, inspector) if observer]

    def observe(piece: PathPiece) -> None:
        def sample(times: Array) -> Any:
            return in_batches(piece.sample, _ENTRIES_A_STATE * len(stocks), times)

        batched = replace(piece, sample=sample)
        for observer in observers:
            observer(batched)

    system, log = system_of(problem, policy), bool({"path", "events"} & set(wanted))
    run = Run(system, setting_of(problem, policy), log=log, observer=observe if observers else None)
    run.advance(end)
    backend = "heyoka" if run.method == "heyoka" else "scipy"
    last = [end, *run.point.x.tolist(), *_reported_totals(problem, run.totals).tolist(), run.pulses, backend]
    tables = {
        "events": Table(("t", "kind", *stocks), [[e.t, e.kind, *e.x] for e in run.events or ()]),
        "totals": Table(("t", *stocks, *_total_columns(problem), "pulses", "backend"), [last]),
    }
    if recorder:
        tables["path"] = _path(problem, run, recorder.rows, times)
    notes = [
        *remarks(problem, run),
        *(inspector.breaches(bool(policy) and not impulsive) if inspector else ()),
    ]
    return Answer(tables, tuple(map(sentence, notes)), policy)


def _solve(
    policy: str | None, until: float | None, points: int, problems: Sequence[Problem], wanted: tuple[str, ...]
) -> Iterator[Outcome]:
    return (attempt(p, partial(_simulate, p, policy, until, points, wanted)) for p in problems)


def simulation(policy: str | None, until: float | None, points: int = 1001) -> Analysis:
    if until is not None and not (is_number(until) and 0 < until < math.inf):
        raise InputError(f"until: must be a positive, finite time, not {until!r:.60}.")
    if not isinstance(points, int | np.integer) or not 2 <= points <= limits.PATH_POINTS:
        raise InputError(
            f"points: must be a whole number from 2 to {limits.PATH_POINTS:,}, not {points!r:.60}."
        )
    return Analysis("simulate", TABLES, partial(_solve, policy, until, points))
