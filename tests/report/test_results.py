"""The report's numbers and advice, against closed forms and a plain integrator."""

import math
from dataclasses import replace

import numpy as np
import pytest
from pytest import approx
from scipy.integrate import quad, solve_ivp
from scipy.optimize import brentq

import bioecon
from bioecon.analysis.advice.references import references_of
from bioecon.analysis.optimal import paths as optimize
from models import golden_rule, schaefer


def recovery(level, r=0.5):
    """The time that the unfished stock takes from 40 to this level."""
    return math.log(level * 60 / (40 * (100 - level))) / r


def escapement_value(level, r=0.5):
    """Closed until the stock reaches the level, and then held there."""
    effort = r * (1 - level / 100) / 0.01
    return math.exp(-0.05 * recovery(level, r)) * (0.02 * level - 0.5) * effort / 0.05


def constant_value(effort, r=0.5):
    def flow(t, state):
        x = state[0]
        return [r * x * (1 - x / 100) - 0.01 * effort * x, math.exp(-0.05 * t) * (0.02 * x - 0.5) * effort]

    return solve_ivp(flow, (0, 600), [40, 0], rtol=1e-10, atol=1e-10).y[1, -1]


def advice_of(result):
    return " ".join(result["advice"]["text"])


def test_the_advice_gives_the_golden_rule_and_its_date(written):
    level = golden_rule()
    text = advice_of(written)
    assert f"closed for the first {recovery(level):.3g} years, then at {50 * (1 - level / 100):.3g}" in text
    assert f"present value is {escapement_value(level):.3g} €" in text
    assert f"would rise from 40 to {level:.3g} $x_1" in text
    assert "“Best constant effort” comes closest" in text


def test_reference_points_are_gordon_and_schaefer_s(written):
    points = written["reference_points"].set_index("point")
    expected = {
        "No fishing": 100,
        "MSY": 50,
        "MEY": 62.5,
        "Open access": 25,
        "Optimal long run": golden_rule(),
    }
    assert points["x"].to_dict() == approx(expected)
    assert written["msy_by_stock"].iloc[0][["msy", "bmsy", "fmsy"]].tolist() == approx([12.5, 50, 0.25])


def test_scenarios_match_a_plain_simulation(written):
    best = 50 * (1 - golden_rule() / 100)
    efforts = {"No fishing": 0, "MSY effort": 25, "MEY effort": 18.75, "Open-access effort": 37.5}
    efforts |= {"Optimal long-run effort −25%": 0.75 * best, "Optimal long-run effort +25%": 1.25 * best}
    values, ratios = (written[name].set_index("scenario") for name in ("scenarios", "scenario_status"))
    for name, effort in efforts.items():
        assert values["npv"][name] == approx(constant_value(effort), rel=1e-6, abs=1e-9)
        assert ratios.loc[name].tolist() == approx([2 - effort / 25, effort / 25], abs=1e-7)


def test_the_calendar_lies_on_the_exact_path(written):
    t, x = written["calendar"][["t", "x"]].to_numpy().T
    assert x == approx(np.minimum(100 / (1 + 1.5 * np.exp(-0.5 * t)), golden_rule()), rel=1e-5)


def test_a_floor_above_the_start_costs_a_longer_closure(written):
    floors = written["floor_costs"]
    assert len(floors) >= 3
    assert floors["closed_until"].tolist() == approx([recovery(level) for level in floors["floor"]])
    assert floors["npv"].tolist() == approx([escapement_value(level) for level in floors["floor"]], rel=1e-6)


def test_the_pivot_puts_each_case_in_its_cell(written):
    pivot = written["efforts_by_index"].set_index("w")
    for w, alpha, r in ((0, 0, 0.4), (0, 0.5, 0.45), (1, 0, 0.6), (1, 0.5, 0.55)):
        assert pivot[f"E at alpha={alpha}"][w] == approx(r * (100 - golden_rule(r)))


def test_possibility_and_probability_are_different_numbers_in_different_tables(written):
    name = r"$\frac{a}$ é"
    possible = written["possible_values"].set_index("rule").loc[name]
    assert [possible["worst"], possible["best"]] == approx(
        [constant_value(36, r) for r in (0.4, 0.6)], rel=1e-6
    )
    # The stock settles at 100(1 - 0.36/r), which is below its limit while r < 0.36/0.7.
    assert possible["breach_possibility"] == 1
    safe = ((0.6 - 0.36 / 0.7) / 0.1) ** 2 / 2
    share = written["probability_above_limit"].set_index("rule").loc[name].iloc[-1]
    assert share == approx(safe, abs=3 * math.sqrt(safe * (1 - safe) / 200))
    widest = written["possible_long_run"].query("alpha == 0")["E"].tolist()
    assert widest == approx([r * (100 - golden_rule(r)) for r in (0.4, 0.6)])


