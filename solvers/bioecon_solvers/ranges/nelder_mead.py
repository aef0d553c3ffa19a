"""A repeatable global search over a box, for functions that jump and have many peaks."""

import itertools
import math
from collections.abc import Callable, Sequence

import numpy as np

from bioecon_solvers.core.symbolic import Array
from bioecon_solvers.ranges.options import OPTIONS

_SIMPLEX = OPTIONS.simplex


def maximize(
    function: Callable[[Array], float], low: Array, high: Array, hints: Sequence[Array] = ()
) -> tuple[Array, float]:
    """The best point found, and its value. `function` gives -inf for a point that is ruled out.

    An even scan of the box, its corners and the `hints` is followed by a simplex search from each of the best
    peaks. Only the order of the values is used, and no derivative.
    """
    from scipy.stats import qmc

    free = np.flatnonzero(high > low)
    seen: dict[tuple[float, ...], float] = {}

    def placed(unit: Array) -> Array:
        point = np.array(low, dtype=float)
        point[free] = low[free] * (1 - unit) + high[free] * unit
        return point

    def cost(unit: Array) -> float:
        key = tuple(np.clip(unit, 0, 1).tolist())
        if key not in seen:
            value = function(placed(np.array(key)))
            seen[key] = math.inf if math.isnan(value) else -value
        return seen[key]

    if (size := len(free)) == 0:
        return placed(np.zeros(0)), -cost(np.zeros(0))
    count = _SIMPLEX.scans[:size][-1]
    corners = itertools.islice(itertools.product((0.0, 1.0), repeat=size), _SIMPLEX.most_corners)
    given = [np.clip((hint - low)[free] / (high - low)[free], 0, 1) for hint in hints]
    scan = np.vstack([*given, *corners, qmc.Sobol(size, scramble=False).random(count)])
    spacing = count ** (-1 / size)
    for start in _peaks(scan, np.array([cost(unit) for unit in scan]), _SIMPLEX.separation * spacing):
        _descend(cost, start, spacing, _SIMPLEX.precision)
    for smaller, precision in _SIMPLEX.restarts:
        _descend(cost, np.array(min(seen, key=seen.__getitem__)), spacing / smaller, precision)
    best = min(seen, key=seen.__getitem__)
    return placed(np.array(best)), -seen[best]


def _peaks(points: Array, costs: Array, radius: float) -> list[Array]:
    """The best points that are not within the radius of a better one among them."""
    peaks: list[Array] = []
    for index in np.argsort(costs, kind="stable"):
        if len(peaks) == _SIMPLEX.starts or costs[index] == math.inf:
            break
        if all(np.abs(points[index] - peak).max() > radius for peak in peaks):
            peaks.append(points[index])
    return peaks


def _descend(cost: Callable[[Array], float], start: Array, reach: float, precision: float) -> None:
    from scipy.optimize import minimize

    if not math.isfinite(cost(start)):
        return
    simplex = np.vstack([start, start + np.diag(np.where(start + reach > 1, -reach, reach))])
    options = {"initial_simplex": simplex, "xatol": precision, "fatol": math.inf}
    options |= {"maxfev": _SIMPLEX.most_evaluations * len(start), "adaptive": len(start) > 2}
    # Beyond the box the function is flat, so the simplex keeps its shape at a bound.
    with np.errstate(invalid="ignore"):
        minimize(cost, start, method="Nelder-Mead", options=options)
