"""The figure of a fit: the stocks, the catches, each series against its fitted values, and the residuals."""

import textwrap

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from bioecon.analysis.fit.tables import Detail
from bioecon.model.problem import Problem
from bioecon.output.figures import style
from bioecon.runner.study import Findings


def draw(problem: Problem, findings: Findings) -> Figure:
    detail: Detail = findings.detail
    history = detail.history
    count = len(detail.stocks) + len(history.catches)
    figure, axes = style.panels(count + count % 2 + 2 * len(history.series), columns=2, height=1.9)
    years = np.arange(history.years.start, history.years.stop + 1)
    panels = iter(axes)
    for name, path in detail.stocks.items():
        panel = next(panels)
        panel.plot(years, path, **style.line_style(0))
        _levels(panel, detail, ("K", "Bmsy"))
        panel.set(ylabel=style.label(problem, name), ylim=(min(0, path.min()), None))
    for name, catch in history.catches.items():
        panel = next(panels)
        panel.bar(years[:-1], catch, color=style.COLOURS[5])
        _levels(panel, detail, ("MSY",))
        panel.set_ylabel("Catch" if len(detail.stocks) == 1 else f"Catch of {problem.stocks[name].label}")
    if count % 2:
        next(panels).set_visible(False)
    for series, fitted in zip(history.series, detail.fitted, strict=True):
        shown = slice(series.seen[0], series.seen[-1] + 1)
        panel = next(panels)
        panel.plot(years[shown], fitted[shown], label="fitted", **style.line_style(0))
        panel.plot(years, series.values, "o", color=style.COLOURS[1], markersize=3, label="observed")
        panel.set(ylabel=textwrap.fill(series.name, 24))
        panel.set_ylim(0, 1.05 * panel.get_ylim()[1])
        if series is history.series[0]:
            panel.legend(ncols=2, fontsize=8, loc="lower center", bbox_to_anchor=(0.5, 0.97))
        _residuals(next(panels), years[series.seen], np.log(series.values / fitted.clip(1e-300))[series.seen])
    for panel in axes:
        panel.set_xlim(years[0] - 1, years[-1] + 1)
        panel.xaxis.set_major_locator(MaxNLocator(5, integer=True, steps=[1, 2, 5, 10]))
    for panel in axes[-2:]:
        panel.set_xlabel("Year")
    figure.suptitle("\n".join(textwrap.fill(line, 90) for line in detail.caption.splitlines()), fontsize=10)
    return figure


def _levels(panel: Axes, detail: Detail, names: tuple[str, ...]) -> None:
    for name in (name for name in names if name in detail.lines):
        panel.axhline(detail.lines[name], color=style.GREY, linestyle="--", linewidth=0.8)
        panel.annotate(
            f" {name}",
            (1, detail.lines[name]),
            xycoords=("axes fraction", "data"),
            va="center",
            color=style.GREY,
        )


def _residuals(panel: Axes, years: np.ndarray, residuals: np.ndarray) -> None:
    panel.axhline(0, color=style.GREY, linewidth=0.8)
    panel.vlines(years, 0, residuals, color=style.COLOURS[1], linewidth=0.8)
    panel.plot(years, residuals, "o", color=style.COLOURS[1], markersize=3)
    panel.set_ylabel("Log residual")
