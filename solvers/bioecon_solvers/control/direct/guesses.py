"""Starting paths. Each is simulated, since IPOPT needs fewer steps from a path that obeys the equations."""

from collections.abc import Sequence
from dataclasses import dataclass

import casadi as ca
import numpy as np

from bioecon_solvers.control.horizon.turnpike import Turnpike
from bioecon_solvers.control.model.scaled import Case, ScaledModel
from bioecon_solvers.control.model.trajectory import Sample
from bioecon_solvers.control.options import OPTIONS
from bioecon_solvers.core.symbolic import TINY, Array, Batch

# A state that is meant to die out is driven down to this share of its scale, and then left alone.
_DOOMED = np.log(OPTIONS.guesses.doomed)


def _step(model: ScaledModel) -> ca.Function:
    """A linearly implicit Euler step under feedback: crude, but it cannot blow up or leave the bounds."""
    step, base, gain = ca.SX.sym("step"), ca.SX.sym("base", model.m), ca.SX.sym("gain", model.m, model.n)
    strength, z_limits, v_limits = (
        ca.SX.sym("strength"),
        ca.SX.sym("z", model.n, 4),
        ca.SX.sym("v", model.m, 2),
    )
    error = model.z - ca.fmin(ca.fmax(model.z, z_limits[:, 2]), z_limits[:, 3])
    v = ca.fmin(ca.fmax(base - strength / (1 + 2 * step) * gain @ error, v_limits[:, 0]), v_limits[:, 1])
    damping = ca.fmax(-ca.diag(ca.jacobian(model.flow, model.z)), 0)
    change = ca.substitute(step * model.flow / (1 + 2 * step * damping), model.v, v)
    ahead = model.z + ca.fmin(change, 1 + ca.fabs(model.z) / 2)
    kept = ca.fmin(ca.fmax(ahead, 0.7 * z_limits[:, 0] + 0.3 * model.z), z_limits[:, 1])
    reward = ca.substitute(model.reward, model.v, v)
    (constraints,) = ca.substitute([model.constraints], [model.z, model.v], [ahead, v])
    inputs = [
        model.z,
        model.t,
        model.clock,
        step,
        base,
        strength,
        ca.vec(gain),
        ca.vec(z_limits),
        ca.vec(v_limits),
    ]
    return ca.Function("step", [*inputs, model.q], [kept, v, reward, ca.mmin(ca.vertcat(1, constraints))])


@dataclass(frozen=True)
class Course:
    """Controls held at `first`, and from the time `after` on at `later`, with feedback of that `gain`."""

    case: Case
    first: Array
    later: Array
    after: float
    gain: Array
    z_limits: Array

    def __str__(self) -> str:
        first, later = (
            "efforts " + ", ".join(f"{u:.3g}" for u in self.case.controls(v))
            for v in (self.first, self.later)
        )
        then = "steering to a steady state" if self.gain.any() else later
        after = self.after / self.case.scales.rate
        return f"{first} until t = {after:.3g}, then {then}" if after and then != first else then

    def __call__(self, times: Array) -> Sample:
        case, count, steering = self.case, len(times), times >= self.after
        base = np.where(steering, self.later[:, None], self.first[:, None])
        steps = np.diff(times, prepend=0.0)[None]
        constants = (self.gain, self.z_limits, np.r_[case.v_low, case.v_high], case.q)
        simulate = case.model.compiled(_step).mapaccum(count)
        z, v, _, _ = simulate(
            case.z_start, times[None], times[None], steps, base, steering[None] * 1.0, *constants
        )
        unknown = (np.zeros((count, size)) for size in (case.model.n, case.model.constraint_count))
        return Sample(times, times, z.full().T, v.full().T, *unknown)


def steered(case: Case, first: Array, then: Turnpike | Array | None = None, after: float = 0.0) -> Course:
    """Hold the controls at `first`.

    From the time `after` on, steer towards a turnpike or hold other values.
    """
    turnpike = then if isinstance(then, Turnpike) else None
    later = then.v if isinstance(then, Turnpike) else first if then is None else then
    model, goal, gain = case.model, np.zeros((2, case.model.n)), np.zeros((case.model.m, case.model.n))
    if turnpike:
        goal = np.where(turnpike.fading, [[-1e9], [_DOOMED]], turnpike.z)
        now = np.zeros(1)
        power = np.nan_to_num(
            case.local(np.maximum(goal[1:], -8.0), turnpike.v[None], now, now).by_v[0, : model.n]
        )
        gain = 2 * np.linalg.solve(power.T @ power + OPTIONS.guesses.ridge * np.eye(model.m), power.T)
    z_limits = np.concatenate(
        [np.maximum(case.z_low, -1e6), np.minimum(case.z_high, OPTIONS.guesses.ceiling), *goal]
    )
    return Course(case, first, later, after, gain.ravel("F"), z_limits)


def _steps(model: ScaledModel) -> Batch:
    step = model.compiled(_step)
    return Batch(inputs := step.sx_in(), step.call(inputs))


def crude_span(case: Case, share: float = 1.0) -> float:
    return min(share * case.horizon, OPTIONS.guesses.longest)


def crudely_valued(courses: Sequence[Course], share: float = 1.0, strict: bool = True) -> tuple[Array, Array]:
    """The last states and the values of many courses, over that share of the horizon.

    If `strict`, one that breaks a constraint or a final condition is worth −∞.
    """
    case, end = courses[0].case, crude_span(courses[0].case, share)
    times = end * np.linspace(0, 1, int(min(OPTIONS.guesses.most_steps, 20 + 3 * end)))[1:] ** 1.3
    first, later, after, gain, z_limits = (
        np.array([getattr(course, name) for course in courses])
        for name in ("first", "later", "after", "gain", "z_limits")
    )
    step, z = case.model.compiled(_steps), case.z_start
    values, room = np.zeros(len(courses)), np.ones(len(courses))
    constants = (gain, z_limits, np.r_[case.v_low, case.v_high], case.q)
    for t, width in zip(times, np.diff(times, prepend=0.0), strict=True):
        steering = (t >= after)[:, None]
        z, _, reward, constraints = step(
            z, t, t, width, np.where(steering, later, first), steering, *constants
        )
        lasts = width + (
            min(case.horizon - end, 1 / (case.discount or TINY)) if t == OPTIONS.guesses.longest else 0.0
        )
        values, room = (
            values + lasts * np.exp(-case.discount * t) * reward[:, 0],
            np.fmin(room, constraints[:, 0]),
        )
    if strict and np.isfinite(case.horizon):
        salvage, final, _ = case.model.ends(z, case.horizon, case.horizon, case.q, np.zeros(3 * case.model.n))
        final = np.where(case.system.final_equalities, -np.abs(final), final)
        values, room = values + salvage[:, 0], np.fmin(room, final.min(axis=1, initial=1.0))
    return z, np.where(np.isnan(values) | strict & (room < -OPTIONS.guesses.leeway), -np.inf, values)
