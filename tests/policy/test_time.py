"""Brief, late and flat events, which a step-size rule alone steps over. Right values are closed forms."""

import itertools
import math
import re

import pytest
from pytest import approx
from scipy.integrate import quad, solve_ivp
from scipy.special import i0e

import bioecon
from bioecon.analysis.policy.metrics import measure_rule
from bioecon.analysis.policy.valuation import valuation_of
from support import case

pytestmark = pytest.mark.usefixtures("backend")


def last(problem, until, name="x", **options):
    return bioecon.simulate(problem, until=until, **options)["totals"][name][0]


def flowing(rate, start=1.0, **rest):
    """One stock with this growth, in which `a` is a clock."""
    stocks, growth = {"x": {"initial": start}}, {"x": rate.replace("@", "a")}
    if "@" in rate:
        stocks, growth = stocks | {"a": {"initial": 0}}, growth | {"a": "1"}
    return bioecon.Problem(stocks=stocks, growth=growth, **rest)


@pytest.mark.parametrize(
    ("name", "changes", "until", "stock", "right"),
    [
        ("birth-pulse", {}, 10, "x", math.exp(30 * i0e(50) - 1)),
        ("birth-pulse", {"k": 200}, 10, "x", math.exp(30 * i0e(200) - 1)),
        ("late-inflow", {}, 100, "x", 2),
        ("ageing", {}, 1.3, "x", math.exp(-(1.3**7))),
        ("touching-switch", {}, 6, "x", 6),
        ("flat-crossing", {}, 2, "x", 2),
        ("empty-with-inflow", {}, 2, "y", 2**3.5 / 3.5),
    ],
)
def test_a_path_that_steps_once_missed(name, changes, until, stock, right):
    assert last(case(name).set(changes), until, stock) == approx(right, rel=1e-9)


def test_a_regime_shift_from_an_equilibrium():
    assert last(case("regime-shift"), 40) == approx(0.5000119, abs=1e-7)


@pytest.mark.parametrize("clock", ["t", "@"])
@pytest.mark.parametrize(
    ("rate", "total"),
    [
        ("exp(-((T - 70.3)/0.001)^2)", 0.001 * math.sqrt(math.pi)),
        ("(tanh((T - 70)/0.01) - tanh((T - 70.2)/0.01))/2", 0.2),
        ("1/(1 + exp((70 - T)/0.01)) - 1/(1 + exp((70.2 - T)/0.01))", 0.2),
        ("1/(1 + ((T - 70)/0.01)^8)", 0.01 * math.pi / 4 / math.sin(math.pi / 8)),
        ("sin(pi*T/50)^4000", 100 * math.comb(4000, 2000) / 2**4000),
        ("where(exp(-((T - 70)/0.01)^2) > 0.5, 1, 0)", 0.02 * math.sqrt(math.log(2))),
        ("max(0, 1 - abs(T - 70)/0.01)", 0.01),
        ("where((T - 70)^5 > 0, 0.01, 0)", 0.3),
        ("where(cos(2*pi*T/7) <= -1, 9, 0.01)", 1),
        ("where((T - 70)^4 <= 0, 9, 0.01)", 1),
    ],
)
def test_no_shape_of_event_is_stepped_over(rate, total, clock):
    assert last(flowing(rate.replace("T", clock)), 100) - 1 == approx(total, rel=1e-7)


def test_a_brief_event_on_a_stock_that_is_no_clock():
    growth = {"x": "exp(-((y - 500)/0.1)^2)*y", "y": "y"}
    problem = bioecon.Problem(stocks={"x": {"initial": 0}, "y": {"initial": 1}}, growth=growth)
    assert last(problem, 8) == approx(0.1 * math.sqrt(math.pi), rel=1e-8)


def test_an_empty_stock_fed_by_a_high_power_of_another_in_large_units():
    growth = {"x": "8e4*(y/9e5)^8 - 0.05*x", "y": "4.5e5"}
    problem = bioecon.Problem(stocks={"x": {"initial": 0}, "y": {"initial": 0}}, growth=growth)
    right = quad(lambda t: 8e4 * (t / 2) ** 8 * math.exp(0.05 * (t - 2)), 0, 2)[0]
    assert last(problem, 2) == approx(right, rel=1e-9)


