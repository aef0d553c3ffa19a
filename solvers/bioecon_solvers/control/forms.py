"""Restates a problem in a form that the collocation can solve, and tells how to read the answer back.

Clocks become time. An exponential trend of the reward moves into the discount rate. A kink becomes a slack
control and a constraint. A control in which the Hamiltonian is convex is mixed between its bounds (Gamkrelidze's
relaxation). The last two can only raise the value, so their optimum is the problem's if it meets that bound.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import casadi as ca
import numpy as np

from bioecon_solvers.failure import SolverFailure
from bioecon_solvers.forcing import clocks_of
from bioecon_solvers.symbolic import ON_SX, Array, Batch, Tape, rewritten, stack, uses
from bioecon_solvers.system import Instance, System, linearize, scales_of

_PARTS = ("flow", "reward", "margins", "terminal", "final_margins")
_POWERS = {"sq": 2.0, "sqrt": 0.5, "inv": -1.0}
_PROBES = 24
# A chord counts as above the curve by more than this share of the reward's range.
_CONVEX = 1e-9


@dataclass(frozen=True)
class Form:
    """`system` and `instance` are solved in place of the `given` ones.

    They lack the states in `clocks`, and their reward lacks a factor exp(`trend`·t). Their last `slacks` controls
    stand for kinks, and those in `mixed` are the means of a fast switching between their bounds.
    """

    given: tuple[System, Instance]
    system: System
    instance: Instance
    clocks: tuple[int, ...] = ()
    trend: float = 0.0
    slacks: int = 0
    mixed: tuple[int, ...] = ()
    unmixed: System | None = None

    @property
    def is_plain(self) -> bool:
        return self.system is self.given[0]


def _mapped(system: System, change: Callable[[ca.SX], ca.SX]) -> System:
    return replace(system, **{name: change(getattr(system, name)) for name in _PARTS})


def _clockless(system: System, clocks: tuple[int, ...]) -> System:
    starts = ca.SX.sym("start", len(clocks))
    states, rates = system.x[list(clocks)], system.flow[list(clocks)]

    def compared(name: str) -> Callable[[ca.SX, ca.SX], ca.SX]:
        return lambda a, b: ca.substitute(ON_SX[name](a, b), states, starts + rates * system.clock)

    def timed(expression: ca.SX) -> ca.SX:
        branched = rewritten(expression, {name: compared(name) for name in ("lt", "le")})
        return ca.substitute(branched, states, starts + rates * system.t)

    kept, system = [i for i in range(system.sizes[0]) if i not in clocks], _mapped(system, timed)
    return replace(system, x=system.x[kept], flow=system.flow[kept], p=stack([system.p, starts]))


def clock_rates(form: Form) -> Array:
    system, instance = form.given
    return linearize(system, instance.start, instance.u_low, 0.0, instance.p)[0][0, list(form.clocks)]


def without_clocks(system: System, instance: Instance) -> Form:
    clocks = system.compiled(_clocks)
    if not 0 < len(clocks) < system.sizes[0]:
        return Form((system, instance), system, instance)
    start, low, high = (np.delete(v, clocks) for v in (instance.start, instance.x_low, instance.x_high))
    timed = replace(instance, p=np.r_[instance.p, instance.start[list(clocks)]], start=start)
    form = Form(
        (system, instance),
        system.compiled(_clockless, clocks),
        replace(timed, x_low=low, x_high=high),
        clocks,
    )
    for i, rate in zip(clocks, clock_rates(form).tolist(), strict=True):
        bound = (instance.x_high if rate > 0 else instance.x_low)[i]
        if rate and (leaves := (bound - instance.start[i]) / rate) < instance.horizon * (1 - 1e-9):
            raise SolverFailure(
                f"the problem is infeasible: {system.x[i]} passes its bound at t = {leaves:.6g}, whatever "
                "the efforts. Move that bound, or shorten the horizon."
            )
    return form


def _clocks(system: System) -> tuple[int, ...]:
    return tuple(clocks_of(system.flow, system.p))


def _detrended(system: System) -> tuple[System, Batch] | None:
    """The reward as exp(rate·t) times a part that has no such trend, and that rate."""
    t, zero = system.t, ca.SX(0)
    Term = tuple[ca.SX, ca.SX]

    def at(term: Term, rate: ca.SX) -> ca.SX:
        return term[0] if ca.is_equal(term[1], rate, 4) else term[0] * ca.exp((term[1] - rate) * t)

    def plainly(operation: Callable[..., ca.SX]) -> Callable[..., Term]:
        return lambda *terms: (operation(*(at(term, zero) for term in terms)), zero)

    def evenly(operation: Callable[..., ca.SX]) -> Callable[..., Term]:
        def apply(*terms: Term) -> Term:
            rate = ca.fmax(terms[0][1], terms[-1][1])
            return operation(*(at(term, rate) for term in terms)), rate

        return apply

    def slope_of(exponent: ca.SX) -> ca.SX | None:
        slope = ca.densify(ca.jacobian(exponent, t))
        return slope if not slope.is_zero() and all(uses(s, system.p) for s in ca.symvar(slope)) else None

    def grown(exponent: Term) -> Term:
        slope = slope_of(g := at(exponent, zero))
        return (ca.exp(g), zero) if slope is None else (ca.exp(ca.substitute(g, t, zero)), slope)

    def raised(base: Term, exponent: Term) -> Term:
        power = at(exponent, zero)
        if all(uses(symbol, system.p) for symbol in ca.symvar(power)):
            return base[0] ** power, base[1] * power
        if slope_of(logarithm := power * ca.log(at(base, zero))) is None:
            return at(base, zero) ** power, zero
        return grown((logarithm, zero))

    table: dict[str, Callable[..., Term]] = {name: plainly(operation) for name, operation in ON_SX.items()}
    table |= {name: evenly(ON_SX[name]) for name in ("add", "sub", "neg", "twice", "fabs", "fmin", "fmax")}
    table |= {"exp": grown, "pow": raised, "constpow": raised, "const": lambda value: (ca.SX(value), zero)}
    table |= {name: lambda a, k=k: raised(a, (ca.SX(k), zero)) for name, k in _POWERS.items()}
    table["mul"], table["div"] = (
        lambda a, b: (a[0] * b[0], a[1] + b[1]),
        lambda a, b: (a[0] / b[0], a[1] - b[1]),
    )
    table["if_else_zero"] = lambda condition, a: (ca.if_else(condition[0], a[0], 0), a[1])
    symbols = ca.symvar(system.reward)
    tape = Tape(ca.Function("reward", [stack(symbols)], [ca.densify(system.reward)]))
    (((reward, rate),),) = tape.replay([[(symbol, zero) for symbol in symbols]], table)
    return None if rate.is_zero() else (replace(system, reward=reward), Batch([system.p], [rate]))


def detrended(form: Form) -> Form:
    """On an infinite horizon, the form whose discount rate is less by the reward's trend."""
    if np.isfinite(form.instance.horizon) or form.system.autonomous:
        return form
    if not (found := form.system.compiled(_detrended)) or not (trend := found[1](form.instance.p)[0].item()):
        return form
    instance = replace(form.instance, discount=form.instance.discount - trend)
    return replace(form, system=found[0], instance=instance, trend=trend)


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
    """The form with a slack for each kink at which the reward is concave, and if asked for those `in_flow`."""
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
    """The form that mixes each control in which the reward is convex, and if asked any that bends the flow."""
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
