"""The tolerances and limits of estimation. Lengths are in the unknowns' units, mostly logarithms."""

from dataclasses import dataclass


@dataclass(frozen=True)
class LikelihoodOptions:
    least_variance: float = 1e-10  # exact data would send the deviance to minus infinity
    sharpest: float = 5e3  # the slope of the residuals beyond which a descent creeps
    contender: float = 10.0  # minima within this deviance of the best are checked for that
    on_side: float = 1e-3  # a point this near a side of the region lies on it


@dataclass(frozen=True)
class DescentOptions:
    """Levenberg-Marquardt. A tolerance is the fall in deviance at which it stops."""

    starts: int = 32  # descents in a search
    search_tolerance: float = 1e-5  # enough to rank the valleys
    tolerance: float = 1e-7
    iterations: int = 150
    polish_tolerance: float = 1e-12  # for the best fit, from which every interval is measured
    polish_iterations: int = 2000  # a curved ridge takes many
    longest_step: float = 1.5  # a factor of 4.5
    trusted_damping: float = 1e-2  # with more, a small gain may be due to the damping alone
    most_damping: float = 1e20  # no step gains
    negligible: float = 1e-3  # the share of the tolerance below which a promised fall is not pursued


@dataclass(frozen=True)
class ProfileOptions:
    rounds: int = 6  # of restarts from further points that other profiles found
    progress: float = 1e-4  # an end that moves less has settled
    better_fit: float = 1e-3  # a fall in deviance from which all profiles start again
    shortfall: float = 0.05  # an end whose deviance is so far under the limit has not reached it
    widening: float = 10.0  # the factor by which the far sides move out
    drift: float = 0.15  # a value that then moves further is set by them, not by the data
    stiffness: float = 30.0  # the weight on missing the target by one step
    first_step: tuple[float, float] = (1e-6, 0.3)  # one standard error, within these
    longest_step: float = 1.0
    stalled_share: float = 1e-3  # nothing gives if a move is under this share of its step
    stalled: float = 1e-5  # and under this length
    weakest_pull: float = 1e-6  # step times weight, below which a walk is given up


@dataclass(frozen=True)
class WalkOptions:
    tolerance: float = 2e-4  # of the deviance at an end
    steps: int = 80
    iterations: int = 60  # of the descent in each step


@dataclass(frozen=True)
class EstimationOptions:
    likelihood: LikelihoodOptions = LikelihoodOptions()
    descent: DescentOptions = DescentOptions()
    profile: ProfileOptions = ProfileOptions()
    fine: WalkOptions = WalkOptions()
    rough: WalkOptions = WalkOptions(0.05, 16, 25)  # finds an end to about 1% of the way


OPTIONS = EstimationOptions()
