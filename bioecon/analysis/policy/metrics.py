"""The measures by which policies are compared. docs/simulation.md gives their definitions."""

import math
from dataclasses import dataclass

import numpy as np

from bioecon.analysis.policy.inspection import SLACK, Inspector
from bioecon.analysis.policy.remarks import Breach, Remark, remarks, unsettled
from bioecon.analysis.policy.valuation import breaches_of, finish, inspect_attractor, settled
from bioecon.model.problem import Problem
from bioecon.model.queries import structure_of
from bioecon.runner.answer import Answer
from bioecon.systems.hybrid import Rule, layout_of, setting_of, system_of
from bioecon_solvers.core.failure import SolverFailure
from bioecon_solvers.core.symbolic import Array
from bioecon_solvers.hybrid import Attractor, PathPiece, Point, RestPoint, Run

PERIODS = 20
# Without a horizon, time is counted until the discount has shrunk a profit by e to this power.
_WINDOW = 3
# So many of the model's own time scales show most of what it ever does.
_PACES = 100

# A mean below this share of the largest is the trace that the simulator leaves of an empty stock.
_TRACE = 1e-30
# A path that moves by less than this share of its level is still.
_STILL = 1e-6


@dataclass(frozen=True)
class Measures:
    """`means` are long-run rates, in the simulator's layout. `catches` has a row for each period."""

    npv: float
    means: Array
    catches: Array
    lowest: Array
    below: Array
    closed: float
    breaches: tuple[Breach, ...] = ()
    notes: tuple[Remark, ...] = ()

    def cells(self, problem: Problem) -> list[float]:
        layout, mean = layout_of(problem), self.catches.mean(axis=0)
        spread = np.divide(
            self.catches.std(axis=0), np.abs(mean), out=np.full(len(mean), np.nan), where=mean != 0
        )
        means = [self.means[layout.stocks], layout.in_table_order(self.means)]
        window = window_of(problem)
        row: list[float] = np.concatenate(
            [*means, spread, self.lowest, self.below, [self.closed / window, window]]
        ).tolist()
        return row

    def by_column(self, problem: Problem) -> dict[str, float]:
        return dict(zip(columns_of(problem), self.cells(problem), strict=True)) | {"npv": self.npv}


def columns_of(problem: Problem) -> list[str]:
    stocks, efforts = problem.stocks, problem.efforts
    each = (f"{measure}.{name}" for measure in ("catch", "variability", "lowest", "below") for name in stocks)
    return [*stocks, *efforts, "profit", *each, "closed", "window"]


def window_of(problem: Problem) -> float:
    return problem.horizon if math.isfinite(problem.horizon) else _WINDOW / problem.discount


def settled_by(problem: Problem, times: Array, values: Array, within: float, room: float) -> float:
    """`room` times the time from which an endless path stays `within` this share of its range of its end."""
    band = within * np.ptp(values, axis=0) + _STILL * np.abs(values[-1])
    moving = np.flatnonzero((np.abs(values - values[-1]) > band).any(axis=1))
    if math.isfinite(problem.horizon) or not moving.size:
        return float(times[-1])
    return float(min(times[-1], room * times[min(moving[-1] + 1, len(times) - 1)]) or times[-1])


def endless(problem: Problem) -> Problem:
    """The problem without an end date, and with a discount that sets how long its paths are followed."""
    discount = problem.discount
    if discount == 0:
        setting = setting_of(problem, None)
        pace = Point(system_of(problem, None, accounts=False), setting, setting.start, 0.0).timescale
        discount = _WINDOW / (_PACES * pace)
    return problem.set({"economics.horizon": math.inf, "economics.discount": discount})


def measurable(problem: Problem) -> Problem:
    """The problem itself, or one with the same paths where its own would have to be followed for ever."""
    return problem if problem.discount > 0 or math.isfinite(problem.horizon) else endless(problem)


def _later_means(run: Run, window: float) -> tuple[Array, str]:
    """The mean rates over one more window, and which times those are."""
    before, began = run.totals[1:].copy(), run.t
    try:
        run.advance(began + max(window, 0.1 * began))
    except SolverFailure:
        return np.full(len(before), np.nan), "unknown"
    with np.errstate(invalid="ignore"):
        return (run.totals[1:] - before) / (run.t - began), f"for t = {began:.6g} to {run.t:.6g}"


