"""The figure of `orbit`: two periods over time, and the orbit in the phase plane."""

import numpy as np
from matplotlib.figure import Figure

from bioecon.analysis.policy.portrait import portrait, settled_track
from bioecon.model.problem import Problem
from bioecon.output.figures import phase, style, sweep
from bioecon.runner.study import Findings

_MOST_STOCKS = 5


def draw(problem: Problem, findings: Findings) -> Figure:
    if findings.varied:
        return sweep.draw(problem, findings, ("order", "period", "multiplier"), joined=False)
    path, periodic = settled_track(problem, findings.detail)
    stocks = list(problem.stocks)[:_MOST_STOCKS]
    figure, axes = style.panels(len(stocks) + (len(stocks) > 1), columns=2 if len(stocks) > 2 else 1)
    kinds, times = [event.kind for event in path.events], np.array([event.t for event in path.events])
    before = np.array([event.x for event in path.events]).reshape(-1, len(problem.stocks))
    for i, name in enumerate(stocks):
        phase.draw_path(axes[i], path.t, path.t - path.t[0], path.x[:, i])
        phase.mark_events(axes[i], kinds, times - path.t[0], before[:, i])
        axes[i].set(xlabel=style.label(problem, "t"), ylabel=style.label(problem, name))
    axes[0].set_title(
        "Two periods of the orbit" if periodic else "No periodic orbit: the path from the start", fontsize=9
    )
    if len(stocks) > 1:
        phase.draw_portrait(axes[-1], problem, portrait(problem, findings.detail, path.x))
        phase.draw_path(axes[-1], path.t, path.x[:, 0], path.x[:, 1])
        phase.mark_events(axes[-1], kinds, before[:, 0], before[:, 1])
    phase.legend(figure)
    return figure
