"""Paths, equilibria and periodic orbits of a flow that switches on surfaces and jumps at pulses.

    x' = f(x, t, p, s),  where s[j] is 1 if the margin h[j](x, t, p) is positive, and else 0
    x <- x - taken(x, t, p) + given(x, t, p),  when a condition turns true, or on a calendar

A choice of sides is a mode, in which the flow is smooth. Where the flows of both sides point at a surface,
the path slides along it by their convex combination [1] (`switching`). A mode is integrated by Taylor series,
whose roots are the events [2], or by DOP853 or BDF (`stepping`), and a `Run` joins the arcs (`simulation`).
Saltation matrices [3] carry dx/dx0 across events, so shooting gives periodic orbits and their Floquet
multipliers (`long_run`). Equilibria are sought mode by mode, and followed through a parameter by
pseudo-arclength continuation [4] (`equilibrium`). The tolerances are in `options`.

[1] Filippov (1988), Differential Equations with Discontinuous Righthand Sides, Kluwer.
[2] Biscani and Izzo (2022), Reliable event detection for Taylor methods in astrodynamics, MNRAS 513.
[3] Kong, Payne, Zhu and Johnson (2024), Saltation matrices: the essential tool for linearizing hybrid
    dynamical systems, Proceedings of the IEEE 112.
[4] Allgower and Georg (2003), Introduction to Numerical Continuation Methods, SIAM.
"""

from bioecon_solvers.hybrid.equilibrium.balance import Equilibrium
from bioecon_solvers.hybrid.equilibrium.continuation import branches
from bioecon_solvers.hybrid.equilibrium.rest import RestPoint
from bioecon_solvers.hybrid.equilibrium.search import Equilibria, equilibria
from bioecon_solvers.hybrid.equilibrium.segments import Segment, segments
from bioecon_solvers.hybrid.long_run.attractors import Attractor, drifted, settle, worth
from bioecon_solvers.hybrid.long_run.orbit_changes import end_of
from bioecon_solvers.hybrid.long_run.shooting import Orbit
from bioecon_solvers.hybrid.options import OPTIONS
from bioecon_solvers.hybrid.simulation.arcs import PathPiece
from bioecon_solvers.hybrid.simulation.observers import Recorder, Watch
from bioecon_solvers.hybrid.simulation.run import Event, Run
from bioecon_solvers.hybrid.switching.modes import Mode
from bioecon_solvers.hybrid.switching.point import Point, own_points
from bioecon_solvers.hybrid.switching.regions import all_modes
from bioecon_solvers.hybrid.system import HybridSetting, HybridSystem, Pulse, SurfaceKind, Switchboard

__all__ = [
    "OPTIONS",
    "Attractor",
    "Equilibria",
    "Equilibrium",
    "Event",
    "HybridSetting",
    "HybridSystem",
    "Mode",
    "Orbit",
    "PathPiece",
    "Point",
    "Pulse",
    "Recorder",
    "RestPoint",
    "Run",
    "Segment",
    "SurfaceKind",
    "Switchboard",
    "Watch",
    "all_modes",
    "branches",
    "drifted",
    "end_of",
    "equilibria",
    "own_points",
    "segments",
    "settle",
    "worth",
]
