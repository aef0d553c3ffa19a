"""Every tolerance and limit that steers the optimizer. Unless said, they are in the problem's own scales."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Tolerances:
    """What each check allows. docs/methods.md says what it measures."""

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


@dataclass(frozen=True)
class Selection:
    """Which local optima are made exact, and which one wins."""

    finer_meshes: int = 3  # from which the arcs are detected again
    most_phases: int = 600  # a longer arc sequence is not solved exactly
    contending: float = 0.03  # a solution further below the best cannot owe that to its mesh
    clear_lead: float = 0.3  # over all other local optima, for a warm start to follow
    neighbourly: float = 0.2  # a warm start serves until a number has moved by this share
    tie: float = 1e-6  # values that differ by less are equal
    error_margin: int = 3  # an estimated error is allowed for so many times
    # A path chatters if its finest mesh has so many times the switches of its first.
    more_switches: float = 2.5
    many_switches: int = 20  # and more than these
    still_more_switches: float = 1.4  # and so many times those of the mesh before
    few_controls: int = 3  # among more, the first mesh seldom tells the switches apart
    most_contenders: int = 3  # besides the best coarse solution
    mesh_error: float = 1e-4  # the least error that a refined mesh is granted


@dataclass(frozen=True)
class Rounding:
    """Relative differences that are only rounding."""

    strict: float = 1e-12  # where the numbers compared are computed alike
    loose: float = 1e-9  # where they come by different routes


@dataclass(frozen=True)
class Scaling:
    """The sizes of states and controls."""

    highest_log: float = 30.0  # stands for no bound on a state; a solution that reaches it is unbounded
    highest_control: float = 1e4  # the same for a control
    outgrown: float = 5.0  # a state that grows so many times is scaled by where it goes
    swamped: float = 1e3  # and one that its inflow fills to so many times its start, by that level
    inflow_times: int = 33  # the inflow is read at so many times
    root_trace: float = 1e-24  # keeps a root of a control differentiable at 0
    least_root: float = 0.05  # a control with a power between these two is replaced by that power
    greatest_root: float = 0.97
    quickening: int = 10  # how much faster than the states the controls, or the calendar, are taken to act
    linear: float = 1e-13  # a control is linear if its slopes change by less
    near_infinite: float = 0.99  # a control this near to the highest is taken as infinite
    vanishing: float = 1e3  # a state under its scale by more than this factor counts for less
    small_control: float = 0.1  # errors in a smaller control are measured against this
    vanished: float = 1e-9  # below this share of its scale, a rough guess of a state's costate is noise


@dataclass(frozen=True)
class Restating:
    """When a problem is restated."""

    probes: int = 24  # random points at which kinks and curvature are judged
    convex: float = 1e-9  # a chord is above the curve by more than this share of the reward's range
    chord_probes: int = 3  # the probes at which a chord is sought
    same_chord: float = 1e-5  # and how closely its ends must agree, as a share of the control's range
    control_reach: int = 30  # how far from rest a control is probed
    trace_discount: float = 1e-3  # the share of the discount left to a problem whose trend outgrows it
    late: float = 1e3  # a trend is judged after so many of its own times


@dataclass(frozen=True)
class Meshing:
    """The first meshes, and how they are split."""

    most_cells: int = 4000  # bounds the time and the memory of one solve
    most_halvings: int = 36  # around a brief event, which can so be 1e-10 of a cell
    sliver: float = 0.3  # an edge closer to a required time than this share of a cell is dropped
    fewest_finite: int = 24  # cells on a finite horizon, at least
    fewest_infinite: int = 12  # and on an infinite one
    cells_a_season: int = 10  # at least
    graded_cells: int = 6  # even cells that the graded start replaces, under seasons
    widest_cell: float = 0.7  # in units of 1/discount
    first_cell: float = 0.2  # in typical times, for a control of the usual size
    cell_growth: float = 0.18  # each cell is wider by this share of the time so far
    first_element: float = 0.8  # the same for high-order elements
    element_growth: float = 0.6
    long_phase: int = 4  # a longer phase is graded from both ends
    least_weight: float = 1e-2  # of a vanishing state's roughness
    # Points; and what a polynomial through them may miss of the equations: at least, and of what a line does.
    cell_fit: tuple[int, float, float] = (4, 1e-6, 0.1)
    element_fit: tuple[int, float, float] = (8, 1e-7, 1e-3)
    most_parts: int = 4  # into which one round splits a cell


@dataclass(frozen=True)
class Truncation:
    """Where an infinite horizon is cut. The first eight are times, in units of 1/discount."""

    soon: float = 6.0  # equations that settle by then leave room on the mesh for the pattern that follows
    underflow: int = 500  # the discount factor is then 0 in any computer
    felt: float = 16.5  # what happens later cannot show in a value's seventh digit
    visible: float = 11.0  # beyond this, IPOPT's tolerance hides the controls
    longest: float = 36.0  # what lies beyond cannot change a value in double precision
    head: float = 6.0  # a path that drifts through `many_seasons` is solved exactly only so far
    repaying: float = 4.0  # holds nearly all that a turnpike is worth
    unseen: float = 12.0  # what lies so far ahead is left out of a clock's costate
    # A path has returned if it swings so many times as far as it ends from where it was.
    returning: float = 5.0
    neutral: float = 1e-9  # a slower mode is neutral, lest the sign of its rounding error set the horizon
    instants: int = 24  # over which a season is averaged
    pull: float = 1e-8  # onto a curve of steady states, in typical rates; too weak to move an isolated one
    same_state: float = 1e-4  # a steady state that is further away is another
    other_scale: float = 30.0  # steady states are also sought in the equations' own sizes, if so far off
    most_seasons: int = 340  # that fit on the largest mesh
    same_path: float = 1e-3  # a fading path is reported while an earlier cut moves it by less
    earlier_end: float = 0.93  # that earlier cut, as a share of the horizon
    nearly_spent: float = 1e-3  # earnings that are down to this share
    spent: float = 2.6  # are followed so many times as long
    many_seasons: int = 30  # more are too many to solve exactly
    at_rest: float = 2e-6  # the gap to the steady state at which a path is cut
    feasibility_span: float = 1.3  # IPOPT seeks a feasible path over so many times what simple controls last
    short: int = 25  # in typical times: on a shorter horizon, steady states are no guide
    window: float = 0.8  # the share of a path that is reported, since its end shows the cut
    last_part: float = 0.9  # where, in a window, its last part begins
    steepest: float = 1e6  # a rough costate beyond this is noise
    repeating_window: float = 0.7  # the share of a repeating path that is reported
    fewest_seasons: int = 5  # on the horizon of a repeating path
    transient: float = 0.2  # the share of a path that is left to its approach
    near_return: float = 5e-3  # a return this near, as a share of the swing, is as good as the nearest
    least_swing: float = 1e-3  # a smaller cycle is rest
    # Where a pattern is also taken to start, as shares of the window.
    earlier_cuts: tuple[float, ...] = (0.8, 0.9)
    series_span: float = 0.1  # the share of the window that makes one term of a geometric series
    undiminished: float = 0.99  # earnings that shrink by less do not converge
    other_cuts: tuple[float, ...] = (0.9, 1.1)  # where that series is also started
    earlier_splice: float = 0.85  # where a rough ending is also spliced on
    least_value: float = 1e-3  # errors in a smaller value are measured against this
    slowest_pace: float = 1e-6  # of the approach to a turnpike, in typical rates
    undistorted: float = 0.6  # the share of a solution that is free of its end, and so guides the next
    settled_value: float = 3e-7  # the doubt left in a value that has no exact terminal condition
    settled_cycle: float = 1e-5  # the same for a cycle, whose period is not known
    lengthening: float = 1.4  # of a fading path, and for the check of a longer horizon
    pattern_lengthening: float = 1.7  # of a repeating path
    far_from_rest: float = 0.1  # a larger gap is not yet an approach
    most_extensions: int = 5  # of the horizon of an exact path
    steady_by: float = 0.7  # the equations must have settled by this share of the horizon
    arrived: float = 1e-3  # a path this near to an admissible steady state can be kept there
    kept_share: float = 0.72  # the last part of the window, as a share of the horizon
    most_growth: int = 6  # of the horizon, in one extension
    settled_drift: float = 3e-8  # the states' change in a season, which is waited for while that is cheap
    late_share: float = 0.3  # a path without a steady state is on its way if, over this share of its window,
    still_moving: float = 1e-2  # it moves by more than this


@dataclass(frozen=True)
class Guessing:
    """The crude simulations that serve as starts."""

    most_steps: int = 160  # of a crude simulation
    longest: float = 120.0  # its span, in typical times
    leeway: float = 1e-3  # crude steps may cut this far into a constraint that the true path keeps
    moderate: float = 0.3  # a moderate control, above rest
    heavy: float = 1.5  # a heavy one
    doomed: float = 0.02  # a state that is meant to die out is driven down to this share, and then left alone
    ridge: float = 1e-2  # limits the feedback of a control that hardly acts
    ceiling: float = 10.0  # keeps a guess finite


@dataclass(frozen=True)
class Starts:
    """Which starts are tried, and how far each is followed."""

    courses: int = 96  # crude simulations in search of other basins
    vanished: float = 0.03  # below this share of its scale, a state is lost in such a simulation
    promising: float = 0.15  # a course may trail the best by this share, and still lead once optimized
    most_basins: int = 2  # that become starts
    turnpikes_times_states: int = 60  # fewer turnpikes are tried in a large system
    calm: float = 2.3  # a horizon is so many times the time at which the equations settle
    at_rest: float = 0.01  # a coarse solution this near to its turnpike has arrived
    near_rest: float = 0.2  # near enough for one that is beaten, or for a change of turnpike
    ringing_rest: float = 0.5  # near enough about a singular arc of second order
    most_changes: int = 3  # of turnpike, for one start
    midway: float = 0.45  # from this share of the horizon, a path shows where it rests
    beaten: float = 0.08  # a solution this far behind is not worth a longer horizon
    much_nearer: float = 0.3  # another turnpike must leave only this share of the gap
    pattern_span: float = 80.0  # the first horizon of a repeating path, in typical times
    pattern_seasons: int = 12  # or in seasons
    rough_value: float = 1e-3  # the doubt left in its value at this stage
    first_span: int = 10  # the first horizon towards a turnpike, in typical times
    first_decays: int = 6  # plus so many of the turnpike's own
    same_path: float = 0.02  # solutions that differ by less are one


@dataclass(frozen=True)
class Collocation:
    """The coarse solution, with one control value a cell."""

    room: float = 1e-10  # a bound has this trace of room, so that a start on it is interior
    iterations_between_looks: int = 8  # at the time limit
    breach: float = 0.03  # the share of its roughness by which a solution may cut into a constraint
    # Of the terminal value, so that a rough solution cannot profit by its being linear.
    stiffness: float = 1.0
    # A horizon of more than so many visible spans is solved in overlapping windows.
    longest_window: float = 1.3
    smoothness: float = 0.01  # the highest Legendre term allowed in a cell's states
    refined_smoothness: float = 1e-3  # and on a refined mesh
    rounds: int = 4  # of splitting cells
    runaway: int = 5  # a state this near to the highest logarithm has run away
    cheap_share: int = 12  # a mesh that is so many times under the limit is cheap
    mesh_swing: float = 0.2  # a smaller swing that comes with every cell belongs to the mesh
    cycle_crossings: int = 4  # of its mean, for a path to cycle
    undamped: float = 0.85  # its late swings keep this share of the early ones
    least_cycle: float = 0.01  # and are at least this wide


@dataclass(frozen=True)
class Detecting:
    """How arcs are read from cells."""

    negligible: float = 2e-8  # a control that moves the objective less in a cell is set by IPOPT's barrier
    benefit_of_doubt: int = 50  # that effect may be so many times larger if the push goes on
    beside: int = 2  # a junction is known to within so many cells
    at_bound: float = 1e-6  # a control this near to a bound is at it
    off_bound: float = 0.05  # one this far is not, whatever its multiplier
    met: float = 1e-7  # the same two for a constraint
    unmet: float = 1e-3
    skip_cells: int = 5  # a shorter and shallow departure from a constraint is the mesh's
    leap: float = 0.15  # a control that changes by this share between cells needs finer ones
    binding: float = 1e-8  # a final condition with less room binds
    least_jump: float = 1e-3  # a smaller step at a junction is no jump
    stagger: float = 0.01  # the share of a cell that keeps the switches of two controls apart
    most_share: float = 0.95  # of a cell that a neighbouring bound may take
    least_visit: float = 1e-6  # to the other bound, as a share of its cell
    end_leap: float = 0.2  # a free run whose end cell differs by this share hides a bang arc
    same_junction: float = 1.2  # a switch within so many cells of a constraint's junction is that junction
    turn: float = 0.2  # a swing of this share of a control's range counts as a switch
    preference: float = 1e3  # for a linear control, and for a slack, as the holder of a constraint


@dataclass(frozen=True)
class SecondOrder:
    """Singular arcs of second order."""

    flat: float = 1e-14  # a smaller Legendre-Clebsch term is 0
    level: float = 1e-3  # the value errs by the square of a switching function, and must be right to 1e-6
    met_on_mesh: float = 1e-4  # a constraint is met
    met_at_rest: float = 1e-8  # and at a steady state, which is known exactly
    interior: float = 0.02  # a control this far from its bounds is free
    free_share: float = 0.15  # and is suspect if it is free in this share of the cells
    at_bound: float = 1e-5  # and comes this near to a bound


@dataclass(frozen=True)
class NewtonSteps:
    """Newton's method on an arc sequence."""

    iterations: int = 24  # a good guess needs under ten
    longest_state_step: float = 0.7  # keeps an exponential in range
    many_junctions: int = 60  # beyond these, their curvature is computed only where a step is long
    steepest_fall: float = 3.0  # of the logarithm of a control that enters with a power under 2
    diagonal: float = 1e-15  # lets a constraint be redundant, or a control be without effect
    rigid: float = 1e-9  # a direction of the junction times that gives less is fixed by a constraint
    stiffest: float = 1e4  # the range of regularizations of the junction times
    softest: float = 1e-6
    trust: float = 0.4  # the share of an element that a junction may move in a step
    least_width: float = 0.25  # taken as at least this wide
    least_weight: float = 1e-4  # of a vanishing state's step
    divergence: float = 1e6  # a longer step ends the iteration
    squeeze: float = 0.2  # a phase that shrinks by this share is squeezed
    crush: float = 0.9  # and by this, the most that a step allows, crushed
    most_squeezes: int = 6  # after which it has vanished
    most_crushes: int = 3
    converged: float = 2e-6  # convergence is quadratic, so this step leaves a far shorter one
    stalled: float = 1e-4  # rounding may stall it at this length


