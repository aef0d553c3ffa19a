"""The user's problem with its fitted values, and their uncertainty in fuzzy parameters.

Estimates are correlated, so the fuzzy parameters are independent errors, of which each estimate is a mix.
"""

import itertools
from collections.abc import Sequence
from typing import Any

import numpy as np

from bioecon.analysis.fit.fitting import Fitted
from bioecon.analysis.fit.stock_file import short, sum_of
from bioecon.analysis.fit.tables import listed
from bioecon.errors import InputError
from bioecon.model.problem import Problem
from bioecon.model.queries import structure_of
from bioecon_solvers.core.symbolic import Array

_CORNERS = 512
_SHRINKINGS = 60
_DRIFT = 0.1


def fitted_document(fit: Fitted, problem: Problem, keys: Sequence[str]) -> tuple[dict[str, Any], list[str]]:
    """The document, which starts at the present stocks, and what to know about it."""
    model, best = fit.model, fit.best
    names = [*keys, *(f"present.{name}" for name in problem.stocks)]
    positions = [model.position(name) for name in names]
    covariance, slopes = model.likelihood.spread(best.unknowns)
    axes = np.linalg.cholesky(covariance + 1e-12 * np.diag(np.diag(covariance)))[:, : len(keys)].astype(float)
    effects = slopes[positions] @ axes
    reach = _reach(fit, axes, positions, effects)
    document = problem.to_dict()
    used = {
        name
        for part in ("stocks", "efforts", "indices", "parameters", "definitions")
        for name in document.get(part, ())
    }
    errors = [_fresh(key.removeprefix("stocks.").replace(".", "_") + "_error", used) for key in keys]
    parameters = document.setdefault("parameters", {})
    if "alpha" in used.difference(problem.indices):
        # The file uses the name that fuzzy numbers need for their level.
        parameters |= {name: {"interval": [-reach, reach], "scale": "linear"} for name in errors}
    else:
        parameters |= {name: {"triangular": [-reach, 0.0, reach]} for name in errors}
    for name, position, row in zip(names, positions, effects, strict=True):
        value = short(model.natural(name, best.quantities[0, position]))
        mix = sum_of({error: short(c, 5) for error, c in zip(errors, row, strict=True) if abs(c) > 1e-10})
        form = "{}*exp({})" if model.quantities[name].sign else "{} + {}"
        entry = form.format(value, mix).replace("+ -", "- ") if mix else value
        if name in problem.parameters:
            parameters[name] = entry
        elif name.startswith("present."):
            document["stocks"][name.removeprefix("present.")]["initial"] = entry
    years = model.history.years
    cautions = _cautions(fit, problem, keys, reach * np.abs(effects).sum(axis=1))
    fitted = f"{listed(keys)} fitted to {years[0]}–{years[-1]}. Time 0 is the start of {years.stop}."
    document["source"] = " ".join([document.get("source", ""), fitted, *cautions]).strip()
    if unknown := [key for key in keys if not fit.estimates[key].identified]:
        doubt = f"The data do not identify {listed(unknown)}, so this is only an illustration."
        document["caution"] = f"{document.get('caution', '')} {doubt}".strip()
    try:
        Problem(**document)
    except InputError as error:
        raise InputError(f"the fitted values do not make a valid problem: {error}") from None
    return document, cautions


def _fresh(name: str, used: set[str]) -> str:
    while name in used:
        name += "_"
    used.add(name)
    return name


def _reach(fit: Fitted, axes: Array, positions: list[int], effects: Array) -> float:
    """How many standard errors the box may span before a corner leaves the joint confidence region."""
    likelihood, count = fit.model.likelihood, axes.shape[1]
    if 2**count <= _CORNERS:
        corners = np.array(list(itertools.product((-1.0, 1.0), repeat=count)))
    else:
        corners = np.random.default_rng(0).choice((-1.0, 1.0), (_CORNERS, count))
    probes = np.vstack([corners, corners / 2, np.eye(count), -np.eye(count)])
    rise = likelihood.rise(fit.level, count)
    reach = np.sqrt(likelihood.rise(fit.level))
    for _ in range(_SHRINKINGS):
        points = likelihood.at(fit.best.unknowns + reach * probes @ axes.T)
        written = fit.best.quantities[0, positions] + reach * probes @ effects.T
        close = np.abs(points.quantities[:, positions] - written).max() < _DRIFT
        if close and points.deviance.max() <= fit.best.deviance[0] + rise:
            break
        reach *= 0.9
    return short(reach, 3)


def _cautions(fit: Fitted, problem: Problem, keys: Sequence[str], half_widths: Array) -> list[str]:
    cautions = []
    if unknown := [key for key in keys if not fit.estimates[key].identified]:
        cautions.append(f"Not identifiable, so the value written is no estimate: {listed(unknown)}.")
    widths = np.diff(fit.profiles.intervals[: len(keys)]).ravel()
    if narrow := [
        key for key, half, width in zip(keys, half_widths, widths, strict=False) if 2 * half < 0.6 * width
    ]:
        cautions.append(f"The fuzzy numbers span much less than the intervals of {listed(narrow)}.")
    structure = structure_of(problem)
    flows = [*structure.section("growth").values(), *structure.section("catch").values()]
    if any("t" in structure.depends_on(node.names()) for node in flows):
        count = len(fit.model.history.years)
        cautions.append(
            f"The model depends on t, which was 0 in the first year. To go on, write t + {count}."
        )
    return cautions
