"""Turns a coarse solution into the best optimum that can be made of it."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from bioecon_solvers.control.approximate import as_it_stands, on_mesh
from bioecon_solvers.control.direct.coarse import (
    CoarseSolution,
    NotSolved,
    distorted_from,
    head_of,
    is_infeasible,
    lengthened,
    repeated,
    solve_coarse,
)
from bioecon_solvers.control.direct.fuller import second_order_controls
from bioecon_solvers.control.direct.multistart import followed_on
from bioecon_solvers.control.exact import exact
from bioecon_solvers.control.horizon.terminal import AtRest, Repeating, size_of
from bioecon_solvers.control.multiphase.residuals import Evaluation
from bioecon_solvers.control.options import OPTIONS
from bioecon_solvers.control.structure.arcs import STEADY, ArcSequence, ArcsFailed
from bioecon_solvers.control.structure.detection import Detection, refined
from bioecon_solvers.control.structure.direct_entry import direct_entry
from bioecon_solvers.control.trace import Stage, attempt
from bioecon_solvers.control.verify.optimum import Optimum, best_of
from bioecon_solvers.core.deadline import OutOfTime
from bioecon_solvers.stationary import FREE


def finished(coarse: CoarseSolution, found: list[CoarseSolution]) -> Optimum:
    """The optimum near a coarse solution. If time runs out, the finer solutions so far join those `found`."""
    terminal, solutions = coarse.terminal, [coarse := _fitted_horizon(coarse)]
    try:
        optimum = replace(_finish(solutions), distorted=distorted_from(coarse))
    except OutOfTime:
        found += solutions
        raise
    if (
        not optimum.verified
        and isinstance(terminal, AtRest)
        and terminal.gap(coarse.path) > OPTIONS.horizon.far_from_rest
    ):
        with attempt(Stage.LONGER_APPROACH, NotSolved) as step:
            step.outcome = str(longer := _finish([followed_on(coarse, OPTIONS.horizon.longest)]))
            optimum = best_of([optimum, longer])
    return optimum


def _fitted_horizon(coarse: CoarseSolution) -> CoarseSolution:
    """A repeating solution gets a horizon that settles its value. One that drifts keeps its first seasons."""
    if isinstance(terminal := coarse.terminal, Repeating):
        with attempt(Stage.PATTERN, NotSolved) as step:
            seasonal, horizon = np.isfinite(terminal.season), OPTIONS.horizon
            tolerance = horizon.settled_value if seasonal else horizon.settled_cycle
            coarse = lengthened(coarse, tolerance, drift=horizon.settled_drift)
            matched = Repeating.like(terminal.case, terminal.season, coarse.path)
            coarse = solve_coarse(matched, coarse.path.edges, repeated(matched, coarse.path))
            step.outcome = str(coarse)
    return head_of(coarse)


def _finish(solutions: list[CoarseSolution]) -> Optimum:
    """Detect the arcs, optimize their switching times and check the result, from ever finer meshes."""
    failed = []
    for sequence, source in _arc_sequences(solutions):
        with attempt(Stage.LOW_DEGREE if sequence.cautious else Stage.SWITCHING_TIMES, ArcsFailed) as step:
            optimum = exact(source.terminal, sequence, source.path)
            step.outcome = f"{len(optimum.sequence.phases)} phases, {optimum}"
            if optimum.checks.of_arcs.passed:
                if not _is_beaten(optimum, solutions[-1]):
                    return replace(optimum, chatters=_must_chatter(optimum))
                raise ArcsFailed(f"{optimum}, but the coarse solution earns more")
            failed.append(optimum)
    with attempt(Stage.APPROXIMATION) as step:
        step.outcome = str(rough := on_mesh(solutions))
    best = max((optimum for optimum in failed if optimum.is_feasible), key=lambda o: o.value, default=None)
    if best and best.value > rough.value - OPTIONS.search.tie * size_of(rough.value) and not rough.chatters:
        return best
    return rough


def _is_beaten(optimum: Optimum, coarse: CoarseSolution) -> bool:
    """Whether the coarse solution earns more, by more than its replay leaves in doubt. Arcs were lost."""
    needed = optimum.value + OPTIONS.search.mesh_error * size_of(optimum.value)
    return coarse.value > needed and as_it_stands(coarse).standing > needed


def _refine(solutions: list[CoarseSolution]) -> bool:
    """Add a finer solution, if there can be one. Raises NotSolved if only a coarse mesh seemed feasible."""
    if len(solutions) > OPTIONS.search.finer_meshes:
        return False
    try:
        with attempt(Stage.FINER_MESH) as step:
            solutions.append(refined(solutions[-1], everywhere=len(solutions) > 1))
            step.outcome = str(solutions[-1])
    except NotSolved as failure:
        if is_infeasible(str(failure)) and not as_it_stands(solutions[-1]).is_feasible:
            raise
    return not step.failed


def _arc_sequences(solutions: list[CoarseSolution]) -> Iterator[tuple[ArcSequence, CoarseSolution]]:
    """The arc sequences to try, each with its coarse solution.

    Finer coarse solutions are added to the list as they are needed.
    """
    case, tried = (terminal := solutions[0].terminal).case, []
    # Among many controls, the first mesh seldom tells the switches apart.
    more = case.model.m <= OPTIONS.search.few_controls or _refine(solutions)
    while more:
        sequence: ArcSequence | None = Detection(case, solutions[-1].cells).sequence()
        for control in np.flatnonzero(second_order_controls(terminal, path := solutions[-1].path)).tolist():
            sequence = sequence and direct_entry(terminal, path, sequence, control)
        if sequence and len(sequence.phases) <= OPTIONS.search.most_phases:
            tried.append((sequence, solutions[-1]))
            yield tried[-1]
        more = _refine(solutions)
    # Where the Legendre-Clebsch term is tiny, the error of collocation swamps it at a high degree.
    for sequence, coarse in tried[:-3:-1]:
        singular = any((case.linear & np.equal(phase.codes, FREE)).any() for phase in sequence.phases)
        if singular and len(sequence.phases) * case.model.n <= OPTIONS.search.most_phases:
            yield replace(sequence, cautious=True), coarse


def _must_chatter(optimum: Optimum) -> bool:
    """Whether the switching function, after a direct entry, is far enough from 0 for more switches to pay."""
    if not optimum.sequence.steady:
        return False
    evaluation = Evaluation(optimum.case, optimum.path, optimum.sequence, optimum.window)
    residuals = np.abs(evaluation.switching / evaluation.leverage)[evaluation.codes == STEADY]
    return bool(residuals.max(initial=0.0) > OPTIONS.fuller.level)
