"""Direct collocation with one control value a cell, solved by IPOPT. It needs no knowledge of the arcs.

A constant control under a higher-order state cannot exploit the discretization, so it hardly rings.
"""

from dataclasses import dataclass
from typing import Any

import casadi as ca
import numpy as np

from bioecon_solvers.control.model.basis import differentiation, radau
from bioecon_solvers.control.model.scaled import Case, ScaledModel
from bioecon_solvers.control.model.trajectory import Sample, Trajectory
from bioecon_solvers.control.options import IPOPT, OPTIONS
from bioecon_solvers.core import deadline
from bioecon_solvers.core.symbolic import Array

# With two nodes, the error of discounting makes a singular arc ring.
ORDER = 3


@dataclass(frozen=True)
class Cells:
    """A solution on a mesh. `pushes` are the control bounds' multipliers.

    `origins` holds, for each cell, the time to which its solve was discounted.
    """

    trajectory: Trajectory
    pushes: Array
    final_multipliers: Array
    origins: Array
    status: str


class _DeadlineWatch(ca.Callback):  # type: ignore[misc]
    """Asks IPOPT to stop once time has run out. It takes none of the iterate."""

    def __init__(self) -> None:
        super().__init__()
        self.construct("deadline", {})

    def get_n_in(self) -> int:
        return ca.nlpsol_n_out()

    def get_sparsity_in(self, index: int) -> ca.Sparsity:
        return ca.Sparsity(0, 0)

    def eval(self, arguments: Any) -> list[int]:
        return [int(deadline.is_past())]


class _Program:
    """The NLP for a number of cells. Unknowns are the first state, then each cell's control and states."""

    def __init__(self, model: ScaledModel, count: int) -> None:
        n, m = model.n, model.m
        cell, end = model.compiled(_cell_functions), model.compiled(_end_functions)
        stride, rows = m + ORDER * n, cell["values"].numel_out(0)
        w, p = ca.MX.sym("w", n + count * stride), ca.MX.sym("p", 3 * count + model.q.numel() + 3 * n)
        times, q, terminal_value = ca.reshape(p[: 3 * count], 3, count), p[3 * count : -3 * n], p[-3 * n :]
        columns = np.arange(n + stride)[:, None] + stride * np.arange(count)
        inner = [ca.reshape(w[columns.ravel("F").tolist()], n + stride, count), times, q]
        last = [w[-n:], times[:, -1], q, terminal_value]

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
        self._watch = _DeadlineWatch()
        options = {
            "ipopt": IPOPT,
            "iteration_callback": self._watch,
            "iteration_callback_step": OPTIONS.coarse.iterations_between_looks,
            "print_time": False,
            "show_eval_warnings": False,
            "calc_lam_p": False,
            "no_nlp_grad": True,
            "jac_g": ca.Function("jac_g", [w, p], [g, jacobian]),
            "hess_lag": ca.Function("hess_lag", [w, p, sigma, duals], [hessian]),
        }
        self.solver = ca.nlpsol("cells", "ipopt", {"x": w, "p": p, "f": cost, "g": g}, options)


def _cell_functions(model: ScaledModel) -> dict[str, ca.Function | ca.Sparsity]:
    n, m, basis = model.n, model.m, radau(ORDER)
    w, (start, width, weight) = (
        ca.SX.sym("w", n + m + ORDER * n),
        ca.vertsplit(times := ca.SX.sym("times", 3)),
    )
    states = ca.horzcat(w[:n], ca.reshape(w[n + m :], n, ORDER))
    point = ca.Function("point", model.point, [model.flow, model.reward, model.constraints])
    at = start + width * ca.DM(basis.nodes).T
    flow, reward, constraints = point(states[:, 1:], w[n : n + m], at, start + width / 2, model.q)
    defects = width * flow - states @ differentiation(ORDER).T
    # One control a cell can meet one condition: on average if the constraint holds it, else at the end.
    general = range(len(model.bounded), model.constraint_count)
    # The average is discounted like the reward, or using a capacity before it is built would pay.
    shares = ca.exp(-model.discount * (at - start)).T * basis.weights
    held = [
        constraints[k, :] @ shares / ca.sum1(shares) if model.mixed[k] else constraints[k, -1]
        for k in general
    ]
    residual = ca.vertcat(ca.vec(defects), *held)
    cost = -weight * width * (ca.exp(-model.discount * at) * reward) @ basis.weights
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


