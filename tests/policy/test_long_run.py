"""Equilibria, orbits and bifurcations of models whose answers are known in closed form."""

import math

import numpy as np
import pytest
from pytest import approx
from scipy.optimize import brentq

from bioecon import InputError, Problem, bifurcate, equilibria, load, orbit, simulate
from bioecon_solvers.hybrid import OPTIONS
from toy_models import logistic, pair, plane

PREDATION = Problem(
    stocks={"x": {"initial": 0.6}, "y": {"initial": 0.8}},
    parameters={"K": 4},
    growth={"x": "x*(1 - x/K) - x*y/(1 + x)", "y": "y*(x/(1 + x) - 0.5)"},
)


def circle(**more):
    return plane(
        {"x": "x*(0.1 - 0.1*(x^2 + y^2)) - y", "y": "y*(0.1 - 0.1*(x^2 + y^2)) + x", **more}, x=0.3, z=1, w=1
    )


def test_trivial_axial_and_interior_equilibria_with_their_eigenvalues():
    table = equilibria(PREDATION.set(K=2)).table.sort_values("x")
    assert table[["x", "y"]].to_numpy() == approx(np.array([[0, 0], [1, 1], [2, 0]]), abs=1e-12)
    assert list(table.stable) == [False, True, False]
    spiral = math.sqrt(1 / 8 - 1 / 64)
    expected = [[1, 0, -0.5, 0], [-1 / 8, spiral, -1 / 8, -spiral], [1 / 6, 0, -1, 0]]
    assert table.filter(like="eigenvalue").to_numpy() == approx(np.array(expected), abs=1e-12)


def test_every_root_of_a_stock_far_from_its_start():
    problem = logistic({"E": 0}, x=1e-3, growth="x*(x - 100)*(x - 103)*(1 - x/1e4)")
    table = equilibria(problem).table.sort_values("x")
    assert (list(table.x), list(table.stable)) == (approx([0, 100, 103, 1e4]), [False, True, False, True])


def test_gompertz_growth_has_no_finite_eigenvalue_at_zero():
    table = equilibria(logistic({"E": 0}, growth="-x*log(x)")).table
    assert list(table["eigenvalue.1.real"]) == [approx(-1), math.inf]


def test_a_rule_that_is_phased_in_settles_afterwards():
    assert orbit(logistic({"E": "0.1*min(t, 3)"}), policy="rule")["points"].x[0] == approx(0.7)


def test_a_quota_has_two_equilibria_and_a_collapsed_state():
    table = equilibria(logistic({"E": 0.16}, catch="E"), policy="rule").table.sort_values("x")
    assert (list(table.x), list(table.stable), list(table.E)) == (
        approx([0, 0.2, 0.8]),
        [True, False, True],
        [0, 0.16, 0.16],
    )


def test_a_quota_larger_than_the_inflow_holds_the_stock_at_zero():
    table = equilibria(logistic({"E": 0.5}, catch="E", growth="0.1 + x*(1 - x)"), policy="rule").table
    assert table[["kind", "stable", "x", "E"]].values.tolist() == [["pseudo", True, 0, approx(0.1)]]


def test_a_steady_drift_is_not_called_an_equilibrium():
    assert orbit(plane({"x": "1"})).table.kind[0] == "irregular"


def test_a_kink_makes_no_virtual_equilibria():
    table = equilibria(logistic({"E": "min(0.8, max(0, 4*(x - 0.2)))"}), policy="rule").table
    assert (list(table.x), list(table.kind), table.E[0]) == (approx([0.36, 0]), ["regular"] * 2, approx(0.64))


def test_a_repelling_pseudo_equilibrium_is_unstable():
    result = equilibria(plane({"x": "where(x > 1, 1, -1)"}))
    assert result.table[["kind", "stable", "x"]].values.tolist() == [["pseudo", False, approx(1)]]
    assert result["sliding"][["attracting", "x"]].values.tolist() == [[False, approx(1)]]


def test_a_pseudo_equilibrium_on_two_surfaces():
    rule = {"E": "where(x > 0.6, 3, 0)", "F": "where(y > 0.7, 2, 0)"}
    row = equilibria(pair(rule, ["x*(1 - x - 0.1*y)", "y*(1 - y - 0.2*x)"]), policy="rule").table.query(
        "kind == 'pseudo' and stable"
    )
    assert row[["x", "y", "E", "F"]].values.tolist() == [approx([0.6, 0.7, 0.33, 0.18])]


