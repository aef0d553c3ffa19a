"""An arc sequence as a nonlinear program with equality constraints only, and the junction times among its
unknowns.

Every nonlinear term is one small function at a collocation point, between two constant sparse maps:
arguments = gather @ w + offset, and constraints = linear @ w + constant + scatterᵀ @ outputs.
A free control is a continuous polynomial of lower degree than the states, which keeps it from ringing.
"""

from dataclasses import dataclass
from typing import Any

import casadi as ca
import numpy as np
from numpy.typing import ArrayLike

from bioecon_solvers.control.model.basis import Basis, differentiation, lobatto, radau
from bioecon_solvers.control.model.constraints import first_row, reach
from bioecon_solvers.control.model.scaled import Case, ScaledModel
from bioecon_solvers.control.model.trajectory import Guess, Trajectory
from bioecon_solvers.control.multiphase.junction_rows import ControlPiece, Rules
from bioecon_solvers.control.multiphase.triplets import Product, Triplets, sums
from bioecon_solvers.control.options import OPTIONS
from bioecon_solvers.control.structure.arcs import STEADY, ArcSequence, ArcsFailed
from bioecon_solvers.control.structure.holds import Hold, holds
from bioecon_solvers.control.structure.junctions import rule
from bioecon_solvers.core.symbolic import Array, Batch, Rows
from bioecon_solvers.stationary import FREE, LOW

# By kind, junction and item. An "exit" is the costate's jump at the end of a phase on a constraint.
PointMultipliers = dict[tuple[str, int, int], float]

ORDER = 7
_ONWARD = Basis(radau(ORDER).nodes[:-1]).at(np.ones(1))[0]


class _Pointwise:
    """A function with its Jacobian, and the Hessian of a weighted sum of its outputs, as sparse triplets."""

    def __init__(self, arguments: ca.SX, given: list[ca.SX], outputs: ca.SX) -> None:
        self.width, self.height = arguments.numel(), outputs.numel()
        weights = ca.SX.sym("weights", self.height)
        matrices = (ca.jacobian(outputs, arguments), ca.hessian(ca.dot(weights, outputs), arguments)[0])
        self.patterns = [np.array(matrix.sparsity().get_triplet(), dtype=np.intp) for matrix in matrices]
        self.evaluate = Batch([arguments, weights, *given], [outputs, *(matrix.nz[:] for matrix in matrices)])


def _pointwise(model: ScaledModel) -> tuple[_Pointwise, _Pointwise]:
    width = ca.SX.sym("width")
    gain = width * ca.exp(-model.discount * model.t) * model.reward
    outputs = ca.vertcat(width * model.flow, model.constraints, model.constraint_rates, gain)
    inner = _Pointwise(ca.vertcat(model.z, model.v, model.t, width), [model.clock, model.q], outputs)
    given = [model.t, model.clock, model.q, ca.vec(model.terminal_value)]
    return inner, _Pointwise(model.z, given, ca.vertcat(model.final, model.salvage))


@dataclass(frozen=True)
class KKTPoint:
    """The optimality conditions at one point, and their Jacobian's values on `Transcription.pattern`."""

    residual: Array
    values: Array


