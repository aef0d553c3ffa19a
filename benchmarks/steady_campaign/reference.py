"""The roots that each verb should list, found face by face.

Where up to three equations fix the stocks and efforts, a dense logarithmic grid is scanned for sign changes.
Every face is also searched from a cloud of random starts. That is no proof, so the campaign counts the
reference's own misses too.
"""

from dataclasses import dataclass
from itertools import product

import numpy as np

from . import newton
from .equations import Array, Equations
from .faces import EXTINCT, NEARLY_EXTINCT, Face, faces

MARGIN = 1e-7  # a root this near a bound or a fold is degenerate
GRID_POINTS = {1: 4000, 2: 140, 3: 26}  # an axis, by the number of unknowns
STARTS = 70  # for each unknown stock or effort, and each way of starting


@dataclass
class Root:
    point: list[float]  # in the model's units
    profit: float
    face: str
    standing: str  # "required", "degenerate" or "no limit"


def roots(eq: Equations, verb: str) -> list[Root]:
    generator = np.random.default_rng(eq.model.seed)
    found: list[Root] = []
    for face in faces(eq, verb):
        singular = False
        for point in _search(face, generator):
            margin = min(margins(face, point).values(), default=1.0)
            if not margin > -MARGIN:
                continue
            if newton.condition(face, point) > 1 / MARGIN:
                if singular:  # a continuum counts once
                    continue
                singular, standing = True, "degenerate"
            elif margin < MARGIN:
                standing = "degenerate"
            else:
                standing = "required" if has_limit(face, point) else "no limit"
            place = str(face) + ("; no derivative here" if jacobian(face, point) is None else "")
            root = Root(point.tolist(), profit(eq, point), place, standing)
            if not any(r.standing == standing and same(eq, r, point, root.profit) for r in found):
                found.append(root)
    return found


def same(eq: Equations, root: Root, point: Array, its_profit: float) -> bool:
    """Whether the stocks and the profit agree."""
    stocks_agree = np.allclose(point[: eq.n], root.point[: eq.n], rtol=1e-5, atol=1e-9)
    return stocks_agree and abs(its_profit - root.profit) <= 1e-5 * (abs(root.profit) + 1)


def profit(eq: Equations, point: Array) -> float:
    return float(eq.profit(np.where(point == 0, EXTINCT, point)[None])[0][0, 0])


def margins(face: Face, point: Array) -> dict[str, float]:
    """The room left in each inequality, by what it would mean to break it."""
    eq, room = face.eq, {}
    values, slopes = (part[0] for part in face.conditions(point[None]))
    for i in face.extinct:
        if not stays_extinct(values[i]):
            room[f"extinct {eq.names[i]} does not stay at 0"] = -np.inf
    for i in face.free_stocks:
        room[f"{eq.names[i]} is too low"] = point[i] - (eq.floor[i] if face.verb == "steady" else 0)
    for j in face.free_efforts:
        room[f"{eq.names[j]} is out of bounds"] = min(
            point[j] - eq.low[j - eq.n], eq.high[j - eq.n] - point[j]
        )
    for j, sign in face.signs.items():
        size = np.abs(slopes[j, face.unknowns] * point[face.unknowns]).sum() + 1e-3
        broken = (
            f"{eq.names[j]} should leave its bound"
            if j < eq.n + eq.m
            else "the floor's multiplier is negative"
        )
        room[broken] = sign * values[j] / size
    return room


def stays_extinct(balance: Array) -> bool:
    return bool(np.all(np.abs(balance) < 1e-20))


def _approaches(face: Face, point: Array) -> Array:
    """The point with its extinct stocks vanishing at different speeds."""
    points = np.tile(point, (2 ** len(face.extinct), 1))
    points[:, face.extinct] = list(product((EXTINCT, NEARLY_EXTINCT), repeat=len(face.extinct)))
    return points


def _agree(values: Array) -> bool:
    return np.allclose(values, values[0], rtol=1e-6, atol=1e-6)


def jacobian(face: Face, point: Array) -> Array | None:
    """The Jacobian of the balances in the stocks, if they have one here."""
    slopes = face.eq.balances(_approaches(face, point))[1][:, :, : face.eq.n]
    return slopes[0] if _agree(slopes) else None


def has_limit(face: Face, point: Array) -> bool:
    """Whether the conditions have one value however the extinct stocks vanish."""
    values = face.conditions(_approaches(face, point))[0]
    if not stays_extinct(values[:, face.extinct]) or not _agree(values[:, : face.eq.n + face.eq.m]):
        return False
    return face.verb != "steady" or jacobian(face, point) is not None


def _search(face: Face, generator: np.random.Generator) -> list[Array]:
    """The distinct roots of a face's equations, whether or not they meet its inequalities."""
    if not face.unknowns:
        return [face.fixed]
    stocks, both = len(face.free_stocks), len(face.free_stocks + face.free_efforts)
    probes = _cloud(face, generator, 2)
    if not any(stays_extinct(row[face.extinct]) for row in face.eq.balances(probes)[0]):
        return []
    starts = [_cloud(face, generator, STARTS * both), _sign_changes(face)]
    found = []
    if face.free_efforts:
        # Efforts kept positive cannot cross a pole of the catch; efforts left free can get round a bound.
        cloud = _cloud(face, generator, STARTS * both)
        balanced = newton.onto_balances(face, _cloud(face, generator, STARTS * both))
        found.append(newton.converge(face, newton.with_shadows(face, np.vstack([cloud, balanced])), both))
        starts.append(balanced)
    found.append(newton.converge(face, newton.with_shadows(face, np.vstack(starts)), stocks))
    points, distinct = np.vstack(found), []
    state = face.free_stocks + face.free_efforts
    while len(points) and len(distinct) < 60:
        distinct.append(points[0])
        points = points[~np.isclose(points[:, state], points[0, state], rtol=1e-6, atol=1e-12).all(axis=1)]
    return distinct


def _cloud(face: Face, generator: np.random.Generator, count: int) -> Array:
    """Random starts: half near the usual sizes, half over eleven orders of magnitude."""
    shape = (count, len(face.fixed))
    usual, wide = generator.uniform(-2, 0.8, shape), generator.uniform(-7.5, 3.5, shape)
    return face.place(10 ** np.where(generator.random(shape) < generator.random((count, 1)), usual, wide))


def _sign_changes(face: Face) -> Array:
    """The middles of the grid cells in which every equation changes sign."""
    columns = face.free_stocks + face.free_efforts
    count = len(columns)
    # With shadow prices, the balances are a square system only where each free effort holds a floor.
    if count not in GRID_POINTS or (face.shadows and count != len(face.living)):
        return np.empty((0, len(face.fixed)))
    side = GRID_POINTS[count]
    axis = np.interp(np.linspace(0, 1, side), [0, 0.2, 0.85, 1], [-8, -2.5, 1, 5])
    grid = np.tile(face.fixed, (side**count, 1))
    grid[:, columns] = 10 ** axis[np.indices((side,) * count).reshape(count, -1).T]
    conditions = face.eq.balances if face.shadows else face.conditions
    positive = (conditions(grid)[0][:, face.rows[:count]] > 0).reshape(*(side,) * count, count)
    corners = np.array([positive[cut] for cut in product((slice(-1), slice(1, None)), repeat=count)])
    cells = np.argwhere((corners.any(axis=0) & ~corners.all(axis=0)).all(axis=-1))
    cells = cells[:: 1 + len(cells) // 400]
    middles = np.tile(face.fixed, (len(cells), 1))
    middles[:, columns] = 10 ** ((axis[cells] + axis[cells + 1]) / 2)
    return middles
