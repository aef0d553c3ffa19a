"""The verb `ensemble`."""

from collections.abc import Iterable

import bioecon
from bioecon.cli.options import Commands, study_command
from bioecon.cli.values import numbers
from bioecon.execution import Execution
from bioecon.guards import guarded
from bioecon.model.problem import Problem
from bioecon.runner.cases import Grid
from bioecon.verbs.running import CaseList, figure, run


def ensemble(
    problem: Problem,
    *,
    policies: Iterable[str] = (),
    runs: int = 200,
    seed: int = 0,
    horizons: Iterable[float] = (),
    grid: Grid | None = None,
    cases: CaseList | None = None,
    execution: Execution | None = None,
) -> "bioecon.Result":
    """The share of runs on random parameters in which the stocks stay above their limits.

    Each imprecise parameter is drawn by itself, with a density shaped like its membership function.

    Parameters
    ----------
    problem
        A problem in which some stock has a `limit`.
    policies
        The policies to run. By default they are all of the problem's, and no fishing.
    runs
        How many sets of parameters to draw. Every policy meets the same ones.
    seed
        The same seed gives the same draws.
    horizons
        The times up to which the stocks must stay above their limits. By default there are three.
    grid, cases, execution
        Values to run over, and how to run them.

    Returns
    -------
    Result
        The tables `ensemble`, with a row for each policy and horizon, and `runs`.

    Examples
    --------
    >>> import bioecon
    >>> whale = bioecon.load("fin-whale").set({"r": {"interval": [0.06, 0.1]}, "stocks.x.limit": 60_000})
    >>> result = bioecon.ensemble(whale, policies=["escapement"], runs=10, horizons=[50])
    >>> result.table["probability_above_limit"].tolist()
    [1.0]
    """
    with guarded():
        from bioecon.analysis.uncertainty.ensemble import sampling
    own = {"policies": policies, "runs": runs, "seed": seed, "horizons": horizons}
    analysis = sampling(policies, runs, seed, horizons)
    return run(analysis, figure("ensemble"), problem, grid, cases, execution, **own)


def register(commands: Commands) -> None:
    summary = "the probability that each policy keeps the stocks above their limits, from random parameters"
    add = study_command(commands, ensemble, summary, ("ensemble", "runs")).add_argument
    add("--policy", dest="policies", action="append", metavar="NAME", help="only this; repeatable")
    add("--runs", type=int, metavar="N", help="how many draws (200)")
    add("--seed", type=int, metavar="N", help="the seed of the draws (0)")
    add("--horizons", type=numbers, metavar="T,T", help="times to count up to")
