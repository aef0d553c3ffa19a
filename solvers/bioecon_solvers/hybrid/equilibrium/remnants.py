"""Equilibria at which the flow has no Jacobian, as at the origin of a ratio-dependent model.

There the growth of each remnant depends on the ratios between the remnants, however small they all are.
"""

import itertools

import casadi as ca
import numpy as np

from bioecon_solvers.core.symbolic import Array, Batch, stack
from bioecon_solvers.hybrid.switching.modes import Mode
from bioecon_solvers.hybrid.system import HybridSystem

_RARER = 1e-10
# Paths start with each remnant at these logarithms of a trace. The outer ones run close to an axis.
_MODERATE, _EXTREME = (-1.7, 0.0, 1.9), (-9.0, 0.0)
_MOST_REMNANTS = 4
_STEPS, _LONGEST_STEP = 120, 0.4
# A path that first grows by more than this, in logarithms, does not stay near.
_DETOUR = 3.0
# Growth counts where it is this share of the typical rate.
_CLEAR = 0.01


def lacks_jacobian(mode: Mode, frame: Array, absent: list[int]) -> bool:
    """Whether some slope is the same for far rarer remnants, but not for other ratios between them."""
    n = len(mode.system.names)
    ranges = frame[-n - 1 : -1]

    def slopes(rarer: list[int]) -> Array:
        moved = frame.copy()
        moved[rarer] *= _RARER
        return mode.linearized(moved)[1].reshape(n, n) * ranges / ranges[:, None] * frame[-1]

    usual = slopes([])
    settled = np.isclose(slopes(absent), usual, rtol=1e-9, atol=1e-12)
    return any((settled & ~np.isclose(slopes([i]), usual, rtol=1e-6, atol=1e-9)).any() for i in absent)


def _flow(system: HybridSystem, mode: Mode | None) -> Batch:
    """Without a mode, short steps slide along a surface by chattering."""
    sides = stack([surface.margin > 0 for surface in system.surfaces])
    return Batch(
        [system.x, system.t, system.p],
        [mode.flow if mode else ca.substitute(system.flow, system.selectors, sides)],
    )


def remnants_fade(system: HybridSystem, frame: Array, absent: list[int], mode: Mode | None) -> bool | None:
    """True if the remnants die out on every path tried, and False if they grow from every moderate ratio.

    Paths follow the flow of `mode`, or without one switch as the conditions say.
    """
    if len(absent) > _MOST_REMNANTS:
        return None
    n, flow = len(system.names), system.compiled(_flow, mode)
    moderate, extreme = (list(itertools.product(logs, repeat=len(absent))) for logs in (_MODERATE, _EXTREME))
    ratios = np.array(moderate + extreme)
    x, p = np.tile(frame[:n], (len(ratios), 1)), frame[n + 1 : -n - 1]
    heights, times, typical = [np.zeros(len(ratios))], [np.zeros(len(ratios))], None
    for step in range(_STEPS):
        # Only the ratios matter, so the remnants are kept at a trace, and their growth is booked apart.
        ratios = np.maximum(ratios - ratios.max(axis=1, keepdims=True), -40.0)
        x[:, absent] = frame[absent] * np.exp(ratios)
        rates = flow(x, [0.0], p)[0][:, absent] / x[:, absent]
        fastest = np.abs(rates).max(axis=1)
        typical = typical or float(np.median(fastest)) or 1.0
        time = _LONGEST_STEP / np.maximum(fastest, typical * (1 + step / _STEPS))
        ratios = ratios + time[:, None] * rates
        heights.append(heights[-1] + ratios.max(axis=1))
        times.append(times[-1] + time * typical)
    late = 2 * _STEPS // 3
    growth = (heights[-1] - heights[late]) / (times[-1] - times[late])
    if (growth[: len(moderate)] > _CLEAR).all():
        return False
    # A remnant that grows by itself, however slowly, leaves along its axis.
    axes = np.tile(frame[:n], (len(absent), 1))
    axes[:, absent] *= np.where(np.eye(len(absent)), 1.0, _RARER**2)
    alone = np.diag(flow(axes, [0.0], p)[0][:, absent])
    return True if (alone < 0).all() and (growth < -_CLEAR).all() and np.max(heights) < _DETOUR else None
