"""The optimal path: stocks above, efforts below."""

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from bioecon.analysis.policy.metrics import settled_by
from bioecon.errors import InputError
from bioecon.model.problem import Problem
from bioecon.output.figures import style, sweep
from bioecon.runner.study import Findings

_MOST_SEPARATE_PANELS = 8


def draw(problem: Problem, findings: Findings) -> Figure:
    if findings.varied:
        return sweep.draw(problem, findings, ["npv", *problem.stocks, *problem.efforts])
    if "path" not in findings.tables:
        raise InputError("the figure needs the table 'path'. Do not leave it out of Execution(tables=…).")
    path = findings.tables["path"]
    stocks, efforts = list(problem.stocks), list(problem.efforts)
    separate = len(stocks) + len(efforts) <= _MOST_SEPARATE_PANELS
    groups = [[name] for name in stocks + efforts] if separate else [stocks, efforts]
    figure, axes = style.panels(len(groups), height=1.45 if separate else 3.0, share_x=True)
    for panel, names in zip(axes, groups, strict=True):
        for index, name in enumerate(names):
            look = style.line_style(index) if len(names) > 1 else {"color": style.COLOURS[name in efforts]}
            panel.plot(path["t"], path[name], label=style.label(problem, name), clip_on=True, **look)
        if len(names) == 1:
            _single(panel, problem, names[0])
        else:
            panel.set_ylabel("Stocks" if names is stocks else "Efforts")
            panel.legend(ncols=4, fontsize=7)
    _time_axis(axes[-1], problem, path[["t", *stocks, *efforts]])
    # A figure travels without its warnings, and the mean of a chattering effort looks like any other.
    statuses = findings.tables["optimum"]["status"] if "optimum" in findings.tables else ()
    doubt = "".join(f"\nStatus: {status}" for status in statuses if status != "optimal")
    figure.suptitle(f"Optimal path: {problem.title}{doubt}", wrap=True)
    return figure


def _single(panel: Axes, problem: Problem, name: str) -> None:
    stock = problem.stocks.get(name)
    if stock and stock.min > 0:
        panel.axhline(stock.min, color=style.GREY, linestyle=":", label="floor")
    style.from_zero(panel)
    text = style.label(problem, name)
    panel.set_ylabel(text if stock else f"Effort\n{text}", wrap=True)


def _time_axis(panel: Axes, problem: Problem, path: pd.DataFrame) -> None:
    """An endless path is shown until it has all but settled."""
    panel.set_xlabel(style.label(problem, "t"))
    times, values = path["t"].to_numpy(), path.drop(columns="t").to_numpy()
    end = settled_by(problem, times, values, within=0.02, room=1.5)
    panel.set_xlim(-0.01 * end, end)
