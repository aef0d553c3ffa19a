"""Seeded random models and rules, backend against backend and unit against unit.

Run: python -m benchmarks.random_rules [COUNT [FIRST_SEED]]
"""

import os
import sys
from collections import Counter
from typing import Any
from unittest.mock import patch

import numpy as np

import bioecon
from bioecon.analysis.policy.valuation import npv_of

TOLERANCE = 1e-6
# Growth per head, in the stock z as a share of its capacity.
_GROWTH = ("(1 - {z})", "(-log({z}))", "(1 - {z})/(1 + 2*{z})", "4*(1 - {z})*({z} - 0.1)")
_UPTAKE = ("{z}", "{z}/(0.4 + {z})", "{z}^2/(0.2 + {z}^2)")
RULES = ("threshold", "pulse", "calendar", "quota", "hockey stick")


def random_problem(seed: int, rescaled: bool = True) -> tuple[bioecon.Problem, str]:
    """A problem with the policy "rule", and that rule's kind. `rescaled` changes only its units."""
    random = np.random.default_rng(seed)
    n, kind = int(random.integers(1, 6)), RULES[seed % len(RULES)]
    fleets = int(random.integers(1, min(n, 3) + 1))
    units = 10.0 ** (random.uniform(-6, 6, n + 3) * rescaled)
    numbers = dict(zip([*(f"K{i}" for i in range(n)), "T", "U", "M"], units.tolist(), strict=True))

    def number(low: float, high: float) -> str:
        numbers[name := f"p{len(numbers)}"] = float(random.uniform(low, high))
        return name

    z = [f"(x{i}/K{i})" for i in range(n)]
    season = f"(1 + {number(0.1, 0.8)}*sin(2*pi*t/(2*T)))" if random.random() < 0.3 else "1"
    terms = [
        [f"{number(0.3, 1.5)}*{season}*{z[i]}*{random.choice(_GROWTH).format(z=z[i])}"] for i in range(n)
    ]
    for i in range(1, n):
        j = int(random.integers(i))
        if random.random() < 0.6:
            eaten = f"{number(0.1, 0.8)}*{random.choice(_UPTAKE).format(z=z[j])}*{z[i]}"
            terms[j].append(f"-{eaten}")
            terms[i].append(f"{number(0.2, 0.8)}*{eaten}")
        else:
            for one in (i, j):
                terms[one].append(f"-{number(0.05, 0.5)}*{z[i]}*{z[j]}")
    quota = [kind == "quota" and i < fleets for i in range(n)]
    catch = {f"x{i}": f"{number(0.5, 1)}*E{i % fleets}/U*{'K' if quota[i] else 'x'}{i}" for i in range(n)}
    pulsed = kind in ("pulse", "calendar")
    # An effort is a rate, but in a pulse an amount.
    full = "U" if pulsed else "U/T"
    efforts = {
        "threshold": lambda k: f"where({z[k]} > {number(0.2, 0.7)}*{season}, {number(0.3, 2)}*{full}, 0)",
        "quota": lambda k: f"{number(0.02, 0.3)}*{full}",
        "hockey stick": lambda k: (
            f"{number(0.3, 1.5)}*{full}*min(1, max(0, 3*({z[k]} - {number(0.1, 0.5)})))"
        ),
    }.get(kind, lambda k: f"{number(0.2, 0.8)}*{full}")
    rule: dict[str, Any] = {"effort": {f"E{k}": efforts(k) for k in range(fleets)}}
    if pulsed:
        rule |= (
            {"when": f"{z[0]} >= {number(0.3, 0.7)}"}
            if kind == "pulse"
            else {"every": f"{random.integers(1, 4)}*T"}
        )
        rule["release"] = {f"x{n - 1}": f"where({z[-1]} < 0.3, {number(0, 0.1)}*K{n - 1}, 0)"}
    return bioecon.Problem(
        stocks={f"x{i}": {"initial": f"{number(0.15, 1)}*K{i}"} for i in range(n)},
        efforts={f"E{k}": {"max": "2*U/T"} for k in range(fleets)},
        growth={f"x{i}": f"K{i}/T*({' + '.join(f'({term})' for term in terms[i])})" for i in range(n)},
        catch=catch,
        economics={
            "discount": f"{number(0.1, 0.3)}/T",
            "price": {f"x{i}": f"{number(1, 3)}*M/K{i}" for i in range(n)},
            "cost": {f"E{k}": f"{number(0.05, 0.3)}*M/U" for k in range(fleets)},
        },
        policies={"rule": rule},
        parameters=numbers,
    ), kind


def outcome(problem: bioecon.Problem, backend: str) -> tuple[list[str], np.ndarray]:
    """The kinds of the events; and their times, the last stocks and the value, all free of units."""
    p = problem.parameters
    with patch.dict(os.environ, BIOECON_BACKEND=backend):
        tables = bioecon.Execution(tables=("events", "totals"))
        result = bioecon.simulate(problem, policy="rule", until=20.5 * p["T"], execution=tables)
    events, last = result["events"], result["totals"].iloc[0]
    stocks = [last[name] / p[f"K{i}"] for i, name in enumerate(problem.stocks)]
    return list(events["kind"]), np.array(
        [*(events["t"] / p["T"]), *stocks, last["npv"] / p["M"]], dtype=float
    )


def disagreement(seed: int) -> float:
    """The largest difference between the backends in random units, and heyoka in units of 1."""
    problem, _ = random_problem(seed)
    kinds, plain = outcome(random_problem(seed, rescaled=False)[0], "heyoka")
    others = [outcome(problem, backend) for backend in ("heyoka", "scipy")]
    if any(other != kinds for other, _ in others):
        return np.inf
    return max(float(np.max(np.abs(values - plain) / (1 + np.abs(plain)))) for _, values in others)


def long_run_gap(seed: int) -> float:
    """The exact tail against a long simulation; infinite if the path rests at an unlisted equilibrium."""
    problem, _ = random_problem(seed)
    tables = bioecon.Execution(tables=("totals",))
    long = bioecon.simulate(problem, policy="rule", until=32 / problem.discount, execution=tables).table[
        "npv"
    ][0]
    points = bioecon.orbit(problem, policy="rule")["points"]
    if points["kind"][0] == "equilibrium":
        stocks = list(problem.stocks)
        found = bioecon.equilibria(problem, policy="rule").table.query(
            "kind != 'virtual' and stable != False"
        )
        if not np.isclose(found[stocks], points[stocks], rtol=1e-6, atol=0).all(axis=1).any():
            return np.inf
    return float(abs(npv_of(problem, "rule") - long) / (abs(long) + problem.parameters["M"]))


def main(count: int = 300, first: int = 0) -> int:
    tally: Counter[str] = Counter()
    worst = 0.0
    for seed in range(first, first + count):
        try:
            gap = max(disagreement(seed), long_run_gap(seed))
            verdict, detail = "agree" if gap < TOLERANCE else "DISAGREE", f"{gap:.1e}"
            worst = max(worst, gap)
        except bioecon.SolveError as error:
            verdict, detail = "refused", str(error)
        tally[verdict] += 1
        if verdict != "agree":
            print(f"seed {seed} ({random_problem(seed)[1]}): {verdict}: {detail}", flush=True)
    print(f"{dict(tally)}; largest difference {worst:.1e}")
    return int(tally["DISAGREE"] > 0)


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
