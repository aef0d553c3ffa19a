"""When a state counts as extinct, and what stands in for one that is."""

# Verdicts on a path, as shares of the state's size. A COLLAPSED state is of no use, though it may recover.
# An EXTINCT one is 0 to the precision of a solver. A FADED one is set to 0, before it can underflow.
COLLAPSED, EXTINCT, FADED = 1e-6, 1e-9, 1e-100

# Stand-ins for 0, where a formula such as x·log(x) or x/(x + y) has only a limit. Each must be far below
# what its engine resolves, and as far above underflow as the powers of it that the engine takes require.
# The share of its size in optimality conditions, which hold second derivatives.
VANISHING = 1e-30
# The share at which a state absent from a periodic orbit is carried round it, to see if it could invade.
INVADER = 1e-40
# The share in a simulation and its equilibria, where a flow must tell it from an invader.
TRACE = 1e-60
# In the user's units, where no size is at hand. What it leaves of a result, up to RESIDUE, is 0.
ALMOST_ZERO, RESIDUE = 1e-100, 1e-60
