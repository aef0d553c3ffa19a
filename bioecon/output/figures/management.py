"""The figures of the management report."""

import itertools
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter

from bioecon.analysis.advice.plan import Plan
from bioecon.analysis.advice.references import References
from bioecon.analysis.advice.study import Projection, Study
from bioecon.analysis.policy.strategies import Strategy
from bioecon.output.documents.blocks import with_unit
from bioecon.output.documents.numerals import spoken
from bioecon.output.figures import phase, style
from bioecon_solvers.core.symbolic import Array

_MOST_PANELS = 24
_QUADRANTS = (
    (0, 0, "#fdf3c9", "small,\nlightly fished"),
    (0, 1, "#f8d3c0", "small,\nheavily fished"),
    (1, 0, "#cfe9e0", "large,\nlightly fished"),
    (1, 1, "#fdf3c9", "large,\nheavily fished"),
)
_MARKERS = ("s", "^", "D", "v", "P", "X", "<", ">", "p", "h", "o")
# What a manager calls the lines of a portrait. The others are hidden.
_PORTRAIT_NAMES = {
    "flow": "Natural growth",
    "nullcline": "No growth in {}",
    "equilibrium": "Unfished balance, {}",
    "switching line": "Switching line",
    "sliding segment": "Sliding segment",
}


