"""Every root of a small system of equations, with proof that a region holds no other.

1. `polynomials` writes the equations as sums of products, in which like terms cancel exactly.
2. `elimination` removes the unknowns that enter linearly, and clears the denominators.
3. `terms` encloses what is left over a box, in the logarithms of the unknowns.
4. `subdivision` discards the boxes that hold no root and certifies those that hold one, by the tests of
   Krawczyk and of Hansen and Sengupta (Neumaier, Interval Methods for Systems of Equations, chapter 5).
"""
