"""Profile-likelihood intervals, found by walking outward from the best fit.

Each end is the value at a point whose deviance is within the limit, so no interval is too wide.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from bioecon_solvers.core.failure import SolverFailure
from bioecon_solvers.core.symbolic import Array
from bioecon_solvers.estimation.likelihood import Likelihood, Points, SearchRegion

_CLOSE = 2e-4
_STIFFNESS = 30.0
_STEPS = 80
_ROUNDS = 6
# A value that moves by more than _DRIFT when the far sides move out by _WIDENING is set by them.
_WIDENING = float(np.log(10))
_DRIFT = 0.15


@dataclass(frozen=True)
class Profiles:
    """The best fit, and the quantities' intervals, each as a row of two. An open end is infinite.

    `ends` holds the points at the lower and upper end of each in turn. `adrift` marks the quantities whose
    best value is set by the box and not by the data. `limited` marks, for each end, the unknowns that lie
    on a real limit there. `unsettled` marks the ends at which the walk ran out of steps.
    """

    best: Points
    intervals: Array
    ends: Points
    adrift: NDArray[np.bool_]
    limited: NDArray[np.bool_]
    unsettled: NDArray[np.bool_]


def profile(
    likelihood: Likelihood, minima: Points, box: SearchRegion, level: float, wanted: Sequence[int]
) -> Profiles:
    """The intervals of the `wanted` quantities, over all the valleys in which `minima` lie."""
    which, sides = np.repeat(wanted, 2), np.tile([-1.0, 1.0], len(wanted))
    best, ends, unsettled = _extremes(likelihood, minima, box, likelihood.rise(level), which, sides)
    limit = best.deviance[0] + likelihood.rise(level)
    values = ends.quantities[np.arange(len(which)), which]
    edge = np.flatnonzero(box.touched(ends.unknowns, far=True).any(axis=1))
    further = ends[edge]
    # An end is open if it keeps moving as the far sides move out.
    for widening in (_WIDENING, 2 * _WIDENING):
        if len(edge):
            limits = np.full(len(edge), limit)
            further, _ = walk(likelihood, further, box.widened(widening), which[edge], sides[edge], limits)
            reached = further.quantities[np.arange(len(edge)), which[edge]]
            moving = np.abs(reached - values[edge]) > _DRIFT
            values[edge] = reached
            edge, further = edge[moving], further[moving]
    values[edge] = sides[edge] * np.inf
    freed = likelihood.polish(best, box.widened(_WIDENING))
    drift = np.abs(freed.quantities - best.quantities)[0, list(wanted)]
    return Profiles(
        best,
        values.reshape(-1, 2),
        ends,
        drift > _DRIFT,
        box.touched(ends.unknowns, far=False).reshape(len(wanted), 2, -1),
        (unsettled & np.isfinite(values)).reshape(-1, 2),
    )


def _extremes(
    likelihood: Likelihood,
    known: Points,
    box: SearchRegion,
    rise: float,
    which: NDArray[np.intp],
    sides: Array,
) -> tuple[Points, Points, NDArray[np.bool_]]:
    """Walk each profile from the furthest point known, until none finds a better start for another."""
    best = known.best()
    reached, unsettled = np.full(len(which), -np.inf), np.zeros(len(which), dtype=bool)
    for _ in range(_ROUNDS):
        limit = best.deviance[0] + rise
        inside = known[known.deviance <= limit + _CLOSE]
        reach = np.nan_to_num(sides * inside.quantities[:, which], nan=-np.inf)
        ends = inside[reach.argmax(axis=0)]
        rows = np.flatnonzero(unsettled | (reach.max(axis=0) > reached + 1e-4))
        if not len(rows):
            return best, ends, unsettled
        starts, limits = ends[rows], np.full(len(rows), limit)
        if np.isinf(reached).all():
            # The other valleys come in the next round: the furthest point now may be in a dead end.
            starts = best[np.zeros(len(rows), dtype=np.intp)]
        walked, seen = walk(likelihood, starts, box, which[rows], sides[rows], limits)
        reached[rows] = sides[rows] * walked.quantities[np.arange(len(rows)), which[rows]]
        gone = reached[rows] - sides[rows] * starts.quantities[np.arange(len(rows)), which[rows]]
        on_a_side = (box.touched(walked.unknowns, True) | box.touched(walked.unknowns, False)).any(axis=1)
        unsettled[rows] = (walked.deviance < limit - 0.05) & ~on_a_side & (gone > 1e-4)
        known = known + seen
        if known.best().deviance[0] < best.deviance[0] - 1e-3:
            best = likelihood.polish(known.best(), box)
            known, reached[:] = known + best, -np.inf
    if np.isinf(reached).all():
        raise SolverFailure("the search for the best fit does not settle. Estimate fewer parameters.")
    return best, ends, np.isin(np.arange(len(which)), rows)


def walk(
    likelihood: Likelihood,
    starts: Points,
    box: SearchRegion,
    which: NDArray[np.intp],
    sides: Array,
    limits: Array,
    held: tuple[Array, Array] | None = None,
    rough: bool = False,
) -> tuple[Points, Points]:
    """From each start, push one quantity to one side until the deviance meets its limit or nothing gives.

    Returns the last points inside the limits, and every point seen. `held` keeps other quantities fixed.
    A `rough` walk is quicker, and finds the end to about 1% of the way.
    """
    close, steps, iterations = (0.05, 16, 25) if rough else (_CLOSE, _STEPS, 60)
    everyone = np.arange(len(which))
    inner, seen = starts[everyone], starts
    targets, weights = held or (np.zeros_like(starts.quantities),) * 2
    base = np.minimum(starts.deviance, limits - 1.0)
    goal = np.sqrt(limits - base)
    step = _first_steps(likelihood, starts, which)
    stiffness, lead = _STIFFNESS / step, np.zeros(len(which))
    live = everyone
    for _ in range(steps):
        if not len(live):
            break
        own = (np.arange(len(live)), which[live])
        here = inner[live]
        aim, weight = targets[live], weights[live]
        aim[own] = here.quantities[own] + sides[live] * (lead[live] + step[live])
        weight[own] = stiffness[live]
        trial = likelihood.descend(here.unknowns, box, (aim, weight), close / 1000, iterations)
        seen = seen + trial
        moved = sides[live] * (trial.quantities[own] - here.quantities[own])
        inside = (trial.deviance <= limits[live] + close) & (moved > 0)
        done = inside & (trial.deviance > limits[live] - close)
        done |= (trial.deviance < limits[live] - close) & (moved < 1e-3 * step[live]) & (moved < 1e-5)
        likelihood.watch(trial[inside])
        inner.put(live[inside], trial[inside])
        # The pull is a spring, which stays stretched by as much as the profile is steep.
        stretch = np.clip(
            sides[live] * (aim[own] - trial.quantities[own]), 0, 0.1 * _STIFFNESS / stiffness[live]
        )
        lead[live] = np.where(inside, stretch, 0.5 * lead[live])
        # The root of the rise is nearly straight, so a secant finds the limit in a few steps.
        before, after = (np.sqrt(np.maximum(p.deviance - base[live], 0)) for p in (here, trial))
        with np.errstate(all="ignore"):
            share = np.nan_to_num((goal[live] - before) / np.maximum(after - before, 1e-12))
        step[live] *= np.where(inside, np.clip(share - 1, 1e-3, 2.0), np.clip(share, 0.05, 0.9))
        step[live] = np.minimum(step[live], 1.0)
        stiffness[live] = np.minimum(stiffness[live], _STIFFNESS / step[live])
        live = live[~done & (step[live] * stiffness[live] > 1e-6)]
    return inner, seen


def _first_steps(likelihood: Likelihood, starts: Points, which: NDArray[np.intp]) -> Array:
    """About one standard error of each quantity."""
    steps = []
    for unknowns, quantity in zip(starts.unknowns, which, strict=True):
        covariance, slopes = likelihood.spread(unknowns)
        steps.append(np.sqrt(abs(slopes[quantity] @ covariance @ slopes[quantity])))
    return np.asarray(np.clip(np.nan_to_num(steps), 1e-6, 0.3), dtype=float)
