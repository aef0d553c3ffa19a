"""Formulas as sums of products of atoms. An atom is a constant, a variable, a denominator or a function."""

import functools
import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bioecon_solvers.exhaustive.options import OPTIONS

# A product is one integer, with a signed digit of this many bits for the power of each atom.
_BITS = 16
_HALF = 1 << (_BITS - 1)


class Intractable(Exception):
    """The formulas are too long when written out, or have a form that no proof here covers."""


class Pole(Exception):
    """A formula is infinite."""


@dataclass(frozen=True)
class Atom:
    """`sign` is 1 for an atom that is always positive, and else 0. A "sum" has only negative powers."""

    operation: str
    arguments: tuple["Polynomial", ...]
    sign: int
    variables: frozenset[int]


@functools.cache
def _bias(count: int) -> int:
    return sum(_HALF << (_BITS * k) for k in range(count))


def _unit(atom: int) -> int:
    return 1 << (_BITS * atom)


class Ring:
    """The atoms of one model: first its variables, then its constants, which are all positive.

    `allowance` is how many more products of two terms may be formed.
    """

    def __init__(self, positive: Sequence[bool], constants: int, allowance: int) -> None:
        self.atoms = [Atom("variable", (), int(sign), frozenset([k])) for k, sign in enumerate(positive)]
        self.atoms += [Atom("constant", (), 1, frozenset())] * constants
        self.variables, self.constants = len(positive), slice(len(positive), len(self.atoms))
        self._numbers: dict[Any, int] = {}
        self.allowance = allowance

    def number(self, value: float) -> "Polynomial":
        if not math.isfinite(value):
            raise Intractable
        return Polynomial(self, {0: value} if value else {}, 0)

    def atom(self, index: int, power: int = 1) -> "Polynomial":
        return Polynomial(self, {power * _unit(index): 1.0}, abs(power))

    def sum(self, parts: Iterable["Polynomial"]) -> "Polynomial":
        terms: dict[int, float] = {}
        degree = 0
        for part in parts:
            degree = max(degree, part.degree)
            _add_to(terms, part.terms.items())
        return Polynomial(self, terms, degree)

    def register(self, operation: str, arguments: tuple["Polynomial", ...], sign: int) -> int:
        key = (operation, *(frozenset((m, f"{c:.14e}") for m, c in a.terms.items()) for a in arguments))
        if key not in self._numbers:
            self._numbers[key] = len(self.atoms)
            variables = frozenset[int]().union(*(argument.variables for argument in arguments))
            self.atoms.append(Atom(operation, arguments, sign, variables))
        return self._numbers[key]

    def apply(self, operation: str, *arguments: "Polynomial") -> "Polynomial":
        """An elementary function, or "pow"."""
        first, value = arguments[0], arguments[-1].value
        most = OPTIONS.algebra.most_whole_power
        if operation == "pow" and value is not None and value % 1 == 0 and abs(value) <= most:
            return first ** int(value)
        if operation == "pow" and not first:
            if arguments[1].sign > 0:
                return first
            raise Pole if arguments[1].sign else Intractable
        if operation == "log" and not first:
            raise Pole
        if operation != "pow" and value is not None:
            with np.errstate(all="ignore"):
                return self.number(float(getattr(np, operation)(value)))
        positive = operation == "exp" or (operation in ("pow", "tanh") and first.sign > 0)
        return self.atom(self.register(operation, arguments, int(positive)))


def _add_to(terms: dict[int, float], more: Iterable[tuple[int, float]]) -> None:
    cancelled = OPTIONS.algebra.cancelled
    for product, coefficient in more:
        total = terms.get(product, 0.0) + coefficient
        if abs(total) > cancelled * abs(coefficient):
            terms[product] = total
        else:
            terms.pop(product, None)


