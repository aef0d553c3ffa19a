"""A brief high price is worth saving for, even where a floor holds the stock before and after it."""

import numpy as np
import pytest
from pytest import approx
from scipy.integrate import quad
from scipy.optimize import minimize_scalar

import bioecon
from bioecon_solvers.control.direct.guesses import steered
from bioecon_solvers.control.exact import checked
from bioecon_solvers.control.multiphase.switching_times import solve_once
from bioecon_solvers.control.structure.arcs import ArcSequence, Phase
from bioecon_solvers.stationary import FREE
from support import optimal

PRICES = {
    "where(abs(t - 20.5) < 0.5, 5, 1)": lambda t: 1 + 4 * (t > 20) * (t < 21),
    "1 + 6*exp(-((t - 25)/0.3)^2)": lambda t: 1 + 6 * np.exp(-(((t - 25) / 0.3) ** 2)),
    "2 + sin(t)": lambda t: 2 + np.sin(t),
    "1 + 0.2*t": lambda t: 1 + 0.2 * t,
}


def drained(price, growth, stock, most, horizon):
    return bioecon.Problem(
        stocks={"x": stock},
        efforts={"h": {"max": most}},
        growth={"x": growth},
        catch={"x": "h"},
        economics={"discount": 0.05, "profit": f"({price})*h", "horizon": horizon},
    )


@pytest.mark.parametrize("price", PRICES)
def test_a_mine_is_worked_at_the_best_times(price):
    step = 1e-5
    times = np.arange(step / 2, 40, step)
    best = np.sort(PRICES[price](times) * np.exp(-0.05 * times))[-round(8 / step) :]
    result = optimal(drained(price, "0", {"initial": 8}, 1, 40))
    assert result.table["npv"][0] == approx(best.sum() * step, rel=1e-7)


def spring():
    """It refills towards 10, and yields 0.8 at its floor."""
    return drained("where(t > 20, where(t < 20.3, 3, 1), 1)", "0.1*(10 - x)", {"initial": 2, "min": 2}, 3, 30)


def test_a_stock_leaves_its_floor_to_meet_a_high_price():
    def earned(rate, start, end):
        return quad(lambda t: rate * np.exp(-0.05 * t), start, end)[0]

    def value(closing):
        saved = 10 - 8 * np.exp(-0.1 * (20 - closing))
        spent = 20 + 10 * np.log((saved + 20) / 22)
        window = 3 * (earned(3, 20, spent) + earned(0.8, spent, 20.3))
        return earned(0.8, 0, closing) + window + earned(0.8, 20.3, 30)

    # What is saved any earlier cannot be sold within the window.
    earliest = 20 + 10 * np.log((30 - 22 * np.exp(0.03)) / 8)
    best = minimize_scalar(lambda closing: -value(closing), bounds=(earliest, 20), options={"xatol": 1e-10})
    assert optimal(spring()).table["npv"][0] == approx(-best.fun, rel=1e-7)


def test_a_solution_that_has_lost_arcs_is_not_called_optimal(monkeypatch):
    """Even with the jumps unchecked, the coarse solution shows that more can be earned."""
    problem, control = spring(), "bioecon_solvers.control"
    best = optimal(problem).table["npv"][0]
    monkeypatch.setattr(f"{control}.multiphase.newton.Solution.jumps", lambda *_: {})
    monkeypatch.setattr(f"{control}.finishing.exact", lambda terminal, *_: on_the_floor(terminal))
    row = bioecon.optimize(problem).table.iloc[0]
    assert row["status"].startswith("approximate") and row["npv"] == approx(best, rel=1e-3)


def on_the_floor(terminal):
    case = terminal.case
    phases = [Phase(time, (FREE,), frozenset({0}), True) for time in (0.0, *case.breaks(case.horizon))]
    sequence, mesh = ArcSequence(tuple(phases), case.horizon), np.linspace(0, case.horizon, 25)
    solution = solve_once(case, sequence, steered(case, case.rest + 0.3), terminal.valuation(), mesh)
    return checked(terminal, solution)


def test_staying_on_the_floor_fails_by_the_jump_alone():
    wrong = on_the_floor(optimal(spring())._findings.detail.terminal)
    assert wrong.status.failed == ("multiplier signs",)
