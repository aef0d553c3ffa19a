"""Polynomials on [0, 1]: collocation nodes, interpolation and differentiation."""

from functools import cache

import numpy as np
from numpy.polynomial import legendre, polynomial

from bioecon_solvers.core.symbolic import Array


class Basis:
    """The polynomials that are given by their values at `nodes`."""

    def __init__(self, nodes: Array) -> None:
        self.nodes = nodes
        self.to_legendre = np.linalg.inv(legendre.legvander(2 * nodes - 1, len(nodes) - 1))
        self.weights = self.to_legendre[0]
        self.to_powers = np.linalg.inv(np.vander(2 * nodes - 1, increasing=True))
        self._derivatives = [polynomial.polyder(self.to_powers, order, scl=2) for order in range(3)]

    def at(self, points: Array, derivative: int = 0) -> Array:
        """The matrix that takes values at the nodes to values, or derivatives, at `points`."""
        coefficients = self._derivatives[derivative]
        matrix: Array = np.vander(2 * points - 1, len(coefficients), increasing=True) @ coefficients
        return matrix


@cache
def radau(count: int, with_start: bool = False) -> Basis:
    """Radau IIA nodes, which include the right end; `with_start` adds the left one."""
    nodes = (legendre.legroots([0] * (count - 1) + [1, -1]).real + 1) / 2
    nodes[-1] = 1.0
    return Basis(np.r_[0.0, nodes] if with_start else nodes)


@cache
def lobatto(count: int) -> Basis:
    """Chebyshev nodes, which include both ends."""
    return Basis((1 - np.cos(np.linspace(0, np.pi, count))) / 2)


@cache
def gauss(count: int) -> Basis:
    return Basis((legendre.leggauss(count)[0] + 1) / 2)


@cache
def differentiation(count: int) -> Array:
    """Slopes at the Radau nodes, from the values at the left end and at those nodes."""
    return radau(count, True).at(radau(count).nodes, 1)
