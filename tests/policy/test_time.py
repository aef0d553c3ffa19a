"""Brief, late and flat events, which a step-size rule alone steps over. Right values are closed forms."""

import math

import pytest
from pytest import approx
from scipy.integrate import quad
from scipy.special import i0e

import bioecon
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


def test_a_stiff_path_meets_its_event():
    growth = {"x": "y", "y": "1e6*(exp(-((t - 900)/0.1)^2) + 0.001 - y)"}
    problem = bioecon.Problem(stocks={"x": {"initial": 0}, "y": {"initial": 0.002}}, growth=growth)
    assert last(problem, 1000) == approx(1 + 1e-9 + 0.1 * math.sqrt(math.pi), rel=1e-7)


@pytest.mark.parametrize(
    ("when", "pulses"),
    [("t >= 5", 1), ("t > 5", 0), ("x >= 6", 1), ("sin(2*pi*t) >= 1", 5), ("sin(2*pi*t) > 1", 0)],
)
def test_a_condition_that_is_met_at_the_last_time_or_only_touched(when, pulses):
    problem = flowing("1", policies={"p": {"when": when, "release": {"x": 10}}})
    assert last(problem, 5, policy="p") == approx(6 + 10 * pulses, rel=1e-12)


def test_a_spawning_season_has_its_value():
    problem = case("spawning-season").set({"efforts.E.max": 0.2, "efforts.E.min": 0.2})
    assert bioecon.bands(problem, of="compare", policy="const") is not None