def _panels(
    count: int, height: float, most_columns: int = 2, share_x: bool = False
) -> tuple[Figure, list[Axes]]:
    """Few panels are large; many are small and stand in more columns."""
    columns = min(count, most_columns if count <= 6 else 3 if count <= 15 else 4)
    rows = -(-count // columns)
    return style.panels(count, columns, min(height, 8.2 / rows), share_x)


def finished(figure: Figure, study: Study, count: int = 0) -> Figure:
    entries: dict[str, Any] = {}
    for panel in figure.axes:
        for axis in (panel.xaxis, panel.yaxis):
            if np.abs(axis.get_view_interval()).max() >= 1e4:
                axis.set_major_formatter(FuncFormatter(lambda value, _: spoken(value, 7)))
        lines = (line for line in panel.lines if line.get_gid())
        entries |= {str(line.get_gid()): line for line in lines if line.get_gid() not in entries}
    if entries:
        columns = 3 if max(map(len, entries)) <= 32 else 2
        texts = [style.wrapped(text, 48) for text in entries]
        figure.legend(entries.values(), texts, loc="outside upper center", ncols=columns, fontsize=8.5)
    style.marked(figure, study.problem)
    if count > _MOST_PANELS:
        figure.supylabel(f"The first {_MOST_PANELS} of {count} panels", fontsize=8, color=style.GREY)
    return figure


def _columns(panel: Axes) -> int:
    grid = panel.get_gridspec()
    return grid.ncols if grid else 1


def headline(panel: Axes, text: str) -> None:
    columns = _columns(panel)
    panel.set_title(
        style.wrapped(text, 76 // columns), loc="left", fontsize=9 if columns < 4 else 7.5, fontweight="bold"
    )


def _projection_look(projection: Projection, index: int) -> dict[str, Any]:
    if projection.strategy.kind == "idle" and index:
        return {"color": "#8a8a8a", "linestyle": ":", "linewidth": 1.4, "gid": projection.strategy.name}
    look = style.line_style(index) | {"linewidth": 1.1 if index else 2.0, "zorder": 3 if index else 2.5}
    return look | {"gid": projection.strategy.name}


def _levels(panel: Axes, study: Study, name: str) -> None:
    if stock := study.problem.stocks.get(name):
        for level, text, dashes in (
            (stock.min or None, "Minimum allowed", (8, 3)),
            (stock.limit, "Limit", (2, 2, 6, 2)),
        ):
            if level is not None and np.isfinite(level):
                panel.axhline(level, color="black", linewidth=0.8, dashes=dashes, gid=text)
    style.from_zero(panel)


def _series(panel: Axes, study: Study, name: str, end: float) -> None:
    for index, projection in enumerate(study.projections):
        if name in study.problem.stocks or _has_rates(projection):
            rows = projection.path.iloc[: int(np.searchsorted(projection.path["t"], end, side="right")) + 1]
            panel.plot(rows["t"], rows[name], **_projection_look(projection, index))
    _levels(panel, study, name)
    panel.set_xlim(-0.01 * end, end)


def _has_rates(projection: Projection) -> bool:
    return projection.strategy.kind != "idle" and not projection.strategy.pulsed


def paths(study: Study) -> Figure:
    """Each stock and effort over time, for the advised strategy, the best simple rule and no fishing."""
    problem, ends = study.problem, [study.projections[0].shown]
    names = [*problem.stocks, *(problem.efforts if any(map(_has_rates, study.projections)) else ())]
    if isinstance(study.plan, Plan) and study.plan.opening and len(names) <= 6:
        ends.insert(0, study.plan.opening)
        figure, axes = style.panels(2 * len(names), 2, min(2.1, 7.0 / len(names)))
    else:
        figure, axes = _panels(
            min(len(names), _MOST_PANELS), 2.1 if names[1:] else 3.0, 1 if len(names) < 4 else 2
        )
    for panel, (name, end) in zip(axes, itertools.product(names, ends), strict=False):
        _series(panel, study, name, end)
        title = f"{'Stock' if name in problem.stocks else 'Effort'}: {style.label(problem, name)}"
        headline(panel, title if end == ends[0] else "The same, for longer")
    for panel in axes[-_columns(axes[0]) :]:
        panel.set_xlabel(style.label(problem, "t"))
    return finished(figure, study, len(names))


def _marker(study: Study, strategy: Strategy) -> dict[str, Any]:
    """A strategy has the same marker in every figure, and a reference point that of its scenario."""
    names = list(dict.fromkeys(s.name for s in (*study.scenarios, *study.strategies) if s.kind != "optimal"))
    index = names.index(strategy.name) if strategy.name in names else 0
    look: dict[str, Any] = {"linestyle": "", "gid": strategy.name + " *" * bool(strategy.breaches)}
    if strategy.kind == "optimal":
        return look | {"marker": "*", "markersize": 13, "color": style.COLOURS[0], "zorder": 4}
    colour, marker = style.COLOURS[1 + index % (len(style.COLOURS) - 1)], _MARKERS[index % len(_MARKERS)]
    return look | {
        "marker": marker,
        "markersize": 7,
        "color": colour,
        "fillstyle": "none",
        "markeredgewidth": 1.4,
        "zorder": 5,
    }


def _footnote(panel: Axes, strategies: list[Strategy]) -> None:
    if any(strategy.breaches for strategy in strategies):
        panel.plot([], [], linestyle="", gid="* breaks a bound of the model")


def _quadrants(panel: Axes, right: float, top: float, named: bool) -> None:
    for large, heavy, colour, text in _QUADRANTS:
        across, up = ((0, 1), (1, right))[large], ((0, 1), (1, top))[heavy]
        panel.fill_between(across, *up, color=colour, linewidth=0, zorder=0)
        if named:
            sides: dict[str, Any] = {"ha": ("left", "right")[large], "va": ("bottom", "top")[heavy]}
            panel.text(
                (0.02, 0.98)[large],
                (0.05, 0.98)[heavy],
                text,
                transform=panel.transAxes,
                fontsize=7,
                color="#555555",
                **sides,
            )
    panel.axvline(1, color="black", linewidth=0.7)
    panel.axhline(1, color="black", linewidth=0.7)
    panel.set(xlim=(0, right), ylim=(0, top), xlabel="B/Bmsy", ylabel="F/Fmsy")
    panel.grid(False)


def _scale(values: Array, most: float) -> float:
    return float(np.clip(1.15 * np.max(values[np.isfinite(values)], initial=0), 2, most))


def _arrow(panel: Axes, across: Array, up: Array, colour: str) -> None:
    """An arrowhead a third of the way along the line, as the eye measures it."""
    points = np.column_stack([across, up])
    points = points[np.isfinite(points).all(axis=1)]
    steps = np.hypot(*(np.diff(points, axis=0) / [np.ptp(panel.get_xlim()), np.ptp(panel.get_ylim())]).T)
    if steps.sum() > 0.05:
        at = int(np.searchsorted(np.cumsum(steps), min(steps.sum() / 3, 0.5)))
        tail, head = points[at] + np.outer([0.4, 0.6], points[at + 1] - points[at])
        panel.annotate(
            "",
            head,
            tail,
            arrowprops={
                "arrowstyle": "-|>",
                "color": colour,
                "mutation_scale": 14,
                "shrinkA": 0,
                "shrinkB": 0,
            },
        )


def kobe(study: Study) -> Figure:
    names = list(study.yardsticks)
    figure, axes = _panels(min(len(names), _MOST_PANELS), 4.3 if len(names) == 1 else 3.7)
    for panel, name in zip(axes, names, strict=False):
        points = np.array([study.ratios(name, s[name], s[f"catch.{name}"]) for s in study.scenarios])
        track = np.zeros((2, 0))
        if study.optimal:
            path = study.projections[0].path
            track = np.array(study.ratios(name, path[name], path[f"catch.{name}"]))
        right, top = (_scale(np.append(points[:, k], track[k]), most) for k, most in enumerate((8, 4)))
        _quadrants(panel, right, top, named=len(names) <= 4)
        if track.size:
            track = np.clip(track, 0, [[right], [top]])
            panel.plot(
                *track,
                color=style.COLOURS[0],
                linewidth=1.8,
                gid="Path of the optimal plan",
                clip_on=False,
                zorder=3,
            )
            panel.plot(*track[:, 0], "o", color="black", gid="Its start", clip_on=False, zorder=6)
            _arrow(panel, track[0], track[1], style.COLOURS[0])
        for scenario, point in zip(study.scenarios, points, strict=True):
            panel.plot(*np.clip(point, 0, [right, top]), **_marker(study, scenario), clip_on=False)
        headline(panel, study.problem.stocks[name].label)
    _footnote(axes[-1], study.scenarios)
    return finished(figure, study, len(names))


def _frontier(panel: Axes, study: Study, name: str, column: str) -> None:
    """The optimal plans with higher floors: those kept from today, or those reached after a closure."""
    later = column == name
    points = [(f.level, f.npv) for f in study.confirmed_floors if f.stock == name and bool(f.start) == later]
    if points and study.optimal:
        points.insert(0, (study.optimal[column], study.optimal["npv"]))
        panel.plot(*np.array(points).T, ".-", color=style.COLOURS[0], gid="Plans with a higher floor")


def _value_against(panel: Axes, study: Study, shown: list[Strategy], name: str, column: str) -> None:
    stock = study.problem.stocks[name]
    _frontier(panel, study, name, column)
    for strategy in shown:
        panel.plot(strategy[column], strategy["npv"], **_marker(study, strategy))
    if stock.limit is not None:
        panel.axvline(stock.limit, color="black", linewidth=0.8, dashes=(2, 2, 6, 2), gid="Limit")
    if stock.min >= 0 and (right := max(stock.initial, panel.dataLim.x1)) > 0:
        panel.set_xlim(-0.04 * right, 1.08 * right)
    panel.locator_params(axis="x", nbins=4)


def trade_off(study: Study) -> Figure:
    """Value against each stock's lowest level; with few stocks, against its lasting level too."""
    problem, few = study.problem, len(study.problem.stocks) <= 3
    others = (s for s in study.scenarios if not s.shifted or s is study.best_rule)
    shown = [s for s in {s.name: s for s in (*study.strategies, *others)}.values() if np.isfinite(s["npv"])]
    lasting = "Level in the long run" if np.isinf(problem.horizon) else "Mean level"
    views = list(itertools.product(problem.stocks, [("lowest.", "Lowest level"), ("", lasting)][: 1 + few]))
    figure, axes = _panels(min(len(views), _MOST_PANELS), 3.4 if len(views) <= 2 else 2.4)
    for place, (panel, (name, (prefix, caption))) in enumerate(zip(axes, views, strict=False)):
        _value_against(panel, study, shown, name, prefix + name)
        headline(panel, style.label(problem, name))
        panel.set_xlabel(caption)
        if place % _columns(panel) == 0:
            panel.set_ylabel(style.wrapped(style.label(problem, "npv"), 26))
    _footnote(axes[-1], shown)
    return finished(figure, study, len(views))


def _background(panel: Axes, study: Study) -> None:
    """Lines of no growth and resting points without fishing, under a manager's names for them."""
    problem, names = study.problem, list(study.problem.stocks)
    if study.portrait is None:
        panel.set(xlabel=style.label(problem, names[0]), ylabel=style.label(problem, names[1]))
        return
    for line, kind, which in phase.draw_portrait(panel, problem, study.portrait):
        if kind in _PORTRAIT_NAMES:
            line.set_gid(_PORTRAIT_NAMES[kind].format(which))
        else:
            line.set_visible(False)
        if kind == "flow":
            line.set_color(style.COLOURS[2])


def phase_portrait(study: Study) -> Figure:
    """The paths of the first two stocks; for one stock, its growth and its catch against its size."""
    problem, names = study.problem, list(study.problem.stocks)
    across, up = names[0], names[1] if names[1:] else f"catch.{names[0]}"
    figure, (panel,) = style.panels(height=4.3)
    _background(panel, study)
    projections = [
        c for c in study.projections if names[1:] or not (c.strategy.kind == "idle" or c.strategy.pulsed)
    ]
    for index, projection in enumerate(projections):
        panel.plot(projection.path[across], projection.path[up], **_projection_look(projection, index))
    for index, projection in enumerate(projections):
        _arrow(
            panel,
            projection.path[across].to_numpy(),
            projection.path[up].to_numpy(),
            _projection_look(projection, index)["color"],
        )
    points = study.references.points if isinstance(study.references, References) else {}
    for scenario, (name, row) in zip(study.scenarios[1:], points.items(), strict=False):
        panel.plot(row[across], row[up], **{**_marker(study, scenario), "gid": name[0].upper() + name[1:]})
    if names[1:]:
        panel.plot(
            *(problem.stocks[name].initial for name in names[:2]),
            "P",
            color="black",
            markersize=8,
            gid="Today",
            zorder=7,
        )
    else:
        unit = problem.stocks[across].unit
        panel.axvline(
            problem.stocks[across].initial, color="black", linewidth=0.8, linestyle=":", gid="Today"
        )
        panel.set_ylabel(with_unit("Growth and catch", style.per_time(problem, unit)))
    return finished(figure, study)
