"""Crossing, sliding, leaving and collapsing, against closed forms, on both backends."""

import math

import numpy as np
import pytest
from pytest import approx
from scipy.integrate import quad, solve_ivp

import bioecon
from bioecon import SolveError, simulate
from toy_models import logistic, pair, plane

pytestmark = pytest.mark.usefixtures("backend")


def events(result):
    return [(row.kind, approx(row.t, rel=1e-9, abs=1e-10)) for row in result["events"].itertuples()]


def last(result):
    return result["path"].iloc[-1]


def test_crossing():
    result = simulate(plane({"x": "where(x < 0, 3, 1)"}, x=-1), until=2)
    assert events(result) == [("cross", 1 / 3)]
    assert (last(result).t, last(result).x) == (2, approx(5 / 3, rel=1e-12))


def test_sliding():
    result = simulate(plane({"x": "where(x < 0, 3, -1)"}, x=-1), until=2)
    assert events(result) == [("slide", 1 / 3)]
    assert last(result).x == approx(0, abs=1e-14)


def test_a_start_on_a_repelling_surface_has_no_unique_solution():
    with pytest.raises(SolveError, match=r"repelling.*no unique solution"):
        simulate(plane({"x": "where(x < 0, -1, 1)"}), until=1)


@pytest.mark.parametrize(
    ("growth", "end", "kinds"), [("where(x > 0, 1, 3)", 1, []), ("where(x > 0, -1, 3)", 0, ["slide"])]
)
def test_a_start_on_a_surface_follows_the_fields(growth, end, kinds):
    result = simulate(plane({"x": growth}), until=1)
    assert (last(result).x, list(result["events"].kind)) == (approx(end, abs=1e-12), kinds)


@pytest.mark.parametrize("width", [1e-1, 1e-4])
def test_two_crossings_inside_one_step(width):
    problem = plane({"x": "1", "y": f"where((x - 5)^2 < {width**2}, 1, 0)"})
    result = simulate(problem, until=1000)
    assert events(result) == [("cross", 5 - width), ("cross", 5 + width)]
    assert last(result).y == approx(2 * width, rel=1e-6)


def test_grazing_changes_nothing():
    result = simulate(plane({"x": "1", "y": "where((x - 1)^2 < 0, 5, 0)"}), until=2)
    assert last(result).y == approx(0, abs=1e-6)


def test_a_season_is_seen_while_the_stocks_rest():
    result = simulate(plane({"x": "where(sin(2*pi*t) > 0.99, 1, 0)"}), until=10)
    assert last(result).x == approx(10 * math.acos(0.99) / math.pi, rel=1e-9)


def test_sliding_on_a_moving_surface_and_leaving_it():
    # The surface x = t^2/2 outruns the speed 2 at t = 2.
    result = simulate(plane({"x": "where(x < t^2/2, 2, -1)"}, x=1.5), until=3)
    assert events(result) == [("slide", 1), ("leave", 2)]
    assert last(result).x == approx(4, rel=1e-10)


def test_sliding_around_a_circle_does_not_drift():
    pull = "where(x^2 + y^2 > 1, -1, 2)"
    result = simulate(plane({"x": f"{pull}*x - y", "y": f"{pull}*y + x"}, x=2), until=100)
    assert events(result) == [("slide", math.log(2))]
    assert (last(result).x, last(result).y) == approx((math.cos(100), math.sin(100)), abs=1e-8)


def test_catch_effort_and_value_accumulate_on_a_slide():
    result = simulate(logistic({"E": "where(x > 0.6, 3, 0)"}), policy="rule", until=10)
    arrival, end = math.log(1.5), last(result)
    assert events(result) == [("slide", arrival)]
    assert (end.E, end["total_effort.E"], end["total_catch.x"]) == approx(
        (0.4, 0.4 * (10 - arrival), 0.24 * (10 - arrival)), rel=1e-10
    )
    assert end.npv == approx(0.44 * (math.exp(-0.1 * arrival) - math.exp(-1)) / 0.1, rel=1e-10)


