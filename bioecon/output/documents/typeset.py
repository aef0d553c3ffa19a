"""Formulas as outlines, which look the same on a page and in a PDF, and need no font or script."""

import functools
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from matplotlib.path import Path
from matplotlib.textpath import TextPath

from bioecon.output.documents.blocks import Formula
from bioecon.output.figures import style

SIZE = 12.0
_LINE = 330.0
_WIDEST = 640.0
_INDENT = 24.0


@dataclass(frozen=True)
class Outline:
    """One line of a formula, in points from its lower left corner."""

    path: Path
    width: float
    height: float

    def steps(self) -> Iterator[tuple[str, list[float]]]:
        """SVG's commands M, L, C and Z with their coordinates, y upwards."""
        here = np.zeros(2)
        for points, code in self.path.iter_segments(simplify=False):
            if code == Path.CURVE3:
                bend, end = points[:2], points[2:]
                points = np.concatenate([(here + 2 * bend) / 3, (end + 2 * bend) / 3, end])
            here = points[-2:]
            command = {Path.MOVETO: "M", Path.LINETO: "L", Path.CLOSEPOLY: "Z"}.get(code, "C")
            yield command, [] if command == "Z" else points.tolist()


@functools.lru_cache(maxsize=512)
def _outline(tex: str, indent: float = 0.0) -> Outline:
    with style.applied({"mathtext.fontset": "stix", "text.parse_math": True}):
        path = TextPath((0, 0), f"${tex}$", size=SIZE, usetex=False)
    vertices = np.asarray(path.vertices)
    drawn = vertices[np.asarray(path.codes) != Path.CLOSEPOLY]
    low, high = drawn.min(axis=0) - (1 + indent, 1), drawn.max(axis=0) + 1
    return Outline(Path(vertices - low, path.codes), *(high - low).tolist())


def outlines_of(formula: Formula) -> list[Outline]:
    """The formula's lines. There are none where it is better given as plain text."""
    lines, used = [""], 0.0
    try:
        for piece in formula.pieces:
            width = _outline(piece).width
            if lines[-1] and used + width > _LINE and used > 3 * _INDENT:
                lines, used = [*lines, ""], _INDENT
            lines[-1], used = f"{lines[-1]} {piece}", used + width
        found = [_outline(line, _INDENT * bool(k)) for k, line in enumerate(lines) if line]
    except (ValueError, RecursionError):
        return []
    return found if all(line.width <= _WIDEST for line in found) else []
