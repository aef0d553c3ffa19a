"""A solution as piecewise polynomials."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bioecon_solvers.control.model.basis import radau
from bioecon_solvers.control.model.scaled import Case, Local
from bioecon_solvers.control.options import OPTIONS
from bioecon_solvers.core.symbolic import Array, Rows


@dataclass(frozen=True)
class Sample:
    """Values at some times, one row each. Costates and constraint multipliers are in current value."""

    t: Array
    clock: Array
    z: Array
    v: Array
    costate: Array
    multiplier: Array

    def local(self, case: Case) -> Local:
        return case.local(self.z, self.v, self.t, self.clock)


Guess = Callable[[Array], Sample]


@dataclass(frozen=True)
class Trajectory:
    """Values at the Radau nodes of each element between `edges`. `z` also holds the left end."""

    edges: Array
    z: Array
    v: Array
    costate: Array
    multiplier: Array
    discount: float

    @property
    def order(self) -> int:
        return int(self.v.shape[1])

    @property
    def end(self) -> float:
        return float(self.edges[-1])

    @cached_property
    def widths(self) -> Array:
        return np.diff(self.edges)

    def at(self, times: Array | float, side: str = "right") -> Sample:
        """The values at these times. At an edge, `side` says which element speaks."""
        times = np.clip(np.atleast_1d(times), 0.0, self.end)
        after = np.searchsorted(self.edges, times, side="right" if side == "right" else "left")
        elements = np.clip(after - 1, 0, len(self.widths) - 1)
        return self.within(elements, (times - self.edges[elements]) / self.widths[elements])

    def each(self, fractions: Array) -> Sample:
        """The values at the same fractions of every element, in order of time."""
        count = len(self.widths)
        return self.within(np.repeat(np.arange(count), len(fractions)), np.tile(fractions, count))

    def within(self, elements: Rows, fractions: Array) -> Sample:
        basis, width = radau(self.order), self.widths[elements]
        plain = basis.at(fractions)[:, None, :]
        # Collocation makes the discounted costate a polynomial, not the current one.
        dual = plain * np.exp(self.discount * width[:, None] * (fractions[:, None] - basis.nodes))[:, None, :]
        return Sample(
            self.edges[elements] + fractions * width,
            self.edges[elements] + width / 2,
            (radau(self.order, True).at(fractions)[:, None, :] @ self.z[elements])[:, 0],
            (plain @ self.v[elements])[:, 0],
            (dual @ self.costate[elements])[:, 0],
            (dual @ self.multiplier[elements])[:, 0],
        )

    def derivative(self, values: Array, fractions: Array, order: int) -> Array:
        """A time derivative of `v` or `multiplier`, in the rows of `each(fractions)`."""
        slopes = radau(self.order).at(fractions, order) @ values / self.widths[:, None, None] ** order
        return slopes.reshape(len(self.widths) * len(fractions), values.shape[2])

    def earned(self, case: Case, until: float) -> float:
        """The discounted reward up to a time."""
        basis = radau(self.order)
        shares = np.clip((until - self.edges[:-1]) / self.widths, 0.0, 1.0)
        elements = np.repeat(np.flatnonzero(shares > 0), self.order)
        sample = self.within(elements, shares[elements] * np.resize(basis.nodes, len(elements)))
        weights = (shares * self.widths)[elements] * np.resize(basis.weights, len(elements))
        return float(weights @ (np.exp(-self.discount * sample.t) * sample.local(case).reward))

    def up_to(self, time: float) -> "Trajectory":
        """The elements that start before a time."""
        count = max(int(np.searchsorted(self.edges[:-1], time * (1 - OPTIONS.rounding.strict))), 1)
        z, v, costate, multiplier = (
            array[:count] for array in (self.z, self.v, self.costate, self.multiplier)
        )
        return Trajectory(self.edges[: count + 1], z, v, costate, multiplier, self.discount)
