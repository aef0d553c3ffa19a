"""Time and memory of whole commands and large systems. Run: python -m benchmarks.sizes"""

import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import bioecon
from benchmarks.process import measured
from benchmarks.random_problems import random_problem
from bioecon.analysis.optimal.paths import OPTIMIZE
from bioecon.runner.study import answer
from bioecon_solvers.control.model.mesh import split
from bioecon_solvers.control.multiphase.switching_times import solve_once

LEVELS = "0.1,0.5,0.9"
COMMANDS = (
    ("--help",),
    ("list",),
    ("optimize", "guo-2023"),
    (
        "optimize",
        "guo-2023",
        *(word for name in ("w1", "w2", "alpha") for word in ("--grid", f"{name}={LEVELS}")),
    ),
    ("report", "guo-2023", "--out", "report"),
)


def on_a_finer_mesh(parts: int) -> None:
    """Prints the size and time of one solve of a five-stock optimum, with every element split."""
    optimum = answer(OPTIMIZE, random_problem(0, 5, 2)).detail
    edges, started = split(optimum.path.edges, np.full(len(optimum.path.widths), parts)), time.perf_counter()
    solve_once(optimum.case, optimum.sequence, optimum.path.at, optimum.terminal.valuation(), edges)
    print(len(edges) - 1, time.perf_counter() - started)


def measure() -> list[dict[str, Any]]:
    rows = []
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        for words in COMMANDS:
            seconds, megabytes, _ = measured("-m", "bioecon", *words, folder=folder)
            rows.append(
                (
                    " ".join(words[:2]) + (", 27 cases" if "--grid" in words else ""),
                    seconds,
                    f"{megabytes:.0f} MB",
                )
            )
        for stocks, seed in ((2, 0), (5, 0), (10, 0), (20, 0), (20, 1), (20, 2)):
            bioecon.save(random_problem(seed, stocks, stocks // 2), folder / "web.toml")
            seconds, megabytes, table = measured(
                "-m", "bioecon", "optimize", "web.toml", "--format", "csv", folder=folder
            )
            status = table.splitlines()[1].split(",")[1]
            rows.append(
                (
                    f"web of {stocks} stocks and {stocks // 2} fleets, seed {seed}",
                    seconds,
                    f"{megabytes:.0f} MB, {status}",
                )
            )
        for parts in (1, 3, 10):
            script = f"from benchmarks.sizes import on_a_finer_mesh; on_a_finer_mesh({parts})"
            _, megabytes, printed = measured("-c", script, folder=folder)
            elements, seconds = map(float, printed.split())
            rows.append((f"one solve of 5 stocks on {elements:.0f} elements", seconds, f"{megabytes:.0f} MB"))
    return [{"work": work, "ours_seconds": seconds, "note": note} for work, seconds, note in rows]


if __name__ == "__main__":
    print(pd.DataFrame(measure()).to_string(index=False))
