"""The verb `equilibria`."""

from bioecon.analysis.policy.equilibria import equilibria_under
from bioecon.execution import Execution
from bioecon.model.problem import Problem
from bioecon.output.result import Result
from bioecon.runner.cases import Grid
from bioecon.verbs.running import CaseList, figure, run


def equilibria(
    problem: Problem,
    *,
    policy: str | None = None,
    grid: Grid | None = None,
    cases: CaseList | None = None,
    execution: Execution | None = None,
) -> Result:
    """The regular, virtual, pseudo and boundary equilibria, with their eigenvalues.

    Parameters
    ----------
    problem
        A problem whose equations do not depend on time.
    policy
        The name of one of its policies. Without one, every effort is 0.
    grid, cases, execution
        Values to run over, and how to run them.

    Returns
    -------
    Result
        The tables `equilibria` and `sliding` (the ends of the sliding segments, for one or two stocks).
    """
    return run(equilibria_under(policy), figure("equilibria"), problem, grid, cases, execution, policy=policy)
