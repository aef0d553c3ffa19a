"""A repeatable global search over a box, for functions that jump and have many peaks."""

import itertools
import math
from collections.abc import Callable, Sequence

import numpy as np

from bioecon_solvers.core.symbolic import Array

_SCAN = {1: 64, 2: 256}
_STARTS = 4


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
    count = _SCAN.get(size, 512)
    corners = itertools.islice(itertools.product((0.0, 1.0), repeat=size), 64)
    given = [np.clip((hint - low)[free] / (high - low)[free], 0, 1) for hint in hints]
    scan = np.vstack([*given, *corners, qmc.Sobol(size, scramble=False).random(count)])
    spacing = count ** (-1 / size)
    for start in _peaks(scan, np.array([cost(unit) for unit in scan]), 1.5 * spacing):
        _descend(cost, start, spacing, 1e-3)
    # A fresh simplex gets past an edge on which the last one went flat.
    for reach, precision in ((spacing / 2, 1e-4), (spacing / 20, 1e-7)):
        _descend(cost, np.array(min(seen, key=seen.__getitem__)), reach, precision)
    best = min(seen, key=seen.__getitem__)
    return placed(np.array(best)), -seen[best]


def _peaks(points: Array, costs: Array, radius: float) -> list[Array]:
    """The best points that are not within the radius of a better one among them."""
    peaks: list[Array] = []
    for index in np.argsort(costs, kind="stable"):
        if len(peaks) == _STARTS or costs[index] == math.inf:
            break
        if all(np.abs(points[index] - peak).max() > radius for peak in peaks):
            peaks.append(points[index])
    return peaks


def _descend(cost: Callable[[Array], float], start: Array, reach: float, precision: float) -> None:
    from scipy.optimize import minimize

    if not math.isfinite(cost(start)):
        return
    simplex = np.vstack([start, start + np.diag(np.where(start + reach > 1, -reach, reach))])
    options = {"initial_simplex": simplex, "xatol": precision, "fatol": math.inf, "maxfev": 120 * len(start)}
    # Beyond the box the function is flat, so the simplex keeps its shape at a bound.
    with np.errstate(invalid="ignore"):
        minimize(cost, start, method="Nelder-Mead", options=options | {"adaptive": len(start) > 2})
