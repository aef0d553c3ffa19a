"""The verb `bands`."""

from collections.abc import Iterable

from bioecon.analysis.uncertainty.bands import banding
from bioecon.execution import Execution
from bioecon.model.problem import Problem
from bioecon.output.result import Result
from bioecon.runner.cases import Grid
from bioecon.verbs.running import CaseList, figure, run


def bands(
    problem: Problem,
    *,
    of: str = "steady",
    policy: str | None = None,
    levels: int | Iterable[float] = 11,
    quantities: Iterable[str] = (),
    grid: Grid | None = None,
    cases: CaseList | None = None,
    execution: Execution | None = None,
) -> Result:
    """The lowest and highest value of each result over each α-cut of the imprecise parameters.

    A band says what is possible, not what is probable.

    Parameters
    ----------
    problem
        A problem with interval or fuzzy parameters.
    of
        The verb whose first row is meant: "equilibria", "bionomic", "steady" or "optimize". With "compare" it
        is the row of `policy`: its value and its lowest stocks.
    policy
        The policy to follow, for "equilibria" and "compare".
    levels
        How many even levels of α to take from 0 to 1, or the levels themselves.
    quantities
        The columns to make bands of. Fewer take less time.
    grid, cases, execution
        Values to run over, and how to run them.

    Returns
    -------
    Result
        The tables `bands`, `regimes` (each with the highest α whose cut holds it) and `tornado` (each
        parameter varied alone).
    """
    own = {"of": of, "policy": policy, "levels": levels, "quantities": quantities}
    return run(
        banding(of, policy, levels, quantities), figure("bands"), problem, grid, cases, execution, **own
    )
