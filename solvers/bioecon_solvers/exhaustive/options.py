"""The tolerances and limits of the exhaustive search. Boxes are measured in the unknowns' logarithms."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Scope:
    """What a proof covers."""

    smallest: float = 1e-30  # of a positive unknown
    largest: float = 1e30  # of any unknown, in size
    most_states: int = 3  # with more, the boxes are too many
    # The terms that the boxes of one case may hold at once. A million take about a twentieth of a second.
    work: float = 5e5
    work_at_most_states: float = 3e6


@dataclass(frozen=True)
class AlgebraOptions:
    """Where writing the formulas out is given up. The work is counted in products of two terms."""

    most_kinks: int = 4  # each doubles the smooth pieces
    most_operations: int = 5000  # in the expression graph
    most_products: int = 600_000  # for one job
    products_in_all: int = 2_000_000
    fewest_products: int = 20_000  # for each job after those are spent
    most_degree: int = 4000  # well within the 16 bits of a power
    most_whole_power: int = 12  # a higher one is kept as a function
    most_terms_divided: int = 1000  # longer polynomials keep their needless factors
    most_terms: int = 150_000  # in a system that is to be enclosed
    cancelled: float = 4e-15  # like terms that cancel to this share cancel exactly, as 0.1*3 - 0.3 should


@dataclass(frozen=True)
class EnclosureOptions:
    """Shares of a number's size."""

    rounding: float = 1e-12  # of a term, whose exponent may be a sum of the order of 1,000
    cancelled: float = 1e-13  # parts of a coefficient cancel exactly, as r and q·E do where E is r/q


@dataclass(frozen=True)
class SubdivisionOptions:
    inflation: float = 1.2  # a root on the edge of a box is certified in one that is this much wider
    most_inflation: float = 0.02  # more would only loosen the enclosures of a large box
    least_reach: float = 1e-10  # so that a box that has shrunk to a point can still be certified
    contraction: float = 0.25  # four Newton steps must contract so much for a root to be unique
    narrowest: float = 3e-8  # a narrower box that is undecided holds a degenerate root, or nearly
    accuracy: float = 1e-8  # Newton's method gives a certified root to better than this
    progress: float = 0.6  # a box that Newton's step shrinks to this share is not cut
    fewest: int = 96  # fewer boxes take no less time, so they are cut further
    most_if_underdetermined: int = 768  # they can only be discarded, never certified
    most_rounds: int = 150
    full_rounds: int = 8  # that may have the most boxes that the work allows
    terms_at_once: int = 20_000  # keeps the arrays small
    overhead: int = 30  # what a box costs beside its terms, in terms
    most_undecided: int = 24  # boxes of a case that become starts for Newton's method
    shared: int = 16  # all cases together may hold this many times the boxes that one may
    most_failures: int = 2  # of cases tried alone; the rest would fail too


@dataclass(frozen=True)
class ExhaustiveOptions:
    scope: Scope = Scope()
    algebra: AlgebraOptions = AlgebraOptions()
    enclosures: EnclosureOptions = EnclosureOptions()
    boxes: SubdivisionOptions = SubdivisionOptions()


OPTIONS = ExhaustiveOptions()
SCOPE = OPTIONS.scope
