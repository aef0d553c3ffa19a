"""Every tolerance, threshold and limit of the simulator, by stage. Those of extinction are in the core."""

from dataclasses import dataclass


@dataclass(frozen=True)
class EventOptions:
    """How an arc ends, and what happens in the instant after it. Times are shares of the timescale."""

    rescale_at: float = 256.0  # a state this much grown or shrunk is scaled afresh, so it keeps its digits
    rescale_noise: float = 1e-15  # the rounding error of the guards that watch for that
    below_zero: float = 1e-17  # a state that starts at 0 must fall this far to count as collapsed
    least_fall: float = 1e-14  # a guard that starts at 0 must fall by this share of its scale
    underflow: float = 1e-200  # and by this much if it has no scale
    nearby: float = 0.01  # a guard without a slope is scaled by its change over this share of the ranges
    clear: float = 1e-7  # a pulse is plain if all other guards stay this far above 0
    grazing: float = 1e-5  # and its own guard falls faster than this
    shortest_gap: float = 1e-6  # pulses that are closer have piled up
    least_jump: int = 10  # as have those that move the state by fewer times `zero`
    near_date: float = 1e-9  # a time within this share of a date has reached it
    same_time: float = 1e-13  # times that differ by this share of themselves are one
    date_share: float = 1e-5  # late in a path, the range of time grows by this share of the date
    emptied: float = 1e-11  # a pulse that leaves this share of a state has taken all of it
    trace_effect: float = 1e-40  # what a formula makes of a mere trace stays below this
    present: float = 1e-50  # a smaller state is a trace, whose growth per head sets no timescale
    instant: float = 1e-12  # a state that would reach 0 or infinity this soon has done so
    boundless: float = 1e100  # so many times its start, a state has blown up
    integrable: float = 1e-3  # what accrues during a collapse is finite if it fades as a higher power


@dataclass(frozen=True)
class ModeOptions:
    """Which mode holds on a surface, or at a corner of several."""

    most_surfaces: int = 200  # each costs a guard in every step
    most_modes: int = 300  # each costs a search for equilibria
    most_nodes: int = 200  # a larger margin keeps its denominators, since clearing them could swell it
    most_blended: int = 3  # up to so many slides are blended from all their corners
    rounding: float = 1e-15  # the share of its range by which an input is in doubt
    no_effect: float = 1e-13  # a switch, or an interaction, that changes the flow by less does nothing
    parallel: float = 1e-14  # surfaces coincide where the cosine of their normals is this close to 1
    proportional: float = 1e-12  # and everywhere, if the ratio of their margins varies by less
    most_candidates: int = 400  # the ways to place a point on its surfaces are too many to try all
    few_empty: int = 3  # so among more empty states, those that are fed are filled first
    highest_order: int = 3  # a guard with so many derivatives at 0 rests there
    lift: float = 8.0  # in errors: a parabola that touches within rounding has slope²/curvature under two
    trial_turn: float = 1e-4  # a turn that constant flows would close is tried this far from the corner
    bending: float = 1.5  # and its gain counts if it is this many times that of half as far
    projections: int = 3  # Newton steps from a crossing onto the corner next to it
    look_every: int = 16  # crossings between looks for a corner that the path winds onto
    # After so many crossings, a path within that share of the states' sizes has reached the corner. Where it
    # closes in only as 1/crossings, each further digit would cost ten times the work.
    wound_in: tuple[tuple[int, float], ...] = ((0, 1e-8), (400, 1e-4), (4000, 1e-3), (20_000, 1e-2))


@dataclass(frozen=True)
class StepOptions:
    """The integrators, whose equations are scaled to about 1, and the audit of each step."""

    taylor_tolerance: float = 1e-15  # full precision costs a Taylor method only a few more terms
    longest_unrolled: int = 150  # past so many operations, unrolled code takes seconds to compile
    rtol: float = 1e-12  # of DOP853 and BDF: near the least that rounding allows
    atol: float = 1e-14  # the same for a state near 0
    first: float = 1e-3  # the first step, as a share of the state and of the span
    first_stiff: float = 1e-6  # BDF starts at order 1, so with this share of that
    below_root: float = 1e-12  # a state this little below 0 still has a root, as when it starts to fill
    event_time: float = 1e-15  # an event is placed to this share of its time
    negligible_term: float = 1e-14  # smaller terms of a guard's series would only add false turns
    defect: float = 1e-9  # the defect times the step bounds the step's error, which is some 20 times less
    rounding_gain: float = 100.0  # a step's polynomial magnifies the rounding of the slope about this much
    overshoot: float = 1e-10  # a step may end past a guard by this share of its length
    shortest: float = 1e-14  # a step of this share of the time cannot be improved
    shortest_at_start: float = 1e-60  # nor one of this length, near time 0
    most_shortening: float = 8.0  # a rejected step is at least halved, and cut by at most this
    safety: float = 1.2  # it is cut this much more than its excess calls for
    recovery: float = 1.5  # and the cap grows by this with each step that passes
    zooms: int = 4  # each narrows a crossing or a minimum between samples at least 16 times
    least_dip: float = 1e-11  # a shallower minimum between samples is rounding error


