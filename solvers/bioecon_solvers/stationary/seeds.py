"""Where the search for steady states starts: which active sets, and which points on them."""

import itertools
from collections.abc import Sequence

import numpy as np

from bioecon_solvers.core.symbolic import Array
from bioecon_solvers.stationary.conditions import FREE, ActiveSets, Conditions
from bioecon_solvers.stationary.options import OPTIONS


def sampled_active_sets(
    choices: Sequence[Sequence[int]], n: int, m: int, random: np.random.Generator
) -> ActiveSets:
    """Every set of held states, or a sample of small ones; with controls idle, free, mixed and full."""
    loose = np.array([codes[0] for codes in choices], np.int8)
    bound = np.array([codes[min(1, len(codes) - 1)] for codes in choices], np.int8)
    if 2**n <= (most := OPTIONS.multistart.most_communities):
        held = np.array(list(itertools.product([False, True], repeat=n)))
    else:
        held = random.random((most, n)) < np.linspace(0, 0.7, most)[:, None] ** 2
        held[-1] = True
    active_sets = np.tile(loose, (5, len(held), 1))
    active_sets[:, :, :n] = np.where(held, bound[:n], loose[:n])
    active_sets[0, :, n : n + m] = bound[n : n + m]
    for item, codes in enumerate(choices[n:], n):
        active_sets[2:4, :, item] = random.choice([codes[0], *codes], (2, len(held)))
    active_sets[4, :, n : n + m] = [codes[-1] for codes in choices[n : n + m]]
    return np.unique(active_sets.reshape(-1, len(choices)), axis=0)


def scattered(count: int, sizes: tuple[int, int, int], rest: Array, random: np.random.Generator) -> Array:
    """Unknowns drawn over several orders of magnitude. `rest` is the scaled controls nearest to zero."""
    (n, m, k), draw = sizes, random.uniform
    spread = np.resize([0.3, 1.5, 3.0, 1.0, 2.0, 6.0, 4.0], count)[:, None]
    controls = rest + np.exp(draw(-4, 0.5, (count, m)))
    return np.hstack(
        [draw(-1, 1, (count, n)) * spread, controls, np.zeros((count, k)), draw(-0.2, 1, (count, n))]
    )


def settled(
    conditions: Conditions, active_sets: ActiveSets, settings: Array, starts: Array, rest: Array
) -> Array:
    """The starts, with abundant states left to settle under mild controls, and costates to match.

    Among many states, chance alone seldom lands near the equilibria at which they thrive. These are a few
    implicit Euler steps of growing length (pseudo-transient continuation), and need not converge.
    """
    n, m, _ = conditions.system.sizes
    points, moving = starts.copy(), (active_sets[:, :n] == FREE)[:, :, None]
    points[:, :n] = np.where(moving[:, :, 0], 1.0 + 0.2 * np.tanh(starts[:, :n]), 0.0)
    points[:, n : n + m] = rest + 0.3 * (starts[:, n : n + m] - rest)
    with np.errstate(all="ignore"):
        for step in (0.5, 0.5, 1, 1, 2, 2, 4, 8, 16):
            residual, jacobian = map(np.nan_to_num, conditions.equations(points, settings))
            slopes = jacobian[:, -n:, :n] * moving * moving.mT
            # A state that grows faster than the step is short would make the implicit step run backwards.
            inertia = np.maximum(1 / step, 2 * np.einsum("ijj->ij", slopes)) * (1 + 1e-9 * np.arange(n))
            change = np.linalg.solve(
                inertia[:, :, None] * np.eye(n) - slopes, residual[:, -n:, None] * moving
            )
            points[:, :n] = np.clip(points[:, :n] + np.nan_to_num(change[:, :, 0]).clip(-1, 1), -8, 8)
        residual, jacobian = map(np.nan_to_num, conditions.equations(points, settings))
        adjoint = jacobian[:, :n, -n:] - np.diag(np.linspace(1e-9, 2e-9, n))
        points[:, -n:] -= np.linalg.solve(adjoint, residual[:, :n, None])[:, :, 0].clip(-30, 30)
    return points
