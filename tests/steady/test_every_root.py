"""No steady state is missed or false, whatever the start, and the tables say what was proven."""

import itertools
import json

import numpy as np
import pytest
from pytest import approx

import bioecon
from benchmarks.steady_campaign.__main__ import FAULTS
from benchmarks.steady_campaign.trial import run
from bioecon.analysis.advice.references import yardsticks_of
from models import schaefer
from support import case

ALLEE = case("allee-prey")
SATURATING = {"x": "0.9*E*x/(0.5*E + 0.8*x)"}


def test_an_allee_prey_is_not_fished_out():
    result = bioecon.steady(ALLEE)
    first = result.table.iloc[0]
    assert list(first[["x", "y", "E1", "E2", "profit"]]) == approx(
        [6.893896, 13.025683, 0, 1.437817, 42.07287], rel=1e-6
    )
    reference = result["reference"].set_index("point")
    assert reference.loc["MEY", "profit"] == approx(42.073, abs=5e-4)
    assert reference.loc["MSY", ["catch.x", "catch.y"]].sum() == approx(9.292, abs=5e-4)
    assert {*result.table["search"], *reference["search"]} == {"proven"}


@pytest.mark.parametrize("verb", [bioecon.steady, bioecon.bionomic, bioecon.equilibria])
def test_each_row_of_a_grid_is_the_single_solve(verb):
    values, only = np.linspace(0.05, 1.2, 47), bioecon.Execution(tables=[verb.__name__])
    table = verb(ALLEE, grid={"r": values}, execution=only).table
    for r in values[::4]:
        rows, single = table[table["r"] == r], verb(ALLEE.set(r=r), execution=only).table
        assert rows[["x", "y", "E1", "E2"]].to_numpy() == approx(single[["x", "y", "E1", "E2"]].to_numpy())
        assert list(rows["search"]) == list(single["search"])


def test_an_index_table_shows_no_collapse():
    table = bioecon.steady(ALLEE, grid={"r": np.linspace(0.4, 1.2, 9)}).table.drop_duplicates("r")
    assert (table["x"] > 6).all()
    assert table["profit"].is_monotonic_increasing


@pytest.mark.parametrize("verb", [bioecon.steady, bioecon.bionomic, bioecon.equilibria])
def test_the_start_plays_no_part(verb):
    far = ALLEE.set({"stocks.x.initial": 1e-9, "stocks.y.initial": 1e9})
    assert verb(far).table.equals(verb(ALLEE).table)


def test_a_predator_persists_on_a_rare_prey_under_open_access():
    first = bioecon.bionomic(case("group-defence")).table.iloc[0]
    x = (1 - np.sqrt(1 - 4 * 0.04 * 0.06)) / 0.08
    assert list(first[["x", "y", "E1", "E2"]]) == approx([x, 1.2 * (1 - x / 10) * (0.3 + 0.2 * x**2), 0, 0])


@pytest.mark.parametrize("extra", [0, 2])
def test_a_stock_that_is_fed_is_never_held_at_zero(extra):
    document = case("reserve").to_dict()
    document["stocks"] |= {f"z{k}": {"initial": 1, "min": 0.5} for k in range(extra)}
    document["growth"] |= {f"z{k}": f"z{k}*(1 - z{k})" for k in range(extra)}
    del document["format"]
    table = bioecon.steady(bioecon.Problem(**document)).table
    x, y = table["x"], table["y"]
    assert list(0.2 * y * (1 - y / 80) + 0.4 * x - 0.6 * y) == approx([0] * len(table), abs=1e-9)
    assert set(table["search"]) == {"sampled" if extra else "proven"}


def test_a_stock_fished_down_by_twenty_orders_of_magnitude_is_listed():
    problem = schaefer(growth={"x": "r*x*log(K/x)"}, policies={"hard": {"effort": {"E": 2500}}})
    table = bioecon.equilibria(problem, policy="hard").table
    assert list(table["x"]) == approx([100 * np.exp(-50), 0], rel=1e-9, abs=0)


def test_a_double_root_is_listed_but_not_proven():
    table = bioecon.equilibria(schaefer(catch={"x": "12.5"})).table
    assert list(table["x"][table["x"] > 0]) == approx([50], rel=1e-5)
    assert set(table["search"]) == {"sampled"}


def test_an_effort_limit_that_just_cancels_growth_is_no_obstacle():
    assert set(bioecon.steady(schaefer(r=0.3, q=0.1, most=3)).table["search"]) == {"proven"}


def test_a_kink_leaves_optima_unproven_and_open_access_proven():
    problem = schaefer(growth={"x": "min(x, 40) - 0.5*x"})
    access = bioecon.bionomic(problem).table
    assert list(access.iloc[0][["x", "E", "search"]]) == [approx(25), approx(50), "proven"]
    result = bioecon.steady(problem)
    assert set(result.table["search"]) == {"sampled"}
    assert any("kink" in warning for warning in result.warnings)


