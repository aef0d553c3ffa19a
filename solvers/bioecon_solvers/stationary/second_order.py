"""Whether a root of the steady-state conditions is a local optimum that paths approach.

A small variation of the free controls at frequency ω changes the value by a quadratic form. The root is a
local maximum if that form is negative at every ω. As ω grows, this becomes in turn the Legendre-Clebsch, Goh
and generalized Legendre-Clebsch conditions.
"""

import enum
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bioecon_solvers.core.symbolic import Array, Mask
from bioecon_solvers.stationary.conditions import ABSENT, FREE, HIGH, LOW, ActiveSets
from bioecon_solvers.stationary.options import OPTIONS

_TEST = OPTIONS.second_order
_FREQUENCIES = np.geomspace(*_TEST.frequencies, _TEST.frequency_count)


class Verdict(enum.IntEnum):
    """What a root is, best first. At an INVADED one, an absent state would return."""

    MAXIMUM, UNDECIDED, SADDLE, INVADED, INADMISSIBLE = range(5)

    @property
    def may_be_optimal(self) -> bool:
        return self <= Verdict.UNDECIDED

    @property
    def sustainable(self) -> bool:
        """Whether the system can be held there, optimal or not."""
        return self <= Verdict.SADDLE

    @property
    def admissible(self) -> bool:
        return self is not Verdict.INADMISSIBLE


class Finding(enum.Enum):
    """The reason for a verdict."""

    MAXIMUM = enum.auto()
    CONVEX = enum.auto()
    GOH = enum.auto()
    KELLEY = enum.auto()
    SHIFT = enum.auto()
    CYCLE = enum.auto()
    REPELS = enum.auto()
    INVADED = enum.auto()
    REMNANT = enum.auto()
    NEUTRAL = enum.auto()
    FLAT = enum.auto()
    INADMISSIBLE = enum.auto()

    @property
    def verdict(self) -> Verdict:
        return _VERDICTS.get(self, Verdict.SADDLE)


_VERDICTS = {
    Finding.MAXIMUM: Verdict.MAXIMUM,
    Finding.FLAT: Verdict.UNDECIDED,
    Finding.NEUTRAL: Verdict.UNDECIDED,
    Finding.INVADED: Verdict.INVADED,
    Finding.INADMISSIBLE: Verdict.INADMISSIBLE,
}


@dataclass(frozen=True, slots=True)
class Judgement:
    """`modes` are the scaled exponents with which nearby optimal paths close in. `invaders` are states."""

    finding: Finding
    modes: NDArray[np.complex128]
    invaders: tuple[int, ...] = ()
    frequency: float = 0.0


def _transposed(matrices: NDArray[Any]) -> NDArray[Any]:
    return np.swapaxes(matrices, -1, -2).conj()


def invasion(active_set: ActiveSets, flow: Array) -> tuple[NDArray[np.complex128], Mask]:
    """For roots on one active set: the exponents of the absent states, and which states would come back."""
    absent = np.flatnonzero(active_set[: flow.shape[1]] == ABSENT)
    exponents, vectors = np.linalg.eig(np.nan_to_num(flow[:, absent[:, None], absent]))
    invaders = np.zeros(flow.shape[:2], dtype=bool)
    growing = (exponents.real > _TEST.flat)[:, None, :]
    invaders[:, absent] = ((np.abs(vectors) > _TEST.invader_share) & growing).any(axis=2)
    return exponents.astype(complex), invaders