def _long_run(problem: Problem, run: Run, attractor: Attractor | None) -> tuple[Array, list[str]]:
    """The mean rates, and what is to be said of them."""
    window, layout = window_of(problem), layout_of(problem)
    if attractor is None:
        means, span = _later_means(run, window)
        return means, [f"{unsettled(run.t)}, and its long-run means are {span}"]
    means = (
        attractor.rates.copy()
        if isinstance(attractor, RestPoint)
        else attractor.totals[1:] / attractor.period
    )
    means[layout.stocks][run.point.clocks] = np.nan
    if run.system.timing(run.setting, rates=True).period < math.inf:
        return means, []
    later, span = _later_means(run, window)
    means[layout.profit] = later[layout.profit]
    return means, [f"the profit does not settle, so its long-run mean is {span}"]


def measure_rule(problem: Problem, rule: Rule) -> Measures:
    inspector, window, layout = Inspector(problem), window_of(problem), layout_of(problem)
    run = Run(system_of(problem, rule), setting_of(problem, rule), observer=inspector)
    caught = [np.zeros(len(problem.stocks))]
    for end in np.linspace(0, window, PERIODS + 1)[1:].tolist():
        run.advance(end)
        caught.append(run.totals[1:][layout.catches].copy())
    below, closed, means = inspector.time_below_limits, inspector.time_closed, run.totals[1:] / window
    value, attractor = finish(problem, run)
    notes: list[str] = []
    if math.isinf(problem.horizon):
        attractor = settled(run, attractor)
        means, notes = _long_run(problem, run, attractor)
        inspect_attractor(run, attractor, inspector)
        means = np.where(np.abs(means) < _TRACE * np.nanmax(np.abs([*means, *run.point.scales])), 0.0, means)
    breaches = tuple(breaches_of(problem, rule, run, inspector))
    told = (*remarks(problem, run), *notes)
    return Measures(
        value, means, np.diff(caught, axis=0), inspector.lowest_stocks, below, closed, breaches, told
    )


def measure_optimum(problem: Problem, found: Answer) -> Measures:
    """The same measures from the optimal path, taken as straight between its rows."""
    (summary,), path = found.tables["optimum"].records(), found.tables["path"]
    structure, layout, window = structure_of(problem), layout_of(problem), window_of(problem)
    names = ["profit", *structure.efforts, *(f"catch.{name}" for name in structure.stocks), *structure.stocks]
    table = np.array([[row[name] for name in ("t", *names)] for row in path.records()], dtype=float)
    final = np.array([summary[name] for name in names], dtype=float)
    if math.isinf(problem.horizon) and table[-1, 0] < window:
        table = np.vstack([table, [table[-1, 0], *final], [window, *final]])
    times, rates = table[:, 0], table[:, 1:]
    efforts = rates[:, layout.efforts]
    efforts[np.abs(efforts) <= SLACK * np.abs(efforts).max(axis=0)] = 0.0

    def straight(values: Array, at: Array) -> Array:
        return np.column_stack([np.interp(at, times, column) for column in values.T])

    def sample(at: Array) -> tuple[Array, Array, Array]:
        rows = straight(rates, at)
        return rows[:, layout.stocks], rows, rows

    inspector = Inspector(problem)
    inspector(PathPiece(np.append(np.unique(times[times < window]), window), sample))
    edges = np.linspace(0, window, PERIODS + 1)
    knots = np.unique(np.concatenate([times[times < window], edges]))
    areas = straight(rates, (knots[1:] + knots[:-1]) / 2) * np.diff(knots)[:, None]
    parts = np.add.reduceat(areas, np.searchsorted(knots, edges[:-1]))
    means = final if math.isinf(problem.horizon) else parts.sum(axis=0) / window
    lowest = np.fmin(rates.min(axis=0), final)[layout.stocks]
    return Measures(
        summary["npv"],
        means,
        parts[:, layout.catches],
        lowest,
        inspector.time_below_limits,
        inspector.time_closed,
    )
