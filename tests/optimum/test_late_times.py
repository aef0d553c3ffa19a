"""What lies beyond the reach of discounting is looked at, or said to be unknown."""

import numpy as np
import pytest
from pytest import approx

import bioecon
from support import optimal

DIE_OFF = "x*(1 - x) - 0.7*x*exp(-(t - {})^2)"
WARMING = "x*(1 - 0.0002*t - x)"


def fishery(growth, profit="E*x - 0.1*E", start=0.7, **stock):
    return bioecon.Problem(
        stocks={"x": {"initial": start, **stock}},
        efforts={"E": {"max": 1}},
        growth={"x": growth},
        catch={"x": "E*x"},
        economics={"discount": 0.05, "profit": profit},
    )


@pytest.mark.parametrize("date", [600, 2000])
def test_a_late_die_off_just_below_the_floor_is_infeasible(date):
    """Unfished, the stock falls to 0.5775."""
    with pytest.raises(bioecon.SolveError, match="infeasible"):
        bioecon.optimize(fishery(DIE_OFF.format(date), min=0.6))


def test_a_slow_trend_is_followed_to_the_floor():
    with pytest.raises(bioecon.SolveError, match=r"infeasible in the long run: at t = 3.5e\+03"):
        bioecon.optimize(fishery(WARMING, min=0.3))


def test_a_slow_trend_is_not_taken_for_rest():
    assert "does not settle" in optimal(fishery(WARMING)).warnings[0]


def test_compare_says_how_far_it_knows_the_optimum():
    assert "known only to t =" in bioecon.compare(fishery(DIE_OFF.format(2000))).table["note"][0]


def test_a_price_that_takes_off_late_is_unbounded():
    with pytest.raises(bioecon.BioeconError, match="unbounded"):
        bioecon.optimize(fishery("x*(1 - x)", "(1 + exp(0.06*t - 40))*E*x - 0.1*E"))


def test_a_fading_path_does_not_show_where_it_was_cut_off():
    """The best effort is twice the discount rate less the growth rate, throughout."""
    path = optimal(fishery("0.04*x", "sqrt(E*x)", start=1))["path"]
    assert path["t"].iloc[-1] > 40
    assert list(path["E"]) == approx([0.06] * len(path), rel=2e-3)
    assert list(path["x"]) == approx(list(np.exp(-0.02 * path["t"])), rel=2e-3)
