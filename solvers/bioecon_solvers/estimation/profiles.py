"""Profile-likelihood intervals, found by walking outward from the best fit.

Each end is the value at a point whose deviance is within the limit, so no interval is too wide.
"""

from collections.abc import Sequence
from dataclasses import astuple, dataclass

import numpy as np

from bioecon_solvers.core.failure import SolverFailure
from bioecon_solvers.core.symbolic import Array, Mask, Rows
from bioecon_solvers.estimation.likelihood import Likelihood, Points, SearchRegion
from bioecon_solvers.estimation.options import OPTIONS

_PROFILE = OPTIONS.profile
_WIDENING = float(np.log(_PROFILE.widening))


@dataclass(frozen=True)
class Profiles:
    """The best fit, and the quantities' intervals, each as a row of two. An open end is infinite.

    `adrift` marks the quantities whose best value is set by the box and not by the data. `limited` marks, for
    each end, the unknowns that lie on a real limit there. `unsettled` marks the ends whose walk ran out.
    """

    best: Points
    intervals: Array
    adrift: Mask
    limited: Mask
    unsettled: Mask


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
            moving = np.abs(reached - values[edge]) > _PROFILE.drift
            values[edge] = reached
            edge, further = edge[moving], further[moving]
    values[edge] = sides[edge] * np.inf
    freed = likelihood.polish(best, box.widened(_WIDENING))
    drift = np.abs(freed.quantities - best.quantities)[0, list(wanted)]
    limited = box.touched(ends.unknowns, far=False).reshape(len(wanted), 2, -1)
    unsettled = (unsettled & np.isfinite(values)).reshape(-1, 2)
    return Profiles(best, values.reshape(-1, 2), drift > _PROFILE.drift, limited, unsettled)


def _extremes(
    likelihood: Likelihood, known: Points, box: SearchRegion, rise: float, which: Rows, sides: Array
) -> tuple[Points, Points, Mask]:
    """Walk each profile from the furthest point known, until none finds a better start for another."""
    best = known.best()
    reached, unsettled = np.full(len(which), -np.inf), np.zeros(len(which), dtype=bool)
    for _ in range(_PROFILE.rounds):
        limit = best.deviance[0] + rise
        inside = known[known.deviance <= limit + OPTIONS.fine.tolerance]
        reach = np.nan_to_num(sides * inside.quantities[:, which], nan=-np.inf)
        ends = inside[reach.argmax(axis=0)]
        rows = np.flatnonzero(unsettled | (reach.max(axis=0) > reached + _PROFILE.progress))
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
        short = walked.deviance < limit - _PROFILE.shortfall
        unsettled[rows] = short & ~on_a_side & (gone > _PROFILE.progress)
        known = known + seen
        if known.best().deviance[0] < best.deviance[0] - _PROFILE.better_fit:
            best = likelihood.polish(known.best(), box)
            known, reached[:] = known + best, -np.inf
    if np.isinf(reached).all():
        raise SolverFailure("the search for the best fit does not settle. Estimate fewer parameters.")
    return best, ends, np.isin(np.arange(len(which)), rows)


def walk(
    likelihood: Likelihood,
    starts: Points,
    box: SearchRegion,
    which: Rows,
    sides: Array,
    limits: Array,
    held: tuple[Array, Array] | None = None,
    rough: bool = False,
) -> tuple[Points, Points]:
    """From each start, push one quantity to one side until the deviance meets its limit or nothing gives.

    Returns the last points inside the limits, and every point seen. `held` keeps other quantities fixed.
    A `rough` walk is quicker.
    """
    close, steps, iterations = astuple(OPTIONS.rough if rough else OPTIONS.fine)
    everyone = np.arange(len(which))
    inner, seen = starts[everyone], starts
    targets, weights = held or (np.zeros_like(starts.quantities),) * 2
    base = np.minimum(starts.deviance, limits - 1.0)
    goal = np.sqrt(limits - base)
    step = _first_steps(likelihood, starts, which)
    stiffness, lead = _PROFILE.stiffness / step, np.zeros(len(which))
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
        stalled = moved < np.minimum(_PROFILE.stalled_share * step[live], _PROFILE.stalled)
        done |= (trial.deviance < limits[live] - close) & stalled
        likelihood.check_sharpness(trial[inside])
        inner.put(live[inside], trial[inside])
        # A quadratic penalty misses its target by as much as the profile is steep, so aim beyond it.
        miss = sides[live] * (aim[own] - trial.quantities[own])
        miss = np.clip(miss, 0, 0.1 * _PROFILE.stiffness / stiffness[live])
        lead[live] = np.where(inside, miss, lead[live] / 2)
        # The root of the rise is nearly straight, so a secant finds the limit in a few steps.
        before, after = (np.sqrt(np.maximum(p.deviance - base[live], 0)) for p in (here, trial))
        with np.errstate(all="ignore"):
            share = np.nan_to_num((goal[live] - before) / np.maximum(after - before, 1e-12))
        step[live] *= np.where(inside, np.clip(share - 1, 1e-3, 2.0), np.clip(share, 0.05, 0.9))
        step[live] = np.minimum(step[live], _PROFILE.longest_step)
        stiffness[live] = np.minimum(stiffness[live], _PROFILE.stiffness / step[live])
        live = live[~done & (step[live] * stiffness[live] > _PROFILE.weakest_pull)]
    return inner, seen


def _first_steps(likelihood: Likelihood, starts: Points, which: Rows) -> Array:
    """About one standard error of each quantity."""
    steps = []
    for unknowns, quantity in zip(starts.unknowns, which, strict=True):
        covariance, slopes = likelihood.spread(unknowns)
        steps.append(np.sqrt(abs(slopes[quantity] @ covariance @ slopes[quantity])))
    return np.nan_to_num(steps).clip(*_PROFILE.first_step)
