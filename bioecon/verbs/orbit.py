"""The verb `orbit`."""

import bioecon
from bioecon.cli.options import Commands, add_policy, study_command
from bioecon.execution import Execution
from bioecon.guards import guarded
from bioecon.model.problem import Problem
from bioecon.runner.cases import Grid
from bioecon.verbs.running import CaseList, figure, run


def orbit(
    problem: Problem,
    *,
    policy: str | None = None,
    grid: Grid | None = None,
    cases: CaseList | None = None,
    execution: Execution | None = None,
) -> "bioecon.Result":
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

    Examples
    --------
    >>> import bioecon
    >>> bioecon.orbit(bioecon.load("guo-2023"), policy="pulse").table["kind"][0]
    'periodic'
    """
    with guarded():
        from bioecon.analysis.policy.orbits import orbits
    return run(orbits(policy), figure("orbit"), problem, grid, cases, execution, policy=policy)


def register(commands: Commands) -> None:
    summary = "the periodic orbit that the start settles on, and its multiplier"
    add_policy(study_command(commands, orbit, summary, ("orbit", "points")))
