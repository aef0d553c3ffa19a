"""Judge the tables of `optimize`, or its refusal."""

import re

import numpy as np

import bioecon

from .families import Task
from .model import Optimum
from .replay import LONGEST, replay
from .verdict import Findings

# Shares of the value's size plus FLOOR, in natural units.
VALUE = 1e-5
SUPREMUM = 1e-3  # a path on a mesh may fall this far short of it
FLOOR = 0.1
REPLAY = 1e-3  # also of each stock's size, and of a breach. The rows sample the efforts no better
LONG_RUN = 1e-3

CLAIMS = {
    "infeasible": re.compile(
        r"infeasible|no feasible|no (path|policy|effort)s? (can|keeps|meets|satisf)|cannot be (kept|met)"
    ),
    "unbounded": re.compile(r"unbounded|without (bound|limit)|no finite|is infinite"),
}
HEDGES = re.compile(r"\b(may|might|perhaps|possibly|could be|check)\b")


def refusal(known: Optimum, message: str) -> tuple[str, str]:
    """The verdict on an error. It is right or wrong only where it plainly names a cause."""
    sentences = re.split(r"(?<=[.;])\s", message.lower())
    claims = {name for name, claim in CLAIMS.items() for s in sentences if claim.search(s)}
    firm = {name for name in claims for s in sentences if CLAIMS[name].search(s) and not HEDGES.search(s)}
    if known.outcome in claims:
        return "right", ""
    if firm:
        return "wrong", f"diagnosis: called {min(firm)}, but is {known.outcome}: {message[:160]}"
    return "flagged", f"{message[:200]} [it is {known.outcome}]"


def _replay(task: Task, known: Optimum, result: bioecon.Result, npv: float, found: Findings) -> None:
    model, units, path = task.case.model, task.units, result["path"]
    t = path["t"].to_numpy(float) / units.time
    x, u = (
        np.column_stack([path[name].to_numpy(float) / units.sizes[name] for name in names])
        for names in (model.stocks, model.efforts)
    )
    try:
        with np.errstate(all="ignore"):
            best, rough = replay(model, t, x, u, True, 2), replay(model, t, x, u, False, 1)
    except (ArithmeticError, ValueError, TypeError) as failure:
        found.note("replay stocks", "unjudged", str(failure))
        return
    drift, error = np.abs(best.drift).max(), np.abs(best.drift - rough.drift).max()
    found.check("replay stocks", drift, error, REPLAY, f"the efforts miss the stocks by {drift:.2g}")
    reason = f"a bound or constraint is broken by {best.breach:.2g}"
    found.check("replay constraints", best.breach, abs(best.breach - rough.breach), REPLAY, reason)
    if known.outcome != "chatters":  # the rows of a chattering path may hold mean efforts
        error = abs(best.value - rough.value)
        if model.drifts_until:  # under a trend, the rows say little about the rest
            error += 2 * abs(npv) * np.exp(-21 * min(t[-1], LONGEST) / model.drifts_until)
        reason = f"the efforts earn {best.value * units.money:.9g}, not {npv * units.money:.9g}"
        found.check("replay value", abs(best.value - npv), error, REPLAY * (abs(npv) + FLOOR), reason)


def judge(task: Task, known: Optimum, result: bioecon.Result) -> Findings:
    found, model, units = Findings(), task.case.model, task.units
    row = result.table.to_dict("records")[0]
    status, npv = str(row["status"]), row["npv"] / units.money
    claim = re.split(r"\W", status)[0]
    if "failed" in status or claim not in ("optimal", "chatters", "cycles"):
        found.doubts.append(f"status {status}")
    # A diagnosis is judged below, so the warning that repeats it is no doubt.
    found.warned(tuple(text for text in result.warnings if not (claim == "cycles" and "cycl" in text)))
    if known.outcome in CLAIMS:
        found.note("diagnosis", "wrong", f"{status} with npv {row['npv']:.9g}, but it is {known.outcome}")
        return found

    size = abs(known.value) + FLOOR
    reason = f"npv is {row['npv']:.9g}; {{}} is {known.value * units.money:.9g}"
    chatters = known.outcome == "chatters" or (known.may_chatter and claim == "chatters")
    tolerance = (SUPREMUM if chatters else VALUE) * size
    if known.exact:
        found.check("exact value", abs(npv - known.value), known.error, tolerance, reason.format("right"))
    else:
        found.check("rival", known.value - npv, known.error, tolerance, reason.format("a rival's"))
    if claim in ("optimal", "chatters", "cycles"):
        # In these families only seasons keep an optimum going round.
        true = model.period is not None if claim == "cycles" else chatters == (claim == "chatters")
        found.note("diagnosis", "right" if true else "wrong", f"status {status}, not {known.outcome}")
    for name, right in known.long_run.items():
        reason = f"{name} is {row[name]:.7g}, not {right * units.sizes[name]:.7g}"
        miss = abs(row[name] / units.sizes[name] - right)
        found.check("long run", miss, 0.0, LONG_RUN * (abs(right) + FLOOR), reason)
    _replay(task, known, result, npv, found)
    return found
