"""An optimum in the user's units."""

from dataclasses import dataclass
from itertools import groupby

import casadi as ca
import numpy as np

from bioecon_solvers.control.horizon.terminal import AtRest, Fading, Repeating
from bioecon_solvers.control.model.basis import gauss
from bioecon_solvers.control.model.forms import clock_rates
from bioecon_solvers.control.model.scaled import LOWEST_LOG, ScaledModel
from bioecon_solvers.control.model.trajectory import Sample
from bioecon_solvers.control.options import OPTIONS
from bioecon_solvers.control.verify.optimum import Optimum
from bioecon_solvers.core.symbolic import Array, Batch, uses
from bioecon_solvers.stationary import HIGH, LOW


@dataclass(frozen=True)
class PathRows:
    """`clock` is a time inside the same branch of the equations as `t`, which may be on its edge."""

    t: Array
    clock: Array
    x: Array
    u: Array
    costate: Array


def value_of(optimum: Optimum) -> float:
    return optimum.case.worth(optimum.value)


def form_rows(optimum: Optimum, sample: Sample) -> PathRows:
    """The sample in the user's units, but still in the terms of the form that was solved."""
    case = optimum.case
    scales, instance = case.scales, case.instance
    u = np.where(sample.v <= case.v_low + OPTIONS.rounding.strict, instance.u_low, case.controls(sample.v))
    u = np.where(
        sample.v >= case.v_high * (1 - OPTIONS.rounding.strict * np.sign(case.v_high)), instance.u_high, u
    )
    x = np.where(sample.t[:, None] == 0, instance.start, case.relative(sample.z) * scales.x)
    x = np.clip(x, instance.x_low, instance.x_high) if optimum.verified else x
    costate = sample.costate / case.units(sample.z) * scales.reward / (scales.rate * scales.x)
    t = np.where(sample.t >= case.horizon * (1 - 1e-14), instance.horizon, sample.t / scales.rate)
    return PathRows(t, sample.clock / scales.rate, x, u, costate)


def in_units(optimum: Optimum, sample: Sample) -> PathRows:
    return _as_given(optimum, form_rows(optimum, sample))


def _as_given(optimum: Optimum, rows: PathRows) -> PathRows:
    form, t = optimum.form, rows.t[:, None]
    if form.is_plain:
        return rows
    (system, instance), clocks = form.given, list(form.clocks)
    x, costate = np.empty((2, len(t), system.sizes[0]))
    others = np.delete(np.arange(system.sizes[0]), clocks)
    x[:, others], x[:, clocks] = rows.x, instance.start[clocks] + clock_rates(form) * t
    costate[:, others], costate[:, clocks] = rows.costate, _clock_prices(optimum, rows.t)
    with np.errstate(over="ignore", invalid="ignore"):
        return PathRows(
            rows.t,
            rows.clock,
            x,
            form.unsplit(rows.u)[:, : system.sizes[1]],
            costate * np.exp(form.trend * t),
        )


def _by_numbers(model: ScaledModel) -> Batch:
    return Batch(model.point, [ca.jacobian(ca.vertcat(model.flow, model.reward), model.system.p)], (0,))


def _clock_prices(optimum: Optimum, times: Array) -> Array:
    """The costates of the clocks, by integrating their adjoint equations back from the end of the path.

    NaN where a clock moves a constraint, a break or the terminal value, or where the path's end would show.
    """
    form, case, path = optimum.form, optimum.case, optimum.path
    first, system = len(form.given[1].p), form.system
    starts, scaled = list(range(first, first + len(form.clocks))), times * case.scales.rate
    limits = ca.vertcat(system.margins, system.final_margins, system.terminal, system.forcing.margins.terms)
    unknown = np.array([uses(limits, system.p[k]) for k in starts], dtype=bool)
    if unknown.all():
        return np.full((len(times), len(starts)), np.nan)
    edges, rule = np.union1d(path.edges, scaled.clip(0, path.end)), gauss(7)
    sample = path.at((edges[:-1, None] + np.diff(edges)[:, None] * rule.nodes).ravel())
    (slopes,) = case.model.compiled(_by_numbers)(
        sample.z, sample.v, sample.t[:, None], sample.clock[:, None], case.q
    )
    weights = (
        np.column_stack([sample.costate, np.ones(len(sample.t))]) * np.exp(-case.discount * sample.t)[:, None]
    )
    pulls = np.einsum("ti,tik->tk", weights, slopes[:, :, starts]).reshape(
        len(edges) - 1, len(rule.nodes), -1
    )
    parts = np.vstack([np.diff(edges)[:, None] * (rule.weights @ pulls), np.zeros(len(starts))])
    left = np.cumsum(parts[::-1], axis=0)[::-1][np.searchsorted(edges, scaled.clip(0, path.end))]
    prices = left * np.exp(case.discount * scaled)[:, None] * case.scales.reward / case.scales.rate
    still = isinstance(optimum.terminal, AtRest) and case.is_steady_by(path.end) and not form.trend
    seen = (path.end == case.horizon) | still | (case.discount * (path.end - scaled) > OPTIONS.horizon.unseen)
    return np.where(seen[:, None] & ~unknown, prices, np.nan)


