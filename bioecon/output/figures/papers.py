"""The figure of `reproduce`, and time series for several cases at once as the papers draw them."""

import pandas as pd
from matplotlib.figure import Figure

from bioecon.model.problem import Problem
from bioecon.output.figures import style
from bioecon.runner.study import Findings


def draw(problem: Problem, findings: Findings) -> Figure:
    """For each paper, how many of its printed results agree."""
    counts = findings.tables["reproduce"].groupby("paper", sort=False)["agrees"].agg(["sum", "size"])
    figure, (panel,) = style.panels(height=0.8 + 0.45 * len(counts))
    panel.barh(counts.index, counts["sum"], 0.6, color=style.COLOURS[0], label="agree")
    rest = panel.barh(
        counts.index,
        counts["size"] - counts["sum"],
        0.6,
        counts["sum"],
        color=style.COLOURS[1],
        hatch="//",
        label="differ",
    )
    panel.bar_label(rest, [f"{agree} of {size}" for agree, size in counts.itertuples(index=False)], padding=4)
    panel.set(xlabel="Printed results", xlim=(0, 1.18 * counts["size"].max()))
    panel.invert_yaxis()
    figure.legend(loc="outside upper center", ncols=2)
    return figure


def time_series(problem: Problem, paths: pd.DataFrame, varied: list[str]) -> Figure:
    """A panel for each case, with every stock in it."""
    cases = list(paths.groupby(varied, sort=False))
    figure, axes = style.panels(len(cases), columns=2 if len(cases) == 4 else 3, height=2.1)
    for panel, (values, rows) in zip(axes, cases, strict=True):
        for index, name in enumerate(problem.stocks):
            panel.plot(rows["t"], rows[name], label=style.label(problem, name), **style.line_style(index))
        panel.set_title(", ".join(f"{n} = {v:g}" for n, v in zip(varied, values, strict=True)), fontsize=9)
        panel.set_xlabel(style.label(problem, "t"))
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside upper center", ncols=4)
    return style.marked(figure, problem)