def test_an_inflow_that_begins_as_rounding_error():
    right = quad(lambda t: (1 - math.exp(-3 * t)) ** 5 * math.exp(0.4 * (t - 2)), 0, 2)[0]
    assert last(flowing("(1 - exp(-3*@))^5 - 0.4*x", start=0.0), 2) == approx(right, rel=1e-9)


@pytest.mark.parametrize(("rate", "sides"), [("max(0, t/365 - a)^1.5", 0), ("abs(t/365 - a)^1.5", 1)])
def test_a_root_that_begins_at_a_switch_has_a_value_whatever_the_rounding(rate, sides):
    problem = flowing(f"{rate}/365", parameters={"a": 1})
    for a in (1.07, 1.93, 2.31, 3.58, 4.74, 4.99):
        right = 1 + ((6 - a) ** 2.5 + sides * a**2.5) / 2.5
        assert last(problem.set({"a": a}), 6 * 365) == approx(right, rel=1e-9)


def test_a_pulse_at_the_last_time_comes_though_a_season_ends_then_too():
    problem = flowing(
        "x*abs(sin(pi*t/u))/u",
        parameters={"u": 1},
        efforts={"E": {"max": 1}},
        catch={"x": "E*x"},
        policies={"p": {"effort": {"E": 0.5}, "every": "u"}},
    )
    for year, count in itertools.product((1, 12, 365, 0.7), (1, 2, 3, 5, 6, 7, 12)):
        left = last(problem.set({"u": year}), count * year, policy="p", points=8)
        assert left == approx((math.exp(2 / math.pi) / 2) ** count, rel=1e-9)


def test_a_long_rest_ends_in_a_die_off():
    """A step that has grown during the rest may overshoot wildly. 1/x obeys a linear equation."""
    deaths = "0.98*(tanh(8*(t - d) + 3) - tanh(8*(t - d) - 3))"
    problem = flowing(f"x*(0.75 - x) - {deaths}*x", start=0.75, parameters={"d": 1})

    def inverse(t, w):
        return 1 - w * (0.75 - 0.98 * (math.tanh(8 * t + 3) - math.tanh(8 * t - 3)))

    right = 1 / solve_ivp(inverse, (-8, 12), [1 / 0.75], "DOP853", rtol=1e-12, max_step=0.05).y[0, -1]
    for date in range(20, 100, 4):
        assert last(problem.set({"d": date}), date + 12) == approx(right, rel=1e-7)


def test_a_stiff_path_meets_its_event():
    growth = {"x": "y", "y": "1e5*(exp(-((t - 900)/0.1)^2) + 0.001 - y)"}
    problem = bioecon.Problem(stocks={"x": {"initial": 0}, "y": {"initial": 0.002}}, growth=growth)
    assert last(problem, 1000) == approx(1 + 1e-8 + 0.1 * math.sqrt(math.pi), rel=1e-7)


@pytest.mark.parametrize(
    ("when", "pulses"),
    [("t >= 5", 1), ("t > 5", 0), ("x >= 6", 1), ("sin(2*pi*t) >= 1", 5), ("sin(2*pi*t) > 1", 0)],
)
def test_a_condition_that_is_met_at_the_last_time_or_only_touched(when, pulses):
    problem = flowing("1", policies={"p": {"when": when, "release": {"x": 10}}})
    assert last(problem, 5, policy="p") == approx(6 + 10 * pulses, rel=1e-12)


@pytest.mark.parametrize(
    "margin", ["(x - 0.7)^3", "x^3 - 2.1*x^2 + 1.47*x - 0.343 + (x - 0.7)", "(x - 0.7)^5*2"]
)
def test_a_threshold_without_a_slope_is_slid_along(margin):
    assert last(flowing(f"x*(1 - x) - where({margin} > 0, x, 0)", 0.1), 30) == approx(0.7, rel=1e-9)


