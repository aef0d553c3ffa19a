"""Which questions a problem allows. Each function gives the reason why not, for a manager to read."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeVar

from bioecon.errors import BioeconError, InputError
from bioecon.model.problem import Problem
from bioecon.model.queries import cause_of
from bioecon.systems import hybrid as rules
from bioecon.systems.control import system_of as control_system_of
from bioecon.systems.profit import has_profit, has_value
from bioecon_solvers.core.failure import SolverFailure

T = TypeVar("T")


@dataclass(frozen=True)
class Omitted:
    """Stands in for a part of the study. `reason` ends the sentence "Left out because …"."""

    reason: str
    failed: bool = False


def attempted(problem: Problem, compute: Callable[[], T]) -> T | Omitted:
    try:
        return compute()
    except (BioeconError, SolverFailure) as error:
        cause = cause_of(problem, error).rstrip(".")
        return Omitted(f"the calculation failed: {cause}", failed=True)


def depends_on_time(problem: Problem) -> bool:
    """Whether the stocks would meet changing conditions even without fishing."""
    return not rules.system_of(problem, None, accounts=False).autonomous


def _unsmooth(problem: Problem) -> Omitted | None:
    if not problem.efforts:
        return Omitted("the model has no fishing effort to choose")
    try:
        control_system_of(problem, "report")
    except InputError:
        return Omitted("the model's equations switch abruptly, and optimizing needs smooth ones")
    return None


def without_optimum(problem: Problem) -> Omitted | None:
    if problem.efforts and not (has_profit(problem) or has_value(problem)):
        return Omitted("the model gives no prices or costs, so no plan earns more than another")
    if problem.efforts and not has_value(problem):
        return Omitted(
            "the model has neither a discount rate nor an end date, so earnings have no finite total"
        )
    return _unsmooth(problem)


def without_steady_levels(problem: Problem) -> Omitted | None:
    if obstacle := _unsmooth(problem):
        return obstacle
    if not control_system_of(problem, "report").autonomous:
        return Omitted("the model's conditions change with time, so it has no steady levels")
    return None
