"""Forms that can only raise the value, so that their optimum is the problem's if it meets that bound.

A kink becomes a slack control and a constraint. A control in which the Hamiltonian is convex is mixed between
two levels (Gamkrelidze's relaxation).
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import casadi as ca
import numpy as np
from scipy.optimize import minimize_scalar
from scipy.spatial import ConvexHull

from bioecon_solvers.control.model.forms import Form
from bioecon_solvers.control.options import OPTIONS
from bioecon_solvers.core.symbolic import TINY, Array, Batch, rewritten, stack, uses
from bioecon_solvers.core.system import Instance, System, linearize, scales_of

# A chord's ends are sought at these shares of a control's range, at so many probes, which must agree.
_SHARES = np.linspace(0, 1, 201) ** 2


def _probes(system: System, instance: Instance) -> tuple[Array, Array, Array]:
    """States, controls and times all over their likely ranges."""
    scales, random = scales_of(system, instance), np.random.default_rng(0)
    x = scales.x * random.uniform(
        np.where(instance.x_low < 0, -1.5, 0.1), 1.5, (OPTIONS.forms.probes, len(scales.x))
    )
    rest = np.clip(0.0, instance.u_low, instance.u_high)
    low, high = (
        np.maximum(instance.u_low, rest - OPTIONS.forms.control_reach * scales.u),
        np.minimum(instance.u_high, rest + OPTIONS.forms.control_reach * scales.u),
    )
    span = min(instance.horizon, 3 / (instance.discount or TINY))
    return (
        x,
        low + (high - low) * random.random((OPTIONS.forms.probes, len(low))) ** 2,
        span * random.random(OPTIONS.forms.probes),
    )


def _with_slacks(system: System, chosen: tuple[int, ...] | None) -> tuple[System, Batch]:
    """max(a, b) as b + s, with s ≥ 0 and s ≥ a − b, for those kinks that are `chosen`.

    Each slack has its scale as a last parameter. The Batch gives a − b for each.
    """
    variables, slacks, scales, gaps, seen = stack([system.x, system.u]), [], [], [], [0]

    def larger(a: ca.SX, b: ca.SX) -> ca.SX | None:
        if not uses(a - b, variables):
            return None
        seen[0] += 1
        if chosen is not None and seen[0] - 1 not in chosen:
            return None
        # A slack is best measured from the branch without a variable, or else from the one with a control.
        a, b = (b, a) if not uses(a, variables) else (a, b)
        slacks.append(ca.SX.sym("slack"))
        scales.append(ca.SX.sym("scale"))
        gaps.append(a - b)
        return b + scales[-1] * slacks[-1]

    def smaller(a: ca.SX, b: ca.SX) -> ca.SX | None:
        return None if (found := larger(-a, -b)) is None else -found

    rules: dict[str, Callable[..., ca.SX | None]] = {
        "fmax": larger,
        "fmin": smaller,
        "fabs": lambda a: larger(a, -a),
    }
    both = rewritten(stack([system.flow, system.reward]), rules)
    margins = stack([system.margins, stack(slacks) - stack(gaps) / stack(scales)])
    lifted = replace(
        system,
        u=stack([system.u, *slacks]),
        p=stack([system.p, *scales]),
        flow=both[:-1],
        reward=both[-1],
        margins=margins,
        equalities=(*system.equalities, *[False] * len(slacks)),
    )
    return lifted, Batch([system.x, lifted.u, system.t, system.clock, lifted.p], [stack(gaps)])


def with_slacks(form: Form, in_flow: bool) -> Form:
    """The form with a slack for each kink at which the reward is concave, and if asked any `in_flow`."""
    (n, m, _), instance = form.system.sizes, form.instance
    lifted, gaps = form.system.compiled(_with_slacks, None)
    if not (count := lifted.sizes[1] - m):
        return form
    x, u, t = _probes(form.system, instance)
    p, slacks = np.r_[instance.p, np.ones(count)], np.zeros((OPTIONS.forms.probes, count))
    for _ in range(count):
        (found,) = gaps(x, np.hstack([u, slacks]), t[:, None], t[:, None], p)
        slacks = np.nan_to_num(found).clip(0)
    slopes = np.nan_to_num(linearize(lifted, x, np.hstack([u, slacks]), t, p)[2][:, : n + 1, m:])
    moves = slopes[:, :n].any(axis=(0, 1))
    costs = (slopes[:, n] <= 0).all(axis=0) & slopes[:, n].any(axis=0)
    chosen = np.flatnonzero(np.where(moves, in_flow, costs))
    if not chosen.size:
        return form
    sizes = np.nanmedian(np.abs(found), axis=0)[chosen]
    instance = replace(
        instance,
        p=np.r_[instance.p, np.where(sizes > 0, sizes, 1.0)],
        u_low=np.r_[instance.u_low, np.zeros(len(chosen))],
        u_high=np.r_[instance.u_high, np.full(len(chosen), np.inf)],
    )
    system = form.system.compiled(_with_slacks, tuple(chosen.tolist()))[0]
    return replace(form, system=system, instance=instance, slacks=len(chosen))


def _chords(
    system: System, mixed: tuple[int, ...], further: tuple[tuple[int, int], ...], place: int
) -> System:
    """Each `mixed` control as a share of time at the upper of two levels, which are the last parameters.

    `further` lists (control, 0 or 1) for each control to add at `place`: what lies beyond that level.
    """
    beyond = {key: ca.SX.sym("beyond") for key in further}
    equations, p = stack([system.flow, system.reward]), system.p
    for j in mixed:
        u, ends = system.u[j], ca.vertsplit(levels := ca.SX.sym("levels", 2))
        at = [ca.substitute(equations, u, end) for end in ends]
        rest = [ca.substitute(equations, u, ends[k] + beyond[j, k]) - at[k] for i, k in further if i == j]
        equations = sum(rest, at[0] + (at[1] - at[0]) * ((u - ends[0]) / (ends[1] - ends[0])))
        p = stack([p, levels])
    controls = ca.vertsplit(system.u)
    u = stack([*controls[:place], *beyond.values(), *controls[place:]])
    return replace(system, u=u, flow=equations[:-1], reward=equations[-1], p=p)


def _bridge(reward: Callable[[Array], Array], low: float, high: float) -> tuple[float, float] | None:
    """The ends of the highest chord of the least concave function above the reward."""
    levels = low + (high - low) * _SHARES
    if not np.isfinite(values := reward(levels)).all():
        return None
    points = np.column_stack(
        [_SHARES, (values - values[0]) / (np.ptp(values) + 1e-6 * np.abs(values).max() or 1.0)]
    )
    floor = [[0.0, points[:, 1].min() - 1], [1.0, points[:, 1].min() - 1]]
    corners = np.sort(ConvexHull(np.vstack([points, floor])).vertices)[:-2]
    lifts = np.interp(_SHARES, *points[corners].T) - points[:, 1]
    if not lifts.max() > OPTIONS.forms.convex:
        return None
    touched = corners[np.searchsorted(corners, lifts.argmax()) - 1 :][:2].tolist()
    ends = levels[touched]
    for _ in range(4):
        slope = np.diff(reward(ends)).item() / np.diff(ends).item()
        for side, k in enumerate(touched):
            if 0 < k < len(levels) - 1:
                ends[side] = minimize_scalar(
                    lambda u, slope=slope: slope * u - reward(np.array([u])).item(),
                    bounds=levels[[k - 1, k + 1]],
                    options={"xatol": 1e-12 * (high - low)},
                ).x
    return float(ends[0]), float(ends[1])


def _levels(system: System, instance: Instance, j: int, in_flow: bool) -> tuple[float, float] | None:
    """The two levels between which it may pay to switch this control fast."""
    (n, m, _), (x, u, t) = system.sizes, _probes(system, instance)
    low, high = float(instance.u_low[j]), float(instance.u_high[j])

    def at(levels: Array | float, rows: slice | int = slice(None)) -> Array:
        controls = np.where(np.arange(m) == j, np.reshape(levels, (-1, 1)), u[rows])
        return linearize(system, x[rows], controls, t[rows], instance.p)[0][:, : n + 1]

    def reward(probe: int, levels: Array) -> Array:
        return at(levels, probe)[:, n]

    inner, below, above = at(u[:, j]), at(low), at(high)
    lift = below + (above - below) * ((u[:, [j]] - low) / (high - low)) - inner
    lift /= np.abs([above - below, inner - below]).max(axis=(0, 1)) + TINY
    if not np.isfinite(lift).all():
        return None
    if (np.abs(lift[:, :n]) > OPTIONS.forms.convex).any():
        return (low, high) if in_flow else None
    # A reward that is convex over part of the range is bridged there, if that part is the same everywhere.
    first, *others = (_bridge(partial(reward, k), low, high) for k in range(OPTIONS.forms.chord_probes))
    if first and all(
        other and np.allclose(first, other, 0, OPTIONS.forms.same_chord * (high - low)) for other in others
    ):
        return first
    return (low, high) if in_flow and lift[:, n].max() > OPTIONS.forms.convex else None


def relaxed(form: Form, in_flow: bool) -> Form:
    """The form that mixes each control in which the reward is convex, and if asked any bent `in_flow`."""
    system, instance, place = form.system, form.instance, form.given[0].sizes[1]
    bounds = np.column_stack([instance.u_low, instance.u_high])
    ranged = [j for j in system.compiled(_bent) if 0 < np.ptp(bounds[j]) < np.inf]
    mixed = {j: levels for j in ranged if (levels := _levels(system, instance, j, in_flow))}
    if not mixed:
        return form
    further = tuple((j, k) for j in mixed for k in (0, 1) if mixed[j][k] != bounds[j, k])
    rests = np.reshape([sorted((0.0, bounds[j, k] - mixed[j][k])) for j, k in further], (-1, 2))
    bounds[list(mixed)] = list(mixed.values())
    low, high = np.insert(bounds, place, rests, axis=0).T
    return replace(
        form,
        system=system.compiled(_chords, tuple(mixed), further, place),
        instance=replace(instance, p=np.r_[instance.p, *mixed.values()], u_low=low, u_high=high),
        mixed=mixed,
        adds_to=tuple(j for j, _ in further),
        unmixed=form,
    )


def _bent(system: System) -> list[int]:
    """The controls that enter nonlinearly, and that no constraint limits."""
    equations = stack([system.flow, system.reward])
    controls = enumerate(ca.vertsplit(system.u))
    return [j for j, u in controls if uses(ca.jacobian(equations, u), u) and not uses(system.margins, u)]
