"""Interval arithmetic and the exhaustive search, against point values and companion matrices."""

import casadi as ca
import numpy as np
import pytest
from pytest import approx

from bioecon_solvers.core.intervals import Enclosure, Interval
from bioecon_solvers.core.symbolic import Batch
from bioecon_solvers.exhaustive import CaseTree, Formulas, Subdivision, reduced, work_for
from bioecon_solvers.exhaustive.polynomials import cleared
from bioecon_solvers.exhaustive.terms import Terms

X, Y, P = ca.SX.sym("x"), ca.SX.sym("y"), ca.SX.sym("p", 4)
XY = ca.vertcat(X, Y)
SMOOTH = [
    X * (1 - X / P[0]) * (X - P[1]) - X * Y / (P[2] + X**2),
    X * ca.log(P[0] / X) - Y * (1 - ca.exp(-P[1] * X)),
    (X / P[0]) ** P[1] - ca.sqrt(X + Y) + ca.tanh(X - Y) * Y,
    ca.sin(X) * Y - ca.cos(Y) / (1 + X / (P[3] + Y)),
]
ROUGH = [
    X / Y,
    X**Y,
    X**3 - Y**-2,
    ca.fmin(X, Y) * ca.fabs(X),
    ca.if_else(X > Y, ca.log(X), Y),
    ca.sign(X) ** 2,
]


@pytest.mark.parametrize("expression", SMOOTH + ROUGH)
def test_an_enclosure_holds_every_value_in_its_box(expression):
    random = np.random.default_rng(0)
    centres = random.normal(size=(6, 400)) * 10 ** random.uniform(-2, 2, (6, 400))
    ends = np.sort(centres + random.normal(size=(2, 6, 400)) * 10 ** random.uniform(-9, 1, 400), axis=0)
    ends[:, :, :40] = ends[:, :, :40].round()
    low, high = Enclosure(ca.vertcat(XY, P), expression)(*ends)
    evaluate = Batch([ca.vertcat(XY, P)], [expression])
    for shares in (*random.random((20, 6, 400)), *random.integers(2, size=(20, 6, 400))):
        values = evaluate(np.clip(ends[0] + shares * (ends[1] - ends[0]), *ends).T)[0].T
        assert (((low <= values) & (values <= high)) | ~np.isfinite(values)).all()
    low, high = Enclosure(ca.vertcat(XY, P), expression)(np.abs(centres), np.abs(centres))
    assert (high - low < 1e-12 * (np.abs(high) + 1)).mean() > 0.5


def test_an_enclosure_tells_where_there_is_no_value():
    low, high = Enclosure(X, ca.log(X))(np.array([[-2.0, -1.0]]), np.array([[-1.0, np.e]]))
    assert np.isnan(low[0, 0])
    assert (low[0, 1], high[0, 1]) == (-np.inf, approx(1))


def lowered(expressions, numbers, then, positive=(True, True)):
    formulas = Formulas(XY, P, ca.vertcat(*expressions))
    constants, signs = formulas.constants(np.atleast_2d(numbers))
    (made,), _ = formulas.systems(signs[0], positive, lambda piece: [iter([then(piece)])])
    return made, constants


@pytest.mark.parametrize("expression", SMOOTH)
def test_polynomials_and_their_derivatives_agree_with_the_graph(expression):
    def quotients(piece):
        parts = [piece.formulas[0], *(piece.formulas[0].derivative(k) for k in (0, 1))]
        return Terms(piece.ring, [0, 1], cleared(*parts, piece.ring.number(1.0)))

    numbers, points = np.array([3.0, 0.7, 0.4, 1.3]), np.random.default_rng(1).uniform(0.1, 4, (30, 2))
    terms, constants = lowered([expression], numbers, quotients)
    exact = terms.numbers(terms.coefficients(constants), Interval(constants.T, constants.T))
    values, _, logs = terms.at(np.log(points).T, exact[np.zeros(30, int)])
    found = values[:3] / values[3] * np.exp(logs[:3] - logs[3])
    expected = Batch([XY, P], [ca.vertcat(expression, ca.gradient(expression, XY))])(points, numbers)[0]
    assert approx(expected, rel=1e-9) == found.T


def search(expressions, numbers, positive=(True, True)):
    subdivision, constants = lowered(
        expressions,
        numbers,
        lambda piece: Subdivision(reduced(piece.ring, piece.formulas, [0, 1], {})),
        positive,
    )
    return subdivision.roots(CaseTree(constants), np.full(2, -np.inf), np.full(2, np.inf), work_for(2))


def test_roots_planted_over_forty_orders_of_magnitude_are_all_found():
    planted = 10 ** np.random.default_rng(2).uniform(-20, 20, (60, 4))
    found = search([(X - P[0]) * (X - P[1]) * (X - P[2]), Y * (1 + X) - P[3] * X], planted)
    assert found.exhausted.all()
    assert found.certified.all()
    for case, (*roots, height) in enumerate(planted):
        x, y = found.values[found.case == case].T
        inside = [root for root in sorted(roots) if height * root / (1 + root) > 1e-30]
        assert np.sort(x[y > 1e-30]) == approx(inside, rel=1e-7, abs=0)
        assert y == approx(height * x / (1 + x), rel=1e-7, abs=0)


def test_signed_roots_agree_with_the_companion_matrix():
    numbers = np.random.default_rng(3).uniform(0.2, 3, (40, 4))
    found = search([Y - X**2 + P[0], Y**2 + P[1] * X * Y - P[2] * X - P[3]], numbers, (False, False))
    assert found.exhausted.all()
    for case, (a, b, c, d) in enumerate(numbers):
        roots = np.roots([1, b, -2 * a, -a * b - c, a * a - d])
        assert np.sort(found.values[found.case == case, 0]) == approx(np.sort(roots[roots.imag == 0].real))


@pytest.mark.parametrize(("gap", "count", "exhausted"), [(1e-8, 2, True), (-1e-8, 0, True), (0, None, False)])
def test_a_close_pair_is_told_from_none_and_a_double_root_is_not_claimed(gap, count, exhausted):
    found = search([X**2 - 2 * X + P[0], Y - X], [1 - gap, 1, 1, 1])
    assert found.exhausted[0] == exhausted
    assert len(found.case) == count or found.values == approx(np.ones_like(found.values), abs=1e-4)