def _end_functions(model: ScaledModel) -> dict[str, ca.Function]:
    times, sigma, duals = ca.SX.sym("times", 3), ca.SX.sym("sigma"), ca.SX.sym("duals", model.final.numel())
    end = times[0] + times[1]
    final, cost = ca.substitute([model.final, -times[2] * model.salvage], [model.t, model.clock], [end, end])
    hessian = ca.triu(ca.hessian(sigma * cost + ca.dot(duals, final), model.z)[0])
    inputs = [model.z, times, model.q, ca.vec(model.terminal_value)]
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
    deadline.check()
    return solution, "" if stats["success"] else f"IPOPT: {stats['return_status'].replace('_', ' ').lower()}"


def _solve_window(
    case: Case, edges: Array, start: Array, guess: Array, terminal_value: Array, last: bool
) -> tuple[list[Array], str]:
    """The unknowns, bound multipliers and constraint multipliers of each cell, and the final multipliers."""
    model, count, n = case.model, len(edges) - 1, case.model.n

    def laid_out(v: Array, inner: Array, end: Array) -> Array:
        return np.r_[start, np.tile(np.r_[v, np.tile(inner, ORDER - 1), end], count)]

    # Bounds hold at the cells' ends, with a trace of room. Inside, they only keep the equations finite.
    guard = np.where(case.in_logs, OPTIONS.scaling.highest_log, np.exp(OPTIONS.scaling.highest_log))
    inner_floor = np.where(case.in_logs | (case.z_low < 0), -np.inf, 0.0)
    floor, ceiling = (
        np.maximum(case.z_low - OPTIONS.coarse.room, inner_floor),
        np.minimum(case.z_high + OPTIONS.coarse.room, guard),
    )
    equal = np.tile(np.r_[np.ones(ORDER * n, bool), model.equalities[len(model.bounded) :]], count)
    equal = np.r_[equal, np.array(case.system.final_equalities, bool) & last]
    low, finals = np.where(equal, 0.0, -OPTIONS.coarse.room), len(equal) - model.final.numel()
    low[finals:] = low[finals:] if last else -np.inf
    weight = np.exp(case.discount * edges[0])
    given = {
        "x0": np.r_[start, guess.ravel()],
        "p": np.r_[
            np.column_stack([edges[:-1], np.diff(edges), np.full(count, weight)]).ravel(),
            case.q,
            terminal_value,
        ],
        "lbx": laid_out(case.v_low, inner_floor, floor),
        "ubx": laid_out(case.v_high, guard, ceiling),
        "lbg": low,
        "ubg": np.where(equal, 0.0, np.inf),
    }
    solution, status = _run(model.compiled(_Program, count).solver, given)
    w, bounds, duals = (np.array(solution[key].nonzeros()) for key in ("x", "lam_x", "lam_g"))
    parts = [part.reshape(count, -1) for part in (w[n:], -bounds[n:] / weight, -duals[:finals] / weight)]
    return [*parts, -duals[finals:] * np.exp(case.discount * (edges[-1] - edges[0]))], status


def solve_cells(case: Case, edges: Array, guess: Sample, terminal_value: Array) -> Cells:
    """Solve from a guess given at `node_times`. `status` is empty on success, and else IPOPT's word.

    What is discounted out of IPOPT's sight is solved afterwards, in windows that overlap.
    """
    n, m, count = case.model.n, case.model.m, len(edges) - 1
    unknowns = np.hstack(
        [radau(ORDER).weights @ guess.v.reshape(count, ORDER, m), guess.z.reshape(count, -1)]
    )
    kept, origins, first, start = [], np.zeros(count), 0, case.z_start
    while True:
        discounting = case.discount * (edges - edges[first])
        last = discounting[-1] <= OPTIONS.coarse.longest_window * OPTIONS.horizon.visible
        stop, keep = (
            (count, count)
            if last
            else np.searchsorted(
                discounting, OPTIONS.horizon.visible * np.array([1, OPTIONS.horizon.undistorted])
            )
        )
        (*parts, final), status = _solve_window(
            case, edges[first : stop + 1], start, unknowns[first:stop], terminal_value, last
        )
        kept.append([part[: keep - first] for part in parts])
        origins[first:], first, start = edges[first], keep, kept[-1][0][-1, -n:]
        if last or status:
            break
    cells, bounds, duals = map(np.vstack, zip(*kept, strict=True))
    trajectory = _trajectory(case, edges[: first + 1], cells, bounds[:, m:].reshape(-1, ORDER, n), duals)
    return Cells(trajectory, bounds[:, :m], final, origins, status)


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
