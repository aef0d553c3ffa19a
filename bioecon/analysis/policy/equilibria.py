"""The equilibria under a rule, and the sliding segments."""

import math
from collections.abc import Iterable, Sequence
from functools import partial

import numpy as np

from bioecon.analysis.policy import wording
from bioecon.analysis.steady.pyomo_systems import confirm
from bioecon.analysis.steady.shared import together
from bioecon.model.problem import Problem
from bioecon.model.queries import refusal_of, structure_of
from bioecon.runner.answer import SEARCH, Analysis, Answer, Cell, Outcome, Table, searched
from bioecon.systems.control import state_columns
from bioecon.systems.hybrid import check_policy, is_impulsive, layout_of, setting_of, system_of
from bioecon_solvers.core.failure import SolverFailure
from bioecon_solvers.core.symbolic import Array, stack, uses
from bioecon_solvers.hybrid import (
    Equilibria,
    Equilibrium,
    HybridSystem,
    Point,
    equilibria,
    own_points,
    segments,
)

CHUNK = 64
_MOST_CASES_THROUGH_PYOMO, _MOST_ROWS_THROUGH_PYOMO = 16, 50
_MOST_ON_A_LINE = 3
_NO_JACOBIAN = (
    "Where a row has no eigenvalues, the equations have no Jacobian. Its stability is judged from nearby "
    "paths, and is empty if some approach and others leave."
)
_NOT_UNIQUE = (
    "Filippov's rule gives no unique motion along the thresholds where they meet. "
    "The pseudo-equilibrium shown there holds if the switches act independently."
)
# A smaller rate comes from the trace that stands in for an absent stock.
_TRACE_RATE = 1e-35
# Two solvers agree on a root within this share.
_SAME_ROOT = 1e-9
# An eigenvalue is 0 below this, in the model's own time scale.
_NEUTRAL = 1e-9


def between_pulses(problem: Problem, policy: str | None) -> str | None:
    """The rule that holds while no pulse comes."""
    check_policy(problem, policy)
    return None if is_impulsive(problem, policy) else policy


def points_of(problems: Sequence[Problem], policy: str | None) -> list[Point]:
    """Typical points under a rule without pulses. Refuses equations that depend on time."""
    problem, system = problems[0], system_of(problems[0], policy, accounts=False)
    if any(system_of(other, policy, accounts=False) is not system for other in problems):
        return [point for other in problems for point in points_of([other], policy)]
    if not system.autonomous:
        structure = structure_of(problem)
        keys = (k for k in structure.formulas if k.startswith(("growth.", "catch.", f"policies.{policy}.")))
        key = next(key for key in keys if "t" in structure.depends_on(structure.formulas[key].names()))
        raise refusal_of(problem, key, "depends on time, so there is no equilibrium. Use orbit or simulate.")
    return own_points(system, [setting_of(problem, policy) for problem in problems])


def _has_timed_rates(system: HybridSystem) -> bool:
    return uses(stack([system.rates, system.margins]), system.t)


def rates_at(problem: Problem, policy: str | None, found: Equilibrium) -> Array:
    """The efforts, the profit and the catches at an equilibrium, in its own mode."""
    paying, layout, point = found.in_system(system_of(problem, policy)), layout_of(problem), found.point
    rates = paying.mode.at_weights(np.append(point.frame(), found.root[len(point.x) :]))[1]
    if not paying.unique:
        rates[:] = np.nan
    rates[layout.catches] = np.where(found.absent, 0.0, rates[layout.catches])
    rates[np.abs(rates) < _TRACE_RATE] = 0.0
    if paying.mode.system.compiled(_has_timed_rates):
        rates[layout.profit] = np.nan
    return layout.in_table_order(rates)


def eigenvalue_columns(problem: Problem) -> list[str]:
    return [f"eigenvalue.{k + 1}.{part}" for k in range(len(problem.stocks)) for part in ("real", "imag")]


def _through_pyomo(start: Point, found: Equilibrium) -> tuple[Array, str]:
    """The stocks as IPOPT solves the Pyomo model of this equilibrium, and the solver's name."""
    given = np.append(found.balance.numbers(start), found.absent)
    try:
        root, solver = confirm(found.balance, found.root, given)
    except SolverFailure:
        return found.point.x, "newton"
    if np.abs(root - found.root).max() > _SAME_ROOT * (1 + np.abs(root).max()):
        # IPOPT wanders where the root is not simple, and then Newton's method has the better digits.
        return found.point.x, "newton"
    return found.refined(start, root).point.x, solver


