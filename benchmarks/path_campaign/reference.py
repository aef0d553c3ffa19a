"""The right answer to a task, in natural units and with its own error."""

import hashlib
import json
import os
from dataclasses import asdict, replace
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from .families import POINTS, Task
from .flow import Flow
from .long_run import measure, multiplier
from .model import Case, Unjudged
from .problem_file import POLICY

Numbers = dict[str, float]
Reference = dict[str, Any]  # "unjudged", or "optimum", or "numbers": a value and an error for each name

# No reference depends on these, so a change in them leaves the cache fresh.
NOT_REFERENCE = (
    "__main__",
    "judge_optimum",
    "judge_rules",
    "replay",
    "summary",
    "trial",
    "verdict",
    "workers",
)


def _simulate(case: Case, fine: bool) -> Numbers:
    model, numbers = case.model, Numbers()
    flow = Flow(model, fine)
    for k in range(1, POINTS):
        flow.run(case.until * k / (POINTS - 1))
        # A pulse gives two rows at its time. The judge reads the later one.
        numbers |= {f"row {k}:{name}": x for name, x in zip(model.stocks, flow.stocks, strict=True)}
    totals = flow.totals
    numbers |= {f"totals:{name}": x for name, x in zip(model.stocks, flow.stocks, strict=True)}
    numbers |= {f"totals:total_catch.{name}": totals[f"catch.{name}"] for name in model.catch}
    return numbers | {"totals:npv": totals["npv"], "totals:pulses": len(flow.pulses) * model.pulsed}


def _orbit(case: Case, fine: bool) -> Numbers:
    model = case.model
    cycle = measure(model, fine)
    flow, numbers = cycle.flow, Numbers()
    low, high = flow.lowest, flow.highest
    moves = bool((high - low).max() > 1e-7)
    if model.pulsed and cycle.pulses:
        before = np.array([stocks for _, stocks in flow.pulses[-cycle.pulses :]])
        low, high = before.min(axis=0), before.max(axis=0)
    for name, least, most in zip(model.stocks, low, high, strict=True):
        numbers |= {f"least:{name}": least, f"most:{name}": most}
    if moves:
        numbers |= {"orbit:periodic": 1, "orbit:period": cycle.period, "orbit:multiplier": multiplier(cycle)}
        if model.pulsed:
            numbers["orbit:order"] = cycle.pulses
    elif not model.every:  # calendar pulses on nothing may be called either
        numbers["orbit:periodic"] = 0
    return numbers


def _compare(case: Case, fine: bool) -> Numbers:
    model, numbers = case.model, Numbers()
    idle = replace(model, rule={}, every=None, trigger=None, switch=None, release={}, release_cost={})
    for row, variant in ((POLICY, model), ("no fishing", idle)):
        cycle = measure(variant, fine)
        lowest = {f"lowest.{name}": x for name, x in zip(model.stocks, cycle.lowest_ever, strict=True)}
        numbers |= {f"{row}:{name}": x for name, x in (cycle.means | lowest | {"npv": cycle.npv}).items()}
    return numbers


def compute(task: Task) -> Reference:
    try:
        with np.errstate(all="ignore"):
            if task.case.solve:
                return {"optimum": asdict(task.case.solve())}
            method = {"simulate": _simulate, "orbit": _orbit, "compare": _compare}[task.verb]
            rough, fine = method(task.case, False), method(task.case, True)
    except (Unjudged, ArithmeticError, ValueError) as error:
        return {"unjudged": str(error) or type(error).__name__}
    if rough.keys() != fine.keys():
        return {"unjudged": "the two resolutions find different attractors"}
    return {"numbers": {name: [float(x), float(abs(x - rough[name]))] for name, x in fine.items()}}


@cache
def _version() -> str:
    files = sorted(path for path in Path(__file__).parent.glob("*.py") if path.stem not in NOT_REFERENCE)
    return hashlib.sha256(b"".join(path.read_bytes() for path in files)).hexdigest()[:12]


def cached(task: Task, folder: Path | None) -> Reference:
    if folder is None:
        return compute(task)
    path = folder / f"{task.seed}-{_version()}.json"
    if not path.exists():
        folder.mkdir(parents=True, exist_ok=True)
        partial = path.with_suffix(f".{os.getpid()}")
        partial.write_text(json.dumps(compute(task)))
        partial.replace(path)
    return json.loads(path.read_text())
