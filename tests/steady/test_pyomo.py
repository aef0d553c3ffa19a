"""The Pyomo models that users take away."""

import importlib.util

import pyomo.core as pyo
import pytest
from pytest import approx

import bioecon
from models import golden_rule, schaefer


@pytest.fixture(params=["cyipopt", "casadi-ipopt"])
def solver(request, monkeypatch):
    find = importlib.util.find_spec
    if request.param == "cyipopt" and not find("cyipopt"):
        pytest.skip("cyipopt has no wheel for this platform")
    if request.param != "cyipopt":
        monkeypatch.setattr(
            importlib.util, "find_spec", lambda name, *rest: None if name == "cyipopt" else find(name, *rest)
        )
    return request.param


def test_an_added_constraint_gives_the_constrained_optimum(solver):
    model = bioecon.pyomo_model(bioecon.load("wang-2017"))
    assert bioecon.solve_pyomo(model)["x"] == approx(4.447556, abs=1e-6)
    model.higher_floor = pyo.Constraint(expr=model.stock["y"] >= 0.35)
    expected = {
        "x": 3.028886,
        "y": 0.35,
        "E1": 0.475954,
        "E2": 0.619647,
        "profit": 24.500957,
        "solver": solver,
    }
    assert bioecon.solve_pyomo(model) == approx(expected, abs=1e-6)
    assert model.stock["y"].value == approx(0.35)


def test_it_returns_to_the_discounted_optimum_from_elsewhere(solver):
    model = bioecon.pyomo_model(bioecon.load("fin-whale"))
    model.stock["x"].value = 300_000
    assert bioecon.solve_pyomo(model)["x"] == approx(golden_rule(0.08, 4e5, 1.3e-5, 7000, 3640), rel=1e-8)


def test_constraints_that_contradict_each_other_raise(solver):
    model = bioecon.pyomo_model(schaefer())
    model.impossible = pyo.Constraint(expr=model.stock["x"] >= 500)
    with pytest.raises(bioecon.SolveError, match="IPOPT did not solve"):
        bioecon.solve_pyomo(model)


def test_open_access_can_be_asked_what_effort_holds_a_stock():
    model = bioecon.pyomo_model(schaefer(), "bionomic")
    assert bioecon.solve_pyomo(model)["x"] == approx(25)
    model = bioecon.pyomo_model(schaefer(), "equilibria")
    model.effort["E"].unfix()
    model.target = pyo.Constraint(expr=model.stock["x"] == 70)
    assert bioecon.solve_pyomo(model)["E"] == approx(15)


def test_the_table_records_which_ipopt_ran(solver):
    # A formula of its own gives each run a freshly built model.
    problem = schaefer(definitions={solver.replace("-", "_"): 1})
    assert bioecon.steady(problem).table["solver"][0] == solver
