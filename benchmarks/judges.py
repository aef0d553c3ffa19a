"""Values that an optimum must not fall short of, found without its solver's own search."""

from contextlib import suppress

import casadi as ca
import numpy as np

import bioecon
from bioecon.analysis.policy.valuation import valuation_of
from bioecon.systems.control import instance_of, system_of
from bioecon_solvers.control.direct.guesses import steered
from bioecon_solvers.control.direct.multistart import Multistart
from bioecon_solvers.control.finishing import finished
from bioecon_solvers.control.horizon.terminal import AtRest
from bioecon_solvers.control.verify.optimum import Optimum
from bioecon_solvers.control.verify.readout import value_of
from bioecon_solvers.core.failure import SolverFailure
from bioecon_solvers.core.system import linearize, scales_of


def best_rule(problem: bioecon.Problem, seed: int) -> float:
    """The value of a tuned rule: each effort is a clipped line in a stock that it fishes.

    That takes in constant efforts and thresholds. The cross-entropy method tunes it on a rough integration.
    The simulator then values it exactly, and it counts only if it keeps every bound.
    """
    system, instance = system_of(problem, "rule"), instance_of(problem)
    catches, names = problem._structure.section("catch"), list(problem.stocks)
    watched = [
        names.index(next(s for s in catches if name in catches[s].names())) for name in problem.efforts
    ]
    m, rate = len(watched), scales_of(system, instance).rate
    end, steps, size = min(instance.horizon, 5 / instance.discount, 120 / rate), 800, 48
    shape, earned = ca.SX.sym("shape", 2 * m), ca.SX.sym("earned")
    share = shape[:m] + 3 * shape[m:] * (system.x[watched] / instance.start[watched] - 1)
    efforts = instance.u_high * ca.fmin(1, ca.fmax(0, share))
    flow, profit = ca.substitute(
        [system.flow, system.reward], [system.u, system.p], [efforts, ca.SX(instance.p)]
    )
    breach = ca.sum1(ca.fmax(0, 1.02 * instance.x_low / system.x - 1))
    state, step = ca.vertcat(system.x, system.t, earned), end / steps
    gain = (
        step
        * ca.exp(-instance.discount * system.t)
        * (profit - 100 * breach * (ca.fabs(profit) + rate * ca.fabs(earned) / 100))
    )
    ahead = ca.vertcat(
        system.x * ca.exp(step * flow / system.x) + 1e-30 * instance.start, system.t + step, earned + gain
    )
    rollout = ca.Function("step", [state, shape], [ahead]).fold(steps)
    start = np.r_[instance.start, 0, 0]
    run = ca.Function(
        "run", [one := ca.MX.sym("one", 2 * m)], [rollout(start, ca.repmat(one, 1, steps))[-1]]
    ).map(size)
    random, mean, spread = np.random.default_rng(seed), np.full(2 * m, 0.3), np.full(2 * m, 0.5)
    for _ in range(10):
        shapes = mean + spread * random.standard_normal((size, 2 * m))
        elite = shapes[np.argsort(-np.nan_to_num(run(shapes.T).full().ravel(), nan=-np.inf))[:8]]
        mean, spread = elite.mean(axis=0), 0.8 * elite.std(axis=0) + 0.2 * spread
    rule = {
        name: f"{effort.max}*min(1, max(0, {level} + {3 * slope}*({names[i]}/{instance.start[i]} - 1)))"
        for (name, effort), i, level, slope in zip(
            problem.efforts.items(), watched, *elite[0].reshape(2, m), strict=True
        )
    }
    try:
        valuation = valuation_of(problem.set({"policies.judge": {"effort": rule}}), "judge")
    except SolverFailure:
        return -np.inf
    return -np.inf if valuation.breaches else valuation.npv


def best_restart(optimum: Optimum, seed: int, count: int = 4) -> float:
    """The best value from random starts: random controls for a random time, then other random controls."""
    case, random = optimum.case, np.random.default_rng(seed)
    turnpike = optimum.terminal.turnpike if isinstance(optimum.terminal, AtRest) else None
    multistart, best = Multistart(case, [turnpike] if turnpike else []), -np.inf
    span = np.minimum(case.v_high, case.rest + 2) - case.rest
    with np.errstate(all="ignore"), suppress(SolverFailure):
        for _ in range(count):
            first, later = case.rest + span * random.random((2, case.model.m)) ** [[1], [3]]
            first = np.where(random.random(case.model.m) < 0.3, case.rest, first)
            guess = steered(case, first, later, after=10 ** random.uniform(0, 1.3))
            for coarse in multistart.from_starts([(guess, turnpike)]):
                # A coarse solution's value is rough, so one that seems to win is solved exactly.
                promising = coarse.value > optimum.value + 2e-4 * abs(optimum.value)
                best = max(best, value_of(finished(coarse, []))) if promising else best
    return best


def dynamic_programming(problem: bioecon.Problem, top: float, nodes: int = 1500) -> float:
    """The value of a one-stock, one-fleet problem on a grid of stock levels up to `top`.

    The stock moves one way or stays, so Bellman's equation is solved by one sweep in each direction.
    """
    system, instance = system_of(problem, "dynamic programming", timeless=True), instance_of(problem)
    start, floor, discount = instance.start[0], instance.x_low[0], problem.discount
    below = np.geomspace(max(floor, 1e-6 * start), start, nodes)
    below = (below + np.linspace(below[0], start, nodes) * np.linspace(0, 1, nodes)) / (
        1 + np.linspace(0, 1, nodes)
    )
    levels = np.r_[below[:-1], np.linspace(start, top, nodes)]
    efforts = instance.u_low + (instance.u_high - instance.u_low) * np.linspace(0, 1, 301) ** 2

    def rates(x: np.ndarray, u: np.ndarray) -> np.ndarray:
        x, u = np.broadcast_arrays(x, u)
        return linearize(system, x.reshape(-1, 1), u.reshape(-1, 1), 0.0, instance.p)[0].T.reshape(
            -1, *x.shape
        )

    # Catch is linear in effort, so interpolation gives the effort that holds each level.
    idle, busy = rates(levels, efforts[:1])[0], rates(levels, efforts[-1:])[0]
    share = idle / (idle - busy)
    value = np.where(
        (share >= 0) & (share <= 1),
        rates(levels, efforts[0] + share * np.ptp(efforts))[1] / discount,
        -np.inf,
    )
    value[0] = value[0] if floor else max(value[0], 0.0)
    flow, profit = rates((levels[1:, None] + levels[:-1, None]) / 2, efforts)
    decay = np.exp(-discount * np.diff(levels)[:, None] / np.abs(flow))
    earned = profit * (1 - decay) / discount
    for step, cells in ((-1, range(len(levels) - 1)), (1, range(len(levels) - 2, -1, -1))):
        for cell in cells:
            source, goal = (cell, cell + 1) if step > 0 else (cell + 1, cell)
            able = step * flow[cell] > 0
            if able.any() and np.isfinite(value[goal]):
                value[source] = max(
                    value[source], (earned[cell, able] + decay[cell, able] * value[goal]).max()
                )
            elif able.any():
                # Both neighbours push towards each other: the path stays between them.
                value[source] = max(value[source], profit[cell, np.abs(flow[cell]).argmin()] / discount)
    return float(value[nodes - 1])
