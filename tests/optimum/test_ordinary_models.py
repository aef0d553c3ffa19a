"""Textbook models that need more than smooth collocation, against closed forms and separate integrations."""

import itertools
import math
import time

import numpy as np
import pytest
from pytest import approx
from scipy.integrate import quad, solve_ivp
from scipy.optimize import brentq, minimize

import bioecon
from support import case, optimal


def fishery(profit, start=0.5, growth="x*(1 - x)", clock=False, horizon=math.inf, **rest):
    stocks, growths = {"x": {"initial": start}}, {"x": growth}
    if clock:
        stocks, growths = {"a": {"initial": 0}} | stocks, {"a": "1"} | growths
    economics = {"discount": 0.05, "profit": profit} | ({"horizon": horizon} if horizon < math.inf else {})
    return bioecon.Problem(
        stocks=stocks,
        efforts={"E": {"max": 2}},
        growth=growths,
        catch={"x": "E*x"},
        economics=economics,
        **rest,
    )


def npv(problem):
    return optimal(problem).table["npv"][0]


@pytest.mark.parametrize(
    ("name", "changes", "right"),
    [
        ("narrow-floor", {}, approx(0.517219, abs=1e-6)),
        ("die-off", {}, approx(4.8202, abs=5e-5)),
        ("depletion", {}, approx(20 * math.sqrt(10), rel=1e-7)),
        ("price-trend", {}, approx(50.001250, abs=1e-6)),
        ("price-trend", {"g": 0.049}, approx(250.00025, abs=1e-5)),
        ("least-effort", {}, approx(math.log(1 - math.exp(-1.5)), rel=1e-8)),
        ("capital", {}, approx(9.860e8, abs=5e4)),
    ],
)
def test_a_right_value(name, changes, right):
    result = optimal(case(name).set(changes))
    assert result.table["npv"][0] == right
    assert ["trend" in warning for warning in result.warnings] == [True] * (name == "price-trend")


@pytest.mark.parametrize("power", [0.3, 0.7, 0.85])
def test_depletion_under_any_elasticity(power):
    """Extraction falls at the rate discount/(1 - power), as in Hotelling's rule."""
    rate = 0.05 / (1 - power)
    result = optimal(case("depletion").set({"economics.profit": f"q^{power}"}))
    assert result.table["npv"][0] == approx((100 * rate) ** power / rate, rel=1e-6)


def test_restocking_beats_doing_nothing():
    """It stops when one more animal is worth its cost of 40."""

    def end(slope, time, start):
        return solve_ivp(slope, (0, time), start, "DOP853", rtol=1e-12, atol=1e-14).y[:, -1]

    def growth(x):
        return x * (x - 0.25) * (1 - x)

    def worth(time):
        (stock,) = end(lambda t, x: growth(x) + 0.05, time, [0])
        return end(
            lambda t, y: [growth(y[0]), (2.5 * y[0] - 3 * y[0] ** 2 - 0.28) * y[1], y[1]], 200, [stock, 1, 0]
        )[2]

    result, stop = optimal(case("restocking")), brentq(lambda time: worth(time) - 40, 7, 7.6)
    assert [result.table["npv"][0], result["arcs"]["end"][0]] == approx([10.903192, stop], abs=1e-6)


def test_a_concave_cost_gives_its_supremum_and_its_mix():
    result = bioecon.optimize(case("concave-cost"))
    row = result.table.iloc[0]
    assert [row["status"], row["npv"]] == ["chatters", approx(4.647061, abs=1e-6)]
    assert row["profit"] == approx(row["E"] * (row["x"] - 0.05 / math.sqrt(2)))
    assert list(result["arcs"]["kind"]) == ["max", "chattering"]
    assert f"{row['E'] / 2:.4%} of the time at 2" in result.warnings[0]
    assert result.plot().get_suptitle().endswith("Status: chatters")


def test_a_concave_cost_does_not_chatter_where_full_effort_attains_it():
    result = optimal(case("concave-cost").set({"efforts.E.max": 0.3}))
    assert list(result["arcs"]["kind"]) == ["max"]


