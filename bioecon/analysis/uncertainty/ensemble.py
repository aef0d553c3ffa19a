"""Policies run on randomly drawn parameters. The shares are probabilities, under an assumed distribution."""

import math
from collections.abc import Iterable, Sequence
from functools import partial

import numpy as np
from scipy import stats

from bioecon import limits
from bioecon.analysis.policy.comparison import NO_FISHING
from bioecon.analysis.policy.metrics import window_of
from bioecon.analysis.policy.valuation import lowest_by, npv_of, require_finite_value
from bioecon.analysis.uncertainty.cuts import NOTHING_IMPRECISE, Cuts
from bioecon.analysis.uncertainty.outcomes import floors_of, margins_of
from bioecon.errors import InputError, SolveError
from bioecon.model.problem import Problem
from bioecon.model.queries import origin_of, refusal_of
from bioecon.runner.answer import Analysis, Answer, Cell, Table, one_at_a_time
from bioecon.systems.hybrid import check_policy
from bioecon_solvers.core.failure import SolverFailure
from bioecon_solvers.core.symbolic import Array

ASSUMPTION = (
    "These are probabilities, not possibilities. They assume independent parameters, each with a density "
    "shaped like its membership function."
)
_COLUMNS = ("policy", "horizon", "probability_above_limit", "ci95_low", "ci95_high", "runs", "failed")


def draws(cuts: Cuts, runs: int, seed: int) -> Array:
    """Points with trapezoidal densities. More runs with the same seed begin with the same points."""
    support, core = cuts.fuzzy.support, cuts.fuzzy.core
    shares = np.random.default_rng(seed).random((runs, len(cuts.names)))
    rises, falls = (np.where(support.free, support.position(end), 0.5) for end in (core.low, core.high))
    return support.point(stats.trapezoid.ppf(shares, rises, falls)) if cuts.names else shares


def _horizons(problem: Problem, given: Sequence[float]) -> Array:
    if given and given[-1] > problem.horizon:
        raise InputError(f"horizons: {given[-1]:g} lies beyond the problem's horizon, {problem.horizon:g}.")
    if math.isfinite(problem.horizon):
        return np.array(given or problem.horizon * np.array([0.25, 0.5, 1.0]))
    return np.array(given or [float(f"{window_of(problem) * share:.2g}") for share in (0.1, 0.3, 1.0)])


def _run(problem: Problem, rule: str | None, horizons: Array) -> tuple[float, Array, Array]:
    """The value, the lowest stocks up to the last horizon, and each stock's margin up to each horizon."""
    lowest = lowest_by(problem, rule, horizons)
    return npv_of(problem, rule), lowest[-1], margins_of(problem, lowest)


def _shares(
    name: str, horizons: Array, margins: Array, floored: Sequence[int], runs: int
) -> list[list[Cell]]:
    """`margins` has an entry for each finished run, horizon and stock. A failed run counts as unsafe."""
    rows: list[list[Cell]] = []
    for k, horizon in enumerate(horizons.tolist()):
        above = margins[:, k, floored] >= 0
        safe = int(above.all(axis=1).sum())
        interval = stats.binomtest(safe, runs).proportion_ci(method="wilson")
        each = (above.sum(axis=0) / runs).tolist()
        rows.append([name, horizon, safe / runs, *map(float, interval), runs, runs - len(margins), *each])
    return rows


def _answer(
    policies: Sequence[str], runs: int, seed: int, times: Sequence[float], problem: Problem
) -> Answer:
    require_finite_value(problem)
    for policy in policies:
        check_policy(problem, policy)
    stocks, floored = list(problem.stocks), np.flatnonzero(~np.isnan(floors_of(problem))).tolist()
    if not floored:
        cause = "the ensemble counts the runs that stay above a limit, but no stock has one. Give one."
        raise refusal_of(problem, f"stocks.{stocks[0]}.limit", cause)
    # The published cut changes no support, and the draws do not use the cuts.
    cuts, horizons = Cuts(problem.set(alpha_cut="standard")), _horizons(problem, times)
    points = draws(cuts, runs, seed)
    cases = [cuts.problem_at(point) for point in points]
    rules: dict[str, str | None] = {name: name for name in policies or problem.policies}
    shares, details = [], list[list[Cell]]()
    warnings = [ASSUMPTION if cuts.names else NOTHING_IMPRECISE]
    for name, rule in (rules if policies else {NO_FISHING: None} | rules).items():
        margins, failure = [], ""
        for number, (point, case) in enumerate(zip(points, cases, strict=True), 1):
            try:
                value, lowest, margin = _run(case, rule, horizons)
                margins.append(margin)
            except SolverFailure as error:
                value, lowest, failure = math.nan, np.full(len(stocks), np.nan), failure or str(error)
            details.append([name, number, *cuts.values(point).tolist(), value, *lowest.tolist()])
        if not margins:
            raise SolveError(f"{origin_of(problem)}: no run of '{name}' could be followed: {failure}")
        if failure:
            warnings.append(f"{runs - len(margins)} runs of '{name}' failed, and count as unsafe: {failure}")
        shares += _shares(name, horizons, np.array(margins), floored, runs)
    tables = {
        "ensemble": Table((*_COLUMNS, *(f"probability.{stocks[i]}" for i in floored)), shares),
        "runs": Table(("policy", "run", *cuts.names, "npv", *(f"lowest.{name}" for name in stocks)), details),
    }
    return Answer(tables, tuple(warnings))


def sampling(
    policies: Iterable[str] = (), runs: int = 200, seed: int = 0, horizons: Iterable[float] = ()
) -> Analysis:
    if not (isinstance(runs, int | np.integer) and 1 <= runs <= limits.ENSEMBLE_RUNS):
        raise InputError(f"runs: must be a whole number from 1 to {limits.ENSEMBLE_RUNS:,}.")
    if not (isinstance(seed, int | np.integer) and seed >= 0):
        raise InputError("seed: must be a whole number that is not negative.")
    times = list(horizons) if isinstance(horizons, Iterable) else [horizons]
    if not all(isinstance(time, int | float | np.number) and 0 < time < math.inf for time in times):
        raise InputError("horizons: each must be a positive, finite time, as in 10,25,50.")
    names = (policies,) if isinstance(policies, str) else tuple(policies)
    solve = partial(_answer, names, int(runs), int(seed), tuple(sorted(set(map(float, times)))))
    return one_at_a_time("ensemble", ("ensemble", "runs"), solve)
