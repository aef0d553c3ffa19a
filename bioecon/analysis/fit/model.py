"""What every fitted model shares: its steps through the years, and its match to the observations."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import casadi as ca
import numpy as np

from bioecon.analysis.fit.history import History, Observed, Series
from bioecon.errors import InputError
from bioecon_solvers.core.symbolic import Array, Batch
from bioecon_solvers.estimation import Likelihood, SearchRegion

YEARLY = 0
# With fewer values than this, the model could pass through a series and take it to be free of error.
OWN_ERROR_VALUES = 8
FEWEST_SPARE_VALUES = 3
SHORTFALL_WEIGHT = 100.0
_NODE_YEARS, _GAP_WEIGHT = 4, 500.0


@dataclass(frozen=True)
class Quantity:
    """A reported number: sign · exp(value), or the value itself where `sign` is 0."""

    value: ca.SX
    sign: float = 1.0


@dataclass(frozen=True)
class Unknown:
    """A searched number, its range, and the part of that range in which the search starts.

    `far` marks the ends that stand in for 0 or infinity, and `limit` puts the others into words.
    """

    name: str
    symbol: ca.SX
    ends: tuple[float, float]
    likely: tuple[float, float]
    far: tuple[bool, bool] = (True, True)
    limit: str = ""


def advance(
    rate: Callable[[ca.SX, ca.SX], ca.SX], state: ca.SX, taken: ca.SX, tiny: Sequence[float], steps: int
) -> tuple[ca.SX, ca.SX]:
    """The state a year on, and the share of `taken` that it could not supply.

    `rate(state, time)` excludes what is taken. `steps` is YEARLY for the difference equation. No state falls
    below its entry in `tiny`, so that a search that strays into a collapse can find its way back.
    """
    floor, step, shortfall = ca.DM(tiny), 1 / max(steps, 1), ca.SX(0)
    fished = [k for k in range(state.numel()) if not taken[k].is_zero() and tiny[k] > 0]

    def slope(at: ca.SX, time: float) -> ca.SX:
        return rate(ca.fmax(at, floor), ca.SX(time)) - taken

    for number in range(max(steps, 1)):
        time = number * step
        change = slope(state, time)
        if steps != YEARLY:
            second = slope(state + step / 2 * change, time + step / 2)
            third = slope(state + step / 2 * second, time + step / 2)
            change = (change + 2 * second + 2 * third + slope(state + step * third, time + step)) / 6
        ahead = state + step * change
        for k in fished:
            least = (0.02 if steps == YEARLY else 0.3) * state[k]
            shortfall += ca.fmax(least - ahead[k], 0) / (state[k] + step * taken[k])
            ahead[k] = ca.fmax(ahead[k], least)
        state = ca.fmax(ahead, floor)
    return state, shortfall


class ShootingNodes:
    """Multiple shooting, for a stock that was overfished for long.

    Under given catches such a stock's path is unstable: an error in r grows a millionfold. So every few years
    it restarts from an unknown of its own, and the gap is penalized until it is far below the noise.
    """

    def __init__(self, used: bool) -> None:
        self.used = used
        self.unknowns: list[Unknown] = []
        self.gaps: list[ca.SX] = []

    def follow(
        self, year: Callable[[ca.SX, int], Sequence[ca.SX]], first: ca.SX, count: int, fished: Sequence[int]
    ) -> list[ca.SX]:
        """Each output of `year(stocks, number)`, a column a year. The first is the next year's stocks."""
        state, outputs = first, []
        for number in range(count):
            restarts = self.used and number and number % max(_NODE_YEARS, count // 20) == 0
            state = ca.SX(state)
            for k in fished if restarts else ():
                node = Unknown("joint", ca.SX.sym("joint"), (-30, 30), (-3, 0))
                self.unknowns.append(node)
                self.gaps.append(_GAP_WEIGHT * (ca.log(state[k] / first[k]) - node.symbol))
                state[k] = first[k] * ca.exp(node.symbol)
            outputs.append(year(state, number))
            state = outputs[-1][0]
        return [ca.horzcat(*columns) for columns in zip(*outputs, strict=True)]


class Model:
    """A model set against a history. From what it predicts, this makes the likelihood.

    `stocks` has a row for each stock and a column for each year and the one after. `predicted` has such a
    row for each series. An index is multiplied by a coefficient, whose logarithm is handed to `quantities`.
    """

    def __init__(
        self,
        history: History,
        unknowns: Sequence[Unknown],
        nodes: ShootingNodes,
        stocks: ca.SX,
        predicted: Sequence[ca.SX],
        shortfall: ca.SX,
        quantities: Callable[[Mapping[str, ca.SX]], dict[str, Quantity]],
    ) -> None:
        self.history = history
        self.unknowns = [*unknowns, *nodes.unknowns]
        residuals, coefficients, fitted = {}, {}, []
        for series, row in zip(history.series, predicted, strict=True):
            misfit = np.log(series.values[series.seen]) - ca.log(row[series.seen]).T
            scale = ca.SX(0)
            if series.kind is Observed.INDEX:
                # Searching for the offset from the best coefficient keeps the valley straight.
                offset = Unknown(series.name, ca.SX.sym("offset"), (-30, 30), (0, 0))
                self.unknowns.append(offset)
                scale = coefficients[series.name] = ca.sum1(misfit) / len(series.seen) + offset.symbol
            residuals[series.name] = misfit - scale
            fitted.append(ca.exp(scale) * row)
        self.quantities = quantities(coefficients)
        self.groups = _groups(history.series)
        symbols = ca.vertcat(*(unknown.symbol for unknown in self.unknowns))
        self.likelihood = Likelihood(
            symbols,
            [ca.vertcat(*(residuals[name] for name in group)) for group in self.groups],
            SHORTFALL_WEIGHT * shortfall,
            ca.vertcat(ca.SX(0, 1), *nodes.gaps),
            ca.vertcat(*(quantity.value for quantity in self.quantities.values())),
        )
        self.likelihood.refuses_sharpness = not nodes.used and bool(history.catches)
        if self.likelihood.freedom < FEWEST_SPARE_VALUES:
            count = self.likelihood.observations
            raise InputError(
                f"{history.origin}: {count} observations are too few: this fit needs at least "
                f"{count - self.likelihood.freedom + FEWEST_SPARE_VALUES}. Add years, or estimate less."
            )
        ends, far = np.array([u.ends for u in self.unknowns]), np.array([u.far for u in self.unknowns])
        self.box = SearchRegion(ends[:, 0], ends[:, 1], far[:, 0], far[:, 1])
        # A gap that stays open supplies fish that the stock did not hold.
        shortfall = shortfall + sum(ca.fmax(ca.fabs(gap) / _GAP_WEIGHT - 0.01, 0) for gap in nodes.gaps)
        self._paths = Batch([symbols], [stocks, ca.vertcat(*fitted), shortfall], matrices=(0, 1))

    def position(self, name: str) -> int:
        return list(self.quantities).index(name)

    def natural(self, name: str, value: float) -> float:
        """A quantity on the scale on which it is reported."""
        sign = self.quantities[name].sign
        return float(sign * np.exp(value) if sign else value)

    def paths(self, unknowns: Array) -> tuple[Array, Array, float]:
        """At one point: the stocks, the fitted series, and how much of the catch was not there."""
        stocks, fitted, shortfall = self._paths(unknowns)
        return stocks[0], fitted[0], float(shortfall[0, 0])

    def starts(self, count: int = 2048) -> Array:
        """The middle of the likely ranges, then points all over them, the same in every run."""
        low, high = np.array([unknown.likely for unknown in self.unknowns]).T
        shares = np.random.default_rng(0).random((count, len(low)))
        shares[0] = 0.5
        return low + shares * (high - low)


def _groups(series: Sequence[Series]) -> list[list[str]]:
    """The series that share an error variance: a short one borrows that of the longest."""
    longest = max(series, key=lambda each: len(each.seen))
    short = [each.name for each in series if each is not longest and len(each.seen) < OWN_ERROR_VALUES]
    return [[each.name, *(short if each is longest else [])] for each in series if each.name not in short]
