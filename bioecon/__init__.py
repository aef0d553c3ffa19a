"""Checked optimal harvesting for populations with interval or fuzzy parameters.

The names in `__all__` are the public interface. Every submodule is private.
"""

from typing import TYPE_CHECKING

from bioecon.errors import BioeconError, InputError, SolveError
from bioecon.execution import Execution
from bioecon.guards import guarded as _guarded
from bioecon.io.problem_files import load, save
from bioecon.model.problem import Problem
from bioecon.verbs.bands import bands
from bioecon.verbs.bifurcate import bifurcate
from bioecon.verbs.bionomic import bionomic
from bioecon.verbs.compare import compare
from bioecon.verbs.ensemble import ensemble
from bioecon.verbs.equilibria import equilibria
from bioecon.verbs.files import bundled, new
from bioecon.verbs.fit import fit
from bioecon.verbs.optimize import optimize
from bioecon.verbs.orbit import orbit
from bioecon.verbs.pyomo import pyomo_model, solve_pyomo
from bioecon.verbs.report import report
from bioecon.verbs.reproduce import reproduce
from bioecon.verbs.robust import robust
from bioecon.verbs.simulate import simulate
from bioecon.verbs.steady import steady
from bioecon.version import __version__ as __version__

# The command line finds its verbs here, and --help lists them in this order.
__all__ = [  # noqa: RUF022
    "BioeconError", "InputError", "SolveError", "Execution", "Problem", "Result", "load", "save",
    "pyomo_model", "solve_pyomo", "bifurcate", "bionomic", "compare", "equilibria", "bundled", "new", "fit",
    "optimize", "orbit", "report", "reproduce", "simulate", "steady", "bands", "robust", "ensemble",
]  # fmt: skip

if TYPE_CHECKING:
    from bioecon.output.result import Result
else:
    # Hidden from type checkers, which would otherwise accept any misspelt name.
    def __getattr__(name):
        """Result needs pandas, and so is imported on first use."""
        if name != "Result":
            raise AttributeError(f"module 'bioecon' has no attribute '{name}'")
        with _guarded():
            from bioecon.output.result import Result
        return globals().setdefault(name, Result)


def __dir__() -> list[str]:
    return __all__
