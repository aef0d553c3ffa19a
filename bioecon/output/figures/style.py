"""What all figures share: colours, labels that stay text, and saving."""

import io
import re
import textwrap
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import matplotlib.style
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.text import Text

from bioecon.guards import guarded
from bioecon.io.text import replacing
from bioecon.model.problem import Problem
from bioecon.output import fonts
from bioecon.output.destinations import FIGURE_SUFFIXES, suffix_of
from bioecon.output.documents.blocks import with_unit
from bioecon.runner.study import uses_published_cut

# Okabe and Ito's palette, which colour-blind readers can tell apart. Line styles repeat the distinction.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
DASHES = ("-", "--", "-.", ":")
MARKERS = ("o", "s", "^", "D", "v", "P", "X")
GREY = "#666666"
# No font draws these, and XML forbids most of them.
_UNPRINTABLE = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f\u2028\u2029\ud800-\udfff\ufffe\uffff]")

_SETTINGS: dict[Any, Any] = {
    "text.parse_math": False,
    "font.size": 9,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "axes.formatter.limits": (-4, 7),
    "axes.prop_cycle": f"cycler('color', {list(COLOURS)})",
    "grid.color": "#e8e8e8",
    "legend.frameon": False,
    "svg.hashsalt": "bioecon",
}


class _Figure(Figure):
    """A figure that a notebook can show without pyplot."""

    def _repr_png_(self) -> bytes:
        buffer = io.BytesIO()
        with applied():
            self.savefig(buffer, format="png", dpi=110)
        return buffer.getvalue()


@contextmanager
def applied(own: dict[Any, Any] | None = None) -> Iterator[None]:
    """The context in which figures are drawn and saved. None of the user's own settings holds in it."""
    with guarded():
        family: dict[Any, Any] = {"font.family": ["DejaVu Sans", *fonts.fallbacks()]}
        with matplotlib.style.context(_SETTINGS | family | (own or {}), after_reset=True):
            yield


def panels(
    count: int = 1, columns: int = 1, height: float = 2.4, share_x: bool = False
) -> tuple[Figure, list[Axes]]:
    """A figure with `count` panels, each `height` inches high."""
    rows = -(-count // columns)
    figure = _Figure(figsize=(7.0, 0.5 + height * rows), layout="constrained")
    axes = list(figure.subplots(rows, columns, sharex=share_x, squeeze=False).flat)
    for spare in axes[count:]:
        spare.remove()
    return figure, axes[:count]


def line_style(index: int, joined: bool = True) -> dict[str, Any]:
    return {
        "color": COLOURS[index % len(COLOURS)],
        "linestyle": DASHES[index % len(DASHES)] if joined else "",
    }


def label(problem: Problem, column: str) -> str:
    """The user's label and unit for a stock, an effort, time or the npv; any other column keeps its name."""
    own = {"t": ("Time", problem.time_unit), "npv": ("Present value", problem.currency)}
    entry = problem.stocks.get(column) or problem.efforts.get(column)
    return with_unit(*own.get(column, (entry.label, entry.unit) if entry else (column, "")))


def per_time(problem: Problem, unit: str) -> str:
    return f"{unit} per {problem.time_unit or 'unit of time'}" if unit else ""


def from_zero(panel: Axes) -> None:
    """What is never negative is shown from 0."""
    low, high = panel.dataLim.intervaly
    if low >= 0:
        panel.set_ylim(-0.05 * (high or 1), 1.1 * (high or 1))


def printable(text: str) -> str:
    return _UNPRINTABLE.sub(" ", text)


def legible(figure: Figure) -> Figure:
    """The figure, with all its text made `printable`. Tick labels are made anew, so they must be already."""
    for part in figure.findobj():
        if isinstance(part, Text):
            part.set_text(printable(part.get_text()))
        if name := part.get_gid():
            part.set_gid(printable(name))
    return figure


def wrapped(text: str, width: int) -> str:
    """Long text on up to three lines, so that it leaves room for the figure."""
    return "\n".join(textwrap.wrap(printable(text), width, max_lines=3, placeholder="…"))


def marked(figure: Figure, problem: Problem) -> Figure:
    """The figure, with a footnote if it rests on the published α-cut."""
    if uses_published_cut(problem):
        figure.supxlabel("Made with the published α-cut", fontsize=8, color=GREY)
    return figure


def save(figure: Figure, path: Path) -> None:
    suffix = suffix_of(path, FIGURE_SUFFIXES)
    with applied(), replacing(path) as scratch:
        figure.savefig(scratch, format=suffix[1:], dpi=150)