def test_a_crossing_that_no_algebra_straightens():
    assert last(flowing("where(sin(t - 1) - (t - 1) < 0, 1, 0)"), 2) == approx(2, abs=1e-7)


def test_a_spawning_season_has_its_value():
    assert valuation_of(case("spawning-season"), "const").npv == approx(2.336345, abs=1e-6)


@pytest.mark.parametrize("clock", ["t", "@"])
def test_a_birth_season_keeps_a_yearly_cycle(clock):
    result = bioecon.orbit(flowing(f"x*(12*exp(-130*cos(pi*{clock})^2) - 0.3 - 0.003*x)", 50))
    assert list(result.table.iloc[0][["kind", "order", "period", "stable"]]) == [
        "periodic",
        1,
        approx(1),
        True,
    ]
    assert list(result["points"]["x"]) == approx([75.330, 127.734], abs=1e-3)


def test_a_limit_cycle_that_begins_with_a_late_change():
    def cycle(capacity):
        growth = {"x": f"x*(1 - x/{capacity}) - x*y/(1 + x)", "y": "x*y/(1 + x) - 0.5*y"}
        problem = bioecon.Problem(stocks={"x": {"initial": 1}, "y": {"initial": 0.5}}, growth=growth)
        return bioecon.orbit(problem).table["period"][0]

    assert cycle("(3 + tanh(t - 500))") == approx(cycle("4"), rel=1e-7)


def test_robust_sees_a_change_that_discounting_hides():
    result = bioecon.robust(case("late-change"), policy="p")
    assert result.table["e"][0] == approx(1.65, rel=1e-4)
    assert not result.warnings


def fishery(growth="0.6*x*(1 - x/100)", price="2", **rest):
    return bioecon.Problem(
        stocks={"x": {"initial": 90}},
        efforts={"E": {"max": 10}},
        growth={"x": growth},
        catch={"x": "0.1*E*x"},
        economics={"discount": 0.2, "price": {"x": price}},
        **rest,
    )


@pytest.mark.parametrize("rate", ["where(t < 5000, 0.6, 0.3)", "(0.45 - 0.15*tanh((t - 5000)/3))"])
def test_long_run_means_follow_a_late_change(rate):
    measures = measure_rule(fishery(f"{rate}*x*(1 - x/100)"), (2.0,))
    assert [measures.means[-1], measures.lowest[0]] == approx([100 / 3, 100 / 3])
    assert not measures.notes


def test_a_path_that_never_settles_says_how_far_it_was_followed():
    (note,) = measure_rule(fishery("0.6*x*(1 - x/(100 + 0.01*t))"), (2.0,)).notes
    assert re.search(r"does not settle.* t = \d+.*means are for t = \d+.* to \d+", note)


def test_a_price_that_nearly_outgrows_the_discount():
    problem = fishery(price="exp(0.199*t)").set({"stocks.x.initial": 50})
    measures = measure_rule(problem, (3.0,))
    assert [measures.npv, measures.means[-1]] == approx([15 / 0.001, 50])
    assert "the profit does not settle" in measures.notes[0]


@pytest.mark.parametrize("window", ["exp(-((t - 900)/0.01)^2)", "where(abs(t - 900) < 0.01, 1, 0)"])
def test_a_brief_late_floor_is_seen_to_break(window):
    problem = fishery(constraints={"floor": f"x >= 20 + 31*{window}"})
    assert list(map(str, valuation_of(problem, (3.0,)).breaches)) == ["the constraint 'floor' is broken"]
    assert not valuation_of(problem, (2.9,)).breaches


def test_a_tank_fills_from_an_inflow_that_starts_at_nothing():
    tank = bioecon.Problem(stocks={"z": {"initial": 0}}, growth={"z": "t^2 - 0.5*sqrt(z)"})
    right = solve_ivp(lambda t, z: t * t - 0.5 * z.clip(0) ** 0.5, (0, 2), [0], rtol=1e-10, atol=1e-12).y[
        0, -1
    ]
    assert bioecon.simulate(tank, until=2).table["z"].iloc[-1] == approx(right)
