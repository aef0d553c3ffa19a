"""Exact derivatives of roots, by the implicit function theorem."""

from collections.abc import Sequence

import casadi as ca
import numpy as np

from bioecon_solvers.core.symbolic import Array, Batch
from bioecon_solvers.stationary.conditions import FREE, HIGH, Conditions
from bioecon_solvers.stationary.options import OPTIONS
from bioecon_solvers.stationary.states import SteadyState


class Implicit:
    """The derivatives of `outputs` by `given`, while `unknowns` keep `residual` at zero."""

    def __init__(self, unknowns: ca.SX, given: ca.SX, residual: ca.SX, outputs: ca.SX) -> None:
        parts = [ca.jacobian(top, bottom) for top in (residual, outputs) for bottom in (unknowns, given)]
        self._parts = Batch([unknowns, given], parts, range(4))

    def __call__(self, roots: Array, given: Array, moves: Array) -> Array:
        """For each root, the outputs' derivatives along each column of its `moves`. NaN unless simple."""
        by_root, by_given, out_by_root, out_by_given = self._parts(roots, given)
        moved = (moves != 0).any(axis=2)[:, None, :]
        with np.errstate(all="ignore"):
            rows = np.abs(by_root).max(axis=2, keepdims=True)
            by_root, pushes = by_root / rows, np.where(moved, by_given, 0.0) @ moves / rows
            simple = np.isfinite(by_root).all(axis=(1, 2))
            simple[simple] = np.linalg.cond(by_root[simple]) < OPTIONS.second_order.worst_condition
            shifts = np.full(pushes.shape, np.nan)
            shifts[simple] = -np.linalg.solve(by_root[simple], pushes[simple])
            slopes: Array = out_by_root @ shifts + np.where(moved, out_by_given, 0.0) @ moves
        return slopes


class StateSlopes:
    """The derivatives of a steady state's states, controls and costates, in that order."""

    def __init__(self, conditions: Conditions) -> None:
        self._sizes = conditions.system.sizes
        self._implicit = Implicit(
            conditions.unknowns, conditions.setting, conditions.residual, conditions.solution
        )

    def __call__(self, states: Sequence[SteadyState], moves: Array) -> Array:
        """`moves` holds, for each state, the derivatives of `constants` by each parameter of interest."""
        n, m, k = self._sizes
        settings = np.array([state.setting for state in states])
        codes = np.array([state.active_set[: n + m] for state in states])[:, :, None]
        low, high, rest = np.split(moves, [n + m, 2 * (n + m)], axis=1)
        shifts = np.zeros((*settings.shape, moves.shape[2]))
        shifts[:, n + m + k : 2 * (n + m) + k] = np.where(
            codes == FREE, 0, np.where(codes == HIGH, high, low)
        )
        shifts[:, -rest.shape[1] :] = rest
        return self._implicit(np.array([state.unknowns for state in states]), settings, shifts)
