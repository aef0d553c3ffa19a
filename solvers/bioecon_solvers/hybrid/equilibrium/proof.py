"""Exhausts one mode for its equilibria, with every set of states absent."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass

import casadi as ca
import numpy as np

from bioecon_solvers.core.symbolic import Array, Mask, Rows, stack
from bioecon_solvers.exhaustive import (
    Bounds,
    CaseTree,
    Formulas,
    SmoothPiece,
    Subdivision,
    alike,
    reduced,
    work_for,
)
from bioecon_solvers.hybrid.options import OPTIONS
from bioecon_solvers.hybrid.switching.modes import Mode

# The absent states of a face, and the search of it.
_Search = tuple[tuple[int, ...], Subdivision]


@dataclass(frozen=True)
class ModeRoots:
    """Roots, a row each: the case, the states and then the weights, and which states are absent."""

    case: Rows
    values: Array
    absent: Mask
    certified: Mask
    proven: Mask


def _formulas(mode: Mode) -> Formulas:
    system, weights = mode.system, ca.SX.sym("weight", len(mode.leaders))
    equations = ca.substitute(stack(mode.balances(weights)), system.t, ca.SX(0))
    return Formulas(stack([system.x, weights]), system.p, equations)


def _face(piece: SmoothPiece, n: int, absent: tuple[int, ...]) -> Iterator[_Search]:
    ring = piece.ring
    zeros = dict.fromkeys(absent, ring.number(0.0))
    living = [i for i in range(n) if i not in absent]
    flows = [piece.formulas[i] * ring.atom(i, -ring.atoms[i].sign) for i in living]
    # What flows into an absent state must vanish too.
    equations = [
        e.substituted(zeros) for e in (*flows, *piece.formulas[n:], *(piece.formulas[i] for i in absent))
    ]
    bounds: Bounds = (ring.number(-OPTIONS.roots.weight_margin), ring.number(1 + OPTIONS.roots.weight_margin))
    weights = dict.fromkeys(range(n, ring.variables), bounds)
    if system := reduced(ring, equations, [*living, *weights], weights):
        yield absent, Subdivision(system)


def _searches(mode: Mode, floored: tuple[bool, ...], signs: tuple[int, ...]) -> tuple[list[_Search], bool]:
    """The searches of all faces, for constants of these signs; and whether they cover the mode."""
    optional = [i for i, can in enumerate(floored) if can and i not in mode.empty]
    faces = [
        (*mode.empty, *more) for k in range(len(optional) + 1) for more in itertools.combinations(optional, k)
    ]
    positive = (*floored, *[False] * len(mode.leaders))
    return mode.compiled(_formulas).systems(
        signs, positive, lambda piece: [_face(piece, len(floored), face) for face in faces]
    )


def exhausted(mode: Mode, floored: tuple[bool, ...], numbers: Array) -> ModeRoots:
    """`numbers` has the system's p for each case."""
    n, count = len(floored), len(mode.leaders)
    constants, signs = mode.compiled(_formulas).constants(numbers)
    low = np.array([*[-np.inf] * n, *[-OPTIONS.roots.weight_margin] * count])
    proven = np.ones(len(numbers), dtype=bool)
    parts = [(np.zeros(0, np.intp), np.zeros((0, n + count)), np.zeros((0, n), bool), np.zeros(0, bool))]
    for members in alike(signs):
        searches, proven[members] = mode.compiled(_searches, floored, tuple(signs[members[0]].tolist()))
        cases = CaseTree(constants[members])
        for absent, search in searches:
            found = search.roots(cases, low, 1 - low, work_for(n))
            proven[members] &= found.exhausted
            marks = np.tile(np.isin(np.arange(n), absent), (len(found.case), 1))
            parts.append((members[found.case], found.values, marks, found.certified))
    case, values, marks, certified = map(np.concatenate, zip(*parts, strict=True))
    return ModeRoots(case, values, marks, certified, proven)
