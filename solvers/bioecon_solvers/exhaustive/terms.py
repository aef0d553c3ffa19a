"""Encloses polynomials over boxes in the logarithms of their unknowns.

There a term is an exponential, and each polynomial is divided by the one that grows as it does at the centre
of the box. A box may then span many orders of magnitude, as long as one term prevails in it. Whatever is no
power of a positive unknown, such as log(K/x), is a *factor*, and is enclosed on its expression graph.
"""

import functools
import itertools
from collections.abc import Sequence
from dataclasses import dataclass

import casadi as ca
import numpy as np

from bioecon_solvers.core.intervals import Enclosure, Interval
from bioecon_solvers.core.symbolic import TINY, Array, Mask, Rows
from bioecon_solvers.exhaustive.options import OPTIONS
from bioecon_solvers.exhaustive.polynomials import Intractable, Polynomial, Ring

_SHARES = OPTIONS.enclosures
# The range of a double.
_LEAST_LOG, _LARGEST = -700.0, 1e300


@dataclass(frozen=True)
class Numbers:
    """A column for each set of cases. Coefficients are exp(`scale`)·(`middle` ± `radius`)."""

    scale: Array
    middle: Array
    radius: Array
    constants: Interval

    def __getitem__(self, columns: Rows) -> "Numbers":
        parts = (self.scale, self.middle, self.radius, *self.constants)
        scale, middle, radius, low, high = (part.take(columns, axis=1) for part in parts)
        return Numbers(scale, middle, radius, Interval(low, high))


@dataclass(frozen=True)
class Linearization:
    """Over a box, polynomial i lies within `remainder[i]` of `value[i]` + `slope[:, i]`·(z − centre).

    The range of the cases adds `case_radius`. The true slopes lie within `slope_radius` of `slope`. `sign` is
    1 or -1 where a polynomial has that sign all over the box. In a `void` box, one of them has no value.
    """

    value: Array
    slope: Array
    remainder: Array
    case_radius: Array
    slope_radius: Array
    sign: Array
    void: Mask

    def of(self, count: int, boxes: Rows) -> "Linearization":
        """That of the first polynomials over those boxes."""
        parts = {name: part[..., :count, boxes] for name, part in vars(self).items() if name != "void"}
        return Linearization(**parts, void=self.void[boxes])


def coordinate(ring: Ring, unknowns: Sequence[int], values: Array) -> Array:
    """z for each row of values: the logarithm of a positive unknown, and arsinh of any other."""
    with np.errstate(all="ignore"):
        positive = np.array([ring.atoms[v].sign > 0 for v in unknowns], dtype=bool)
        return np.where(positive, np.log(np.maximum(values, 0.0)), np.arcsinh(values))


def uncoordinate(ring: Ring, unknowns: Sequence[int], z: Array) -> Array:
    return np.where(np.array([ring.atoms[v].sign > 0 for v in unknowns], dtype=bool), np.exp(z), np.sinh(z))


