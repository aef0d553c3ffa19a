"""Steady-state questions as Pyomo models that a user can change and solve again."""

from collections.abc import Sequence
from typing import Any

import casadi as ca
import numpy as np
import pyomo.core as pyo
from scipy import optimize

from bioecon.analysis.steady.bionomic import open_access, rents
from bioecon.errors import InputError, SolveError, suggestion
from bioecon.model.graph import graph_of, vector_of
from bioecon.model.problem import Problem
from bioecon.model.queries import origin_of, structure_of
from bioecon.systems.control import instance_of, require_profit, system_of
from bioecon_solvers.core.failure import SolverFailure
from bioecon_solvers.core.system import scales_of
from bioecon_solvers.nlp import PyomoProgram, scaling_factors, to_pyomo, value_of
from bioecon_solvers.stationary import FREE, Conditions, SteadyState, steady_states

QUESTIONS = ("steady", "bionomic", "equilibria")
_READ_BACK = ("stock", "effort", "profit")


class _Builder:
    """A model with `stock` and `effort` variables, to which each question adds its own equations."""

    def __init__(self, problem: Problem, question: str) -> None:
        self.problem, self.system = problem, system_of(problem, question, timeless=True)
        self.instance = instance_of(problem)
        self.scales = scales_of(self.system, self.instance)
        self.model = model = pyo.ConcreteModel(name=question)
        model.scaling_factor = pyo.Suffix(direction=pyo.Suffix.EXPORT)
        model.stock, model.effort = pyo.Var(list(problem.stocks)), pyo.Var(list(problem.efforts))
        self.stocks, self.efforts = list(model.stock.values()), list(model.effort.values())
        for variable, size in zip(self.stocks + self.efforts, [*self.scales.x, *self.scales.u], strict=True):
            model.scaling_factor[variable] = 1 / size
        for name, effort in problem.efforts.items():
            model.effort[name].bounds = (effort.min, effort.max)
        for name, stock in problem.stocks.items():
            model.stock[name].setlb(0 if stock.min >= 0 else None)
        model.profit = pyo.Expression(expr=self.expressions(self.system.reward)[0])

    def expressions(self, column: ca.SX) -> list[Any]:
        system = self.system
        given = [self.stocks, self.efforts, vector_of(self.problem).tolist()]
        return to_pyomo([system.x, system.u, system.p], given, column)

    def add(self, name: str, keys: Sequence[str], relations: Sequence[Any], sizes: Sequence[float]) -> None:
        constraints = pyo.Constraint(list(keys))
        self.model.add_component(name, constraints)
        for key, relation, size in zip(keys, relations, sizes, strict=True):
            constraints[key] = relation
            self.model.scaling_factor[constraints[key]] = 1 / size

    def balance(self, targets: Sequence[Any]) -> None:
        flows = self.expressions(self.system.flow)
        relations = [(flow - target, 0.0) for flow, target in zip(flows, targets, strict=True)]
        self.add("balance", list(self.problem.stocks), relations, list(self.scales.x * self.scales.rate))

    def start_at(self, x: Sequence[float], u: Sequence[float]) -> None:
        for variable, value in zip(self.stocks + self.efforts, [*x, *u], strict=True):
            variable.set_value(float(value), skip_validation=True)


def _chosen(problem: Problem, states: list[SteadyState], question: str, row: int) -> SteadyState:
    if not 0 <= row < len(states):
        raise InputError(
            f"{origin_of(problem)}: {question} has {len(states)} rows, so there is no row {row}."
        )
    return states[row]


