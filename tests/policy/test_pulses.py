"""Pulses on a condition or a calendar, against closed forms, on both backends."""

import math
import tracemalloc

import pytest
from pytest import approx

import bioecon
from bioecon import Execution, SolveError, simulate
from bioecon_solvers.hybrid import OPTIONS
from toy_models import logistic, pair

pytestmark = pytest.mark.usefixtures("backend")


def halving(when="x >= 0.8", effort=0.5, **more):
    return logistic({"when": when, "effort": {"E": effort}}, **more)


@pytest.mark.parametrize("tables", [None, ("events", "totals")])
def test_pulses_on_a_condition_and_their_value(tables):
    result = simulate(halving(), policy="rule", until=10, execution=Execution(tables=tables))
    times = [math.log(4) + k * math.log(6) for k in range(5)]
    assert list(result["events"].t) == approx(times, rel=1e-10)
    assert list(result["events"].x) == approx([0.8] * 5, rel=1e-12)
    totals = result["totals"].iloc[0]
    assert (totals.npv, totals["total_catch.x"], totals["total_effort.E"]) == approx(
        (sum(0.75 * math.exp(-0.1 * t) for t in times), 2, 2.5), rel=1e-10
    )


def test_the_path_has_a_row_before_and_after_each_pulse():
    path = simulate(halving(), policy="rule", until=2, points=3)["path"]
    assert list(path.t) == approx([0, 1, math.log(4), math.log(4), 2])
    assert list(path.x[2:4]) == approx([0.8, 0.4])


@pytest.mark.parametrize(
    ("when", "x", "first"),
    [
        ("x >= 0.8", 0.9, [0]),
        ("x >= 1.5", 1.5, [0]),
        ("x > 1.5", 1.5, []),
        ("x > 0.5", 0.5, [0]),
        ("t >= 0.25", 0.5, [0.25]),
    ],
)
def test_a_condition_fires_at_the_start_if_it_is_true(when, x, first):
    assert list(simulate(halving(when, x=x), policy="rule", until=0.3)["events"].t) == approx(first)


def test_a_condition_that_stays_true_does_not_fire_again():
    result = simulate(halving("x >= 0.2", x=0.9), policy="rule", until=30)
    assert len(result["events"]) == 1
    assert "leaves its condition true" in result.warnings[0]


@pytest.mark.parametrize("when", ["x >= 1.2", "x >= 1"])
def test_a_trigger_never_reached_is_said_to_be_so(when):
    result = simulate(halving(when), policy="rule", until=1e4)
    assert result["events"].empty
    assert "never reached" in result.warnings[0]


@pytest.mark.parametrize("tables", [None, ("events", "totals")])
def test_a_calendar_fires_at_each_multiple_up_to_the_end(tables):
    problem = logistic({"every": 0.1, "effort": {"E": 0.5}}, growth="x")
    result = simulate(problem, policy="rule", until=0.7, execution=Execution(tables=tables))
    assert list(result["events"].t) == approx([0.1 * k for k in range(1, 8)], rel=1e-14)
    assert result["totals"].x[0] == approx(0.5**8 * math.exp(0.7), rel=1e-11)


def test_a_release_is_decided_and_paid_on_the_state_before_the_pulse():
    rule = {
        "when": "x >= 0.8",
        "effort": {"E": 0.5, "F": 0.5},
        "release": {"y": "where(y <= 1, 3, 0) + where(x >= 0.8, 0, 100)"},
    }
    problem = pair(rule, ["x*(1 - x)", "0"], (0.5, 1.5)).set(
        {"economics.discount": 0, "economics.release_cost.y": 7}
    )
    end = simulate(problem, policy="rule", until=4)["totals"].iloc[0]
    assert (end.y, end.npv) == approx((3.375, 1.6 + 0.75 + 0.375 - 21), rel=1e-10)


def test_a_pulse_that_takes_everything_is_a_collapse_and_a_release_ends_it():
    rule = {"every": 1, "effort": {"E": "where(t < 1.5, 1, 0)"}, "release": {"x": "where(x <= 0, 0.5, 0)"}}
    result = simulate(logistic(rule), policy="rule", until=2.5)
    assert list(result["events"].kind) == ["pulse", "collapse", "pulse"]
    assert result["totals"].x[0] == approx(1 / (1 + math.exp(-0.5)), rel=1e-10)


def test_a_pulse_larger_than_the_stock_is_refused():
    with pytest.raises(SolveError, match=r"larger than the stock: it takes 0.96 of 'x', which is only 0.8"):
        simulate(halving(effort=1.2), policy="rule", until=5)


@pytest.mark.parametrize("effort", ["0.1*(3 - t)", 1e-12, 1e-7])
def test_pulses_that_pile_up_are_refused(effort):
    with pytest.raises(SolveError, match="pile up"):
        simulate(halving(effort=effort), policy="rule", until=5)


def test_a_bouncing_ball_piles_up_at_its_known_time():
    stocks = {"h": {"initial": 1, "min": "-inf"}, "v": {"initial": 0, "min": "-inf"}}
    policies = {"bounce": {"when": "h <= 0", "release": {"v": "-1.5*v"}}}
    with pytest.raises(SolveError, match=r"pile up at t = (3|2\.9999\d) "):
        simulate(
            bioecon.Problem(stocks=stocks, growth={"h": "v", "v": "-2"}, policies=policies),
            policy="bounce",
            until=5,
        )


def test_too_many_dates_are_refused_at_once():
    with pytest.raises(SolveError, match=r"about 1e\+09.*limit is 2,000,000"):
        simulate(logistic({"every": 1e-6, "effort": {"E": 1e-7}}), policy="rule", until=1000)


def test_too_many_pulses_are_refused_long_before_the_limit(monkeypatch):
    monkeypatch.setitem(vars(OPTIONS.limits), "forecast_events", 50)
    with pytest.raises(SolveError, match="limit is 2,000,000"):
        simulate(halving(), policy="rule", until=1e9, execution=Execution(tables=("totals",)))


def test_a_value_of_existence_flows_between_pulses():
    economics = {"price": None, "cost": None, "profit": "3 + 2*E*x", "discount": 0}
    problem = halving().set({f"economics.{key}": value for key, value in economics.items()})
    assert simulate(problem, policy="rule", until=2)["totals"].npv[0] == approx(6.8, rel=1e-10)


def test_memory_does_not_grow_with_the_pulses(backend):
    def peak(until):
        tracemalloc.start()
        simulate(halving(), policy="rule", until=until, execution=Execution(tables=("totals",)))
        size = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return size

    if backend == "scipy":
        pytest.skip("the loop is shared, and the SciPy backend is the slower")
    peak(10)
    # The lesser of two, since the interpreter now and then enlarges a table of its own.
    assert min(peak(4e4), peak(4e4)) < peak(1e3) + 20_000
