"""The figure of a grid: results against the name that varies."""

from collections.abc import Sequence

import pandas as pd
from matplotlib.figure import Figure

from bioecon.model.problem import Problem
from bioecon.output.figures import style
from bioecon.runner.study import Findings

_MOST_PANELS = 8
_MOST_LEGEND_ENTRIES = 9


def most_varied(findings: Findings, frame: pd.DataFrame) -> str:
    return max(findings.varied, key=lambda name: frame[name].nunique())


def cases(frame: pd.DataFrame, names: Sequence[str]) -> list[tuple[str, pd.DataFrame]]:
    """The rows of each combination of these columns, with its caption."""
    groups = frame.groupby(list(names), sort=False) if names else [((), frame)]
    return [(", ".join(f"{n} = {v}" for n, v in zip(names, key, strict=True)), rows) for key, rows in groups]


def draw(problem: Problem, findings: Findings, columns: Sequence[str] = (), joined: bool = True) -> Figure:
    """One panel a column. With `joined`, lines follow each case's first row; else every row is a dot."""
    frame = next(iter(findings.tables.values()))
    across = most_varied(findings, frame)
    others = [name for name in findings.varied if name != across]
    numeric = [name for name in frame.select_dtypes("number") if name not in findings.varied]
    shown = ([name for name in columns if name in numeric] or numeric)[:_MOST_PANELS]
    if joined:
        frame = frame.drop_duplicates(list(findings.varied))
    figure, axes = style.panels(max(len(shown), 1), columns=min(max(len(shown), 1), 2))
    groups = cases(frame, others)
    for panel, name in zip(axes, shown, strict=False):
        for index, (text, group) in enumerate(groups):
            look = style.line_style(index, joined)
            size = 3.5 if len(group) < 60 else 1
            panel.plot(group[across], group[name], marker="o", markersize=size, label=text, **look)
        panel.set(xlabel=across, ylabel=style.label(problem, name))
    if others and shown and len(groups) <= _MOST_LEGEND_ENTRIES:
        figure.legend(*axes[0].get_legend_handles_labels(), loc="outside upper center", ncols=3)
    return figure
