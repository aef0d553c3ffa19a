"""Optimal steady states, and the reference points beside them."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import partial

from bioecon.analysis.steady.bionomic import open_access
from bioecon.analysis.steady.shared import CHUNK, cells, sharing, solved, together
from bioecon.analysis.steady.verdicts import reason, verdict
from bioecon.errors import SolveError
from bioecon.model.problem import Problem
from bioecon.model.queries import origin_of
from bioecon.runner.answer import SEARCH, Analysis, Answer, Outcome, Table, searched
from bioecon.systems.control import instance_of, require_profit, state_columns, system_of, yield_system
from bioecon_solvers.core.system import System
from bioecon_solvers.stationary import Conditions, Verdict, has_kinks, steady_states, with_least_control

_NONE_FOUND = (
    "no steady state satisfies Pontryagin's conditions. The bounds and constraints may leave none, or profit "
    "may grow without bound. Check them with simulate, or give a horizon and use optimize."
)
_NO_MAXIMUM = "No steady state is a confirmed maximum: the best policy may cycle or chatter. Run optimize."
_KINKED = "An optimum that rests exactly on a kink of min, max or abs is not listed. Run optimize."
_SEVERAL = "Several steady states are local maxima. Which is best depends on the start: run optimize."


def _answers(wanted: tuple[str, ...], problems: Sequence[Problem]) -> list[Outcome]:
    system = system_of(problems[0], "steady", timeless=True)
    require_profit(problems[0], "steady")
    conditions = system.compiled(Conditions)
    found = steady_states(conditions, [instance_of(problem) for problem in problems], inadmissible=True)
    references = _references(system, problems) if "reference" in wanted else None
    columns = (*state_columns(problems[0], shadow=True), "verdict", "reason", "solver", SEARCH)
    kinked = (_KINKED,) if has_kinks(conditions) else ()
    answers: list[Outcome] = []
    for case, (problem, enumeration) in enumerate(zip(problems, found, strict=True)):
        if not (states := enumeration.states):
            answers.append(SolveError(f"{origin_of(problem)}: {' '.join((_NONE_FOUND, *kinked))}"))
            continue
        search = searched(enumeration.complete)
        rows = [
            [*numbers, *state.costate.tolist(), verdict(state), reason(problem, state), solver, search]
            for state, numbers, solver in solved(problem, conditions, states, len(problems))
        ]
        tables = {"steady": Table(columns, rows)} | ({"reference": references[case]} if references else {})
        maxima = sum(state.verdict is Verdict.MAXIMUM for state in states)
        warnings = {0: (_NO_MAXIMUM,), 1: ()}.get(maxima, (_SEVERAL,))
        answers.append(Answer(tables, warnings + kinked + sharing(enumeration)))
    return answers


def _references(system: System, problems: Sequence[Problem]) -> list[Table]:
    """MSY is the greatest lasting total catch and MEY the greatest lasting profit, within all bounds."""
    undiscounted = [replace(instance_of(problem), discount=0.0) for problem in problems]
    yields = steady_states(yield_system(problems[0], system).compiled(Conditions), undiscounted)
    profits = steady_states(system.compiled(Conditions), undiscounted)
    tables = []
    for problem, msy, mey, access in zip(problems, yields, profits, open_access(problems)[1], strict=True):
        # Catch alone sets no price on effort, so a fleet might fish an extinct stock at full strength.
        least = msy.greatest and with_least_control(system, instance_of(problem), msy.greatest)
        points = {
            "MSY": (least, msy),
            "MEY": (mey.greatest, mey),
            "open access": (next(iter(access.states), None), access),
        }
        columns = state_columns(problem)
        empty = [None] * len(columns)
        rows = [
            [name, *(cells(problem, [state])[0] if state else empty), searched(found.greatest_proven)]
            for name, (state, found) in points.items()
        ]
        tables.append(Table(("point", *columns, SEARCH), rows))
    return tables


def _solve(problems: Sequence[Problem], wanted: tuple[str, ...]) -> Iterable[Outcome]:
    return together(partial(_answers, wanted), problems)


STEADY = Analysis("steady", ("steady", "reference"), _solve, CHUNK)
