"""Direct collocation with one control value a cell, solved by IPOPT. It needs no knowledge of the arcs.

A constant control under a higher-order state cannot exploit the discretization, so it hardly rings.
"""

from dataclasses import dataclass
from typing import Any

import casadi as ca
import numpy as np

from bioecon_solvers.control.basis import differentiation, radau
from bioecon_solvers.control.model import HIGHEST_LOG, Case, Model
from bioecon_solvers.control.trajectory import Sample, Trajectory
from bioecon_solvers.symbolic import Array

# With two nodes, the error of discounting makes a singular arc ring.
ORDER = 3
_IPOPT = {
    "print_level": 0,
    "sb": "yes",
    "tol": 1e-10,
    "acceptable_tol": 1e-7,
    "acceptable_iter": 5,
    "max_iter": 400,
    "bound_relax_factor": 1e-10,
    "nlp_scaling_method": "none",
    # A large barrier would wash out the start, and every start would find the same local optimum.
    "mu_init": 1e-4,
    "bound_push": 1e-3,
    "bound_frac": 1e-3,
    "bound_mult_init_method": "mu-based",
    "mumps_permuting_scaling": 0,
    "mumps_scaling": 0,
    "mumps_pivot_order": 0,
    "mumps_mem_percent": 50,
    "min_refinement_steps": 0,
}


@dataclass(frozen=True)
class Cells:
    """A solution on a mesh. `pushes` are the control bounds' multipliers."""

    trajectory: Trajectory
    pushes: Array
    final_multipliers: Array
    status: str


class _Program:
    """The NLP for a number of cells. Unknowns are the first state, then each cell's control and states."""

    def __init__(self, model: Model, count: int) -> None:
        n, m = model.n, model.m
        cell, end = model.compiled(_cell_functions), model.compiled(_end_functions)
        stride, rows = m + ORDER * n, cell["values"].numel_out(0)
        w, p = ca.MX.sym("w", n + count * stride), ca.MX.sym("p", 2 * count + model.q.numel() + 3 * n)
        times, q, tail = ca.reshape(p[: 2 * count], 2, count), p[2 * count : -3 * n], p[-3 * n :]
        columns = np.arange(n + stride)[:, None] + stride * np.arange(count)
        inner = [ca.reshape(w[columns.ravel("F").tolist()], n + stride, count), times, q]
        last = [w[-n:], times[:, -1], q, tail]

        residuals, costs = cell["values"].map(count)(*inner)
        final, salvage = end["values"](*last)
        cost, g = ca.sum2(costs) + salvage, ca.vertcat(ca.vec(residuals), final)

        def tiled(entries: ca.MX, pattern: ca.Sparsity, step: int) -> ca.MX:
            row, column = (np.array(index, dtype=int)[:, None] for index in pattern.get_triplet())
            shifts = np.arange(count)
            triplets = (
                (row + step * shifts).ravel("F").tolist(),
                (column + stride * shifts).ravel("F").tolist(),
            )
            height = step * count + pattern.size1() - step
            sparsity, source = ca.Sparsity.triplet(height, w.numel(), *triplets, False)
            return ca.MX(sparsity, ca.vec(entries)[source])

        def cornered(block: ca.MX, height: int) -> ca.MX:
            return ca.diagcat(ca.MX(height, w.numel() - n), block)

        slopes = tiled(cell["jacobian"].map(count)(*inner), cell["jacobian_pattern"], rows)
        jacobian = ca.vertcat(slopes, cornered(end["jacobian"](*last), 0))
        sigma, duals = ca.MX.sym("sigma"), ca.MX.sym("duals", g.numel())
        blocks = cell["hessian"].map(count)(*inner, sigma, ca.reshape(duals[: rows * count], rows, count))
        corner = end["hessian"](*last, sigma, duals[rows * count :, 0])
        hessian = tiled(blocks, cell["hessian_pattern"], stride) + cornered(corner, w.numel() - n)
        options = {
            "ipopt": _IPOPT,
            "print_time": False,
            "show_eval_warnings": False,
            "calc_lam_p": False,
            "no_nlp_grad": True,
            "jac_g": ca.Function("jac_g", [w, p], [g, jacobian]),
            "hess_lag": ca.Function("hess_lag", [w, p, sigma, duals], [hessian]),
        }
        self.solver = ca.nlpsol("cells", "ipopt", {"x": w, "p": p, "f": cost, "g": g}, options)


def _cell_functions(model: Model) -> dict[str, ca.Function | ca.Sparsity]:
    n, m, basis = model.n, model.m, radau(ORDER)
    w, (start, width) = ca.SX.sym("w", n + m + ORDER * n), ca.vertsplit(times := ca.SX.sym("times", 2))
    states = ca.horzcat(w[:n], ca.reshape(w[n + m :], n, ORDER))
    point = ca.Function("point", model.point, [model.flow, model.reward, model.walls])
    at = start + width * ca.DM(basis.nodes).T
    flow, reward, walls = point(states[:, 1:], w[n : n + m], at, start + width / 2, model.q)
    defects = width * flow - states @ differentiation(ORDER).T
    # One control a cell can meet one condition: on average if the wall holds it, else at the cell's end.
    general = range(len(model.bounded), model.wall_count)
    held = [walls[k, :] @ basis.weights if model.mixed[k] else walls[k, -1] for k in general]
    residual = ca.vertcat(ca.vec(defects), *held)
    cost = -width * (ca.exp(-model.discount * at) * reward) @ basis.weights
    sigma, duals = ca.SX.sym("sigma"), ca.SX.sym("duals", residual.numel())
    jacobian, hessian = (
        ca.jacobian(residual, w),
        ca.triu(ca.hessian(sigma * cost + ca.dot(duals, residual), w)[0]),
    )
    inputs = [w, times, model.q]
    return {
        "values": ca.Function("values", inputs, [residual, cost]),
        "jacobian": ca.Function("jacobian", inputs, [ca.vec(jacobian.nz[:])]),
        "hessian": ca.Function("hessian", [*inputs, sigma, duals], [ca.vec(hessian.nz[:])]),
        "jacobian_pattern": jacobian.sparsity(),
        "hessian_pattern": hessian.sparsity(),
    }


