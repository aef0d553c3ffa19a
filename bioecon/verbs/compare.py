"""The verb `compare`."""

from bioecon.analysis.policy.comparison import comparison
from bioecon.execution import Execution
from bioecon.model.problem import Problem
from bioecon.output.result import Result
from bioecon.runner.cases import Grid
from bioecon.verbs.running import CaseList, figure, run


def compare(
    problem: Problem,
    *,
    tune: bool = False,
    extremes: bool = True,
    grid: Grid | None = None,
    cases: CaseList | None = None,
    execution: Execution | None = None,
) -> Result:
    """The value, yields and risks of every policy, beside the optimum, the best constant effort and none.

    Parameters
    ----------
    problem
        A problem with a discount or a horizon.
    tune
        First search each policy's `tune` ranges for its best parameters.
    extremes
        Where parameters are imprecise, add each row's worst and best value over the α-cut, and the
        possibility of breaching a limit. Without them the table comes several times sooner.
    grid, cases, execution
        Values to run over, and how to run them.

    Returns
    -------
    Result
        The table `compare`, with a row for each policy.
    """
    own = {"tune": tune, "extremes": extremes}
    return run(comparison(tune, extremes), figure("compare"), problem, grid, cases, execution, **own)