def test_one_threshold_written_in_two_ways_is_one_surface():
    rule = {"E": "where(x > 0.6, 3, 0)", "F": "where(2*x <= 1.2, 0, 1.5)"}
    end = last(simulate(pair(rule, ["x*(1 - x)", "y*(1 - y)"]), policy="rule", until=40))
    assert (end.x, end.E, end.F, end.y) == approx((0.6, 0.4, 0.2, 0.8), rel=1e-9)


def test_two_thresholds_whose_effects_add_up_slide_together():
    rule = {"E": "where(x > 0.6, 3, 0)", "F": "where(y > 0.7, 2, 0)"}
    result = simulate(pair(rule, ["x*(1 - x - 0.1*y)", "y*(1 - y - 0.2*x)"]), policy="rule", until=20)
    assert list(result["events"].kind) == ["slide", "slide"]
    assert tuple(last(result)[["x", "y", "E", "F"]]) == approx((0.6, 0.7, 0.33, 0.18), rel=1e-10)


def test_an_ambiguous_slide_along_two_surfaces_is_refused():
    both = "where(x > 0, 1, 0)*where(y > 0, 1, 0)"
    problem = plane({"x": "where(x > 0, -1, 1)", "y": "where(y > 0, -1, 1)", "z": both}, x=1, y=2)
    with pytest.raises(SolveError, match="two switching surfaces"):
        simulate(problem, until=5)


@pytest.mark.parametrize("drag", ["where(y > 0, 1, -1)", "y"])
def test_a_path_that_switches_ever_faster_ends_with_a_cause(drag):
    problem = plane({"x": "y", "y": f"-where(x > 0, 2, -2) - {drag}"}, x=1)
    with pytest.raises(SolveError, match="two switching surfaces"):
        simulate(problem, until=50)


def test_a_switching_refuge_under_a_threshold_rule_is_the_limit_of_steep_rules():
    problem = bioecon.load("tian-2025").set({"policies.constant.effort.E1": "where(x > 40, 100, 0)"})
    result = simulate(problem, policy="constant", until=3)
    r, d, c = (problem.parameters[name] for name in "rdc")

    def steep(t, state):
        x, y = state
        exposed = x * (1 - 0.125 * (1 + np.tanh(1e5 * (y - x - 1))))
        fishing = 1 + np.tanh(1e5 * (x - 40))
        return [r * x * (1 - x / 150) - (0.3 * y + fishing) * exposed, (c * 0.3 * exposed - d - 0.028) * y]

    smooth = solve_ivp(steep, (0, 3), [30, 10], "LSODA", rtol=1e-10, atol=1e-10).y[:, -1]
    assert list(result["events"].kind)[:3] == ["slide", "leave", "slide"]
    assert (last(result).x, last(result).y) == approx(smooth, rel=1e-5)


def test_a_hockey_stick():
    result = simulate(logistic({"E": "0.8*min(1, max(0, (x - 0.2)/0.2))"}, x=0.05), policy="rule", until=4)

    def flow(t, x):
        return x * (1 - x - 0.8 * np.clip((x - 0.2) / 0.2, 0, 1))

    assert events(result) == []
    assert last(result).x == approx(
        solve_ivp(flow, (0, 4), [0.05], rtol=1e-12, atol=1e-14).y[0, -1], rel=1e-9
    )


@pytest.mark.parametrize("profit", [{}, {"price": None, "cost": None, "profit": "1.9*E"}])
def test_a_quota_collapses_the_stock_and_then_earns_nothing(profit):
    problem = logistic({"E": 0.5}, catch="E").set({f"economics.{k}": v for k, v in profit.items()})
    result, end = simulate(problem, policy="rule", until=9), math.pi / 2
    assert events(result) == [("collapse", end)]
    assert (last(result).x, last(result).E, result["path"].x.min()) == (0, 0, 0)
    assert (last(result)["total_catch.x"], last(result).npv) == approx(
        (end / 2, 9.5 * (1 - math.exp(-end / 10))), rel=1e-9
    )
    assert "x collapses at t = 1.5708." in result.warnings


