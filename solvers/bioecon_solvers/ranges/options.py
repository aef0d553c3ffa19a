"""The tolerances and limits of the searches over boxes. Lengths are shares of the box."""

from dataclasses import dataclass


@dataclass(frozen=True)
class SearchSettings:
    """How hard to look. The caller chooses these, to suit the cost and the noise of its function."""

    scan: int = 128  # points that cover the widest box
    starts: int = 3  # peaks among them from which each bound is sought
    budget: int = 600  # readings in a local search, for each four coordinates
    precision: float = 1e-8  # as a share of a quantity's range
    noise: float = 1e-11  # as a share of its size
    step: float = 1e-6  # of a finite difference


@dataclass(frozen=True)
class ScanOptions:
    thinning: int = 8  # later boxes get a scan so many times coarser, and the first one's maxima as hints
    later_starts: int = 2  # peaks searched in those boxes
    overhang: float = 0.15  # the scan reaches so far beyond the box, which puts many points on its faces
    most_regimes: int = 6  # each gets a start of its own
    candidates: int = 400  # the best readings, among which peaks are sought
    separation: float = 0.2  # of a peak from any better reading
    rounds: int = 4  # of searching on from readings that beat a range
    tie: float = 20.0  # tolerances by which a reading may beat a maximum that still stands
    plateau: float = 0.01  # ties that span less are one turning point


@dataclass(frozen=True)
class LocalSearchOptions:
    """A step's promise is the gain that the slope predicts for it."""

    sufficient_gain: float = 0.4  # the share of the promise at which a whole step is taken
    parabola_fit: tuple[float, ...] = (0.7, 1.3)  # the true gain over a parabola's, where its top is taken
    edge_drop: float = 0.02  # a fall that is steeper than this share of the slope marks a kink or a jump
    edge_offset: float = 1e-3  # slopes are read at least so far from that edge
    edge_probe: tuple[float, ...] = (3e-3, 0.2)  # the shortest and longest trial move along it
    most_pairs: int = 80  # of coordinates that are traded against each other there
    best_pairs: int = 3  # of those, that are followed far
    rounding: float = 1e-14  # a smaller relative difference is no slope
    on_face: float = 1e-12  # rounding must not leave a point just short of a face
    least_curvature: float = 1e-8  # the cosine below which a BFGS update would be ill-conditioned


@dataclass(frozen=True)
class NelderMeadOptions:
    scans: tuple[int, ...] = (64, 256, 512)  # points for one, two and more coordinates
    most_corners: int = 64  # all of them, up to six coordinates
    starts: int = 4  # peaks of the scan
    separation: float = 1.5  # of those, in spacings of the scan
    precision: float = 1e-3  # enough to rank them
    most_evaluations: int = 120  # for each coordinate, in one run
    # A fresh simplex gets past an edge on which the last one went flat. Each is so many times smaller than
    # the spacing, and runs to that precision.
    restarts: tuple[tuple[int, float], ...] = ((2, 1e-4), (20, 1e-7))


@dataclass(frozen=True)
class RangeOptions:
    multistart: ScanOptions = ScanOptions()
    local: LocalSearchOptions = LocalSearchOptions()
    simplex: NelderMeadOptions = NelderMeadOptions()


OPTIONS = RangeOptions()