@dataclass(frozen=True)
class RefusalOptions:
    """When a path is refused. Work is counted in steps of the fastest integrator."""

    # So many switches in so many timescales have piled up.
    chatter: tuple[tuple[int, float], ...] = ((200, 1e-4), (1000, 3.0))
    forecast_events: int = 2000  # events between forecasts of their total
    forecast_work: int = 200_000  # work between forecasts of its total
    most_work: int = 100_000_000  # minutes, even at the fastest
    hopeless: int = 100  # a slow phase may pass, so a forecast must be so many times too high
    stiff_work: int = 200_000  # less is done sooner than the stiff solver is compiled


@dataclass(frozen=True)
class EquilibriumOptions:
    """Equilibria. States are logarithms where they cannot be negative, and rates are per timescale."""

    every_face_up_to: int = 10  # with more states, only faces that lack two at most, or hold one
    most_drained: int = 4  # more states that can collapse are tried only one at a time
    line_starts: int = 32  # starts for Newton's method where one state is free
    starts: int = 64  # where more are
    few_faces: int = 32  # but with more faces than this,
    fewer_starts: int = 10  # only so many on each that lacks a state
    iterations: int = 70  # enough to come in from the farthest start by short steps
    farthest: float = 20.0  # a start that ends further out has only run off towards an axis
    weight_margin: float = 1.0  # weights are sought this far outside 0 to 1, as seeds for continuation
    nothing: float = 1e-290  # stands for 0 beside states that may be as large as the proof allows
    polished: float = 1e-5  # a proven root may move this far under Newton's method
    same: float = 1e-6  # equilibria that differ by this share are one
    same_at_zero: float = 1e-9  # as they are within this share of the size of a signed state
    at_zero: float = 1e-15  # a signed state this small is 0
    on_surface: float = 1e-8  # an equilibrium this close to a surface lies on it
    on_slide: float = 1e-7  # and this close to a slide, at its end
    no_flow: float = 1e-12  # a flow that is this share of its scale is none
    neutral: float = 1e-9  # a real part this small decides nothing
    sign_change: float = 1e-13  # continuation counts a real part above this as positive
    same_spectrum: float = 1e-7  # a kink has a Jacobian if the eigenvalues of its sides agree so well
    near_fold: float = 1e-4  # a smaller eigenvalue may be the 0 of a double root
    double_root: float = 1e-6  # which has only about half its digits
    rarer: float = 1e-20  # growth per head is taken again at this share of a trace,
    unbounded: float = 1.01  # and has no limit if it is then this many times as fast
    projections: int = 8  # Newton steps onto a surface from a neighbouring point of the grid
    projected: float = 1e-9  # the last of them must be this short
    end_precision: float = 1e-13  # in cells of that grid, to which the end of a sliding segment is placed
    shortest_segment: float = 1e-9  # a shorter one lies between two tests that vanish together
    degenerate: float = 1e-8  # a flow that bends less at a tangent point is neither visible nor not


@dataclass(frozen=True)
class RemnantOptions:
    """Stability where there is no Jacobian, judged by paths of the ratios of vanishing states."""

    rarer: float = 1e-10  # slopes are taken again at this share of a trace
    settled: tuple[float, float] = (1e-9, 1e-12)  # rtol and atol: they have a limit, with all states rarer
    unmoved: tuple[float, float] = (1e-6, 1e-9)  # and it is free of the ratios, with one state rarer
    most: int = 4  # the number of paths is exponential in that of the remnants
    moderate: tuple[float, ...] = (-1.7, 0.0, 1.9)  # paths start at these logarithms of a trace
    extreme: tuple[float, ...] = (-9.0, 0.0)  # and at these, to run close to an axis
    lowest_log: float = 40.0  # a ratio is kept above this, so that it cannot underflow
    steps: int = 120  # of Euler's method; growth is measured over the last third
    longest_step: float = 0.4  # in logarithms
    detour: float = 3.0  # a path that first grows by more, in logarithms, does not stay near
    clear: float = 0.01  # growth counts where it is this share of the typical rate


@dataclass(frozen=True)
class BranchOptions:
    """Pseudo-arclength continuation. Lengths are in the unknowns of an equilibrium, and the position."""

    stretch: float = 12.0  # the length of the range, so that a step moves along it less than in a state
    longest_step: float = 0.08  # short enough to draw the branch, and to part its bifurcations
    shortest_step: float = 1e-9  # a branch that needs a shorter one has ended
    most_steps: int = 3000  # ends a branch that winds on for ever
    growth: float = 1.5  # of the step, after one that is accepted
    remote: int = 4  # steps lengthen beyond this logarithm,
    flat: float = 0.1  # if the position's share of the tangent is below this
    farthest_log: float = 22.0  # where a branch ends for a state that cannot be negative,
    farthest: float = 1e8  # for any other,
    farthest_weight: float = 1.5  # and for a slide's weight, from a half
    difference: float = 1e-7  # the step of the finite difference by position
    corrections: int = 8  # a corrector that needs more Newton steps began too far off
    strayed: float = 1.0  # as did one with a step this long
    converged: float = 1e-10  # the length of its last step
    least_cosine: float = 0.99  # a step that turns more may have jumped to another branch,
    most_correction: float = 0.2  # as may one that is corrected by this share of itself
    least_loop: int = 8  # a branch of more points has closed if its start is within a step,
    closing_cosine: float = 0.9  # and this straight ahead
    passes: float = 0.03  # a seed within this share of a chord is on a known branch,
    passes_anyway: float = 1e-7  # as is one this close
    most_changes: int = 6  # bifurcations sought within one step
    bisection: float = 1e-12  # how closely each is placed,
    least_shrinking: float = 0.9  # unless a bisection leaves more than this share
    aside: float = 1e-4  # its kind is judged from this far off
    crossing: float = 1e-3  # an eigenvalue further from the imaginary axis has jumped over it
    hopf: float = 1e-5  # one that crosses with a greater frequency is complex


