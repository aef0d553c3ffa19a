"""The verb `equilibria`."""

import bioecon
from bioecon.cli.options import Commands, add_policy, study_command
from bioecon.execution import Execution
from bioecon.guards import guarded
from bioecon.model.problem import Problem
from bioecon.runner.cases import Grid
from bioecon.verbs.running import CaseList, figure, run


def equilibria(
    problem: Problem,
    *,
    policy: str | None = None,
    grid: Grid | None = None,
    cases: CaseList | None = None,
    execution: Execution | None = None,
) -> "bioecon.Result":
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

    Examples
    --------
    >>> import bioecon
    >>> table = bioecon.equilibria(bioecon.load("fin-whale"), policy="escapement").table
    >>> table.query("kind == 'pseudo'")["x"].round().tolist()
    [200000.0]
    """
    with guarded():
        from bioecon.analysis.policy.equilibria import equilibria_under
    return run(equilibria_under(policy), figure("equilibria"), problem, grid, cases, execution, policy=policy)


def register(commands: Commands) -> None:
    summary = "equilibria, their stability, and sliding segments"
    add_policy(study_command(commands, equilibria, summary, ("equilibria", "sliding")))
