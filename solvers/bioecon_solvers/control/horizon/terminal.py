"""How a path ends, and so its worth: at a horizon, at a steady state, in a repeating pattern, or never."""

from dataclasses import dataclass

import numpy as np

from bioecon_solvers.control.horizon.turnpike import Turnpike
from bioecon_solvers.control.model.scaled import Case
from bioecon_solvers.control.model.trajectory import Trajectory
from bioecon_solvers.control.options import OPTIONS
from bioecon_solvers.core.symbolic import Array


@dataclass(frozen=True)
class AtHorizon:
    case: Case

    def valuation(self, stiffness: float = 0.0) -> Array:
        return np.zeros(3 * self.case.model.n)

    def window(self, end: float) -> float:
        return end

    def value(self, path: Trajectory) -> float:
        end = [path.end]
        salvage = self.case.model.ends(path.z[-1, -1], end, end, self.case.q, self.valuation())[0][0, 0]
        return path.earned(self.case, path.end) + float(salvage)


@dataclass(frozen=True)
class AtRest:
    case: Case
    turnpike: Turnpike

    def valuation(self, stiffness: float = 0.0) -> Array:
        return self.turnpike.valuation(stiffness)

    def window(self, end: float) -> float:
        """Beyond this time the truncation may show, so nothing there is reported."""
        return OPTIONS.horizon.window * end

    def value(self, path: Trajectory) -> float:
        cut = self.window(path.end) if self.case.is_steady_by(self.window(path.end)) else path.end
        beyond = self.turnpike.value_from(path.at(cut).z[0])
        return path.earned(self.case, cut) + float(np.exp(-self.case.discount * cut)) * beyond

    def gap(self, path: Trajectory) -> float:
        """The distance from the steady state over the last part of the window."""
        return float(
            self.turnpike.gaps(
                path.at(self.window(path.end) * np.linspace(OPTIONS.horizon.last_part, 1, 5)).z
            ).max()
        )


@dataclass(frozen=True)
class Repeating:
    """`season` is the period of the equations; infinite where the path cycles of its own accord."""

    case: Case
    season: float
    anchor: Array

    @classmethod
    def like(cls, case: Case, season: float, path: Trajectory) -> "Repeating":
        """The terminal condition whose terminal value prices the states as this path does midway."""
        middle = path.at(
            season * np.round(0.5 * path.end / season) if np.isfinite(season) else 0.5 * path.end
        )
        slope = middle.costate[0] / case.units(middle.z[0])
        return cls(
            case,
            season,
            np.concatenate(
                [
                    case.relative(middle.z[0]),
                    np.clip(slope, -OPTIONS.horizon.steepest, OPTIONS.horizon.steepest),
                ]
            ),
        )

    def valuation(self, stiffness: float = 0.0) -> Array:
        return np.concatenate([self.anchor, np.zeros(self.case.model.n)])

    def window(self, end: float) -> float:
        return float(
            self.season * np.floor(OPTIONS.horizon.repeating_window * end / self.season)
            if np.isfinite(self.season)
            else OPTIONS.horizon.repeating_window * end
        )

    def whole_seasons(self, end: float) -> float:
        """The nearest later horizon that the terminal value fits."""
        return (
            float(
                self.season
                * max(np.ceil(end / self.season - OPTIONS.rounding.loose), OPTIONS.horizon.fewest_seasons)
            )
            if np.isfinite(self.season)
            else end
        )

    def period(self, path: Trajectory, cut: float) -> float:
        """The season; or the time since the path was last nearest to where it is at `cut`."""
        if np.isfinite(self.season):
            return self.season
        times = np.linspace(cut, OPTIONS.horizon.transient * cut, 20_000)
        states = self.case.relative(path.at(times).z)
        distance = np.abs(states - states[0]).max(axis=1)
        returned = (np.maximum.accumulate(distance) > 0.5 * distance.max()) & (
            distance < 0.5 * distance.max()
        )
        if not returned.any():
            return 0.3 * cut
        close = np.flatnonzero(
            returned
            & (distance <= 2 * distance[returned].min() + OPTIONS.horizon.near_return * distance.max())
        )
        first_visit = close[: np.argmax(np.diff(close, append=-1) != 1) + 1]
        return float(cut - times[first_visit[distance[first_visit].argmin()]])

    def value(self, path: Trajectory, cut: float | None = None) -> float:
        """What is earned up to `cut`, plus the last period for ever, corrected for its drift."""
        case, cut = self.case, cut or self.window(path.end)
        period = self.period(path, cut)
        ends = path.at(np.array([cut - period, cut]))
        earned = path.earned(case, cut)
        slope = ends.costate[1] / case.units(ends.z[1])
        drift = slope @ (case.relative(ends.z[1]) - case.relative(ends.z[0]))
        last = earned - path.earned(case, cut - period) + np.exp(-case.discount * (cut - period)) * drift
        return float(earned + last / np.expm1(case.discount * period))

    def returns(self, path: Trajectory) -> bool:
        """Whether the path swings far in its last period, and is then back where it was."""
        cut = self.window(path.end)
        states = self.case.relative(path.at(np.linspace(cut - self.period(path, cut), cut, 200)).z)
        return bool(
            np.ptp(states, axis=0).max()
            > max(OPTIONS.horizon.returning * self.drift(path), OPTIONS.horizon.least_swing)
        )

    def drift(self, path: Trajectory) -> float:
        """How far the states move over the last whole period, whose means are reported."""
        cut = self.window(path.end)
        states = self.case.relative(path.at(np.array([cut - self.period(path, cut), cut])).z)
        return float(np.abs(states[1] - states[0]).max())

    def doubt(self, path: Trajectory) -> float:
        """How much the value moves when the pattern is taken to start earlier."""
        cut = self.window(path.end)
        cuts = cut * np.array(OPTIONS.horizon.earlier_cuts)
        if np.isfinite(self.season):
            cuts = self.season * np.floor(cuts / self.season + OPTIONS.rounding.loose)
        # Two of them, since the error of too early a cut and that of too late a one can be alike.
        value = self.value(path)
        return max(abs(value - self.value(path, float(earlier))) for earlier in cuts)