def test_an_s_shaped_cost_is_bridged_by_its_chord():
    """A unit of effort is cheapest at E = 1, where it costs 0.1. From a low stock, no more is ever used."""
    result = bioecon.optimize(fishery("E*x - (0.9*E - 1.6*E^2 + 0.8*E^3)", start=0.2))
    rest = brentq(lambda x: 1 - 2 * x + 0.1 * (1 - x) / (x - 0.1) - 0.05, 0.2, 1)
    wait = math.log(rest / (1 - rest) * 4)
    value = math.exp(-0.05 * wait) * (rest - 0.1) * (1 - rest) / 0.05
    assert list(result.table.iloc[0][["status", "npv", "x"]]) == ["chatters", approx(value), approx(rest)]
    assert "between 0 and 1 " in result.warnings[0]
    assert list(result["arcs"]["kind"]) == ["min", "chattering"]


def test_an_s_shaped_cost_does_not_chatter_beyond_its_chord():
    assert optimal(fishery("E*x - 0.1*sqrt(E) - 0.3*E^2", start=0.9)).table["E"][0] > (1 / 6) ** (2 / 3)


def test_a_catch_that_is_convex_in_effort_chatters():
    """Mixing 0 and 2 gives a linear fishery with a unit cost of 0.2, whose stock waits to reach its level."""
    result = bioecon.optimize(fishery("E^2*x - 0.4*E", start=0.2).set({"catch.x": "E^2*x"}))
    rest = brentq(lambda x: 1 - 2 * x + 0.2 * (1 - x) / (x - 0.2) - 0.05, 0.3, 1)
    value = (rest / (1 - rest) * 4) ** -0.05 * (rest - 0.2) * (1 - rest) / 0.05
    assert list(result.table.iloc[0][["status", "npv", "x"]]) == ["chatters", approx(value), approx(rest)]


def test_a_cap_on_landings_limits_the_fishing_down():
    rest = brentq(lambda x: 1 - 2 * x + 0.2 * (1 - x) / (x - 0.2) - 0.05, 0.3, 1)

    def time(x):
        return quad(lambda y: 1 / (0.3 - y * (1 - y)), x, 0.9)[0]

    def earned(x):
        return math.exp(-0.05 * time(x)) * 0.3 * (1 - 0.2 / x) / (0.3 - x * (1 - x))

    value = quad(earned, rest, 0.9)[0] + math.exp(-0.05 * time(rest)) * (rest - 0.2) * (1 - rest) / 0.05
    capped = fishery("min(E*x, 0.3) - 0.2*E", start=0.9).set({"catch.x": "min(E*x, 0.3)"})
    assert npv(capped) == approx(value, rel=1e-7)


@pytest.mark.parametrize("start", [0.0, 1e-20])
@pytest.mark.parametrize("spill", ["0.3/(1 + exp(-30*(t - 4)))", "2*exp(-((t - 4)/0.3)^2)"])
def test_an_empty_stock_whose_inflow_starts_as_a_trace(start, spill):
    """With linear damage, the cost of a unit in the stock does not depend on the emissions."""
    problem = bioecon.Problem(
        stocks={"x": {"initial": start}},
        efforts={"E": {"max": 2}},
        growth={"x": f"E + {spill} - 0.4*x"},
        economics={"discount": 0.1, "horizon": 9, "profit": "E - 0.8*x"},
    )

    def earned(t):
        cost = 1.6 * (1 - math.exp(0.5 * (t - 9)))
        spilled = eval(spill.replace("^", "**"), {"exp": math.exp, "t": t})
        return math.exp(-0.1 * t) * (2 * max(0, 1 - cost) - cost * spilled)

    assert npv(problem) == approx(quad(earned, 0, 9, points=[4, 9 + 2 * math.log(0.375)])[0], rel=1e-6)