def test_segments_on_a_curved_surface():
    # The outer flow (-1, 0) is tangent to the unit circle where x = 0, the inner flow (1, 1) where x = -y.
    table = equilibria(
        plane({"x": "where(x^2 + y^2 > 1, -1, 1)", "y": "where(x^2 + y^2 > 1, 0, 1)"}, x=1, y=1)
    )["sliding"]
    h = math.sqrt(0.5)
    assert table[table.attracting][["x", "y"]].to_numpy() == approx(np.array([[0, 1], [h, -h]]), abs=1e-10)
    assert table[~table.attracting][["x", "y"]].to_numpy() == approx(np.array([[-h, h], [0, -1]]), abs=1e-10)
    assert list(table[table.attracting].kind) == ["visible tangent", "invisible tangent"]


def test_a_curve_of_equilibria_is_said_to_be_one():
    result = equilibria(pair({}, ["x*(1 - x - y)", "y*(1 - x - y)"]))
    assert "not isolated" in result.warnings[0]
    assert len(result.table) == 4


def test_equations_that_depend_on_time_have_no_equilibria():
    with pytest.raises(InputError, match=r"policies.rule.effort.E: depends on time.*orbit"):
        equilibria(logistic({"E": "sin(t)^2"}), policy="rule")


def test_a_smooth_limit_cycle(backend):
    result = orbit(circle())
    row = result.table.iloc[0]
    assert (row.order, row.period, row.multiplier) == (
        1,
        approx(2 * math.pi, rel=1e-10),
        approx(math.exp(-0.4 * math.pi), rel=1e-8),
    )
    assert list(result["points"].x) == approx([-1, 1], rel=1e-9)


def test_a_complex_multiplier_in_four_dimensions():
    row = orbit(circle(z="-0.05*z - 0.2*w + x", w="0.2*z - 0.05*w")).table.iloc[0]
    assert (row.multiplier, row.angle) == approx((math.exp(-0.1 * math.pi), 0.4 * math.pi), rel=1e-8)


def test_a_cycle_that_never_leaves_its_surface():
    row = orbit(circle(z="where(z > x, -3, 3)")).table.iloc[0]
    assert (row.period, row.multiplier) == approx((2 * math.pi, math.exp(-0.4 * math.pi)), rel=1e-8)


def test_the_saltation_matrix_of_a_crossing_agrees_with_differences(backend):
    growth = {"x": "y", "y": "-x - 0.1*y + where(y > 0.3*x, 0.5, -0.2)"}
    result = orbit(plane(growth, x=1))
    x = result["points"].x[1]

    def returned(start):
        problem = plane(growth | {"z": "where(y > 0, 1, 0)"}, x=start)
        crossings = simulate(problem, until=1.2 * result.table.period[0])["events"]
        return crossings[(crossings.y.abs() < 1e-9) & (crossings.x > 0)].x.iloc[-1]

    assert returned(x) == approx(x, rel=1e-8)
    assert result.table.multiplier[0] == approx((returned(x + 1e-3) - returned(x - 1e-3)) / 2e-3, rel=1e-6)


def test_a_calendar_orbit(backend):
    result = orbit(logistic({"every": 1, "effort": {"E": 0.5}}), policy="rule")
    row = result.table.iloc[0]
    assert (row.order, row.period, row.multiplier) == (1, 1, approx(2 / math.e, rel=1e-9))
    assert result["points"].x[0] == approx((math.e - 2) / (math.e - 1), rel=1e-9)


def test_a_seasonal_orbit_has_the_common_period_of_its_seasons():
    row = orbit(
        logistic({"E": "0.4 + 0.2*sin(pi*t) + where(t < 7, 5, 0.1*cos(2*pi*t/3))"}), policy="rule"
    ).table.iloc[0]
    assert (row.order, row.period, row.multiplier) == (1, approx(6), approx(math.exp(-0.6 * 6), rel=1e-8))


def ricker(r):
    """Pulses that iterate x -> x exp(r (1 - x))."""
    return logistic(
        {"every": 1, "effort": {"E": 1}, "release": {"x": "x*exp(r*(1 - x))"}},
        growth="0",
        parameters={"r": r},
    )


@pytest.mark.parametrize(("r", "order"), [(1.97, 1), (2.3, 2), (2.6, 4), (3.12, 3)])
def test_orders_of_the_ricker_map(r, order):
    result = orbit(ricker(r), policy="rule")
    x = result["points"].x
    assert (result.table.order[0], result.table.multiplier[0]) == (
        order,
        approx(np.prod(1 - r * x), rel=1e-8),
    )


def test_chaos_is_not_called_periodic(monkeypatch):
    monkeypatch.setitem(vars(OPTIONS.settling), "most_returns", 1000)
    result = orbit(ricker(3.0), policy="rule")
    assert result.table.kind[0] == "irregular"
    assert "nothing periodic" in result.warnings[0]


def test_an_equilibrium_is_not_called_periodic(backend):
    result = orbit(load("guo-2023").set(xT=49), policy="pulse")
    assert (result.table.kind[0], result["points"].x[0]) == ("equilibrium", approx(36.849932))
    assert "never reached" in result.warnings[1]


