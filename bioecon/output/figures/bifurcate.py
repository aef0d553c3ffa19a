"""The figures of `bifurcate`: branches of equilibria, orbit diagrams, regime maps and basins."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from bioecon.model.problem import Problem
from bioecon.output.figures import phase, style, sweep
from bioecon.runner.study import Findings

_MOST_STOCKS = 4
_MOST_REGIMES = 13


def draw(problem: Problem, findings: Findings) -> Figure:
    if findings.varied:
        return sweep.draw(
            problem,
            findings,
            list(next(iter(findings.tables.values())).columns)[: len(findings.varied) + 1],
            joined=False,
        )
    if "branches" not in findings.tables:
        return _map(problem, next(iter(findings.tables.values())))
    branches, changes = findings.tables["branches"], findings.tables["bifurcations"]
    name, stocks, of_orbits = (
        branches.columns[0],
        list(problem.stocks)[:_MOST_STOCKS],
        "before" in changes and "after" in changes,
    )
    shown = [*stocks, *(["order"] if of_orbits else [])]
    figure, axes = style.panels(len(shown), share_x=True, height=2.2 if len(shown) > 1 else 3.5)
    for panel, column in zip(axes, shown, strict=True):
        if of_orbits:
            panel.plot(branches[name], branches[column].astype(float), ".", markersize=2.5)
            if np.ptp(values := branches[column].astype(float).fillna(0)) < 1e-8 * abs(values.iloc[0]):
                panel.set_ylim(*sorted([0.9 * values.iloc[0], 1.1 * values.iloc[0]]))
        else:
            _branches(panel, branches, changes, column)
        panel.set_ylabel(style.label(problem, column))
    axes[-1].set_xlabel(name)
    phase.legend(figure)
    return figure


def _branches(panel: Axes, branches: pd.DataFrame, changes: pd.DataFrame, stock: str) -> None:
    name, real = branches.columns[0], branches[branches["kind"] != "virtual"]
    for _, rows in branches.groupby("branch"):
        x, y = rows[name].to_numpy(), rows[stock].to_numpy()
        kinds, stable = rows["kind"].to_numpy(), rows["stable"].to_numpy()
        # A stretch takes its look from whichever of its ends is no bifurcation.
        plain = np.where(
            np.isin(x[:-1], changes[name]) | (kinds[:-1] == "boundary") | pd.isna(stable[:-1]), 1, 0
        ) + np.arange(len(x) - 1)
        labels = np.array([_label(kinds[i], stable[i]) for i in plain], dtype=str)
        labels[np.abs(np.diff(x)) > 0.05 * np.ptp(branches[name])] = ""
        for label in filter(None, dict.fromkeys(labels.tolist())):
            starts = np.flatnonzero(labels == label)
            runs = np.split(starts, np.flatnonzero(np.diff(starts) > 1) + 1)
            look = _look(kinds[plain[starts[0]]], stable[plain[starts[0]]])
            for run in runs:
                panel.plot(x[run[0] : run[-1] + 2], y[run[0] : run[-1] + 2], label=label, **look)
    for index, (kind, rows) in enumerate(changes.groupby("kind")):
        panel.plot(rows[name], rows[stock], style.MARKERS[index], color="black", markersize=5, label=kind)
    if len(real):
        # A branch that runs off to infinity would flatten all others.
        low, high = real[stock].min(), real[stock].max()
        evenly = real.groupby(pd.cut(real[name], 20), observed=True)[stock].max().median()
        high = min(high, 10 * evenly) if evenly > 0 else high
        if high > low:
            panel.set_ylim(low - 0.06 * (high - low), high + 0.06 * (high - low))


def _label(kind: str, stable: Any) -> str:
    if kind == "virtual":
        return kind
    return ("undecided" if pd.isna(stable) else "stable" if stable else "unstable") + (
        " pseudo" if kind == "pseudo" else ""
    )


def _look(kind: str, stable: Any) -> dict[str, Any]:
    if kind == "virtual":
        return {"color": "#aaaaaa", "linestyle": ":", "linewidth": 1, "zorder": 1.8}
    stable = not pd.isna(stable) and stable
    return {
        "color": style.COLOURS[int(kind == "pseudo")],
        "linestyle": "-" if stable else "--",
        "linewidth": 2 if stable else 1,
    }


def _map(problem: Problem, frame: pd.DataFrame) -> Figure:
    """A marker for each cell. Shapes repeat what the colours say."""
    figure, (panel,) = style.panels(height=5.0)
    names, labels = list(frame.columns[:2]), frame["regime"]
    if "attractor" in frame and f"final.{names[0]}" in frame:
        finals = frame[[f"final.{name}" for name in problem.stocks][:3]].to_numpy(dtype=float)
        places = ["" if np.isnan(x).any() else f" at ({', '.join(f'{v:.4g}' for v in x)})" for x in finals]
        labels = labels + places
        names[1] = names[1] if names[1] in problem.stocks else f"final.{names[0]}"
    common = labels.value_counts().index[:_MOST_REGIMES]
    size = min(260 / frame[names[0]].nunique(), 12)
    for index, (label, rows) in enumerate(
        frame.groupby(labels.where(labels.isin(common), "other"), sort=False)
    ):
        marker = "soD^"[(index + index // 7) % 4]
        panel.plot(
            rows[names[0]],
            rows[names[1]],
            marker,
            color=style.COLOURS[index % 7],
            markersize=size,
            markeredgewidth=0,
            label=label,
        )
    panel.set(xlabel=style.label(problem, names[0]), ylabel=style.label(problem, names[1]))
    panel.grid(False)
    figure.legend(
        *panel.get_legend_handles_labels(),
        loc="outside upper center",
        ncols=2,
        fontsize=8,
        markerscale=7 / size,
    )
    return figure
