"""The figure of `equilibria`: the phase portrait, with the path from the start."""

from matplotlib.figure import Figure

from bioecon.analysis.policy.portrait import portrait, track
from bioecon.model.problem import Problem
from bioecon.output.figures import phase, style, sweep
from bioecon.runner.study import Findings


def draw(problem: Problem, findings: Findings) -> Figure:
    if findings.varied:
        return sweep.draw(problem, findings, list(problem.stocks), joined=False)
    return phase_portrait(problem, findings.detail)


def phase_portrait(problem: Problem, policy: str | None) -> Figure:
    """Nullclines, switching lines, sliding segments, equilibria, and the path with its pulses."""
    figure, (panel,) = style.panels(height=4.6)
    path = track(problem, policy)
    phase.draw_portrait(panel, problem, portrait(problem, policy, path.x, whole=True))
    if len(problem.stocks) > 1:
        phase.draw_path(panel, path.t, path.x[:, 0], path.x[:, 1], label="path from the start")
        panel.plot(*path.x[0, :2], "P", color=style.COLOURS[0], label="start")
    phase.legend(figure)
    return figure
