"""Phase portraits and time series with their events, for the figures of several verbs."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from bioecon.analysis.policy.portrait import Portrait
from bioecon.model.problem import Problem
from bioecon.output.figures import style
from bioecon_solvers.core.symbolic import Array

_EVENT_LOOKS = {
    "cross": ("x", 6),
    "slide": ("v", 2),
    "leave": ("^", 3),
    "pulse": ("o", 1),
    "collapse": ("X", 6),
}
_EQUILIBRIUM_MARKERS = {"regular": "o", "pseudo": "s", "boundary": "D", "virtual": "o"}
# Each line of a portrait, with the kind of thing that it shows and a word on which one that is.
Marks = list[tuple[Line2D, str, str]]


def legend(figure: Figure) -> None:
    """One legend for all panels, with each entry once."""
    entries: dict[str, Any] = {}
    for panel in figure.axes:
        handles, labels = panel.get_legend_handles_labels()
        entries |= {text: handle for handle, text in zip(handles, labels, strict=True) if text not in entries}
    if entries:
        figure.legend(entries.values(), entries.keys(), loc="outside upper center", ncols=4, fontsize=8)


def mark_events(panel: Axes, kinds: Sequence[str], across: Array, up: Array) -> None:
    for kind, (marker, colour) in _EVENT_LOOKS.items():
        if (chosen := np.array(kinds, dtype=str) == kind).any():
            size = 5 if chosen.sum() < 60 else 2
            panel.plot(
                across[chosen],
                up[chosen],
                marker,
                color=style.COLOURS[colour],
                markersize=size,
                label=kind,
                zorder=4,
            )


def draw_path(panel: Axes, t: Array, across: Array, up: Array, jumps: Any = None, **look: Any) -> None:
    """A line, dotted where it jumps: between two rows of the same time, unless `jumps` marks others."""
    at = np.flatnonzero(np.diff(t) <= 1e-12 * np.abs(t[1:]) if jumps is None else jumps)
    look = {"color": style.COLOURS[0], "linewidth": 1.2, **look}
    panel.plot(np.insert(across, at + 1, np.nan), np.insert(up, at + 1, np.nan), **look)
    ends = [
        np.column_stack([values[at], values[at + 1], np.full(len(at), np.nan)]).ravel()
        for values in (across, up)
    ]
    panel.plot(*ends, color=look["color"], linewidth=0.8, linestyle=":")


def _zeros(
    panel: Axes, axes: list[Array], values: Array, label: str, colour: str, dashes: Any
) -> list[Line2D]:
    """Draws the contour, and returns the line that stands for it in a legend, if there is one."""
    finite = values[np.isfinite(values)]
    if finite.size and finite.min() < 0 < finite.max():
        shown = np.ma.masked_invalid(values)
        panel.contour(axes[0], axes[1], shown, [0.0], colors=colour, linewidths=1, linestyles=dashes)
        return panel.plot([], [], color=colour, linewidth=1, linestyle=dashes, label=label)
    return []


def _equilibria(panel: Axes, portrait: Portrait) -> Marks:
    marks: Marks = []
    for one in reversed(portrait.equilibria):
        x, virtual = np.append(one.point.x, 0.0), one.kind == "virtual"
        colour = "#999999" if virtual else "black"
        stability = {True: "stable", False: "unstable", None: "undecided"}[one.stable]
        (left, right), (bottom, top) = panel.get_xlim(), panel.get_ylim()
        if left <= x[0] <= right and bottom <= x[1] <= top:
            face = colour if one.stable and not virtual else "white"
            look: dict[str, Any] = {"markeredgecolor": colour, "markerfacecolor": face, "zorder": 6}
            label = one.kind if virtual else f"{one.kind}, {stability}"
            (line,) = panel.plot(x[0], x[1], _EQUILIBRIUM_MARKERS[one.kind], label=label, **look)
            marks.append((line, "virtual" if virtual else "equilibrium", stability))
    return marks


def _limits(axis: Array) -> tuple[float, float]:
    """A little room, so that what lies on an axis shows."""
    room = 0.02 * (axis[-1] - axis[0])
    return axis[0] - room, axis[-1] + room


def draw_portrait(panel: Axes, problem: Problem, portrait: Portrait) -> Marks:
    """The plane of the first two stocks, or for one stock its rate of change against itself."""
    names, axes = list(problem.stocks), portrait.axes
    panel.set(xlabel=style.label(problem, names[0]), xlim=_limits(axes[0]))
    marks: Marks = []
    if len(names) == 1:
        panel.axhline(0, color=style.GREY, linewidth=0.8)
        for flow in portrait.flows:
            marks += [(line, "flow", "") for line in panel.plot(axes[0], flow[:, 0], color=style.COLOURS[0])]
        panel.set_ylabel("Rate of change")
    else:
        panel.set(ylabel=style.label(problem, names[1]), ylim=_limits(axes[1]))
        panel.grid(False)
        marks = _contours(panel, problem, portrait) + _segments(panel, portrait)
    return marks + _equilibria(panel, portrait)


def _contours(panel: Axes, problem: Problem, portrait: Portrait) -> Marks:
    marks: Marks = []
    zeros = partial(_zeros, panel, portrait.axes)
    for flow in portrait.flows:
        for i, stock in enumerate(list(problem.stocks.values())[:2]):
            lines = zeros(flow[..., i], f"nullcline of {stock.label}", style.COLOURS[2 + i], ("--", "-.")[i])
            marks += [(line, "nullcline", stock.label) for line in lines]
    for kind, surfaces, colour in (
        ("switching line", portrait.switches, "black"),
        ("pulse trigger", portrait.triggers, style.COLOURS[1]),
    ):
        marks += [(line, kind, "") for values in surfaces for line in zeros(values, kind, colour, "-")]
    return marks


def _segments(panel: Axes, portrait: Portrait) -> Marks:
    marks: Marks = []
    for segment in portrait.segments:
        kind, dashes = ("sliding segment", "-") if segment.attracting else ("repelling segment", ":")
        look: dict[str, Any] = {"color": style.COLOURS[4], "linewidth": 4, "zorder": 1.9}
        marks += [(line, kind, "") for line in panel.plot(*segment.line.T, ls=dashes, label=kind, **look)]
        for end in (end for end in segment.ends if end.above is not None):
            face = style.COLOURS[1] if end.kind == "visible" else "white"
            look = {"color": style.COLOURS[1], "markerfacecolor": face, "markersize": 8, "zorder": 5}
            (line,) = panel.plot(*end.x, "*", label=f"{end.kind} tangent", **look)
            marks.append((line, "tangent", end.kind))
    return marks
