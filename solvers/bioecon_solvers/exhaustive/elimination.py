"""Removes the unknowns that enter a system linearly. Every root of the system remains one of the rest."""

import functools
import itertools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from bioecon_solvers.exhaustive.polynomials import Pole, Polynomial, Ring, cleared, primitive

Pair = tuple[Polynomial, Polynomial]
# The lower and upper bound of an unknown; None where it has none.
Bounds = tuple[Polynomial | None, Polynomial | None]


@dataclass(frozen=True)
class Reduced:
    """`equations` in `unknowns`. At a root the `checks` vanish too.

    Each unknown in `solved` is the first polynomial over the second. Where both of a pair in `exclusions`
    have the same sign, such an unknown is out of its bounds, or a margin is negative. No equation involves
    the unknowns that are `arbitrary`.
    """

    ring: Ring
    unknowns: list[int]
    equations: list[Polynomial]
    checks: list[Polynomial]
    exclusions: list[Pair]
    solved: dict[int, Pair]
    arbitrary: list[int]


def dependence(rows: Sequence[Sequence[Polynomial]]) -> tuple[list[Polynomial], list[Polynomial]]:
    """Equations that hold where the last column is a combination of the others, and further checks.

    They are the minors that border one block of the others. Where that block may be singular, they can all
    vanish for that reason alone, and the minors around a second block tell. Later rows are preferred.
    """
    ring, count = rows[0][0].ring, len(rows[0]) - 1

    @functools.cache
    def minor(chosen: tuple[int, ...]) -> Polynomial:
        if not chosen:
            return ring.number(1.0)
        entries = [(k, rows[row][len(chosen) - 1]) for k, row in enumerate(chosen)]
        return ring.sum((-1.0) ** k * e * minor(chosen[:k] + chosen[k + 1 :]) for k, e in entries if e)

    def borders(block: tuple[int, ...]) -> list[tuple[int, ...]]:
        return [tuple(sorted((*block, row))) for row in range(len(rows)) if row not in block]

    blocks = [block for block in itertools.combinations(range(len(rows)), count) if minor(block)]
    if not blocks:
        return [], []
    first, *others = sorted(blocks, key=lambda block: -sum(block))
    further = [] if minor(first).sign or not others else borders(others[0])
    return [minor(b) for b in borders(first)], [minor(b) for b in further if b not in borders(first)]


def reduced(
    ring: Ring,
    equations: Sequence[Polynomial],
    unknowns: Sequence[int],
    linear: Mapping[int, Bounds],
    checks: Sequence[Polynomial] = (),
    margins: Sequence[Polynomial] = (),
) -> Reduced | None:
    """The system without as many of the `linear` unknowns as it yields. None if it plainly has no root."""
    left, tests = list(equations), list(checks)
    exclusions, solved = [(margin, ring.number(-1.0)) for margin in margins], dict[int, Pair]()
    # Under a root, an unknown is better kept: its logarithm stays clear of the end of the root's domain.
    atoms = (ring.atoms[a] for equation in equations for a in equation.atoms)
    kept = frozenset[int]().union(*(a.variables for a in atoms if a.operation == "pow" and a.sign))
    while pivot := _pivot(left, [v for v in linear if v not in solved and v not in kept]):
        row, unknown, slope, rest = pivot
        low, high = linear[unknown]
        # A linear function has its zero between two points only if its signs there differ.
        if low is not None or high is not None:
            below = -slope if low is None else slope * low + rest
            exclusions.append((below, slope if high is None else slope * high + rest))
        solved[unknown] = (-rest, slope)
        image = {unknown: -rest / slope}
        try:
            left = [equation.substituted(image) for k, equation in enumerate(left) if k != row]
            tests = [test.substituted(image) for test in tests]
            exclusions = [(a.substituted(image), b.substituted(image)) for a, b in exclusions]
            solved = {v: (a.substituted(image), b.substituted(image)) for v, (a, b) in solved.items()}
        except Pole:
            return None
    exclusions = [_cleared_pair(*pair) for pair in exclusions]
    plain, tests = ([p for part in parts if (p := cleared(part)[0])] for parts in (left, tests))
    if any(a.sign * b.sign > 0 for a, b in exclusions) or any(p.sign for p in plain + tests):
        return None
    if len(plain) < len(unknowns) - len(solved):
        # Some unknown may be left only in a factor that cannot vanish.
        plain = [primitive(equation) for equation in plain]
    involved = frozenset[int]().union(*(equation.variables for equation in plain))
    arbitrary = [v for v in linear if v not in solved and v not in involved]
    remaining = [v for v in unknowns if v not in solved and v not in arbitrary]

    def settled(*parts: Polynomial) -> bool:
        return all(part and part.variables <= set(remaining) for part in parts)

    return Reduced(
        ring,
        remaining,
        plain[: len(remaining)],
        plain[len(remaining) :] + [test for test in tests if settled(test)],
        [pair for pair in exclusions if settled(*pair)],
        {v: _cleared_pair(*pair) for v, pair in solved.items()},
        arbitrary,
    )


def _cleared_pair(first: Polynomial, second: Polynomial) -> Pair:
    a, b = cleared(first, second)
    return a, b


def _pivot(
    equations: Sequence[Polynomial], unknowns: Sequence[int]
) -> tuple[int, int, Polynomial, Polynomial] | None:
    """The simplest equation that is slope·unknown + rest = 0, as its row, the unknown and those two.

    The slope must keep its sign. Dividing by one that does not brings false roots, and far longer equations.
    """
    options = []
    for (row, equation), unknown in itertools.product(enumerate(equations), unknowns):
        atoms = equation.ring.atoms
        if any(unknown in atoms[a].variables for a in equation.atoms if a != unknown):
            continue
        parts = equation.collected([unknown])
        if (1,) in parts and parts.keys() <= {(0,), (1,)} and parts[1,].sign:
            slope, rest = parts[1,], parts.get((0,), equation.ring.number(0.0))
            options.append(((len(slope), len(rest)), (row, unknown, slope, rest)))
    return min(options, key=lambda option: option[0], default=(None, None))[1]
