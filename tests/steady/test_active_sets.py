"""Steady states on every kind of active set, their verdicts, and grids of them."""

import numpy as np
import pytest
from pytest import approx

import bioecon
from bioecon.analysis.steady.bionomic import rents
from bioecon.model.graph import graph_of
from bioecon_solvers.core.symbolic import Batch
from models import food_chain, golden_rule, schaefer


def best(problem):
    return bioecon.steady(problem).table.iloc[0]


def test_an_effort_limit_binds_and_the_singular_root_stays_listed():
    table = bioecon.steady(schaefer(most=10)).table
    assert list(table.iloc[0][["x", "E", "verdict"]]) == [approx(80), 10, "maximum"]
    root = table[table["verdict"] == "inadmissible"].iloc[0]
    assert root["x"] == approx(golden_rule())
    assert "above its maximum" in root["reason"]


def test_a_fishery_that_cannot_pay_stays_closed():
    assert list(best(schaefer(cost=3))[["x", "E", "verdict"]]) == [approx(100), 0, "maximum"]


def test_a_constraint_binds():
    row = best(schaefer(constraints={"quota": "q*E*x <= 10"}))
    assert row["x"] == approx(50 + 50 * np.sqrt(0.2))
    assert "quota binds" in row["reason"]


def test_impatience_mines_a_stock_that_is_free_to_catch():
    table = bioecon.steady(schaefer(cost=0, discount=0.7)).table
    assert list(table.iloc[0][["x", "verdict"]]) == [0, "maximum"]
    assert list(table.iloc[-1][["x", "verdict"]]) == [approx(100 * (0.5 - 0.7) / 1.0), "inadmissible"]


@pytest.mark.parametrize(("discount", "verdict"), [(0.05, "saddle"), (1, "maximum")])
def test_extinction_under_a_catch_that_depends_on_effort_per_fish(discount, verdict):
    problem = schaefer(price=4, cost=1, discount=discount, catch={"x": "0.9*E*x/(0.5*E + 0.8*x)"})
    assert list(bioecon.steady(problem).table.query("x == 0")["verdict"]) == [verdict]


def test_extinction_is_no_maximum_where_the_stock_outgrows_the_discount():
    result = bioecon.steady(schaefer(cost=0))
    assert list(result.table["verdict"]) == ["maximum", "saddle"]
    assert list(result.table["x"]) == approx([45, 0])
    assert not result.warnings


def test_a_convex_profit_has_no_maximum_at_its_root():
    economics = {"discount": 0.05, "profit": "(q*E*x)^2"}
    table = bioecon.steady(schaefer(economics=economics)).table
    root = table[table["reason"].str.contains("singular formula")].iloc[0]
    assert (root["x"], root["verdict"]) == (approx(45), "saddle")
    assert "bursts" in root["reason"]


def test_without_discounting_a_pest_is_held_at_the_brink():
    problem = bioecon.load("wang-2017").set({"stocks.y.min": 0, "economics.discount": 0})
    # With y just above 0, E2 only offsets the predator's growth, which leaves a quadratic in x.
    x = np.linspace(4, 6, 2_000_001)
    profit = (30 * x - 25 / 0.95) * (1.8 - 0.185 * x) - 15 * (0.18 * x - 0.015) / 0.85
    row = best(problem)
    assert list(row[["x", "y", "profit"]]) == approx([x[profit.argmax()], 0, profit.max()], abs=1e-4)


def test_msy_spends_no_more_on_an_extinct_predator_than_keeps_it_away():
    msy = bioecon.steady(bioecon.load("wang-2017").set({"stocks.y.min": 0}))["reference"].iloc[0]
    x = 1.8 / 0.185 / 2
    assert list(msy[["x", "y", "E2"]]) == approx([x, 0, (0.18 * x - 0.015) / 0.85], abs=1e-6)


def test_the_cheaper_of_two_fleets_fishes_first():
    problem = schaefer(
        efforts={"E": {"max": 10}, "F": {"max": 100}},
        catch={"x": "q*(E + F)*x"},
        economics={"discount": 0.05, "price": {"x": 2}, "cost": {"E": 0.3, "F": 0.5}},
    )
    assert list(best(problem)[["x", "E"]]) == approx([golden_rule(), 10])
    access = bioecon.bionomic(problem).table.iloc[0]
    assert list(access[["x", "E", "F", "capped"]]) == [approx(25), 10, approx(27.5), "E"]


@pytest.mark.parametrize("effort", [0, 1e-18, 1e-9, 0.01, 3])
def test_a_tiny_fleet_beside_a_large_one_keeps_its_rent(effort):
    problem = schaefer(
        efforts={"E": {"max": 10}, "F": {"max": 100}}, economics={"profit": "5*E - E^2 + 100*F - F^2"}
    )
    graph = graph_of(problem)
    rent = Batch([graph.u], [rents(graph)])(np.array([effort, 30.0]))[0][0, 0]
    assert rent == approx(5 - effort, rel=1e-9)


def test_open_access_dissipates_the_average_rent_when_price_falls():
    row = bioecon.bionomic(schaefer(price="2 - 0.05*q*E*x")).table.iloc[0]
    assert row["E"] > 0
    assert row["profit"] == approx(0, abs=1e-9)


@pytest.mark.parametrize(
    "units", [{"mass": 1e6}, {"mass": 1e-6}, {"money": 1e6}, {"time": 1e6}, {"time": 1e-6}]
)
def test_units_change_nothing(units):
    base, row = best(food_chain()), best(food_chain(**units))
    assert list(row[["trawl", "line"]]) == approx(list(base[["trawl", "line"]]), rel=1e-9)
    assert row["cod"] == approx(base["cod"] * units.get("mass", 1), rel=1e-9)
    assert row["verdict"] == base["verdict"] == "maximum"


def test_a_grid_keeps_the_best_branch_through_changes_of_active_set():
    problem, costs = schaefer(most=22), np.linspace(0.01, 2.5, 400)
    table = bioecon.steady(
        problem, grid={"economics.cost.E": costs}, execution=bioecon.Execution(tables=["steady"])
    ).table
    expected = np.clip(golden_rule(cost=costs), 56, 100)
    assert list(table.drop_duplicates("economics.cost.E")["x"]) == approx(expected, rel=1e-9)


@pytest.mark.parametrize("verb", [bioecon.steady, bioecon.optimize])
def test_a_switch_in_growth_is_refused(verb):
    with pytest.raises(bioecon.InputError, match=r"tian-2025: growth\.x: .*where.*simulate"):
        verb(bioecon.load("tian-2025"))


def test_time_in_the_equations_is_refused():
    with pytest.raises(bioecon.InputError, match=r"growth\.x: depends on time"):
        bioecon.steady(schaefer(growth={"x": "r*x*(1 + sin(t) - x/K)"}))
