"""The verb `orbit`."""

from bioecon.analysis.policy.orbits import orbits
from bioecon.execution import Execution
from bioecon.model.problem import Problem
from bioecon.output.result import Result
from bioecon.runner.cases import Grid
from bioecon.verbs.running import CaseList, figure, run


def orbit(
    problem: Problem,
    *,
    policy: str | None = None,
    grid: Grid | None = None,
    cases: CaseList | None = None,
    execution: Execution | None = None,
) -> Result:
    """The periodic orbit on which the start settles, with its dominant Floquet multiplier.

    Parameters
    ----------
    problem
        A problem whose equations are constant or periodic in time.
    policy
        The name of one of its policies. Without one, every effort is 0.
    grid, cases, execution
        Values to run over, and how to run them.

    Returns
    -------
    Result
        The tables `orbit`, whose `kind` is periodic, equilibrium or irregular, and `points`.
    """
    return run(orbits(policy), figure("orbit"), problem, grid, cases, execution, policy=policy)
