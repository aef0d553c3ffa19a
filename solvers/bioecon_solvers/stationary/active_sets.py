"""The steady-state conditions on each active set as polynomials, with costates and controls eliminated.

With g the growth per head of each living state, a root needs g = 0, the active constraints, and multipliers s
and μ for which reward + s·g + μ·margins has the slope δ·s in the logarithm of each free state, and none in
each free control. Those exist where certain minors of the matrix of slopes vanish.
"""

import functools
import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass

import casadi as ca
import numpy as np

from bioecon_solvers.exhaustive import (
    Bounds,
    Formulas,
    Intractable,
    Pole,
    Polynomial,
    SmoothPiece,
    Subdivision,
    dependence,
    reduced,
)
from bioecon_solvers.stationary.conditions import ABSENT, FREE, HIGH, LOW, ActiveSets, Conditions
from bioecon_solvers.stationary.options import OPTIONS


@dataclass(frozen=True)
class SignPattern:
    """What cases must share to share their polynomials.

    That is the codes that each item can take, which variables are positive, and the signs of the constants.
    """

    choices: tuple[tuple[int, ...], ...]
    positive: tuple[bool, ...]
    signs: tuple[float, ...]


@dataclass(frozen=True)
class ActiveSetSystem:
    """`mirrored` variables have their sign reversed in `search`. It `pays` unless its reward is 0."""

    active_set: ActiveSets
    search: Subdivision
    mirrored: tuple[int, ...] = ()
    pays: bool = True


def formulas_of(conditions: Conditions) -> Formulas:
    """In the numbers that `constants` gives, with 0 for a bound that is infinite."""
    system = conditions.system
    bounds, discount = ca.SX.sym("bound", 2 * sum(system.sizes[:2])), ca.SX.sym("discount")
    aims = system.reward if conditions.plain_drive is None else conditions.plain_drive
    return Formulas(
        ca.vertcat(system.x, system.u),
        ca.vertcat(bounds, system.p, discount),
        ca.vertcat(bounds, discount, system.flow, system.margins, aims),
    )


def has_kinks(conditions: Conditions) -> bool:
    return conditions.compiled(formulas_of).kinks > 0