def _misused_remnants(
    active_set: ActiveSets, flow: Array, hessian: Array, duals: Array, present: Mask
) -> Mask:
    """Is some control set wrongly for the last remnant of a state, while nothing else depends on it?

    Its switching function then vanishes with the state, and takes the sign of its slope in that state.
    """
    n, width = flow.shape[1:]
    absent, codes = active_set[:n] == ABSENT, active_set[n:width]
    effect = np.abs(duals[:, n:width]) + np.abs(flow[:, :, n:]).sum(axis=1)
    idle = effect + np.abs(np.einsum("ijj->ij", hessian[:, n:, n:])) < _TEST.flat
    slopes = hessian[:, n:, :n] * (absent & present)[:, None, :]
    more, less = (slopes > _TEST.flat).any(axis=2), (slopes < -_TEST.flat).any(axis=2)
    wrong = (more & ~less & (codes != HIGH)) | (less & ~more & (codes != LOW))
    return (idle & wrong).any(axis=1)


def judge(
    active_set: ActiveSets,
    flow: Array,
    margins: Array,
    hessian: Array,
    duals: Array,
    discount: Array,
    present: Mask,
) -> list[Judgement]:
    """Judge roots that share an active set, from their scaled curvature. Only `present` states can invade."""
    count, n, width = flow.shape
    misused = _misused_remnants(active_set, flow, hessian, duals, present)
    living = np.flatnonzero(active_set[:n] != ABSENT)
    moving = np.concatenate([living, n + np.flatnonzero(active_set[n:width] == FREE)])
    pinned = np.eye(width)[np.flatnonzero(np.isin(active_set[:n], (LOW, HIGH)))]
    held = np.concatenate(
        [np.broadcast_to(pinned, (count, *pinned.shape)), margins[:, active_set[width:] != FREE]], 1
    )
    dynamics, held = np.nan_to_num(flow[:, living[:, None], moving]), np.nan_to_num(held[:, :, moving])
    hessian = np.nan_to_num(hessian[:, moving[:, None], moving])
    fading, invaders = invasion(active_set, flow)
    modes = _closing_modes(dynamics, held, hessian, discount)
    frequencies = _frequencies(dynamics, modes)
    gains = _gains(dynamics, held, hessian, discount[:, None] / 2 + 1j * frequencies)
    escapes = _escapes(dynamics)

    judgements = []
    for row in range(count):
        closing = modes[row][modes[row].real <= discount[row] / 2 + _TEST.flat]
        back = tuple(np.flatnonzero(invaders[row] & present[row]).tolist())
        slowest = closing.real.max(initial=-np.inf)
        best = gains[row].argmax()
        if back:
            finding = Finding.INVADED
        elif misused[row]:
            finding = Finding.REMNANT
        elif gains[row, -1] > _TEST.flat:
            finding = _fast_failure(dynamics[row], hessian[row])
        elif gains[row, best] > _TEST.flat:
            finding = Finding.SHIFT if gains[row, 0] > _TEST.flat else Finding.CYCLE
        elif escapes[row] or slowest > _TEST.flat:
            finding = Finding.REPELS
        elif gains[row, :-1].max() > -_TEST.flat:
            finding = Finding.FLAT
        else:
            finding = Finding.NEUTRAL if slowest > -_TEST.flat else Finding.MAXIMUM
        closing = np.concatenate([closing, fading[row][fading[row].real <= _TEST.flat]])
        judgements.append(Judgement(finding, closing, back, float(frequencies[row, best])))
    return judgements


def _rate(dynamics: Array) -> Array:
    return np.abs(dynamics[..., : dynamics.shape[1]]).max(axis=(1, 2), initial=_TEST.slowest_rate)


def _frequencies(dynamics: Array, modes: NDArray[np.complex128]) -> Array:
    """A wide range, plus the system's own frequencies, where a narrow gain would hide."""
    rate = _rate(dynamics)[:, None]
    own = np.sort(np.nan_to_num(modes.imag).clip(0), axis=1)[
        :, -min(dynamics.shape[1], _TEST.own_frequencies) - 1 :
    ]
    between = (own[:, 1:] + own[:, :-1]) / 2
    return np.hstack([1e-7 * rate, between + 1e-5 * rate, own[:, -1:] / 2 + 1e-5 * rate, _FREQUENCIES * rate])