class Transcription:
    """Unknowns are the states at the nodes, the free controls, and the free junction times, in that order."""

    def __init__(
        self, case: Case, sequence: ArcSequence, edges: Array, guess: Guess, terminal_value: Array
    ) -> None:
        self.case, self.sequence, self.terminal_value, self.edges = case, sequence, terminal_value, edges
        self.inner, self.last = case.model.compiled(_pointwise)
        times, n = sequence.times, case.model.n
        self.phase_of = np.searchsorted(times, (edges[:-1] + edges[1:]) / 2) - 1
        self.first_element = np.searchsorted(self.phase_of, np.arange(len(times)))
        if not np.diff(self.first_element).all():
            raise ArcsFailed("two of its junctions coincide")
        self.points = ORDER * len(self.phase_of)
        self.t = (edges[:-1, None] + np.diff(edges)[:, None] * radau(ORDER).nodes).ravel()
        self.clock = np.repeat((edges[:-1] + edges[1:]) / 2, ORDER)[:, None]
        # The last node of a phase is its end, where the guess must still speak for that phase.
        self.guess = sample = guess(self.t - OPTIONS.rounding.loose * np.repeat(np.diff(edges), ORDER))
        self.reach = reach(case, guess((times[:-1] + times[1:]) / 2))
        self.holds: list[dict[int, Hold]] = [
            holds(case, p, g) for p, g in zip(sequence.phases, self.reach, strict=True)
        ]

        self._gather, self._linear, self._scatter = Triplets(), Triplets(), Triplets()
        self.offset = np.zeros(self.points * self.inner.width + n)
        discount = np.exp(-case.discount * self.t)
        # Stationarity at a point is as small as its discount factor, and its state if that is vanishing.
        state_weight = (discount[:, None] * np.minimum(case.units(sample.z), 1.0)).ravel()
        self._start, self._unknown_weight = [sample.z.ravel()], [state_weight]
        self._constant: list[Array] = []
        self._duals: list[Array] = []
        self._dual_weight: list[Array] = []
        self.size, self.rows = self.points * n, 0
        self._controls: dict[tuple[int, int], ControlPiece] = {}
        # The columns of the controls that enter with a power between 1 and 2.
        self.pointed: list[int] = []
        self.constraint_rows: list[tuple[int, Rows, Rows]] = []
        self.point_rows: dict[tuple[str, int, int], int] = {}

        self._add_dynamics(discount, state_weight)
        self._add_controls()
        self._add_times()
        self._add_constraints(discount)
        self._add_junctions()
        self._add_rules()
        self._finish()

    def _argument(self, points: ArrayLike, index: ArrayLike) -> Any:
        return np.asarray(points) * self.inner.width + index

    def _output(self, points: ArrayLike, index: ArrayLike) -> Any:
        return np.asarray(points) * self.inner.height + index

    def _points_of(self, phase: int) -> Rows:
        return np.arange(ORDER * self.first_element[phase], ORDER * self.first_element[phase + 1])

    def _unknowns(self, start: Array, times: Array) -> Rows:
        self._start.append(start)
        self._unknown_weight.append(np.exp(-self.case.discount * times))
        self.size += len(start)
        return np.arange(self.size - len(start), self.size)

    def _equations(self, weight: Array, duals: ArrayLike = 0.0, constant: ArrayLike = 0.0) -> Rows:
        self._dual_weight.append(weight)
        self._duals.append(np.broadcast_to(np.asarray(duals, float), weight.shape))
        self._constant.append(np.broadcast_to(np.asarray(constant, float), weight.shape))
        self.rows += len(weight)
        return np.arange(self.rows - len(weight), self.rows)

    def _add_dynamics(self, discount: Array, weight: Array) -> None:
        n, points, slopes = self.case.model.n, np.arange(self.points)[:, None], differentiation(ORDER)
        states = points * n + np.arange(n)
        self._gather.add(self._argument(points, np.arange(n)), states)
        self._gather.add(self._argument(self.points, np.arange(n)), states[-1])
        constant = np.zeros((self.points, n))
        constant[:ORDER] = -slopes[:, :1] * self.case.z_start
        self.quadrature = np.resize(radau(ORDER).weights, self.points)
        # A rough guess of a vanishing state's costate is all noise, and would swamp the first step.
        units = self.case.units(self.guess.z)
        duals = (
            np.where(
                units < OPTIONS.scaling.vanished,
                self.guess.costate.clip(
                    -OPTIONS.scaling.vanishing * units, OPTIONS.scaling.vanishing * units
                ),
                self.guess.costate,
            )
            * (self.quadrature * discount)[:, None]
        )
        rows = self._equations(weight, duals.ravel(), constant.ravel()).reshape(-1, ORDER, n)
        self._scatter.add(self._output(points, np.arange(n)), states)
        self._linear.add(rows[:, :, None], rows[:, None], -slopes[:, 1:, None])
        self._linear.add(rows[1:], rows[:-1, -1:], -slopes[:, :1])

    def _add_controls(self) -> None:
        case, n = self.case, self.case.model.n
        for index, phase in enumerate(self.sequence.phases):
            points = self._points_of(index)
            count, holding = len(points) // ORDER, {hold.control for hold in self.holds[index].values()}
            edges = self.edges[self.first_element[index] : self.first_element[index + 1] + 1]
            for control, code in enumerate(phase.codes):
                arguments = self._argument(points, n + control)
                if code != FREE:
                    levels = (
                        self.sequence.steady if code == STEADY else case.v_low if code == LOW else case.v_high
                    )
                    level = float(levels[control])
                    self.offset[arguments] = self._controls[index, control] = level
                    continue
                # A control that holds a constraint needs a value at every node.
                basis, shared = (
                    (radau(ORDER), 0)
                    if control in holding
                    else (lobatto(self._control_nodes(index, control)), 1)
                )
                local = np.arange(count)[:, None] * (len(basis.nodes) - shared) + np.arange(len(basis.nodes))
                times = np.empty(local.max() + 1)
                times[local] = edges[:-1, None] + np.diff(edges)[:, None] * basis.nodes
                start = np.interp(times, self.t[points], self.guess.v[points, control])
                columns = self._unknowns(start, times)[local]
                self._controls[index, control] = (columns, basis)
                self.pointed += columns.ravel().tolist() if 1 < case.powers[control] < 2 else []
                weights = basis.at(radau(ORDER).nodes) if shared else np.eye(ORDER)
                row, column = np.nonzero(weights)
                self._gather.add(
                    arguments.reshape(count, ORDER)[:, row], columns[:, column], weights[row, column]
                )

    def _control_nodes(self, phase: int, control: int) -> int:
        """On a short singular arc, a high degree would only amplify rounding errors."""
        if not self.case.linear[control]:
            return len(OPTIONS.refinement.node_lengths)
        nodes = int(
            np.searchsorted(
                OPTIONS.refinement.node_lengths, np.diff(self.sequence.times)[phase] * self.case.pace
            )
        )
        return min(nodes, OPTIONS.refinement.cautious_nodes) if self.sequence.cautious else nodes

    def _add_times(self) -> None:
        times, model = self.sequence.times, self.case.model
        self.moving = np.flatnonzero([not phase.pinned for phase in self.sequence.phases])
        self.time_columns = self._unknowns(times[self.moving], times[self.moving])
        column = np.full(len(times), -1)
        column[self.moving] = self.time_columns
        phase = np.repeat(self.phase_of, ORDER)
        length = np.diff(times)[phase]
        along, share = (self.t - times[phase]) / length, np.repeat(np.diff(self.edges), ORDER) / length
        for argument, junction, factor in ((0, 0, 1 - along), (0, 1, along), (1, 0, -share), (1, 1, share)):
            rows = self._argument(np.arange(self.points), model.n + model.m + argument)
            free = column[phase + junction] >= 0
            self._gather.add(rows[free], column[phase + junction][free], factor[free])
            self.offset[rows[~free]] += (factor * times[phase + junction])[~free]

    def _add_constraints(self, discount: Array) -> None:
        mass = self.quadrature * np.repeat(np.diff(self.edges), ORDER) * discount
        for index, phase in enumerate(self.sequence.phases):
            points = self._points_of(index)
            for constraint in sorted(phase.constraints):
                rows = self._equations(
                    discount[points], self.guess.multiplier[points, constraint] * mass[points]
                )
                self._scatter.add(self._output(points, self.case.model.n + constraint), rows)
                self.constraint_rows.append((constraint, points, rows))

    def _add_point_row(self, key: tuple[str, int, int], time: float, output: int) -> None:
        row = self._equations(np.exp([-self.case.discount * time]))
        self._scatter.add(output, row)
        self.point_rows[key] = int(row[0])

    def _add_junctions(self) -> None:
        model, sequence = self.case.model, self.sequence
        for index, phase in enumerate(sequence.phases[1:], 1):
            point = ORDER * self.first_element[index] - 1
            orders = {
                w: h.order
                for w, h in self.holds[index].items()
                if w not in sequence.phases[index - 1].constraints
            }
            for constraint in phase.touches:
                switching = np.not_equal(phase.codes, sequence.phases[index - 1].codes) & self.case.linear
                orders[constraint] = (
                    1 if phase.pinned or first_row(self.reach[index, :, constraint], switching)[0] < 2 else 2
                )
            for constraint, order in orders.items():
                for derivative, kind in enumerate(("entry", "tangency")[:order]):
                    output = self._output(point, model.n + constraint + derivative * model.constraint_count)
                    self._add_point_row((kind, index, constraint), phase.start, output)
        for constraint in sequence.final_constraints:
            self._add_point_row(
                ("constraint", -1, constraint),
                sequence.end,
                self._output(self.points - 1, model.n + constraint),
            )
        for item in sequence.final:
            self._add_point_row(("final", -1, item), sequence.end, self._output(self.points, item))

    def _add_rules(self) -> None:
        """Equations that take the place of stationarity in some junction times."""
        self._rules = Rules(self.case, self.size)
        sides = list(zip(self.sequence.phases, self.holds, strict=True))
        for junction, row in zip(self.moving.tolist(), self.time_columns.tolist(), strict=True):
            beside = self.guess.v[self._points_of(junction)[0] + np.array([-2, 1])]
            stuck = np.logical_or(
                *(
                    (np.abs(beside - end) < OPTIONS.detection.at_bound).all(axis=0)
                    for end in (self.case.v_low, self.case.v_high)
                )
            )
            if condition := rule(sides[junction - 1], sides[junction], self.case.linear, stuck):
                before, after = (
                    self._controls[phase, condition.control] for phase in (junction - 1, junction)
                )
                self._rules.add(
                    row,
                    condition,
                    self.sequence.times[junction],
                    self._points_of(junction)[0] - 1,
                    before,
                    after,
                )
        self._rules.close(self._gather, self.quadrature[-1])
        self.ruled = self._rules.ruled

    def _finish(self) -> None:
        inner, last, count, size = self.inner, self.last, self.points, self.size
        self.start, self.unknown_weight = np.concatenate(self._start), np.concatenate(self._unknown_weight)
        self.duals, self.dual_weight = np.concatenate(self._duals), np.concatenate(self._dual_weight)
        self.constant = np.concatenate(self._constant)
        self.objective = np.zeros(count * inner.height + last.height)
        gains = np.r_[self._output(np.arange(count), inner.height - 1), -1]
        self.objective[gains] = np.r_[self.quadrature, 1.0]
        shifts, blocks = np.arange(count)[:, None], []
        for own, final, step in zip(inner.patterns, last.patterns, (inner.height, inner.width), strict=True):
            rows = np.r_[(own[0] + step * shifts).ravel(), final[0] + step * count]
            blocks.append(
                (rows, np.r_[(own[1] + inner.width * shifts).ravel(), final[1] + inner.width * count])
            )
        self._slope_pattern = blocks[0]
        self._jacobian = Product(self._scatter, blocks[0], self._gather)
        self._hessian = Product(self._gather, blocks[1], self._gather)
        linear_rows, linear_columns, _ = self._linear.entries
        held, moved = (
            size + np.r_[linear_rows, self._jacobian.rows],
            np.r_[linear_columns, self._jacobian.columns],
        )
        rows, columns = np.r_[self._hessian.rows, moved], np.r_[self._hessian.columns, held]
        self._unruled = ~self.ruled[rows]
        self.pattern = (
            np.r_[rows[self._unruled], held, self._rules.pattern[0]],
            np.r_[columns[self._unruled], moved, self._rules.pattern[1]],
        )

    def linearize(self, w: Array, duals: Array) -> KKTPoint:
        count, n, end, q = self.points, self.case.model.n, [self.sequence.end], self.case.q
        arguments = self._gather.times(w, len(self.offset)) + self.offset
        weights, cut = (
            self.objective + self._scatter.times(duals, len(self.objective)),
            count * self.inner.height,
        )
        inner = self.inner.evaluate(
            arguments[:-n].reshape(count, -1), weights[:cut].reshape(count, -1), self.clock, q
        )
        last = self.last.evaluate(arguments[-n:], weights[cut:], end, end, q, self.terminal_value)
        outputs, slopes, curvatures = (
            np.concatenate([a.ravel(), b.ravel()]) for a, b in zip(inner, last, strict=True)
        )
        by_argument = sums(self._slope_pattern[1], slopes * weights[self._slope_pattern[0]], len(arguments))
        gradient = self._gather.transposed_times(by_argument, self.size) + self._linear.transposed_times(
            duals, self.size
        )
        residuals, rules = self._rules.linearize(w, arguments, duals, self.clock)
        gradient = np.where(self.ruled, residuals, gradient)
        constraints = (
            self._linear.times(w, self.rows)
            + self.constant
            + self._scatter.transposed_times(outputs, self.rows)
        )
        jacobian = np.concatenate([self._linear.entries[2], self._jacobian.values(slopes)])
        upper = np.concatenate([self._hessian.values(curvatures), jacobian])[self._unruled]
        return KKTPoint(np.concatenate([gradient, constraints]), np.concatenate([upper, jacobian, rules]))

    def times(self, w: Array) -> Array:
        times = self.sequence.times
        times[self.moving] = w[self.time_columns]
        return times

    def unpack(self, w: Array, duals: Array) -> tuple[Trajectory, PointMultipliers]:
        case, n, m = self.case, self.case.model.n, self.case.model.m
        arguments = (self._gather.times(w, len(self.offset)) + self.offset)[:-n].reshape(self.points, -1)
        edges = np.interp(self.edges, self.sequence.times, self.times(w))
        mass = self.quadrature * np.exp(-case.discount * arguments[:, -2])
        multiplier = np.zeros((self.points, case.model.constraint_count))
        at_points = {key: float(duals[row] / self.dual_weight[row]) for key, row in self.point_rows.items()}
        for constraint, points, rows in self.constraint_rows:
            multiplier[points, constraint] = duals[rows] / (mass * arguments[:, -1])[points]
            last, phase = points[-1], int(self.phase_of[points[0] // ORDER])
            if self.holds[phase][constraint].order:
                # The last node also carries any jump of the costate, which is no part of the density.
                density = _ONWARD @ multiplier[points[-ORDER:-1], constraint]
                jump = (multiplier[last, constraint] - density) * self.quadrature[last] * arguments[last, -1]
                multiplier[last, constraint], at_points["exit", phase + 1, constraint] = density, float(jump)
        costate = duals[: self.points * n].reshape(-1, n) / mass[:, None]
        parts = (arguments[:, :n], arguments[:, n : n + m], costate, multiplier)
        z, v, costate, multiplier = (part.reshape(len(edges) - 1, ORDER, part.shape[1]) for part in parts)
        z = np.concatenate([np.vstack([case.z_start, z[:-1, -1]])[:, None], z], axis=1)
        return Trajectory(edges, z, v, costate, multiplier, case.discount), at_points
