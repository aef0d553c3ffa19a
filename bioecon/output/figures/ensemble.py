"""The figure of `ensemble`: the probability of staying above the limits, by policy and horizon."""

from typing import Any

from matplotlib.figure import Figure

from bioecon.model.problem import Problem
from bioecon.output.documents.blocks import with_unit
from bioecon.output.figures import style, sweep
from bioecon.runner.study import Findings


def draw(problem: Problem, findings: Findings) -> Figure:
    """Across a grid, it shows the last horizon against the name that varies."""
    frame, across = findings.tables["ensemble"].dropna(subset="policy"), "horizon"
    if findings.varied:
        frame = frame.drop_duplicates([*findings.varied, "policy"], keep="last")
        across = sweep.most_varied(findings, frame)
    figure, (panel,) = style.panels(height=3.0)
    lines, names = list[Any](), []
    for index, (name, rows) in enumerate(frame.groupby("policy", sort=False)):
        look, share = style.line_style(index, len(findings.varied) <= 1), rows["probability_above_limit"]
        errors = [(share - rows["ci95_low"]).clip(0), (rows["ci95_high"] - share).clip(0)]
        marker = style.MARKERS[index % len(style.MARKERS)]
        lines.append(
            panel.errorbar(rows[across], share, errors, marker=marker, fillstyle="none", capsize=3, **look)
        )
        names.append(name)
    panel.set(
        xlabel=across if findings.varied else with_unit("Horizon", problem.time_unit), ylim=(-0.03, 1.03)
    )
    panel.set_ylabel("Probability of staying above every limit")
    panel.set_title(
        "Shares of runs on random parameters, with 95% sampling intervals", fontsize=8, color=style.GREY
    )
    figure.legend(lines, names, loc="outside upper center", ncols=4)
    return figure
