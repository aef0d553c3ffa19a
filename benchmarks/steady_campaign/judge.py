"""Put the rows of a verb's table into the reference's equations, and match them with its roots."""

from collections import Counter
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from . import newton, reference
from .equations import Array, Equations
from .faces import Face
from .reference import Root

Row = dict[str, Any]
TOLERANCE = 1e-5  # how far a row may lie from its root, relatively


@dataclass
class Outcome:
    """What one verb did on one model."""

    counts: Counter[str] = field(default_factory=Counter)
    findings: list[str] = field(default_factory=list)
    seconds: float = 0.0

    def note(self, kind: str, text: str) -> None:
        self.counts[kind] += 1
        self.findings.append(f"{kind.upper()} {text}")


def compare(eq: Equations, verb: str, roots: list[Root], rows: list[Row], outcome: Outcome) -> None:
    listed = set()
    for row in rows:
        point = np.array([row.get(name, np.nan) for name in eq.names], dtype=float) / eq.units
        if "limit as the discount vanishes" in row.get("reason", ""):
            outcome.counts["limit row"] += 1
            continue
        face, standing, why = _check(eq, verb, row, point)
        admissible = row.get("verdict") != "inadmissible"
        text = f"{'' if admissible else 'inadmissible '}{_show(eq, verb, point)} ({face})"
        profit = reference.profit(eq, _without_empty_fishing(eq, verb, point))
        matches = {
            k for k, root in enumerate(roots) if admissible and reference.same(eq, root, point, profit)
        }
        listed |= matches
        if standing == "false":
            outcome.note("false", f"{text}: {why}")
        elif standing == "degenerate":
            outcome.note("degenerate row", text)
        elif admissible and not matches:
            outcome.note("reference missed", text)
        if standing != "false" and "stable" in row:
            stable = _stable(face, face.place(point[None])[0])
            if stable is not None and stable != row["stable"]:
                outcome.note("wrong stable", f"{text}: it is {'stable' if stable else 'unstable'}")
    for k, root in enumerate(roots):
        outcome.counts["roots" if root.standing == "required" else root.standing] += 1
        if root.standing == "required" and k not in listed:
            outcome.note("missed", f"{_show(eq, verb, np.array(root.point))} ({root.face})")
    if outcome.counts["degenerate"] or outcome.counts["degenerate row"]:
        outcome.counts["unjudged"] = 1


def _check(eq: Equations, verb: str, row: Row, point: Array) -> tuple[Face, str, str]:
    """A row's face, its standing ("true", "degenerate" or "false") and its fault.

    A row that fails as written is read again, with values very near a bound put on it.
    """
    faults = []
    for near in (0.0, 1e-9):
        face = _face(eq, verb, row, point, near)
        standing, why = _check_on(face, row, point)
        if standing != "false":
            return face, standing, why
        faults.append((face, standing, why))
    return faults[0]


def _face(eq: Equations, verb: str, row: Row, point: Array, near: float) -> Face:
    def at(value: float, bound: float) -> bool:
        return bool(np.isfinite(bound) and abs(value - bound) <= near + 1e-10 * bound)

    stocks = ["extinct" if at(x, 0) else "free" for x in point[: eq.n]]
    if row.get("verdict") == "inadmissible":
        return Face(eq, verb, tuple(stocks), ("free",) * eq.m)
    if verb.startswith("equilibria"):
        return Face(eq, verb, tuple(stocks), ("given",) * eq.m)
    for i, floor in enumerate(eq.floor):
        if verb == "steady" and floor > 0 and at(point[i], floor):
            stocks[i] = "floor"
    efforts = _without_empty_fishing(eq, verb, point)[eq.n : eq.n + eq.m]
    states = [
        "min" if at(effort, low) else "max" if at(effort, high) else "free"
        for effort, low, high in zip(efforts, eq.low, eq.high, strict=True)
    ]
    return Face(eq, verb, tuple(stocks), tuple(states))


def _without_empty_fishing(eq: Equations, verb: str, point: Array) -> Array:
    """For `steady`, efforts that act only on extinct stocks are not compared: they are put at their min."""
    point = point.copy()
    for k, targets in enumerate(eq.targets):
        if verb == "steady" and all(point[i] == 0 for i in targets):
            point[eq.n + k] = eq.low[k]
    return point


def _check_on(face: Face, row: Row, point: Array) -> tuple[str, str]:
    eq, admissible = face.eq, row.get("verdict") != "inadmissible"
    start = face.place(point[None])
    if not np.isfinite(start[0, face.shadows]).all():
        start = newton.with_shadows(face, start)
    error = newton.residual(face, start[0])
    polished = newton.converge(face, start, len(face.free_stocks), iterations=12, least=0)
    allowed = TOLERANCE * newton.sizes(face, start)[0] + 1e-8 * (np.array(face.unknowns) >= eq.n)
    if len(polished) and (np.abs(polished - start)[0, face.unknowns] <= allowed).all():
        root, degenerate = polished[0], newton.condition(face, polished[0]) > 1 / reference.MARGIN
    elif error < 1e-8 and newton.condition(face, start[0]) > 1e4:
        root, degenerate = start[0], True
    else:
        return "false", f"no root is there; the relative residual is {error:.1e}"
    if not admissible:
        if not reference.stays_extinct(eq.balances(root[None])[0][0, face.extinct]):
            return "false", "an extinct stock does not stay at 0"
        return "degenerate" if degenerate else "true", ""
    if face.verb == "steady" and any(eq.floor[face.extinct] > 0):
        return "false", "a stock with a floor is extinct"
    for fault, room in reference.margins(face, root).items():
        if not room > -reference.MARGIN:
            return "false", fault
        degenerate |= room < reference.MARGIN
    profit = reference.profit(eq, point)
    if abs(row["profit"] / eq.profit_unit - profit) > TOLERANCE * (abs(profit) + 1):
        return "false", f"its profit is {profit * eq.profit_unit:.7g}, not {row['profit']:.7g}"
    return "degenerate" if degenerate else "true", ""


def _stable(face: Face, point: Array) -> bool | None:
    """None unless the Jacobian exists and is clearly hyperbolic."""
    jacobian = reference.jacobian(face, point)
    if jacobian is None or not np.isfinite(jacobian).all():
        return None
    eigenvalues = np.linalg.eigvals(jacobian)
    if np.abs(eigenvalues.real).min() < 1e-6 * max(1.0, np.abs(eigenvalues).max()):
        return None
    return bool(eigenvalues.real.max() < 0)


def _show(eq: Equations, verb: str, point: Array) -> str:
    count = eq.n if verb.startswith("equilibria") else eq.n + eq.m
    values = np.where(np.abs(point) < 1e-45, 0, point) * eq.units
    return " ".join(f"{name}={value:.7g}" for name, value in zip(eq.names[:count], values, strict=False))
