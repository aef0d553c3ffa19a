"""The papers' models, against printed figures and values that were computed separately."""

import itertools
import math

import numpy as np
import pytest
from pytest import approx
from scipy.integrate import solve_ivp

from bioecon import bifurcate, equilibria, load, orbit, simulate
from bioecon.analysis.policy.valuation import npv_of

GUO = load("guo-2023").set(alpha_cut="published", w1=0.2, w2=0.2)
TIAN = load("tian-2025").set(alpha_cut="published")


def digits(value, count=6):
    """To the digits given, allowing the last to be off by a little more than its rounding."""
    return approx(value, abs=0.6 * 10.0**-count)


def interior(table, **conditions):
    rows = table[(table.x > 0) & (table.y > 0)]
    for column, value in conditions.items():
        rows = rows[rows[column] == value]
    return rows


def states(rows):
    return rows[["x", "y"]].to_numpy().ravel().tolist()


@pytest.mark.parametrize(
    ("efforts", "stable"), [((15, 10), [0, 0]), ((5, 15), [2.083333, 0]), ((5, 2), [1.687516, 0.140735])]
)
def test_wang_example_5_1(efforts, stable):
    table = equilibria(load("wang-2017-5.1").set(e1=efforts[0], e2=efforts[1]), policy="constant").table
    assert states(table[table.stable]) == digits(stable)
    assert set(table.kind) == {"regular"}
    assert set(table.solver) <= {"cyipopt", "casadi", "casadi-ipopt", "ipopt"}


GUO_TABLE_1 = {
    (0.1, 0.1): [(31.78, 12.81), (34.23, 11.37), (36.61, 9.89)],
    (0.1, 0.5): [(44.21, 3.87), (46.86, 2.15), (49.42, 0.41)],
    (0.5, 0.1): [(31.78, 11.87), (34.23, 10.57), (36.61, 9.22)],
    (0.5, 0.5): [(44.21, 3.59), (46.86, 2.00), (49.42, 0.38)],
    (0.9, 0.1): [(31.78, 10.93), (34.23, 9.76), (36.61, 8.54)],
    (0.9, 0.5): [(44.21, 3.30), (46.86, 1.85), (49.42, 0.35)],
}


def test_guo_table_1_cell_by_cell():
    levels = (0.1, 0.5, 0.9)
    table = equilibria(GUO, grid=dict.fromkeys(("w1", "w2", "alpha"), levels)).table
    for w1, w2, k in itertools.product(levels, levels, range(3)):
        printed = GUO_TABLE_1[w1, w2][k] if w2 < 0.9 else ()
        assert states(interior(table, w1=w1, w2=w2, alpha=levels[k])) == digits(list(printed), 2)


def test_guo_table_2_cell_by_cell():
    printed = {0.001: [37.00, 8.68], 1: [37.98, 8.11], 10: [45.19, 3.25], 25: []}
    table = equilibria(GUO.set(e1=0.015, e2=0.001), policy="constant", grid={"g": list(printed)}).table
    for g, cell in printed.items():
        assert states(interior(table, g=g, stable=True)) == digits(cell, 2)
    assert len(interior(table)) == 3


@pytest.mark.parametrize(
    ("cut", "state"), [("published", [34.231745, 11.370350]), ("standard", [36.849932, 8.628331])]
)
def test_guo_without_fishing(cut, state):
    assert states(interior(equilibria(load("guo-2023").set(alpha_cut=cut)).table)) == digits(state)


def test_values_of_policies(backend):
    assert npv_of(load("guo-2023"), "constant") == digits(-28.71013, 5)
    assert npv_of(load("guo-2023"), "pulse") == digits(-235.4756, 4)
    assert npv_of(load("patra-maitra"), "threshold") == digits(8.775900)
    assert npv_of(load("fin-whale"), "escapement") == digits(339_956_283, 0)
    assert npv_of(load("wang-2017"), "cull") == digits(65_597.30, 2)
    assert npv_of(load("wang-2017"), "published") == digits(63.845, 3)
    printed = load("guo-2023").set(
        {"alpha_cut": "published", "stocks.x.initial": 42, "stocks.y.initial": 8.51}
    )
    assert npv_of(printed, "constant") == digits(39.27, 2)