@pytest.mark.parametrize("start", [5e-5, 1e-7])
def test_a_rare_stock_ends_at_the_golden_rule_of_a_late_change(start):
    problem = fishery("E*x", start, "x*(1 - x*(1 + min(1, max(0, t - 150))))")
    result = optimal(problem.set({"economics.discount": 0.3}))
    assert (result.table["x"][0], result.warnings) == (approx((1 - 0.3) / 4), ())


def test_a_fleet_that_never_wears_out_ends_where_its_path_does():
    result = optimal(case("capital").set(g=0))
    assert list(result.table.iloc[0][["x", "K"]]) == approx([85_257.27, 14_848], abs=0.5)
    assert list(result["path"].iloc[-1][["x", "K"]]) == approx([85_257.27, 14_848], abs=0.5)


@pytest.mark.parametrize("changes", [{"Im": 1e5}, {"x0": 5e4}, {"K0": 3e4}])
def test_investment_leads_to_the_long_run_golden_rule(changes):
    cost = 5000 + 0.25 * 10_000

    def excess(x):
        growth, slope = 0.05 * x * (1 - x / 4e5), 0.05 * (1 - x / 2e5)
        return slope + cost * growth / x / (7000 * 1.3e-5 * x - cost) - 0.1

    assert optimal(case("capital").set(changes)).table["x"][0] == approx(brentq(excess, 9e4, 4e5))


def test_further_switches_of_investment_gain_nothing():
    """A separate search, which may switch twice more than the optimum does."""
    result = optimal(case("capital").set(x0=1e5))
    steady = result.table["I"][0]

    def value(lengths):
        state, start = [1e5, 0.0, 0.0], 0.0
        for length, rate in zip([*np.abs(lengths), 250], [0, 5000, 0, 5000, steady], strict=True):

            def slope(t, s, rate=rate):
                catch = 1.3e-5 * s[0] * s[1]
                profit = 7000 * catch - 5000 * s[1] - 1e4 * rate
                return [
                    0.05 * s[0] * (1 - s[0] / 4e5) - catch,
                    rate - 0.15 * s[1],
                    math.exp(-0.1 * t) * profit,
                ]

            state = solve_ivp(slope, (start, start + length), state, "DOP853", rtol=1e-11).y[:, -1]
            start += length
        return state[2] / result.table["npv"][0]

    best = -minimize(lambda x: -value(x), [4.4, 0.6, 0.5, 0.01], method="Powell", options={"maxfev": 150}).fun
    assert best == approx(1, abs=1e-6)


def test_a_floor_that_breaks_only_late_is_infeasible():
    with pytest.raises(bioecon.SolveError, match=r"infeasible.* t = 165, x falls below its min"):
        bioecon.optimize(case("late-infeasible"))


@pytest.mark.parametrize("date", [12, 2000])
def test_a_brief_floor_above_the_capacity_is_infeasible(date):
    with pytest.raises(bioecon.SolveError, match="infeasible"):
        bioecon.optimize(fishery("E*x", constraints={"f": f"x >= 1.1*exp(-((t - {date})/0.01)^2)"}))


def test_a_late_floor_that_can_be_kept_costs_nothing():
    result = optimal(fishery("E*x", constraints={"f": "x >= 0.9*exp(-((t - 2000)/0.01)^2)"}))
    assert (result.table["npv"][0], result.warnings) == (approx(npv(fishery("E*x"))), ())


@pytest.mark.parametrize("step", ["tanh(t - 3000)", "(2/(1 + exp(6000 - 2*t)) - 1)"])
def test_the_long_run_row_follows_a_change_that_discounting_hides(step):
    row = optimal(fishery("E*x", growth=f"x*(1 - x/(0.75 - 0.25*{step}))")).table.iloc[0]
    assert [row["npv"], row["x"]] == approx([npv(fishery("E*x")), 0.2375])


@pytest.mark.parametrize("price", ["1 + 40*exp(-((@ - 9)/0.02)^2)", "where(@ < 9, 1, 2)", "exp(0.03*@)"])
def test_a_clock_is_as_good_as_time(price):
    by_time, by_clock = (fishery(f"({price})*E*x".replace("@", name), clock=name == "a") for name in "ta")
    assert npv(by_clock) == approx(npv(by_time), rel=1e-8)


