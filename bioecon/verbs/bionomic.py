"""The verb `bionomic`."""

import bioecon
from bioecon.cli.options import Commands, study_command
from bioecon.execution import Execution
from bioecon.guards import guarded
from bioecon.model.problem import Problem
from bioecon.runner.cases import Grid
from bioecon.verbs.running import CaseList, figure, run


def bionomic(
    problem: Problem,
    *,
    grid: Grid | None = None,
    cases: CaseList | None = None,
    execution: Execution | None = None,
) -> "bioecon.Result":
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

    Examples
    --------
    >>> import bioecon
    >>> whale = bioecon.load("fin-whale")
    >>> round(bioecon.bionomic(whale).table["x"][0])
    40000
    """
    with guarded():
        from bioecon.analysis.steady.bionomic import BIONOMIC
    return run(BIONOMIC, figure("steady"), problem, grid, cases, execution)


def register(commands: Commands) -> None:
    study_command(commands, bionomic, "open-access equilibria", ("bionomic",))
