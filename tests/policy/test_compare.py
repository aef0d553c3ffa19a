"""Values, metrics, flags and tuning."""

import math

import numpy as np
import pytest
from pytest import approx

from bioecon import InputError, Problem, compare, load, simulate
from bioecon.analysis.policy.metrics import columns_of, measure_rule
from bioecon.analysis.policy.tuning import best_constant, tuned
from bioecon.analysis.policy.valuation import lowest_by, npv_of, valuation_of
from bioecon_solvers.core.failure import SolverFailure
from bioecon_solvers.ranges import maximize
from toy_models import logistic, pair


def rows(result):
    return result.table.set_index("policy")


def measured(problem):
    return dict(zip(columns_of(problem), measure_rule(problem, "rule").cells(problem), strict=True))


def test_the_tuned_threshold_is_the_optimum_for_fin_whales():
    table = rows(compare(load("fin-whale"), tune=True))
    rule, best = table.loc["escapement"], table.loc["optimal"]
    assert rule.npv == approx(best.npv, rel=1e-9)
    assert (rule.npv, rule.S) == (approx(407_785_534, abs=1), approx(132_683.625, rel=1e-6))
    same = ["x", "E", "catch.x", "variability.x", "lowest.x", "closed"]
    assert list(rule[same]) == approx(list(best[same]), rel=1e-6)
    assert rule.closed * rule.window == approx(10.626651, rel=1e-6)
    assert list(table.index) == ["optimal", "escapement", "best constant", "no fishing"]
    assert list(table.regret) == approx(list(best.npv - table.npv))
    assert not any(table.flag)


@pytest.mark.parametrize("discount", [0.3, 1e-6])
def test_the_tail_of_an_orbit_and_of_a_slide_is_exact(backend, discount):
    economics = {"discount": discount}
    pulses = logistic({"when": "x >= 0.8", "effort": {"E": 0.5}}, economics=economics)
    assert npv_of(pulses, "rule") == approx(
        0.75 * 4**-discount / -math.expm1(-discount * math.log(6)), rel=1e-9
    )
    threshold = logistic({"E": "where(x > 0.6, 3, 0)"}, economics=economics)
    assert npv_of(threshold, "rule") == approx(0.44 * 1.5**-discount / discount, rel=1e-10)


@pytest.mark.parametrize(
    "effort",
    [
        "0.4 + 0.3*sin(2*pi*t)",
        "0.5 - 0.4*exp(-t/9)",
        "where(t < 12, 0.1, 0.6)",
        "0.4 + 0.1*sin(t) + 0.1*sin(pi*t)",
        "1",
    ],
)
def test_the_infinite_value_is_the_limit_of_long_simulations(effort):
    problem = logistic({"E": effort})
    assert npv_of(problem, "rule") == approx(
        simulate(problem, policy="rule", until=400)["totals"].npv[0], rel=1e-9
    )


def test_a_profit_that_has_no_value_at_the_equilibrium():
    problem = logistic({"E": 2}, x=1, growth="x").set(
        {
            "economics.price": None,
            "economics.cost": None,
            "economics.profit": "log(x)",
            "economics.discount": 0.3,
        }
    )
    assert npv_of(problem, "rule") == approx(-1 / 0.09, rel=1e-9)


def test_a_price_that_outgrows_the_discount_is_refused():
    with pytest.raises(SolverFailure, match="does not converge"):
        npv_of(logistic({"E": 0.5}, economics={"price": {"x": "exp(0.1*t)"}}), "rule")


def test_a_finite_horizon_adds_the_terminal_value_and_checks_the_final_conditions():
    problem = logistic(
        {"E": 0.5}, economics={"horizon": 5, "terminal_value": "4*x"}, final={"rebuilt": "x >= 0.7"}
    )
    found = valuation_of(problem, "rule")
    assert found.npv == approx(4.5 * (1 - math.exp(-0.5)) + 2 * math.exp(-0.5), rel=1e-12)
    assert list(map(str, found.breaches)) == ["the final condition 'rebuilt' is not met"]


def test_the_metrics_of_a_threshold_rule(backend):
    found = measured(logistic({"E": "where(x > 0.8, 3, 0)"}, x=0.2, limit=0.5))
    catches = np.diff(np.maximum(np.linspace(0, 30, 21) - math.log(16), 0))
    expected = {
        "x": 0.8,
        "E": 0.2,
        "catch.x": 0.16,
        "profit": 0.3,
        "lowest.x": 0.2,
        "below.x": math.log(4),
        "window": 30,
    }
    assert found == approx(
        expected | {"closed": math.log(16) / 30, "variability.x": catches.std() / catches.mean()}, rel=1e-6
    )


def test_the_metrics_of_a_pulse_rule():
    found = measured(logistic({"when": "x >= 0.8", "effort": {"E": 0.5}}, limit=0.5))
    expected = {
        "catch.x": 0.4 / math.log(6),
        "x": math.log(3) / math.log(6),
        "lowest.x": 0.4,
        "below.x": 16 * math.log(1.5),
        "closed": 1,
    }
    assert {name: found[name] for name in expected} == approx(expected, rel=1e-6)


