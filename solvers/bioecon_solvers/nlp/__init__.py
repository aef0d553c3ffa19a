"""A local minimum of a Pyomo model: f(x) under bounds on g(x) and x. Importing this package loads Pyomo.

`pyomo_casadi` translates the model for CasADi to differentiate, and `pyomo_ipopt` solves it by IPOPT's
interior-point method (Wächter and Biegler, Math. Programming 106, 2006).
"""

from bioecon_solvers.nlp.pyomo_casadi import to_pyomo
from bioecon_solvers.nlp.pyomo_ipopt import PyomoProgram, scaling_factors, value_of

__all__ = ["PyomoProgram", "scaling_factors", "to_pyomo", "value_of"]
