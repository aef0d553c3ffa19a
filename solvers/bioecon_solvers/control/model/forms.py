"""Restates a problem in a form that the collocation can solve, and tells how to read the answer back.

Clocks become time, and an exponential trend of the reward moves into the discount rate.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace

import casadi as ca
import numpy as np

from bioecon_solvers.control.options import OPTIONS
from bioecon_solvers.core.failure import SolverFailure
from bioecon_solvers.core.forcing import clocks_of
from bioecon_solvers.core.symbolic import ON_SX, Array, Batch, Tape, rewritten, stack, uses
from bioecon_solvers.core.system import Instance, System, linearize

_PARTS = ("flow", "reward", "margins", "terminal", "final_margins")
_POWERS = {"sq": 2.0, "sqrt": 0.5, "inv": -1.0}


@dataclass(frozen=True)
class Form:
    """`system` and `instance` are solved in place of the `given` ones.

    They lack the states in `clocks`, and their reward lacks a factor exp(`trend`·t). Their last `slacks`
    controls stand for kinks. Each in `mixed` is the mean of a fast switching between its two levels there.
    What lies beyond those levels is a further control, which `adds_to` it. `unmixed` is the form before that.
    """

    given: tuple[System, Instance]
    system: System
    instance: Instance
    clocks: tuple[int, ...] = ()
    trend: float = 0.0
    slacks: int = 0
    mixed: Mapping[int, tuple[float, float]] = field(default_factory=dict)
    adds_to: tuple[int, ...] = ()
    unmixed: "Form | None" = None

    def unsplit(self, u: Array) -> Array:
        """Rows of controls, with each further control added to its own."""
        further = self.given[0].sizes[1] + np.arange(len(self.adds_to))
        whole = np.delete(u, further, axis=1)
        np.add.at(whole.T, list(self.adds_to), u[:, further].T)
        return whole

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
        if rate and (leaves := (bound - instance.start[i]) / rate) < instance.horizon * (
            1 - OPTIONS.rounding.loose
        ):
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
