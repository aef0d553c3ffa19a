"""The expression parser: values, pasted signs, and what it says to mistakes."""

import math
import random

import pytest

from bioecon.model.expressions import calculate
from bioecon.model.parser import parse

SCOPE = {"x": 3.0, "r": 0.5, "K": 12.0, "λ": 2.0, "e": 7.0}


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("r*x*(1 - x/K)", 1.125),
        ("-x^2", -9),
        ("2^3^2", 512),
        ("2**-1", 0.5),
        ("K/x/2", 2),
        ("K - x - 2", 7),
        ("1e1*e", 70),
        ("min(x, K, 2) + max(x, r)", 5),
        ("where(x >= 3, 1, 1/(x - 3))", 1),
        ("λ*cos(pi)", -2),
        ("r×x·(1 − x/K)", 1.125),
        ("K\xa0–\u2009x⋅r ∗ 2", 9),
        ("x² + 10⁻¹", 9.1),
        ("1e−1", 0.1),
    ],
)
def test_values(text, value):
    assert calculate(parse(text), SCOPE) == pytest.approx(value)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("2x", r"Write 2\*x"),
        ("r(1-x)", r"'\*' is missing if r\*\("),
        ("(1 - x)(1 + x)", r"Write \(1 - x\)\*\(1 \+ x\)"),
        ("r x", r"Write r\*x"),
        ("0,5*x", "decimals with a point"),
        ("ln(x)", "Did you mean 'log'"),
        ("(x + 1", "missing at the end"),
        ("x/0", "divides by zero"),
        ("9^9^9^9", "too large"),
        ("__import__('os')", "no function"),
        ("(" * 5000 + "x" + ")" * 5000, "nests deeper"),
        ("-" * 5000 + "x", "nests deeper"),
        ("x+" * 30000 + "x", "longer than"),
    ],
    ids=lambda text: text[:20],
)
def test_mistakes_are_named(text, message):
    with pytest.raises(ValueError, match=message):
        parse(text)


def test_precedence_agrees_with_python():
    draw = random.Random(1)

    def expression(depth):
        if depth == 0:
            return draw.choice(["x", "r", "K", "2.0", "0.25"])
        left, right = expression(depth - 1), expression(draw.randrange(depth))
        return draw.choice(
            ["{}+{}", "{}-{}", "{}*{}", "{}/({}+0.01)", "-{}*{}", "({})*{}", "{}-{}**2"]
        ).format(left, right)

    for text in (expression(4) for _ in range(300)):
        assert math.isclose(
            calculate(parse(text), SCOPE), eval(text, dict(SCOPE)), rel_tol=1e-9, abs_tol=1e-9
        )
