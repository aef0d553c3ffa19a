"""Steady states of a controlled system: where they are, and whether they are optimal.

To maximize ∫ exp(−δt)·reward(x, u) dt under x' = flow(x, u), bounds and margins(x, u) ≥ 0, a steady state
needs flow = 0, H_x = δλ and H_u = 0 on an active set, with H = reward + λ·flow + μ·margins (Clark,
Mathematical Bioeconomics). `enumeration` runs the stages:

1. `conditions` derives one square system for all active sets.
2. `proof` finds all its roots by interval methods, if the states are few.
3. Failing that, `multistart` runs Newton's method from many points and passes folds by Branin's method (IBM
   J. Res. Dev. 16, 1972). `continuation` carries those roots to similar instances.
4. `states` checks each root against the model, and `second_order` judges it in the frequency domain
   (Bittanti, Fronza and Guardabassi, IEEE Trans. Automat. Control 18, 1973).
"""

from bioecon_solvers.stationary.active_sets import has_kinks
from bioecon_solvers.stationary.conditions import ABSENT, FREE, HIGH, LOW, Conditions, constants
from bioecon_solvers.stationary.continuation import SearchCache
from bioecon_solvers.stationary.enumeration import Enumeration, steady_states
from bioecon_solvers.stationary.second_order import Finding, Verdict
from bioecon_solvers.stationary.sensitivity import Implicit, StateSlopes
from bioecon_solvers.stationary.states import SteadyState, multistart_states, with_least_control

__all__ = [
    "ABSENT",
    "FREE",
    "HIGH",
    "LOW",
    "Conditions",
    "Enumeration",
    "Finding",
    "Implicit",
    "SearchCache",
    "StateSlopes",
    "SteadyState",
    "Verdict",
    "constants",
    "has_kinks",
    "multistart_states",
    "steady_states",
    "with_least_control",
]
