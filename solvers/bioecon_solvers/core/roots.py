"""Newton's method from many starts at once, and continuation from one root to others."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from bioecon_solvers.core.symbolic import Array, Mask, Rows

# The longest Newton step in a logarithm, and in any other unknown relative to its size.
_LONGEST_LOG_STEP, _LONGEST_STEP = 1.5, 100.0
# A start that gets this far has run off.
_FARTHEST_LOG, _FARTHEST = 32.0, 1e14
# The step and the residual below which a root is found. The second pair accepts one that rounding errors
# keep from settling, such as a double root.
_CONVERGED = ((1e-9, 1e-7), (1e-5, 1e-13))
# A row of the Jacobian below this is not scaled up further, since it is rounding error.
_LEAST_ROW = 1e-12
# Steps along a curve, and how far it is followed, in logarithms.
_SHORTEST_ARC, _FIRST_ARC, _LONGEST_ARC, _MOST_ARCS, _FARTHEST_ARC = 1e-4, 0.05, 1.0, 36, 14.0
# A step that misses the curve by this share of its length is cut. Within the second, the next is longer.
_STRAYED, _ON_COURSE, _CUT, _GROWTH = 0.03, 0.005, 0.4, 1.6
# How many numbers the matrices of one batch may hold.
_MOST_ENTRIES = 2**20


def in_batches(compute: Callable[..., Sequence[Any]], entries: int, *rows: NDArray[Any]) -> list[Any]:
    """`compute(*rows)`, on few enough rows at a time that its `entries` numbers for each fit into memory."""
    size = max(_MOST_ENTRIES // max(entries, 1), 1)
    if len(rows[0]) <= size:
        return list(compute(*rows))
    parts = [compute(*(part[k : k + size] for part in rows)) for k in range(0, len(rows[0]), size)]
    return [np.concatenate(results) for results in zip(*parts, strict=True)]


def newton(
    evaluate: Callable[[Array, Rows], Sequence[Array]],
    starts: Array,
    logarithmic: ArrayLike = False,
    iterations: int = 50,
) -> tuple[Array, Mask]:
    """Where each start ends, and whether that is a root.

    `evaluate(points, rows)` gives the residuals and Jacobians at `points`, which continue those `rows` of
    `starts`. Unknowns and equations are scaled to about 1. `logarithmic` marks the unknowns that are
    logarithms: their steps are short, and a start that runs off along one is dropped.
    """
    points = np.array(starts, dtype=float)
    in_logs = np.broadcast_to(np.asarray(logarithmic, dtype=bool), points.shape)
    found = np.zeros(len(points), dtype=bool)
    rows = np.arange(len(points))
    last_step = np.zeros_like(points)
    farthest = np.where(in_logs, np.maximum(_FARTHEST_LOG, np.abs(points) + 1), _FARTHEST)

    def steps(here: Array, rows: Rows) -> tuple[Any, ...]:
        residual, jacobian = evaluate(here, rows)
        defined = np.isfinite(residual.sum(axis=1) + jacobian.sum(axis=(1, 2)))
        return *_step(residual, jacobian, defined), defined

    with np.errstate(all="ignore"):
        for _ in range(iterations):
            if not rows.size:
                break
            here, logs = points[rows], in_logs[rows]
            step, misfit, defined = in_batches(steps, points.shape[1] ** 2, here, rows)
            length = np.abs(step / np.where(logs, 1.0, 1.0 + np.abs(here))).max(axis=1)
            done = defined & np.logical_or(
                *((length < short) & (misfit < small) for short, small in _CONVERGED)
            )
            allowed = np.where(logs, _LONGEST_LOG_STEP, _LONGEST_STEP * (1.0 + np.abs(here)))
            step /= np.maximum(1.0, np.abs(step / allowed).max(axis=1, keepdims=True))
            # Outside the domain of a logarithm or a root, go back most of the way.
            step = np.where(defined[:, None], step, -0.7 * last_step[rows])
            last_step[rows] = np.where(defined[:, None], step, 0.3 * last_step[rows])
            points[rows] = here = here + step
            found[rows] = done
            near = (np.abs(here) < farthest[rows]).all(axis=1)
            rows = rows[~done & near & step.any(axis=1)]
    return points, found


def _step(residual: Array, jacobian: Array, defined: Mask) -> tuple[Array, Array]:
    """The Newton steps, and the largest residual of each relative to its equation's size."""
    size = residual.shape[1]
    jacobian[~defined], residual[~defined] = np.eye(size), 0.0
    weights = np.abs(jacobian).max(axis=2) + _LEAST_ROW
    # The uneven nudge keeps one singular matrix from failing the whole batch.
    matrices = jacobian / weights[:, :, None] + np.diag(np.linspace(1e-14, 2e-14, size))
    right = residual / weights
    try:
        step = -np.linalg.solve(matrices, right[:, :, None])[:, :, 0]
    except np.linalg.LinAlgError:
        step = -(np.linalg.pinv(matrices) @ right[:, :, None])[:, :, 0]
    return step, np.abs(residual / np.maximum(weights, 1.0)).max(axis=1)


