"""The numeric value of everything in a problem that is constant."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

from bioecon.model.expressions import calculate, opposite_key
from bioecon.model.imprecise import cut
from bioecon.model.structure import Structure, refusal


@dataclass(frozen=True, slots=True)
class Values:
    """Constants by name or dotted path, and the defining points of each imprecise parameter."""

    constants: dict[str, float]
    points: dict[str, tuple[float, ...]]


def resolve(structure: Structure, numbers: Mapping[str, float], published: bool, origin: str) -> Values:
    """Compute the constants, and refuse those that contradict each other."""
    for name in structure.indices:
        if not 0 <= numbers[name] <= 1:
            cause = f"an index must lie in [0, 1], and {numbers[name]:g} does not."
            raise refusal(origin, f"indices.{name}", cause)
    values = Values(dict(numbers), {})
    known = values.constants
    for name in structure.order:
        if structure.variables[name]:
            continue
        try:
            _compute(name, structure, values, published)
        except ValueError as error:
            section = "definitions" if name in structure.definitions else "parameters"
            raise refusal(origin, f"{section}.{name}", str(error).rstrip(".") + ".") from None
    for key in sorted(structure.constant_keys.difference(known)):
        try:
            known[key] = calculate(structure.formulas[key], known)
        except ValueError as error:
            raise refusal(origin, key, f"{error}.") from None
    _check_ranges(structure, known, origin)
    return values


def flipped(scope: Mapping[str, float], names: set[str]) -> dict[str, float]:
    """A scope for `names` in which each parameter and its opposite have changed places."""
    swapped = {name: scope.get(opposite_key(name), scope[name]) for name in names}
    return swapped | {opposite_key(name): scope[name] for name in names}


def _compute(name: str, structure: Structure, values: Values, published: bool) -> None:
    known = values.constants
    if number := structure.imprecise.get(name):
        points = values.points[name] = tuple(calculate(point, known) for point in number.points)
        at = calculate(number.at, known)
        number.check(points, at)
        low, high = cut(points, known.get("alpha", 1.0), published)
        known[name] = number.between(low, high, at)
        known[opposite_key(name)] = number.between(low, high, 1 - at)
    else:
        node = structure.named[name]
        known[name] = calculate(node, known)
        known[opposite_key(name)] = calculate(node, flipped(known, node.names()))
    if not math.isfinite(known[name]):
        raise ValueError("is too large to compute")


def _check_ranges(structure: Structure, known: Mapping[str, float], origin: str) -> None:
    for section, names in (("stocks", structure.stocks), ("efforts", structure.efforts)):
        for name in names:
            low, high = known[f"{section}.{name}.min"], known[f"{section}.{name}.max"]
            if low > high or low == math.inf or high == -math.inf:
                cause = f"infeasible bounds: min ({low:g}) lies above max ({high:g})."
                raise refusal(origin, f"{section}.{name}", cause)
    for name in structure.stocks:
        if known[f"stocks.{name}.initial"] < 0 <= known[f"stocks.{name}.min"]:
            cause = "is negative. If this stock may be negative, give it min = -inf."
            raise refusal(origin, f"stocks.{name}.initial", cause)
    if known["economics.discount"] < 0:
        raise refusal(origin, "economics.discount", "must not be negative.")
    for key in ("economics.horizon", *(harvest.period for harvest in structure.harvests.values())):
        if known.get(key, 1.0) <= 0:
            raise refusal(origin, key, "must be positive.")
    for key in structure.tuned_keys:
        if known[f"{key}.low"] > known[f"{key}.high"]:
            raise refusal(origin, key, "the ends of the range are out of order. Put the lower one first.")