@dataclass(frozen=True)
class Fading:
    """A path that neither rests nor repeats, followed until what is left is a geometric series."""

    case: Case
    anchor: Array

    def valuation(self, stiffness: float = 0.0) -> Array:
        return np.concatenate([self.anchor, np.zeros(self.case.model.n)])

    def window(self, end: float) -> float:
        return OPTIONS.horizon.window * end

    def _last_earnings(self, path: Trajectory, cut: float) -> tuple[float, float, float]:
        """What is earned up to `cut`, and in the two spans of whole seasons before it."""
        season, span = self.case.timing.season, OPTIONS.horizon.series_span * cut
        span = season * np.ceil(span / season) if 0 < season < 3 * span else span
        totals = [path.earned(self.case, cut - k * span) for k in (2, 1, 0)]
        return totals[2], totals[1] - totals[0], totals[2] - totals[1]

    def value(self, path: Trajectory, cut: float | None = None) -> float:
        earned, first, second = self._last_earnings(path, cut or self.window(path.end))
        return earned + (second * second / (first - second) if first * second > second * second else 0.0)

    def grows(self, path: Trajectory) -> bool:
        """Whether the discounted earnings are positive, and no longer shrink."""
        earned, first, second = self._last_earnings(path, self.window(path.end))
        return second >= OPTIONS.horizon.undiminished * first > OPTIONS.horizon.least_value * size_of(earned)

    def doubt(self, path: Trajectory) -> float:
        """How much the value moves when the series is taken to start earlier, or later."""
        value, cut = self.value(path), self.window(path.end)
        unseen = min(self.case.timing.events, OPTIONS.horizon.felt / self.case.discount) > 1.001 * cut
        missed = unseen * np.exp(-self.case.discount * cut) * size_of(value)
        return max(
            missed, *(abs(value - self.value(path, share * cut)) for share in OPTIONS.horizon.other_cuts)
        )


@dataclass(frozen=True)
class Spliced(Fading):
    """A fading path that ends as a `rough` path does, which is worth `total` give or take `unsure`."""

    rough: Trajectory
    total: float
    unsure: float

    @classmethod
    def onto(cls, terminal: Fading, rough: Trajectory, end: float) -> "Spliced":
        case, last = terminal.case, rough.at(end, "left")
        anchor = np.concatenate([case.relative(last.z[0]), last.costate[0] / case.units(last.z[0])])
        return cls(case, anchor, rough, terminal.value(rough), terminal.doubt(rough))

    def window(self, end: float) -> float:
        return OPTIONS.horizon.last_part * end

    def value(self, path: Trajectory, cut: float | None = None) -> float:
        # A rough path is at its best on the edges of its cells.
        case, cut = (
            self.case,
            self.rough.edges[np.searchsorted(self.rough.edges, cut or self.window(path.end)) - 1],
        )
        own, rough = path.at(cut), self.rough.at(cut, "left")
        lead = np.exp(-case.discount * cut) * rough.costate[0] @ (own.z[0] - rough.z[0])
        return float(self.total + path.earned(case, cut) - self.rough.earned(case, cut) + lead)

    def doubt(self, path: Trajectory) -> float:
        return self.unsure + abs(
            self.value(path) - self.value(path, OPTIONS.horizon.earlier_splice * self.window(path.end))
        )


TerminalCondition = AtHorizon | AtRest | Repeating | Fading


def size_of(value: float) -> float:
    """What an error in a scaled value is measured against. The floor serves values near zero."""
    return max(abs(value), OPTIONS.horizon.least_value)
