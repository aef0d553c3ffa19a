"""Discounted optimal control, with the evidence for its answer.

    maximize    ∫ exp(−δt)·reward(x, u, t) dt + exp(−δT)·terminal(x(T)),    T finite or infinite,
    subject to  x' = flow(x, u, t), bounds on x and u, and constraints along the path and at T.

`Search.best` is the pipeline, and each package below builds only on those before it:

    model       the problem restated, scaled, and discretized by polynomials
    horizon     where an infinite horizon is cut, and what the rest is worth
    direct      Radau collocation with constant controls, from several starts (Betts)
    structure   the arcs, read from that solution: at a bound, singular, or along a constraint
    multiphase  Newton's method on those arcs, with the switching times as unknowns (Maurer et al.)
    verify      Pontryagin's conditions (Hartl et al.), the singular formula (Bryson and Ho), replay, rivals

Betts, Practical Methods for Optimal Control and Estimation Using Nonlinear Programming, 2nd ed., SIAM, 2010.
Bryson and Ho, Applied Optimal Control, Hemisphere, 1975.
Hartl, Sethi and Vickson, SIAM Review 37 (1995), 181-218.
Maurer, Büskens, Kim and Kaya, Optimal Control Applications and Methods 26 (2005), 129-156.
"""

from bioecon_solvers.control.long_run import Doubt, doubt_of, long_run_rows, with_rest
from bioecon_solvers.control.sensitivity import value_slopes
from bioecon_solvers.control.solve import optimal_path
from bioecon_solvers.control.trace import Stage, Step, attempt, recording, tried
from bioecon_solvers.control.verify.optimum import Optimum, Status
from bioecon_solvers.control.verify.readout import PathRows, arcs_of, in_units, path_rows, value_of
from bioecon_solvers.control.verify.rivals import Rival
from bioecon_solvers.control.warm_start import WarmStart

__all__ = [
    "Doubt",
    "Optimum",
    "PathRows",
    "Rival",
    "Stage",
    "Status",
    "Step",
    "WarmStart",
    "arcs_of",
    "attempt",
    "doubt_of",
    "in_units",
    "long_run_rows",
    "optimal_path",
    "path_rows",
    "recording",
    "tried",
    "value_of",
    "value_slopes",
    "with_rest",
]
