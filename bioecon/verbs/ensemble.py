"""The verb `ensemble`."""

from collections.abc import Iterable

from bioecon.analysis.uncertainty.ensemble import sampling
from bioecon.execution import Execution
from bioecon.model.problem import Problem
from bioecon.output.result import Result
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
) -> Result:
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
    """
    own = {"policies": policies, "runs": runs, "seed": seed, "horizons": horizons}
    return run(
        sampling(policies, runs, seed, horizons), figure("ensemble"), problem, grid, cases, execution, **own
    )
