"""The Problem: its numbers, its copies, its files and its refusals."""

import pickle

import numpy as np
import pytest
from pytest import approx

import bioecon
from bioecon.model.graph import graph_of
from models import schaefer

TRIANGLE = {"triangular": [1, 2, 4], "at": "w"}
TRAPEZOID = {"trapezoidal": [1, 2, 3, 5], "at": "w"}


@pytest.mark.parametrize(
    ("number", "cut", "value", "opposite"),
    [
        ({"interval": [1, 16], "at": "w"}, "standard", 2, 8),
        ({"interval": [-16, -1], "at": "w"}, "standard", -8, -2),
        ({"interval": [0, 16], "at": "w", "scale": "linear"}, "standard", 4, 12),
        ({"interval": [1, "K"]}, "standard", 10, 10),
        (TRIANGLE, "standard", 1.875, 2.625),
        (TRIANGLE, "published", 2.375, 4.125),
        (TRAPEZOID, "standard", 2.125, 3.375),
        (TRAPEZOID, "published", 2.625, 4.875),
    ],
)
def test_imprecise_numbers(number, cut, value, opposite):
    parameters = {"r": number, "K": 100, "q": 1, "twice": "2*r", "other": "opposite(twice)"}
    problem = schaefer(parameters=parameters, indices={"w": 0.25, "alpha": 0.5}, alpha_cut=cut)
    assert (problem.parameters["r"], problem.parameters["other"]) == approx((value, 2 * opposite))
    assert problem.set(r=3).parameters["other"] == 6


def test_a_fuzzy_number_without_a_level_stands_at_its_peak():
    problem = schaefer(r={"triangular": [0.1, 0.2, 0.9]})
    assert problem.parameters["r"] == approx(0.2)
    assert problem.set(alpha=0).parameters["r"] == approx(0.5)


def test_a_problem_never_changes():
    stocks = {"x": {"initial": 40}}
    problem = schaefer(stocks=stocks)
    stocks["x"]["initial"] = problem.to_dict()["stocks"]["x"]["initial"] = 1
    assert problem.set({"stocks.x.initial": 7}).stocks["x"].initial == 7
    assert problem.stocks["x"].initial == 40
    with pytest.raises(AttributeError):
        problem.title = "other"
    with pytest.raises(TypeError):
        problem.parameters["r"] = 1


def test_changing_a_number_compiles_nothing():
    problem = bioecon.load("wang-2017")
    changed = problem.set({"k": np.float64(0.3), "K": 12, "stocks.y.min": 0.2, "economics.price.x": 9})
    assert graph_of(changed) is graph_of(problem)


@pytest.mark.parametrize("name", bioecon.bundled())
def test_a_problem_survives_saving_and_pickling(name, tmp_path):
    problem = bioecon.load(name)
    bioecon.save(problem, tmp_path / "copy.toml")
    assert bioecon.load(tmp_path / "copy.toml") == problem == bioecon.Problem(**problem.to_dict())
    assert pickle.loads(pickle.dumps(problem)).parameters == problem.parameters


def test_a_greek_name_needs_no_quotes_in_a_file(tmp_path):
    text = "format = 1\nstocks.ξ.initial = 1\n[parameters]\nρ = 0.5 # ρ = 9\n"
    text += '[growth]\nξ = "ρ*ξ"\n[policies.öppen]\n'
    (tmp_path / "greek.toml").write_text(text, encoding="utf-8")
    problem = bioecon.load(tmp_path / "greek.toml")
    assert (list(problem.stocks), problem.parameters, problem.policies) == (["ξ"], {"ρ": 0.5}, ("öppen",))


def test_names_are_the_users_own():
    problem = bioecon.Problem(
        stocks={"lambda": {"initial": 1}},
        efforts={"e": {"max": 1}},
        parameters={"ρ": 0.5, "gamma": 2, "S": "half*4", "half": 0.5},
        growth={"lambda": "ρ*lambda*(1 - lambda/gamma)"},
        catch={"lambda": "e*lambda"},
        economics={"price": {"lambda": "S"}},
    )
    assert list(bioecon.steady(problem).table.iloc[0][["lambda", "e"]]) == approx([1, 0.25])


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"growth.x": "r*x - q11"}, r"growth\.x: unknown name 'q11'\. Did you mean 'q1'\?"),
        ({"growth.x": "rx"}, r"growth\.x: .*r\*x"),
        ({"stocks.x.intial": 1}, r"stocks\.x\.intial: unknown key\. Did you mean 'initial'\?"),
        ({"economic.discount": 1}, r"economic: unknown key\. Did you mean 'economics'\?"),
        ({"catch.z": "1"}, r"catch\.z: unknown key"),
        ({"definitions.a": "b", "definitions.b": "a + x"}, r"definitions\.[ab]: circular definition"),
        ({"r": {"triangular": [3, 2, 1]}}, r"parameters\.r: .*out of order"),
        ({"r": {"interval": [0, 1]}}, r'parameters\.r: .*scale = "linear"'),
        ({"r": {"interval": [1, 2], "at": 1.5}}, r"parameters\.r: 'at' is 1\.5"),
        ({"k": 1.5}, r"indices\.k: an index must lie in \[0, 1\]"),
        ({"efforts.E1.min": 9}, r"efforts\.E1: infeasible bounds"),
        ({"stocks.yy.min": 1}, r"Did you mean 'y'\?"),
        ({"kk": 1}, r"kk: there is no such parameter.*Did you mean '[kK]'\?"),
        ({"x": 1}, r"Did you mean 'stocks\.x\.initial'\?"),
        ({"K": "2*x"}, r"parameters\.K: must be constant"),
        ({"K": "1/(m - 0.1)"}, r"parameters\.K: divides by zero"),
        ({"parameters.x": 1}, r"parameters\.x: the name is already used in \[stocks\]"),
        ({"economics.profit": "x"}, r"economics\.profit: give either"),
        ({"constraints.c": "x + 1"}, r"constraints\.c: .*comparison"),
        ({"growth.y": None}, r"growth\.y: is missing"),
    ],
)
def test_bad_input_names_the_file_the_key_and_the_cause(changes, message):
    with pytest.raises(bioecon.InputError, match=f"^wang-2017: .*{message}"):
        bioecon.load("wang-2017").set(changes)
