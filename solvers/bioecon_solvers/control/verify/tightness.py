"""Whether the optimum of a restated problem is that of the problem as it was given."""

from dataclasses import replace

import numpy as np

from bioecon_solvers.control.model.forms import Form
from bioecon_solvers.control.model.trajectory import Sample
from bioecon_solvers.control.multiphase.residuals import FRACTIONS
from bioecon_solvers.control.options import OPTIONS
from bioecon_solvers.control.verify.checks import Check, Checks, Criterion
from bioecon_solvers.control.verify.optimum import Optimum
from bioecon_solvers.control.verify.readout import arcs_of, form_rows
from bioecon_solvers.core.system import linearize

# Shares of a control's range at which it is tried against the mix. A root is steepest near the lower bound.
_LEVELS = np.linspace(0, 1, 41) ** 2


def as_posed(optimum: Optimum, form: Form) -> Optimum:
    """The optimum of that form, with its checks widened to what the form took for granted."""
    optimum = replace(optimum, posed=form)
    if not (form.slacks or form.mixed):
        return optimum
    sample = optimum.path.up_to(optimum.window).each(FRACTIONS[1:-1])
    errors = {Criterion.CONSTRAINTS: _looseness(optimum, sample)}
    errors[Criterion.HAMILTONIAN] = _gain_over_mix(optimum, sample)
    checks = Checks(Check(c.name, max(c.value, errors.get(c.name, 0.0))) for c in optimum.checks)
    mixes = any(kind == "chattering" for *_, kind in arcs_of(optimum))
    return replace(optimum, checks=checks, chatters=optimum.chatters or mixes)


def _looseness(optimum: Optimum, sample: Sample) -> float:
    """How far a slack stands off both branches of its kink."""
    if not (count := optimum.form.slacks):
        return 0.0
    return float(np.minimum(sample.v[:, -count:], sample.local(optimum.case).constraints[:, -count:]).max())


def _gain_over_mix(optimum: Optimum, sample: Sample) -> float:
    """How much some steady value of a mixed control would add to the Hamiltonian."""
    form, rows, n = optimum.form, form_rows(optimum, sample), optimum.case.model.n
    if form.unmixed is None:
        return 0.0
    weights = np.column_stack([rows.costate, np.ones(len(rows.t))])
    terms = weights * linearize(form.system, rows.x, rows.u, rows.t, form.instance.p)[0][:, : n + 1]
    system, instance, whole, gain = form.unmixed.system, form.unmixed.instance, form.unsplit(rows.u), 0.0
    for j in form.mixed:
        for level in instance.u_low[j] + _LEVELS * (instance.u_high[j] - instance.u_low[j]):
            u = np.where(np.arange(whole.shape[1]) == j, level, whole)
            other = weights * linearize(system, rows.x, u, rows.t, instance.p)[0][:, : n + 1]
            gain = max(gain, np.nanmax((other - terms).sum(axis=1)))
    return float(
        gain / (np.abs(terms).max() + OPTIONS.verification.least_leverage * optimum.case.scales.reward)
    )
