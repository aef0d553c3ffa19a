"""A box of two fuzzy parameters that lies along the likelihood's ridge.

A box in r and K holds stocks that the data rule out: small and slow ones, large and fast ones. So one side
of this box is K, and the other is `productivity`, the MSY relative to what fits best at that K. The rest
follows from those two, and the likelihood is checked all over the box.
"""

from dataclasses import dataclass, replace

import numpy as np

from bioecon.analysis.fit.fitting import Fitted
from bioecon.analysis.fit.production import FLEET
from bioecon_solvers.core.symbolic import Array, Mask
from bioecon_solvers.estimation import Points, walk

# How far K goes, as a factor, where the data set no limit; how far K and productivity go at most.
OPEN_REACH, _REACH, _PRODUCTIVITY_REACH = 4.0, 10.0, 3.0
_NODES_A_SIDE = 5
# How closely the present biomass and the catchability must follow their best values.
_FOLLOWERS, _FOLLOWING = ("B", FLEET), 0.08
_ATTEMPTS = 7
_EXACT = 5e-4


@dataclass(frozen=True)
class ResponseSurface:
    """peak · exp(Σ coefficient · size^i · boost^j), with the coefficients by (i, j)."""

    peak: float
    terms: dict[tuple[int, int], float]

    def log(self, size: Array, boost: Array) -> Array:
        terms = (c * size**i * boost**j for (i, j), c in self.terms.items())
        return np.log(self.peak) + sum(terms, 0 * size)


@dataclass(frozen=True)
class Ridge:
    """The box, and the quantities over it. `peak` holds them at its centre.

    `sizes` is the range of size = log(K / its peak), and `spread` that of log(productivity).
    boost = log(productivity) · width, which keeps the box on the ridge where that narrows.
    """

    centre: Points
    peak: dict[str, float]
    sizes: Array
    spread: Array
    width: ResponseSurface
    surfaces: dict[str, ResponseSurface]
    stands_in: bool

    def grid(self, along: int, across: int) -> tuple[Array, Array]:
        """The size and boost of a grid with so many steps from the centre to each side."""
        pairs = ((along, self.sizes), (across, self.spread))
        axes = [np.outer(np.linspace(0, 1, steps + 1), ends).ravel()[1:] for steps, ends in pairs]
        size, level = (axis.ravel() for axis in np.meshgrid(*axes))
        return size, level * np.exp(self.width.log(size, size))

    def span(self, name: str) -> tuple[float, float]:
        size, boost = self.grid(10, 1)
        values = np.log(self.peak["K"]) + size if name == "K" else self.surfaces[name].log(size, boost)
        return float(np.exp(values.min())), float(np.exp(values.max()))


def ridge_of(fit: Fitted) -> Ridge:
    """The widest box tried in which every stock lies in the joint confidence region of two parameters."""
    profiler = _RidgeProfiler(fit)
    capacity = fit.estimates["K"]
    with np.errstate(divide="ignore"):
        sizes = np.log(np.array([capacity.low, capacity.high]) / profiler.peak["K"])
    reach = np.log(np.where(np.isinf(sizes), OPEN_REACH, _REACH))
    sizes = np.clip(sizes, -reach, reach)
    shares = np.ones(2)
    for attempt in range(_ATTEMPTS):
        crest, outline = profiler.outline(sizes)
        for _ in range(4):
            ridge, size, boost = profiler.completed(crest, replace(outline, spread=shares * outline.spread))
            if not len(size):
                return ridge
            if (boost == 0).any() and not attempt:
                break
            cut = 0.82 if len(size) < 15 else 0.55
            shares = shares * np.where([(boost <= 0).any(), (boost >= 0).any()], cut, 1.0)
        # A shorter box is straighter, and may be wider again.
        shares = np.sqrt(shares) * 0.9**attempt
        sizes = sizes * np.where([(size <= 0).any(), (size >= 0).any()], 0.75 - 0.08 * attempt, 1.0)
    return peak_of(fit)


