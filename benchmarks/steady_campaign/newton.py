"""Newton's method on one face, for many starts at once."""

import numpy as np

from .equations import Array
from .faces import Face

CONVERGED = 1e-12
LONGEST_STEP = 1.5  # in the logarithm of a stock


def sizes(face: Face, points: Array) -> Array:
    """What a change in each unknown is measured against."""
    size = np.abs(points[:, face.unknowns])
    size[:, len(face.free_stocks) :] += 1e-6
    return size


def term_sizes(slopes: Array, size: Array) -> Array:
    """What each residual is measured against. The constant allows for rounding in terms without unknowns."""
    return np.einsum("pij,pj->pi", np.abs(slopes), size) + 1e-3


def residual(face: Face, point: Array) -> float:
    values, slopes = face.system(point[None])
    return float(np.max(np.abs(values) / term_sizes(slopes, sizes(face, point[None])), initial=0))


def condition(face: Face, point: Array) -> float:
    """How far a root moves for a relative change in its equations. It is huge at a fold or on a continuum."""
    if not face.unknowns:
        return 1.0
    slopes, size = face.system(point[None])[1], sizes(face, point[None])
    scaled = slopes[0] * size / term_sizes(slopes, size).T
    try:
        inverse = np.abs(np.linalg.inv(scaled))
    except np.linalg.LinAlgError:
        return np.inf
    # Efforts and shadow prices may be 0, so they are measured against their units too.
    weights = size[0] / (size[0] + 1e-2 * (np.array(face.unknowns) >= face.eq.n))
    return float(np.nan_to_num(np.max(inverse.sum(axis=1) * weights), nan=np.inf))


def solve(matrices: Array, sides: Array) -> Array:
    """Solve each system; by least squares or least norm if it is not square."""
    _, rows, columns = matrices.shape
    norms = np.abs(matrices).max(axis=2) + 1e-300
    matrices, sides = matrices / norms[..., None], (sides / norms)[..., None]
    turned = matrices.transpose(0, 2, 1)
    try:
        if rows < columns:
            return (turned @ np.linalg.solve(matrices @ turned + 1e-12 * np.eye(rows), sides))[..., 0]
        if rows > columns:
            return np.linalg.solve(turned @ matrices + 1e-14 * np.eye(columns), turned @ sides)[..., 0]
        # A trace of noise keeps one singular matrix from stopping the whole batch.
        noise = 1e-15 * np.sin(np.arange(1, rows * rows + 1) ** 2).reshape(rows, rows)
        return np.linalg.solve(matrices + noise, sides)[..., 0]
    except np.linalg.LinAlgError:
        return (np.linalg.pinv(np.nan_to_num(matrices)) @ sides)[..., 0]


def advance(points: Array, columns: list[int], steps: Array, logarithmic: int) -> Array:
    """Take damped steps. The first `logarithmic` columns move by factors, and so keep their signs."""
    current = points[:, columns]
    relative = steps[:, :logarithmic] / current[:, :logarithmic]
    damping = 1 / np.maximum(1, np.abs(relative).max(axis=1, initial=0, keepdims=True) / LONGEST_STEP)
    current[:, :logarithmic] *= np.exp(damping * relative)
    current[:, logarithmic:] += damping * steps[:, logarithmic:]
    moved = points.copy()
    moved[:, columns] = current
    return moved


def converge(
    face: Face, points: Array, logarithmic: int, iterations: int = 50, least: float = 1e-13
) -> Array:
    """The roots reached from these starts, with repeats. A start is dropped once a stock is below `least`."""
    if not face.unknowns:
        return points[:1]
    found = [points[:0]]
    for _ in range(iterations):
        values, slopes = face.system(points)
        size = sizes(face, points)
        errors = np.max(np.abs(values) / term_sizes(slopes, size), axis=1)
        usable = np.isfinite(errors) & np.isfinite(slopes).all(axis=(1, 2)) & (size.max(axis=1) < 1e16)
        usable &= (np.abs(points[:, face.free_stocks]) > least).all(axis=1)
        found.append(points[usable & (errors < CONVERGED)])
        going = usable & (errors >= CONVERGED)
        if not going.any():
            break
        steps = -size[going] * solve(slopes[going] * size[going, None], values[going])
        points = advance(points[going], face.unknowns, steps, logarithmic)
    return np.concatenate(found)


def onto_balances(face: Face, points: Array) -> Array:
    """Move the stocks and efforts, by the shortest steps, towards growth = catch."""
    columns, count = face.free_stocks + face.free_efforts, len(face.living)
    for _ in range(12):
        values, slopes = face.system(points)
        size = np.abs(points[:, columns])
        steps = -size * solve(slopes[:, :count, : len(columns)] * size[:, None], values[:, :count])
        points = advance(points, columns, steps, len(columns))
    return points


def with_shadows(face: Face, points: Array) -> Array:
    """The points with the shadow prices that fit them best. The conditions are linear in those."""
    points = points.copy()
    if count := len(face.shadows):
        points[:, face.shadows] = 0
        values, slopes = face.system(points)
        points[:, face.shadows] = -solve(slopes[:, count:, -count:], values[:, count:])
    return points
