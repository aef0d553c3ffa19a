"""Interval arithmetic on a CasADi graph: bounds that hold for every point of a box, for many boxes at once.

Each result is rounded outwards. Infinite ends mean that nothing is known, and NaN that the expression has no
value anywhere in the box. The method is that of Moore, Kearfott and Cloud, Introduction to Interval Analysis.
"""

import functools
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import casadi as ca
import numpy as np

from bioecon_solvers.core.symbolic import Array, Tape, stack, uses

# NumPy's elementary functions err by at most four units in the last place.
_ROUNDING = 8 * np.finfo(float).eps
_LARGEST, _SMALLEST = np.finfo(float).max, np.finfo(float).tiny


class Interval(NamedTuple):
    low: Any
    high: Any


def _rounded(low: Any, high: Any) -> Interval:
    """An end that overflowed stands for a finite number. A zero may have underflowed, from its own side."""
    low, high = np.minimum(low, _LARGEST), np.maximum(high, -_LARGEST)
    return Interval(
        low - _ROUNDING * np.abs(low) - _SMALLEST * np.signbit(low),
        high + _ROUNDING * np.abs(high) + _SMALLEST * ~np.signbit(high),
    )


def _hull(values: Sequence[Any], *operands: Interval) -> Interval:
    """The least and greatest of these values, among which NaN stands for 0 times infinity."""
    values = [np.where(np.isnan(value), 0.0, value) for value in values]
    empty = functools.reduce(np.logical_or, (np.isnan(operand.low) for operand in operands))
    ends = (functools.reduce(pick, values) for pick in (np.minimum, np.maximum))
    return _rounded(*(np.where(empty, np.nan, end) for end in ends))


def _product(a: Interval, b: Interval) -> Interval:
    return _hull([a.low * b.low, a.low * b.high, a.high * b.low, a.high * b.high], a, b)


def _reciprocal(a: Interval) -> Interval:
    pole = (a.low <= 0) & (a.high >= 0)
    return _rounded(
        np.where(pole & ((a.low < 0) | (a.high == 0)), -np.inf, 1 / a.high),
        np.where(pole & ((a.high > 0) | (a.low == 0)), np.inf, 1 / a.low),
    )


def _magnitude(a: Interval) -> Interval:
    return Interval(np.maximum(np.maximum(a.low, -a.high), 0.0), np.maximum(-a.low, a.high))


def _rising(function: Callable[[Any], Any], least: float = -np.inf) -> Callable[[Interval], Interval]:
    """A rising function, defined from `least` on."""

    def enclose(a: Interval) -> Interval:
        high = function(a.high)
        return _rounded(np.where(np.isnan(high), np.nan, function(np.maximum(a.low, least))), high)

    return enclose


def _power(base: Interval, exponent: Interval) -> Interval:
    """A negative base has a power only where the exponent is a whole number."""
    size, whole = _magnitude(base), np.floor(exponent.high) >= exponent.low
    low = np.where(whole, size.low, np.where(base.high < 0, np.nan, np.maximum(base.low, 0.0)))
    ends = Interval(low + 0 * np.isnan(base.low), np.where(whole, size.high, base.high))
    found = _hull([np.power(np.abs(end), power) for end in ends for power in exponent], ends, exponent)
    even = (exponent.low == exponent.high) & (exponent.low % 2 == 0)
    return Interval(np.where(whole & ~even & (base.low < 0), -found.high, found.low), found.high)


def _wave(function: Callable[[Any], Any], crest: float) -> Callable[[Interval], Interval]:
    def enclose(a: Interval) -> Interval:
        turns = [(end - crest) / (2 * np.pi) for end in a]
        first, last = (
            turn + sign * _ROUNDING * (1 + np.abs(turn)) for turn, sign in zip(turns, (-1, 1), strict=True)
        )
        found = _hull([function(end) for end in a], a)
        top, bottom = (np.floor(last - shift) >= first - shift for shift in (0.0, 0.5))
        return Interval(np.where(bottom, -1.0, found.low), np.where(top, 1.0, found.high))

    return enclose


def _truth(surely: Any, possibly: Any) -> Interval:
    return Interval(1.0 * surely, 1.0 * possibly)


def _negation(a: Interval) -> Interval:
    return _truth((a.low == 0) & (a.high == 0), ~((a.low > 0) | (a.high < 0)))


def _if_else_zero(condition: Interval, a: Interval) -> Interval:
    never, not_always = (end > 0 for end in _negation(condition))
    return Interval(
        np.where(never, 0.0, np.where(not_always, np.fmin(a.low, 0.0), a.low)),
        np.where(never, 0.0, np.where(not_always, np.fmax(a.high, 0.0), a.high)),
    )