class _PolynomialConditions:
    def __init__(self, conditions: Conditions, piece: SmoothPiece, pattern: SignPattern) -> None:
        self.n, self.m, self.k = n, m, k = conditions.system.sizes
        self.myopic, self.ring, self.sides = conditions.myopic, piece.ring, piece.margins
        self.choices, self.equations = pattern.choices, functools.cache(self._equations)
        ends = itertools.pairwise(np.cumsum([0, n + m, n + m, 1, n, k, max(m, 1)]).tolist())
        self.low, self.high, (self.discount,), self.flow, self.margins, self.aims = (
            piece.formulas[start:stop] for start, stop in ends
        )
        self.bounds: list[Bounds] = [
            (low if LOW in codes else None, high if HIGH in codes else None)
            for low, high, codes in zip(self.low, self.high, pattern.choices, strict=False)
        ]

    def _pins(self, codes: Sequence[int]) -> dict[int, Polynomial]:
        held = (v for v in range(self.n + self.m) if codes[v] != FREE)
        return {v: (self.high if codes[v] == HIGH else self.low)[v] for v in held}

    def _equations(
        self, codes: Sequence[int]
    ) -> tuple[ActiveSets, list[Polynomial], list[Polynomial], list[Polynomial]] | None:
        """The active set with absent states marked, its equations, checks and margins; None if rootless."""
        n, m, ring, active_set = self.n, self.m, self.ring, np.array(codes, np.int8)
        free = [v for v in range(n + m) if codes[v] == FREE]
        pins = self._pins(codes)
        balances: dict[int, Polynomial] = {}
        for i, flow in enumerate(self.flow):
            per_head = i in free and ring.atoms[i].sign
            balance = (flow * ring.atom(i, -1) if per_head else flow).substituted(pins)
            if i in pins and not pins[i] and not balance:
                active_set[i] = ABSENT
            else:
                balances[i] = balance
        active = [
            g.substituted(pins) for g, code in zip(self.margins, codes[n + m :], strict=True) if code != FREE
        ]
        held = [*balances.values(), *active]
        # What no free control holds is held by coincidence, and is found on an active set that holds less.
        if len(held) > len(free) or any(e.sign and max(e.variables, default=0) < n for e in held):
            return None
        slack = [g for g, code in zip(self.margins, codes[n + m :], strict=True) if code == FREE] + self.sides
        if self.myopic:
            bound = (j for j in range(m) if n + j in pins and FREE in self.choices[n + j])
            # Beside an absent state, an idle fleet that would gain may mark the end of a decline.
            bound = (j for j in bound if ABSENT not in active_set or pins[n + j])
            slack += [self.aims[j] if codes[n + j] == HIGH else -self.aims[j] for j in bound]
            aims, checks = [self.aims[v - n].substituted(pins) for v in free if v >= n], list[Polynomial]()
        else:
            aims, checks = self._stationarity(free, list(balances), [*held, self.aims[0].substituted(pins)])
        margins = []
        for margin in slack:
            # A margin only narrows the search, so one without a value here is not missed.
            with suppress(Pole, Intractable):
                margins.append(margin.substituted(pins))
        return active_set, held + aims, checks, margins

    def _stationarity(
        self, free: list[int], living: list[int], columns: list[Polynomial]
    ) -> tuple[list[Polynomial], list[Polynomial]]:
        ring, rows = self.ring, []
        for v in free if len(free) >= len(columns) else ():
            unit = ring.atom(v) if v < self.n and ring.atoms[v].sign else ring.number(1.0)
            rows.append([unit * column.derivative(v) for column in columns])
            if v < self.n:
                rows[-1][living.index(v)] -= self.discount
        return dependence(rows) if rows else ([], [])

    def systems(self, codes: Sequence[int]) -> Iterator[ActiveSetSystem]:
        if written := self.equations(codes):
            active_set, equations, checks, margins = written
            free = [v for v in range(self.n + self.m) if active_set[v] == FREE]
            linear = {v: self.bounds[v] for v in free if v >= self.n}
            if system := reduced(self.ring, equations, free, linear, checks, margins):
                pays = self.myopic or bool(self.aims[0].substituted(self._pins(codes)))
                yield ActiveSetSystem(active_set, Subdivision(system), pays=pays)

    def unbounded(self, codes: Sequence[int], mirrored: tuple[int, ...]) -> Iterator[ActiveSetSystem]:
        """Without bounds, and with the signs of those variables reversed."""
        if written := self.equations(codes):
            active_set, equations, checks, margins = written
            free = [v for v in range(self.n + self.m) if active_set[v] == FREE]
            images = {v: -self.ring.atom(v) for v in mirrored}
            sides = margins[len(margins) - len(self.sides) :]
            equations, checks, sides = (
                [p.substituted(images) for p in ps] for ps in (equations, checks, sides)
            )
            linear: dict[int, Bounds] = {v: (None, None) for v in free if v >= self.n}
            if system := reduced(self.ring, equations, free, linear, checks, sides):
                yield ActiveSetSystem(active_set, Subdivision(system), mirrored)
                # A control that was eliminated takes either sign by itself.
                for v in system.unknowns:
                    if v >= self.n and v > max(mirrored, default=0) and self.ring.atoms[v].sign:
                        yield from self.unbounded(codes, (*mirrored, v))


def _collected(
    conditions: Conditions,
    pattern: SignPattern,
    jobs: Callable[[_PolynomialConditions], list[Iterator[ActiveSetSystem]]],
) -> tuple[list[ActiveSetSystem], bool]:
    return conditions.compiled(formulas_of).systems(
        pattern.signs, pattern.positive, lambda piece: jobs(_PolynomialConditions(conditions, piece, pattern))
    )


def active_set_systems(conditions: Conditions, pattern: SignPattern) -> tuple[list[ActiveSetSystem], bool]:
    """The systems of the active sets that can hold a root, and whether those are all."""
    if math.prod(map(len, pattern.choices)) > OPTIONS.proof.most_active_sets:
        return [], False
    active_sets = list(itertools.product(*pattern.choices))
    systems, complete = _collected(conditions, pattern, lambda model: list(map(model.systems, active_sets)))
    # An optimum can rest on a kink, where it has no slopes to be a root of.
    return systems, complete and (conditions.myopic or not has_kinks(conditions))


def open_systems(conditions: Conditions, pattern: SignPattern, negative: bool) -> list[ActiveSetSystem]:
    """The open active set without its bounds: where no state is negative, or in each part where some are."""
    n, active_set = conditions.system.sizes[0], tuple(codes[0] for codes in pattern.choices)
    states = [i for i in range(n) if pattern.positive[i] and active_set[i] == FREE]
    counts = range(1, len(states) + 1) if negative else (0,)
    parts = [part for count in counts for part in itertools.combinations(states, count)]
    return _collected(conditions, pattern, lambda model: [model.unbounded(active_set, p) for p in parts])[0]
