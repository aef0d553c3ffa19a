"""The search over boxes, on functions whose extremes are known by other means."""

import numpy as np
import pytest
from scipy.optimize import linprog, minimize

from bioecon_solvers.ranges import (
    Archive,
    Box,
    FuzzyBox,
    Ranges,
    Reading,
    SearchSettings,
    Stop,
    highest_level,
)

EXACT = pytest.mark.parametrize("exact", [True, False], ids=["slopes", "differences"])


def highest(function, size, exact, **settings):
    """`function` gives a value, its gradient and its regime. Unless `exact`, only the value is seen."""

    def read(points):
        for value, slope, regime in map(function, points):
            yield Reading(np.array([value]), *((regime, slope[None]) if exact else ()))

    archive, box = Archive(read), Box(np.zeros(size), np.ones(size))
    ranges = Ranges(
        archive,
        [(0, 1)],
        SearchSettings(**settings) if exact else SearchSettings(precision=1e-7, step=1e-5, **settings),
    )
    ranges.search([box])
    return ranges.extreme(box, (0, 1)), len(archive)


@EXACT
@pytest.mark.parametrize("size", [1, 3, 20])
def test_a_top_inside_the_box_or_on_a_face(size, exact):
    random = np.random.default_rng(size)
    peak, root = random.uniform(-0.2, 1.2, size), random.normal(size=(size, size))
    matrix = root @ root.T / size + 0.1 * np.eye(size)

    def bowl(x):
        return (x - peak) @ matrix @ (x - peak), 2 * matrix @ (x - peak)

    truth = minimize(bowl, np.full(size, 0.5), jac=True, bounds=[(0, 1)] * size, tol=1e-14)
    found, readings = highest(lambda x: (-bowl(x)[0], -bowl(x)[1], None), size, exact)
    assert found.value == pytest.approx(-truth.fun, abs=1e-5)
    assert (found.stop, found.exact) == (Stop.STATIONARY, exact)
    assert readings < 3000


@EXACT
@pytest.mark.parametrize("drop", ["jump", "kink"])
@pytest.mark.parametrize("seed", range(4))
def test_a_top_on_a_slanting_edge_is_the_linear_programs(seed, drop, exact):
    random, size = np.random.default_rng(seed), 5
    gain = random.normal(size=size)
    normal = gain * random.uniform(0.4, 2, size)
    edge = normal.sum() / 2 + 0.1 * np.abs(normal).sum()

    def function(x):
        if (beyond := normal @ x - edge) <= 0:
            return gain @ x, gain, "near"
        return (
            (gain @ x - 20, gain, "far")
            if drop == "jump"
            else (gain @ x - 3 * beyond, gain - 3 * normal, "far")
        )

    found, _ = highest(function, size, exact)
    assert found.value == pytest.approx(-linprog(-gain, [normal], [edge], bounds=(0, 1)).fun, abs=1e-4)
    assert found.stop is Stop.EDGE


def test_the_higher_of_two_peaks_wins_though_it_is_the_narrower():
    def function(x):
        parts = [(1.0, np.array([0.25, 0.3]), 0.3), (1.2, np.array([0.8, 0.75]), 0.07)]
        bumps = [
            (height * np.exp(-np.sum((x - at) ** 2) / width**2), at, width) for height, at, width in parts
        ]
        return sum(b for b, _, _ in bumps), sum(-2 * b * (x - at) / w**2 for b, at, w in bumps), None

    found, _ = highest(function, 2, True)
    assert found.value > 1.2
    assert found.point == pytest.approx([0.8, 0.75], abs=1e-3)


def test_a_search_that_runs_out_says_so():
    def function(x):
        return x.sum() - 10 * (np.sum((x - 0.5) ** 2) > 0.5), np.ones(8), np.sum((x - 0.5) ** 2) > 0.5

    assert highest(function, 8, True, budget=20)[0].stop is Stop.UNFINISHED


def test_the_highest_level_that_meets_a_half_space():
    fuzzy = FuzzyBox(Box(np.array([0.0, -2, 1]), np.array([4.0, 2, 2])), Box(*[np.array([1.0, 0, 1.5])] * 2))
    archive = Archive(lambda points: [Reading(np.array([p[0] - 2 * p[1] + p[2]])) for p in points])
    search = highest_level(
        archive, fuzzy, np.array([4.0, -0.5, 1.2]), lambda reading: reading.values[0] > 5.5, 1e-6
    )
    ((level, point),) = archive.run([search])
    # At the best corner the function is 10 - 7.5 α.
    assert level == pytest.approx(0.6, abs=1e-5)
    assert fuzzy.at(level).holds(point)