def _end_functions(model: Model) -> dict[str, ca.Function]:
    times, sigma, duals = ca.SX.sym("times", 2), ca.SX.sym("sigma"), ca.SX.sym("duals", model.final.numel())
    end = times[0] + times[1]
    final, cost = ca.substitute([model.final, -model.salvage], [model.t, model.clock], [end, end])
    hessian = ca.triu(ca.hessian(sigma * cost + ca.dot(duals, final), model.z)[0])
    inputs = [model.z, times, model.q, ca.vec(model.tail)]
    return {
        "values": ca.Function("values", inputs, [final, cost]),
        "jacobian": ca.Function("jacobian", inputs, [ca.jacobian(final, model.z)]),
        "hessian": ca.Function("hessian", [*inputs, sigma, duals], [hessian]),
    }


def node_times(edges: Array) -> Array:
    """The Radau nodes of every cell, in order."""
    return (edges[:-1, None] + np.diff(edges)[:, None] * radau(ORDER).nodes).ravel()


def _run(solver: ca.Function, given: dict[str, Any]) -> tuple[dict[str, ca.DM], str]:
    solution, stats = solver(**given), solver.stats()
    if stats["return_status"] == "NonIpopt_Exception_Thrown":
        # This is how an interrupt comes back out of IPOPT.
        raise KeyboardInterrupt
    return solution, "" if stats["success"] else stats["return_status"]


def solve_cells(case: Case, edges: Array, guess: Sample, tail: Array) -> Cells:
    """Solve from a guess given at `node_times`. `status` is empty on success, and else IPOPT's word."""
    model, count = case.model, len(edges) - 1
    n, m = model.n, model.m
    solver = model.compiled(_Program, count).solver

    def laid_out(v: Array, z: Array) -> Array:
        cells = np.hstack([np.broadcast_to(v, (count, m)), np.broadcast_to(z, (count, ORDER * n))])
        return np.concatenate([case.z_start, cells.ravel()])

    # Bounds hold at the cells' ends. Inside, they only keep the states where the equations have values.
    guard = np.where(case.in_logs, HIGHEST_LOG, np.exp(HIGHEST_LOG))
    inner_floor = np.where(case.in_logs | (case.z_low < 0), -np.inf, 0.0)
    general = np.where(model.equalities[len(model.bounded) :], 0.0, np.inf)
    final = np.where(case.system.final_equalities, 0.0, np.inf)
    given = {
        "x0": laid_out(radau(ORDER).weights @ guess.v.reshape(count, ORDER, m), guess.z.reshape(count, -1)),
        "p": np.concatenate([np.column_stack([edges[:-1], np.diff(edges)]).ravel(), case.q, tail]),
        "lbx": laid_out(case.v_low, np.r_[np.tile(inner_floor, ORDER - 1), case.z_low]),
        "ubx": laid_out(case.v_high, np.r_[np.tile(guard, ORDER - 1), np.minimum(case.z_high, guard)]),
        "lbg": 0,
        "ubg": np.concatenate([np.tile(np.r_[np.zeros(ORDER * n), general], count), final]),
    }
    solution, status = _run(solver, given)
    w, bounds, duals = (np.array(solution[key].nonzeros()) for key in ("x", "lam_x", "lam_g"))
    cells, bounds = w[n:].reshape(count, -1), -bounds[n:].reshape(count, -1)
    duals, final_duals = (
        -duals[: len(duals) - len(final)].reshape(count, -1),
        -duals[len(duals) - len(final) :],
    )
    trajectory = _trajectory(case, edges, cells, bounds[:, m:].reshape(count, ORDER, n), duals)
    return Cells(trajectory, bounds[:, :m], final_duals, status)


def _trajectory(case: Case, edges: Array, cells: Array, bounds: Array, duals: Array) -> Trajectory:
    model, count = case.model, len(cells)
    n, m = model.n, model.m
    z = cells[:, m:].reshape(count, ORDER, n)
    z = np.concatenate([np.vstack([case.z_start, z[:-1, -1]])[:, None], z], axis=1)
    weights = radau(ORDER).weights * np.exp(-case.discount * node_times(edges).reshape(count, ORDER))
    pressure = [np.maximum(side * bounds[:, :, i].sum(axis=1), 0.0) for i, side in model.bounded]
    mass = np.column_stack([*pressure, duals[:, ORDER * n :]])
    density = mass / (np.diff(edges) * weights.sum(axis=1))[:, None]
    costate = duals[:, : ORDER * n].reshape(count, ORDER, n) / weights[:, :, None]
    v, multiplier = (np.repeat(values[:, None], ORDER, axis=1) for values in (cells[:, :m], density))
    return Trajectory(edges, z, v, costate, multiplier, case.discount)
