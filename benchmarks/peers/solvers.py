"""Each peer at a ladder of mesh sizes. Run: python -m benchmarks.peers.solvers PEER, which prints JSON."""

import json
import sys
import time
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np

from benchmarks.peers.problems import PROBLEMS, Posed

Solved = tuple[float, np.ndarray]
GRID_PROBLEM, GRID_FACTORS = "pacific-halibut", np.linspace(0.9, 1.1, 100)
GOAL, LONGEST_SECONDS = 1e-6, 6.0


def casadi_script(plugin: str, posed: Posed, cells: int, factors: np.ndarray) -> Iterator[Solved]:
    """Multiple shooting with RK4 and constant controls, built once and warm-started along a grid."""
    import casadi as ca

    n, m, width = len(posed.start), len(posed.most), posed.horizon / cells
    x, u, factor = ca.SX.sym("x", n + 1), ca.SX.sym("u", m), ca.SX.sym("factor")

    def slope(state: Any, elapsed: float) -> Any:
        flow, profit = posed.rates(state, u, factor)
        return ca.vertcat(*flow, profit * np.exp(-posed.discount * elapsed))

    k1 = slope(x, 0)
    k2 = slope(x + width / 2 * k1, width / 2)
    k3 = slope(x + width / 2 * k2, width / 2)
    change = width / 6 * (k1 + 2 * k2 + 2 * k3 + slope(x + width * k3, width))
    step = ca.Function("step", [x[:n], u, factor], [x[:n] + change[:n], change[n]]).map(cells)
    w = ca.SX.sym("w", cells * (n + m) + n)
    stages = ca.reshape(w[:-n], n + m, cells)
    ahead, earned = step(stages[:n, :], stages[n:, :], factor)
    gaps = ca.vec(ca.horzcat(stages[:n, 1:], w[-n:]) - ahead)
    cost = -earned @ np.exp(-posed.discount * width * np.arange(cells))
    options: dict[str, Any] = {"print_time": False, plugin: {"print_level": 0, "tol": 1e-9}}
    if plugin == "fatrop":
        options |= {"structure_detection": "auto", "equality": [True] * gaps.numel()}
    else:
        options["ipopt"] |= {"sb": "yes", "option_file_name": ""}
    solver = ca.nlpsol("peer", plugin, {"x": w, "p": factor, "f": cost, "g": gaps}, options)
    low = np.r_[np.tile([*posed.floor, *[0] * m], cells), posed.end or posed.floor]
    high = np.r_[np.tile([*[np.inf] * n, *posed.most], cells), posed.end or [np.inf] * n]
    low[:n] = high[:n] = posed.start
    guess = np.r_[
        np.tile([*(posed.end or posed.start), *np.multiply(posed.most, 0.3)], cells), posed.end or posed.start
    ]
    for value in factors:
        solution = solver(x0=guess, p=value, lbx=low, ubx=high, lbg=0, ubg=0)
        guess = solution["x"]
        yield -float(solution["f"]), guess.full()[:-n].reshape(cells, -1)[:, n:]


