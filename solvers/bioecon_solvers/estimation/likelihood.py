"""A likelihood whose variances are concentrated out, and its minimization from many starts at once."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import casadi as ca
import numpy as np
from scipy.special import fdtri

from bioecon_solvers.core.failure import SolverFailure
from bioecon_solvers.core.symbolic import Array, Batch, Mask, Rows
from bioecon_solvers.estimation.options import OPTIONS

_DESCENT = OPTIONS.descent


class TooSharp(SolverFailure):
    """The residuals hang on the unknowns' last digits, so that a descent would creep and stop short."""


@dataclass(frozen=True)
class SearchRegion:
    """Where the unknowns are sought. A `far` side only stands in for infinity; the others are real limits."""

    lower: Array
    upper: Array
    far_lower: Mask
    far_upper: Mask

    def widened(self, by: float) -> "SearchRegion":
        return replace(self, lower=self.lower - by * self.far_lower, upper=self.upper + by * self.far_upper)

    def touched(self, points: Array, far: bool) -> Mask:
        """Which unknowns lie on a far side, or else on a real limit."""
        low = (points < self.lower + OPTIONS.likelihood.on_side) & (self.far_lower == far)
        high = (points > self.upper - OPTIONS.likelihood.on_side) & (self.far_upper == far)
        return low | high


@dataclass(frozen=True)
class Points:
    """Values of the unknowns, one a row, with the deviance and the quantities at each."""

    unknowns: Array
    deviance: Array
    quantities: Array

    def __getitem__(self, rows: Rows | Mask | list[int]) -> "Points":
        return Points(self.unknowns[rows], self.deviance[rows], self.quantities[rows])

    def __add__(self, other: "Points") -> "Points":
        return Points(*map(np.concatenate, zip(vars(self).values(), vars(other).values(), strict=True)))

    def put(self, rows: Rows, other: "Points") -> None:
        for mine, theirs in zip(vars(self).values(), vars(other).values(), strict=True):
            mine[rows] = theirs

    def best(self) -> "Points":
        return self[[int(np.argmin(self.deviance))]]