def _gains(dynamics: Array, held: Array, hessian: Array, s: NDArray[np.complex128]) -> Array:
    """The largest eigenvalue of the form at each frequency, relative to the terms that make it up."""
    n, free = dynamics.shape[1], dynamics.shape[2] - dynamics.shape[1]
    if free <= held.shape[1]:
        return np.full(s.shape, -1.0)
    shifted = s[..., None, None] * np.eye(n) - dynamics[:, None, :, :n]
    response = np.linalg.solve(shifted, np.broadcast_to(dynamics[:, None, :, n:], (*s.shape, n, free)))
    variation = np.concatenate([response, np.broadcast_to(np.eye(free), (*s.shape, free, free))], axis=2)
    if held.shape[1]:
        basis = np.linalg.qr(_transposed(held[:, None] @ variation), mode="complete").Q
        variation = variation @ basis[..., held.shape[1] :]
    form = _transposed(variation) @ hessian[:, None] @ variation
    size = np.sqrt((np.abs(variation) * (np.abs(hessian)[:, None] @ np.abs(variation))).sum(axis=2)) + 1e-14
    return np.linalg.eigvalsh(form / (size[..., None] * size[..., None, :]))[..., -1]


def _solved(pencils: Array, mass: Array) -> Array:
    """Controls that act only through their sum make a pencil singular, in a direction that has no motion."""
    regular, solved = np.linalg.slogdet(pencils).sign != 0, np.empty_like(pencils)
    solved[regular] = np.linalg.solve(pencils[regular], mass[None].repeat(regular.sum(), 0))
    solved[~regular] = np.linalg.pinv(pencils[~regular]) @ mass
    return solved


def _closing_modes(dynamics: Array, held: Array, hessian: Array, discount: Array) -> NDArray[np.complex128]:
    """The exponents of the linearized canonical system; NaN for those that are infinite."""
    count, n, width = dynamics.shape
    rows = np.concatenate([dynamics, held], axis=1)
    size = width + rows.shape[1]
    matrix, mass = np.zeros((count, size, size)), np.zeros((size, size))
    matrix[:, :width, :width] = hessian
    matrix[:, :width, width:], matrix[:, width:, :width] = _transposed(rows), rows
    states = np.arange(n)
    matrix[:, states, width + states] -= discount[:, None]
    mass[states, width + states], mass[width + states, states] = -1.0, 1.0
    rate = _rate(dynamics) + discount
    # Shift and invert, about a point that is unlikely to be an exponent.
    shift = 0.731 * rate
    pencil = matrix - shift[:, None, None] * mass + np.diag(np.linspace(1e-20, 2e-20, size))
    with np.errstate(all="ignore"):
        inverted = np.linalg.eigvals(np.nan_to_num(_solved(pencil, mass)))
        finite = np.abs(inverted) * rate[:, None] > _TEST.infinite_mode
        return np.where(finite, shift[:, None] + 1 / inverted, np.nan).astype(complex)


def _escapes(dynamics: Array) -> Mask:
    """Is there a growing motion that no free control can reach?"""
    n = dynamics.shape[1]
    exponents, left = np.linalg.eig(_transposed(dynamics[..., :n]))
    reach = np.abs(_transposed(left) @ dynamics[..., n:]).max(axis=2, initial=0.0)
    return ((exponents.real > _TEST.flat) & (reach < _TEST.uncontrollable)).any(axis=1)


def _fast_failure(dynamics: Array, hessian: Array) -> Finding:
    """Which of the classical conditions fails."""
    n = len(dynamics)
    if np.linalg.eigvalsh(hessian[n:, n:])[-1] > _TEST.flat:
        return Finding.CONVEX
    goh = hessian[n:, :n] @ dynamics[:, n:]
    asymmetric = np.abs(goh - goh.T).max() > _TEST.goh_asymmetry * np.abs(goh).max()
    return Finding.GOH if asymmetric else Finding.KELLEY
