"""Pyomo models to take away, change and solve again."""

from typing import Any

from bioecon.guards import guarded
from bioecon.model.problem import Problem


@guarded()
def pyomo_model(problem: Problem, of: str = "steady", *, row: int = 0) -> Any:
    """A steady-state question as a Pyomo model, with the variables `stock[name]` and `effort[name]`.

    Parameters
    ----------
    problem
        A smooth problem whose equations do not depend on time.
    of
        "steady", "bionomic" or "equilibria".
    row
        The row of that verb's table at which the variables start. For "equilibria" they start at the
        initial stocks, with every effort fixed at 0.

    Examples
    --------
    >>> import bioecon
    >>> model = bioecon.pyomo_model(bioecon.load("fin-whale"))
    >>> round(model.stock["x"].value)
    132684
    """
    from bioecon.analysis.steady import pyomo_models

    return pyomo_models.build(problem, of, row)


@guarded()
def solve_pyomo(model: Any) -> dict[str, Any]:
    """Solve a model from `pyomo_model` with IPOPT, from its variables' values, which it updates.

    Parameters
    ----------
    model
        The model, with whatever has been added to it.

    Returns
    -------
    dict
        Each stock and effort by name, `profit`, and the `solver` that ran.

    Examples
    --------
    >>> import bioecon
    >>> model = bioecon.pyomo_model(bioecon.load("fin-whale"))
    >>> model.stock["x"].setlb(150_000)
    >>> round(bioecon.solve_pyomo(model)["x"])
    150000
    """
    from bioecon.analysis.steady import pyomo_models

    return pyomo_models.solve(model)
