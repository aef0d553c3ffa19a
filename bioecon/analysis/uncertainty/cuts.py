"""The α-cuts of a problem's imprecise parameters, as nested boxes."""

from collections.abc import Collection

import casadi as ca
import numpy as np

from bioecon.errors import InputError
from bioecon.model.graph import Graph, Lowering, column, graph_of, vector_of
from bioecon.model.imprecise import cut
from bioecon.model.problem import Problem
from bioecon.model.queries import as_written, defining_points, imprecise_of, refusal_of, structure_of
from bioecon_solvers.core.compiling import compiled
from bioecon_solvers.core.symbolic import Array, Batch
from bioecon_solvers.ranges import Box, FuzzyBox

NOTHING_IMPRECISE = (
    "No parameter is imprecise, so nothing varies. Give some a range, as in r = { interval = [0.1, 0.3] }."
)


def _moves(graph: Graph, names: tuple[str, ...]) -> Batch:
    lowering, structure = Lowering(graph), graph.structure
    sections = [(s, name) for s in ("stocks", "efforts") for name in getattr(structure, s)]
    bounds = [lowering.entry(f"{s}.{name}.{end}") for end in ("min", "max") for s, name in sections]
    starts = [lowering.entry(f"stocks.{name}.initial") for name in structure.stocks]
    discount, horizon = (lowering.entry(f"economics.{key}") for key in ("discount", "horizon"))
    varied = column([graph.p[structure.leaves.index(name)] for name in names])
    return Batch(
        [graph.p], [ca.jacobian(column([*bounds, graph.p, discount, *starts, horizon]), varied)], (0,)
    )


class Cuts:
    """A point has one coordinate for each of `names`: the value, or for a geometric interval its `at`.

    The `decided` parameters are chosen by the manager, and so are not uncertain.
    """

    def __init__(self, problem: Problem, decided: Collection[str] = ()) -> None:
        numbers, points = imprecise_of(problem), defining_points(problem)
        self.names = tuple(name for name in numbers if name not in decided)
        for name in self.names:
            _require_own_range(problem, name, {*numbers, *decided})
        # Made definite once, so that every point shares one compiled model.
        self.definite = problem.set({name: problem.parameters[name] for name in numbers})
        published = problem.alpha_cut == "published"
        ends = np.array([[cut(points[n], alpha, published) for n in self.names] for alpha in (0, 1)])
        ends = ends.reshape(2, -1, 2)
        self._low, self._high = ends[0].T.copy()
        self._geometric = np.array([numbers[n].geometric for n in self.names], bool) & (
            self._low < self._high
        )
        self._log_ratio = np.log(
            np.divide(self._high, self._low, out=self._low * 0 + 1, where=self._geometric)
        )
        ends[:, self._geometric] = 0.0, 1.0
        self.fuzzy = FuzzyBox(Box(*ends[0].T), Box(*ends[1].T))
        self.centre = self.fuzzy.core.point(np.full(len(self.names), 0.5))

    def values(self, point: Array) -> Array:
        """The parameters at a point."""
        geometric = np.where(point == 1, self._high, self._low * np.exp(self._log_ratio * point))
        return np.where(self._geometric, geometric, point)

    def problem_at(self, point: Array) -> Problem:
        return self.definite.set(dict(zip(self.names, self.values(point).tolist(), strict=True)))

    def describe(self, point: Array) -> str:
        return ", ".join(f"{name} = {v:.6g}" for name, v in zip(self.names, self.values(point), strict=True))

    def moves(self, points: Array, problems: list[Problem]) -> Array:
        """For each point, the derivatives by its coordinates of the numbers that the engines take.

        The rows are the lower and upper bounds, the parameters, the discount, the start and the horizon.
        """
        graph = graph_of(self.definite)

        (slopes,) = compiled(graph, _moves, self.names)(np.array([vector_of(p) for p in problems]))
        stretch = np.where(self._geometric, self.values(points) * self._log_ratio, 1.0)
        moves: Array = slopes * stretch[:, None, :]
        return moves


def _require_own_range(problem: Problem, name: str, varied: Collection[str]) -> None:
    structure = structure_of(problem)
    pending = [used for point in structure.imprecise[name].points for used in sorted(point.names())]
    while pending:
        used = pending.pop()
        if used in varied:
            cause = f"its range depends on '{used}', which varies too, so the cuts make no box."
            remedy = f'Write it with an imprecise factor of its own, as in {name} = "factor*{used}".'
            raise refusal_of(problem, f"parameters.{name}", f"{cause} {remedy}")
        pending += sorted(structure.named[used].names()) if used in structure.named else []


def level_of(problem: Problem, alpha: float | None = None) -> float:
    """The level of the cut to guard against: the one asked for, else the index `alpha`, else the widest."""
    # Where the problem gives no index alpha, it stands at 1, and that cut holds no fuzziness at all.
    written = "alpha" in as_written(problem, "indices", default=())
    return checked_level(alpha) if alpha is not None else problem.indices["alpha"] if written else 0.0


def checked_level(alpha: float) -> float:
    if isinstance(alpha, bool) or not isinstance(alpha, int | float | np.number) or not 0 <= alpha <= 1:
        raise InputError(f"alpha: a level of α must be a number in [0, 1], and {alpha!r:.40} is not.")
    return float(alpha)
