"""Solves random problems and tries to beat each optimum.

Run: python -m benchmarks.robustness [COUNT [FIRST_SEED [LOG.jsonl]]]
"""

import json
import sys
import time
from collections import Counter
from pathlib import Path
from typing import Any

import joblib
import numpy as np

import bioecon
from benchmarks.judges import best_restart, best_rule, dynamic_programming
from benchmarks.random_problems import random_problem
from bioecon.analysis.optimal.paths import OPTIMIZE
from bioecon.runner.study import answer

# Dynamic programming on a grid is good to about this; the other judges are exact.
GRID_ERROR, EXACT = 2e-4, 1e-6


def judged(seed: int) -> dict[str, Any]:
    """The status of one problem, and the judges that dispute it."""
    problem, started = random_problem(seed), time.process_time()
    try:
        found = answer(OPTIMIZE, problem)
    except bioecon.BioeconError as error:
        return {"seed": seed, "status": f"error: {error}", "seconds": time.process_time() - started}
    npv, status = found.tables["optimum"].rows[0][:2]
    row = {"seed": seed, "status": status, "seconds": time.process_time() - started}
    row |= {"npv": npv, "trace": found.tables["trace"].rows}
    if status != "optimal":
        return row
    margin = max(abs(npv), 1e-3 * found.detail.case.scales.reward / found.detail.case.scales.rate)
    gaps = {
        "rule": (best_rule(problem, seed) - npv) / margin,
        "restart": (best_restart(found.detail, seed) - npv) / margin,
    }
    row["rule"] = gaps["rule"]
    row["disputed"] = {judge: gap for judge, gap in gaps.items() if gap > EXACT}
    if len(problem.stocks) == 1 and found.detail.case.system.autonomous and np.isinf(problem.horizon):
        # The judge's own error shrinks with its grid, so a finer one tells it from a true gap.
        for nodes in (1500, 6000):
            row["grid"] = (
                abs(dynamic_programming(problem, 1.2 * problem.parameters["K0"], nodes) - npv) / margin
            )
            if row["grid"] <= GRID_ERROR:
                break
        if row["grid"] > GRID_ERROR:
            row["disputed"]["dynamic programming"] = row["grid"]
    return row


def main(count: int = 500, first: int = 0, log: str | None = None) -> None:
    rows = []
    for row in joblib.Parallel(-1, return_as="generator_unordered")(
        map(joblib.delayed(judged), range(first, first + count))
    ):
        rows.append(row)
        if row["status"] != "optimal" or row["disputed"]:
            print({key: value for key, value in row.items() if key != "trace"}, flush=True)
        if log:
            with Path(log).open("a", encoding="utf-8") as file:
                print(json.dumps(row), file=file)
    grids = [row["grid"] for row in rows if "grid" in row]
    print(dict(Counter(row["status"] for row in rows)))
    print(f"disputed: {sum(bool(row.get('disputed')) for row in rows)}")
    regrets = [-row["rule"] for row in rows if np.isfinite(row.get("rule", np.inf))]
    print(f"feasible rules: {len(regrets)}, median regret {np.median(regrets):.1e}, least {min(regrets):.1e}")
    print(f"dynamic programming: {len(grids)} problems, largest gap {max(grids, default=0):.1e}")
    print(
        "seconds (median, 90%, most):",
        np.percentile([row["seconds"] for row in rows], [50, 90, 100]).round(1),
    )


if __name__ == "__main__":
    main(*map(int, sys.argv[1:3]), *sys.argv[3:])
