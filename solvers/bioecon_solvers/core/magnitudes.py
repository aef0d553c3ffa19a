"""The sizes that equations suggest for their own variables, whatever the units and wherever a path starts.

Two terms are added because each can matter, so the natural sizes are those at which the terms of all sums are
nearly equal, and the arguments of functions near 1. In logarithms that is a regression.
"""

from collections.abc import Callable, Mapping
from typing import NamedTuple

import casadi as ca
import numpy as np

from bioecon_solvers.core.symbolic import Array, split_constants

_STEPS = 12
# Sizes are rough by nature. This is in logarithms.
_CLOSE_ENOUGH = 0.2
# A direction this much weaker than the strongest is set by nothing. A size must have a finite square.
_UNDETERMINED, _FARTHEST_LOG = 1e-9, 150


class _Size(NamedTuple):
    """For each case, the logarithm of a size, its slopes in the variables', and a constant's value."""

    log: Array
    slopes: Array
    value: Array | float = 1.0


class Magnitudes:
    def __init__(self, variables: ca.SX, numbers: ca.SX, expressions: ca.SX) -> None:
        self._tape, self._constants = split_constants(variables, numbers, expressions)
        self._count = variables.numel()

    def __call__(self, numbers: Array) -> Array:
        """The size of each variable, for each row of numbers. It is 1 where nothing sets it."""
        (constants,) = self._constants(numbers)
        logs = np.zeros((len(constants), self._count))
        with np.errstate(all="ignore"):
            for _ in range(_STEPS):
                gaps, slopes = self._gaps(logs, constants)
                # A term that is meant to be negligible must not drag the sizes far.
                weights = slopes * ((1 + gaps**2) ** -0.5)[:, :, None]
                inverse = np.linalg.pinv(weights.mT @ slopes, _UNDETERMINED, hermitian=True)
                step = (inverse @ (weights.mT @ gaps[:, :, None]))[:, :, 0]
                logs = np.clip(logs - step, -_FARTHEST_LOG, _FARTHEST_LOG)
                if not (np.abs(step) > _CLOSE_ENOUGH).any():
                    break
        return np.exp(logs)

    def _gaps(self, logs: Array, constants: Array) -> tuple[Array, Array]:
        flat, zero = np.zeros_like(logs), np.zeros(len(logs))
        one, gaps = _Size(zero, flat), [_Size(zero, flat)]

        def constant(value: Array | float) -> _Size:
            return _Size(np.log(np.abs(value)) + zero, flat, value)

        def times(a: _Size, b: _Size, power: Array | float = 1.0) -> _Size:
            return _Size(a.log + power * b.log, a.slopes + np.reshape(power, (-1, 1)) * b.slopes)

        def plus(a: _Size, b: _Size) -> _Size:
            gaps.append(times(a, b, -1.0))
            log = np.logaddexp(a.log, b.log)
            share = np.fmax(np.exp(a.log - log), 0.0)[:, None]
            return _Size(log, share * a.slopes + (1 - share) * b.slopes)

        def function(a: _Size) -> _Size:
            gaps.append(a)
            return one

        operations: Mapping[str, Callable[..., _Size]] = {
            "const": constant,
            **dict.fromkeys(("add", "sub", "fmin", "fmax", "lt", "le"), plus),
            **dict.fromkeys(("exp", "log", "tanh", "sin", "cos"), function),
            **dict.fromkeys(("neg", "fabs", "twice", "not"), lambda a: a),
            **dict.fromkeys(("pow", "constpow"), lambda a, b: times(one, a, b.value)),
            "mul": times,
            "div": lambda a, b: times(a, b, -1.0),
            "inv": lambda a: times(one, a, -1.0),
            "sq": lambda a: times(a, a),
            "sqrt": lambda a: times(one, a, 0.5),
            "if_else_zero": lambda condition, a: a,
        }
        variables = [_Size(log, flat + unit) for log, unit in zip(logs.T, np.eye(self._count), strict=True)]
        self._tape.replay([variables, list(map(constant, constants.T))], operations)
        values, slopes = np.stack([gap.log for gap in gaps], 1), np.stack([gap.slopes for gap in gaps], 1)
        known = np.isfinite(values) & np.isfinite(slopes).all(axis=2)
        return np.where(known, values, 0.0), np.where(known[:, :, None], slopes, 0.0)