@dataclass(frozen=True)
class Refinement:
    """The mesh of the exact solution. Its limits are tighter than the checks that follow."""

    rounds: int = 40  # of repairing arcs and splitting elements
    most_elements: int = 2500  # the mesh is then left as it is
    wild: float = 1.0  # controls this far beyond a bound are a worse guess than the last
    narrow: float = 4e-3  # on a shorter element, rounding swamps a singular control
    cautious_nodes: int = 3  # of a singular control of low degree, in each element
    # A singular control gets one node for each of these that its phase exceeds.
    node_lengths: tuple[float, ...] = (0.0, 0.0, 0.002, 0.02, 0.12, 0.4)
    states: float = 2e-6  # the highest Legendre term allowed, in the states
    controls: float = 1e-4  # in the controls
    formula: float = 3e-5  # the distance from the singular formula
    costates: float = 5e-6  # the highest term in the costates
    switching: float = 5e-6  # the switching function on a free arc
    multipliers: float = 3e-5  # the wrong sign of a multiplier
    beyond_window: float = 1e4  # so many times as much is allowed where nothing is reported
    other_costates: float = 1e-4  # the share of the largest costate that enters each one's size
    least_costate: float = 1e-8  # where all are 0, rounding must not count as error
    narrowest: float = 1e-7  # no shorter element is split
    near_miss: int = 100  # errors under so many times their limit are a near miss
    patience: int = 6  # rounds, after which errors that do not halve are left
    extra_care: float = 10.0  # after a near miss, the mesh's limits are so many times tighter


