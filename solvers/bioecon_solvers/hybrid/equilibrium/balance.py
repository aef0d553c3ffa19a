"""The equations of an equilibrium in one mode, and what kind of equilibrium a root of them is."""

from dataclasses import dataclass, replace
from itertools import zip_longest

import casadi as ca
import numpy as np
from numpy.typing import NDArray

from bioecon_solvers.core.extinction import TRACE
from bioecon_solvers.core.symbolic import Array, Batch, stack
from bioecon_solvers.hybrid.equilibrium.remnants import lacks_jacobian, remnants_fade
from bioecon_solvers.hybrid.equilibrium.rest import spectrum
from bioecon_solvers.hybrid.options import OPTIONS
from bioecon_solvers.hybrid.switching.choice import written_sides
from bioecon_solvers.hybrid.switching.corners import attracts, unique
from bioecon_solvers.hybrid.switching.modes import BELOW, IGNORED, Mode, mode_of, sensitivity
from bioecon_solvers.hybrid.switching.point import Point
from bioecon_solvers.hybrid.system import HybridSystem


class Balance:
    """`residual(unknowns, setting) = 0`. The unknowns are the states, then the weight of each slide.

    A state that cannot be negative is taken by its logarithm, and its growth per head must vanish. One
    that is absent keeps only a trace.
    """

    def __init__(self, mode: Mode) -> None:
        self.mode, system = mode, mode.system
        n = system.x.numel()
        z, weights = ca.SX.sym("z", n), ca.SX.sym("weight", len(mode.leaders))
        sizes, floored, absent = (ca.SX.sym(name, n) for name in ("size", "floored", "absent"))
        timescale = ca.SX.sym("timescale")
        # Arithmetic in place of branches, which a Pyomo model cannot hold.
        unit = floored * (absent * TRACE + (1 - absent) * ca.exp(floored * z)) + (1 - floored)
        x = sizes * (floored * unit + (1 - floored) * z)
        spans = ca.SX.sym("span", len(mode.leaders))
        flow, held = ca.substitute(list(mode.balances(weights)), [system.x, system.t], [x, ca.SX(0)])
        for k, j in enumerate(mode.leaders):
            held[k] = held[k] * timescale if j < n else held[k]
        self.unknowns = stack([z, weights])
        self.setting = stack([system.p, sizes, floored, timescale, spans, absent])
        self.residual = stack([absent * z + (1 - absent) * flow * timescale / (sizes * unit), held / spans])
        outputs = [self.residual, ca.jacobian(self.residual, self.unknowns)]
        self.evaluate = Batch([self.unknowns, self.setting], outputs, matrices=(1,))
        self._spans = Batch(system.frame, [sensitivity(system, mode.held)])

    def numbers(self, point: Point) -> Array:
        """`setting`, but for its last part, which marks the absent states."""
        sizes, p = point.scales, point.setting.p
        spans = (
            self._spans(sizes, [0.0], p, np.append(sizes, 0.0))[0][0] if self.mode.leaders else np.zeros(0)
        )
        return np.concatenate(
            [p, sizes, point.setting.floored, [point.timescale], np.where(spans > 0, spans, 1.0)]
        )


@dataclass(frozen=True)
class Equilibrium:
    """`kind` is regular, virtual, pseudo or boundary, or empty for a root that stands for none of them.

    `stable` is None where that is undecided, and the eigenvalues NaN where there is no Jacobian.
    `signs` has the side of each surface on which the root lies, and of each end of its slides.
    """

    kind: str
    stable: bool | None
    point: Point
    eigenvalues: NDArray[np.complex128]
    mode: Mode
    root: Array
    absent: tuple[bool, ...]
    signs: tuple[bool, ...]

    @property
    def unstable(self) -> int:
        """How many eigenvalues have a positive real part."""
        return int((self.eigenvalues.real > OPTIONS.roots.sign_change / self.point.timescale).sum())

    @property
    def balance(self) -> Balance:
        return self.mode.compiled(Balance)

    @property
    def unique(self) -> bool:
        """Whether Filippov's rule fixes the motion along its surfaces."""
        return unique(self.mode, self.point.frame())

    def refined(self, like: Point, root: Array) -> "Equilibrium":
        """The same equilibrium, at the root that another solver found."""
        return classify(self.mode, like, root, self.absent)

    def in_system(self, system: HybridSystem) -> "Equilibrium":
        """The same in a system with further surfaces, of which it takes the sides that it lies on."""
        written, _ = written_sides(system, self.point.frame(), self.point.empty)
        pairs = zip_longest(self.mode.sides, written, fillvalue=IGNORED)
        return replace(
            self, mode=mode_of(system, tuple(new if old == IGNORED else old for old, new in pairs))
        )


