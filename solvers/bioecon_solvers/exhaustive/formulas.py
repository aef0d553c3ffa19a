"""From a CasADi graph to polynomials, for all cases whose constants have the same signs."""

import itertools
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import TypeVar

import casadi as ca
import numpy as np

from bioecon_solvers.core.failure import SolverFailure
from bioecon_solvers.core.symbolic import Array, Rows, split_constants
from bioecon_solvers.exhaustive.options import OPTIONS
from bioecon_solvers.exhaustive.polynomials import Intractable, Pole, Polynomial, Ring

T = TypeVar("T")
_LIMITS = OPTIONS.algebra
_KINKS = ("fmin", "fmax", "fabs")


@dataclass(frozen=True)
class SmoothPiece:
    """The formulas where all `margins` are non-negative, which is one side of each kink."""

    ring: Ring
    formulas: list[Polynomial]
    margins: list[Polynomial]


def alike(marks: Array) -> list[Rows]:
    """The rows that are equal, in groups."""
    groups = np.unique(np.nan_to_num(marks, nan=2.0), axis=0, return_inverse=True)[1].ravel()
    return [np.flatnonzero(groups == group) for group in range(groups.max() + 1)]


class Formulas:
    """Expressions in `variables` and `numbers`. Each part that holds no variable becomes a constant."""

    def __init__(self, variables: ca.SX, numbers: ca.SX, expressions: ca.SX) -> None:
        self._tape, self._constants = split_constants(variables, numbers, expressions)
        self.kinks = sum(name in _KINKS for name, _, _ in self._tape.steps)

    def constants(self, numbers: Array) -> tuple[Array, Array]:
        """The sizes and the signs of the constants, for each row of numbers. One without a value is NaN."""
        (values,) = self._constants(numbers)
        usable = np.isfinite(values) & (values != 0)
        return np.where(usable, np.abs(values), 1.0), np.where(np.isfinite(values), np.sign(values), np.nan)

    def systems(
        self,
        signs: Sequence[float],
        positive: Sequence[bool],
        jobs: Callable[[SmoothPiece], Iterable[Iterator[T]]],
    ) -> tuple[list[T], bool]:
        """What the jobs make of each piece, and whether none was intractable. A pole leaves no root.

        `signs` are those of the constants, and `positive` marks the variables that stay above 0.
        """
        made, complete, left = list[T](), True, _LIMITS.products_in_all
        try:
            pieces = self._pieces(signs, positive)
            for ring, job in ((piece.ring, job) for piece in pieces for job in jobs(piece)):
                ring.allowance = allowed = min(max(left, _LIMITS.fewest_products), _LIMITS.most_products)
                try:
                    made += job
                except (Pole, Intractable) as obstacle:
                    complete &= isinstance(obstacle, Pole)
                left -= allowed - max(ring.allowance, 0)
        except Intractable:
            complete = False
        return made, complete

    def _pieces(self, signs: Sequence[float], positive: Sequence[bool]) -> Iterator[SmoothPiece]:
        if self.kinks > _LIMITS.most_kinks or len(self._tape.steps) > _LIMITS.most_operations:
            raise Intractable
        for sides in itertools.product((False, True), repeat=self.kinks):
            try:
                yield self._piece(Ring(positive, len(signs), _LIMITS.most_products), signs, iter(sides))
            except (Pole, SolverFailure):
                raise Intractable from None

    def _piece(self, ring: Ring, signs: Sequence[float], sides: Iterator[bool]) -> SmoothPiece:
        margins: list[Polynomial] = []

        def larger(a: Polynomial, b: Polynomial) -> Polynomial:
            winner, loser = (a, b) if next(sides) else (b, a)
            margins.append(winner - loser)
            return winner

        operations: dict[str, Callable[..., Polynomial]] = {
            **{name: partial(ring.apply, name) for name in ("exp", "log", "tanh", "sin", "cos", "pow")},
            "const": ring.number,
            "constpow": partial(ring.apply, "pow"),
            "sqrt": lambda a: ring.apply("pow", a, ring.number(0.5)),
            "inv": lambda a: a.reciprocal,
            "fmax": larger,
            "fmin": lambda a, b: a + b - larger(a, b),
            "fabs": lambda a: larger(a, -a),
            # Only a constant can be the condition, since comparisons are not among the operations.
            "if_else_zero": lambda condition, a: a if condition else condition,
        }
        variables = [ring.atom(k) for k in range(ring.variables)]
        constants = [sign * ring.atom(k) for k, sign in enumerate(signs, ring.variables)]
        return SmoothPiece(ring, self._tape.replay([variables, constants], operations)[0], margins)
