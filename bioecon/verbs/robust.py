"""The verb `robust`."""

from bioecon.analysis.uncertainty.robust import robustness
from bioecon.execution import Execution
from bioecon.model.problem import Problem
from bioecon.output.result import Result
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
) -> Result:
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
    """
    own = {"policy": policy, "alpha": alpha}
    return run(robustness(policy, alpha), figure("robust"), problem, grid, cases, execution, **own)
