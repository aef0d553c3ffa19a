"""The verb `bifurcate`."""

from collections.abc import Mapping

from bioecon.analysis.policy.bifurcation import bifurcation
from bioecon.execution import Execution
from bioecon.model.problem import Problem
from bioecon.output.result import Result
from bioecon.runner.cases import Grid
from bioecon.verbs.running import CaseList, figure, run


def bifurcate(
    problem: Problem,
    *,
    over: Mapping[str, tuple[float, float]],
    policy: str | None = None,
    points: int | None = None,
    grid: Grid | None = None,
    cases: CaseList | None = None,
    execution: Execution | None = None,
) -> Result:
    """Where the long-run behaviour changes as a parameter does; or a map over two parameters, or two starts.

    Parameters
    ----------
    problem
        A problem whose equations are constant or periodic in time.
    over
        The range of one parameter, as in `{"S": (0, 1)}`; of two parameters; or of two stocks.
    policy
        The name of one of its policies. Without one, every effort is 0.
    points
        How many values of each range an orbit diagram or a map samples: by default 201, and 31 for a map.
    grid, cases, execution
        Values to run over, and how to run them.

    Returns
    -------
    Result
        The tables `bifurcations` and `branches`; for two parameters `regimes`; for two stocks `basins`.
    """
    own = {"over": over, "policy": policy, "points": points}
    return run(
        bifurcation(problem, policy, over, points),
        figure("bifurcate"),
        problem,
        grid,
        cases,
        execution,
        **own,
    )
