"""The figure of `compare`: each policy's value, and the lowest stocks on its way."""

import numpy as np
from matplotlib.figure import Figure

from bioecon.model.problem import Problem
from bioecon.output.documents.blocks import with_unit
from bioecon.output.figures import style, sweep
from bioecon.runner.study import Findings

_MOST_STOCKS = 5


def draw(problem: Problem, findings: Findings) -> Figure:
    frame = findings.tables["compare"].dropna(subset="policy")
    value = with_unit("Net present value", problem.currency)
    if findings.varied:
        return _across_cases(findings, value)
    stocks = list(problem.stocks)[:_MOST_STOCKS]
    count = 1 + len(stocks)
    figure, axes = style.panels(count, columns=2, height=0.9 + 0.3 * len(frame))
    flagged = (frame["flag"] != "").to_numpy()
    names = [
        f"{name} *" if flag else name
        for name, flag in zip(map(style.printable, frame["policy"]), flagged, strict=True)
    ]
    colours = [
        style.COLOURS[1 if flag else 2 if name == "optimal" else 0]
        for name, flag in zip(names, flagged, strict=True)
    ]
    for index, (panel, stock) in enumerate(zip(axes, [None, *stocks], strict=True)):
        lengths = frame["npv" if stock is None else f"lowest.{stock}"].replace([np.inf, -np.inf], np.nan)
        panel.barh(range(len(frame)), lengths, color=colours, height=0.6)
        panel.set_yticks(range(len(frame)), names if index % 2 == 0 else [])
        panel.set(
            xlabel=value if stock is None else f"Lowest: {style.label(problem, stock)}",
            ylim=(len(frame) - 0.5, -0.5),
        )
        panel.locator_params(axis="x", nbins=4)
        panel.ticklabel_format(axis="x", scilimits=(-3, 6))
        panel.grid(axis="y", visible=False)
        if stock is not None and (limit := problem.stocks[stock].limit) is not None:
            panel.axvline(limit, color="black", linestyle="--", linewidth=1)
            panel.set_title("dashed: its limit", fontsize=8, color=style.GREY)
    if flagged.any():
        figure.suptitle("* flagged: the table gives the reason", fontsize=8, color=style.GREY)
    return figure


def _across_cases(findings: Findings, value: str) -> Figure:
    frame = findings.tables["compare"].dropna(subset="policy")
    across = sweep.most_varied(findings, frame)
    figure, (panel,) = style.panels(height=3.5)
    lines, names = [], []
    for index, (name, rows) in enumerate(frame.groupby("policy", sort=False)):
        look = style.line_style(index, len(findings.varied) <= 1)
        lines += panel.plot(rows[across], rows["npv"], marker="o", markersize=3, **look)
        names.append(name)
    panel.set(xlabel=across, ylabel=value)
    figure.legend(lines, names, loc="outside upper center", ncols=4)
    return figure