def test_a_stock_held_on_its_limit_is_not_below_it():
    assert measured(logistic({"E": "where(x > 0.4, 3, 0)"}, limit=0.4))["below.x"] == 0


def test_the_lowest_stock_is_found_inside_a_step_and_in_the_limit(backend):
    dipping = logistic({"E": 0}, x=3, growth="-sin(t)")
    assert lowest_by(dipping, "rule", np.array([1.0, 6.0]))[:, 0] == approx([2 + math.cos(1), 1], rel=1e-10)
    assert valuation_of(logistic({"E": 1.01}), "rule").lowest[0] == 0


def test_a_rule_that_breaks_a_floor_and_so_beats_the_optimum_is_flagged():
    table = rows(compare(logistic({"E": "where(x > 0.5, 5, 0)"}, x=0.9).set({"stocks.x.min": 0.8})))
    assert table.regret["rule"] < 0
    assert (
        table.flag["rule"]
        == "x falls to 0.5, below its min of 0.8; beats the optimum, which must keep those limits"
    )
    assert (table.flag["best constant"], table.E["best constant"]) == ("", approx(0.2, rel=1e-5))


def test_a_pulse_that_beats_the_optimum_is_flagged():
    table = rows(compare(logistic({"when": "x >= 0.55", "effort": {"E": 0.2}}, most=0.05)))
    assert table.regret["rule"] < 0
    assert "pulse costing" in table.flag["rule"]


def test_a_policy_that_fails_keeps_its_row():
    table = rows(compare(logistic({"when": "x >= 0.6", "effort": {"E": 2}})))
    assert math.isnan(table.npv["rule"]) and "larger than the stock" in table.flag["rule"]
    assert table.npv["optimal"] > table.npv["best constant"] > 0


def test_policies_are_compared_without_an_optimum():
    result = compare(load("tian-2025"))
    assert list(result.table.policy) == ["constant", "pulse", "best constant", "no fishing"]
    assert result.table.regret.isna().all() and result.table.npv.notna().all()
    assert "no optimum" in result.warnings[0]


def test_an_optimum_that_chatters_keeps_its_row_and_says_so():
    economics = {"discount": 0.1, "horizon": 3, "profit": "E^2*x"}
    problem = Problem(**logistic({"E": 0.5}, most=1).to_dict() | {"economics": economics})
    table = rows(compare(problem))
    assert "chatters" in table.loc["optimal", "note"]
    assert table.loc["no fishing", "regret"] == table.loc["optimal", "npv"] > 0


def test_a_value_needs_a_discount_or_a_horizon():
    with pytest.raises(InputError, match="discount or a horizon"):
        compare(logistic({"E": 1}, economics={"discount": 0}))


@pytest.mark.parametrize("most", [1, 1e6, math.inf])
def test_the_best_constant_effort_does_not_depend_on_a_generous_bound(most):
    problem = logistic({"E": 0}, most=most, economics={"discount": 1e-7})
    assert best_constant(problem) == approx((0.475,), rel=1e-5)


def test_tuning_beats_a_grid_where_the_value_jumps_and_is_repeatable():
    rule = {"when": "x >= S", "effort": {"E": "h"}, "tune": {"S": [0.55, 0.95], "h": [0.1, 0.9]}}
    problem = logistic(
        rule,
        parameters={"S": 0.9, "h": 0.5},
        economics={"horizon": 6, "price": {"x": "where(E > 0.6, 3, 2)"}},
    )
    best = tuned(problem, "rule")
    grid = [
        npv_of(problem.set(S=s, h=h), "rule")
        for s in np.linspace(0.55, 0.95, 25)
        for h in np.linspace(0.1, 0.9, 25)
    ]
    assert npv_of(problem.set(best), "rule") >= max(grid)
    assert tuned(problem, "rule") == best


def test_tuning_keeps_the_limit_on_effort():
    problem = logistic({"effort": {"E": "h"}, "tune": {"h": [0, 1]}}, most=0.3, parameters={"h": 0.1})
    assert tuned(problem, "rule") == {"h": approx(0.3, rel=1e-5)}


def test_the_search_finds_a_narrow_peak_at_a_cliff():
    def value(z):
        return (
            2 - 20 * np.abs(z - [0.83, 0.12]).sum()
            if z[0] <= 0.83 and np.abs(z - [0.83, 0.12]).max() < 0.08
            else 1 - z @ z
        )

    point, best = maximize(value, np.zeros(2), np.ones(2))
    assert (list(point), best) == (approx([0.83, 0.12], abs=1e-4), approx(2, abs=1e-3))


def test_constant_efforts_are_a_rule():
    problem = pair({"E": 0.3, "F": 0.6}, ["x*(1 - x - y/4)", "y*(1 - y)"])
    assert npv_of(problem, (0.3, 0.6)) == approx(npv_of(problem, "rule"), rel=1e-12)
