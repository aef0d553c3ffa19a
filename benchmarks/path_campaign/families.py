"""From a seed to a problem: its verb, family and units."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from . import closed_optima as closed
from . import direct_optima as direct
from . import fishery_optima as fishery
from . import smooth_families as smooth
from . import switching_families as switching
from .ingredients import Draw
from .model import Case
from .problem_file import POLICY, Units, tidy, toml

Family = Callable[[Draw, str], Case]

POINTS = 8  # evenly spaced rows of a simulated path
VERBS = {"simulate": 8, "orbit": 2, "compare": 3, "optimize": 7}
# Changing a weight here, or a draw in a family, changes the problems that seeds give.
FAMILIES: dict[str, dict[Family, int]] = {
    "simulate": {
        smooth.events: 5,
        smooth.late_change: 1,
        smooth.seasons: 3,
        smooth.flat_start: 3,
        smooth.touching: 3,
        smooth.stiff: 1,
        smooth.epidemic: 1,
        smooth.predator_cycle: 1,
        switching.threshold: 3,
        switching.triggered_pulses: 2,
        switching.calendar_pulses: 2,
        switching.quota: 1,
    },
    "orbit": {
        smooth.seasons: 4,
        smooth.predator_cycle: 1,
        switching.triggered_pulses: 2,
        switching.calendar_pulses: 3,
    },
    "compare": {
        smooth.events: 2,
        smooth.late_change: 3,
        smooth.seasons: 2,
        switching.threshold: 2,
        switching.triggered_pulses: 1,
        switching.calendar_pulses: 1,
    },
    "optimize": {
        fishery.schaefer: 2,
        fishery.moving_target: 3,
        fishery.concave_cost: 2,
        fishery.depensation: 1,
        fishery.restocking: 2,
        fishery.floor: 3,
        closed.linear_damage: 3,
        closed.linear_quadratic: 2,
        closed.depletion: 2,
        direct.mixed_fishery: 3,
        direct.saturating_catch: 1,
        direct.cohort: 1,
        direct.capital: 2,
        direct.bear: 1,
        direct.bioreactor: 1,
        direct.vaccination: 1,
        direct.pest: 1,
    },
}
NAMES = sorted({family.__name__ for families in FAMILIES.values() for family in families})


@dataclass
class Task:
    seed: int
    verb: str
    family: str
    tags: list[str]
    case: Case
    units: Units

    @property
    def toml(self) -> str:
        return toml(self.case, self.units)

    @property
    def options(self) -> dict[str, Any]:
        if self.verb == "simulate":
            return {"policy": POLICY, "until": tidy(self.case.until * self.units.time), "points": POINTS}
        return {"policy": POLICY} if self.verb == "orbit" else {}


def _units(d: Draw, verb: str, case: Case) -> Units:
    model = case.model
    names = [*model.stocks, *model.efforts]
    units = Units(1.0, 1.0, dict.fromkeys(names, 1.0), clock=False)
    if d.chance(0.65, "other units"):

        def unit(low: float, high: float) -> float:
            size = d.log(low, high)
            return 2.0 ** (int(size * 2**20).bit_length() - 20) if case.binary_units else size

        units.time = d.pick(1.0, 12.0, 365.0, unit(0.02, 100))
        units.money, common = unit(1e-2, 1e8), unit(1e-4, 1e8)
        units.sizes = {name: d.pick(common, unit(1e-3, 1e6)) for name in model.stocks}
        units.sizes |= {name: unit(1e-2, 1e4) for name in model.efforts}
    # A clock never settles, and `optimize` refuses a `where` on one.
    plain = toml(case, units)
    finite = verb == "simulate" or (model.horizon is not None and "where" not in plain)
    if finite and re.search(r"\bt\b", plain):
        units.clock = d.chance(0.2, "clock as a stock")
    return units


def draw(seed: int) -> Task:
    d = Draw(seed)
    verb = d.pick(*(verb for verb, weight in VERBS.items() for _ in range(weight)))
    family = d.pick(*(family for family, weight in FAMILIES[verb].items() for _ in range(weight)))
    case = family(d, verb)
    units = _units(d, verb, case)
    return Task(seed, verb, family.__name__, list(dict.fromkeys(d.tags)), case, units)
