"""Every policy beside the optimum, no fishing and the best constant effort."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from bioecon.analysis.policy import metrics, tuning
from bioecon.analysis.policy.metrics import Measures
from bioecon.analysis.policy.valuation import require_finite_value
from bioecon.analysis.uncertainty import risks
from bioecon.errors import BioeconError, SolveError
from bioecon.model.problem import Problem
from bioecon.model.queries import imprecise_of, origin_of, refusal_of, structure_of
from bioecon.runner.answer import Analysis, Answer, Cell, Table, one_at_a_time
from bioecon.runner.study import answer
from bioecon.systems.hybrid import Rule, is_impulsive, layout_of, setting_of, system_of
from bioecon_solvers.core.failure import SolverFailure

OPTIMAL, NO_FISHING, BEST_CONSTANT = "optimal", "no fishing", "best constant"
# The relative accuracy of the optimum's value: a rule must be better by more than this to beat it.
_TIE = 1e-6
_PULSE_COSTING = (
    "beats the optimum through pulse costing: a pulse pays for its effort once, at the stock before it, "
    "and no limit on the effort rate applies"
)


@dataclass
class _Row:
    """`measures` is None where the rule could not be followed, and `failure` then says why."""

    name: str
    measures: Measures | None
    parameters: dict[str, float] = field(default_factory=dict)
    failure: str = ""
    rule: Rule = None


def _optimum(problem: Problem) -> tuple[list[_Row], list[str]]:
    from bioecon.analysis.optimal.paths import OPTIMIZE

    try:
        found = answer(OPTIMIZE, problem, "optimum", "path")
    except BioeconError as error:
        return [], [f"There is no optimum to compare with, and so no regret: {error}"]
    (summary,) = found.tables["optimum"].records()
    status = str(summary["status"])
    if "failed" in status:
        return [], [f"The optimum failed a check (status '{status}'), so no regret is given. See optimize."]
    measures = metrics.measure_optimum(problem, summary, found.tables["path"])
    notes = [f"the status of this optimum is '{status}'"] if status != "optimal" else []
    end, setting = float(found.tables["path"].records()[-1]["t"]), setting_of(problem, None)
    if math.isinf(problem.horizon) and system_of(problem, None).timing(setting).settles > end:
        notes.append(
            f"the equations still change later, so its lowest stocks are known only to t = {end:.6g}"
        )
    return [_Row(OPTIMAL, replace(measures, notes=tuple(notes)))], list(found.warnings)


def _attempted(problem: Problem, name: str, choose: Callable[[], tuple[Rule, dict[str, float]]]) -> _Row:
    try:
        rule, chosen = choose()
        return _Row(name, metrics.measure_rule(problem.set(chosen), rule), chosen, rule=rule)
    except SolverFailure as failure:
        return _Row(name, None, failure=str(failure))


def _policy(problem: Problem, name: str, tune: bool) -> tuple[Rule, dict[str, float]]:
    return name, tuning.tuned(problem, name) if tune else {}


def _risks(problem: Problem, row: _Row) -> risks.Risks:
    if row.measures is None:
        return risks.Risks()
    if row.name == OPTIMAL:
        return risks.risks_of_optimum(problem)
    return risks.risks_of_rule(problem, row.rule, row.parameters)


def _flags(problem: Problem, row: _Row, optimum: float) -> list[str]:
    if row.measures is None:
        return [f"failed: {row.failure}"]
    flags = list(row.measures.breaches)
    if row.measures.npv > optimum + _TIE * abs(optimum):
        if flags:
            flags.append("beats the optimum, which must keep those limits")
        if is_impulsive(problem, row.name):
            releases = structure_of(problem).section(f"policies.{row.name}.release")
            flags.append(_PULSE_COSTING + ("; nor can the optimum release stock" if releases else ""))
        if not flags:
            flags.append("beats the optimum within every limit, so that optimum is not the best of all")
    return flags


def _compare(tune: bool, extremes: bool, problem: Problem) -> Answer:
    require_finite_value(problem)
    for name in {OPTIMAL, NO_FISHING, BEST_CONSTANT}.intersection(problem.policies):
        raise refusal_of(problem, f"policies.{name}", "compare has a row of its own by that name. Rename it.")
    rows, warnings = _optimum(problem)
    optimum = rows[0].measures.npv if rows and rows[0].measures else math.nan
    rows += [_attempted(problem, name, partial(_policy, problem, name, tune)) for name in problem.policies]
    if problem.efforts:
        hints = [
            np.nan_to_num(row.measures.means[layout_of(problem).efforts]) for row in rows if row.measures
        ]
        rows.append(_attempted(problem, BEST_CONSTANT, lambda: (tuning.best_constant(problem, hints), {})))
    rows.append(_attempted(problem, NO_FISHING, lambda: (None, {})))
    if all(row.measures is None for row in rows):
        raise SolveError(f"{origin_of(problem)}: {rows[0].failure}")
    columns = metrics.columns_of(problem)
    parameters = [name for policy in problem.policies if tune for name in tuning.ranges_of(problem, policy)]
    parameters = list(dict.fromkeys(parameters))
    if tune and not parameters:
        warnings.append("No policy has ranges to tune. Give it some, as in tune = { S = [0, 100] }.")
    table: list[list[Cell]] = []
    ranged = risks.COLUMNS if extremes and imprecise_of(problem) else ()
    for row in rows:
        flag, measures = "; ".join(_flags(problem, row, optimum)), row.measures
        value = measures.npv if measures else math.nan
        cells = measures.cells(problem) if measures else [math.nan] * len(columns)
        found = _risks(problem, row) if ranged else risks.Risks(())
        note = "; ".join([*measures.notes, *found.notes]) if measures else ""
        chosen = (row.parameters.get(name, math.nan) for name in parameters)
        table.append([row.name, value, optimum - value, *chosen, *found.cells, *cells, flag, note])
        warnings += [f"'{row.name}': {flag.rstrip('.')}."] if flag else []
    return Answer(
        {
            "compare": Table(
                ["policy", "npv", "regret", *parameters, *ranged, *columns, "flag", "note"], table
            )
        },
        tuple(warnings),
    )


def comparison(tune: bool = False, extremes: bool = True) -> Analysis:
    """With `extremes`, imprecise parameters add the columns `risks.COLUMNS`."""
    return one_at_a_time("compare", ("compare",), partial(_compare, tune, extremes))
