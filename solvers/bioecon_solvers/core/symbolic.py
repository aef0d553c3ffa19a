"""Ways out of a CasADi graph: into another library's expressions, or into NumPy arrays at speed."""

import itertools
import operator
from collections.abc import Callable, Mapping, Sequence
from functools import cache
from typing import Any

import casadi as ca
import numpy as np
from numpy.typing import ArrayLike, NDArray

from bioecon_solvers.core import deadline
from bioecon_solvers.core.failure import SolverFailure

Array = NDArray[np.float64]
Mask = NDArray[np.bool_]
Rows = NDArray[np.intp]
# Added to a size before dividing by it, so that 0/0 is 0.
TINY = 1e-300
# A size beyond this is about to overflow.
HUGE = 1e300

_OPERATION_NAMES = {getattr(ca, name): name[3:].lower() for name in dir(ca) if name.startswith("OP_")}
_ARITHMETIC: Mapping[str, Callable[..., Any]] = {
    "const": float,
    "assign": lambda a: a,
    "add": operator.add,
    "sub": operator.sub,
    "mul": operator.mul,
    "div": operator.truediv,
    "neg": operator.neg,
    "pow": operator.pow,
    "constpow": operator.pow,
    "sq": lambda a: a * a,
    "twice": lambda a: 2.0 * a,
    "inv": lambda a: 1.0 / a,
}
# The same operations on CasADi's own expressions, and all the others that a model may hold.
ON_SX: Mapping[str, Callable[..., ca.SX]] = {
    **_ARITHMETIC,
    **{name: getattr(ca, name) for name in ("exp", "log", "sqrt", "sin", "cos", "tanh", "fabs", "sign")},
    **{name: getattr(ca, name) for name in ("fmin", "fmax", "lt", "le", "eq", "ne")},
    **{name: getattr(ca, f"logic_{name}") for name in ("not", "and", "or")},
    "const": ca.SX,
    "if_else_zero": lambda condition, value: ca.if_else(condition, value, 0),
}


def stack(entries: Sequence[Any]) -> ca.SX:
    """A dense column, also when there are no entries."""
    return ca.densify(ca.vertcat(ca.SX(0, 1), *entries))


def uses(expression: ca.SX, symbols: ca.SX) -> bool:
    """Whether one of the symbols occurs, if only in a condition."""
    wanted = {symbol.element_hash() for symbol in ca.symvar(symbols)}
    return any(symbol.element_hash() in wanted for symbol in ca.symvar(expression))


class Tape:
    """The operations of an SX function, to be replayed on other objects."""

    def __init__(self, function: ca.Function) -> None:
        self._sizes = [function.nnz_out(i) for i in range(function.n_out())]
        self.steps: list[tuple[str, Any, list[int]]] = []
        for k in range(function.n_instructions()):
            name = _OPERATION_NAMES[function.instruction_id(k)]
            sources = function.instruction_constant(k) if name == "const" else function.instruction_input(k)
            self.steps.append((name, sources, function.instruction_output(k)))

    def replay(
        self, inputs: Sequence[Sequence[Any]], operations: Mapping[str, Callable[..., Any]]
    ) -> list[list[Any]]:
        """The nonzeros of each output.

        `operations` adds to plain arithmetic, under CasADi's names in lower case: "exp", "fmin".
        """
        table = {**_ARITHMETIC, **operations}
        work: dict[int, Any] = {}
        outputs: list[list[Any]] = [[None] * size for size in self._sizes]
        for name, sources, targets in self.steps:
            if name == "input":
                work[targets[0]] = inputs[sources[0]][sources[1]]
            elif name == "output":
                outputs[targets[0]][targets[1]] = work[sources[0]]
            elif name == "const":
                work[targets[0]] = table[name](sources)
            elif name in table:
                work[targets[0]] = table[name](*(work[source] for source in sources))
            else:
                raise SolverFailure(
                    f"the operation '{name}' is not supported here. Rewrite the model without it."
                )
        return outputs


def rewritten(expressions: ca.SX, rules: Mapping[str, Callable[..., ca.SX | None]]) -> ca.SX:
    """The expressions built again. Each rule sees the operands of its operation, and may give the result."""

    def applying(name: str) -> Callable[..., ca.SX]:
        def apply(*operands: ca.SX) -> ca.SX:
            result = rules[name](*operands)
            return ON_SX[name](*operands) if result is None else result

        return apply

    symbols = ca.symvar(expressions)
    tape = Tape(ca.Function("rewritten", [stack(symbols)], [ca.densify(expressions)], {"cse": True}))
    return stack(tape.replay([symbols], {**ON_SX, **{name: applying(name) for name in rules}})[0])


