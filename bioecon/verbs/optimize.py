"""The verb `optimize`."""

from bioecon.analysis.cases import Grid
from bioecon.analysis.optimize import OPTIMIZE
from bioecon.execution import Execution
from bioecon.model.problem import Problem
from bioecon.report.result import Result
from bioecon.verbs.running import CaseList, figure, run


def optimize(
    problem: Problem,
    *,
    grid: Grid | None = None,
    cases: CaseList | None = None,
    execution: Execution | None = None,
) -> Result:
    """The path of efforts with the greatest discounted profit, with the evidence for it.

    Parameters
    ----------
    problem
        A problem whose equations do not switch on a stock.
    grid, cases, execution
        Values to run over, and how to run them.

    Returns
    -------
    Result
        The tables `optimum` (one row), `path`, `arcs` and `checks`.
    """
    return run(OPTIMIZE, figure("optimize"), problem, grid, cases, execution)
