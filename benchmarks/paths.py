"""Optimal paths, against YAPSS, GEKKO and plain CasADi scripts. Run: python -m benchmarks.paths"""

import json
import subprocess
import sys
import time
import venv
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import bioecon
from benchmarks.peers.problems import PROBLEMS
from benchmarks.peers.solvers import GOAL, GRID_FACTORS, GRID_PROBLEM, PEERS
from bioecon.model import graph
from bioecon.output.figures import style

HERE = Path(__file__).parent
FIGURE = HERE / "results" / "error-against-time.png"


def peer_python() -> Path:
    """YAPSS pins an older CasADi, so it and GEKKO get an environment of their own."""
    home = HERE / ".peers"
    python = home / ("Scripts" if sys.platform == "win32" else "bin") / "python"
    if not (home / "ready").exists():
        venv.create(home, with_pip=True)
        subprocess.run(
            [python, "-m", "pip", "install", "-q", "-r", HERE / "peers" / "requirements.txt"], check=True
        )
        (home / "ready").touch()
    return python


def peer_runs() -> pd.DataFrame:
    rows = []
    for peer in PEERS:
        python = sys.executable if peer.startswith("CasADi") else peer_python()
        command = [python, "-m", "benchmarks.peers.solvers", peer]
        printed = subprocess.run(
            command, cwd=HERE.parent, stdout=subprocess.PIPE, text=True, check=True
        ).stdout
        rows += [row | {"solver": peer} for row in json.loads(printed.splitlines()[-1])]
    return pd.DataFrame(rows)


def from_cold(solve: Callable[[], bioecon.Result], repeats: int = 3) -> tuple[float, bioecon.Result]:
    """The least time of a few runs, each of which reads and compiles its problem afresh."""
    seconds = []
    for _ in range(repeats):
        graph._graph.cache_clear()
        started = time.perf_counter()
        result = solve()
        seconds.append(time.perf_counter() - started)
    return min(seconds), result


def own_runs() -> pd.DataFrame:
    bioecon.optimize(bioecon.load("patra-maitra"))  # Imports are not timed.
    rows = []
    for name, posed in PROBLEMS.items():
        seconds, result = from_cold(lambda name=name: bioecon.optimize(bioecon.load(name)))
        efforts = result["path"][list(result.problem.efforts)] / [
            e.max for e in result.problem.efforts.values()
        ]
        variation, error = efforts.diff().abs().sum().sum(), abs(result.table["npv"][0] / posed.known - 1)
        rows.append({"problem": name, "seconds": seconds, "error": error, "variation": variation})
    varied = {"parameters.factor": 1, "growth.x": "0.71*factor*x*(1 - x/80.5)"}
    grid = {"factor": GRID_FACTORS}
    seconds, result = from_cold(
        lambda: bioecon.optimize(bioecon.load(GRID_PROBLEM).set(varied), grid=grid), 1
    )
    assert set(result.table["status"]) == {"optimal"}
    return pd.DataFrame([*rows, {"problem": "grid", "seconds": seconds, "error": np.nan}]).assign(
        solver="bioecon"
    )


def draw(runs: pd.DataFrame) -> None:
    with style.applied():
        figure, axes = style.panels(len(PROBLEMS), columns=2)
        for panel, name in zip(axes, PROBLEMS, strict=True):
            for index, (solver, rows) in enumerate(
                runs[runs["problem"] == name].groupby("solver", sort=False)
            ):
                look = style.line_style(index) | {"marker": style.MARKERS[index], "markersize": 4}
                panel.loglog(rows["seconds"], rows["error"].clip(lower=1e-10), label=solver, **look)
            panel.axhline(GOAL, color=style.GREY, linewidth=0.7)
            panel.set(title=name, xlabel="Seconds, with set-up", ylabel="Relative error of the value")
            for axis in (panel.xaxis, panel.yaxis):
                axis.set_major_formatter("{x:g}")
                axis.set_minor_formatter("")
        figure.legend(*axes[0].get_legend_handles_labels(), loc="outside upper center", ncols=5)
    style.save(figure, FIGURE)


def measure() -> list[dict[str, Any]]:
    """Each problem against each peer, at the peer's first mesh that meets the goal, or else its best."""
    ours, peers = own_runs(), peer_runs()
    draw(pd.concat([ours, peers]))
    rows = []
    for own in ours.itertuples():
        for solver, runs in peers[peers["problem"] == own.problem].groupby("solver", sort=False):
            best = runs.loc[runs["error"].idxmin()]
            note = f"peer's error {best['error']:.0e} on {best['cells']} cells"
            if own.problem != "grid":
                note += f", ours {own.error:.0e}"
                note += f"; variation of effort {best['variation']:.2f}, ours {own.variation:.2f}"
            work = f"100 paths of {GRID_PROBLEM}" if own.problem == "grid" else own.problem
            times = {
                "ours_seconds": own.seconds,
                "peer_seconds": best["seconds"],
                "ratio": best["seconds"] / own.seconds,
            }
            rows.append({"work": work, "peer": solver, **times, "note": note})
    return rows


if __name__ == "__main__":
    print(pd.DataFrame(measure()).to_string(index=False))
