"""Pulse rules on guo-2023, against a plain solve_ivp event loop. Run: python -m benchmarks.pulses"""

import math
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.integrate import solve_ivp

import bioecon

# At this tolerance the peer is still less accurate than bioecon: the note of each row gives both errors.
PEER_TOLERANCE = 1e-12
PEER = f"solve_ivp event loop (DOP853, rtol {PEER_TOLERANCE:g})"
CASES, PULSES_A_CASE, SAMPLED_CASES = 2000, 60, 20


def peer_loop(problem: bioecon.Problem, pulses: int) -> float:
    """The time of the last pulse, as a user would compute it by hand."""
    p = problem.parameters
    r, K, m, a, H, g, d, c, xT = (p[name] for name in ("r", "K", "m", "a", "H", "g", "d", "c", "xT"))

    def flow(t: float, state: Any) -> tuple[float, float]:
        x, y = state.tolist()
        uptake = a * x * x / (a * H * x * x + x + g)
        return r * x * (K - x) / (K + m * x) - uptake * y, (c * uptake - d) * y

    def trigger(t: float, state: Any) -> Any:
        return state[0] - xT

    trigger.terminal, trigger.direction = True, 1  # type: ignore[attr-defined]
    t, state = 0.0, [stock.initial for stock in problem.stocks.values()]
    for _ in range(pulses):
        arc = solve_ivp(
            flow, (t, t + 1000), state, "DOP853", events=trigger, rtol=PEER_TOLERANCE, atol=PEER_TOLERANCE
        )
        t, (x, y) = arc.t[-1], arc.y[:, -1]
        state = [x * (1 - p["q1"] * p["pulse1"]), y * (1 - p["q2"] * p["pulse2"]) + p["tau"] * (y <= p["yT"])]
    return float(t)


def _errors(problem: bioecon.Problem) -> str:
    """Both errors in the time of the 20th pulse without predators, which has a closed form."""
    alone = problem.set({"stocks.x.initial": 14, "stocks.y.initial": 0, "tau": 0})
    r, K, m = (alone.parameters[name] for name in ("r", "K", "m"))
    exact = 20 * (math.log(28 / 14) + (1 + m) * math.log((K - 14) / (K - 28))) / r
    ours = bioecon.simulate(alone, policy="pulse", until=1.01 * exact)["events"]["t"][19]
    return (
        f"relative error {abs(ours / exact - 1):.0e}, the peer's {abs(peer_loop(alone, 20) / exact - 1):.0e}"
    )


def _best_of_three(work: Callable[[], object]) -> float:
    times = []
    for _ in range(3):
        began = time.perf_counter()
        work()
        times.append(time.perf_counter() - began)
    return min(times)


def _row(work: str, ours: float, peer: float, note: str) -> dict[str, Any]:
    return {
        "work": work,
        "peer": PEER,
        "ours_seconds": ours,
        "peer_seconds": peer,
        "ratio": peer / ours,
        "note": note,
    }


def _cycle(problem: bioecon.Problem) -> dict[str, Any]:
    def simulate() -> Any:
        only_totals = bioecon.Execution(tables=("totals",))
        return bioecon.simulate(problem, policy="pulse", until=4e5, execution=only_totals).table

    totals = simulate()
    ours = _best_of_three(simulate) / totals["pulses"][0]
    peer = _best_of_three(lambda: peer_loop(problem, 300)) / 300
    note = f"{totals['backend'][0]}, after set-up, with catch and value accumulated; {_errors(problem)}"
    return _row("one pulse cycle of guo-2023", ours, peer, note)


def _grid(problem: bioecon.Problem) -> dict[str, Any]:
    words = ["orbit", "guo-2023", "--policy", "pulse", "--grid", f"tau=0.5:2:{CASES}"]

    def process() -> None:
        # heyoka keeps compiled code on disk. An empty cache makes every run a first run.
        with tempfile.TemporaryDirectory() as cache:
            environment = os.environ | {"XDG_CACHE_HOME": cache}
            subprocess.run(
                [sys.executable, "-m", "bioecon", *words], check=True, capture_output=True, env=environment
            )

    sample = [problem.set(tau=tau) for tau in np.linspace(0.5, 2, SAMPLED_CASES)]
    peer = _best_of_three(lambda: [peer_loop(case, PULSES_A_CASE) for case in sample]) * CASES / SAMPLED_CASES
    note = f"whole process; the peer makes {PULSES_A_CASE} pulses a case, timed on {SAMPLED_CASES} cases"
    return _row(f"bioecon {' '.join(words)}", _best_of_three(process), peer, note)


def measure() -> list[dict[str, Any]]:
    problem = bioecon.load("guo-2023")
    return [_cycle(problem), _grid(problem)]


if __name__ == "__main__":
    for row in measure():
        print(
            "{work}: {ours_seconds:.3g} s against {peer_seconds:.3g} s, {ratio:.0f} times ({note})".format(
                **row
            )
        )
