"""Long grids of wang-2017: speed, memory and scaling. Run: python -m benchmarks.studies"""

import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np

import bioecon
from benchmarks.process import measured

CASES, SHORTER, PEER_CASES = 100_000, 25_000, 100


def _process(cases: int, jobs: int = 1, suffix: str = ".parquet") -> tuple[float, float]:
    """The seconds and the peak megabytes of a whole command, through to its written file."""
    with tempfile.TemporaryDirectory() as folder:
        words = ["steady", "wang-2017", "--grid", f"k=0:1:{cases}", "--jobs", str(jobs)]
        return measured("-m", "bioecon", *words, "--out", f"grid{suffix}", folder=Path(folder))[:2]


def _pyomo_afresh() -> tuple[float, float]:
    """The seconds a case to build the Pyomo model, which includes finding its start, and to solve it."""
    problem = bioecon.load("wang-2017")
    bioecon.solve_pyomo(bioecon.pyomo_model(problem))
    began = time.perf_counter()
    models = [bioecon.pyomo_model(problem.set(k=k)) for k in np.linspace(0, 1, PEER_CASES)]
    built = time.perf_counter()
    for model in models:
        bioecon.solve_pyomo(model)
    return (built - began) / PEER_CASES, (time.perf_counter() - built) / PEER_CASES


def _row(work: str, peer: str, ours: float, theirs: float, note: str) -> dict[str, Any]:
    times = {"ours_seconds": ours, "peer_seconds": theirs, "ratio": theirs / ours}
    return {"work": work, "peer": peer, **times, "note": note}


def measure() -> list[dict[str, Any]]:
    (build, solve), (short, _) = _pyomo_afresh(), _process(SHORTER)
    (long, memory), (shared, _), (text, text_memory) = (
        _process(CASES),
        _process(CASES, jobs=2),
        _process(CASES, suffix=".csv"),
    )
    grid = f"steady, {CASES:,} cases of wang-2017"
    return [
        _row(
            f"one case of {grid}",
            "building and solving the Pyomo model afresh",
            long / CASES,
            build + solve,
            f"ours is the whole process; the peer's solve alone takes {solve * CASES / long:.0f} times ours",
        ),
        _row(
            grid,
            f"{CASES // SHORTER} runs of {SHORTER:,} cases",
            long,
            short * CASES / SHORTER,
            f"peak memory {memory:.0f} MB to Parquet; to CSV {text_memory:.0f} MB and {text:.0f} s",
        ),
        _row(f"{grid}, --jobs 2", "--jobs 1", shared, long, "whole processes, with a checkpoint"),
    ]


if __name__ == "__main__":
    for row in measure():
        print("{work}: {ours_seconds:.3g} s against {peer_seconds:.3g} s for {peer}".format(**row))
        print("  {ratio:.2f} times; {note}".format(**row))