def test_a_quota_taken_with_ever_more_effort_costs_without_bound():
    result = simulate(logistic({"E": "0.5/x"}), policy="rule", until=9)
    assert events(result) == [("collapse", math.pi / 2)]
    assert (last(result).npv, last(result)["total_catch.x"]) == (-math.inf, approx(math.pi / 4, rel=1e-9))
    assert any("without bound" in warning for warning in result.warnings)


def test_a_root_empties_the_stock_in_finite_time():
    result = simulate(logistic({"E": 1}, x=4, catch="E*sqrt(x)", growth="0"), policy="rule", until=9)
    assert events(result) == [("collapse", 4)]


def test_a_collapsed_stock_gives_only_what_flows_in_and_recovers_when_that_is_enough():
    result = simulate(logistic({"E": 2}, x=1.5, catch="E", growth="t"), policy="rule", until=4)
    assert events(result) == [("collapse", 1)]
    assert (last(result).x, last(result)["total_catch.x"]) == approx((2, 7.5), rel=1e-9)


def test_a_fading_stock_keeps_its_digits_and_comes_back():
    result = simulate(logistic({"E": "where(t < 50, 3, 0)"}, x=1, growth="x"), policy="rule", until=150)
    path = result["path"]
    assert events(result) == [("cross", 50)]
    assert path.x.to_numpy() == approx(
        np.exp(np.where(path.t < 50, -2 * path.t, path.t - 150)), rel=1e-8, abs=0
    )


def test_gompertz_growth_from_nothing_stays_nothing():
    assert last(simulate(logistic({"E": 1}, x=0, growth="-x*log(x)"), policy="rule", until=5)).x == 0


def test_a_branch_that_has_no_value_beyond_its_surface():
    result = simulate(plane({"x": "-1", "y": "where(x > 0, sqrt(x), 0)"}, x=1), until=2)
    assert events(result) == [("cross", 1)]
    assert last(result).y == approx(2 / 3, rel=1e-9)


@pytest.mark.parametrize(
    ("growth", "cause"),
    [
        ("x^2", r"blows up.*t = 1 "),
        ("x", "blows up"),
        ("1/(2 - x)", r"t = 0.5 .*blow up"),
        ("log(2 - t)", r"t = 2 .*no value"),
    ],
)
def test_a_blow_up_is_named(growth, cause):
    with pytest.raises(SolveError, match=cause):
        simulate(plane({"x": growth}, x=1), until=1000)


def test_a_stiff_model_goes_to_the_stiff_solver():
    result = simulate(plane({"x": "-1e7*(x - y)", "y": "where(y > 0.5, -y, -2*y)"}, x=1, y=1), until=2)
    assert events(result) == [("cross", math.log(2))]
    assert (last(result).x, result["totals"].backend[0]) == (approx(2 * math.exp(-4), rel=1e-6), "scipy")


def test_a_seasonal_price_is_integrated_while_the_stock_rests():
    problem = logistic({"E": 0.5}, economics={"price": {"x": "2 + sin(20*t)"}})
    value = quad(lambda t: math.exp(-0.1 * t) * (0.45 + 0.25 * math.sin(20 * t)), 0, 10, limit=500)[0]
    assert last(simulate(problem, policy="rule", until=10)).npv == approx(value, rel=1e-10)


def test_breaches_are_reported_even_between_rows():
    problem = logistic({"E": 0}, x=2, growth="-sin(t)", constraints={"cap": "x <= 1.5"}).set(
        {"stocks.x.initial": 3, "stocks.x.min": 1.000001}
    )
    warnings = simulate(problem, policy="rule", until=6, points=2).warnings
    assert warnings == ("x falls to 1, below its min of 1.000001.", "The constraint 'cap' is broken.")
