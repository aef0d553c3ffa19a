"""The optimal plan, cut into the pieces that a manager asks about."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from bioecon.analysis.optimal.paths import OPTIMIZE
from bioecon.analysis.optimal.tables import earned_on
from bioecon.analysis.policy import metrics
from bioecon.model.problem import Problem
from bioecon.runner.answer import Answer, Table
from bioecon.runner.study import answer
from bioecon.systems.control import state_columns
from bioecon_solvers.control import Status, in_units
from bioecon_solvers.core.symbolic import Array

_CALENDAR_ROWS = 14
# Times within this share are one time.
_SAME_TIME = 1e-9
# A step of this share puts a time after a switch that falls on it.
_NUDGE = 1e-12


@dataclass(frozen=True)
class PlanStage:
    """One arc of one fleet, with its effort at both ends and its extremes between them."""

    effort: str
    start: float
    end: float
    kind: str
    first: float
    last: float
    least: float
    most: float


@dataclass(frozen=True)
class Plan:
    """`shown` is the time by which the path has all but settled, and `calendar` samples it up to then.

    Where the plan's first switches would be lost at that scale, `opening` is a time that shows them.
    """

    found: Answer
    summary: dict[str, Any]
    path: pd.DataFrame
    stages: list[PlanStage]
    shown: float
    opening: float | None
    calendar: pd.DataFrame

    @property
    def status(self) -> Status:
        status: Status = self.found.detail.status
        return status

    @property
    def confirmed(self) -> bool:
        """Whether it is optimal, if perhaps in a cycle."""
        return replace(self.status, cycles=False).optimal

    @property
    def repeats(self) -> bool:
        """Whether the plan ends in a cycle or a yearly round, so that its long-run values are means."""
        return bool(self.found.detail.repeats)


def frame_of(table: Table) -> pd.DataFrame:
    return pd.DataFrame(list(table.rows), columns=list(table.columns))


def round_step(span: float, most: int) -> float:
    """The least of 1, 2 or 5 times a power of ten that divides `span` into at most so many parts."""
    power = 10.0 ** math.floor(math.log10(span / most))
    return next(step * power for step in (1, 2, 5, 10) if span / (step * power) <= most * (1 + _SAME_TIME))


def settling_time(problem: Problem, path: pd.DataFrame) -> float:
    """How much of a path is worth showing: all of a finite one, else until little more happens."""
    times, values = path["t"].to_numpy(), path[[*problem.stocks, *problem.efforts]].to_numpy()
    return metrics.settled_by(problem, times, values, within=0.03, room=1.4)


def _stage(path: pd.DataFrame, summary: dict[str, Any], arc: dict[str, Any]) -> PlanStage:
    times, efforts = path["t"].to_numpy(), path[arc["effort"]].to_numpy()
    # A switch has two rows: the earlier ends one arc, and the later begins the next.
    first = max(int(np.searchsorted(times, arc["start"] * (1 + _SAME_TIME), side="right")) - 1, 0)
    last = min(int(np.searchsorted(times, arc["end"] * (1 - _SAME_TIME), side="left")), len(times) - 1)
    values: Array = efforts[first : max(first, last) + 1]
    if math.isinf(arc["end"]):
        values = np.append(values, summary[arc["effort"]])
    ends = (values[0], values[-1], values.min(), values.max())
    return PlanStage(arc["effort"], arc["start"], arc["end"], arc["kind"], *map(float, ends))


def _round_times(until: float, most: int) -> Array:
    step = round_step(until, most)
    return np.arange(math.floor(until / step * (1 + _SAME_TIME)) + 1, dtype=np.float64) * step


def _calendar(problem: Problem, found: Answer, until: float, opening: float | None) -> pd.DataFrame:
    """The path at round times, read from the solution itself and not between the rows of its table."""
    optimum, times = found.detail, _round_times(until, _CALENDAR_ROWS - 4 * bool(opening))
    if opening:
        early = _round_times(opening, _CALENDAR_ROWS - 4)
        times = np.append(early, times[times > 1.01 * early[-1]])
    if math.isfinite(problem.horizon) and times[-1] < until * (1 - _SAME_TIME):
        times = np.append(times, until)
    scaled = np.minimum(times * optimum.case.scales.rate * (1 + _NUDGE), optimum.window * (1 - _NUDGE))
    rows = in_units(optimum, optimum.path.at(scaled))
    earned = earned_on(problem, optimum, rows)
    return pd.DataFrame(
        np.column_stack([times, rows.x, rows.u, earned]), columns=["t", *state_columns(problem)]
    )


def plan_of(problem: Problem) -> Plan:
    found = answer(OPTIMIZE, problem)
    (summary,) = found.tables["optimum"].records()
    path = frame_of(found.tables["path"])
    stages = [_stage(path, summary, arc) for arc in found.tables["arcs"].records()]
    shown = settling_time(problem, path)
    early = [stage.start for stage in stages if 0 < stage.start < shown / 12]
    opening = 2 * max(early) if early else None
    return Plan(found, summary, path, stages, shown, opening, _calendar(problem, found, shown, opening))
