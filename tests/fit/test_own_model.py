"""Fits of a user's own model."""

import itertools

import numpy as np
import pandas as pd
import pytest
from scipy.integrate import solve_ivp

import bioecon
from fishery import PRESSURE, rows, simulated

TRUTH = {"r": 0.8, "a": 0.01, "d": 0.3, "q": 0.2, "stocks.prey.initial": 60}
WEB = bioecon.Problem(
    stocks={"prey": {"initial": 30}, "cod": {"initial": 20}},
    efforts={"E": {"max": 5}},
    parameters={"r": 2, "K": 200, "a": {"interval": [0.002, 0.008]}, "d": 0.1, "q": 0.05},
    growth={"prey": "r*prey*(1 - prey/K) - a*prey*cod", "cod": "0.5*a*prey*cod - d*cod"},
    catch={"prey": "q*E*prey"},
)


def food_web(noise):
    """Driven by effort. The prey has an index and a catch, and the predator is counted."""

    def flow(t, state, effort):
        prey, cod, _ = state
        caught = 0.2 * effort * prey
        return [
            0.8 * prey * (1 - prey / 200) - 0.01 * prey * cod - caught,
            (0.005 * prey - 0.3) * cod,
            caught,
        ]

    path = [[60, 20, 0]]
    for effort in PRESSURE:
        path.append(solve_ivp(flow, (0, 1), [*path[-1][:2], 0], args=(effort,), rtol=1e-10).y[:, -1])
    prey, cod, caught = np.array(path).T * np.random.default_rng(4).lognormal(0, noise, (3, len(path)))
    columns = {"year": range(30), "E": PRESSURE, "prey index": 3 * prey[:-1], "cod": cod[:-1]}
    return pd.DataFrame(columns | {"catch.prey": caught[1:]}), path[-1][:2]


def test_two_species_from_poor_starting_values():
    data, present = food_web(0)
    result = bioecon.fit(data, problem=WEB, estimate="r,a,d,q,prey")
    expected = TRUTH | {"q.prey index": 3, "present.prey": present[0], "present.cod": present[1]}
    assert rows(result)["estimate"].to_dict() == pytest.approx(expected, rel=2e-4)
    assert [stock.initial for stock in result.problem.stocks.values()] == pytest.approx(present, rel=2e-4)


def test_noisy_data_and_the_written_box(tmp_path):
    data = food_web(0.1)[0].rename(columns={"prey index": "echo", "E": "boats"})
    options = {"index": "prey=echo", "effort": "boats", "level": 0.99, "write": tmp_path / "web.toml"}
    result = bioecon.fit(data, problem=WEB, estimate=["r", "a", "d", "q", "prey"], **options)
    table, problem = rows(result), bioecon.load(tmp_path / "web.toml")
    assert all(table.loc[name, "low"] < value < table.loc[name, "high"] for name, value in TRUTH.items())
    assert problem.parameters["d"] == pytest.approx(table.loc["d", "estimate"], rel=1e-6)
    errors = {
        name: entry["triangular"]
        for name, entry in problem.to_dict()["parameters"].items()
        if "_error" in name
    }
    corners = itertools.product(*(ends[::2] for ends in errors.values()))
    values = [problem.set(dict(zip(errors, corner, strict=True))).parameters["d"] for corner in corners]
    assert np.ptp(values) == pytest.approx(table.loc["d", "high"] - table.loc["d", "low"], rel=0.5)
    assert len(result.plot().axes) == 8


@pytest.mark.parametrize("dynamics", ["yearly", "continuous"])
def test_a_typed_schaefer_model_agrees_with_the_built_in_one(dynamics):
    data, _ = simulated(noise=0.15)
    problem = bioecon.load("fin-whale").set({"K": 3000, "q": 0.001, "stocks.x.initial": "K"})
    own = rows(bioecon.fit(data, problem=problem, estimate="r,K,q", dynamics=dynamics))
    built_in = rows(bioecon.fit(data, initial="K", dynamics=dynamics))
    cells = (["r", "K", "q"], ["estimate", "low", "high"])
    np.testing.assert_allclose(own.loc[cells], built_in.loc[cells], rtol=2e-4)


def test_parameters_that_act_only_as_a_product_are_not_identifiable():
    problem = bioecon.load("fin-whale").set(
        {"growth.x": "r*S*x*(1 - x/K)", "S": 2, "K": 2000, "stocks.x.initial": "K"}
    )
    table = rows(bioecon.fit(simulated(noise=0.1)[0], problem=problem, estimate="r,S,K"))
    assert table.loc[["r", "S", "K"], "identified"].tolist() == [False, False, True]
    assert table.loc[["r", "S"], "estimate"].isna().all()


def test_catches_that_the_stock_cannot_supply_fail():
    problem = bioecon.load("fin-whale").set({"K": 20, "stocks.x.initial": 20, "growth.x": "0.1*x*tanh(r)"})
    with pytest.raises(bioecon.SolveError, match="take more than the stock holds"):
        bioecon.fit(simulated()[0], problem=problem, estimate="r", dynamics="yearly")