@dataclass(frozen=True)
class Repairing:
    """Changes to an arc sequence."""

    separation: float = 0.05  # the share of a phase by which simultaneous switches are set apart
    detour_share: float = 0.1  # of its neighbours, for a visit to the other bound
    longest_detour: float = 0.02  # in typical times
    end_weight: int = 30  # an arc at either end of the path counts so many times its impulse
    least_impulse: float = 3e-5  # an arc that does less cannot be told from the mesh's error
    fringe: float = 0.01  # a violation extends as far as it exceeds this share of the slack
    singular_share: float = 0.3  # of a stretch of wrong sign, for a new singular arc
    bang_share: float = 0.05  # and for a new bang arc
    constraint_weight: int = 10  # a broken constraint counts so many times a wrong sign
    extra_phases: int = 12  # repairs may double the phases, and add so many
    most_visits: int = 4  # to one arc sequence, before the repairs count as circling
    slack: float = 1e-6  # the unit of violation; two are let pass, and more on a rough mesh
    most_slack: float = 1e4  # but at most so many
    too_rough: float = 1e3  # on a mesh so many times too rough, any sign could be wrong


@dataclass(frozen=True)
class Verification:
    """How the checks are measured, and the path is read out."""

    zooms: int = 4  # rounds of the search for where a constraint comes closest
    fewest_rows: int = 400  # in the table of a path
    most_growth: float = 30.0  # on an unstable path, the replay restarts before errors grow so much
    still: float = 1e-8  # a constraint that varies less is not searched
    control_leeway: int = 10  # a free control meets its bound so many times less closely than a state
    least_leverage: float = 1e-2  # where a control's terms all but vanish, this share of their peak stands in
    control_reach: int = 10  # how far beyond its range on the path a control is tried in the Hamiltonian
    control_levels: int = 12  # and at how many levels
    replay_tolerance: float = 1e-11  # of CVODES
    replay_steps: int = 20_000  # in one element
    stiff: int = 60  # a state that decays by this exponent in an element asks for BDF
    leaving_from: float = 0.4  # a gap that has grown since this share of the window counts in full
    full_weight: float = 1e6  # else it is scaled down once discounting exceeds this factor