def _steady(problem: Problem, row: int) -> Any:
    """Where the stocks equal `anchor`, this program's optimality conditions are Pontryagin's at rest."""
    require_profit(problem, "steady")
    built = _Builder(problem, "steady")
    model, system, scales = built.model, built.system, built.scales
    (found,) = steady_states(system.compiled(Conditions), [built.instance], inadmissible=True)
    state = _chosen(problem, found.states, "steady", row)
    built.start_at(state.x.tolist(), state.u.tolist())
    for name, stock in problem.stocks.items():
        model.stock[name].bounds = (stock.min, stock.max)
    anchors = dict(zip(problem.stocks, state.x.tolist(), strict=True))
    model.anchor = pyo.Param(list(anchors), initialize=anchors, mutable=True, within=pyo.Reals)
    built.balance([problem.discount * (model.stock[name] - model.anchor[name]) for name in anchors])
    margins = zip(built.expressions(system.margins), system.equalities, strict=True)
    relations = [(0.0, margin, 0.0 if equal else None) for margin, equal in margins]
    built.add("constraint", structure_of(problem).constraints, relations, list(scales.margins))
    model.objective = pyo.Objective(expr=model.profit, sense=pyo.maximize)
    model.scaling_factor[model.objective] = 1 / (scales.reward or 1.0)
    return model


def _bionomic(problem: Problem, row: int) -> Any:
    built = _Builder(problem, "bionomic")
    model, scales, names = built.model, built.scales, list(problem.efforts)
    state = _chosen(problem, open_access([problem])[1][0].states, "bionomic", row)
    built.start_at(state.x.tolist(), state.u.tolist())
    built.balance([0.0] * len(state.x))
    model.rent = pyo.Expression(
        names, initialize=dict(zip(names, built.expressions(rents(graph_of(problem))), strict=True))
    )
    free = state.active_set[len(state.x) :] == FREE
    for name in np.array(names)[~free]:
        model.effort[name].fix()
    breaking_even = np.array(names)[free].tolist()
    sizes = list((scales.reward or 1.0) / scales.u[free])
    built.add("break_even", breaking_even, [(model.rent[name], 0.0) for name in breaking_even], sizes)
    return model


def _equilibria(problem: Problem) -> Any:
    built = _Builder(problem, "equilibria")
    built.start_at(built.instance.start.tolist(), [0.0] * len(problem.efforts))
    built.model.effort.fix()
    built.balance([0.0] * len(problem.stocks))
    return built.model


def build(problem: Problem, question: str, row: int) -> Any:
    if question not in QUESTIONS:
        raise InputError(f"there is no Pyomo model of '{question}'. {suggestion(question, QUESTIONS)}")
    try:
        if question == "equilibria":
            return _equilibria(problem)
        return (_steady if question == "steady" else _bionomic)(problem, row)
    except SolverFailure as failure:
        raise SolveError(f"{origin_of(problem)}: {failure}") from None


def solve(model: Any) -> dict[str, Any]:
    if not isinstance(model, pyo.Block) or any(model.component(name) is None for name in _READ_BACK):
        raise InputError("solve_pyomo takes a model from pyomo_model, with its stock, effort and profit.")
    try:
        program = PyomoProgram(model)
        if hasattr(model, "anchor"):
            _settle(model, program)
        else:
            program.solve()
    except SolverFailure as failure:
        raise SolveError(str(failure)) from None
    values = {
        name: variable.value for group in (model.stock, model.effort) for name, variable in group.items()
    }
    return values | {"profit": pyo.value(model.profit, exception=False), "solver": program.solver}


def _settle(model: Any, program: PyomoProgram) -> None:
    """Move the anchor until the best stocks for it are the anchor itself."""
    stocks = list(model.stock.values())
    size = 1 / scaling_factors(model, stocks)
    for name, stock in model.stock.items():
        if not stock.fixed and not np.isfinite(np.array(stock.value, dtype=float)):
            stock.set_value(model.anchor[name].value, skip_validation=True)

    def mismatch(anchor: np.ndarray) -> np.ndarray:
        model.anchor.store_values(dict(zip(model.stock, (anchor * size).tolist(), strict=True)))
        program.solve()
        return np.array([stock.value for stock in stocks]) / size - anchor

    anchor = np.array([value_of(stock, stock) for stock in stocks]) / size
    for _ in range(3):
        anchor = anchor + mismatch(anchor)
    if np.abs(mismatch(anchor)).max() > 1e-10:
        anchor = optimize.root(mismatch, anchor, options={"eps": 1e-10, "xtol": 1e-11}).x
    if np.abs(mismatch(anchor)).max() > 1e-7:
        raise SolverFailure(
            "the stocks do not settle at a steady state. Start the model's variables elsewhere."
        )
