"""The small interface behind which the two integrators sit."""

import functools
import importlib
import os
from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

import casadi as ca

from bioecon_solvers.core.failure import SolverFailure
from bioecon_solvers.core.symbolic import Array

# Why a stepper stopped, unless it was at a guard, whose index it then returns.
REACHED, PAUSED, FAILED = -1, -2, -3
BACKENDS = ("heyoka", "scipy")


@dataclass(frozen=True, eq=False)
class Equations:
    """d(state)/d(time) = slope, until a guard falls through zero. All are smooth, and scaled to about 1.

    `noise` is the rounding error of the guards. Steps must also resolve what is `watched`. `origin` is the
    date of time 0.
    """

    state: ca.SX
    time: ca.SX
    numbers: ca.SX
    slope: ca.SX
    guards: ca.SX
    noise: ca.SX
    watched: ca.SX
    origin: ca.SX


@dataclass(frozen=True, slots=True)
class DenseOutput:
    """The times between steps, and the states, one row for each time that is asked for."""

    knots: Array
    states: Callable[[Array], Array]


class Stepper(Protocol):
    """`state` is changed in place, by the stepper and by its caller."""

    name: str
    state: Array
    time: float
    # Steps since `restart`, the most that one call takes, and the price of each in steps of the fastest.
    steps: int
    stride: int
    price: int

    def restart(self, numbers: Array) -> None:
        """Set the time to 0, and take new numbers."""

    def advance(self, until: float) -> int:
        """Integrate to the first guard, to `until`, or for `stride` steps."""

    def trace(self, until: float) -> tuple[int, DenseOutput]:
        """The same, with the path."""


@functools.cache
def _has_heyoka() -> bool:
    try:
        importlib.import_module("heyoka")
    except ImportError:
        return False
    return True


def default_backend() -> str:
    """The backend named by BIOECON_BACKEND, or else heyoka where it is installed."""
    asked = os.environ.get("BIOECON_BACKEND", "")
    if asked not in ("", *BACKENDS) or (asked == "heyoka" and not _has_heyoka()):
        raise SolverFailure(
            f"the backend '{asked}' is not available. Unset BIOECON_BACKEND, or set it to scipy."
        )
    return asked or ("heyoka" if _has_heyoka() else "scipy")


def build(method: str, equations: Equations, optimized: bool) -> Stepper:
    """A stepper for "heyoka", "scipy" or "stiff". `optimized` trades a slower start for faster steps."""
    if method == "heyoka":
        from bioecon_solvers.hybrid.stepping.heyoka_stepper import HeyokaStepper

        return HeyokaStepper(equations, optimized)
    from bioecon_solvers.hybrid.stepping.scipy_stepper import ScipyStepper

    return ScipyStepper(equations, stiff=method == "stiff")
