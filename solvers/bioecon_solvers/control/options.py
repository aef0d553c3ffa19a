"""x"""

from dataclasses import dataclass


@dataclass(frozen=True)
class Tolerances:
    replayed_value: float = 1e-6
    replayed_states: float = 1e-5
    constraints: float = 1e-6
    adjoint: float = 1e-5
    switching_signs: float = 1e-5
    multiplier_signs: float = 1e-4
    hamiltonian: float = 1e-6
    singular_formula: float = 1e-4
    legendre_clebsch: float = 1e-6
    steady_state: float = 1e-5
    longer_horizon: float = 1e-6
    rivals: float = 1e-6


class Options:
    checks = Tolerances()


OPTIONS = Options()
