"""The verb `bands`."""

from collections.abc import Iterable

import bioecon
from bioecon.cli.options import Commands, Options, study_command
from bioecon.cli.values import numbers
from bioecon.execution import Execution
from bioecon.guards import guarded
from bioecon.model.problem import Problem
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
) -> "bioecon.Result":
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

    Examples
    --------
    >>> import bioecon
    >>> whale = bioecon.load("fin-whale").set(K={"triangular": [3e5, 4e5, 5e5]})
    >>> result = bioecon.bands(whale, of="equilibria", levels=3, quantities=["x"])
    >>> result.table[["alpha", "low", "high"]].round(1).to_numpy().tolist()
    [[0.0, 300000.0, 500000.0], [0.5, 350000.0, 450000.0], [1.0, 400000.0, 400000.0]]
    """
    with guarded():
        from bioecon.analysis.uncertainty.bands import banding
    own = {"of": of, "policy": policy, "levels": levels, "quantities": quantities}
    analysis = banding(of, policy, levels, quantities)
    return run(analysis, figure("bands"), problem, grid, cases, execution, **own)


def register(commands: Commands) -> None:
    summary = "the possible range of each result over each α-cut of the imprecise parameters"
    add = study_command(commands, bands, summary, ("bands", "regimes", "tornado"), _subject).add_argument
    verbs = "equilibria, bionomic, steady (the default), optimize, or compare for a policy's value"
    add("--of", metavar="VERB", help=verbs)
    add("--policy", metavar="NAME", help="the policy to follow, for equilibria and compare")
    add("--levels", type=_levels, help="how many levels of α (11), or a list such as 0,0.5,1")
    add("--quantity", dest="quantities", action="append", metavar="NAME", help="only this column; repeatable")


def _subject(options: Options) -> dict[str, object]:
    return {"of": options.of or ("compare" if options.policy else "steady")}


def _levels(text: str) -> int | list[float]:
    # Levels lie in [0, 1], so a larger whole number can only be a count.
    first, *others = levels = numbers(text)
    return int(first) if first > 1 and first.is_integer() and not others else levels
