"""The tables of a fit, and what a reader must be told about them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from bioecon.analysis.fit.fitting import Estimate, Fitted, Unidentified
from bioecon.analysis.fit.history import History
from bioecon.analysis.fit.model import OWN_ERROR_VALUES
from bioecon.runner.answer import Cell, Table
from bioecon_solvers.core.symbolic import TINY, Array

TABLES = ("estimates", "series", "stocks", "errors")
_FAULTS = {
    Unidentified.NO_LOWER_LIMIT: "the data set no lower limit",
    Unidentified.NO_UPPER_LIMIT: "the data set no upper limit",
    Unidentified.NO_LIMITS: "the data set no lower or upper limit",
    Unidentified.AT_END_OF_RANGE: "the interval reaches the end of the range searched",
    Unidentified.UNCONSTRAINED: "the data hardly constrain it",
}


@dataclass(frozen=True)
class Detail:
    """What the figure needs: `fitted` has a row a series, and `lines` holds reference levels of the stock."""

    history: History
    stocks: dict[str, Array]
    fitted: Array
    lines: dict[str, float]
    caption: str


def listed(names: Sequence[str]) -> str:
    return " and ".join([", ".join(names[:-1]), names[-1]] if len(names) > 1 else names)


def tables_of(fit: Fitted, stock_names: Sequence[str]) -> dict[str, Table]:
    history = fit.model.history
    stocks, fitted, _ = fit.model.paths(fit.best.unknowns)
    first = history.years[0]
    estimates: list[list[Cell]] = [
        [e.name, e.value, e.low, e.high, e.identified, _note(e)] for e in fit.estimates.values()
    ]
    series: list[list[Cell]] = [
        [each.name, first + k, each.values[k], row[k], float(np.log(each.values[k] / row[k]))]
        for each, row in zip(history.series, fitted, strict=True)
        for k in each.seen
    ]
    catches = [np.append(catch, np.nan) for catch in history.catches.values()]
    by_year = [[first + k, *row] for k, row in enumerate(np.vstack([stocks, *catches]).T.tolist())]
    errors: list[list[Cell]] = [
        [name, int(np.isfinite(r).sum()), np.nansum(r**2), np.nanmean(r**2) ** 0.5, _autocorrelation(r)]
        for name, r in _residuals(fit).items()
    ]
    return {
        "estimates": Table(("parameter", "estimate", "low", "high", "identified", "note"), estimates),
        "series": Table(("series", "year", "observed", "fitted", "residual"), series),
        "stocks": Table(("year", *stock_names, *(f"catch.{name}" for name in history.catches)), by_year),
        "errors": Table(("series", "observations", "rss", "sigma", "autocorrelation"), errors),
    }


def _note(estimate: Estimate) -> str:
    if estimate.fault is not None:
        return f"not identifiable: {_FAULTS[estimate.fault]}"
    notes = [f"the interval assumes {' and '.join(estimate.limits)}"] if estimate.limits else []
    if estimate.unsettled:
        notes.append("the search for an end did not settle, so the interval may be too narrow")
    return "; ".join(notes)


def _residuals(fit: Fitted) -> dict[str, Array]:
    pairs = zip(fit.model.history.series, fit.model.paths(fit.best.unknowns)[1], strict=True)
    with np.errstate(all="ignore"):
        return {series.name: np.log(series.values / row) for series, row in pairs}


def _autocorrelation(residuals: Array) -> float:
    """The correlation of the residuals of successive years."""
    return float(np.nansum(residuals[1:] * residuals[:-1]) / max(np.nansum(residuals**2), TINY))


def cautions(fit: Fitted, remedy: str) -> Iterator[str]:
    """Where the fit is weaker than its table looks. `remedy` says what may identify a parameter."""
    estimates = fit.estimates.values()
    if unknown := [estimate.name for estimate in estimates if not estimate.identified]:
        yield (
            f"{listed(unknown)} {'are' if len(unknown) > 1 else 'is'} not identifiable from these data: very "
            f"different values fit about equally well, so base no advice on the estimates. {remedy}"
        )
    if cut := [estimate for estimate in estimates if estimate.identified and estimate.limits]:
        limits = sorted({limit for estimate in cut for limit in estimate.limits})
        yield f"The intervals of {listed([e.name for e in cut])} are cut short by assuming {listed(limits)}."
    if fit.model.paths(fit.best.unknowns)[2] > 0:
        yield "In the best fit a year's catch takes nearly the whole stock. Doubt the model or the catches."
    residuals = _residuals(fit)
    runs = [
        name
        for name, misfit in residuals.items()
        if _autocorrelation(misfit) > 2 / np.sqrt(np.isfinite(misfit).sum()) and np.nanstd(misfit) > 1e-4
    ]
    if runs:
        yield (
            f"The residuals of {listed(runs)} run in streaks, which independent errors would not. The model "
            "misses something, and the true intervals are wider than these."
        )
    for group in (group for group in fit.model.groups if len(group) > 1):
        yield (
            f"With fewer than {OWN_ERROR_VALUES} values, {listed(group[1:])} "
            f"{'are' if len(group) > 2 else 'is'} taken to be as noisy as {group[0]}."
        )
