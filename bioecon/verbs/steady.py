"""The verb `steady`."""

import bioecon
from bioecon.cli.options import Commands, study_command
from bioecon.execution import Execution
from bioecon.guards import guarded
from bioecon.model.problem import Problem
from bioecon.runner.cases import Grid
from bioecon.verbs.running import CaseList, figure, run


def steady(
    problem: Problem,
    *,
    grid: Grid | None = None,
    cases: CaseList | None = None,
    execution: Execution | None = None,
) -> "bioecon.Result":
    """The steady states that satisfy Pontryagin's conditions, best first, each with a verdict.

    Parameters
    ----------
    problem
        A problem whose equations do not depend on time.
    grid, cases, execution
        Values to run over, and how to run them.

    Returns
    -------
    Result
        The tables `steady` and `reference` (MSY, MEY and open access).

    Examples
    --------
    >>> import bioecon
    >>> whale = bioecon.load("fin-whale")
    >>> round(bioecon.steady(whale).table["x"][0])
    132684
    """
    with guarded():
        from bioecon.analysis.steady.optima import STEADY
    return run(STEADY, figure("steady"), problem, grid, cases, execution)


def register(commands: Commands) -> None:
    summary = "optimal steady states, with MSY, MEY and open access"
    study_command(commands, steady, summary, ("steady", "reference"))