class Terms:
    """Polynomials without denominators. Arrays have a column for each box."""

    def __init__(self, ring: Ring, unknowns: Sequence[int], polynomials: Sequence[Polynomial]) -> None:
        if sum(map(len, polynomials)) > OPTIONS.algebra.most_terms:
            raise Intractable
        self.ring, self.unknowns = ring, list(unknowns)
        powers = np.vstack([np.zeros((0, len(ring.atoms)), np.int16), *(p.powers for p in polynomials)])
        owners = np.repeat(np.arange(len(polynomials)), [len(p) for p in polynomials])
        logged = np.array([ring.atoms[v].sign for v in unknowns], dtype=int)
        others = powers.copy()
        others[:, ring.constants] = 0
        others[:, self.unknowns] *= logged == 0
        self._atoms = np.flatnonzero(others.any(axis=0))
        shapes = np.column_stack([owners, powers[:, self.unknowns] * logged, others[:, self._atoms]])
        order = np.lexsort(shapes.T[::-1])
        self._firsts = np.flatnonzero(np.diff(shapes[order], axis=0, prepend=-1).any(axis=1))
        shapes = shapes[order[self._firsts]]
        self._weights = np.array([c for p in polynomials for c in p.terms.values()])[order]
        self._constant_powers = powers[order][:, ring.constants].copy()
        self._owners, self._powers = shapes[:, 0], shapes[:, 1 : 1 + len(unknowns)].astype(float)
        ends = np.searchsorted(self._owners, np.arange(len(polynomials) + 1)).tolist()
        self._parts = [slice(*pair) for pair in itertools.pairwise(ends)]
        self._factor_powers = shapes[:, 1 + len(unknowns) :]

    def __len__(self) -> int:
        return len(self._owners)

    def coefficients(self, constants: Array) -> Interval:
        """The coefficient of each term, for each row of constants."""
        if not len(self):
            return Interval(*np.zeros((2, 0, len(constants))))
        columns = []
        for block in np.array_split(np.log(constants), -(-len(constants) * len(self._weights) // 1_000_000)):
            products = np.exp(block @ self._constant_powers.T) * self._weights
            total, size = (np.add.reduceat(p, self._firsts, axis=1) for p in (products, np.abs(products)))
            error = _SHARES.cancelled * size + _SHARES.rounding * np.abs(total)
            zero = np.abs(total) < _SHARES.cancelled * size
            columns.append(np.where(zero, 0.0, [total - error, total + error]))
        return Interval(*np.concatenate(columns, axis=1).transpose(0, 2, 1))

    def numbers(self, coefficients: Interval, constants: Interval) -> Numbers:
        low, high = coefficients
        size = np.maximum(-low, high)
        constants = constants if self._atoms.size else Interval(*(end[:0] for end in constants))
        twice = np.where(size == 0, 1.0, 2 * size)
        # An end that is tiny beside the other would be lost in the rounding of the middle.
        radius = (high - low) / twice + _SHARES.cancelled * (size > 0)
        return Numbers(np.log(size), (low + high) / twice, radius, constants)

    @functools.cached_property
    def _factors(self) -> tuple[np.ndarray, Enclosure, Enclosure]:
        """Each term's factor by number, and enclosures of the factors and then of their gradients too."""
        ring, z = self.ring, ca.SX.sym("z", len(self.unknowns))
        constants = ca.SX.sym("constant", ring.constants.stop - ring.constants.start)

        @functools.cache
        def symbol(index: int) -> ca.SX:
            atom = ring.atoms[index]
            if atom.operation == "constant":
                return constants[index - ring.constants.start]
            if atom.operation == "variable":
                return (ca.exp if atom.sign else ca.sinh)(z[self.unknowns.index(index)])
            inner = [written(argument) for argument in atom.arguments]
            if atom.operation in ("log", "pow") and len(base := atom.arguments[0]) == 1 and base.sign > 0:
                # In logarithms a power of a product is exact, and so is its slope.
                (weight,) = base.terms.values()
                total = np.log(weight) + sum(int(base.powers[0, a]) * logarithm(a) for a in base.atoms)
                return ca.SX(total) if atom.operation == "log" else ca.exp(inner[1] * total)
            name = "power" if atom.operation == "pow" else atom.operation
            return inner[0] if name == "sum" else getattr(ca, name)(*inner)

        def written(p: Polynomial) -> ca.SX:
            terms = zip(p.terms.values(), p.powers[:, p.atoms], strict=True)
            return sum((c * monomial(p.atoms, row) for c, row in terms), ca.SX(0))

        def logarithm(index: int) -> ca.SX:
            return z[self.unknowns.index(index)] if index in self.unknowns else ca.log(symbol(index))

        def monomial(atoms: Sequence[int], powers: np.ndarray) -> ca.SX:
            parts = (symbol(a) ** k for a, k in zip(atoms, powers.tolist(), strict=True) if k)
            return functools.reduce(ca.times, parts, ca.SX(1))

        distinct, which = np.unique(self._factor_powers, axis=0, return_inverse=True)
        factors = ca.vertcat(*(monomial(self._atoms.tolist(), row) for row in distinct))
        inputs = ca.vertcat(z, constants)
        with_slopes = ca.vertcat(factors, ca.vec(ca.densify(ca.jacobian(factors, z))))
        return which.ravel(), Enclosure(inputs, factors), Enclosure(inputs, with_slopes)

    def _factors_over(self, low: Array, high: Array, numbers: Numbers, slopes: bool) -> Interval:
        """The distinct factors, and below them their slopes."""
        which, *enclosures = self._factors
        constants = numbers.constants
        ends = enclosures[slopes](np.vstack([low, constants.low]), np.vstack([high, constants.high]))
        return Interval(*(end.reshape(1 + slopes * len(low), which.max() + 1, low.shape[1]) for end in ends))

    def _times(self, factors: Interval, middle: Array, radius: Array) -> tuple[Array, Array]:
        """The middles and radii of the coefficients times their factors."""
        which = self._factors[0]
        centre = (factors.low / 2 + factors.high / 2)[:, which]
        reach = (factors.high / 2 - factors.low / 2)[:, which]
        return middle * centre, radius * np.abs(centre) + (np.abs(middle) + radius) * reach

    def _sums(self, rows: Array) -> Array:
        """Sums over the terms of each polynomial, along the last axis but one."""
        sums = np.empty((*rows.shape[:-2], len(self._parts), rows.shape[-1]))
        for index, part in enumerate(self._parts):
            np.add.reduce(rows[..., part, :], axis=-2, out=sums[..., index, :])
        return sums

    def _logs(self, z: Array, numbers: Numbers) -> tuple[Array, Array]:
        """The logarithm of each term's share of the largest in its polynomial, and that of the largest."""
        logs = numbers.scale + self._powers @ z
        top = np.array([logs[part].max(axis=0, initial=-np.inf) for part in self._parts])
        top = top.reshape(len(self._parts), z.shape[1])
        return np.maximum(logs - top[self._owners], _LEAST_LOG), top

    def _centred(self, sizes: Array, middle: Array) -> Array:
        """The powers of each term, less their mean over its polynomial."""
        weights = sizes * np.fmin(np.abs(middle) + TINY, _LARGEST) if self._atoms.size else sizes
        powers = self._powers.T[:, :, None]
        return powers - (self._sums(weights * powers) / self._sums(weights))[:, self._owners]

    def at(self, z: Array, numbers: Numbers) -> tuple[Array, Array, Array]:
        """At points: the values and their slopes, and the logarithm of what each was divided by."""
        logs, top = self._logs(z, numbers)
        middle, sizes = numbers.middle[None], np.exp(logs)
        if self._atoms.size:
            middle = self._times(self._factors_over(z, z, numbers, True), numbers.middle, numbers.radius)[0]
        slopes = middle[0] * self._centred(sizes, middle[0]) + (middle[1:] if self._atoms.size else 0.0)
        return self._sums(sizes * middle[0]), self._sums(sizes * slopes), top

    def over(self, centre: Array, reach: Array, numbers: Numbers) -> Linearization:
        """Over the boxes `centre` ± `reach`."""
        logs = self._logs(centre, numbers)[0]
        middle, radius = numbers.middle, numbers.radius
        if self._atoms.size:
            # A term too small to be written may yet prevail where the factors of all others vanish.
            radius = radius + (logs <= _LEAST_LOG)
        low, high, spread, void = middle - radius, middle + radius, radius, np.zeros(centre.shape[1], bool)
        if self._atoms.size:
            ends = self._factors_over(centre - reach, centre + reach, numbers, True)
            gradient, gradient_radius = self._times(Interval(ends.low[1:], ends.high[1:]), middle, radius)
            (middle,), (radius,) = self._times(
                self._factors_over(centre, centre, numbers, False), middle, radius
            )
            corners = [a * end[0][self._factors[0]] for a in (low, high) for end in ends]
            low, high = functools.reduce(np.minimum, corners), functools.reduce(np.maximum, corners)
            spread, void = np.maximum(high - middle, middle - low), np.isnan(ends.low[0]).any(axis=0)
        sizes = np.exp(logs)
        powers = self._centred(sizes, middle)
        steep = np.abs(powers)
        exponent = np.einsum("jkb,jb->kb", steep, reach)
        gain = np.expm1(exponent)
        most, term = sizes * (gain + 1), sizes * middle
        least = sizes / (gain + 1)
        # exp(s) exceeds its tangent at 0 by at least nothing, and by at most what it does at the largest s.
        curve = term * (gain - exponent) / 2
        remainder, slope, drift = np.abs(curve), term * powers, np.abs(term) * gain + most * spread
        slope_radius = steep * drift
        if self._atoms.size:
            loose = sizes * (gradient_radius + (np.abs(gradient) + gradient_radius) * gain)
            remainder = remainder + np.einsum("jkb,jb->kb", loose, reach)
            slope, slope_radius = slope + sizes * gradient, slope_radius + loose
        low, high = low * np.where(low > 0, least, most), high * np.where(high < 0, least, most)
        rows = [term + curve, remainder, most * radius, low, high]
        value, remainder, case_radius, lowest, highest = self._sums(np.array(rows))
        slope, slope_radius = self._sums(slope), self._sums(slope_radius)
        linear = remainder + case_radius + np.einsum("jib,jb->ib", np.abs(slope), reach)
        sign = 1.0 * ((lowest > 0) | (value > linear)) - ((highest < 0) | (value < -linear))
        return Linearization(value, slope, remainder, case_radius, slope_radius, sign, void)
