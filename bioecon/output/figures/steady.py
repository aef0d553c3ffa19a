"""Steady states and open-access equilibria, as points among the stocks."""

from matplotlib.figure import Figure

from bioecon.model.problem import Problem
from bioecon.output.figures import style, sweep
from bioecon.runner.study import Findings


def draw(problem: Problem, findings: Findings) -> Figure:
    if findings.varied:
        return sweep.draw(problem, findings, [*problem.stocks, *problem.efforts, "profit"])
    across, *others = problem.stocks
    shown = [*others[:3], *list(problem.efforts)[:3], "profit"]
    figure, axes = style.panels(len(shown), columns=2)
    groups = []
    for frame in findings.tables.values():
        if "active" in frame:
            names = frame["active"].map(lambda fleets: f"fishing: {fleets}" if fleets else "no fishing")
        else:
            names = frame["verdict" if "verdict" in frame else "point"]
        groups += list(frame.groupby(names, sort=False))
    for panel, column in zip(axes, shown, strict=True):
        for index, (name, rows) in enumerate(groups):
            colour, marker = (options[index % len(options)] for options in (style.COLOURS, style.MARKERS))
            panel.plot(
                rows[across], rows[column], marker, color=colour, fillstyle="none", markersize=7, label=name
            )
        panel.set(xlabel=style.label(problem, across), ylabel=style.label(problem, column))
    if groups:
        figure.legend(*axes[0].get_legend_handles_labels(), loc="outside upper center", ncols=4)
    return figure
