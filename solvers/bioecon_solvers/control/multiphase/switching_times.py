"""From a rough arc sequence to an exact one: solve, mend the arcs, refine the mesh, and repeat."""

from collections import Counter

import numpy as np

from bioecon_solvers.control.model.basis import radau
from bioecon_solvers.control.model.mesh import first_elements, including, roughness, split
from bioecon_solvers.control.model.resolution import resolved
from bioecon_solvers.control.model.scaled import Case
from bioecon_solvers.control.model.trajectory import Guess, Trajectory
from bioecon_solvers.control.multiphase.newton import Solution, solve_sequence
from bioecon_solvers.control.multiphase.repairs import Repairs
from bioecon_solvers.control.multiphase.residuals import Evaluation
from bioecon_solvers.control.multiphase.singular import free_arc_errors
from bioecon_solvers.control.multiphase.transcription import Transcription
from bioecon_solvers.control.options import OPTIONS
from bioecon_solvers.control.structure.arcs import ArcSequence, ArcsFailed
from bioecon_solvers.control.trace import Stage, note
from bioecon_solvers.core.symbolic import Array
from bioecon_solvers.stationary import FREE

_REFINEMENT = OPTIONS.refinement


def _errors(evaluation: Evaluation, solution: Solution, excess: Array) -> tuple[Array, Array]:
    """Each element's errors as multiples of what is allowed: of states and costates, and of everything.

    They are judged by the highest Legendre terms, and a singular control also by its formula.
    """
    path, seen = solution.trajectory, evaluation.path
    count, basis = len(seen.widths), radau(path.order)
    controls = np.abs(basis.to_legendre[-2:] @ seen.v).max(axis=1) / (
        OPTIONS.scaling.small_control + np.abs(seen.v).max(axis=1)
    )
    formula = evaluation.relative(excess).reshape(count, -1).max(axis=1)
    decay = np.exp(-path.discount * seen.widths[:, None] * basis.nodes)[..., None]
    costates = np.abs(basis.to_legendre[-1] @ (decay * seen.costate)) / costate_size(seen)
    states = roughness(path, evaluation.case) / _REFINEMENT.states
    wide = seen.widths * evaluation.case.pace > _REFINEMENT.narrow
    parts = [
        states[:count],
        wide * controls.max(axis=1) / _REFINEMENT.controls,
        wide * formula / _REFINEMENT.formula,
        costates.max(axis=1) / _REFINEMENT.costates,
        evaluation.free_slope.reshape(count, -1).max(axis=1) / _REFINEMENT.switching,
        wide
        * np.minimum(evaluation.wrong_pull, evaluation.pull_error).reshape(count, -1).max(axis=1, initial=0.0)
        / _REFINEMENT.multipliers,
    ]
    # A singular control rings beside a junction whose time is off, which is the fault of the phase beyond it.
    phase = evaluation.phase.reshape(count, -1)[:, 0]
    for edge in np.flatnonzero(np.diff(phase)).tolist():
        for own, other in ((edge, edge + 1), (edge + 1, edge)):
            parts[2][phase == phase[other]] += 1.5 * (
                wide[own] and formula[own] > _REFINEMENT.formula and not formula[other]
            )
    everything = np.r_[np.max(parts, axis=0), states[count:] / _REFINEMENT.beyond_window]
    # An error just outside the window leaks into it.
    everything[count : count + 2] = np.maximum(everything[count : count + 2], everything[count - 1])
    states = np.r_[np.maximum(parts[0], parts[3]), np.zeros(len(states) - count)]
    return states, np.nan_to_num(everything, nan=1e9)


def costate_size(path: Trajectory) -> Array:
    """For each element and state, the size against which an error in the costate is measured."""
    size = np.abs(path.costate).max(axis=1)
    # Costates are of order 1. Where all are truly 0, the last term keeps rounding from counting as error.
    return (
        size
        + OPTIONS.verification.least_leverage * size.max(axis=0)
        + _REFINEMENT.other_costates * size.max()
        + _REFINEMENT.least_costate
    )


