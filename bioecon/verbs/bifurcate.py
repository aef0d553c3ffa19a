"""The verb `bifurcate`."""

from collections.abc import Mapping, Sequence

import bioecon
from bioecon.cli.options import Commands, Options, add_policy, problem_from, study_command
from bioecon.cli.values import assignments, ends
from bioecon.errors import InputError
from bioecon.execution import Execution
from bioecon.guards import guarded
from bioecon.model.problem import Problem
from bioecon.runner.cases import Grid
from bioecon.verbs.running import CaseList, figure, run


def bifurcate(
    problem: Problem,
    *,
    over: Mapping[str, Sequence[float]],
    policy: str | None = None,
    points: int | None = None,
    grid: Grid | None = None,
    cases: CaseList | None = None,
    execution: Execution | None = None,
) -> "bioecon.Result":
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

    Examples
    --------
    >>> import bioecon
    >>> result = bioecon.bifurcate(bioecon.load("wang-2017-5.1"), over={"e2": (0, 10)}, policy="constant")
    >>> result.table[["e2", "kind"]].round(3).to_numpy().tolist()
    [[3.125, 'transcritical']]
    """
    with guarded():
        from bioecon.analysis.policy.bifurcation import bifurcation
    own = {"over": over, "policy": policy, "points": points}
    analysis = bifurcation(problem, policy, over, points)
    return run(analysis, figure("bifurcate"), problem, grid, cases, execution, **own)


def register(commands: Commands) -> None:
    summary = "bifurcations, orbit diagrams, regime maps and basins of attraction"
    tables = ("bifurcations", "branches", "regimes", "basins")
    parser = study_command(commands, bifurcate, summary, tables, _ranges)
    add_policy(parser)
    meaning = "a parameter's range; two parameters give regimes, and one or two stocks give basins"
    parser.add_argument("--over", action="append", required=True, metavar="NAME=LO:HI", help=meaning)
    parser.add_argument("--points", type=int, metavar="N", help="samples of each range in a diagram or a map")


def _ranges(options: Options) -> dict[str, object]:
    over = {name: ends(name, text) for name, text in assignments("--over", options.over).items()}
    # What is varied decides which tables there are, and so which one comes first.
    if over.keys() <= problem_from(options).stocks.keys():
        options.tables = ("basins",)
    elif len(over) == 2:
        options.tables = ("regimes",)
    else:
        options.tables = ("bifurcations", "branches")
    if options.table not in (None, *options.tables):
        raise InputError(f"--table {options.table}: these ranges give only {' and '.join(options.tables)}.")
    return {"over": over}
