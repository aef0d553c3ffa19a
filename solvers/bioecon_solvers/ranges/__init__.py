"""Global optimization over boxes, for costly functions that may kink or jump. No extreme is proved.

The method is multistart: scan the box, and search locally from the best points that are far from any better
one (Rinnooy Kan and Timmer, Math. Programming 39, 1987). `extremes` does so for many quantities and boxes at
once, by the BFGS steps of `local_search`, on readings that all share in an `archive`. `nelder_mead` does so
for one function without slopes. `fuzzy_box` bisects for the highest α-cut that meets a region.
"""

from bioecon_solvers.ranges.archive import Archive, Box, Reading, Steps
from bioecon_solvers.ranges.extremes import Extreme, Ranges
from bioecon_solvers.ranges.fuzzy_box import FuzzyBox, highest_level
from bioecon_solvers.ranges.local_search import Stop
from bioecon_solvers.ranges.nelder_mead import maximize
from bioecon_solvers.ranges.options import SearchSettings

__all__ = [
    "Archive",
    "Box",
    "Extreme",
    "FuzzyBox",
    "Ranges",
    "Reading",
    "SearchSettings",
    "Steps",
    "Stop",
    "highest_level",
    "maximize",
]