def rest_rows(optimum: Optimum) -> PathRows | None:
    """The steady state at which the path ends, as one row at a time by which the equations have settled."""
    if (state := optimum.rest) is None:
        return None
    case = optimum.case
    t = np.array([max(optimum.window, 0.0 if optimum.form.trend else case.timing.settles)]) / case.scales.rate
    return _as_given(optimum, PathRows(t, t, state.x[None], state.u[None], state.costate[None]))


def path_rows(optimum: Optimum) -> PathRows:
    """The path through its window. An instant at which a control may jump has a row for each side."""
    whole, window = optimum.path, optimum.window
    path = whole.up_to(window)
    count = len(path.widths)
    exact = optimum.holds is not None
    steps = max(-(-OPTIONS.verification.fewest_rows // count), 8) if exact else 1
    fractions = np.tile(np.linspace(0, 1, steps + 1), (count, 1))
    fractions[-1] *= min((window - path.edges[-2]) / path.widths[-1], 1.0)
    kept = np.ones(fractions.shape, dtype=bool)
    if exact:
        kept[:-1, -1] = np.isin(
            np.arange(1, count), np.abs(path.edges[:, None] - optimum.sequence.times).argmin(axis=0)
        )
    sample = path.within(np.nonzero(kept)[0], fractions[kept])
    rows = form_rows(optimum, sample)
    # The equations do not see a state this small, so its costate means nothing.
    rows.costate[optimum.case.in_logs & (sample.z < LOWEST_LOG + 10)] = np.nan
    return _as_given(optimum, rows)


def arcs_of(optimum: Optimum) -> list[tuple[int, float, float, str]]:
    """(control, start, end, kind) for each arc. On a path that comes to rest, the last never ends."""
    case, sequence, form, m = optimum.case, optimum.sequence, optimum.form, optimum.form.given[0].sizes[1]
    phases = [phase for phase in sequence.phases if phase.start < optimum.window]
    times = [phase.start / case.scales.rate for phase in phases]

    def kind(index: int, control: int) -> str:
        phase = phases[index]
        if (code := phase.codes[control]) in (LOW, HIGH):
            beyond = (case.v_high > 0) == (code == HIGH)
            further = [m + k for k, j in enumerate(form.adds_to) if j == control and beyond[m + k]]
            if all(phase.codes[k] == code for k in further):
                return "min" if code == LOW else "max"
            return "interior"
        if control in form.mixed:
            return "chattering"
        # The last constraints only tie slacks to their kinks.
        constraints = {
            constraint
            for constraint in phase.constraints
            if constraint < case.model.constraint_count - form.slacks
        }
        holding = (
            {hold.control: constraint for constraint, hold in optimum.holds[index].items()}
            if optimum.holds
            else {}
        )
        if holding.get(control) in constraints or (optimum.holds is None and constraints):
            return "boundary"
        if control in holding:
            return "interior"
        return "singular" if case.linear[control] else "interior"

    terminal = optimum.terminal
    repeats = isinstance(terminal, Repeating) or (isinstance(terminal, Fading) and case.timing.season > 0)
    times.append(optimum.window / case.scales.rate if repeats else case.instance.horizon)
    arcs = []
    for control in range(m):
        kinds = [kind(index, control) for index in range(len(phases))]
        for name, group in groupby(range(len(phases)), key=kinds.__getitem__):
            members = list(group)
            arcs.append((control, times[members[0]], times[members[-1] + 1], name))
    return arcs