def beyond_folds(
    evaluate: Callable[[Array, Rows], Sequence[Array]], found: Array, freed: Rows, logarithmic: Mask
) -> tuple[Array, Rows]:
    """Starts near other roots, and the row of `found` from which each was reached.

    Without its equation `freed`, each root lies on a curve. That is followed both ways, round any fold, and
    wherever the freed equation changes sign lies another root (Branin's method).
    """
    origin = np.tile(np.arange(len(found)), 2)
    points, logs, freed = found[origin], logarithmic[origin], freed[origin]
    tangent, length = np.zeros_like(points), np.full(len(points), _FIRST_ARC)
    height, rows = np.zeros(len(points)), np.arange(len(points))
    starts, sources = [found[:0]], [origin[:0]]

    def solved(at: Array, across: Array | None) -> tuple[Array, Array, Array]:
        """The freed residual, the step back to the curve, and the curve's direction."""
        residual, jacobian = evaluate(at, origin[rows])
        own = (np.arange(len(rows)), freed[rows])
        value, residual[own] = residual[own], 0.0
        if across is not None:
            jacobian[own] = across
        unit = np.eye(at.shape[1])[freed[rows]]
        defined = np.isfinite(value + residual.sum(1) + jacobian.sum((1, 2)))
        back, ahead = (_step(right, jacobian, defined)[0] for right in (residual, -unit))
        return np.where(defined, value, np.nan), back, ahead

    with np.errstate(all="ignore"):
        tangent = solved(points, None)[2] * np.repeat([1.0, -1.0], len(found))[:, None]
        for _ in range(_MOST_ARCS):
            if not rows.size:
                break
            unit = np.where(logs[rows], 1.0, 1.0 + np.abs(points[rows]))
            direction = tangent[rows] / np.linalg.norm(tangent[rows] / unit, axis=1, keepdims=True)
            ahead = points[rows] + length[rows, None] * direction
            ahead += solved(ahead, direction / unit**2)[1]
            value, back, onward = solved(ahead, direction / unit**2)
            miss = np.linalg.norm(back / unit, axis=1) / length[rows]
            good = np.isfinite(value) & (miss < _STRAYED)
            crossed = good & (value * height[rows] < 0)
            share = (value / (value - height[rows]))[:, None]
            starts.append((ahead + share * (points[rows] - ahead))[crossed])
            sources.append(origin[rows][crossed])
            taken = rows[good]
            points[taken], tangent[taken], height[taken] = (ahead + back)[good], onward[good], value[good]
            factor = np.where(good, np.where(miss < _ON_COURSE, _GROWTH, 1.0), _CUT)
            length[rows] = np.minimum(length[rows] * factor, _LONGEST_ARC)
            near = np.abs(points[rows]) < np.where(logs[rows], _FARTHEST_ARC, np.exp(_FARTHEST_ARC))
            rows = rows[near.all(axis=1) & (length[rows] > _SHORTEST_ARC)]
    return np.vstack(starts), np.concatenate(sources)


def affordable_curves(unknowns: int) -> int:
    """How many curves `beyond_folds` can follow in about a third of a second."""
    return int(1.5e6 / (unknowns**3 / 8 + 20 * unknowns**2 + 2000))


def distinct(points: Array, tolerance: float = 1e-6) -> Rows:
    """The first of each group of rows that agree to a relative tolerance."""
    kept: list[int] = []
    rest = np.arange(len(points))
    while rest.size:
        kept.append(rest[0])
        first = points[rest[0]]
        rest = rest[1:][(np.abs(points[rest[1:]] - first) > tolerance * (1 + np.abs(first))).any(axis=1)]
    return np.array(kept, dtype=np.intp)