GUO_ORBITS = [
    (2.3, 0, 40, 1, 7.5590097, 0.174917),
    (2.3, 0.5, 10, 1, 8.1228322, 0.685873),
    (2.3, 1.2, 10, 3, 25.4627696, 0.309715),
    (2.3, 1, 10, 4, 33.7010609, 0.211549),
    (2.3, 0.7, 10, 1, 8.3627773, 0.679812),
    (1.92, 1.2, 10, 2, 16.4861943, 0.466246),
    (1.92, 1, 10, 3, 24.9699436, 0.315535),
    (1.92, 0.7, 10, 9, 74.4208175, 0.031997),
]


@pytest.mark.parametrize(("yT", "tau", "pulse2", "order", "period", "multiplier"), GUO_ORBITS)
def test_guo_orbits(backend, yT, tau, pulse2, order, period, multiplier):
    result = orbit(GUO.set(yT=yT, tau=tau, pulse2=pulse2), policy="pulse")
    row = result.table.iloc[0]
    assert (row.order, row.period, row.multiplier, row.stable) == (
        order,
        digits(period, 7),
        digits(multiplier),
        True,
    )
    assert list(result["points"].x) == approx([28] * order, rel=1e-10)


@pytest.mark.parametrize("y", [4, 0])
def test_guo_predator_free_period_is_the_papers_t0(y):
    problem = GUO.set({"tau": 0, "pulse2": 40, "stocks.y.initial": y})
    result = orbit(problem, policy="pulse")
    t0 = (math.log(28 / 14) + 2 * math.log(36 / 22)) / problem.parameters["r"]
    assert (result.table.period[0], result.table.multiplier[0]) == (approx(t0, rel=1e-12), digits(0.174917))
    assert (result["points"].y[0], result.table.absent[0]) == (0, "y")


@pytest.mark.parametrize("tau", [0.5, 1.0])
def test_the_multiplier_agrees_with_the_planar_criterion(tau):
    problem = GUO.set(tau=tau)
    r, d, c = (problem.parameters[name] for name in "rdc")
    result = orbit(problem, policy="pulse")

    def field(x, y):
        uptake = 0.005 * x**2 / (0.01 * x**2 + x + 0.05)
        return r * x * (50 - x) / (50 + x) - uptake * y, (c * uptake - d) * y

    def with_divergence(t, s):
        return [*field(*s[:2]), (field(s[0] + 1e-20j, s[1])[0] + field(s[0], s[1] + 1e-20j)[1]).imag * 1e20]

    points, product = result["points"], 1.0
    for y, gap in zip(points.y, np.diff([*points.t, result.table.period[0]]), strict=True):
        after = (14, 0.8 * y + tau * (y <= 2.3))
        spread = solve_ivp(with_divergence, (0, gap), [*after, 0], "DOP853", rtol=1e-12, atol=1e-13).y[2, -1]
        product *= 0.8 * field(*after)[0] / field(28, y)[0] * math.exp(spread)
    assert result.table.multiplier[0] == approx(product, rel=1e-8)


def test_patra_a1_equilibria_and_sliding():
    result = equilibria(load("patra-maitra"), policy="threshold")
    pseudo = interior(result.table, kind="pseudo")
    assert states(interior(result.table, kind="virtual")) == digits([0.141599, 1.385649, 0.400510, 1.691706])
    assert [*states(pseudo), *pseudo.E, *pseudo.stable] == digits([0.25, 1.520089, 0.559524, True])
    assert states(result["sliding"]) == digits([0.25, 1.321875, 0.25, 1.771875], 10)
    assert list(result["sliding"].kind) == ["invisible tangent"] * 2


