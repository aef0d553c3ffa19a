"""Each kind of optimal control problem, against a closed form or a property that it must have."""

import numpy as np
import pytest
from pytest import approx
from scipy.integrate import quad
from scipy.optimize import brentq

import bioecon
from models import golden_rule, schaefer
from support import optimal


def kinds(result):
    return list(result["arcs"]["kind"])


def signed(stocks, growth, profit, most=100.0, discount=0, **rest):
    """A problem whose states and control may be negative."""
    economics = {"discount": discount, "profit": profit} | rest.pop("economics", {})
    return bioecon.Problem(
        stocks={name: {"min": -np.inf} | entry for name, entry in stocks.items()},
        efforts={"u": {"min": -most, "max": most}},
        growth=growth,
        economics=economics,
        **rest,
    )


def test_the_linear_quadratic_regulator():
    result = optimal(signed({"x": {"initial": 2}}, {"x": "0.3*x + u"}, "-x^2 - u^2", discount=0.1))
    riccati = 0.25 + np.sqrt(0.25**2 + 1)
    assert result.table["npv"][0] == approx(-4 * riccati, rel=1e-8)
    assert list(result["path"]["u"]) == approx(list(-riccati * result["path"]["x"]), abs=1e-5)
    assert kinds(result) == ["interior"]


def test_a_saturating_regulator_joins_its_bound_smoothly():
    result = optimal(
        signed({"x": {"initial": 3}}, {"x": "u"}, "-x^2 - u^2", most=1, economics={"horizon": 25})
    )
    assert kinds(result) == ["min", "interior"]
    assert result["arcs"]["start"][1] == approx(2, abs=1e-5)
    assert result.table["npv"][0] == approx(-(26 / 3 + 2 + 1), rel=1e-8)


@pytest.mark.parametrize(("ceiling", "cost"), [(0.1, 4 / 0.9), (0.2, 2 + 6 * 0.2**2)])
def test_bryson_and_denhams_second_order_constraint(ceiling, cost):
    """A boundary arc at the lower ceiling and a touch point at the higher (Bryson and Ho, section 3.11)."""
    stocks = {"x": {"initial": 0, "max": ceiling}, "v": {"initial": 1}}
    final = {"back": "x == 0", "reversed": "v == -1"}
    result = optimal(signed(stocks, {"x": "v", "v": "u"}, "-u^2/2", economics={"horizon": 1}, final=final))
    assert result.table["npv"][0] == approx(-cost, rel=1e-7)


def test_cake_eating_with_logarithmic_utility():
    problem = schaefer(
        growth={"x": "0"},
        catch={"x": "E"},
        efforts={"E": {"min": 1e-6, "max": 50}},
        economics={"discount": 0.1, "horizon": 10, "profit": "log(E)"},
    )
    first = 40 * 0.1 / (1 - np.exp(-1))
    value = quad(lambda t: np.exp(-0.1 * t) * (np.log(first) - 0.1 * t), 0, 10)[0]
    assert optimal(problem).table["npv"][0] == approx(value, rel=1e-8)


def test_a_quota_fishery_is_mined_to_nothing():
    problem = schaefer(r=0.05, catch={"x": "E"}, most=10, economics={"discount": 0.2, "price": {"x": 1}})
    result = optimal(problem)
    end = quad(lambda x: 1 / (10 - 0.05 * x * (1 - x / 100)), 0, 40)[0]
    assert result["arcs"]["start"][1] == approx(end, rel=1e-6)
    assert result.table["npv"][0] == approx(50 * (1 - np.exp(-0.2 * end)), rel=1e-7)


def test_a_free_fishery_mines_a_slow_stock_at_full_effort():
    result = optimal(schaefer(r=0.03, cost=0))
    assert kinds(result) == ["max"]

    def stock(t):
        return np.exp(-1.47 * t) / (1 / 40 + 3e-4 / 1.47 * (1 - np.exp(-1.47 * t)))

    assert result.table["npv"][0] == approx(
        quad(lambda t: 3 * np.exp(-0.05 * t) * stock(t), 0, 40)[0], rel=1e-8
    )


def test_a_horizon_that_is_discounted_away_is_worth_as_much_as_none():
    result = optimal(schaefer().set({"economics.horizon": 600}))
    assert kinds(result) == ["min", "singular", "max"]
    assert result.table["npv"][0] == approx(optimal(schaefer()).table["npv"][0], rel=1e-9)


def test_effort_under_a_root_is_the_same_as_a_quadratic_cost():
    rooted = optimal(schaefer(start=10, catch={"x": "0.1*sqrt(E)*x"}, most=100))
    squared = optimal(schaefer(start=10, q=0.1, cost="0.5*E", most=10))
    assert rooted.table["npv"][0] == approx(squared.table["npv"][0], rel=1e-8)
    assert rooted.table["E"][0] == approx(squared.table["E"][0] ** 2)


