"""The tolerances and limits of the search for steady states. Sizes and rates are in the system's scales."""

from dataclasses import dataclass


@dataclass(frozen=True)
class AccuracyOptions:
    tolerance: float = 1e-9  # of an inequality, a multiplier's sign and a rate of growth
    accuracy: float = 1e-6  # a root must be right to this share of each of its numbers
    accuracy_at_zero: float = 1e-12  # and to this where the number is 0
    same_state: float = 1e-7  # roots whose states and reward agree to this share are listed once
    rounding: float = 1e-14  # a smaller control, costate or reward is shown as 0
    zero_state: float = 1e-25  # just above the trace that stands for an absent state
    idle_control: float = 1e-20  # stands for 0, where a fractional power has no finite slope
    no_effect: float = 1e-12  # a control whose share of effect on living states is smaller leaves them alone


@dataclass(frozen=True)
class ProofOptions:
    most_active_sets: int = 2000  # each needs polynomials of its own
    work_beyond_bounds: float = 0.1  # the share for roots that are listed for interest only
    orders_shown: int = 12  # those are left out if a state is further from its size
    most_uncertified: int = 8  # more lie on a curve, for which sampling finds one to stand
    large_control: float = 1e3  # tried for a control without a ceiling that acts only on absent states
    same_root: float = 1e-5  # if Newton's method moves further, it has left the certified root
    infinite_multiplier: float = 1e14  # Newton's method drops a start that runs so far


@dataclass(frozen=True)
class SamplingOptions:
    """The budget of the search where there is no proof."""

    most_active_sets: int = 300  # more are sampled, not listed
    most_communities: int = 64  # sets of living states in that sample
    starts: int = 360  # shared among the active sets
    most_starts: int = 24  # for one active set; the open one always gets as many
    fewest_starts: int = 4  # for one active set, and half as many in a large system
    large_system: int = 9  # states
    rounds: int = 12  # of moves to neighbouring active sets, unless all were listed
    rounds_if_listed: int = 4  # only to reach more roots; under 3 states, one round serves
    rounds_after_fold: int = 3  # these starts are already near a root
    rounds_after_crossover: int = 2
    most_crossovers: int = 3  # they also stop once one finds no new admissible root
    most_moves: int = 120  # in a round
    single_moves: int = 3  # from each root, that mend one violation alone
    most_rare: int = 20  # roots followed up for a state that vanishes or is suppressed
    vanishing: float = -12.0  # the logarithm below which a lost start is heading for absence
    suppressed: float = 1e-4  # the floor at which a suppressed state is first held
    absent: float = 1e-6  # a state that may be negative is absent if it is smaller
    near_bound: tuple[float, ...] = (1e-6, 1e-3, 3e-2)  # gaps at which a start is put on a bound
    most_roots: int = 12  # more on one active set are a continuum, of which one is kept


@dataclass(frozen=True)
class ContinuationOptions:
    """A distance between instances is the largest relative difference of their numbers."""

    same_roots: float = 0.1  # a root is followed this far from a full search
    other_branch: float = 1.0  # and this far from one whose roots differ in kind
    same_scales: float = 1.0  # within a factor of 3


@dataclass(frozen=True)
class ExtinctionOptions:
    """Steady states that are limits of roots."""

    vanishing_discount: float = 1e-8  # stands for its limit of 0
    brink: float = 1e-5  # a smaller state tends to 0 with the discount
    same_state: float = 1e-4  # a limit this close to a root is that root
    orders: float = 9.0  # of magnitude either way, over which the effort per fish of a remnant is sought
    bisections: int = 45  # leave that effort right to rounding
    sweeps: int = 3  # over the fleets, whose efforts depend on each other


@dataclass(frozen=True)
class SecondOrderOptions:
    flat: float = 1e-9  # a smaller gain or exponent has no sign
    frequencies: tuple[float, float] = (1e-3, 1e3)  # the range tested, beside the system's own
    frequency_count: int = 25  # four a decade
    own_frequencies: int = 8  # the fastest few, which bounds the cost in a large system
    slowest_rate: float = 1e-6  # keeps the frequencies apart where nothing moves
    infinite_mode: float = 3e-3  # an exponent is infinite if the system's rate is less than this share of it
    invader_share: float = 1e-6  # a state with less of a growing eigenvector takes no part in it
    uncontrollable: float = 1e-10  # a mode that the controls reach by less is out of their reach
    goh_asymmetry: float = 1e-7  # less is rounding
    worst_condition: float = 1e11  # beyond it a root is not simple, and has no derivatives


@dataclass(frozen=True)
class StationaryOptions:
    roots: AccuracyOptions = AccuracyOptions()
    proof: ProofOptions = ProofOptions()
    multistart: SamplingOptions = SamplingOptions()
    continuation: ContinuationOptions = ContinuationOptions()
    limits: ExtinctionOptions = ExtinctionOptions()
    second_order: SecondOrderOptions = SecondOrderOptions()


OPTIONS = StationaryOptions()
