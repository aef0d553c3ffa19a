"""An optimal path as tables that carry their own evidence."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from bioecon.model.problem import Problem
from bioecon.runner.answer import Answer, Cell, Table
from bioecon.systems.control import earnings, state_columns
from bioecon_solvers.control import (
    Doubt,
    Optimum,
    PathRows,
    Status,
    Step,
    arcs_of,
    doubt_of,
    long_run_rows,
    path_rows,
    value_of,
)
from bioecon_solvers.core.extinction import ALMOST_ZERO, EXTINCT, RESIDUE
from bioecon_solvers.core.symbolic import Array

_EXPLANATIONS = {
    "stopped": "The time limit passed. This is the best path found by then, and a better one may exist. "
    "Raise --time-limit.",
    "approximate": "The arcs of the optimum could not be identified. This is the best path on a fine mesh, "
    "and Pontryagin's conditions are not confirmed for it.",
    "cycles": "The optimum cycles instead of settling. Long-run values are means over a cycle.",
}
_CHATTERS = "The true optimum chatters: it switches effort infinitely often, so no policy attains it. "
_DOUBTS = {
    Doubt.FAR_FROM_REST: "The path is still far from the long-run state shown when the computation stops, "
    "so it is not confirmed that the path ends there.",
    Doubt.UNSETTLED: "The path does not settle. The long-run values are those at t = {:.6g}.",
    Doubt.TRENDING: "Profit and shadow prices follow a trend. Their long-run values are those at t = {:.6g}.",
}


def earned_on(problem: Problem, optimum: Optimum, rows: PathRows) -> Array:
    """The profit and the catches. Those of an effort that chatters are the means over its two levels."""
    # At a break in the equations, each row speaks for its own side.
    inside, given = (rows.t + 1e-9 * (rows.clock - rows.t))[:, None], optimum.form.given[1]
    # An extinct stock is given a trace, so that a cost per unit of catch such as c/x has a value.
    x = np.where(rows.x == 0, ALMOST_ZERO, rows.x)

    def mean(u: Array, mixed: Sequence[int]) -> Array:
        if not mixed:
            return earnings(problem)(x, u, inside, given.p)[0]
        low, high = optimum.form.mixed[j := mixed[0]]
        level = u[:, [j]]
        below, above, steady = (
            mean(np.where(np.arange(u.shape[1]) == j, end, u), mixed[1:]) for end in (low, high, level)
        )
        return np.where(
            (low < level) & (level < high), below + (above - below) * (level - low) / (high - low), steady
        )

    earned = mean(rows.u, list(optimum.form.mixed))
    return np.where(np.abs(earned) < RESIDUE, 0.0, earned)


def _numbers(problem: Problem, optimum: Optimum, rows: PathRows) -> Array:
    """The values of `state_columns` with shadow prices."""
    return np.hstack([rows.x, rows.u, earned_on(problem, optimum, rows), rows.costate])


def _long_run(problem: Problem, optimum: Optimum, last: Array) -> Array:
    if not (found := long_run_rows(optimum)):
        return last
    return np.average(_numbers(problem, optimum, found[0]), axis=0, weights=found[1])


def _chattering(problem: Problem, optimum: Optimum, efforts: Array) -> str:
    names, levels = tuple(problem.efforts), optimum.form.mixed
    if not (mixed := sorted({j for j, *_, kind in arcs_of(optimum) if kind == "chattering"})):
        remedy = "A cost that rises with the square of effort would smooth it."
        return f"{_CHATTERS}This path has only the first switches. {remedy}"
    mixes = [
        f"{names[j]} between {(low := levels[j][0]):.6g} and {(high := levels[j][1]):.6g} (at the end, "
        f"{np.clip((efforts[j] - low) / (high - low), 0, 1):.4%} of the time at {high:.6g})"
        for j in mixed
    ]
    claim = "is the supremum," if optimum.verified else "is"
    return (
        f"{_CHATTERS}npv {claim} approached by switching {' and '.join(mixes)} ever faster. "
        "On the arcs of the kind 'chattering', the tables give the means of that mix."
    )


def _doubts_of_the_long_run(optimum: Optimum) -> Iterator[str]:
    if optimum.feasible_until < math.inf:
        yield f"The limits are known to be feasible only up to t = {optimum.feasible_until:.6g}."
    if doubt := doubt_of(optimum):
        yield _DOUBTS[doubt].format(optimum.window / optimum.case.scales.rate)


def _warnings(problem: Problem, optimum: Optimum, status: Status, long_run: Array) -> tuple[str, ...]:
    warnings = [text for word, text in _EXPLANATIONS.items() if getattr(status, word)]
    if optimum.chatters:
        warnings.insert(optimum.stopped, _chattering(problem, optimum, long_run[len(problem.stocks) :]))
    if status.failed:
        warnings.append("A check failed, so this result may be wrong. The table 'checks' gives the figures.")
    warnings += _doubts_of_the_long_run(optimum)
    sizes = iter(optimum.case.scales.x)
    for i, (name, stock) in enumerate(problem.stocks.items()):
        if (
            i not in optimum.form.clocks
            and long_run[i] <= EXTINCT * next(sizes)
            and stock.initial > 0 <= stock.min
        ):
            warnings.append(
                f"On the optimal path {name} dies out. To keep it, set a floor with stocks.{name}.min."
            )
    return tuple(warnings)


def answer_of(problem: Problem, optimum: Optimum, trace: Sequence[Step]) -> Answer:
    columns, rows, status = state_columns(problem, shadow=True), path_rows(optimum), optimum.status
    numbers = _numbers(problem, optimum, rows)
    long_run = _long_run(problem, optimum, numbers[-1])
    efforts = tuple(problem.efforts)
    arcs: list[list[Cell]] = [[efforts[j], start, end, kind] for j, start, end, kind in arcs_of(optimum)]
    checks: list[list[Cell]] = [
        [check.name.value, float(check.value), check.tolerance, check.passed] for check in optimum.checks
    ]
    tables = {
        "optimum": Table(("npv", "status", *columns), [[value_of(optimum), str(status), *long_run.tolist()]]),
        "path": Table(("t", *columns), np.column_stack([rows.t, numbers]).tolist()),
        "arcs": Table(("effort", "start", "end", "kind"), arcs),
        "checks": Table(("check", "value", "tolerance", "passed"), checks),
        "trace": Table(
            ("stage", "outcome", "seconds"), [[s.stage.value, s.outcome, s.seconds] for s in trace]
        ),
    }
    return Answer(tables, _warnings(problem, optimum, status, long_run), optimum)
