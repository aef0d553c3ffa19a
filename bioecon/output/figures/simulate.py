"""The figure of `simulate`: stocks and efforts over time with the events marked, and the phase portrait."""

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from bioecon.analysis.policy.portrait import portrait
from bioecon.model.problem import Problem
from bioecon.output.figures import phase, style, sweep
from bioecon.runner.study import Findings

_MOST_STOCKS = 7
_MOST_LABELLED_CASES = 8


def draw(problem: Problem, findings: Findings) -> Figure:
    path, events = findings.tables["path"], findings.tables["events"]
    stocks = list(problem.stocks)[:_MOST_STOCKS]
    fished = [name for name in problem.efforts if path[name].abs().max() > 0]
    with_plane = len(stocks) > 1 and not findings.varied
    count = len(stocks) + 1 + with_plane
    figure, axes = style.panels(count, columns=2 if count > 3 else 1, height=2.6 if count > 3 else 2.0)
    shown = [*stocks, *([] if fished and not findings.varied else ["npv"])]
    for panel, name in zip(axes, shown, strict=False):
        _series(panel, findings, name)
        panel.set(xlabel=style.label(problem, "t"), ylabel=style.label(problem, name))
        if name in stocks and not findings.varied:
            phase.mark_events(panel, events["kind"], events["t"].to_numpy(), events[name].to_numpy())
            if (limit := problem.stocks[name].limit) is not None:
                panel.axhline(limit, color=style.GREY, linestyle="--", linewidth=1, label="limit")
    if shown == stocks:
        for index, name in enumerate(fished):
            axes[len(stocks)].plot(
                path["t"], path[name], label=style.label(problem, name), **style.line_style(index)
            )
        axes[len(stocks)].set(xlabel=style.label(problem, "t"), ylabel="Effort")
    if with_plane:
        x = path[list(problem.stocks)].to_numpy()
        phase.draw_portrait(axes[-1], problem, portrait(problem, findings.detail, x))
        phase.draw_path(axes[-1], path["t"].to_numpy(), x[:, 0], x[:, 1])
    phase.legend(figure)
    return figure


def _series(panel: Axes, findings: Findings, name: str) -> None:
    cases = sweep.cases(findings.tables["path"], findings.varied)
    for index, (text, rows) in enumerate(cases):
        t, label = rows["t"].to_numpy(), text if len(cases) <= _MOST_LABELLED_CASES else ""
        phase.draw_path(panel, t, t, rows[name].to_numpy(), label=label, **style.line_style(index))