def test_guo_s_27_cases_and_the_loss_of_the_predator():
    result = bioecon.report(bioecon.load("guo-2023").set({"policies.constant": None, "policies.pulse": None}))
    cases = result["optimal_efforts"]
    assert len(cases.drop_duplicates(["w1", "w2", "alpha"])) == 27
    assert set(cases["status"]) == {"optimal"} and not cases["E2"].any()
    for case in cases.itertuples():
        r = 0.2 + 0.02 * (1 - case.alpha) * (1 - 2 * case.w1)

        def per_head(x, r=r):
            return r * (50 - x) / (50 + x)

        def golden(x, r=r):
            slope = per_head(x) - 100 * r * x / (50 + x) ** 2
            return slope + 18 * per_head(x) / (x - 18) - 0.008

        assert approx(per_head(brentq(golden, 19, 50)) / 0.1, rel=1e-6) == case.E1
    assert "drives Predator to extinction" in result.warnings[0]
    # The predator has no part in the largest total catch, but has a largest catch of its own.
    assert result["msy_by_stock"]["bmsy"][0] == approx(50 * (2**0.5 - 1))
    assert result["reference_points"].set_index("point")["y"]["MSY"] == 0 < result["msy_by_stock"]["msy"][1]


def test_bmsy_is_not_moved_by_a_floor_or_a_small_fleet():
    problem = schaefer(most=10.0, stocks={"x": {"initial": 95.0, "min": 70.0}})
    result = bioecon.report(problem)
    assert result["reference_points"].set_index("point")["x"]["MSY"] == approx(80)
    assert result["msy_by_stock"]["bmsy"][0] == approx(50)
    # Fishing at the maximum takes the stock to 80. A floor above that is held from when it is met.
    floor = result["floor_costs"].iloc[0]

    def stock(t):
        return 80 / (1 + (80 / 95 - 1) * math.exp(-0.4 * t))

    level = floor["floor"]
    met = brentq(lambda t: stock(t) - level, 0, 100)
    falling = quad(lambda t: math.exp(-0.05 * t) * (0.02 * stock(t) - 0.5) * 10, 0, met)[0]
    held = math.exp(-0.05 * met) * (0.02 * level - 0.5) * 50 * (1 - level / 100) / 0.05
    assert floor["npv"] == approx(falling + held, rel=1e-6)


@pytest.mark.parametrize("limit", [45, 70])
def test_a_limit_is_priced_only_if_the_plan_would_not_reach_it(limit):
    (warning,) = bioecon.report(schaefer(stocks={"x": {"initial": 40, "limit": limit}})).warnings
    cost = escapement_value(golden_rule()) - escapement_value(limit)
    assert (
        "would be above it" if limit < golden_rule() else f"to 70 would cost at most {cost:.3g}"
    ) in warning


def test_many_stocks_are_measured_against_their_parts_in_the_total_msy():
    rates = {f"s{k}": 0.5 + 0.05 * k for k in range(7)}
    problem = schaefer(
        stocks={name: {"initial": 50} for name in rates},
        growth={name: f"{rate}*{name}*(1 - {name}/K)" for name, rate in rates.items()},
        catch={name: f"q*E*{name}" for name in rates},
        economics={},
    )
    mortality = len(rates) / (2 * sum(1 / rate for rate in rates.values()))
    found = references_of(problem).yardsticks
    assert [found[name].stock for name in rates] == approx(
        [100 * (1 - mortality / r) for r in rates.values()]
    )


@pytest.mark.parametrize(
    ("changes", "said", "absent"),
    [
        ({"efforts": {}, "catch": {}, "economics": {}}, "has no fishing effort", "reference_points"),
        ({"economics": {}}, "largest catch that can last is taken with E at 25", "rule_values"),
        ({"discount": 0}, "“MEY effort” earns most in the long run: E at 18.8", "checks"),
        ({"growth": {"x": "where(x > 30, r, r/2)*x*(1 - x/K)"}}, "switch abruptly", "floor_costs"),
        (
            {
                "growth": {"x": "r*exp(-t/20)*x*(1 - x/K)"},
                "economics": {"horizon": 6, "profit": "2*q*E*x - 0.01*E^2"},
            },
            "gives no value to what is left",
            "reference_points",
        ),
    ],
)
def test_any_problem_gets_a_report_that_says_what_is_missing(changes, said, absent):
    result = bioecon.report(schaefer(**changes))
    assert said in advice_of(result)
    assert absent not in result.tables
    assert result.plot().axes[0].lines


def test_a_failed_check_and_the_published_cut_come_before_the_advice(monkeypatch, awkward):
    def spoilt(problem, optimum, steps, answer_of=optimize.answer_of):
        checks = type(optimum.checks)((replace(optimum.checks[0], value=1.0), *optimum.checks[1:]))
        return answer_of(problem, replace(optimum, checks=checks), steps)

    monkeypatch.setattr(optimize, "answer_of", spoilt)
    problem = awkward.set({"alpha_cut": "published", "stocks.x.limit": None, "policies.greedy": None})
    result = bioecon.report(problem, grid={"w": [0]})
    first, second = result["advice"]["text"][:2]
    assert "Do not act on them" in first and "published α-cut" in second
    assert result["optimal_efforts"]["E"].isna().all()
    assert "failed" in result["unconfirmed_cases"]["status"][0]
