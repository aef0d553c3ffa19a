"""A user's own model, set against a history."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import casadi as ca
import numpy as np

from bioecon import limits
from bioecon.analysis.fit.history import History, Observed
from bioecon.analysis.fit.model import Model, Quantity, ShootingNodes, Unknown, advance
from bioecon.analysis.fit.own_history import fleets_of
from bioecon.errors import InputError, suggestion
from bioecon.model.graph import Lowering, graph_of, vector_of
from bioecon.model.problem import Problem
from bioecon.model.queries import constants_of, imprecise_of, structure_of

# Factors either way from the file's value: where the search starts, and where it ends.
_LIKELY, _FURTHEST = np.log(10.0), np.log(1e4)
_LINEAR_REACH = 30.0


def definite(problem: Problem, estimate: Sequence[str]) -> tuple[Problem, list[str]]:
    """The problem with a plain number for all that is estimated, and the keys of those numbers."""
    starts = {f"stocks.{name}.initial": stock.initial for name, stock in problem.stocks.items()}
    values = {**problem.parameters, **starts}
    keys = list(dict.fromkeys(f"stocks.{n}.initial" if n in problem.stocks else n for n in estimate))
    if not 0 < len(keys) <= limits.ESTIMATED_PARAMETERS:
        most = limits.ESTIMATED_PARAMETERS
        raise InputError(f"--problem needs --estimate with 1 to {most} names. {suggestion('', values)}")
    for key in keys:
        if key not in values:
            raise InputError(
                f"--estimate {key}: there is no such parameter or stock. {suggestion(key, values)}"
            )
    plain = problem.set({key: values[key] for key in keys})
    for name, number in imprecise_of(plain).items():
        if used := number.names().intersection(keys):
            raise InputError(
                f"--estimate {min(used)}: the imprecise {name} depends on it. Fix {name} with --set."
            )
    return plain, keys


def with_catch_rates(history: History, problem: Problem, keys: Sequence[str]) -> History:
    """Where the recorded catch replaces the catch formula, only a catch rate can tell of its parameters.

    So an index is then taken as that formula at one unit of effort, and has no coefficient of its own.
    """
    graph = graph_of(problem)
    lowering = Lowering(graph)
    symbols = [graph.p[structure_of(problem).leaves.index(key)] for key in keys]
    growth = lowering.per_stock("growth")
    series = list(history.series)
    for stock in history.catches:
        formula = lowering.entry(f"catch.{stock}")
        own = any(ca.depends_on(formula, s) and not ca.depends_on(growth, s) for s in symbols)
        indices = [k for k, each in enumerate(series) if each.stock == stock and each.kind is Observed.INDEX]
        if own and indices and len(fleets_of(problem, stock)) == 1:
            series[indices[0]] = replace(series[indices[0]], kind=Observed.RATE)
    return replace(history, series=series)


def own_model(
    history: History, problem: Problem, keys: Sequence[str], steps: int, multiple_shooting: bool
) -> Model:
    graph, leaves = graph_of(problem), structure_of(problem).leaves
    lowering, names = Lowering(graph), list(problem.stocks)
    numbers, unknowns, estimated = ca.SX(vector_of(problem)), [], {}
    for key in keys:
        unknown, estimated[key] = _unknown(key, constants_of(problem)[key])
        sign = estimated[key].sign
        numbers[leaves.index(key)] = sign * ca.exp(unknown.symbol) if sign else unknown.symbol
        unknowns.append(unknown)
    starts = ca.vertcat(*(lowering.entry(f"stocks.{name}.initial") for name in names))
    first = ca.substitute(starts, graph.p, numbers)
    count = len(history.years)
    efforts = ca.DM(
        np.reshape([history.efforts.get(e, np.zeros(count)) for e in problem.efforts], (-1, count))
    )
    taken = ca.DM(np.array([history.catches.get(name, np.zeros(count)) for name in names]))
    times = ca.DM(np.arange(count + 1.0)).T
    year = _year(lowering, history, problem, steps)
    nodes = ShootingNodes(multiple_shooting)
    fished = [k for k, name in enumerate(names) if name in history.catches and problem.stocks[name].min >= 0]
    later, landed, shortfalls = nodes.follow(
        lambda at, k: year(at, efforts[:, k], taken[:, k], k, numbers), first, count, fished
    )
    stocks = ca.horzcat(first, later)
    catch = ca.Function("catch", [graph.x, graph.u, graph.t, graph.p], [lowering.per_stock("catch")])
    rates = catch.map(count + 1)(stocks, 1, times, numbers)
    sources = {Observed.RATE: rates, Observed.CATCH: ca.horzcat(landed, landed[:, -1])}
    predicted = [sources.get(each.kind, stocks)[names.index(each.stock), :] for each in history.series]
    _refuse_idle(unknowns, ca.horzcat(*predicted, *nodes.gaps))

    def quantities(coefficients: Mapping[str, ca.SX]) -> dict[str, Quantity]:
        found = estimated | {f"q.{name}": Quantity(value) for name, value in coefficients.items()}
        for k, (name, stock) in enumerate(problem.stocks.items()):
            now = stocks[k, -1]
            found[f"present.{name}"] = Quantity(ca.log(now)) if stock.min >= 0 else Quantity(now, 0)
        return found

    return Model(history, unknowns, nodes, stocks, predicted, ca.sum2(shortfalls), quantities)


def _unknown(key: str, start: float) -> tuple[Unknown, Quantity]:
    """A value keeps its sign and is sought by its logarithm, unless it is 0 in the file."""
    symbol = ca.SX.sym(key)
    if start == 0:
        return Unknown(key, symbol, (-_LINEAR_REACH, _LINEAR_REACH), (-1, 1)), Quantity(symbol, 0)
    middle = np.log(abs(start))
    ranges = ((middle - reach, middle + reach) for reach in (_FURTHEST, _LIKELY))
    return Unknown(key, symbol, next(ranges), next(ranges)), Quantity(symbol, np.sign(start))


def _year(lowering: Lowering, history: History, problem: Problem, steps: int) -> ca.Function:
    """(stocks, efforts, recorded catches, time, numbers) to the next stocks, catches and shortfall."""
    graph, count = lowering.graph, len(problem.stocks)
    recorded = [name in history.catches for name in problem.stocks]
    catch = lowering.per_stock("catch") * ca.DM([not flag for flag in recorded])
    flow = ca.Function(
        "flow",
        [graph.x, graph.u, graph.t, graph.p],
        [ca.vertcat(lowering.per_stock("growth") - catch, catch)],
    )
    taken = ca.SX.sym("taken", count)
    tiny = [1e-15 * (stock.initial or 1) if stock.min >= 0 else -np.inf for stock in problem.stocks.values()]
    state, shortfall = advance(
        lambda at, time: flow(at[:count], graph.u, graph.t + time, graph.p),
        ca.vertcat(graph.x, ca.SX.zeros(count)),
        ca.vertcat(taken * ca.DM(recorded), ca.SX.zeros(count)),
        [*tiny, *[-np.inf] * count],
        steps,
    )
    inputs = [graph.x, graph.u, taken, graph.t, graph.p]
    return ca.Function("year", inputs, [state[:count], state[count:], shortfall])


def _refuse_idle(unknowns: Sequence[Unknown], predicted: ca.SX) -> None:
    for unknown in unknowns:
        if not ca.depends_on(predicted, unknown.symbol):
            raise InputError(
                f"--estimate {unknown.name}: it has no effect on any series in the data, so it is not "
                "identifiable. Leave it out, or add the series or the effort on which it acts."
            )