def test_a_closed_season_is_fished_hard_on_both_sides():
    result = optimal(schaefer(start=golden_rule(), catch={"x": "where(sin(2*pi*t) > 0, q*E*x, 0)"}))
    third_year = result["arcs"].query("2 - 1e-9 < start < 2.9")
    assert list(third_year["kind"]) == ["max", "singular", "max", "min"]
    assert list(third_year["start"].iloc[[0, 3]]) == approx([2, 2.5])


def test_a_final_constraint_and_its_terminal_value_agree():
    economics = {"discount": 0.05, "horizon": 15, "price": {"x": 2}, "cost": {"E": 0.5}}
    bound = optimal(schaefer(economics=economics, final={"leave": "x >= 80"}))
    assert kinds(bound) == ["min", "singular", "min"]
    assert bound.table["x"][0] == approx(80)
    price = bound.table["shadow.x"][0]
    paid = optimal(schaefer(economics=economics | {"terminal_value": f"{price}*(x - 80)"}))
    assert list(paid.table.iloc[0][["npv", "x"]]) == approx([bound.table["npv"][0], 80], rel=1e-6)


def test_only_the_end_counts():
    problem = schaefer(economics={"horizon": 5, "terminal_value": "-x"})
    assert optimal(problem).table["npv"][0] == approx(-1 / ((1 / 40 + 0.005) * np.exp(5) - 0.005), rel=1e-7)


def test_a_catch_cap_takes_over_from_the_effort_limit():
    result = optimal(schaefer(start=100, most=30, constraints={"cap": "q*E*x <= 22"}))
    assert kinds(result) == ["boundary", "max", "singular"]
    assert result["path"]["catch.x"].max() == approx(22)
    assert result["arcs"]["start"][1] == approx(
        quad(lambda x: 1 / (22 - x / 2 + x * x / 200), 220 / 3, 100)[0], rel=1e-6
    )


def test_a_stock_has_no_shadow_price_while_a_catch_cap_always_binds():
    problem = schaefer(cost=0, start=80, constraints={"cap": "q*E*x <= 5"}).set({"economics.horizon": 3})
    result = optimal(problem)
    assert result.table["npv"][0] == approx(10 * (1 - np.exp(-0.15)) / 0.05, rel=1e-9)
    assert list(result["path"]["shadow.x"].abs() < 1e-9) == [True] * len(result["path"])


def test_a_floor_and_the_same_constraint_agree():
    floor = optimal(schaefer(stocks={"x": {"initial": 95, "min": 70}}))
    constraint = optimal(schaefer(start=95, constraints={"floor": "x >= 70"}))
    assert kinds(floor) == kinds(constraint) == ["max", "boundary"]
    assert floor.table["npv"][0] == approx(constraint.table["npv"][0], rel=1e-9)


def test_a_falling_price_smooths_the_approach():
    result = optimal(schaefer(price="2 - 0.04*q*E*x", start=10))
    assert kinds(result) == ["min", "interior"]
    first = result["path"].iloc[0]
    # In an autonomous problem, the discount rate times the value is the Hamiltonian.
    assert 0.05 * result.table["npv"][0] == approx(first["shadow.x"] * 0.5 * 10 * 0.9, rel=1e-6)


def test_a_rising_price_acts_as_a_lower_discount_rate():
    rising = schaefer(price="2*exp(0.02*t)", cost="0.5*exp(0.02*t)", discount=0.07)
    assert optimal(rising).table["npv"][0] == approx(optimal(schaefer()).table["npv"][0], rel=1e-6)


def test_a_seasonal_stock_follows_the_golden_rule_of_the_moment():
    result = optimal(schaefer(cost=0, growth={"x": "r*x*(1 - x/(K*(1 + 0.02*sin(2*pi*t))))"}, start=44.5))
    late = result["path"].query("t > 2")
    assert list(late["x"]) == approx(list(45 * (1 + 0.02 * np.sin(2 * np.pi * late["t"]))), rel=1e-6)


def test_the_means_of_a_seasonal_optimum_do_not_depend_on_the_start():
    rows = [
        optimal(schaefer(price="2*(1 + 0.3*sin(2*pi*t))", start=start)).table.iloc[0][["x", "E", "profit"]]
        for start in (40, 90)
    ]
    assert list(rows[0]) == approx(list(rows[1]), rel=1e-6)


def test_a_moratorium_ends_on_its_date():
    result = optimal(schaefer(start=60, constraints={"closed": "E <= where(t < 3, 0, 150)"}))
    reopened = 100 / (1 + (100 / 60 - 1) * np.exp(-1.5))
    assert result.table["npv"][0] == approx(
        np.exp(-0.15) * optimal(schaefer(start=reopened)).table["npv"][0], rel=1e-7
    )


