"""Optimal control by direct collocation."""

from bioecon_solvers.control.verify.optimum import Optimum, Status

__all__ = ["Optimum", "Status"]
