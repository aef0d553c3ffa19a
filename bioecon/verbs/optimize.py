"""The verb `optimize`."""

from bioecon import limits
from bioecon.analysis.optimal.paths import optimization
from bioecon.execution import Execution
from bioecon.model.problem import Problem
from bioecon.output.result import Result
from bioecon.runner.cases import Grid
from bioecon.verbs.running import CaseList, figure, run


def optimize(
    problem: Problem,
    *,
    time_limit: float = limits.SOLVE_SECONDS,
    grid: Grid | None = None,
    cases: CaseList | None = None,
    execution: Execution | None = None,
) -> Result:
    """The path of efforts with the greatest discounted profit, with the evidence for it.

    Parameters
    ----------
    problem
        A problem whose equations do not switch on a stock.
    time_limit
        Seconds for each case. Past it, the best path so far is returned, and `status` begins with "stopped".
    grid, cases, execution
        Values to run over, and how to run them.

    Returns
    -------
    Result
        The tables `optimum` (one row), `path`, `arcs` and `checks`.
    """
    # The usual limit is left out, so that it identifies a checkpoint as no limit does.
    own = {} if time_limit == limits.SOLVE_SECONDS else {"time_limit": time_limit}
    return run(optimization(time_limit), figure("optimize"), problem, grid, cases, execution, **own)