class Polynomial:
    """`terms` maps each product to its coefficient. Powers may be negative, and none exceeds `degree`."""

    def __init__(self, ring: Ring, terms: dict[int, float], degree: int) -> None:
        self.ring, self.terms, self.degree = ring, terms, degree

    def __len__(self) -> int:
        return len(self.terms)

    def __add__(self, other: "Polynomial") -> "Polynomial":
        return self.ring.sum((self, other))

    def __sub__(self, other: "Polynomial") -> "Polynomial":
        return self + -other

    def __neg__(self) -> "Polynomial":
        return self.times(0, -1.0)

    def __rmul__(self, factor: float) -> "Polynomial":
        return self * self.ring.number(factor)

    def __mul__(self, other: "Polynomial") -> "Polynomial":
        self.ring.allowance -= len(self) * len(other)
        if self.ring.allowance < 0 or self.degree + other.degree > OPTIONS.algebra.most_degree:
            raise Intractable
        short, long = sorted((self, other), key=len)
        terms: dict[int, float] = {}
        for product, factor in short.terms.items():
            _add_to(terms, [(product + m, factor * c) for m, c in long.terms.items()])
        return Polynomial(self.ring, terms, self.degree + other.degree)

    def __truediv__(self, other: "Polynomial") -> "Polynomial":
        return self * other.reciprocal

    def __pow__(self, power: int) -> "Polynomial":
        base = self if power >= 0 else self.reciprocal
        return functools.reduce(Polynomial.__mul__, [base] * abs(power), self.ring.number(1.0))

    def times(self, product: int, factor: float = 1.0, degree: int = 0) -> "Polynomial":
        terms = {m + product: c * factor for m, c in self.terms.items()}
        return Polynomial(self.ring, terms, self.degree + degree)

    @property
    def value(self) -> float | None:
        """The plain number that this is, if it is one."""
        return self.terms.get(0, 0.0) if self.terms.keys() <= {0} else None

    @functools.cached_property
    def _digits(self) -> NDArray[np.int16]:
        count = len(self.ring.atoms)
        bias = _bias(count)
        packed = b"".join([(m + bias).to_bytes(2 * count, "little") for m in self.terms])
        digits = np.frombuffer(packed, "<u2").reshape(len(self), count)
        digits = (digits ^ _HALF).view(np.int16)
        self.degree = int(np.abs(digits).max(initial=0))
        return digits

    @property
    def powers(self) -> NDArray[np.int16]:
        """A row for each term, and a column for each atom."""
        digits = self._digits
        missing = len(self.ring.atoms) - digits.shape[1]
        return np.hstack([digits, np.zeros((len(self), missing), np.int16)]) if missing else digits

    @functools.cached_property
    def atoms(self) -> list[int]:
        return list(np.flatnonzero(self._digits.any(axis=0)).tolist())

    @functools.cached_property
    def variables(self) -> frozenset[int]:
        return frozenset[int]().union(*(self.ring.atoms[a].variables for a in self.atoms))

    @functools.cached_property
    def sign(self) -> int:
        """1 or -1 where every term has that sign everywhere, and else 0."""
        signs = {coefficient > 0 for coefficient in self.terms.values()}
        if len(signs) != 1 or not all(self.ring.atoms[a].sign for a in self.atoms):
            return 0
        return 1 if signs.pop() else -1

    def collected(self, atoms: Sequence[int]) -> dict[tuple[int, ...], "Polynomial"]:
        """The coefficient of each product of powers of those atoms."""
        groups: dict[tuple[int, ...], dict[int, float]] = {}
        for powers, (m, c) in zip(self.powers[:, atoms].tolist(), self.terms.items(), strict=True):
            groups.setdefault(tuple(powers), {})[m] = c
        return {
            powers: Polynomial(self.ring, terms, self.degree).times(-_packed(atoms, powers))
            for powers, terms in groups.items()
        }

    @functools.cached_property
    def reciprocal(self) -> "Polynomial":
        if not self:
            raise Pole
        ring = self.ring
        (numerator,), denominator = _over_one_denominator([self])
        if not numerator:
            raise Pole
        common = numerator.powers.min(axis=0).tolist()
        shift, lead = -_packed(range(len(common)), common), numerator.terms[min(numerator.terms)]
        inverse = denominator.times(shift, 1 / lead, numerator.degree)
        if len(numerator) == 1:
            return inverse
        base = numerator.times(shift, 1 / lead, numerator.degree)
        return inverse * ring.atom(ring.register("sum", (base,), base.sign), -1)

    def derivative(self, variable: int) -> "Polynomial":
        """Each quotient is differentiated over its whole denominator, where x/(a + x) leaves a/(a + x)²."""
        ring, parts = self.ring, []
        moving = [a for a in self.atoms if variable in ring.atoms[a].variables]
        for powers, rest in self.collected(moving).items():
            used = {a: power for a, power in zip(moving, powers, strict=True) if power}
            sums = [a for a in used if ring.atoms[a].operation == "sum"]
            for a, power in used.items():
                part = power * _slope(ring, a, variable)
                for other in (other for other in sums if other != a):
                    part = part * ring.atoms[other].arguments[0]
                shift = _packed(moving, powers) - sum(map(_unit, {a, *sums}))
                parts.append((part * rest).times(shift, 1.0, self.degree + 1))
        return ring.sum(parts)

    def substituted(self, images: Mapping[int, "Polynomial"]) -> "Polynomial":
        """With those variables replaced. A term with a factor of 0 is 0, as x·log(x) is in the limit."""
        ring, parts = self.ring, []
        moving = [a for a in self.atoms if ring.atoms[a].variables & images.keys()]
        if not moving:
            return self

        @functools.cache
        def image(index: int) -> Polynomial | Exception:
            atom = ring.atoms[index]
            try:
                inner = [argument.substituted(images) for argument in atom.arguments]
                if atom.operation in ("variable", "sum"):
                    return inner[0] if inner else images[index]
                return ring.apply(atom.operation, *inner)
            except Pole as pole:
                # A function of something infinite may well be finite.
                return pole if atom.operation == "log" else Intractable()

        for powers, part in self.collected(moving).items():
            factors = [(image(a), power) for a, power in zip(moving, powers, strict=True) if power]
            if any(power > 0 and isinstance(base, Polynomial) and not base for base, power in factors):
                continue
            whole = ring.number(1.0)
            for base, power in factors:
                if isinstance(base, Exception):
                    raise base if power > 0 else Intractable
                whole = whole * base**power
            parts.append(part * whole)
        return ring.sum(parts)


