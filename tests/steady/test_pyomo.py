"""The Pyomo models that users take away."""

import importlib.util

import pyomo.environ as pyo
import pytest
from pyomo import dae, gdp, mpec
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


def test_ipopt_ignores_an_options_file_in_the_current_folder(solver, tmp_path, monkeypatch, capfd):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "ipopt.opt").write_text("print_level 5\noutput_file mine.txt\nmax_iter 0\n")
    (tmp_path / "mine.txt").write_text("my work")
    problem = schaefer(definitions={f"unread_{solver[:3]}": 1})
    assert bioecon.solve_pyomo(bioecon.pyomo_model(problem))["x"] == approx(golden_rule())
    assert bioecon.optimize(problem).table["status"][0] == "optimal"
    assert (tmp_path / "mine.txt").read_text() == "my work"
    assert capfd.readouterr() == ("", "")


UNHONOURED = {
    "SOSConstraint": lambda m: pyo.SOSConstraint(var=m.stock, sos=1),
    "Disjunction": lambda m: gdp.Disjunction(expr=[[m.stock["x"] <= 10], [m.stock["x"] >= 90]]),
    "Disjunct": lambda m: gdp.Disjunct([1, 2]),
    "Complementarity": lambda m: mpec.Complementarity(
        expr=mpec.complements(m.stock["x"] >= 0, m.effort["E"] >= 0)
    ),
    "LogicalConstraint": lambda m: pyo.LogicalConstraint(expr=~m.flag),
    "SOS": lambda m: pyo.Suffix(),
}


@pytest.mark.parametrize("kind", UNHONOURED)
def test_what_ipopt_cannot_honour_is_refused_while_it_is_active(kind):
    model = bioecon.pyomo_model(schaefer())
    model.flag, model.inner = pyo.BooleanVar(), pyo.Block()
    model.inner.sosno = UNHONOURED[kind](model)
    with pytest.raises(bioecon.SolveError, match=f"cannot honour the {kind} component inner.sosno"):
        bioecon.solve_pyomo(model)
    model.inner.deactivate()
    assert bioecon.solve_pyomo(model)["x"] == approx(golden_rule())


def test_a_differential_equation_is_not_taken_for_an_algebraic_one():
    model = bioecon.pyomo_model(schaefer())
    model.t = dae.ContinuousSet(bounds=(0, 1))
    model.y = pyo.Var(model.t)
    model.slope = dae.DerivativeVar(model.y)
    with pytest.raises(bioecon.SolveError, match="DerivativeVar component slope"):
        bioecon.solve_pyomo(model)


@pytest.mark.parametrize(("low", "high", "stock"), [(0, 100, 70), (0, 5, 80), (95, 100, 80)])
def test_a_condition_may_be_a_range(solver, low, high, stock):
    model = bioecon.pyomo_model(schaefer())
    within = pyo.inequality(low, model.stock["x"], high)
    model.floor = pyo.Constraint(expr=model.stock["x"] >= pyo.Expr_if(within, 70, 80))
    assert bioecon.solve_pyomo(model)["x"] == approx(stock)


@pytest.mark.parametrize("unset", [None, float("nan")])
@pytest.mark.parametrize(("of", "stock"), [("steady", golden_rule()), ("bionomic", 25)])
def test_free_variables_need_no_value(solver, of, stock, unset):
    model = bioecon.pyomo_model(schaefer(), of)
    for variable in (model.stock["x"], model.effort["E"]):
        variable.set_value(unset, skip_validation=True)
    assert bioecon.solve_pyomo(model)["x"] == approx(stock)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda m, x: m.more.add(x * m.unset >= 1), "unset has no value"),
        (lambda m, x: m.more.add(x >= m.unset), r"a bound of more\[1\] has no value"),
        (lambda m, x: x.setlb(m.unset), r"a bound of stock\[x\] has no value"),
        (lambda m, x: x.fix(None), r"stock\[x\] has no value"),
        (lambda m, x: m.effort["E"].setlb(200), r"bounds of effort\[E\], 200 and 150"),
        (lambda m, x: m.add_component("unused", pyo.Var(bounds=(2, 1))), "bounds of unused, 2 and 1"),
        (
            lambda m, x: (m.unset.set_value(60), m.more.add((70, x, m.unset))),
            r"bounds of more\[1\], 70 and 60",
        ),
        (lambda m, x: m.more.add((m.effort["E"], x, 60)), "two constraints"),
        (lambda m, x: m.scaling_factor.set_value(x, 0), "must be a positive number"),
        (lambda m, x: m.del_component("profit"), "takes a model from pyomo_model"),
    ],
)
def test_a_faulty_model_gets_a_message(solver, capfd, caplog, change, message):
    model = bioecon.pyomo_model(schaefer())
    model.unset, model.more = pyo.Param(mutable=True), pyo.ConstraintList()
    change(model, model.stock["x"])
    with pytest.raises(bioecon.BioeconError, match=message):
        bioecon.solve_pyomo(model)
    assert (*capfd.readouterr(), caplog.text) == ("", "", "")
