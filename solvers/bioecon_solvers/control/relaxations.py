"""Forms that can only raise the value, so that their optimum is the problem's if it meets that bound.

A kink becomes a slack control and a constraint. A control in which the Hamiltonian is convex is mixed between
its bounds (Gamkrelidze's relaxation).
"""

from collections.abc import Callable
from dataclasses import replace

import casadi as ca
import numpy as np

from bioecon_solvers.control.forms import Form
from bioecon_solvers.symbolic import Array, Batch, rewritten, stack, uses
from bioecon_solvers.system import Instance, System, linearize, scales_of

_PROBES = 24
# A chord counts as above the curve by more than this share of the reward's range.
_CONVEX = 1e-9


def _probes(system: System, instance: Instance) -> tuple[Array, Array, Array]:
    """States, controls and times all over their likely ranges."""
    scales, random = scales_of(system, instance), np.random.default_rng(0)
    x = scales.x * random.uniform(np.where(instance.x_low < 0, -1.5, 0.1), 1.5, (_PROBES, len(scales.x)))
    rest = np.clip(0.0, instance.u_low, instance.u_high)
    low, high = (
        np.maximum(instance.u_low, rest - 30 * scales.u),
        np.minimum(instance.u_high, rest + 30 * scales.u),
    )
    span = min(instance.horizon, 3 / (instance.discount or 1e-300))
    return x, low + (high - low) * random.random((_PROBES, len(low))) ** 2, span * random.random(_PROBES)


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
    p, slacks = np.r_[instance.p, np.ones(count)], np.zeros((_PROBES, count))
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


def _chords(system: System, mixed: tuple[int, ...]) -> System:
    """Each of these controls as a share of time at its upper bound. The bounds are the last parameters."""
    for j in mixed:
        u, (low, high) = system.u[j], ca.vertsplit(bounds := ca.SX.sym("bounds", 2))
        below, above = (ca.substitute(stack([system.flow, system.reward]), u, end) for end in (low, high))
        chord = below + (above - below) * ((u - low) / (high - low))
        system = replace(system, flow=chord[:-1], reward=chord[-1], p=stack([system.p, bounds]))
    return system


def relaxed(form: Form, in_flow: bool) -> Form:
    """The form that mixes each control in which the reward is convex, and if asked any bent `in_flow`."""
    system, instance, (n, m, _) = form.system, form.instance, form.system.sizes
    ranged = np.isfinite(instance.u_high - instance.u_low) & (instance.u_high > instance.u_low)
    mixed = []
    for j in [j for j in system.compiled(_bent) if ranged[j]]:
        x, u, t = _probes(system, instance)
        low, high = instance.u_low[j], instance.u_high[j]
        inner, below, above = (
            linearize(system, x, np.where(np.arange(m) == j, level, u), t, instance.p)[0][:, : n + 1]
            for level in (u, low, high)
        )
        lift = below + (above - below) * ((u[:, [j]] - low) / (high - low)) - inner
        lift /= np.abs([above - below, inner - below]).max(axis=(0, 1)) + 1e-300
        bends = (np.abs(lift[:, :n]) > _CONVEX).any()
        convex = lift[:, n].max() > _CONVEX and (in_flow or lift[:, n].min() > -_CONVEX)
        if np.isfinite(lift).all() and (in_flow if bends else convex):
            mixed.append(j)
    if not mixed:
        return form
    bounds = np.column_stack([instance.u_low, instance.u_high])[mixed].ravel()
    instance = replace(instance, p=np.r_[instance.p, bounds])
    return replace(
        form,
        system=system.compiled(_chords, tuple(mixed)),
        instance=instance,
        mixed=tuple(mixed),
        unmixed=system,
    )


def _bent(system: System) -> list[int]:
    """The controls that enter nonlinearly, and that no constraint limits."""
    equations = stack([system.flow, system.reward])
    controls = enumerate(ca.vertsplit(system.u))
    return [j for j, u in controls if uses(ca.jacobian(equations, u), u) and not uses(system.margins, u)]
