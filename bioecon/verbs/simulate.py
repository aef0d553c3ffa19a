"""The verb `simulate`."""

import bioecon
from bioecon.cli.options import Commands, add_policy, study_command
from bioecon.execution import Execution
from bioecon.guards import guarded
from bioecon.model.problem import Problem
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
) -> "bioecon.Result":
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

    Examples
    --------
    >>> import bioecon
    >>> result = bioecon.simulate(bioecon.load("fin-whale"), policy="escapement", until=40)
    >>> result["events"].round(1).to_numpy().tolist()
    [[19.4, 'slide', 200000.0]]
    """
    with guarded():
        from bioecon.analysis.policy.simulation import simulation
    own = {"policy": policy, "until": until, "points": points}
    return run(simulation(policy, until, points), figure("simulate"), problem, grid, cases, execution, **own)


def register(commands: Commands) -> None:
    summary = "the path under a harvest rule, with its switches and pulses"
    parser = study_command(commands, simulate, summary, ("path", "events", "totals"))
    add_policy(parser)
    parser.add_argument("--until", type=float, metavar="T", help="the last time; by default the horizon")
    parser.add_argument("--points", type=int, metavar="N", help="evenly spaced rows of the path")