@dataclass(frozen=True)
class SettlingOptions:
    """The search for an attractor. Spans are in timescales, and distances are shares of a state."""

    most_returns: int = 5000  # the search gives up after so many pulses, seasons or turns,
    most_work: int = 3_000_000  # this much work,
    most_looks: int = 200  # so many looks,
    longest_span: float = 1e15  # or a span in which a timescale is lost in rounding
    unsettled_span: float = 1000.0  # how far a path is followed under equations that never settle
    drift_span: float = 1e6  # how far a single path that drifts is followed,
    drift_work: int = 30_000  # or for how much more work,
    drift_growth: float = 1.2  # by this factor of time at once
    pulsed_span: int = 512  # the span before the first look, with pulses,
    first_span: int = 16  # and without
    first_pulses: int = 40  # pulses before the first look,
    most_pulses: int = 1000  # and between later ones
    first_seasons: int = 8  # the same for seasons
    most_seasons: int = 512  # which double up to this
    near: float = 1e-4  # a return this near is worth Newton's method,
    near_late: float = 1e-3  # or this near, as slow convergence earns trust,
    late: int = 600  # after so many returns
    most_lags: int = 20  # of the lags with such a return, so many are tried
    lag_slack: int = 10  # over a whole lag, returns may be this many times as far
    least_scale: float = 1e-2  # a state is measured by at least this share of its greatest size
    least_extent: float = 1e-5  # a path that moves less has no returns, but is at rest
    arrived: float = 1e-6  # a path this near an equilibrium has reached it
    rounding: float = 1e-14  # a flow or a slope that is this share of its terms is none
    iterations: int = 60  # Newton's method only halves the distance to a double root
    converged: float = 1e-11  # its last step
    balanced: float = 1e-7  # the flow that may be left then, as a share of its terms
    repelling: float = 1e-12  # a path leaves an equilibrium with more growth than this
    forgotten: float = 30.0  # after so many times 1/discount, the discount factor is 1e-13
    value_tolerance: float = 1e-10  # two estimates of a value must agree to this,
    most_estimates: int = 40  # within so many
    wait: int = 7  # decay times between them, in which the error shrinks a thousandfold
    least_multiplier: float = 1e-9  # keeps the decay rate of a superstable orbit finite


@dataclass(frozen=True)
class OrbitOptions:
    """Periodic orbits by shooting. Distances are shares of a state."""

    iterations: int = 12  # each of which integrates a whole period
    neutral: float = 1e-8  # a direction this much weaker than the strongest is left alone
    most_period_change: float = 0.2  # a step that changes the period by more has left the orbit
    least_speed: float = 1e-6  # a path that moves less in a period is at rest
    dying: float = 1e-3  # a state that a step cuts to this share is heading for 0
    absent: float = 1e15  # one that stays within so many times `INVADER` is not on the orbit
    stable: float = 1e-7  # a multiplier must be this far inside the unit circle
    reach: float = 2e-2  # a stable orbit further from the path may not be the one that it approaches
    on_orbit: float = 1e-8  # a path this close to any other orbit is on it
    repeats: float = 1e-6  # an orbit that returns this closely within its period is a shorter one
    end_precision: float = 1e-9  # the share of a parameter's range to which an orbit's end is placed
    past_end: float = 1e-5  # how far beyond it an unstable orbit is sought
    collision: float = 0.98  # an orbit that ends with a smaller multiplier has hit a surface
    torus: float = 1e-6  # a multiplier with a greater imaginary part is complex


@dataclass(frozen=True)
class HybridOptions:
    # A quantity counts as zero within this share of what a change of all its inputs would do to it.
    zero: float = 1e-9
    events: EventOptions = EventOptions()
    modes: ModeOptions = ModeOptions()
    steps: StepOptions = StepOptions()
    limits: RefusalOptions = RefusalOptions()
    roots: EquilibriumOptions = EquilibriumOptions()
    remnants: RemnantOptions = RemnantOptions()
    branch: BranchOptions = BranchOptions()
    settling: SettlingOptions = SettlingOptions()
    orbits: OrbitOptions = OrbitOptions()


OPTIONS = HybridOptions()
