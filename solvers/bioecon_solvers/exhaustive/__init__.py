"""Every root of a small system of equations, with proof that a region holds no other.

1. `polynomials` writes the equations as sums of products, in which like terms cancel exactly.
2. `elimination` removes the unknowns that enter linearly, and clears the denominators.
3. `terms` encloses what is left over a box, in the logarithms of the unknowns.
4. `subdivision` discards the boxes that hold no root and certifies those that hold one, by the tests of
   Krawczyk and of Hansen and Sengupta (Neumaier, Interval Methods for Systems of Equations, chapter 5).
"""

from bioecon_solvers.exhaustive.cases import CaseTree
from bioecon_solvers.exhaustive.elimination import Bounds, dependence, reduced
from bioecon_solvers.exhaustive.formulas import Formulas, SmoothPiece, alike
from bioecon_solvers.exhaustive.options import SCOPE
from bioecon_solvers.exhaustive.polynomials import Intractable, Pole, Polynomial
from bioecon_solvers.exhaustive.subdivision import Subdivision, work_for

__all__ = [
    "SCOPE",
    "Bounds",
    "CaseTree",
    "Formulas",
    "Intractable",
    "Pole",
    "Polynomial",
    "SmoothPiece",
    "Subdivision",
    "alike",
    "dependence",
    "reduced",
    "work_for",
]