def rounding_of(expressions: ca.SX) -> ca.SX:
    """A first-order bound on the rounding error of each expression from exact inputs."""

    def tracking(operation: Callable[..., ca.SX]) -> Callable[..., tuple[ca.SX, ca.SX]]:
        def apply(*operands: tuple[ca.SX, ca.SX]) -> tuple[ca.SX, ca.SX]:
            values, errors = map(stack, zip(*operands, strict=True))
            value, slopes = _with_slopes(operation, len(operands))(values)
            return value, ca.dot(ca.fabs(slopes), errors) + ca.fabs(value)

        return apply

    symbols = ca.symvar(expressions)
    tape = Tape(ca.Function("rounding", [stack(symbols)], [ca.densify(expressions)], {"cse": True}))
    table = {name: tracking(operation) for name, operation in ON_SX.items()}
    table["const"] = lambda value: (ca.SX(value), ca.SX(0))
    (found,) = tape.replay([[(symbol, ca.SX(0)) for symbol in symbols]], table)
    errors = stack([error for _, error in found])
    return ca.if_else(errors < np.inf, np.finfo(float).eps * errors, 0) if found else errors


@cache
def _with_slopes(operation: Callable[..., ca.SX], count: int) -> ca.Function:
    operands = ca.SX.sym("operand", count)
    value = operation(*ca.vertsplit(operands))
    return ca.Function("operation", [operands], [value, ca.densify(ca.gradient(value, operands))])


class Batch:
    """An SX function evaluated at many points in one call, without CasADi's slow conversions.

    Arguments have one row a point; a single row serves all points. Vector outputs come back as
    (points, size) and those named in `matrices` as (points, rows, columns).
    """

    def __init__(
        self, inputs: Sequence[ca.SX], outputs: Sequence[ca.SX], matrices: Sequence[int] = ()
    ) -> None:
        dense = [ca.densify(ca.SX(output).T) for output in outputs]
        self.function = ca.Function("batch", list(inputs), dense)
        self._sizes = [symbol.numel() for symbol in inputs]
        self._shapes = [o.shape[::-1] if i in matrices else (o.numel(),) for i, o in enumerate(dense)]
        self._mapped: dict[int, tuple[Any, ...]] = {}

    def __call__(self, *arguments: ArrayLike) -> list[Array]:
        deadline.check()
        rows = [np.asarray(argument, dtype=float) for argument in arguments]
        count = max((len(row) for row in rows if row.ndim == 2), default=1)
        # Counts are rounded up to four binary digits, so that few mapped functions are ever built.
        grain = 1 << max(count.bit_length() - 4, 0)
        padded = -(-count // grain) * grain
        results = [np.empty((padded, *shape)) for shape in self._shapes]
        if count == 0:
            return results
        if padded not in self._mapped:
            mapped = self.function.map(padded)
            self._mapped[padded] = (*mapped.buffer(), mapped)
        buffer, run, _ = self._mapped[padded]
        held = [np.zeros((padded, size)) for size in self._sizes]
        for i, (block, row) in enumerate(zip(held, rows, strict=True)):
            block[:count] = row
            if block.size:
                buffer.set_arg(i, block.data)
        for i, block in enumerate(results):
            if block.size:
                buffer.set_res(i, block.data)
        run()
        return [block[:count] for block in results]


class InPlace:
    """A function tied to arrays: `run()` reads the inputs and writes the outputs, and converts nothing."""

    def __init__(self, function: ca.Function, inputs: Sequence[Array], outputs: Sequence[Array]) -> None:
        buffer, self.run = function.buffer()
        for tie, arrays in ((buffer.set_arg, inputs), (buffer.set_res, outputs)):
            for i, array in enumerate(arrays):
                if array.size:
                    tie(i, array.data)
        # `run` has only the addresses of these.
        self._kept = function, buffer, inputs, outputs


class Call(InPlace):
    """Expressions evaluated at one point, for loops in which a `Batch` would cost several times as much."""

    def __init__(self, inputs: Sequence[ca.SX], outputs: Sequence[ca.SX]) -> None:
        columns = [ca.vec(ca.densify(ca.SX(output).T)) for output in outputs]
        function = ca.Function("call", [stack(inputs)], [stack(columns)])
        self._point, self._values = np.zeros(function.nnz_in(0)), np.zeros(function.nnz_out(0))
        super().__init__(function, [self._point], [self._values])
        ends = np.cumsum([0, *(c.numel() for c in columns)]).tolist()
        self._parts = [slice(*pair) for pair in itertools.pairwise(ends)]

    def __call__(self, point: Array) -> list[Array]:
        """The outputs, matrices flattened by rows, at the joined inputs."""
        self._point[:] = point
        self.run()
        values = self._values.copy()
        return [values[part] for part in self._parts]


def split_constants(variables: ca.SX, numbers: ca.SX, expressions: ca.SX) -> tuple[Tape, Batch]:
    """The expressions in the variables and some constants, and those constants in the numbers."""
    plain, symbols, constants = ca.extract_parametric(
        ca.cse(ca.densify(expressions)), numbers, {"extract_trivial": True}
    )
    return Tape(ca.Function("split", [variables, stack(symbols)], [plain])), Batch(
        [numbers], [stack(constants)]
    )
