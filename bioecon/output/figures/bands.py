"""The figure of `bands`: each result's membership function, beside a tornado chart of its parameters."""

import textwrap
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from bioecon.model.problem import Problem
from bioecon.output.figures import style, sweep
from bioecon.runner.study import Findings

_MOST_QUANTITIES = 12
_MOST_BARS = 8
_MOST_REGIMES = 5


def draw(problem: Problem, findings: Findings) -> Figure:
    bands = findings.tables["bands"].dropna(subset=["low", "high"])
    names = list(dict.fromkeys(bands["quantity"]))
    moving = [name for name in names if _moves(bands[bands["quantity"] == name])]
    shown = (moving or names)[:_MOST_QUANTITIES]
    tornadoes = None if findings.varied else findings.tables.get("tornado")
    if tornadoes is None or tornadoes.empty:
        figure, axes = style.panels(max(len(shown), 1), columns=2, height=1.8)
    else:
        figure, axes = style.panels(2 * len(shown), columns=2, height=1.7)
        for panel, name in zip(axes[1::2], shown, strict=True):
            tornado(panel, tornadoes[tornadoes["quantity"] == name], style.label(problem, name))
        axes[1].set_title("Each parameter alone, across the widest cut", fontsize=9)
        axes = axes[::2]
    regimes = findings.tables.get("regimes", bands[:0])[1 : 1 if findings.varied else 1 + _MOST_REGIMES]
    for panel, name in zip(axes, shown, strict=False):
        for index, (text, case) in enumerate(sweep.cases(bands[bands["quantity"] == name], findings.varied)):
            membership(panel, case, style.label(problem, name), index, text)
        for index, regime in enumerate(regimes.itertuples(), 1):
            text = textwrap.fill(f"up to α = {regime.alpha:.2f}: {regime.change}", 110)
            panel.axhline(regime.alpha, linewidth=1, label=text, **style.line_style(index))
    axes[0].set_title("Possibility, not probability; true bands may be wider", fontsize=9)
    handles, labels = axes[0].get_legend_handles_labels()
    if 0 < len(labels) < 10:
        figure.legend(
            handles, labels, loc="outside upper center", ncols=3 if findings.varied else 1, fontsize=8
        )
    return figure


def _moves(rows: pd.DataFrame) -> bool:
    return not rows.empty and not np.isclose(rows["low"].min(), rows["high"].max(), rtol=1e-9, atol=0)


def membership(panel: Axes, rows: pd.DataFrame, label: str, index: int = 0, text: str = "") -> None:
    """One quantity's rows of the table `bands`, as a membership function."""
    look = style.line_style(index)
    outline = np.r_[rows["low"], rows["high"][::-1]], np.r_[rows["alpha"], rows["alpha"][::-1]]
    panel.fill_betweenx(
        rows["alpha"], rows["low"], rows["high"], color=look["color"], alpha=0.15, linewidth=0
    )
    panel.plot(*outline, marker="o", markersize=2.5, label=text, **look)
    panel.set(xlabel=label, ylabel="Possibility α", ylim=(-0.03, 1.05))
    panel.locator_params(axis="x", nbins=4)


def tornado(panel: Axes, rows: pd.DataFrame, label: str) -> None:
    """One quantity's rows of the table `tornado`. Each end shows the parameter's value there."""
    rows = rows.replace([np.inf, -np.inf], np.nan).dropna(subset=["low", "high"])[:_MOST_BARS]
    if not _moves(rows):
        panel.set_axis_off()
        panel.text(0.5, 0.5, "No parameter changes it alone", ha="center", color=style.GREY)
        return
    panel.barh(
        range(len(rows)), rows["high"] - rows["low"], left=rows["low"], height=0.6, color=style.COLOURS[5]
    )
    for place, bar in enumerate(rows.itertuples()):
        for end, value, side in ((bar.low, bar.low_at, -1), (bar.high, bar.high_at, 1)):
            if bar.swing > 1e-9 * abs(end):
                look: dict[str, Any] = {
                    "ha": "left" if side > 0 else "right",
                    "va": "center",
                    "fontsize": 7,
                    "color": style.GREY,
                }
                panel.annotate(
                    f"{value:.4g}", (end, place), (3 * side, 0), textcoords="offset points", **look
                )
    panel.axvline(rows["centre"].iloc[0], color="black", linewidth=0.8)
    panel.set_yticks(range(len(rows)), rows["parameter"])
    panel.use_sticky_edges = False
    panel.margins(x=0.22)
    panel.set(xlabel=label, ylim=(len(rows) - 0.5, -0.5))
    panel.locator_params(axis="x", nbins=4)
    panel.grid(axis="y", visible=False)
