"""Open access that ends in extinction although the last remnant would still pay for some effort.

Where the catch depends on effort per fish, a fleet shrinks with its stock and breaks even all the way down.
The end is a limit, with neither stock nor effort, and no root. So is that of a catch that ignores the stock.
"""

import casadi as ca
import numpy as np

from bioecon_solvers.core.extinction import VANISHING
from bioecon_solvers.core.symbolic import Array, Batch, Mask
from bioecon_solvers.stationary.conditions import ABSENT, FREE, LOW, Conditions
from bioecon_solvers.stationary.options import OPTIONS
from bioecon_solvers.stationary.roots import Roots


def _remnant(conditions: Conditions) -> Batch:
    system = conditions.system
    drive = conditions.slope[system.sizes[0] :]
    outputs = [drive, ca.jacobian(system.flow, system.x), ca.jacobian(system.flow, system.u)]
    return Batch([system.x, system.u, system.p], outputs, (1, 2))


def fished_out(conditions: Conditions, roots: Roots, size: Array) -> tuple[Mask, Mask]:
    """Which roots are such ends, and at which of those a fleet never breaks even.

    They are among those that fail only because an idle fleet would gain.
    """
    (n, m, _), limits, tolerance = conditions.system.sizes, OPTIONS.limits, OPTIONS.roots.tolerance
    points, absent = conditions.points(roots.unknowns, roots.settings), roots.active_sets[:, :n] == ABSENT
    idle = np.abs(points.u) < VANISHING * size[:, n : n + m]
    entering = idle & ((roots.active_sets == LOW) & (roots.required_sets == FREE))[:, n : n + m]
    ends = absent.any(axis=1) & (roots.violations > 0) & (roots.violations == entering.sum(axis=1))
    if not (rows := np.flatnonzero(ends)).size:
        return ends, ends
    evaluate, p = conditions.compiled(_remnant), roots.settings[rows, -conditions.system.p.numel() - 1 : -1]
    x, u, entering, absent, size = points.x[rows], points.u[rows], entering[rows], absent[rows], size[rows]
    trace, orders = VANISHING * size[:, n : n + m] * entering, np.full(u.shape, -limits.orders)
    for fleet in np.tile(np.flatnonzero(entering.any(axis=0)), limits.sweeps):
        orders[:, fleet] = 0.0
        for step in limits.orders / 2 ** np.arange(1, limits.bisections):
            orders[:, fleet] += np.where(evaluate(x, u + trace * 10**orders, p)[0][:, fleet] > 0, step, -step)
    _, by_x, by_u = evaluate(x, u + trace * 10**orders, p)
    # The effort goes with the remnant, so what it takes is part of the remnant's own rate.
    taken = np.einsum("bij,bj->bi", by_u, trace * 10**orders) / x
    rates = np.nan_to_num(by_x + taken[:, :, None] * np.eye(n)) * absent[:, :, None] * absent[:, None, :]
    # A fleet that acts on a living state would change it, however rare the others are.
    reach = np.abs(by_u) * size[:, None, n : n + m] / (size[:, :n, None] * size[:, -2, None, None])
    living = ((reach > tolerance) & ~absent[:, :, None]).any(axis=1)
    unbounded = np.zeros_like(ends)
    unbounded[rows] = (entering & (orders > limits.orders - 1)).any(axis=1)
    fading = np.linalg.eigvals(rates).real.max(axis=1) <= tolerance * size[:, -2]
    ends[rows] = fading & ~(entering & living).any(axis=1)
    return ends, ends & unbounded
