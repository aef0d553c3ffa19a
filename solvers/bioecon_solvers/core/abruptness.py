"""Whether a stretch of a path is short enough for samples to show all that the equations do on it.

A rate that is flat where a step starts may hold a spawning season further on, and no sample need fall in it.
Only a few operations can hide one: exp, tanh, a high power, a wave, and a nonlinear denominator. So the
operand of each is enclosed over the stretch, and may move only so far as leaves the result in plain sight.
Time and states are treated alike, since a clock may be a stock.
"""

from collections.abc import Callable

import casadi as ca
import numpy as np

from bioecon_solvers.core.intervals import bounds_of
from bioecon_solvers.core.symbolic import Array, rewritten, stack, uses

# The shares of a stretch at which the variables are given.
SHARES = np.linspace(0, 1, 5)
# An exponential below the first of these exponents is lost in rounding, and one above the second overflows.
_FAINTEST, _GREATEST = -80.0, 700.0
# How far an exponent near 0, an angle, or the logarithm of a denominator may move.
_STRIDE = 4.0
# A power above this is as abrupt as an exponential.
_HIGH_POWER = 6
# At this exponent a logistic step is complete, and its slope still finite.
_STEP_CAP = 100.0
# Bisection gives up at this many stretches, or at this share of the whole, as it must at a pole.
_MOST_STRETCHES, _FINEST = 200_000, 1e-10


def _exponent(g: ca.SX) -> ca.SX:
    """A faint exponential may close half its distance to 0, since its tail is then still seen."""
    faint = ca.log(1 + ca.fmin(ca.fmax(-g, 0), -_FAINTEST) / _STRIDE) / np.log(2)
    return ca.fmin(ca.fmax(g, 0), _GREATEST) / (2 * _STRIDE) - faint


def _sigmoid(g: ca.SX) -> ca.SX:
    return -ca.sign(g) * _exponent(-2 * ca.fabs(g))


def _divisor(size: ca.SX) -> ca.SX:
    return ca.fmin(ca.fmax(ca.log(size), -_GREATEST), _GREATEST) / _STRIDE


def abruptness(expressions: ca.SX, variables: ca.SX, samples: ca.SX) -> ca.SX:
    """At most 1 where nothing can hide. `samples` has the variables at `SHARES`, a column for each."""
    operands: list[ca.SX] = []
    gauges: list[Callable[[ca.SX], ca.SX]] = []

    def note(gauge: Callable[[ca.SX], ca.SX], operand: ca.SX) -> None:
        if uses(operand, variables):
            operands.append(operand)
            gauges.append(gauge)

    def divided(*parts: ca.SX) -> None:
        if uses(ca.jacobian(parts[-1], variables), variables):
            note(_divisor, ca.fabs(parts[-1]))

    def raised(base: ca.SX, power: ca.SX) -> None:
        high = 1 if uses(power, variables) else ca.fabs(power) > _HIGH_POWER
        note(_exponent, ca.if_else(high, power * ca.log(ca.fabs(base)), 0))
        note(_divisor, ca.if_else(power < 0, ca.fabs(base), 1))

    def waved(angle: ca.SX) -> None:
        note(lambda a: a / _STRIDE, angle)

    rules: dict[str, Callable[..., None]] = {
        "exp": lambda g: note(_exponent, g),
        "tanh": lambda g: note(_sigmoid, g),
    }
    rules |= {"div": divided, "inv": divided, "pow": raised, "constpow": raised, "sin": waved, "cos": waved}
    rewritten(expressions, rules)
    if not operands:
        return ca.SX(0)
    columns = ca.horzsplit(samples)
    low = high = columns[0]
    bend = ca.SX.zeros(variables.shape)
    for k, column in enumerate(columns[1:], 1):
        low, high = ca.fmin(low, column), ca.fmax(high, column)
        bend = ca.fmax(bend, ca.fabs(column - 2 * columns[k - 1] + columns[k - 2])) if k > 1 else bend
    # Between its samples, a parabola strays by an eighth of their second difference.
    low, high = bounds_of(stack(operands), variables, low - bend / 6, high + bend / 6)
    return ca.fmax(ca.mmax(stack([gauge(high[k]) - gauge(low[k]) for k, gauge in enumerate(gauges)])), 0)


def plain_stretches(edges: Array, measure: Callable[[Array], Array]) -> Array:
    """The edges, with more between them until nothing can hide.

    `measure` gives the abruptness of stretches from their times at `SHARES`, a row for each.
    """
    found, low, high = [edges], edges[:-1], edges[1:]
    while 0 < len(low) < _MOST_STRETCHES:
        abrupt = measure(low[:, None] + (high - low)[:, None] * SHARES) > 1
        abrupt &= high - low > _FINEST * (edges[-1] - edges[0])
        found.append(middle := (low[abrupt] + high[abrupt]) / 2)
        low, high = np.r_[low[abrupt], middle], np.r_[middle, high[abrupt]]
    return np.sort(np.concatenate(found))


def without_overflow(expressions: ca.SX, least: Callable[[ca.SX, float], ca.SX]) -> ca.SX:
    """Caps the exponential in a logistic step 1/(1 + exp(g)), whose slope would else be ∞/∞.

    `least` gives the lesser of an exponent and its cap.
    """
    steps: list[ca.SX] = []

    def divided(*parts: ca.SX) -> None:
        terms = [parts[-1].dep(k) for k in (0, 1)] if parts[-1].is_op(ca.OP_ADD) else []
        terms += [term.dep(k) for term in terms if term.is_op(ca.OP_MUL) for k in (0, 1)]
        steps.extend(term.dep(0) for term in terms if term.is_op(ca.OP_EXP))

    def capped(g: ca.SX) -> ca.SX | None:
        return ca.exp(least(g, _STEP_CAP)) if any(ca.is_equal(g, step, 30) for step in steps) else None

    rewritten(expressions, {"div": divided, "inv": divided})
    return rewritten(expressions, {"exp": capped}) if steps else expressions
