"""The verb `robust`."""

import bioecon
from bioecon.cli.options import Commands, study_command
from bioecon.execution import Execution
from bioecon.guards import guarded
from bioecon.model.problem import Problem
from bioecon.runner.cases import Grid
from bioecon.verbs.running import CaseList, figure, run


def robust(
    problem: Problem,
    *,
    policy: str,
    alpha: float | None = None,
    grid: Grid | None = None,
    cases: CaseList | None = None,
    execution: Execution | None = None,
) -> "bioecon.Result":
    """Tune a policy for its best worst case over an α-cut, with every stock kept above its limit throughout.

    Parameters
    ----------
    problem
        A problem with interval or fuzzy parameters, and a discount or a horizon.
    policy
        The name of a policy with `tune` ranges.
    alpha
        The level of the cut. By default it is the problem's index `alpha`, or else 0, the widest cut.
    grid, cases, execution
        Values to run over, and how to run them.

    Returns
    -------
    Result
        The tables `robust` (the tuned parameters, the worst `npv`, that case, and the `price` of safety) and
        `tunings` (this tuning beside the one that trusts the problem's own values).

    Examples
    --------
    >>> import bioecon
    >>> whale = bioecon.load("fin-whale").set({"r": {"interval": [0.06, 0.1]}, "stocks.x.limit": 60_000})
    >>> round(bioecon.robust(whale, policy="escapement").table["S"][0] / 1000)
    113
    """
    with guarded():
        from bioecon.analysis.uncertainty.robust import robustness
    own = {"policy": policy, "alpha": alpha}
    return run(robustness(policy, alpha), figure("robust"), problem, grid, cases, execution, **own)


def register(commands: Commands) -> None:
    summary = "tune a policy for its best worst case, with the stocks above their limits throughout"
    add = study_command(commands, robust, summary, ("robust", "tunings")).add_argument
    add("--policy", required=True, metavar="NAME", help="the policy to tune")
    add("--alpha", type=float, help="the level of the cut; by default the index alpha, or 0")
