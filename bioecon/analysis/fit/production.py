"""The Schaefer, Fox and Pella-Tomlinson production models."""

from collections.abc import Mapping
from dataclasses import dataclass

import casadi as ca
import numpy as np

from bioecon.analysis.fit.history import History
from bioecon.analysis.fit.model import YEARLY, Model, Quantity, ShootingNodes, Unknown, advance

# Each is a Pella-Tomlinson model of this shape. Fox's is the limit as the shape goes to 0.
SHAPES = {"schaefer": 1.0, "fox": 0.0, "pella-tomlinson": None}
FLEET = "fleet catchability"
_FASTEST, _FULLEST, _SHAPE_RANGE = 2.0, 3.0, (0.01, 10.0)


@dataclass(frozen=True)
class ProductionForm:
    """Which production model. A shape of None is estimated."""

    shape: float | None
    starts_at_capacity: bool


def production_model(history: History, form: ProductionForm, steps: int, multiple_shooting: bool) -> Model:
    catch = history.catches["B"]
    unknowns = _unknowns(form, float(catch.max()))
    logs = {name: unknown.symbol for name, unknown in unknowns.items()}
    r, capacity = ca.exp(logs["r"]), ca.exp(logs["K"])
    shape = ca.exp(logs["p"]) if form.shape is None else ca.SX(form.shape)

    def growth(biomass: ca.SX, time: ca.SX) -> ca.SX:
        if form.shape == 0:
            return r * biomass * ca.log(capacity / biomass)
        return r / shape * biomass * (1 - (biomass / capacity) ** shape)

    state, taken = ca.SX.sym("B"), ca.SX.sym("C")
    symbols = ca.vertcat(*logs.values())
    year = ca.Function(
        "year", [state, taken, symbols], advance(growth, state, taken, [1e-12 * catch.max()], steps)
    )
    first = capacity * ca.exp(logs.get("B0/K", 0))
    nodes = ShootingNodes(multiple_shooting)
    later, shortfalls = nodes.follow(lambda at, k: year(at, catch[k], symbols), first, len(catch), [0])
    biomass = ca.horzcat(first, later)

    def quantities(coefficients: Mapping[str, ca.SX]) -> dict[str, Quantity]:
        fmsy = logs["r"] - ca.log(1 + shape)
        bmsy = logs["K"] - (1 if form.shape == 0 else ca.log(1 + shape) / shape)
        now = ca.log(biomass[-1])
        values = {"r": logs["r"], "K": logs["K"]} | ({"p": logs["p"]} if "p" in logs else {})
        values |= {"q" if len(coefficients) == 1 else f"q.{name}": q for name, q in coefficients.items()}
        values |= {"B0": ca.log(first), "MSY": fmsy + bmsy, "Bmsy": bmsy, "Fmsy": fmsy}
        values |= {"B": now, "B/K": now - logs["K"], "B/Bmsy": now - bmsy}
        if catch[-1] > 0:
            fished = biomass[-2] if steps == YEARLY else (biomass[-2] + biomass[-1]) / 2
            values["F/Fmsy"] = ca.log(catch[-1] / fished) - fmsy
        values[FLEET] = _fleet_catchability(history, biomass, coefficients)
        return {name: Quantity(value) for name, value in values.items()}

    predicted = [biomass] * len(history.series)
    return Model(history, list(unknowns.values()), nodes, biomass, predicted, ca.sum2(shortfalls), quantities)


def reference_index(history: History) -> str:
    """The index that defines the unit of effort where the data give none: the latest, then the longest."""
    return max(history.series, key=lambda series: (series.seen[-1], len(series.seen))).name


def _fleet_catchability(history: History, biomass: ca.SX, coefficients: Mapping[str, ca.SX]) -> ca.SX:
    if "E" not in history.efforts:
        return coefficients[reference_index(history)]
    catch, effort = history.catches["B"], history.efforts["E"]
    years = np.flatnonzero((catch > 0) & (effort > 0)).tolist()
    return np.log(catch[years] / effort[years]).mean() - ca.sum2(ca.log(biomass[years])) / len(years)


def _unknowns(form: ProductionForm, largest_catch: float) -> dict[str, Unknown]:
    def logarithm(name: str, ends: tuple[float, ...], far: tuple[bool, bool], limit: str = "") -> Unknown:
        lowest, low, high, highest = np.log(ends)
        return Unknown(name, ca.SX.sym(name), (lowest, highest), (low, high), far, limit)

    # Above r = 2 the yearly model oscillates, and fits noise.
    unknowns = [logarithm("r", (0.002, 0.03, 1.8, _FASTEST), (True, False), f"r ≤ {_FASTEST:g}")]
    unknowns.append(logarithm("K", tuple(largest_catch * k for k in (0.1, 1.5, 200, 1e4)), (True, True)))
    if not form.starts_at_capacity:
        unknowns.append(logarithm("B0/K", (0.001, 0.1, 1.5, _FULLEST), (True, False), f"B0 ≤ {_FULLEST:g} K"))
    if form.shape is None:
        low, high = _SHAPE_RANGE
        unknowns.append(logarithm("p", (low, 0.1, 5, high), (False, False), f"{low:g} ≤ p ≤ {high:g}"))
    return {unknown.name: unknown for unknown in unknowns}
