"""Turns a coarse solution into the best optimum that can be made of it."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np

from bioecon_solvers.control.approximate import as_it_stands, on_mesh
from bioecon_solvers.control.direct.coarse import CoarseSolution, NotSolved, is_infeasible, refined
from bioecon_solvers.control.exact import exact
from bioecon_solvers.control.horizon.terminal import size_of
from bioecon_solvers.control.model.constraints import ArcsFailed
from bioecon_solvers.control.structure.arcs import ArcSequence
from bioecon_solvers.control.structure.detection import Detection
from bioecon_solvers.control.structure.second_order import direct_entry, must_chatter, second_order_controls
from bioecon_solvers.control.verify.optimum import Optimum
from bioecon_solvers.stationary import FREE

_LEVELS = 3
_MOST_PHASES = 600


def finish(coarse: CoarseSolution) -> Optimum:
    """Try for the exact solution from ever finer meshes."""
    solutions, failed = [coarse], []
    for sequence, source in _attempts(solutions):
        with suppress(ArcsFailed):
            optimum = exact(source.terminal, sequence, source.path)
            if all(check.passed or check.name == "longer horizon" for check in optimum.checks):
                return replace(optimum, chatters=must_chatter(optimum))
            failed.append(optimum)
    rough = on_mesh(solutions)
    possible = [optimum for optimum in failed if optimum.is_feasible]
    best = max(possible, key=lambda optimum: optimum.value, default=None)
    if best and best.value > rough.value - 1e-6 * size_of(rough.value) and not rough.chatters:
        return best
    return rough


def _refine(solutions: list[CoarseSolution]) -> bool:
    """Add a finer solution, if there can be one. Raises NotSolved if only a coarse mesh seemed feasible."""
    try:
        if len(solutions) <= _LEVELS:
            solutions.append(refined(solutions[-1], everywhere=len(solutions) > 1))
            return True
    except NotSolved as failure:
        if is_infeasible(str(failure)) and not as_it_stands(solutions[-1]).is_feasible:
            raise
    return False


def _attempts(solutions: list[CoarseSolution]) -> Iterator[tuple[ArcSequence, CoarseSolution]]:
    """The arc sequences to try, each with its coarse solution.

    Finer coarse solutions are added to the list as they are needed.
    """
    case, tried = (terminal := solutions[0].terminal).case, []
    # Among many controls, the first mesh seldom tells the switches apart.
    more = case.model.m <= 3 or _refine(solutions)
    while more:
        sequence: ArcSequence | None = Detection(case, solutions[-1].cells).sequence()
        for control in np.flatnonzero(second_order_controls(terminal, path := solutions[-1].path)).tolist():
            sequence = sequence and direct_entry(terminal, path, sequence, control)
        if sequence and len(sequence.phases) <= _MOST_PHASES:
            tried.append((sequence, solutions[-1]))
            yield tried[-1]
        more = _refine(solutions)
    # Where the Legendre-Clebsch term is tiny, the error of collocation swamps it at a high degree.
    for sequence, coarse in tried[:-3:-1]:
        singular = any((case.linear & np.equal(phase.codes, FREE)).any() for phase in sequence.phases)
        if singular and len(sequence.phases) * case.model.n <= _MOST_PHASES:
            yield replace(sequence, cautious=True), coarse