class Likelihood:
    """Minus twice the log-likelihood of groups of normal residuals, each group with its own variance.

    Added to it are the squares of `penalty` and of the `gaps`, each of which ties down one unknown.
    `quantities` are the functions of the unknowns that can be held or profiled. Unknowns and quantities
    should be scaled so that 1 is a large change, as logarithms are.
    """

    def __init__(
        self, unknowns: ca.SX, groups: Sequence[ca.SX], penalty: ca.SX, gaps: ca.SX, quantities: ca.SX
    ) -> None:
        self.observations = sum(group.numel() for group in groups)
        self.freedom = self.observations - unknowns.numel() - (len(groups) - 1) + gaps.numel()
        self.refuses_sharpness = False
        penalty = ca.vertcat(penalty, gaps)
        variances = [ca.sumsqr(group) / group.numel() + OPTIONS.likelihood.least_variance for group in groups]
        pairs = list(zip(groups, variances, strict=True))
        deviance = ca.sumsqr(penalty) + sum(group.numel() * ca.log(variance) for group, variance in pairs)
        scales = ca.vertcat(*(ca.repmat(variance**-0.5, group.numel()) for group, variance in pairs))
        scales = ca.vertcat(scales, ca.DM.ones(penalty.numel()))
        residuals = ca.vertcat(*groups, penalty)
        slopes = ca.jacobian(ca.vertcat(residuals, quantities), unknowns)
        weighted = ca.diag(scales) @ slopes[: residuals.numel(), :]
        gauss_newton = [weighted.T @ (scales * residuals), weighted.T @ weighted]
        self._values = Batch([unknowns], [deviance, quantities])
        self._model = Batch(
            [unknowns], [deviance, quantities, *gauss_newton, slopes[residuals.numel() :, :]], matrices=(3, 4)
        )

    def rise(self, level: float, dimensions: int = 1) -> float:
        """How far the deviance may rise inside a confidence region.

        This is the F test's limit, since the chi-square's covers too little with 20 or 30 observations.
        """
        ratio = dimensions * fdtri(dimensions, self.freedom, level) / self.freedom
        return float(self.observations * np.log1p(ratio))

    def at(self, unknowns: Array) -> Points:
        deviance, quantities = self._values(unknowns)
        return Points(unknowns, np.where(np.isfinite(deviance[:, 0]), deviance[:, 0], np.inf), quantities)

    def spread(self, unknowns: Array) -> tuple[Array, Array]:
        """At one point: the unknowns' covariance, with no variance above 1, and the quantities' slopes."""
        *_, curvature, slopes = self._model(unknowns)
        values, vectors = np.linalg.eigh(np.nan_to_num(curvature[0]))
        return (vectors / np.maximum(values, 1.0)) @ vectors.T, slopes[0]

    def check_sharpness(self, points: Points) -> None:
        """If it `refuses_sharpness`, raise TooSharp where the residuals at a point are too sensitive."""
        if self.refuses_sharpness and len(points.deviance):
            variance = np.exp(np.minimum(points.deviance / self.observations, 0))
            slopes = np.einsum("puu->p", self._model(points.unknowns)[3]) * variance / self.observations
            if (slopes > OPTIONS.likelihood.sharpest**2).any():
                raise TooSharp("the fit is too sensitive to its parameters. Fit a shorter series.")

    def search(self, starts: Array, box: SearchRegion) -> Points:
        """Local minima, from the first start and from the best of each share of the others."""
        tried = self.at(np.clip(starts, box.lower, box.upper))
        shares = np.array_split(np.arange(len(starts)), min(_DESCENT.starts, len(starts)))
        chosen = np.unique([0, *(share[np.argmin(tried.deviance[share])] for share in shares)])
        found = self.descend(tried.unknowns[chosen], box, tolerance=_DESCENT.search_tolerance)
        if not np.isfinite(found.deviance).any():
            raise SolverFailure(
                "the model has no finite path at any of the values tried. Give it values nearer the truth."
            )
        self.check_sharpness(found[found.deviance < found.deviance.min() + OPTIONS.likelihood.contender])
        return found + self.polish(found.best(), box)

    def polish(self, point: Points, box: SearchRegion) -> Points:
        return self.descend(point.unknowns, box, None, _DESCENT.polish_tolerance, _DESCENT.polish_iterations)

    def descend(
        self,
        starts: Array,
        box: SearchRegion,
        held: tuple[Array, Array] | None = None,
        tolerance: float = _DESCENT.tolerance,
        iterations: int = _DESCENT.iterations,
    ) -> Points:
        """Levenberg-Marquardt from each start.

        `held` is a target and a weight for each start and quantity. The weighted distance counts as one
        more residual, so that each result is the best point that has those values of the quantities.
        """
        unknowns = np.clip(starts, box.lower, box.upper)
        held = held or (np.zeros((len(starts), 1)),) * 2
        damping, growth = np.ones(len(starts)), np.full(len(starts), 2.0)
        with np.errstate(all="ignore"):
            merit, gradient, curvature = self._local(unknowns, *held)
            live = np.flatnonzero(np.isfinite(merit))
            for _ in range(iterations):
                if not len(live):
                    break
                trial, promised = _step(unknowns[live], gradient[live], curvature[live], damping[live], box)
                local = self._local(trial, held[0][live], held[1][live])
                gain = merit[live] - local[0]
                better = gain > 0
                settled = better & (gain < tolerance) & (damping[live] < _DESCENT.trusted_damping)
                settled |= np.abs(promised) < _DESCENT.negligible * tolerance
                settled |= damping[live] > _DESCENT.most_damping
                # Nielsen's rule: trust the quadratic model as far as it has just proved right.
                shrink = np.clip(1 - (2 * gain / np.abs(promised) - 1) ** 3, 0.1, 2)
                damping[live] *= np.where(better, shrink, growth[live])
                growth[live] = np.where(better, 2.0, 2 * growth[live])
                for kept, fresh in zip((unknowns, merit, gradient, curvature), (trial, *local), strict=True):
                    kept[live[better]] = fresh[better]
                live = live[~settled]
        return self.at(unknowns)

    def _local(self, unknowns: Array, targets: Array, weights: Array) -> tuple[Array, Array, Array]:
        """The merit, with half its gradient and half its Gauss-Newton curvature."""
        deviance, quantities, gradient, curvature, slopes = self._model(unknowns)
        misses = np.where(weights > 0, weights * (quantities - targets), 0.0)
        pulls = np.where(weights[:, :, None] > 0, weights[:, :, None] * slopes, 0.0)
        merit = deviance[:, 0] + (misses**2).sum(axis=1)
        gradient += np.einsum("pq,pqu->pu", misses, pulls)
        curvature += pulls.transpose(0, 2, 1) @ pulls
        finite = np.isfinite(merit + gradient.sum(axis=1) + curvature.sum(axis=(1, 2)))
        return np.where(finite, merit, np.inf), gradient, curvature


def _step(
    unknowns: Array, gradient: Array, curvature: Array, damping: Array, box: SearchRegion
) -> tuple[Array, Array]:
    """The next points, and the fall in merit that the quadratic model promises there."""
    at_lower, at_upper = unknowns <= box.lower, unknowns >= box.upper
    free = ~((at_lower & (gradient > 0)) | (at_upper & (gradient < 0)))
    ridge = (damping + 1e-14 * np.einsum("puu->p", curvature) + 1e-14)[:, None, None] * np.eye(free.shape[1])
    for _ in range(2):
        matrix = curvature * free[:, :, None] * free[:, None, :] + ridge
        step = -np.linalg.solve(matrix, (gradient * free)[:, :, None])[:, :, 0]
        outward = (at_lower & (step < 0)) | (at_upper & (step > 0))
        if not outward.any():
            break
        free &= ~outward
    # Stopping at a side keeps the direction, which clipping would turn out of a narrow valley.
    room = np.where(step > 0, box.upper - unknowns, unknowns - box.lower)
    share = np.where(room > 0, np.minimum(room, _DESCENT.longest_step) / np.abs(step), np.inf).min(axis=1)
    share = np.minimum(share * (1 + 1e-9) + 1e-12, 1)
    trial = np.clip(unknowns + share[:, None] * step, box.lower, box.upper)
    step = trial - unknowns
    return trial, -np.einsum("pu,pu->p", step, 2 * gradient + np.einsum("puv,pv->pu", curvature, step))