_OPERATIONS: Mapping[str, Callable[..., Interval]] = {
    "const": lambda value: Interval(np.float64(value), np.float64(value)),
    "add": lambda a, b: _rounded(a.low + b.low, a.high + b.high),
    "sub": lambda a, b: _rounded(a.low - b.high, a.high - b.low),
    "neg": lambda a: Interval(-a.high, -a.low),
    "twice": lambda a: _rounded(2 * a.low, 2 * a.high),
    "mul": _product,
    "inv": _reciprocal,
    "div": lambda a, b: _product(a, _reciprocal(b)),
    "sq": lambda a: _rising(np.square)(_magnitude(a)),
    "pow": _power,
    "constpow": _power,
    "sqrt": _rising(np.sqrt, 0.0),
    "log": _rising(np.log, 0.0),
    **{name: _rising(getattr(np, name)) for name in ("exp", "tanh", "sinh", "sign")},
    "cosh": lambda a: _rising(np.cosh)(_magnitude(a)),
    "sin": _wave(np.sin, np.pi / 2),
    "cos": _wave(np.cos, 0.0),
    "fabs": _magnitude,
    "fmin": lambda a, b: Interval(np.minimum(a.low, b.low), np.minimum(a.high, b.high)),
    "fmax": lambda a, b: Interval(np.maximum(a.low, b.low), np.maximum(a.high, b.high)),
    "lt": lambda a, b: _truth(a.high < b.low, a.low < b.high),
    "le": lambda a, b: _truth(a.high <= b.low, a.low <= b.high),
    "eq": lambda a, b: _negation(Interval(a.low - b.high, a.high - b.low)),
    "not": _negation,
    "if_else_zero": _if_else_zero,
}


class _Traced(np.lib.mixins.NDArrayOperatorsMixin):
    """A CasADi expression that NumPy's functions accept, so that the arithmetic above can be compiled."""

    _RENAMED: Mapping[str, Callable[..., ca.SX]] = {
        "add": ca.plus,
        "subtract": ca.minus,
        "multiply": ca.times,
        "divide": ca.rdivide,
        "negative": lambda a: -a,
        "square": lambda a: a * a,
        "remainder": lambda a, b: a - b * ca.floor(a / b),
        "absolute": ca.fabs,
        "minimum": ca.fmin,
        "maximum": ca.fmax,
        "less": ca.lt,
        "less_equal": ca.le,
        "greater": ca.gt,
        "greater_equal": ca.ge,
        "equal": ca.eq,
        "invert": ca.logic_not,
        "bitwise_and": ca.logic_and,
        "bitwise_or": ca.logic_or,
        "logical_or": ca.logic_or,
        "isnan": lambda a: ca.logic_not(ca.fabs(a) <= np.inf),
        "signbit": lambda a: ca.copysign(1, a) < 0,
        "where": ca.if_else,
    }

    def __init__(self, value: Any) -> None:
        self.value: ca.SX = value.value if isinstance(value, _Traced) else ca.SX(1.0 * value)

    def __array_function__(self, function: Any, types: Any, operands: Any, options: Any) -> "_Traced":
        operation = self._RENAMED.get(function.__name__) or getattr(ca, function.__name__)
        return _Traced(operation(*(_Traced(operand).value for operand in operands)))

    def __array_ufunc__(self, function: Any, method: Any, *operands: Any, **options: Any) -> "_Traced":
        return self.__array_function__(function, None, operands, options)


def bounds_of(expressions: ca.SX, symbols: ca.SX, low: ca.SX, high: ca.SX) -> Interval:
    """The enclosure as CasADi expressions, for one box. All other symbols stand for points."""
    others = [symbol for symbol in ca.symvar(expressions) if not uses(symbol, symbols)]
    tape = Tape(ca.Function("bounds", [stack([symbols, *others])], [ca.densify(expressions)], {"cse": True}))
    ends = (map(_Traced, ca.vertsplit(stack([end, *others]))) for end in (low, high))
    with np.errstate(all="ignore"):
        (found,) = tape.replay([list(map(Interval, *ends))], _OPERATIONS)
    return Interval(*(stack([_Traced(interval[side]).value for interval in found]) for side in (0, 1)))


class Enclosure:
    """Encloses expressions in `symbols`. Bounds have a row for each symbol or expression, a column a box."""

    def __init__(self, symbols: ca.SX, expressions: ca.SX) -> None:
        self._tape = Tape(ca.Function("enclosure", [symbols], [ca.densify(expressions)], {"cse": True}))

    def __call__(self, low: Array, high: Array) -> Interval:
        with np.errstate(all="ignore"):
            (found,) = self._tape.replay([list(map(Interval, low, high))], _OPERATIONS)
        bounds = np.empty((2, len(found), low.shape[1]))
        for row, interval in enumerate(found):
            bounds[0, row], bounds[1, row] = interval
        return Interval(*bounds)