def yapss_script(posed: Posed, cells: int, factors: np.ndarray) -> Iterator[Solved]:
    """Radau segments of four points, with exact second derivatives."""
    import yapss
    from yapss.math import exp

    for factor in factors:
        problem = yapss.Problem(name="peer", nx=[len(posed.start)], nu=[len(posed.most)], nq=[1])

        def objective(arg: Any) -> None:
            arg.objective = -arg.phase[0].integral[0]

        def continuous(arg: Any) -> None:
            phase = arg.phase[0]
            phase.dynamics[:], profit = posed.rates(phase.state, phase.control, arg.auxdata.factor)
            phase.integrand[0] = profit * exp(-posed.discount * phase.time)

        problem.auxdata.factor = factor
        problem.functions.objective, problem.functions.continuous = objective, continuous
        bounds, guess, mesh = problem.bounds.phase[0], problem.guess.phase[0], problem.mesh.phase[0]
        bounds.initial_time.lower = bounds.initial_time.upper = 0
        bounds.final_time.lower = bounds.final_time.upper = posed.horizon
        bounds.initial_state.lower[:] = bounds.initial_state.upper[:] = posed.start
        bounds.state.lower[:], bounds.control.upper[:] = posed.floor, posed.most
        bounds.control.lower[:] = [0] * len(posed.most)
        if posed.end:
            bounds.final_state.lower[:] = bounds.final_state.upper[:] = posed.end
        guess.time, guess.state = (0, posed.horizon), np.transpose([posed.start, posed.end or posed.start])
        guess.control = np.outer(posed.most, [0.3, 0.3])
        mesh.collocation_points, mesh.fraction = [4] * (cells // 4), [4 / cells] * (cells // 4)
        problem.spectral_method, problem.derivatives.method, problem.derivatives.order = (
            "lgr",
            "auto",
            "second",
        )
        problem.ipopt_options.print_level, problem.ipopt_options.sb, problem.ipopt_options.tol = (
            0,
            "yes",
            1e-9,
        )
        solution = problem.solve()
        yield -float(solution.objective), np.transpose(solution.phase[0].control)


def gekko_script(posed: Posed, cells: int, factors: np.ndarray) -> Iterator[Solved]:
    """A local solve with three nodes an interval and constant controls."""
    from gekko import GEKKO

    for factor in factors:
        model = GEKKO(remote=False)
        model.time = np.linspace(0, posed.horizon, cells + 1)
        x = [model.Var(start, lb=floor) for start, floor in zip(posed.start, posed.floor, strict=True)]
        u = [model.MV(0.3 * most, lb=0, ub=most, fixed_initial=False) for most in posed.most]
        for control in u:
            control.STATUS, control.DCOST = 1, 0
        clock, earned, last = model.Var(0), model.Var(0), model.Param(1.0 * (model.time == posed.horizon))
        flow, profit = posed.rates(x, u, factor)
        model.Equations([state.dt() == rate for state, rate in zip(x, flow, strict=True)])
        model.Equations([clock.dt() == 1, earned.dt() == profit * model.exp(-posed.discount * clock)])
        # With a hard end condition GEKKO finds no solution.
        for state, end in zip(x, posed.end or (), strict=False):
            model.Minimize(1e4 * last * (state - end) ** 2)
        model.Maximize(earned * last)
        options = model.options
        options.IMODE, options.NODES, options.MV_TYPE, options.SOLVER = 6, 3, 0, 3
        options.OTOL, options.RTOL, options.MAX_ITER, options.MAX_TIME = 1e-8, 1e-8, 1000, 30
        try:
            model.solve(disp=False)
            yield float(earned.value[-1]), np.transpose([control.value[1:] for control in u])
        finally:
            model.cleanup()


PEERS: dict[str, Callable[[Posed, int, np.ndarray], Iterator[Solved]]] = {
    "CasADi with IPOPT": partial(casadi_script, "ipopt"),
    "CasADi with fatrop": partial(casadi_script, "fatrop"),
    "YAPSS": yapss_script,
    "GEKKO": gekko_script,
}


def ladder(peer: str, name: str) -> Iterator[dict[str, Any]]:
    """Ever finer meshes, until the error is under the goal or a solve takes too long."""
    posed = PROBLEMS[name]
    for cells in (12, 24, 48, 100, 200, 400, 800, 1600, 3200):
        seconds = []
        try:
            while len(seconds) < 3 and sum(seconds) < 1:
                started = time.perf_counter()
                ((earned, controls),) = PEERS[peer](posed, cells, np.ones(1))
                seconds.append(time.perf_counter() - started)
        except Exception as error:  # GEKKO raises the base class when it finds no solution.
            print(f"{peer}, {name}, {cells} cells: {error}", file=sys.stderr)
            return
        error = abs(posed.value(earned) / posed.known - 1)
        variation = float(np.abs(np.diff(controls / posed.most, axis=0)).sum())
        yield {
            "problem": name,
            "cells": cells,
            "seconds": min(seconds),
            "error": error,
            "variation": variation,
        }
        if error < GOAL or min(seconds) > LONGEST_SECONDS:
            return


def main(peer: str) -> None:
    list(PEERS[peer](PROBLEMS[GRID_PROBLEM], 12, np.ones(1)))  # Imports are not timed.
    rows = [row for name in PROBLEMS for row in ladder(peer, name)]
    finest = min((row for row in rows if row["problem"] == GRID_PROBLEM), key=lambda row: row["error"])
    # A slow peer is timed on a sample of the grid.
    factors, started = GRID_FACTORS[:: 1 if finest["seconds"] < 0.3 else 25], time.perf_counter()
    list(PEERS[peer](PROBLEMS[GRID_PROBLEM], finest["cells"], factors))
    seconds = (time.perf_counter() - started) * len(GRID_FACTORS) / len(factors)
    print("\n" + json.dumps([*rows, finest | {"problem": "grid", "seconds": seconds}]))


if __name__ == "__main__":
    main(sys.argv[1])
