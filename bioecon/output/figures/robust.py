"""The figure of `robust`: what each tuning may earn, and how low it may take the stocks."""

from matplotlib.figure import Figure

from bioecon.analysis.uncertainty.outcomes import floors_of
from bioecon.model.problem import Problem
from bioecon.output.figures import style, sweep
from bioecon.runner.study import Findings

_MOST_STOCKS = 5


def draw(problem: Problem, findings: Findings) -> Figure:
    if findings.varied:
        return sweep.draw(problem, findings, ["npv", "price", *problem.parameters])
    frame, stocks = findings.tables["tunings"], list(problem.stocks)[:_MOST_STOCKS]
    figure, (values, *others) = style.panels(1 + len(stocks), columns=1, height=1.2)
    colours = [style.COLOURS[0 if safe else 1] for safe in frame["safe"]]
    names = [
        name if safe else f"{name}\n(unsafe)"
        for name, safe in zip(frame["tuning"], frame["safe"], strict=True)
    ]
    values.hlines(range(len(frame)), frame["worst"], frame["best"], colors=colours, linewidth=8, alpha=0.6)
    values.plot(frame["nominal_npv"], range(len(frame)), "k|", markersize=14)
    unit = f" ({problem.currency})" if problem.currency else ""
    values.set_xlabel(f"Possible net present value{unit}; the mark is at the problem's own values")
    for panel, stock, floor in zip(others, stocks, floors_of(problem), strict=False):
        panel.barh(range(len(frame)), frame[f"lowest.{stock}"], color=colours, height=0.5)
        limited = "" if floor != floor else "; the dashed line is its limit"
        panel.axvline(floor, color="black", linestyle="--", linewidth=1)
        panel.set_xlabel(f"Lowest possible: {style.label(problem, stock)}{limited}")
    for panel in (values, *others):
        panel.set_yticks(range(len(frame)), [*map(style.printable, names)])
        panel.set_ylim(len(frame) - 0.4, -0.6)
        panel.grid(axis="y", visible=False)
    return figure
