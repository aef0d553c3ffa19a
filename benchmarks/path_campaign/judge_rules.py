"""Judge the tables of `simulate`, `orbit` and `compare`."""

import math
import re
from typing import Any

import numpy as np

import bioecon

from .families import POINTS, Task
from .problem_file import POLICY, Units
from .verdict import Findings

Row = dict[str, Any]

# Each is a share of the right value's size plus FLOOR, in natural units.
TOLERANCES = {"path": 1e-6, "orbit": 1e-5, "rule npv": 1e-6, "long-run means": 1e-5, "lowest": 1e-4}
FLOOR = 0.01
MULTIPLIER = 1e-3  # absolute
REGRET = 1e-5


def _unit(column: str, units: Units) -> float:
    kind, _, name = column.rpartition(".")
    if name in units.sizes:
        return units.sizes[name] / (units.time if kind == "catch" else 1)
    return {"npv": units.money, "profit": units.money / units.time, "period": units.time}.get(name, 1.0)


def _rows(task: Task, result: bioecon.Result) -> dict[str, Row]:
    """The product's numbers, under the names that the reference uses."""
    if task.verb == "compare":
        return {row["policy"]: row for row in result.table.to_dict("records")}
    if task.verb == "orbit":
        orbit, points = result.table.to_dict("records")[0], result["points"][list(task.case.model.stocks)]
        orbit["periodic"] = {"periodic": 1, "equilibrium": 0}.get(orbit["kind"])
        orbit["multiplier"] = orbit["multiplier"] and abs(orbit["multiplier"])
        return {"orbit": orbit, "least": points.min().to_dict(), "most": points.max().to_dict()}
    path, until = result["path"], task.options["until"]
    rows = {"totals": result["totals"].to_dict("records")[0]}
    for k in range(1, POINTS):
        near = np.flatnonzero(np.abs(path["t"].to_numpy() / until - k / (POINTS - 1)) < 1e-11)
        rows[f"row {k}"] = path.iloc[near[-1]].to_dict() if near.size else {}
    return rows


def _judge(verb: str, column: str) -> str:
    if verb != "compare":
        return "path" if verb == "simulate" else "multiplier" if column == "multiplier" else "orbit"
    return "rule npv" if column == "npv" else "lowest" if column.startswith("lowest") else "long-run means"


def judge(task: Task, numbers: dict[str, list[float]], result: bioecon.Result) -> Findings:
    found, rows = Findings(), _rows(task, result)
    warnings = result.warnings
    if task.verb == "compare":
        # Trouble with the other rows casts no doubt on the two that are judged.
        warnings = tuple(text for text in warnings if not re.search("optim|best constant", text))
        flags = [(name, rows.get(name, {}).get("flag")) for name in (POLICY, "no fishing")]
        # A pulse may beat the optimum. If a rate does, the product has doubted one of the two.
        warnings += tuple(
            f"{name}: {flag}"
            for name, flag in flags
            if isinstance(flag, str) and flag and not (task.case.model.pulsed and "optim" in flag)
        )
    found.warned(warnings)
    for key, (right, error) in numbers.items():
        row, column = key.split(":")
        given, unit = rows.get(row, {}).get(column), _unit(column, task.units)
        given = math.nan if given is None else float(given)
        name = _judge(task.verb, column)
        tolerance = MULTIPLIER if name == "multiplier" else TOLERANCES[name] * (abs(right) + FLOOR)
        reason = f"{row} {column} is {given:.9g}, not {right * unit:.9g}"
        found.check(name, abs(given / unit - right), error, tolerance, reason)
    # A rule that exceeds the bound on effort is flagged, and may earn more.
    if (
        "optimal" in rows
        and POLICY in rows
        and not task.case.model.pulsed
        and "above its" not in str(rows[POLICY]["flag"])
    ):
        best, (rule, error) = rows["optimal"]["npv"], numbers[f"{POLICY}:npv"]
        reason = f"the rule's {rule * task.units.money:.9g} beats the optimum's {best:.9g}"
        found.check("regret", rule - best / task.units.money, error, REGRET * (abs(rule) + FLOOR), reason)
    return found
