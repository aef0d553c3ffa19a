"""A quick sample of benchmarks/robustness.py: no judge may dispute an optimum."""

from dataclasses import replace

import pytest
from pytest import approx
from scipy.optimize import brentq

from benchmarks.judges import dynamic_programming
from benchmarks.random_problems import random_problem
from benchmarks.robustness import judged
from bioecon_solvers.control.exact import rest_check
from bioecon_solvers.control.horizon.terminal import AtRest
from bioecon_solvers.control.horizon.turnpike import Turnpike
from models import schaefer
from support import optimal


@pytest.mark.parametrize("seed", [1, 3, 4, 6, 7, 8, 14, 17, 1014, 1017])
def test_a_random_optimum_stands(seed):
    row = judged(seed)
    assert (row["status"], row["disputed"]) == ("optimal", {})


def test_a_path_that_lingers_by_one_steady_state_reports_the_one_where_it_ends():
    result = optimal(random_problem(2140))
    stocks, last = list(result.problem.stocks), result["path"].iloc[-1]
    starts = [stock.initial for stock in result.problem.stocks.values()]
    assert list(last[stocks] / starts) == approx(list(result.table.iloc[0][stocks] / starts), abs=1e-4)


def test_a_long_run_that_discounting_hides_is_called_unconfirmed():
    slow = schaefer(r=0.02, discount=0.5, start=1)
    assert any("not confirmed that the path ends there" in text for text in optimal(slow).warnings)


def test_discounting_does_not_excuse_a_path_that_is_leaving_its_steady_state():
    optimum = optimal(schaefer(r=0.02, discount=0.5, start=1))._findings.detail
    case, state = optimum.case, optimum.terminal.turnpike.state
    # The stock grows throughout, and so moves away from any level below its start.
    behind = Turnpike(case, replace(state, x=case.instance.start / 2))
    assert rest_check(optimum.terminal, optimum.path).passed
    assert not rest_check(AtRest(case, behind), optimum.path).passed


def test_both_sides_of_the_stock_at_which_mining_and_conserving_are_worth_the_same():
    def problem(start):
        growth = {"x": "r*x*(1 - x/K)*(x/20 - 1)"}
        return schaefer(r=0.1, growth=growth, cost=0.02, discount=0.06, start=start, most=100)

    def advantage_of_conserving(start):
        conserving = problem(start).set({"stocks.x.min": 20.001})
        mining = problem(start).set({"stocks.x.max": start + 1e-9})
        return dynamic_programming(conserving, 100, 200) - dynamic_programming(mining, start + 1e-9, 200)

    even = brentq(advantage_of_conserving, 21, 45, xtol=0.01)
    for start, survives in ((0.99 * even, False), (1.01 * even, True)):
        row = optimal(problem(start)).table.iloc[0]
        assert row["npv"] == approx(dynamic_programming(problem(start), 100), rel=1e-5)
        assert (row["x"] > 0) == survives
