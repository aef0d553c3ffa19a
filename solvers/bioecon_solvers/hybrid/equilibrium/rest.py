"""The equilibrium of a mode that lies next to a point, and its eigenvalues."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from bioecon_solvers.core.extinction import EXTINCT
from bioecon_solvers.core.symbolic import Array
from bioecon_solvers.hybrid.options import OPTIONS
from bioecon_solvers.hybrid.switching.modes import Mode
from bioecon_solvers.hybrid.switching.point import Point


@dataclass(frozen=True)
class RestPoint:
    """An equilibrium, the rates there, and how fast the slowest deviation from it decays."""

    x: Array
    rates: Array
    decay: float
    stable: bool


def spectrum(mode: Mode, frame: Array, sizes: Array, without: Sequence[int] = ()) -> NDArray[np.complex128]:
    """The eigenvalues of the mode's flow along its surfaces, by falling real part."""
    n, count = len(sizes), len(mode.leaders)
    moving = [i for i in range(n) if (i not in mode.empty or i in mode.leaders) and i not in without]
    jacobian = (mode.linearized(frame).jacobian * sizes / sizes[:, None])[np.ix_(moving, moving)]
    if not np.isfinite(jacobian).all():
        return np.full(len(moving) - count, np.nan, dtype=complex)
    if count:
        normals = (mode.slide(frame).normals * sizes)[:, moving]
        tangents = np.linalg.svd(normals / np.linalg.norm(normals, axis=1, keepdims=True))[2][count:]
        jacobian = tangents @ jacobian @ tangents.T
    values = np.linalg.eigvals(jacobian).astype(complex)
    return values[np.lexsort((-values.imag, -values.real))]


def rest_near(mode: Mode, point: Point) -> RestPoint | None:
    """The equilibrium that a path in this mode has all but reached, and will not leave."""
    floored = np.array(point.setting.floored)
    sizes = point.scales
    trial = point.moved(point.x, point.t)
    scale = np.where(floored & (point.x > 0), point.x, sizes)
    still = _balanced(mode, point.frame(), scale, OPTIONS.settling.rounding)
    for _ in range(0 if still else OPTIONS.settling.iterations):
        step = _newton_step(mode, trial, scale)
        trial.x = trial.x + step
        trial.x[floored & (trial.x < EXTINCT * scale)] = 0.0
        if not np.abs((trial.x - point.x) / sizes).max() <= OPTIONS.settling.arrived:
            return None
        if np.abs(step / scale).max() < OPTIONS.settling.converged:
            break
    frame = trial.frame()
    rates = mode.motion(frame).rates
    guards, guard_scales, _ = mode.guard_rates(0, frame)
    arrived = (trial.x == 0) | (np.abs(trial.x - point.x) <= OPTIONS.settling.arrived * scale)
    inside = not (guards < -OPTIONS.zero * guard_scales).any()
    if not (inside and arrived.all() and _balanced(mode, frame, scale, OPTIONS.settling.balanced)):
        return None
    eigenvalues = spectrum(mode, frame, np.where(trial.x == 0, sizes, scale), point.clocks)
    decay = -float(eigenvalues.real.max(initial=-np.inf))
    if not still and not decay * point.timescale > -OPTIONS.settling.repelling:
        return None
    return RestPoint(trial.x, rates, decay, not still or decay * point.timescale > OPTIONS.zero)


def _balanced(mode: Mode, frame: Array, scale: Array, tolerance: float) -> bool:
    """Whether the flow is that small beside its own terms. A steady drift never is."""
    flow, jacobian, _ = mode.linearized(frame)
    terms = np.abs(jacobian) @ scale
    if mode.leaders:
        terms += np.abs(mode.slide(frame).steps).sum(axis=1)
    return bool(np.delete(np.abs(flow) <= tolerance * terms, mode.system.full_forcing.clocks).all())


def _newton_step(mode: Mode, point: Point, scale: Array) -> Array:
    n, frame = len(scale), point.frame()
    flow, jacobian, _ = mode.linearized(frame)
    matrix, right = jacobian * scale / scale[:, None] * point.timescale, flow / scale * point.timescale
    matrix[:, point.clocks] = right[point.clocks] = 0.0
    if mode.leaders:
        normals = mode.slide(frame).normals * scale
        matrix = np.vstack([matrix, normals / np.linalg.norm(normals, axis=1, keepdims=True)])
        right = np.append(right, np.zeros(len(normals)))
    if not np.isfinite(matrix).all() or not np.isfinite(right).all():
        return np.full(n, np.nan)
    step: Array = -scale * np.linalg.lstsq(matrix, right, rcond=OPTIONS.settling.rounding)[0]
    step[mode.empty] = step[point.clocks] = 0.0
    return step