@dataclass(frozen=True)
class Rivalry:
    """The simple policies that an optimum must beat."""

    # Of a constant control above rest; its bounds are tried too.
    levels: tuple[float, ...] = (0.03, 0.1, 0.2, 0.35, 0.6, 1.0, 2.0)
    switch_times: int = 12  # tried for each pair of controls
    most_pairs: int = 24  # drawn at random where there are more
    heaviest: float = 100.0  # no bound further from rest is taken at its word
    valued: int = 3  # the best few by crude steps go to the simulator


@dataclass(frozen=True)
class Options:
    checks = Tolerances()
    search = Selection()
    rounding = Rounding()
    scaling = Scaling()
    forms = Restating()
    mesh = Meshing()
    horizon = Truncation()
    guesses = Guessing()
    multistart = Starts()
    coarse = Collocation()
    detection = Detecting()
    fuller = SecondOrder()
    newton = NewtonSteps()
    refinement = Refinement()
    repairs = Repairing()
    verification = Verification()
    rivals = Rivalry()


OPTIONS = Options()
IPOPT = {
    "print_level": 0,
    "sb": "yes",
    # IPOPT would obey an ipopt.opt in the current folder.
    "option_file_name": "",
    "tol": 1e-10,
    "acceptable_tol": 1e-7,
    "acceptable_iter": 5,
    "max_iter": 400,
    "bound_relax_factor": 0.0,
    "nlp_scaling_method": "none",
    # A large barrier would wash out the start, and every start would find the same local optimum.
    "mu_init": 1e-4,
    "bound_push": 1e-3,
    "bound_frac": 1e-3,
    "bound_mult_init_method": "mu-based",
    "mumps_permuting_scaling": 0,
    "mumps_scaling": 0,
    "mumps_pivot_order": 0,
    "mumps_mem_percent": 50,
    "min_refinement_steps": 0,
}
