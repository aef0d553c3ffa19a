"""The verb `optimize`."""

import bioecon
from bioecon import limits
from bioecon.cli.options import Commands, study_command
from bioecon.execution import Execution
from bioecon.guards import guarded
from bioecon.model.problem import Problem
from bioecon.runner.cases import Grid
from bioecon.verbs.running import CaseList, figure, run


def optimize(
    problem: Problem,
    *,
    time_limit: float = limits.SOLVE_SECONDS,
    grid: Grid | None = None,
    cases: CaseList | None = None,
    execution: Execution | None = None,
) -> "bioecon.Result":
    """The path of efforts with the greatest discounted profit, with the evidence for it.

    Parameters
    ----------
    problem
        A problem whose equations do not switch on a stock.
    time_limit
        Seconds for each case. Past it, the best path so far is returned, and `status` begins with "stopped".
    grid, cases, execution
        Values to run over, and how to run them.

    Returns
    -------
    Result
        The tables `optimum` (one row), `path`, `arcs`, `checks`, and `trace` (what the solver tried).

    Examples
    --------
    >>> import bioecon
    >>> result = bioecon.optimize(bioecon.load("fin-whale"))
    >>> result.table["status"][0], result["arcs"]["kind"].tolist()
    ('optimal', ['min', 'singular'])
    """
    with guarded():
        from bioecon.analysis.optimal.paths import optimization
    own = {"time_limit": time_limit}
    return run(optimization(time_limit), figure("optimize"), problem, grid, cases, execution, **own)


def register(commands: Commands) -> None:
    summary = "the path of efforts with the greatest discounted profit, checked"
    parser = study_command(commands, optimize, summary, ("optimum", "path", "arcs", "checks", "trace"))
    meaning = f"for each case; past it, the best path so far is given (default {limits.SOLVE_SECONDS:g})"
    parser.add_argument("--time-limit", type=float, metavar="SECONDS", help=meaning)