def test_patra_a1_boundary_bifurcations():
    table = bifurcate(load("patra-maitra"), policy="threshold", over={"S": (0.05, 1)}).table
    assert (list(table.S), list(table.kind)) == (digits([0.141599, 0.400510]), ["boundary"] * 2)
    for threshold in table.S:
        found = equilibria(load("patra-maitra").set(S=threshold), policy="threshold").table
        assert list(interior(found[found.kind != "virtual"])[["kind", "stable"]].values.ravel()) == [
            "boundary",
            True,
        ]


def test_patra_a1_starts_to_slide(backend):
    (event,) = simulate(load("patra-maitra"), policy="threshold", until=30)["events"].itertuples()
    assert (event.kind, event.t, event.y) == ("slide", digits(10.7327397, 7), digits(1.4486163, 7))


def test_patra_a2_is_bistable():
    result = equilibria(load("patra-maitra-a2"), policy="threshold")
    assert states(interior(result.table, kind="regular", stable=True)) == digits(
        [3.886822, 8.702259, 4.156290, 7.638995]
    )
    assert states(interior(result.table, kind="pseudo", stable=False)) == digits([4, 8.260600])
    assert list(result["sliding"].kind) == ["visible tangent"] * 2


@pytest.mark.parametrize(("start", "x"), [((0.2, 4), 3.886822), ((6, 6), 4.156290), ((0.8, 5), 3.886822)])
def test_patra_a2_basins(backend, start, x):
    problem = load("patra-maitra-a2").set({"stocks.x.initial": start[0], "stocks.y.initial": start[1]})
    assert orbit(problem, policy="threshold")["points"].x[0] == digits(x)


@pytest.mark.parametrize(
    ("indices", "efforts", "kinds"),
    [
        ((0.2, 0.2, 0.2), (0, 0), ["virtual", "regular"]),
        ((0.2, 0.65, 0.2), (0, 0), ["virtual", "virtual"]),
        ((0.2, 0.8, 0.2), (0, 0), ["regular", "virtual"]),
        ((0.5, 0.5, 0.5), (0.1, 0.14), ["virtual", "regular"]),
        ((0.5, 0.5, 0.5), (1, 1.4), ["virtual", "virtual"]),
        ((0.5, 0.5, 0.5), (5, 7), ["regular", "virtual"]),
    ],
)
def test_tian_real_and_virtual_equilibria(indices, efforts, kinds):
    problem = TIAN.set(dict(zip(("w1", "w2", "alpha", "e1", "e2"), indices + efforts, strict=True)))
    rows = interior(equilibria(problem, policy="constant").table)
    assert list(rows[rows.kind != "pseudo"].sort_values("x").kind) == kinds


def test_tian_sliding(backend):
    result = equilibria(TIAN, policy="constant")
    assert states(interior(result.table, kind="virtual")) == digits(
        [17.515152, 19.070034, 23.353535, 24.324504]
    )
    assert list(interior(result.table, kind="pseudo").x) == digits([23.155408])
    assert list(result["sliding"].x) == digits([17.955335, 23.331329])
    assert simulate(TIAN, policy="constant", until=2)["events"].t[0] == digits(1.1797701, 7)


@pytest.mark.parametrize(
    ("values", "x", "period", "multiplier"),
    [
        ((0.2, 0.3, 0.5, 1.2, 2, 1), 22.690072, 0.9415869, -0.260630),
        ((0.2, 0.3, 0.5, 0.5, 0.05, 0.1), 30.901074, 1.0366901, -0.175553),
        ((0.505, 0.505, 0.01, 0.65, 0.05, 0.1), 25.265242, 2.5534893, 0),
    ],
)
def test_tian_orbits(backend, values, x, period, multiplier):
    result = orbit(
        TIAN.set(dict(zip(("w1", "w2", "alpha", "n", "yT", "yH"), values, strict=True)), m=0.3),
        policy="pulse",
    )
    row = result.table.iloc[0]
    assert (row.order, result["points"].x[0], row.period, row.multiplier) == (
        1,
        digits(x),
        digits(period, 7),
        digits(multiplier),
    )