def test_a_price_jump_is_anticipated():
    result = optimal(schaefer(start=golden_rule(), price="where(t < 10, 2, 3)"))
    assert kinds(result) == ["singular", "min", "max", "singular"]
    assert result["arcs"]["start"][2] == approx(10)
    assert result.table["x"][0] == approx(golden_rule(price=3), rel=1e-6)


def test_an_allee_stock_is_mined_or_kept_according_to_its_start():
    def solved(start):
        return optimal(
            schaefer(growth={"x": "r*x*(1 - x/K)*(x/20 - 1)"}, cost=0, discount=0.1, start=start, most=400)
        )

    def rent_slope(x):
        return 0.5 * ((1 - x / 50) * (x / 20 - 1) + x * (1 - x / 100) / 20) - 0.1

    assert solved(20.000001).table["x"][0] == 0
    assert solved(40).table["x"][0] == approx(brentq(rent_slope, 50, 100))


def test_a_convex_profit_chatters():
    problem = schaefer(economics={"discount": 0.05, "horizon": 10, "profit": "(q*E*x)^2/x"})
    result = bioecon.optimize(problem)
    assert "chatters" in result.table["status"][0]
    assert any("infinitely often" in warning for warning in result.warnings)


def test_fullers_problem_is_not_passed_off_as_solved():
    stocks = {"x": {"initial": 1}, "v": {"initial": 0}}
    result = bioecon.optimize(signed(stocks, {"x": "v", "v": "u"}, "-x^2", most=1, economics={"horizon": 6}))
    assert result.table["status"][0].startswith("chatters")
    assert result.table["npv"][0] == approx(-0.764, abs=1e-3)


def test_a_tax_that_steers_the_fleet_chatters_on_its_way_to_the_golden_rule():
    problem = bioecon.Problem(
        stocks={"x": {"initial": 50}, "E": {"initial": 10}},
        efforts={"tax": {"min": -0.5, "max": 1.5}},
        growth={"x": "0.5*x*(1 - x/100) - 0.01*E*x", "E": "0.3*((2 - tax)*0.01*x - 0.5)*E"},
        economics={"discount": 0.05, "profit": "(0.02*x - 0.5)*E"},
    )
    result = bioecon.optimize(problem)
    assert list(result.table.iloc[0][["status", "x"]]) == ["chatters", approx(golden_rule())]
    assert kinds(result)[-1] == "singular"


def test_a_singular_arc_with_a_tiny_legendre_clebsch_term():
    problem = bioecon.Problem(
        stocks={"x": {"initial": 50}, "y": {"initial": 10}},
        efforts={"E": {"max": 1}},
        growth={"x": "x*(1 - x/100) - 0.8*x*y/(20 + x)", "y": "0.4*x*y/(20 + x) - 0.12*y"},
        catch={"y": "0.3*E*y"},
        economics={"discount": 0.05, "price": {"y": 8}, "cost": {"E": 6}},
    )
    assert kinds(optimal(problem)) == ["min", "max", "min", "singular"]


def test_an_optimum_that_cycles_says_so():
    """Profit peaks on a circle, which the states can only follow by going round."""
    growth = {"x": "-y + u*x", "y": "x + u*y"}
    problem = signed(
        {"x": {"initial": 1}, "y": {"initial": 0}}, growth, "1 - (x^2 + y^2 - 1)^2 - u^2", 1, 0.05
    )
    result = bioecon.optimize(problem)
    assert result.table["status"][0] == "cycles"
    assert result.table["npv"][0] == approx(20, rel=1e-6)


@pytest.mark.parametrize(
    ("changes", "error", "words"),
    [
        ({"stocks.x.min": 50}, bioecon.InputError, "stocks.x: infeasible bounds"),
        ({"economics.discount": 0}, bioecon.InputError, "economics.discount: unbounded profit"),
        ({"growth.x": "r*x"}, bioecon.InputError, "unbounded profit"),
        ({"economics.price.x": "exp(0.06*t)"}, bioecon.InputError, "unbounded profit"),
        ({"efforts.E.max": np.inf, "stocks.x.initial": 90}, bioecon.InputError, "finite max"),
        ({"final.leave": "x >= 1"}, bioecon.InputError, "final.leave: applies at the horizon"),
        ({"economics.horizon": 1, "final.leave": "x >= 99"}, bioecon.SolveError, "infeasible"),
        ({"growth.x": "x^2", "economics.horizon": 5}, bioecon.SolveError, "stay finite|too far to follow"),
        ({"efforts.E.min": 60, "stocks.x.min": 30}, bioecon.SolveError, "infeasible"),
    ],
)
def test_a_problem_without_an_optimum_names_the_cause(changes, error, words):
    with pytest.raises(error, match=words):
        bioecon.optimize(schaefer().set(changes))