def test_a_weak_focus_is_not_called_a_cycle():
    assert orbit(PREDATION.set(K=2.99))["points"][["kind", "x"]].values.tolist() == [
        ["equilibrium", approx(1)]
    ]


def test_a_centre_gives_a_neutral_orbit():
    row = orbit(load("lotka-volterra-fishing")).table.iloc[0]
    assert (row.kind, row.multiplier, row.stable) == ("periodic", approx(1), False)


def test_a_rare_invader_is_waited_for():
    points = orbit(pair({}, ["x*(1 - x)", "0.05*y*(1 - y)"], (0.5, 1e-30)))["points"]
    assert points[["x", "y"]].values.tolist() == [approx([1, 1])]


def test_transcritical_and_hopf_points():
    result = bifurcate(PREDATION, over={"K": (0.5, 6)})
    assert (list(result.table.kind), list(result.table.K)) == (
        ["transcritical", "hopf"],
        approx([1, 3], rel=1e-9),
    )
    assert result.table.period[1] == approx(2 * math.pi * math.sqrt(6), rel=1e-8)
    coexisting = result["branches"].query("x > 0 and y > 0")
    assert coexisting.y.to_numpy() == approx(2 * (1 - 1 / coexisting.K.to_numpy()), abs=1e-9)


def test_the_fold_of_a_quota():
    table = bifurcate(
        logistic({"E": "Q"}, catch="E", parameters={"Q": 0.1}), policy="rule", over={"Q": (0, 0.4)}
    ).table
    assert table[["kind", "Q", "x"]].values.tolist() == [["fold", approx(0.25, rel=1e-10), approx(0.5)]]


def test_both_folds_of_a_closed_branch():
    table = bifurcate(plane({"x": "1 - x^2 - mu^2"}, x=1), over={"mu": (-2, 2)}).table
    assert (list(table.kind), list(table.mu)) == (["fold"] * 2, approx([-1, 1], rel=1e-10))


def test_a_pitchfork():
    table = bifurcate(plane({"x": "mu*x - x^3"}, x=1), over={"mu": (-1, 2)}).table
    assert (list(table.kind), list(table.mu)) == (["pitchfork"], approx([0], abs=1e-8))


def test_an_orbit_diagram_locates_period_doubling():
    # The points of the 2-cycle are 1 ± s, where s = tanh(r s / 2).
    s = brentq(
        lambda s: (1 - 2 * math.atanh(s) * (1 / s + 1)) * (1 - 2 * math.atanh(s) * (1 / s - 1)) + 1, 0.1, 0.9
    )
    second = 2 * math.atanh(s) / s
    result = bifurcate(ricker(2), policy="rule", over={"r": (1.5, 2.6)}, points=8)
    assert (list(result.table.kind), list(result.table.r)) == (
        ["period doubling"] * 2,
        approx([2, second], rel=1e-8),
    )
    assert set(result["branches"].order) == {1, 2, 4}


def test_an_orbit_diagram_locates_the_loss_of_a_stock():
    problem = logistic({"every": 1, "effort": {"E": "h"}}, parameters={"h": 0.5})
    table = bifurcate(problem, policy="rule", over={"h": (0.3, 0.9)}, points=4).table
    assert table[["kind", "h"]].values.tolist() == [["transcritical", approx(1 - 1 / math.e, rel=1e-7)]]


def test_an_orbit_ends_where_it_meets_the_condition_of_the_release():
    (row,) = bifurcate(
        load("guo-2023"), policy="pulse", over={"tau": (0.5, 0.84)}, points=2
    ).table.itertuples()
    assert row.kind == "border collision"
    assert orbit(load("guo-2023").set(tau=row.tau, yT=9), policy="pulse")["points"].y[0] == approx(
        2.3, rel=1e-7
    )


def test_a_regime_map():
    problem = logistic({"E": "where(x > S, e, 0)"}, parameters={"S": 0.5, "e": 0.5})
    for cell in bifurcate(
        problem, policy="rule", over={"S": (0.11, 1.31), "e": (0.1, 0.9)}, points=5
    ).table.itertuples():
        expected = (
            "regular (x <= S)" if cell.S > 1 else "pseudo" if cell.e + cell.S > 1 else "regular (x > S)"
        )
        assert cell.regime == expected


def test_basins_lie_on_either_side_of_the_diagonal():
    problem = pair({}, ["x*(1 - x - 2*y)", "y*(1 - y - 2*x)"])
    table = bifurcate(problem, over={"x": (0.1, 1), "y": (0.15, 1.1)}, points=5).table
    assert list(table["final.x"]) == approx(list((table.x > table.y).astype(float)))
    assert set(table.attractor) == {1, 2}
