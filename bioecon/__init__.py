"""Checked optimal harvesting for populations with interval or fuzzy parameters.

The names in `__all__` are the public interface. Every submodule is private.
"""

import importlib
from typing import TYPE_CHECKING, Any

from bioecon.errors import BioeconError, InputError, SolveError
from bioecon.guards import guarded as _guarded
from bioecon.version import __version__ as __version__

if TYPE_CHECKING:
    from bioecon.execution import Execution as Execution
    from bioecon.io.problem_files import load as load
    from bioecon.io.problem_files import save as save
    from bioecon.model.problem import Problem as Problem
    from bioecon.output.result import Result as Result

# Imported on first use, so that `bioecon --help` loads no numerical library.
_HOMES = {
    "Execution": "execution",
    "Problem": "model.problem",
    "Result": "output.result",
    "load": "io.problem_files",
    "save": "io.problem_files",
    "bundled": "verbs.files",
    "new": "verbs.files",
    "pyomo_model": "verbs.pyomo",
    "solve_pyomo": "verbs.pyomo",
    "bands": "verbs.bands",
    "bifurcate": "verbs.bifurcate",
    "bionomic": "verbs.bionomic",
    "compare": "verbs.compare",
    "ensemble": "verbs.ensemble",
    "equilibria": "verbs.equilibria",
    "fit": "verbs.fit",
    "optimize": "verbs.optimize",
    "orbit": "verbs.orbit",
    "report": "verbs.report",
    "reproduce": "verbs.reproduce",
    "robust": "verbs.robust",
    "simulate": "verbs.simulate",
    "steady": "verbs.steady",
}
__all__ = ["BioeconError", "InputError", "SolveError", *_HOMES]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'bioecon' has no attribute '{name}'")
    # Threads that import the same libraries at once can see them half made.
    with _guarded():
        globals()[name] = getattr(importlib.import_module(f"bioecon.{_HOMES[name]}"), name)
    return globals()[name]


def __dir__() -> list[str]:
    return __all__