def optimize_switching_times(
    case: Case,
    sequence: ArcSequence,
    guess: Guess,
    terminal_value: Array,
    until: float,
    edges: Array | None = None,
    care: float = 1.0,
) -> Solution:
    """The solution whose arcs and mesh are right up to `until`. Raises ArcsFailed if none is found from here.

    `edges` is a mesh that suited the guess, which is then taken to be close. `care` tightens the mesh.
    """
    settled = edges is not None
    mesh = first_elements(case, sequence.times) if edges is None else edges
    if until < sequence.end and mesh[-2] < 1.03 * until:
        # The evaluation takes whole elements, and must not reach the end, where the truncation shows.
        mesh = np.r_[mesh[:-1], (until + sequence.end) / 2, mesh[-1]]
    tried, most = Counter([sequence.signature]), 2 * len(sequence.phases) + OPTIONS.repairs.extra_phases
    solution, history = None, [np.inf, np.inf]
    for _ in range(_REFINEMENT.rounds + len(sequence.phases) // 2):
        mesh = resolved(case, including(mesh, sequence.times), guess, OPTIONS.mesh.element_fit)
        latest = solve_once(
            case, sequence, guess, terminal_value, mesh, settled, tried[sequence.signature] < 2
        )
        path = latest.trajectory
        # Controls that went wild while a phase was squeezed out are a worse guess than the last one.
        if not (
            latest.vanished and np.maximum(case.v_low - path.v, path.v - case.v_high).max() > _REFINEMENT.wild
        ):
            sequence, guess, mesh, settled = latest.sequence, path.at, path.edges, True
        if latest.reordered:
            # The old junctions would stay behind as needless edges.
            mesh = mesh[~np.isin(mesh, mesh[np.abs(mesh[:, None] - sequence.times[1:-1]).argmin(axis=0)])]
            sequence = latest.reordered
            note(Stage.ARC_REPAIR, "switches change order")
            tried[sequence.signature] += 1
            continue
        if latest.vanished:
            # So would those of a squeezed phase, around an element too short to determine a singular control.
            for start, end in (latest.sequence.times[k : k + 2] for k in latest.vanished):
                squeezed = (mesh[1:-1] > start - OPTIONS.rounding.strict) & (
                    mesh[1:-1] < end + OPTIONS.rounding.strict
                )
                mesh = mesh[~np.pad(squeezed, 1)] if (end - start) * case.pace < _REFINEMENT.narrow else mesh
            visits = tried[sequence.signature]
            detour = sequence.with_detour(latest.vanished[0], visits % 2) if visits in (2, 3) else None
            tried[sequence.signature] += detour is not None
            what = "an effort visits its other bound" if detour else "an arc vanishes"
            note(
                Stage.ARC_REPAIR,
                f"{what} at t = {latest.sequence.times[latest.vanished[0]] / case.scales.rate:.4g}",
            )
            sequence = detour or sequence.without(latest.vanished, may_swap=visits < 2)
            tried[sequence.signature] += 1
            if tried[sequence.signature] > OPTIONS.repairs.most_visits:
                break
            continue
        solution = latest
        evaluation = Evaluation(case, path, sequence, until)
        excess = free_arc_errors(evaluation, latest.holds)[0]
        states, errors = (care * error for error in _errors(evaluation, latest, excess))
        slack = OPTIONS.repairs.slack * (
            np.clip(10 * states.max(), 2.0, OPTIONS.repairs.most_slack) if errors.max() > 1 else 2
        )
        # On a mesh this rough, any sign could be wrong.
        mended = (
            sequence
            if states.max() > OPTIONS.repairs.too_rough
            else Repairs(evaluation, latest, excess, slack).mended()
        )
        if (
            mended.signature != sequence.signature
            and tried[mended.signature] < 2
            and len(mended.phases) <= most
        ):
            note(
                Stage.ARC_REPAIR,
                f"a sign or a bound is wrong: {len(sequence.phases)} phases become {len(mended.phases)}",
            )
            tried[mended.signature] += 1
            sequence, history = mended, [np.inf, np.inf]
            mesh = split(mesh, _parts(states))
            continue
        parts = np.where(path.widths > _REFINEMENT.narrowest, _parts(errors), 1)
        history.append(errors.max())
        stalled = history[-1] > history[-3] / 2 and (
            history[-1] < _REFINEMENT.near_miss or len(history) > _REFINEMENT.patience
        )
        hides = len(resolved(case, mesh, guess, OPTIONS.mesh.element_fit)) > len(mesh)
        if (parts.max() == 1 and not hides) or parts.sum() > _REFINEMENT.most_elements or stalled:
            return latest
        mesh = split(mesh, parts)
    if solution is None:
        raise ArcsFailed("its arcs do not settle")
    return solution


def solve_once(
    case: Case,
    sequence: ArcSequence,
    guess: Guess,
    terminal_value: Array,
    mesh: Array,
    settled: bool = True,
    may_reorder: bool = False,
) -> Solution:
    """The solution of this very arc sequence on this very mesh."""
    return solve_sequence(
        Transcription(case, sequence, _fitted(mesh, sequence), guess, terminal_value), settled, may_reorder
    )


def _fitted(mesh: Array, sequence: ArcSequence) -> Array:
    """The mesh with an edge at each junction. A free arc gets an element for each of its two junctions."""
    edges = including(mesh, sequence.times)
    first = np.searchsorted(edges, sequence.times)
    free = np.pad([np.equal(phase.codes, FREE) for phase in sequence.phases], ((1, 1), (0, 0)))
    constrained = any(phase.constraints for phase in sequence.phases)
    whole_arc = (free[1:-1] & (constrained | ~(free[:-2] | free[2:]))).any(axis=1)
    parts = np.ones(len(edges) - 1, np.intp)
    parts[first[:-1][(np.diff(first) == 1) & whole_arc]] = 2
    return split(edges, parts)


def _parts(errors: Array) -> np.ndarray:
    return np.where(errors > 1, np.ceil((2 * errors) ** (1 / 5)).clip(2, OPTIONS.mesh.most_parts), 1).astype(
        np.intp
    )
