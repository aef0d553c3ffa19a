"""Every exact slope against central differences of the values."""

import numpy as np
import pytest

import bioecon
from bioecon.analysis.uncertainty.balances import balance_subject
from bioecon.analysis.uncertainty.cuts import Cuts
from bioecon.analysis.uncertainty.optimum import optimum_subject
from bioecon.analysis.uncertainty.resting import resting_subject
from bioecon.analysis.uncertainty.subjects import Probe


def about(value):
    return {"triangular": [0.9 * value, value, 1.1 * value]}


def floored():
    """Imprecision in the growth, the discount, the start and a floor that binds."""
    changes = {f"parameters.{name}": about(value) for name, value in (("D", 0.001), ("X", 1.0), ("Y", 0.1))}
    changes |= {"economics.discount": "D", "stocks.x.initial": "X", "stocks.y.min": "Y"}
    return bioecon.load("wang-2017").set(changes | {"c": 2.5, "d": 0.012, "s": 0.01, "e": 0.2})


def finite():
    changes = {"economics.horizon": 30, "economics.terminal_value": "V*x", "parameters.V": about(3000)}
    return bioecon.load("fin-whale").set(changes, r=about(0.08), delta=about(0.05))


def sliding():
    """Immigration leaves the pseudo-equilibrium as the only one."""
    changes = {"growth.x": "50 + r*x*(1 - x/K)"}
    return bioecon.load("fin-whale").set(changes, r=about(0.08), S=about(2e5), q=about(1.3e-5))


CASES = {
    "steady": (floored, lambda problem: resting_subject(problem, "steady"), 1.0),
    "bionomic": (floored, lambda problem: resting_subject(problem, "bionomic"), 1.0),
    "equilibria": (floored, lambda problem: balance_subject(problem, "published"), 0.6),
    "pseudo": (sliding, lambda problem: balance_subject(problem, problem.policies[0]), 0.6),
    "optimize": (floored, optimum_subject, 0.95),
    "horizon": (finite, optimum_subject, 0.15),
}


@pytest.mark.parametrize("name", CASES)
def test_slopes_match_differences(name):
    make, subject, least_share_known = CASES[name]
    cuts = Cuts(make())
    archive, width = (
        Probe(cuts, subject(cuts.definite)).archive,
        cuts.fuzzy.support.high - cuts.fuzzy.support.low,
    )
    steps = 2e-3 * np.diag(width)
    archive.add([cuts.centre, *(cuts.centre + steps), *(cuts.centre - steps)])
    rises = [archive[cuts.centre + step].values - archive[cuts.centre - step].values for step in steps]
    reading = archive[cuts.centre]
    slopes, known = reading.slopes * width, np.isfinite(reading.slopes)
    errors = np.abs(slopes - np.transpose(rises) / 4e-3) / (np.abs(reading.values)[:, None] + 1e-6)
    assert known.mean() >= least_share_known
    assert np.abs(slopes[known]).max() > 0
    assert errors[known].max() < 1e-5
