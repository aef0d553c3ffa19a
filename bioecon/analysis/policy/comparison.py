"""Every policy beside the optimum, no fishing and the best constant effort."""

import math
from dataclasses import replace
from functools import partial

from bioecon.analysis.policy import metrics, strategies, tuning
from bioecon.analysis.policy.strategies import Strategy
from bioecon.analysis.policy.valuation import require_finite_value
from bioecon.analysis.uncertainty import risks
from bioecon.errors import BioeconError, SolveError
from bioecon.model.problem import Problem
from bioecon.model.queries import imprecise_of, origin_of, refusal_of
from bioecon.runner.answer import Analysis, Answer, Cell, Table, one_at_a_time
from bioecon.runner.study import answer
from bioecon.systems.hybrid import setting_of, system_of

OPTIMAL, NO_FISHING, BEST_CONSTANT = "optimal", "no fishing", "best constant"
_PULSE_COSTING = (
    "beats the optimum through pulse costing: a pulse pays for its effort once, at the stock before it, "
    "and no limit on the effort rate applies"
)


def _optimum(problem: Problem) -> tuple[list[Strategy], list[str]]:
    from bioecon.analysis.optimal.paths import OPTIMIZE

    try:
        found = answer(OPTIMIZE, problem, "optimum", "path")
    except BioeconError as error:
        return [], [f"There is no optimum to compare with, and so no regret: {error}"]
    status = found.detail.status
    if status.failed:
        return [], [f"The optimum failed a check (status '{status}'), so no regret is given. See optimize."]
    notes = [] if status.optimal else [f"the status of this optimum is '{status}'"]
    end, setting = float(found.tables["path"].records()[-1]["t"]), setting_of(problem, None)
    if math.isinf(problem.horizon) and system_of(problem, None).timing(setting).settles > end:
        notes.append(
            f"the equations still change later, so its lowest stocks are known only to t = {end:.6g}"
        )
    return [replace(strategies.optimal(problem, OPTIMAL, found), notes=tuple(notes))], list(found.warnings)


def _risks(problem: Problem, row: Strategy) -> risks.Risks:
    if not row.values:
        return risks.Risks()
    if row.kind == "optimal":
        return risks.risks_of_optimum(problem)
    return risks.risks_of_rule(problem, row.rule, dict(row.settings))


def _flags(row: Strategy, optimum: float) -> list[str]:
    if not row.values:
        return [f"failed: {row.failure}"]
    flags = list(map(str, row.breaches))
    if row.beats(optimum):
        if row.breaches:
            flags.append("beats the optimum, which must keep those limits")
        if row.pulsed:
            flags.append(_PULSE_COSTING + ("; nor can the optimum release stock" if row.releases else ""))
        if not flags:
            flags.append("beats the optimum within every limit, so that optimum is not the best of all")
    return flags


def _compare(tune: bool, extremes: bool, problem: Problem) -> Answer:
    require_finite_value(problem)
    for name in {OPTIMAL, NO_FISHING, BEST_CONSTANT}.intersection(problem.policies):
        raise refusal_of(problem, f"policies.{name}", "compare has a row of its own by that name. Rename it.")
    rows, warnings = _optimum(problem)
    optimum = rows[0]["npv"] if rows else math.nan
    rows += [strategies.own_rule(problem, name, name, tune) for name in problem.policies]
    if problem.efforts:
        rows.append(strategies.best_constant(problem, BEST_CONSTANT, rows))
    rows.append(strategies.idle(problem, NO_FISHING))
    if not any(row.values for row in rows):
        raise SolveError(f"{origin_of(problem)}: {rows[0].failure}")
    columns = metrics.columns_of(problem)
    parameters = [name for policy in problem.policies if tune for name in tuning.ranges_of(problem, policy)]
    parameters = list(dict.fromkeys(parameters))
    if tune and not parameters:
        warnings.append("No policy has ranges to tune. Give it some, as in tune = { S = [0, 100] }.")
    table: list[list[Cell]] = []
    ranged = risks.COLUMNS if extremes and imprecise_of(problem) else ()
    for row in rows:
        flag = "; ".join(_flags(row, optimum))
        found = _risks(problem, row) if ranged else risks.Risks(())
        note = "; ".join(map(str, [*row.notes, *found.notes]))
        chosen = (row.settings.get(name, math.nan) if row.values else math.nan for name in parameters)
        cells = (*chosen, *found.cells, *(row[column] for column in columns))
        table.append([row.name, row["npv"], optimum - row["npv"], *cells, flag, note])
        warnings += [f"'{row.name}': {flag.rstrip('.')}."] if flag else []
    headings = ["policy", "npv", "regret", *parameters, *ranged, *columns, "flag", "note"]
    return Answer({"compare": Table(headings, table)}, tuple(warnings))


def comparison(tune: bool = False, extremes: bool = True) -> Analysis:
    """With `extremes`, imprecise parameters add the columns `risks.COLUMNS`."""
    return one_at_a_time("compare", ("compare",), partial(_compare, tune, extremes))