def _isolated(found: list[Equilibrium]) -> tuple[list[Equilibrium], list[str]]:
    """A whole curve of equilibria shows as a crowd of neutral ones; one of them stands for it."""
    crowds: dict[object, list[Equilibrium]] = {}
    for one in found:
        if (np.abs(one.eigenvalues) * one.point.timescale < _NEUTRAL).any():
            crowds.setdefault((one.mode, one.absent), []).append(one)
    spare = {
        id(one)
        for crowd in crowds.values()
        if len(crowd) > _MOST_ON_A_LINE
        for one in crowd
        if one is not crowd[len(crowd) // 2]
    }
    warnings = [
        "The equilibria are not isolated: a row with an eigenvalue of 0 stands for a whole curve of them."
    ]
    return [one for one in found if id(one) not in spare], warnings if spare else []


def _sliding(problem: Problem, start: Point) -> tuple[Table, list[str]]:
    system, warnings = start.system, []
    rows: list[list[Cell]] = []
    if len(start.x) > 2 and any(surface.kind == "switch" for surface in system.surfaces):
        warnings.append(
            "With more than two stocks a sliding region is no segment, so the table 'sliding' is empty."
        )
    for number, segment in enumerate(segments(start) if len(start.x) <= 2 else (), 1):
        surface = wording.condition(system, segment.surface, None)
        for end in segment.ends:
            side = "" if end.above is None else wording.condition(system, segment.surface, end.above)
            kind = end.kind if end.above is None else f"{end.kind} tangent"
            rows.append([number, surface, segment.attracting, kind, *end.x.tolist(), side])
    return Table(("segment", "surface", "attracting", "kind", *problem.stocks, "region"), rows), warnings


def _answer(
    problem: Problem, policy: str | None, start: Point, listed: Equilibria, wanted: Sequence[str], cases: int
) -> Answer:
    rule, stocks = between_pulses(problem, policy), problem.stocks
    found, warnings = _isolated(listed.found)
    rows: list[list[Cell]] = []
    for one in found:
        x, solver = (
            _through_pyomo(start, one)
            if cases <= _MOST_CASES_THROUGH_PYOMO and len(rows) < _MOST_ROWS_THROUGH_PYOMO
            else (one.point.x, "newton")
        )
        parts = [part for value in one.eigenvalues.tolist() for part in (value.real, value.imag)]
        parts += [math.nan] * (2 * len(stocks) - len(parts))
        rates = rates_at(problem, rule, one).tolist()
        evidence = [wording.region(one.mode), solver, searched(listed.proven)]
        rows.append([one.kind, one.stable, *x.tolist(), *rates, *parts, *evidence])
    numbers = [*state_columns(problem), *eigenvalue_columns(problem)]
    tables = {"equilibria": Table(["kind", "stable", *numbers, "region", "solver", SEARCH], rows)}
    if "sliding" in wanted:
        tables["sliding"], more = _sliding(problem, start)
        warnings += more
    if any(np.isnan(one.eigenvalues).any() and one.kind in ("regular", "boundary") for one in found):
        warnings.append(_NO_JACOBIAN)
    if not all(one.unique for one in found):
        warnings.append(_NOT_UNIQUE)
    if rule != policy:
        warnings.append("These are the equilibria between pulses. Use orbit for the effect of the pulses.")
    if not listed.every_face:
        warnings.append(
            "With so many stocks, only equilibria that lack at most two, or hold just one, are sought."
        )
    if not rows:
        warnings.append("There is no equilibrium." if listed.proven else "No equilibrium was found.")
    return Answer(tables, tuple(warnings), policy)


def _answers(policy: str | None, wanted: Sequence[str], problems: Sequence[Problem]) -> list[Outcome]:
    starts = points_of(problems, between_pulses(problems[0], policy))
    cases = zip(problems, starts, equilibria(starts), strict=True)
    return [_answer(problem, policy, start, found, wanted, len(problems)) for problem, start, found in cases]


def _solve(policy: str | None, problems: Sequence[Problem], wanted: tuple[str, ...]) -> Iterable[Outcome]:
    return together(partial(_answers, policy, wanted), problems)


def equilibria_under(policy: str | None = None) -> Analysis:
    return Analysis("equilibria", ("equilibria", "sliding"), partial(_solve, policy), CHUNK)
