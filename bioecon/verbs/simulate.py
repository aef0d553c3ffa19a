"""The verb `simulate`."""

from bioecon.analysis.policy.simulation import simulation
from bioecon.execution import Execution
from bioecon.model.problem import Problem
from bioecon.output.result import Result
from bioecon.runner.cases import Grid
from bioecon.verbs.running import CaseList, figure, run


def simulate(
    problem: Problem,
    *,
    policy: str | None = None,
    until: float | None = None,
    points: int = 1001,
    grid: Grid | None = None,
    cases: CaseList | None = None,
    execution: Execution | None = None,
) -> Result:
    """The path under a harvest rule, with every switch, slide, pulse and collapse located exactly.

    Parameters
    ----------
    problem
        Any problem.
    policy
        The name of one of its policies. Without one, every effort is 0.
    until
        The last time. By default it is the problem's horizon.
    points
        How many evenly spaced times the path has, besides those of the events.
    grid, cases, execution
        Values to run over, and how to run them.

    Returns
    -------
    Result
        The tables `path`, `events` and `totals`.
    """
    own = {"policy": policy, "until": until, "points": points}
    return run(simulation(policy, until, points), figure("simulate"), problem, grid, cases, execution, **own)
