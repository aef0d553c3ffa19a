"""Equilibria at which the flow has no Jacobian, as at the origin of a ratio-dependent model.

There the growth of each remnant depends on the ratios between the remnants, however small they all are.
"""

import itertools

import casadi as ca
import numpy as np

from bioecon_solvers.core.symbolic import Array, Batch, stack
from bioecon_solvers.hybrid.options import OPTIONS
from bioecon_solvers.hybrid.switching.modes import Mode
from bioecon_solvers.hybrid.system import HybridSystem


def lacks_jacobian(mode: Mode, frame: Array, absent: list[int]) -> bool:
    """Whether some slope is the same for far rarer remnants, but not for other ratios between them."""
    ranges = mode.ranges(frame)

    def slopes(rarer: list[int]) -> Array:
        moved = frame.copy()
        moved[rarer] *= OPTIONS.remnants.rarer
        return mode.linearized(moved).jacobian * ranges / ranges[:, None] * frame[-1]

    usual = slopes([])
    settled = np.isclose(slopes(absent), usual, *OPTIONS.remnants.settled)
    return any((settled & ~np.isclose(slopes([i]), usual, *OPTIONS.remnants.unmoved)).any() for i in absent)


def _flow(system: HybridSystem, mode: Mode | None) -> Batch:
    """Without a mode, short steps slide along a surface by chattering."""
    sides = stack([surface.margin > 0 for surface in system.surfaces])
    flow = mode.flow if mode else ca.substitute(system.flow, system.selectors, sides)
    return Batch([system.x, system.t, system.p], [flow])


def remnants_fade(system: HybridSystem, frame: Array, absent: list[int], mode: Mode | None) -> bool | None:
    """True if the remnants die out on every path tried, and False if they grow from every moderate ratio.

    Paths follow the flow of `mode`, or without one switch as the conditions say.
    """
    if len(absent) > OPTIONS.remnants.most:
        return None
    n, flow, options = len(system.names), system.compiled(_flow, mode), OPTIONS.remnants
    moderate = list(itertools.product(options.moderate, repeat=len(absent)))
    ratios = np.array([*moderate, *itertools.product(options.extreme, repeat=len(absent))])
    x, p = np.tile(frame[:n], (len(ratios), 1)), frame[n + 1 : -n - 1]
    heights, times, typical = [np.zeros(len(ratios))], [np.zeros(len(ratios))], None
    for step in range(options.steps):
        # Only the ratios matter, so the remnants are kept at a trace, and their growth is booked apart.
        ratios = np.maximum(ratios - ratios.max(axis=1, keepdims=True), -options.lowest_log)
        x[:, absent] = frame[absent] * np.exp(ratios)
        rates = flow(x, [0.0], p)[0][:, absent] / x[:, absent]
        fastest = np.abs(rates).max(axis=1)
        typical = typical or float(np.median(fastest)) or 1.0
        time = options.longest_step / np.maximum(fastest, typical * (1 + step / options.steps))
        ratios = ratios + time[:, None] * rates
        heights.append(heights[-1] + ratios.max(axis=1))
        times.append(times[-1] + time * typical)
    late = 2 * options.steps // 3
    growth = (heights[-1] - heights[late]) / (times[-1] - times[late])
    if (growth[: len(moderate)] > options.clear).all():
        return False
    # A remnant that grows by itself, however slowly, leaves along its axis.
    axes = np.tile(frame[:n], (len(absent), 1))
    axes[:, absent] *= np.where(np.eye(len(absent)), 1.0, options.rarer**2)
    alone = np.diag(flow(axes, [0.0], p)[0][:, absent])
    fading = (alone < 0).all() and (growth < -options.clear).all()
    return True if fading and np.max(heights) < options.detour else None