def test_four_stocks_give_every_pair_of_the_roots_of_two():
    document = ALLEE.to_dict()
    twin = json.loads(
        json.dumps(document)
        .replace("max", "MAX")
        .replace("x", "v")
        .replace("y", "w")
        .replace("MAX", "max")
        .replace("E1", "F1")
        .replace("E2", "F2")
    )
    parts = {key: document[key] | twin[key] for key in ("stocks", "efforts", "parameters", "growth", "catch")}
    money = {key: document["economics"][key] | twin["economics"][key] for key in ("price", "cost")}
    both = bioecon.bionomic(bioecon.Problem(**parts, economics=money)).table
    alone = bioecon.bionomic(ALLEE).table[["x", "y"]].to_numpy()
    assert len(both) == len(alone) ** 2
    for pair in itertools.product(alone, repeat=2):
        assert np.isclose(both[["x", "y", "v", "w"]], np.ravel(pair)).all(axis=1).any()
    assert set(both["search"]) == {"sampled"}


@pytest.mark.parametrize("catch", [SATURATING, {"x": "E"}, {"x": "sqrt(E*x)"}])
def test_open_access_that_ends_only_in_extinction_says_so(catch):
    result = bioecon.bionomic(schaefer(price=4, cost=1, catch=catch))
    assert result.table[["x", "E", "invaders"]].to_numpy().tolist() == [[0, 0, ""]]
    assert "only in extinction" in result.warnings[0]


def test_a_stock_that_outgrows_a_saturating_fleet_is_not_called_doomed():
    result = bioecon.bionomic(schaefer(r=1.7, price=4, cost=1, catch=SATURATING))
    # Breaking even needs E = 5.6·x, which takes 1.4·x.
    assert list(result.table["x"]) == approx([100 * (1 - 1.4 / 1.7)])
    assert not result.warnings


def test_bands_follow_the_true_optimum_and_say_what_they_are():
    fuzzy = ALLEE.set(r={"triangular": [0.7, 0.8, 0.9]})
    table = bioecon.bands(fuzzy, levels=2, quantities=["profit"]).table
    ends = [bioecon.steady(ALLEE.set(r=r)).table["profit"][0] for r in (0.7, 0.9)]
    assert list(table.iloc[0][["low", "high"]]) == approx(ends)
    assert table[["search", "estimate"]].to_numpy().tolist() == [["proven", "inner"], ["proven", "exact"]]


def test_a_user_s_own_name_keeps_the_column_search():
    problem = schaefer(
        efforts={"search": {"max": 150}},
        catch={"x": "q*search*x"},
        economics={"price": {"x": 2}, "cost": {"search": 0.5}},
    )
    first = bioecon.bionomic(problem).table.iloc[0]
    assert list(first[["search", "bioecon.search"]]) == [approx(37.5), "proven"]


@pytest.mark.parametrize("seed", [1, 2, 49])
def test_random_models_agree_with_a_separate_search(seed):
    outcomes = run(seed).outcomes.values()
    assert sum(outcome.counts["roots"] for outcome in outcomes) > 5
    assert not [outcome.findings for outcome in outcomes if any(outcome.counts[kind] for kind in FAULTS)]


def test_equal_fleets_are_said_to_share_and_leave_msy_proven():
    problem = schaefer(
        efforts={"E": {"max": 10}, "F": {"max": 100}},
        catch={"x": "q*(E + F)*x"},
        economics={"discount": 0.05, "price": {"x": 2}, "cost": {"E": 0.5, "F": 0.5}},
    )
    result = bioecon.bionomic(problem)
    assert list(result.table.iloc[0][["x", "search"]]) == [approx(25), "sampled"]
    assert "share the effort" in result.warnings[0]
    mixed = problem.set({"catch.x": "q*F*x + 0.2*E*x/(E + x)"})
    assert list(bioecon.steady(mixed)["reference"].iloc[0][["x", "search"]]) == [approx(50), "proven"]


def test_extinction_is_an_equilibrium_however_steeply_growth_starts():
    table = bioecon.equilibria(schaefer(growth={"x": "x^0.1 - x"})).table
    assert table[["x", "stable"]].to_numpy().tolist() == [[approx(1), True], [0, False]]


def test_an_effort_without_cost_or_limit_is_shown_at_what_keeps_its_stock_extinct():
    assert list(bioecon.bionomic(schaefer(cost=0, most=np.inf)).table.iloc[0][["x", "E"]]) == [0, approx(50)]


def test_a_utility_with_a_root_is_proven_at_the_golden_rule():
    first = bioecon.steady(schaefer(economics={"discount": 0.05, "profit": "sqrt(q*E*x)"})).table.iloc[0]
    assert list(first[["x", "search"]]) == [approx(45), "proven"]


def test_each_stock_s_own_msy_is_proven_although_states_without_a_catch_form_curves():
    yardsticks = yardsticks_of(bioecon.load("guo-2023"))
    assert yardsticks["x"].stock == approx(50 * (np.sqrt(2) - 1))
    assert all(found.proven for found in yardsticks.values())