def peak_of(fit: Fitted) -> Ridge:
    """The box that holds only its centre."""
    profiler = _RidgeProfiler(fit)
    flat = {name: ResponseSurface(value, {}) for name, value in profiler.peak.items()}
    return Ridge(
        profiler.centre,
        profiler.peak,
        np.zeros(2),
        np.zeros(2),
        ResponseSurface(1.0, {}),
        flat,
        profiler.stands_in,
    )


class _RidgeProfiler:
    def __init__(self, fit: Fitted) -> None:
        self.model = model = fit.model
        self.likelihood = likelihood = model.likelihood
        least = fit.best.deviance[0]
        self.limit = least + likelihood.rise(fit.level, 2)
        self.aim = least + 0.85 * (self.limit - least)
        self.stands_in = bool(np.isnan([fit.estimates[name].value for name in ("K", "MSY")]).any())
        self.centre = fit.best
        if self.stands_in:
            # The best fit is a boundless stock. The smallest within a standard error of it is a safer guide.
            self.centre = self._profile_end(
                fit.best, "K", np.array([-1.0]), np.array([least + min(1.0, likelihood.rise(fit.level) / 4)])
            )
        self.peak = {name: float(np.exp(self._of(self.centre, name)[0])) for name in model.quantities}

    def _of(self, points: Points, name: str) -> Array:
        return points.quantities[:, self.model.position(name)]

    def _held(self, values: dict[str, Array]) -> tuple[Array, Array]:
        count = len(next(iter(values.values())))
        targets, weights = (np.zeros((count, len(self.model.quantities))) for _ in range(2))
        for name, value in values.items():
            targets[:, self.model.position(name)] = value
            weights[:, self.model.position(name)] = 4 / _EXACT
        return targets, weights

    def _solve(self, starts: Points, held: tuple[Array, Array]) -> Points:
        # A gentle pull first, which lets the other parameters keep up and stay on the ridge.
        eased = self.likelihood.descend(
            starts.unknowns, self.model.box, (held[0], np.minimum(held[1], 50)), 1e-3, 40
        )
        return self.likelihood.descend(eased.unknowns, self.model.box, held, 1e-3, 40)

    def _profile_end(
        self, starts: Points, name: str, sides: Array, limits: Array, keep_size: bool = False
    ) -> Points:
        held = self._held({"K": self._of(starts, "K")}) if keep_size else None
        which = np.full(len(sides), self.model.position(name))
        return walk(self.likelihood, starts, self.model.box, which, sides, limits, held, rough=True)[0]

    def _crest(self, sizes: Array) -> Points:
        """The best points at evenly spaced sizes, with the centre first."""
        crest, last = self.centre, self.centre[[0, 0]]
        for share in np.linspace(0, 1, _NODES_A_SIDE + 1)[1:]:
            last = self._solve(last, self._held({"K": np.log(self.peak["K"]) + share * sizes}))
            crest += last
        return crest

    def _widths(self, crest: Points, size: Array) -> tuple[Array, ResponseSurface]:
        """The range of log(productivity), and how the ridge narrows or widens from the centre."""
        twice = np.repeat(np.arange(len(size)), 2)
        sides = np.tile([-1.0, 1.0], len(size))
        flanks = self._profile_end(crest[twice], "MSY", sides, np.full(len(sides), self.aim), keep_size=True)
        widths = np.abs(self._of(flanks, "MSY") - self._of(crest, "MSY")[twice]).reshape(-1, 2)
        widths = np.clip(widths, 1e-9, np.log(_PRODUCTIVITY_REACH))
        ratios = np.where(widths[0] > 0.01 * widths[0].max(), widths / widths[0], np.inf).min(axis=1)
        terms = _polynomial(size, 0 * size, np.log(ratios.clip(0.03)), np.full(len(size), 0.1), (3, 0))
        return widths[0] * [-1, 1], ResponseSurface(1.0, terms)

    def outline(self, sizes: Array) -> tuple[Points, Ridge]:
        """The crest over these sizes, and the box around it, as yet with only its MSY."""
        crest = self._crest(sizes)
        size, height = self._of(crest, "K") - np.log(self.peak["K"]), self._of(crest, "MSY")
        spread, width = self._widths(crest, size)
        tolerance = 0.03 * np.ptp(spread) * np.exp(width.log(size, size))
        terms = _polynomial(size, 0 * size, height - height[0], tolerance, (5, 0)) | {(0, 1): 1.0}
        surfaces = {"MSY": ResponseSurface(self.peak["MSY"], terms)}
        return crest, Ridge(self.centre, self.peak, sizes, spread, width, surfaces, self.stands_in)

    def completed(self, crest: Points, ridge: Ridge) -> tuple[Ridge, Array, Array]:
        """The box with all its surfaces; then the size and boost of each point that the data rule out."""
        size, boost = ridge.grid(8, 2)
        values = {"K": np.log(self.peak["K"]) + size, "MSY": ridge.surfaces["MSY"].log(size, boost)}
        exact = dict.fromkeys(values, _EXACT)
        grid, inside = self._matched(crest, values, exact)
        surfaces = dict(ridge.surfaces)
        # Near a collapse the present biomass hangs on the MSY's third digit, so that may give a little.
        loose = dict.fromkeys(_FOLLOWERS, _FOLLOWING) | dict.fromkeys(exact, _FOLLOWING / 4)
        # Fitting again to the stocks just matched smooths over jumps between equally good ones.
        for degree in (3, 4, 5) if inside.all() else ():
            for name in _FOLLOWERS:
                change = self._of(grid, name) - np.log(self.peak[name])
                terms = _polynomial(size, boost, change, np.full(len(size), _FOLLOWING / 2), (degree, 2))
                surfaces[name] = ResponseSurface(self.peak[name], terms)
                values[name] = surfaces[name].log(size, boost)
            grid, inside = self._matched(grid, values, loose)
            if inside.all() or inside.mean() < 0.85:
                break
        return replace(ridge, surfaces=surfaces), size[~inside], boost[~inside]

    def _matched(
        self, known: Points, values: dict[str, Array], tolerances: dict[str, float]
    ) -> tuple[Points, Mask]:
        """The best points with these values, and which of them lie in the confidence region."""
        columns = [self.model.position(name) for name in values]
        wanted, allowed = np.array(list(values.values())).T, np.array([tolerances[name] for name in values])
        targets, weights = self._held(values)
        weights[:, columns] = 4 / allowed
        points, inside = known[np.zeros(len(wanted), dtype=np.intp)], np.zeros(len(wanted), dtype=bool)
        # A point that fails from one start is tried again from its nearest inside neighbour.
        for _ in range(3):
            rows = np.flatnonzero(~inside)
            distances = np.abs((wanted[rows, None] - known.quantities[:, columns]) / allowed).sum(axis=2)
            points.put(rows, self._solve(known[distances.argmin(axis=1)], (targets[rows], weights[rows])))
            close = (np.abs(points.quantities[:, columns] - wanted) < allowed).all(axis=1)
            inside = close & (points.deviance <= self.limit)
            if inside.all() or not inside[rows].any():
                break
            known = points[inside]
        return points, inside


def _polynomial(
    size: Array, boost: Array, values: Array, tolerance: Array, degrees: tuple[int, int]
) -> dict[tuple[int, int], float]:
    """The terms of the simplest polynomial through the origin that meets the tolerance, or nearly."""
    terms: dict[tuple[int, int], float] = {}
    miss = values
    for degree in range(1, degrees[0] + 1):
        if (np.abs(miss) <= tolerance).all():
            break
        powers = [(i, j) for j in range(degrees[1] + 1) for i in range(degree + 1 - j) if i + j]
        design = np.array([size**i * boost**j for i, j in powers]).T
        scales = np.maximum(np.abs(design).max(axis=0), 1e-100)
        found = np.linalg.lstsq(design / scales / tolerance[:, None], np.nan_to_num(values) / tolerance)[0]
        rounded = [float(f"{c:.5g}") for c in found / scales]
        terms = {power: c for power, c in zip(powers, rounded, strict=True) if c}
        miss = values - design @ rounded
    return terms
