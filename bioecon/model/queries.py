"""What the rest of bioecon asks of a Problem beyond its public properties. Nothing else reads its fields."""

from collections.abc import Mapping
from typing import Any

from bioecon.errors import InputError
from bioecon.model.expressions import Node
from bioecon.model.imprecise import Imprecise
from bioecon.model.problem import Problem
from bioecon.model.structure import Harvest, Structure, refusal


def origin_of(problem: Problem) -> str:
    """The name with which a message about the problem opens: that of its file, if it has one."""
    return problem._origin


def refusal_of(problem: Problem, key: str, cause: str) -> InputError:
    """The error for the entry at a dotted path."""
    return refusal(problem._origin, key, cause)


def cause_of(problem: Problem, error: Exception) -> str:
    """The message of an error, without the name of the problem."""
    return str(error).removeprefix(f"{problem._origin}: ")


def structure_of(problem: Problem) -> Structure:
    return problem._structure


def formulas_of(problem: Problem) -> Mapping[str, Node]:
    """The parsed formulas, by dotted path."""
    return problem._structure.formulas


def constants_of(problem: Problem) -> Mapping[str, float]:
    """The value of everything that is constant, by name or dotted path."""
    return problem._values.constants


def harvest_of(problem: Problem, rule: object) -> Harvest | None:
    """What the rule does, if it is the name of one of the problem's policies."""
    return problem._structure.harvests.get(rule) if isinstance(rule, str) else None


def imprecise_of(problem: Problem) -> Mapping[str, Imprecise]:
    """The imprecise parameters, by name."""
    return problem._structure.imprecise


def defining_points(problem: Problem) -> Mapping[str, tuple[float, ...]]:
    """The ends and peaks of each imprecise parameter."""
    return problem._values.points


def is_fuzzy(problem: Problem) -> bool:
    """Whether a parameter is triangular or trapezoidal, so that it has a level."""
    return any(number.shape != "interval" for number in problem._structure.imprecise.values())


def as_written(problem: Problem, *path: str, default: Any = None) -> Any:
    """The entry below these keys as the user gave it, or the default. It is no copy: do not change it."""
    entry: Any = problem._document
    for key in path:
        if key not in entry:
            return default
        entry = entry[key]
    return entry


def text_of(problem: Problem, key: str) -> str:
    """The formula at a dotted path, as the user wrote it."""
    path = key.split(".", 1) if key.startswith(("constraints.", "final.")) else key.split(".")
    return str(as_written(problem, *path))


def policy_label(problem: Problem, policy: str) -> str:
    return str(as_written(problem, "policies", policy, "label") or policy)


def has_opposites(problem: Problem) -> bool:
    return any(node.op == "opposite" for formula in formulas_of(problem).values() for node in formula.walk())


def check_settable(problem: Problem, key: str) -> None:
    """Refuse a name or a dotted path that `Problem.set` does not know."""
    problem._path(key)
