"""Newton's method on given active sets, and the inequalities that its roots break."""

import math
from dataclasses import dataclass, fields
from typing import Self

import numpy as np

from bioecon_solvers.core.roots import newton
from bioecon_solvers.core.symbolic import Array, Mask, Rows
from bioecon_solvers.core.system import Instance, System
from bioecon_solvers.stationary.conditions import FREE, HIGH, LOW, ActiveSets, Conditions, Solutions
from bioecon_solvers.stationary.options import OPTIONS


@dataclass(frozen=True)
class Roots:
    """Roots, one a row. `required_sets` are the active sets that their inequalities ask for."""

    active_sets: ActiveSets
    unknowns: Array
    settings: Array
    required_sets: ActiveSets

    def __getitem__(self, rows: Rows | Mask) -> Self:
        return type(self)(*(getattr(self, field.name)[rows] for field in fields(self)))

    @classmethod
    def joined(cls, parts: list[Self]) -> Self:
        return cls(*(np.concatenate([getattr(part, f.name) for part in parts]) for f in fields(cls)))

    @property
    def violations(self) -> Rows:
        return (self.active_sets != self.required_sets).sum(axis=1)

    @property
    def admissible(self) -> Mask:
        return self.violations == 0


def solve(
    conditions: Conditions,
    active_sets: ActiveSets,
    starts: Array,
    known: Array,
    size: Array,
    signed: bool = False,
) -> tuple[Roots, Mask]:
    """Where Newton's method takes each start on its active set, and which of those are roots."""
    settings = conditions.settings(active_sets, known, size, signed)
    unknowns, found = newton(
        lambda points, rows: conditions.equations(points, settings[rows]),
        starts,
        conditions.logarithmic(settings),
    )
    points, known, size = conditions.points(unknowns, settings), np.atleast_2d(known), np.atleast_2d(size)
    required = _required_sets(conditions.system, active_sets, points, known, size)
    return Roots(active_sets, unknowns, settings, required), found


def abundance(x: Array, size: Array) -> Array:
    """The share of its size that each row's largest state has, up to 1. Tolerances shrink with it."""
    share = np.abs(x / size[:, : x.shape[1]]).max(axis=1, keepdims=True)
    return np.where(share > 0, np.minimum(share, 1.0), 1.0)


def _required_sets(
    system: System, active_sets: ActiveSets, points: Solutions, known: Array, size: Array
) -> ActiveSets:
    (n, m, k), tolerance = system.sizes, OPTIONS.roots.tolerance
    low, high, slack = known[:, : n + m], known[:, n + m : 2 * (n + m)], tolerance * size[:, : n + m + k]
    value, codes, duals = np.hstack([points.x, points.u]), active_sets[:, : n + m], points.duals[:, : n + m]
    required_sets = active_sets.copy()
    bounded, related = required_sets[:, : n + m], required_sets[:, n + m :]
    bounded[(codes == FREE) & (value < low - slack[:, : n + m])] = LOW
    bounded[(codes == FREE) & (value > high + slack[:, : n + m])] = HIGH
    slight = tolerance * abundance(np.where(codes[:, :n] == FREE, points.x, 0.0), size)
    pulls_inward = ((codes == LOW) & (duals > slight)) | ((codes == HIGH) & (duals < -slight))
    bounded[pulls_inward & (low < high)] = FREE
    inequality = ~np.array(system.equalities, dtype=bool)
    related[points.margins < -slack[:, n + m :]] = LOW
    related[inequality & (points.duals[:, n + m :] < -tolerance)] = FREE
    return required_sets


def open_active_set(conditions: Conditions, instance: Instance) -> ActiveSets:
    """The one that holds nothing that need not be held. Its roots are those of the singular formula."""
    fixed = (instance.x_low == instance.x_high, instance.u_low == instance.u_high)
    return np.concatenate([*fixed, conditions.system.equalities]).astype(np.int8)


def choices_of(conditions: Conditions, instance: Instance) -> tuple[tuple[int, ...], ...]:
    """The codes that each item can take, that of the open active set first."""
    k = conditions.system.sizes[2]
    high = [*instance.x_high.tolist(), *instance.u_high.tolist(), *[math.inf] * k]
    low = [*instance.x_low.tolist(), *instance.u_low.tolist(), *[0.0] * k]
    opened = open_active_set(conditions, instance).tolist()
    return tuple(
        (LOW,) if fixed else (FREE, *[LOW] * math.isfinite(lowest), *[HIGH] * math.isfinite(highest))
        for fixed, lowest, highest in zip(opened, low, high, strict=True)
    )
