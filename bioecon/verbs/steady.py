"""The verb `steady`."""

from bioecon.analysis.steady.optima import STEADY
from bioecon.execution import Execution
from bioecon.model.problem import Problem
from bioecon.output.result import Result
from bioecon.runner.cases import Grid
from bioecon.verbs.running import CaseList, figure, run


def steady(
    problem: Problem,
    *,
    grid: Grid | None = None,
    cases: CaseList | None = None,
    execution: Execution | None = None,
) -> Result:
    """The steady states that satisfy Pontryagin's conditions, best first, each with a verdict.

    Parameters
    ----------
    problem
        A problem whose equations do not depend on time.
    grid, cases, execution
        Values to run over, and how to run them.

    Returns
    -------
    Result
        The tables `steady` and `reference` (MSY, MEY and open access).
    """
    return run(STEADY, figure("steady"), problem, grid, cases, execution)