def verdict(eigenvalues: NDArray[np.complex128], timescale: float) -> bool | None:
    real = eigenvalues.real / (np.abs(eigenvalues.imag) + 1 / timescale)
    neutral = OPTIONS.roots.neutral
    return False if (real > neutral).any() else True if (real < -neutral).all() else None


def both(first: bool | None, second: bool | None) -> bool | None:
    """Two verdicts together. None is an undecided one."""
    return False if False in (first, second) else first and second


def opposed(mode: Mode, point: Point) -> list[bool]:
    """For each slide, whether its switch changes the flow across the surface. On an axis it may not."""
    _, normals, steps, _ = mode.slide(frame := point.frame())
    response = np.abs(normals @ steps).max(axis=0) * point.timescale
    return list(response > OPTIONS.roots.no_flow * (np.abs(normals) @ mode.ranges(frame)).min())


def _mark_unbounded(
    eigenvalues: NDArray[np.complex128], mode: Mode, frame: Array, absent: tuple[bool, ...]
) -> None:
    """Growth per head may have no limit at 0, as in Gompertz's law. Its eigenvalue is then infinite."""
    n, rarer = len(absent), frame.copy()
    rarer[:n][list(absent)] *= OPTIONS.roots.rarer
    own, later = (mode.linearized(inputs).jacobian.diagonal() for inputs in (frame, rarer))
    for rate in own[(np.abs(later) > OPTIONS.roots.unbounded * np.abs(own)) & absent].tolist():
        eigenvalues[np.argmin(np.abs(eigenvalues - rate))] = np.copysign(np.inf, rate)


def _is_fed(mode: Mode, inputs: Array, absent: list[bool], usual: Array) -> bool:
    """Whether an absent state has a flow that does not vanish with its trace, as even x^0.1 does."""
    flow = np.abs(mode.at_weights(inputs)[0])
    if not (moving := absent & ~(flow < OPTIONS.roots.no_flow * usual)).any():
        return False
    inputs[: len(absent)][absent] *= TRACE
    return not (np.abs(mode.at_weights(inputs)[0]) < flow / 2)[moving].all()


def classify(mode: Mode, like: Point, root: Array, absent: tuple[bool, ...]) -> Equilibrium:
    """The equilibrium at a root of the mode's balance. `like` has the numbers and the sizes."""
    system, n, floored = mode.system, len(absent), np.array(like.setting.floored)
    x = like.scales * np.where(absent, 0.0, np.where(floored, np.exp(root[:n] * floored), root[:n]))
    x[~floored & (np.abs(root[:n]) < OPTIONS.roots.at_zero)] = 0.0
    point = like.moved(x, 0.0)
    frame, weights = point.frame(), root[n:]
    ranges = mode.ranges(frame)
    values, sizes, _ = mode.guard_rates(0, frame)
    others = [k for k, j in enumerate(mode.owners) if j not in mode.leaders]
    broken = [k for k in others if not values[k] >= -OPTIONS.roots.on_surface * sizes[k]]
    switches = [k for k in others if system.surfaces[mode.owners[k]].kind == "switch" and sizes[k] > 0]
    eigenvalues = spectrum(mode, frame, ranges)
    stable = verdict(eigenvalues, like.timescale)
    remnants = [i for i in range(n) if absent[i] and i not in mode.empty]
    on_edge = any(abs(values[k]) <= OPTIONS.roots.on_surface * sizes[k] for k in switches)
    if not mode.leaders and len(remnants) > 1 and (on_edge or lacks_jacobian(mode, frame, remnants)):
        living = verdict(spectrum(mode, frame, ranges, without=remnants), like.timescale)
        stable = both(living, remnants_fade(system, frame, remnants, None if on_edge else mode))
        eigenvalues = np.full_like(eigenvalues, complex(np.nan, np.nan))
    elif any(absent):
        _mark_unbounded(eigenvalues, mode, frame, absent)
    if _is_fed(mode, np.append(frame, weights), list(absent), ranges / like.timescale):
        kind = ""
    elif mode.leaders:
        inside = ((weights > OPTIONS.roots.on_surface) & (weights < 1 - OPTIONS.roots.on_surface)).all()
        kind = "pseudo" if inside and not broken and all(opposed(mode, point)) else ""
        stable = both(attracts(mode, frame), stable if unique(mode, frame) else None) if kind else stable
        # At the end of its slide, a pseudo-equilibrium can also be left by another way.
        stable = both(stable, None) if on_edge else stable
    elif broken:
        kind = "virtual" if set(broken) <= set(switches) and BELOW not in mode.sides[:n] else ""
    else:
        kind = "boundary" if on_edge else "regular"
    signs = tuple(np.concatenate([values[others] >= 0, weights > 0, weights < 1]).tolist())
    return Equilibrium(kind, stable, point, eigenvalues, mode, root, absent, signs)