def _packed(atoms: Iterable[int], powers: Iterable[int]) -> int:
    return sum(power << (_BITS * atom) for atom, power in zip(atoms, powers, strict=True))


def _slope(ring: Ring, index: int, variable: int) -> Polynomial:
    """The derivative of an atom."""
    atom, itself, one = ring.atoms[index], ring.atom(index), ring.number(1.0)
    if atom.operation == "variable":
        return one
    first = atom.arguments[0]
    inner = first.derivative(variable)
    match atom.operation:
        case "sum":
            return inner
        case "exp":
            return itself * inner
        case "log":
            return inner / first
        case "tanh":
            return (one - itself * itself) * inner
        case "sin":
            return ring.apply("cos", first) * inner
        case "cos":
            return -ring.apply("sin", first) * inner
    power, slope = atom.arguments[1], atom.arguments[1].derivative(variable)
    return itself * (power * inner / first + (slope * ring.apply("log", first) if slope else slope))


def _over_one_denominator(parts: Sequence[Polynomial]) -> tuple[list[Polynomial], Polynomial]:
    """The numerators, free of sums in negative powers, and the denominator that they share."""
    ring, numerators = parts[0].ring, list(parts)
    denominator = ring.number(1.0)
    for a in sorted({a for part in parts for a in part.atoms if ring.atoms[a].operation == "sum"}):
        groups = [part.collected([a]) for part in numerators]
        lowest = min((power for group in groups for (power,) in group), default=0)
        base = ring.atoms[a].arguments[0]
        numerators = [ring.sum(rest * base ** (k - lowest) for (k,), rest in g.items()) for g in groups]
        denominator = denominator * base**-lowest
    return numerators, denominator


def cleared(*parts: Polynomial) -> list[Polynomial]:
    """The parts times one factor, which leaves them no denominator and no common factor that is positive."""
    numerators = _over_one_denominator(parts)[0]
    if not any(numerators):
        return numerators
    lowest = np.vstack([part.powers for part in numerators]).min(axis=0).tolist()
    atoms = parts[0].ring.atoms
    common = [power if atom.sign else min(power, 0) for atom, power in zip(atoms, lowest, strict=True)]
    shift = -_packed(range(len(common)), common)
    return [part.times(shift, 1.0, max(map(abs, common))) for part in numerators]


def primitive(numerator: Polynomial) -> Polynomial:
    """A cleared polynomial, less any factors that are positive denominators and so were never needed."""
    for atom in numerator.ring.atoms if len(numerator) <= OPTIONS.algebra.most_terms_divided else ():
        while atom.operation == "sum" and atom.sign and (rest := _quotient(numerator, atom.arguments[0])):
            numerator = rest
    return numerator


def _quotient(dividend: Polynomial, divisor: Polynomial) -> Polynomial | None:
    """By long division, if that leaves no remainder."""
    left, quotient, lead = dict(dividend.terms), dict[int, float](), max(divisor.terms)
    while left and len(quotient) < len(dividend):
        product = max(left) - lead
        quotient[product] = factor = left[product + lead] / divisor.terms[lead]
        _add_to(left, [(product + m, -factor * c) for m, c in divisor.terms.items()])
    return None if left else Polynomial(dividend.ring, quotient, dividend.degree)
