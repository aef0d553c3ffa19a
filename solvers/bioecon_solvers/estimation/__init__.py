"""Maximum likelihood and profile intervals for models with normal residuals.

`likelihood` minimizes the deviance Σ n·log(RSS/n), summed over groups of residuals with a variance each. It
runs Levenberg-Marquardt from many starts at once (Nielsen, Damping Parameter in Marquardt's Method, 1999).
`profiles` finds the extremes of any quantity over the region where the deviance is near its minimum, which
are the ends of its profile-likelihood interval (defined as in Venzon and Moolgavkar, Applied Statistics 37,
1988).
"""

from bioecon_solvers.estimation.likelihood import Likelihood, Points, SearchRegion, TooSharp
from bioecon_solvers.estimation.profiles import Profiles, profile, walk

__all__ = ["Likelihood", "Points", "Profiles", "SearchRegion", "TooSharp", "profile", "walk"]
