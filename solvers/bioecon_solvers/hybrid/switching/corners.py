"""Where switching surfaces meet: whether paths come to the corner, and whether their motion on it is unique.

Close to a corner of two surfaces the flow is constant in each quadrant. Paths then leave through a quadrant
or along a surface, slide in, or wind round (Filippov, Differential Equations with Discontinuous Righthand
Sides).
"""

import itertools

import numpy as np

from bioecon_solvers.core.symbolic import Array
from bioecon_solvers.hybrid.options import OPTIONS
from bioecon_solvers.hybrid.switching.modes import Mode, is_above, mode_of

_SIGNS = np.array([-1.0, 1.0])


def _speeds(mode: Mode, frame: Array) -> Array:
    """How fast each margin grows, by the side of the first surface, that of the second, and the margin."""
    _, normals, _, corners = mode.slide(frame)
    return (normals @ corners[: len(mode.system.names)]).T.reshape(2, 2, 2)


def _gain(speeds: Array) -> float:
    """The factor on the distance from the corner in one turn: 0 if paths slide in, infinite if they leave."""
    outward = speeds * np.stack(np.meshgrid(_SIGNS, _SIGNS, indexing="ij"), axis=-1)
    if not (outward < 0).any(axis=2).all():
        return np.inf
    sliding = False
    for across, side in itertools.product((0, 1), repeat=2):
        below, above = np.moveaxis(speeds, across, 0)[:, side]
        if below[across] * above[across] <= 0:
            drift = below[across] * above[1 - across] - above[across] * below[1 - across]
            if _SIGNS[side] * drift * (below[across] - above[across]) >= 0:
                return np.inf
            sliding = True
    return 0.0 if sliding else float(np.prod(outward.max(axis=2) / -outward.min(axis=2)))


def _is_corner(mode: Mode) -> bool:
    return len(mode.leaders) == 2 and min(mode.leaders) >= len(mode.system.names)


def holds(mode: Mode, frame: Array) -> bool:
    """Whether a path that is on the mode's surfaces must stay on them."""
    if _is_corner(mode):
        return _gain(_speeds(mode, frame)) <= 1 + OPTIONS.zero
    _, normals, steps, _ = mode.slide(frame)
    response = -normals @ steps
    own = np.diag(response)
    return bool((own > 0).all() and np.linalg.det(response / own[:, None]) > OPTIONS.zero)


def attracts(mode: Mode, frame: Array) -> bool | None:
    """Whether paths nearby come to the mode's surfaces. None where that is not known."""
    if not holds(mode, frame):
        # Round three surfaces, paths may wind in although no switch alone pushes them back.
        return False if len(mode.leaders) < 3 else None
    if not _is_corner(mode) or _gain(_speeds(mode, frame)) < 1 - OPTIONS.zero:
        return True
    # Where each fleet switches on the other's stock, only the bending of the flows decides.
    far, near = (_trial_turn(mode, frame, share * OPTIONS.modes.trial_turn) - 1 for share in (1.0, 0.5))
    decided = abs(far) > max(OPTIONS.zero, OPTIONS.modes.bending * abs(near)) and far * near > 0
    return bool(far < 0) if decided else None


def _trial_turn(mode: Mode, frame: Array, share: float) -> float:
    """The gain of one turn, which starts on the first surface at that share of the ranges from the second."""
    n, speeds = len(mode.system.names), _speeds(mode, frame)
    ranges, normals = mode.ranges(frame), mode.slide(frame).normals
    shift = np.linalg.pinv(normals * ranges)[:, 1]

    def at(x: Array) -> Array:
        return np.concatenate([x, frame[n:]])

    x = frame[:n] + share * ranges * shift / np.abs(shift).max()
    x -= ranges * np.linalg.pinv(normals * ranges)[:, 0] * mode.slide(at(x)).held[0]
    first, up = mode.slide(at(x)).held[1], {0, 1} if speeds[1, 1, 0] > 0 else {1}
    for ahead in (1, 0, 1, 0):
        region = mode_of(mode.system, tuple(int(is_above(code, up)) for code in mode.sides))
        # Runge-Kutta steps, each aimed at the surface ahead.
        for _ in range(4):
            held, gradients, _, _ = mode.slide(at(x))
            slopes = [region.motion(at(x)).flow]
            time = -held[ahead] / (gradients[ahead] @ slopes[0])
            for part in (0.5, 0.5, 1.0):
                slopes.append(region.motion(at(x + part * time * slopes[-1])).flow)
            x = x + time * np.average(slopes, axis=0, weights=(1, 2, 2, 1))
        up ^= {ahead}
    return float(mode.slide(at(x)).held[1] / first)


def unique(mode: Mode, frame: Array) -> bool:
    """Whether staying on the surfaces fixes the flow and the rates.

    It does if the switches add up. For two, it is enough that together they do nothing that some blend of
    their separate effects could not do, as where two thresholds steer two fleets.
    """
    count = len(mode.leaders)
    if count < 2:
        return True
    corners = mode.slide(frame).corners
    changes = corners - corners[:, :1]
    sizes = np.abs(changes).max(axis=1)
    moved = sizes > OPTIONS.modes.no_effect * np.abs(corners).max(axis=1)
    changes = changes[moved] / sizes[moved, None]
    if count == 2:
        return len(changes) < 3 or bool(np.linalg.svd(changes, compute_uv=False)[2] < OPTIONS.zero)
    alone = [mode.corners.index((k,)) for k in range(count)]
    added = np.array([[k in up for up in mode.corners] for k in range(count)])
    return bool((np.abs(changes - changes[:, alone] @ added) < OPTIONS.zero).all())
