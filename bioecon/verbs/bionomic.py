"""The verb `bionomic`."""

from bioecon.analysis.steady.bionomic import BIONOMIC
from bioecon.execution import Execution
from bioecon.model.problem import Problem
from bioecon.output.result import Result
from bioecon.runner.cases import Grid
from bioecon.verbs.running import CaseList, figure, run


def bionomic(
    problem: Problem,
    *,
    grid: Grid | None = None,
    cases: CaseList | None = None,
    execution: Execution | None = None,
) -> Result:
    """The open-access equilibria, for every combination of active fleets.

    Parameters
    ----------
    problem
        A problem whose equations do not depend on time.
    grid, cases, execution
        Values to run over, and how to run them.

    Returns
    -------
    Result
        The table `bionomic`.
    """
    return run(BIONOMIC, figure("steady"), problem, grid, cases, execution)
