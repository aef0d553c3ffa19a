"""The verb `compare`."""

import bioecon
from bioecon.cli.options import Commands, study_command
from bioecon.execution import Execution
from bioecon.guards import guarded
from bioecon.model.problem import Problem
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
) -> "bioecon.Result":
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

    Examples
    --------
    >>> import bioecon
    >>> bioecon.compare(bioecon.load("fin-whale")).table["policy"].tolist()
    ['optimal', 'escapement', 'best constant', 'no fishing']
    """
    with guarded():
        from bioecon.analysis.policy.comparison import comparison
    own = {"tune": tune, "extremes": extremes}
    return run(comparison(tune, extremes), figure("compare"), problem, grid, cases, execution, **own)


def register(commands: Commands) -> None:
    summary = "value, yield and risk of every policy, beside the optimum"
    add = study_command(commands, compare, summary, ("compare",)).add_argument
    add("--tune", action="store_true", help="first search each policy's ranges for its best")
    add("--no-extremes", dest="extremes", action="store_false", help="skip the worst and best cases")
