"""An optimal path as tables that carry their own evidence."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from bioecon.model.problem import Problem
from bioecon.runner.answer import Answer, Cell, Table
from bioecon.systems.control import earnings, state_columns
from bioecon_solvers.control.exact import FAR_FROM_REST
from bioecon_solvers.control.horizon.terminal import AtHorizon, AtRest, Repeating
from bioecon_solvers.control.verify.optimum import Optimum, Status
from bioecon_solvers.control.verify.readout import PathRows, arcs_of, in_units, path_rows, rest_rows, value_of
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
# A path without a steady state is said to be on its way if it moves by more, in scaled stocks, near its end.
_STILL_MOVING = 1e-2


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
    terminal, path = optimum.terminal, optimum.path
    if rest := rest_rows(optimum):
        return _numbers(problem, optimum, rest)[0]
    end = optimum.window
    period = terminal.period(path, end) if isinstance(terminal, Repeating) else optimum.case.timing.season
    if isinstance(terminal, AtHorizon) or not 0 < period < end:
        return last
    edges = np.unique(path.edges.clip(end - period, end))
    nodes, weights = np.polynomial.legendre.leggauss(5)
    times = edges[:-1, None] + np.diff(edges)[:, None] * (nodes + 1) / 2
    numbers = _numbers(problem, optimum, in_units(optimum, path.at(times.ravel())))
    return np.average(numbers, axis=0, weights=np.outer(np.diff(edges), weights).ravel())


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
    case, terminal, path, end = optimum.case, optimum.terminal, optimum.path, optimum.window
    if optimum.feasible_until < math.inf:
        yield f"The limits are known to be feasible only up to t = {optimum.feasible_until:.6g}."
    if isinstance(terminal, AtRest) and case.is_steady_by(end) and terminal.gap(path) > FAR_FROM_REST:
        yield (
            "The path is still far from the long-run state shown when the computation stops, "
            "so it is not confirmed that the path ends there."
        )
    elif optimum.rest is None and not isinstance(terminal, AtHorizon | Repeating):
        season = case.timing.season if 0 < case.timing.season < 0.3 * end else 0.3 * end
        sample = path.at(end - np.array([0.3 * end // season * season, 0.0]))
        profits = sample.local(case).reward / (1 + np.abs(path.at(0.0).local(case).reward))
        before, last = np.column_stack([case.relative(sample.z), profits])
        if case.timing.settles > end or (np.abs(last - before) > _STILL_MOVING * (1 + np.abs(last))).any():
            time = end / case.scales.rate
            yield f"The path does not settle. The long-run values are those at t = {time:.6g}."
    elif optimum.form.trend and not isinstance(terminal, AtHorizon):
        time = end / case.scales.rate
        yield f"Profit and shadow prices follow a trend. Their long-run values are those at t = {time:.6g}."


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


def answer_of(problem: Problem, optimum: Optimum) -> Answer:
    columns, rows, status = state_columns(problem, shadow=True), path_rows(optimum), optimum.status
    numbers = _numbers(problem, optimum, rows)
    long_run = _long_run(problem, optimum, numbers[-1])
    efforts = tuple(problem.efforts)
    arcs: list[list[Cell]] = [[efforts[j], start, end, kind] for j, start, end, kind in arcs_of(optimum)]
    checks: list[list[Cell]] = [
        [check.name, float(check.value), check.tolerance, check.passed] for check in optimum.checks
    ]
    tables = {
        "optimum": Table(("npv", "status", *columns), [[value_of(optimum), str(status), *long_run.tolist()]]),
        "path": Table(("t", *columns), np.column_stack([rows.t, numbers]).tolist()),
        "arcs": Table(("effort", "start", "end", "kind"), arcs),
        "checks": Table(("check", "value", "tolerance", "passed"), checks),
    }
    return Answer(tables, _warnings(problem, optimum, status, long_run), optimum)
