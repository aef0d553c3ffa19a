"""Each check meets a path that is wrong in just its way. The collocation converges at its order."""

from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from bioecon.analysis.optimal.rivals import RivalSimulator
from bioecon.systems.control import instance_of, system_of
from bioecon_solvers.control.direct.collocation import node_times, solve_cells
from bioecon_solvers.control.direct.guesses import steered
from bioecon_solvers.control.exact import checked
from bioecon_solvers.control.horizon.terminal import AtHorizon, AtRest
from bioecon_solvers.control.horizon.turnpike import Turnpike
from bioecon_solvers.control.model.scaled import Case
from bioecon_solvers.control.multiphase.newton import Solution
from bioecon_solvers.control.multiphase.switching_times import solve_once
from bioecon_solvers.control.structure.arcs import ArcSequence, Phase
from bioecon_solvers.control.verify.checks import Criterion
from bioecon_solvers.control.verify.rivals import challenged, rivals_of
from bioecon_solvers.core.system import scales_of
from bioecon_solvers.stationary import FREE, HIGH, LOW
from models import golden_rule, schaefer
from support import case, optimal

SPIKE = "exp(-((t - 7.31)/0.0001)^2)"
FINITE = {"economics.horizon": 20}


def case_of(problem, scales=None):
    system, instance = system_of(problem, "optimize"), instance_of(problem)
    return Case(system, instance, scales or scales_of(system, instance))


def solved(problem):
    return optimal(problem)._findings.detail


def rechecked(optimum, terminal=None, **changes):
    solution = Solution(optimum.sequence, replace(optimum.path, **changes), optimum.holds, {})
    return checked(terminal or optimum.terminal, solution)


def unaware_of(changes):
    """The optimum of a fishery, judged in one that has a brief event as well."""
    optimum = solved(problem := schaefer(constraints={"floor": "x >= 1"}).set(FINITE))
    return rechecked(optimum, AtHorizon(case_of(problem.set(changes), optimum.case.scales)))


def following(problem, phases, elements=24):
    """The solution of a plan whose junctions stay where they are put. Times are shares of the horizon."""
    posed = case_of(problem)
    sequence = ArcSequence(
        tuple(Phase(t * posed.horizon, (code,), frozenset(w), True) for t, code, *w in phases), posed.horizon
    )
    guess, mesh = steered(posed, posed.rest + 0.3), np.linspace(0, posed.horizon, elements + 1)
    return checked(
        terminal := AtHorizon(posed), solve_once(posed, sequence, guess, terminal.valuation(), mesh)
    )


def with_rippled_control():
    optimum = solved(schaefer(start=golden_rule()))
    # Its mean over each element is 0, so the states hardly notice.
    return rechecked(optimum, v=optimum.path.v * (1 + 3e-4 * np.cos(np.pi * np.arange(7))[:, None]))


def at_a_minimum():
    """With the signs of price and cost reversed, the golden rule is the worst that can be done."""
    optimum = solved(schaefer(start=golden_rule()))
    worst = case_of(schaefer(start=golden_rule(), price=-2, cost=-0.5), optimum.case.scales)
    return rechecked(optimum, replace(optimum.terminal, case=worst), costate=-optimum.path.costate)


def aimed_elsewhere():
    optimum = solved(schaefer())
    state = optimum.terminal.turnpike.state
    return rechecked(optimum, AtRest(optimum.case, Turnpike(optimum.case, replace(state, x=1.001 * state.x))))


def cut_short():
    """It ends before the stock has recovered."""
    terminal = solved(schaefer(start=5)).terminal
    sequence, mesh = ArcSequence((Phase(0.0, (LOW,), pinned=True),), 1.0), np.linspace(0, 1, 5)
    return checked(
        terminal,
        solve_once(
            terminal.case,
            sequence,
            steered(terminal.case, terminal.case.rest),
            terminal.valuation(),
            mesh,
        ),
    )


def never_restocked():
    problem = case("restocking").set({"economics.horizon": 100})
    idle = following(problem, [(0, LOW)])
    assert idle.verified
    return challenged(idle, rivals_of(idle.case), RivalSimulator(problem))[0]


def with_wrong_shadow_prices():
    optimum = solved(schaefer(start=5).set({"economics.horizon": 1, "economics.terminal_value": "5*x"}))
    return rechecked(optimum, costate=optimum.path.costate * (1 + 1e-3 * np.arange(7)[:, None]))


# The wrong path, and the other checks that the same fault must trip.
WRONG = {
    "replayed value": (lambda: unaware_of({"economics.price.x": f"2 + 9*{SPIKE}"}), []),
    "replayed states": (
        lambda: unaware_of({"growth.x": f"r*x*(1 - x/K) - 3*{SPIKE}*x"}),
        ["replayed value"],
    ),
    "bounds and constraints": (lambda: unaware_of({"constraints.floor": f"x >= 1 + 59*{SPIKE}"}), []),
    "adjoint equations": (with_wrong_shadow_prices, []),
    "switching signs": (lambda: following(schaefer().set(FINITE), [(0, LOW), (0.9, HIGH)]), []),
    "multiplier signs": (
        lambda: following(schaefer(stocks={"x": {"initial": 30, "min": 30}}).set(FINITE), [(0, FREE, 0)]),
        [],
    ),
    "Hamiltonian maximum": (lambda: following(case("concave-cost").set(FINITE), [(0, LOW)]), []),
    "singular formula": (
        with_rippled_control,
        ["replayed value", "replayed states", "adjoint equations", "longer horizon"],
    ),
    "Legendre-Clebsch": (at_a_minimum, ["longer horizon"]),
    "steady state": (aimed_elsewhere, ["longer horizon"]),
    "longer horizon": (cut_short, ["steady state", "switching signs"]),
    "simple rivals": (never_restocked, []),
}


@pytest.mark.parametrize("name", list(Criterion))
def test_a_check_catches_its_fault(name):
    build, companions = WRONG[name]
    with np.errstate(all="ignore"):
        failed = {check.name for check in build().checks if not check.passed}
    assert failed - set(companions) == {name}


def logistic_error(posed, path, times):
    exact = 100 / (1 + 19 * np.exp(-0.5 * times / posed.scales.rate))
    return np.abs(posed.relative(path.at(times).z)[:, 0] * posed.scales.x / exact - 1).max()


UNFISHED = schaefer(start=5, most=0).set(FINITE)


def test_the_cells_converge_at_the_fifth_order():
    posed, errors = case_of(UNFISHED), []
    for count in (16, 32):
        edges = np.linspace(0, posed.horizon, count + 1)
        cells = solve_cells(posed, edges, steered(posed, posed.rest)(node_times(edges)), np.zeros(3))
        errors.append(logistic_error(posed, cells.trajectory, edges))
    assert np.log2(errors[0] / errors[1]) == approx(5, abs=0.3)


def test_the_elements_converge_at_the_eighth_order_between_their_nodes():
    paths = [following(UNFISHED, [(0, LOW)], count) for count in (8, 16)]
    errors = [logistic_error(o.case, o.path, np.linspace(0, o.path.end, 2000)) for o in paths]
    assert np.log2(errors[0] / errors[1]) == approx(8, abs=0.7)