def test_the_shadow_price_of_a_clock_is_the_slope_of_the_value():
    problem = fishery("(1 + 0.5*sin(a))*E*x - 0.5*E^2", clock=True, horizon=10)
    later, sooner = (npv(problem.set({"stocks.a.initial": a})) for a in (1.001, 0.999))
    first = optimal(problem.set({"stocks.a.initial": 1}))["path"].iloc[0]
    assert [first["a"], first["shadow.a"]] == approx([1, (later - sooner) / 0.002], rel=1e-5)


def test_a_trend_beside_a_wave_is_not_taken_for_a_season():
    """Without a cost, the stock follows the golden rule of the moment."""

    def price(t):
        return 2 + 0.1 * math.sin(t) + 0.02 * t

    def stock(t):
        return (0.95 + (0.1 * math.cos(t) + 0.02) / price(t)) / 2

    # Integrating the catch by parts leaves the square of that stock.
    right = (
        2 * stock(0) + quad(lambda t: math.exp(-0.05 * t) * price(t) * stock(t) ** 2, 0, 700, limit=900)[0]
    )
    assert npv(fishery("(2 + 0.1*sin(t) + 0.02*t)*E*x", stock(0))) == approx(right, rel=1e-6)


def test_a_cost_that_outgrows_the_discount_is_not_unbounded():
    assert 0 < npv(fishery("E*x - 0.1*exp(0.06*t)*E")) < npv(fishery("E*x - 0.1*E"))


@pytest.mark.parametrize(
    ("profit", "start", "right"),
    [
        ("E*x - 0.5*abs(x - 0.7)", 0.7, 0.21 / 0.05),
        ("E*x - 0.1*abs(E - 0.4) - 0.3*E^2", 0.6, 0.192 / 0.05),
        ("E*x - 2*max(0, E - 0.3)", 0.7, 0.21 / 0.05),
    ],
)
def test_an_optimum_that_rests_on_a_kink(profit, start, right):
    assert npv(fishery(profit, start)) == approx(right, rel=1e-8)
    for other in (0.1, 0.95):
        assert optimal(fishery(profit, other)).table["x"][0] == approx(start)


def test_a_saturating_catch_has_an_optimum():
    result = bioecon.optimize(case("saturating-catch"))
    assert result.table["status"][0] == "optimal"


@pytest.mark.parametrize("share", [0.001, 0.6, 0.8])
def test_a_solve_that_runs_out_of_time_gives_a_feasible_path(share, monkeypatch):
    """The clock ticks with each look at it, so that no machine is too fast or too slow."""
    problem, ticks = fishery("E*x - 0.1*E", start=0.1), itertools.count()
    best = npv(problem)
    monkeypatch.setattr(time, "monotonic", lambda: next(ticks))
    bioecon.optimize(problem, time_limit=1e9)
    result = bioecon.optimize(problem, time_limit=share * next(ticks))
    assert result.table["status"][0].startswith("stopped") and "time limit" in result.warnings[0]
    assert 0.5 * best < result.table["npv"][0] < (1 + 1e-4) * best
    assert result["checks"].set_index("check")["value"]["replayed value"] < 1e-3


@pytest.mark.parametrize("limit", ["0", "-1", "nan"])
def test_a_time_limit_must_be_positive(cli, limit):
    done = cli("optimize", "fin-whale", f"--time-limit={limit}")
    assert done.status == 2 and "time_limit: must be a positive" in done.err


def test_fleets_that_act_only_through_their_sum_earn_what_one_does():
    one = fishery("E*x - 0.1*E^2")
    two = one.to_dict() | {"efforts": {"E": {"max": 1}, "F": {"max": 1}}, "catch": {"x": "(E + F)*x"}}
    two["economics"]["profit"] = "(E + F)*x - 0.1*(E + F)^2"
    two.pop("format", None)
    assert bioecon.optimize(bioecon.Problem(**two)).table["npv"][0] == approx(optimal(one).table["npv"][0])
