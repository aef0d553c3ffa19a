"""The problem that a production fit leads to."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from bioecon.analysis.fit.fitting import Fitted
from bioecon.analysis.fit.production import FLEET, reference_index
from bioecon.analysis.fit.ridge import OPEN_REACH, ResponseSurface, Ridge
from bioecon.analysis.fit.tables import listed
from bioecon_solvers.core.symbolic import Array

DEFAULTS = {"price": 1.0, "cost": 0.0, "discount": 0.05}
COMMENTS = {
    "indices": "alpha = 1 is the best fit, and alpha = 0 the widest cut. w1 and w2 move across the cut.",
    "parameters.K": "The fuzzy parameters. productivity is the MSY, relative to what fits best at that K.",
    "parameters.size": "These follow K and productivity, so that each stock in the box fits the data.",
    "parameters.Bmsy": "Reference points.",
    "parameters.price": "Price per unit of catch, cost per unit of effort, and discount rate per year.",
    "parameters.E_max": "E_max is twice the larger of the greatest past effort and the effort at MSY.",
    "parameters.E_present": "The settings of the policies.",
}


@dataclass(frozen=True)
class Economics:
    """What the user gave. None stands for the default."""

    price: float | None = None
    cost: float | None = None
    discount: float | None = None

    def filled(self) -> dict[str, float]:
        return DEFAULTS | {name: float(value) for name, value in vars(self).items() if value is not None}


def short(value: float, digits: int = 7) -> float:
    return float(f"{value:.{digits}g}")


def sum_of(terms: dict[str, float]) -> str:
    """Coefficients times factors, as an expression."""
    text = " + ".join(factor if c == 1 else f"{c!r}*{factor}" for factor, c in terms.items())
    return text.replace("+ -", "- ")


def _expression(surface: ResponseSurface) -> str | float:
    def monomial(powers: tuple[int, int]) -> str:
        pairs = zip(("size", "boost"), powers, strict=True)
        return "*".join(name if power == 1 else f"{name}^{power}" for name, power in pairs if power)

    exponent = sum_of({monomial(powers): c for powers, c in surface.terms.items()})
    return (
        f"{short(surface.peak)!r}*exp({exponent})".removeprefix("1.0*") if exponent else short(surface.peak)
    )


def _triangle(peak: float, logs: Array, at: str) -> dict[str, Any]:
    return {"triangular": [short(peak * np.exp(step)) for step in (logs[0], 0, logs[1])], "at": at}


def _biology(ridge: Ridge, shape: float) -> tuple[dict[str, Any], str]:
    """The parameters, and the growth."""
    capacity = short(ridge.peak["K"])
    # A polynomial goes wild outside the range that it was fitted on.
    low, high = (
        round(float(end) + margin, 3) for end, margin in zip(ridge.sizes, (-0.02, 0.02), strict=True)
    )
    parameters: dict[str, Any] = {
        "K": _triangle(capacity, ridge.sizes, "w1"),
        "productivity": _triangle(1.0, ridge.spread, "w2"),
        "size": f"min(max(log(K/{capacity!r}), {low}), {high})",
        "width": _expression(ridge.width),
        "boost": "width*log(productivity)",
        "MSY_fit": _expression(ridge.surfaces["MSY"]),
        "B_present": _expression(ridge.surfaces["B"]),
        "q": _expression(ridge.surfaces[FLEET]),
    }
    if not ridge.sizes.any():
        parameters = {"K": capacity} | {name: parameters[name] for name in ("MSY_fit", "B_present", "q")}
    if shape == 1:
        return parameters | {"r": "4*MSY_fit/K", "Bmsy": "K/2", "Fmsy": "r/2"}, "r*B*(1 - B/K)"
    if shape == 0:
        return parameters | {"r": "exp(1)*MSY_fit/K", "Bmsy": "K/exp(1)", "Fmsy": "r"}, "r*B*log(K/B)"
    parameters["p"] = shape
    parameters |= {"r": "(1 + p)*MSY_fit/Bmsy", "Bmsy": "K/(1 + p)^(1/p)", "Fmsy": "r/(1 + p)"}
    return parameters, "r/p*B*(1 - (B/K)^p)"


def _past_efforts(fit: Fitted, ridge: Ridge) -> list[float]:
    """The effort of each year: the recorded one, or else what the fit implies."""
    history = fit.model.history
    biomass = fit.model.paths(ridge.centre.unknowns)[0][0]
    implied = history.catches["B"] / (ridge.peak[FLEET] * (biomass[1:] + biomass[:-1]) / 2)
    recorded = history.efforts.get("E", implied)
    return [float(effort) for effort in np.where(np.isnan(recorded), implied, recorded)]


def _effort_unit(fit: Fitted) -> str:
    history = fit.model.history
    return history.units["E"] if history.efforts else f"catch / {reference_index(history)}"


def document_of(fit: Fitted, ridge: Ridge, shape: float, economics: Economics, title: str) -> dict[str, Any]:
    history, peak = fit.model.history, ridge.peak
    biology, growth = _biology(ridge, shape)
    past, at_msy = _past_efforts(fit, ridge), peak["Fmsy"] / peak[FLEET]
    settings = {"E_max": short(2 * max(*past, at_msy), 3), "E_present": short(past[-1])}
    settings |= {"E_target": short(at_msy), "B_threshold": short(peak["Bmsy"])}
    settings |= {"B_trigger": short(peak["Bmsy"]), "B_closed": short(0.4 * peak["Bmsy"])}
    years = f"{history.years[0]}–{history.years[-1]}"
    source = f"The differential equation, fitted to {years}. Time 0 is the start of {history.years.stop}."
    stock = {"label": "Biomass", "unit": history.units["B"], "initial": "B_present", "limit": "Bmsy/2"}
    effort = {"label": "Effort", "unit": _effort_unit(fit), "max": "E_max"}
    return {
        "format": 1,
        "title": title,
        "source": source,
        **({"caution": caution} if (caution := _caution(fit, ridge, economics)) else {}),
        "time_unit": "year",
        "stocks": {"B": {key: value for key, value in stock.items() if value}},
        "efforts": {"E": {key: value for key, value in effort.items() if value}},
        "indices": {"alpha": 1.0, "w1": 0.5, "w2": 0.5},
        "parameters": biology | economics.filled() | settings,
        "growth": {"B": growth},
        "catch": {"B": "q*E*B"},
        "economics": {"discount": "discount", "price": {"B": "price"}, "cost": {"E": "cost"}},
        "policies": _policies(peak),
        "report": {"grid": {"w1": [0.0, 0.5, 1.0], "w2": [0.0, 0.5, 1.0], "alpha": [0.0, 0.5]}},
    }


def _caution(fit: Fitted, ridge: Ridge, economics: Economics) -> str:
    """What whoever reads a result of this problem must know, though they never saw the fit."""
    sentences = []
    if ridge.stands_in:
        sentences.append(
            "The data do not identify this stock, so this is only an illustration: do not act on it."
        )
    elif np.isinf(fit.estimates["K"].high):
        sentences.append(
            "The data set no upper limit to the size of this stock, so its size is very uncertain."
        )
    if missing := _assumed(economics):
        sentences.append(f"These are placeholders, not this fishery's own figures: {missing}.")
    return " ".join(sentences)


def _assumed(economics: Economics) -> str:
    return listed([f"{name} {DEFAULTS[name]:g}" for name, value in vars(economics).items() if value is None])


def _policies(peak: dict[str, float]) -> dict[str, Any]:
    def levels(lowest: float) -> list[float]:
        return [short(lowest * peak["Bmsy"], 3), short(peak["K"], 3)]

    ramp = "E_target*min(1, max(0, (B - B_closed)/(B_trigger - B_closed)))"
    return {
        "present": {"label": "Present effort", "effort": {"E": "E_present"}},
        "fmsy": {"label": "Fishing at Fmsy", "effort": {"E": "min(Fmsy/q, E_max)"}},
        "threshold": {
            "label": "Threshold",
            "effort": {"E": "where(B > B_threshold, E_max, 0)"},
            "tune": {"B_threshold": levels(0.2)},
        },
        "hockey_stick": {
            "label": "Hockey stick",
            "effort": {"E": ramp},
            "tune": {"E_target": [0, "E_max"], "B_trigger": levels(0.5)},
        },
    }


def box_cautions(fit: Fitted, ridge: Ridge) -> Iterator[str]:
    """Where the fuzzy numbers say less than the intervals."""
    if ridge.stands_in:
        yield (
            "K is not identifiable: the best fit is a stock without limit. In its place stands the smallest "
            f"stock that fits almost as well (K = {ridge.peak['K']:.4g}), which is no estimate."
        )
    elif np.isinf(fit.estimates["K"].high) and ridge.sizes.any():
        yield f"K is not identifiable, and its fuzzy number stops within {OPEN_REACH:g} times the estimate."
    if not ridge.sizes.any():
        yield "The problem holds definite values only, and none of the fit's uncertainty."
        return
    gaps = []
    for name in ("K", "MSY"):
        estimate, (low, high) = fit.estimates[name], ridge.span(name)
        if not 0 < estimate.low <= estimate.high < np.inf or (
            np.log(high / low) < 0.8 * np.log(estimate.high / estimate.low)
        ):
            gaps.append(
                f"{name} from {low:.4g} to {high:.4g} (interval: {estimate.low:.4g} to {estimate.high:.4g})"
            )
    if gaps:
        yield f"The fuzzy numbers span only {listed(gaps)}, so bands understate the uncertainty."


def economic_cautions(fit: Fitted, ridge: Ridge, economics: Economics) -> Iterator[str]:
    """A cost means nothing without its unit of effort, so say what it comes to."""
    values = economics.filled()
    if missing := _assumed(economics):
        yield f"The problem assumes {missing}. Give --price, --cost and --discount before using it."
    history, effort = fit.model.history, _past_efforts(fit, ridge)[-1]
    revenue = values["price"] * history.catches["B"][-1]
    if values["cost"] and revenue:
        unit = f" ({_effort_unit(fit)})" if _effort_unit(fit) else ""
        yield (
            f"The cost is per unit of effort{unit}. The effort of {history.years[-1]} was {effort:.4g}, "
            f"which would cost {values['cost'] * effort / revenue:.1%} of that year's revenue. Check that."
        )
    if values["cost"] >= values["price"] * ridge.peak[FLEET] * ridge.peak["K"]:
        yield "At this price and cost, fishing loses money even on an unfished stock. Check their units."
