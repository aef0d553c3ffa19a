"""The verbs against themselves, where the reference is too slow.

`grids` holds each row of a wide grid against the single solve. `pairs` puts two models side by side: with
four stocks their roots are sampled, and must be all pairs of the roots proven for each.

Run: python -m benchmarks.steady_campaign.consistency grids|pairs COUNT FIRST_SEED
"""

import itertools
import re
import sys
import tomllib
from collections import Counter
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

import bioecon

from . import families

VERBS = ("equilibria", "bionomic", "steady")
CASES, COMPARED, SPAN = 200, 8, 4.0
Document = dict[str, Any]


def _document(seed: int) -> Document:
    document = tomllib.loads(families.draw(seed).toml())
    return {key: value for key, value in document.items() if key not in ("format", "policies")}


def _table(verb: str, problem: bioecon.Problem, **options: Any) -> pd.DataFrame:
    try:
        table = getattr(bioecon, verb)(problem, execution=bioecon.Execution(tables=[verb]), **options).table
    except bioecon.SolveError:
        return pd.DataFrame(columns=[*problem.stocks, "search"])
    table = table.dropna(subset=list(problem.stocks))
    return table[table["verdict"] != "inadmissible"] if "verdict" in table else table


def _lacking(found: np.ndarray, expected: Any) -> int:
    return sum(
        not np.isclose(found.astype(float), root, rtol=1e-4, atol=0).all(axis=1).any() for root in expected
    )


def grids(count: int, first: int) -> Iterator[tuple[int, str, Counter[str]]]:
    for seed in range(first, first + count):
        document = _document(seed)
        problem, stocks = bioecon.Problem(**document), list(document["stocks"])
        plain = [name for name, value in document["parameters"].items() if isinstance(value, float)]
        name = plain[seed % len(plain)]
        values = document["parameters"][name] * np.geomspace(1 / SPAN, SPAN, CASES)
        for verb in VERBS:
            table = _table(verb, problem, grid={name: values})
            for value in values[CASES // COMPARED // 2 :: CASES // COMPARED]:
                rows, single = table[table[name] == value], _table(verb, problem.set({name: value}))
                a, b = (part[stocks].to_numpy(float) for part in (rows, single))
                counts = {"cases": 1, "roots": len(b), "differing roots": _lacking(a, b) + _lacking(b, a)}
                yield (
                    seed,
                    verb,
                    Counter(counts | {"differing search": set(rows["search"]) != set(single["search"])}),
                )


def _renamed(entry: Any, names: list[str]) -> Any:
    if isinstance(entry, dict):
        return {_renamed(key, names): _renamed(value, names) for key, value in entry.items()}
    if isinstance(entry, str):
        return re.sub(r"[A-Za-z]\w*", lambda word: word[0] + "_b" * (word[0] in names), entry)
    return entry


def pairs(count: int, first: int) -> Iterator[tuple[int, str, Counter[str]]]:
    """Of models with an Allee effect or group defence, which have the most roots."""
    documents = ((seed, _document(seed)) for seed in itertools.count(first))
    chosen = (
        (seed, d)
        for seed, d in documents
        if len(d["stocks"]) == 2
        and re.search("Allee|Holling IV", d["title"])
        and d["economics"]["discount"]
        and not re.search("spread units|imprecise", d["title"])
    )
    for (seed, one), (_, other) in itertools.islice(itertools.pairwise(chosen), count):
        sections = ("stocks", "efforts", "parameters", "growth", "catch")
        other = _renamed(other, [name for section in sections for name in other[section]])
        other["economics"]["discount"] = one["economics"]["discount"]
        money = one["economics"] | {k: one["economics"][k] | other["economics"][k] for k in ("price", "cost")}
        both = bioecon.Problem(**{k: one[k] | other[k] for k in sections}, economics=money)
        for verb in VERBS:
            alone = (
                _table(verb, bioecon.Problem(**d))[list(d["stocks"])].to_numpy(float) for d in (one, other)
            )
            expected = [np.ravel(pair) for pair in itertools.product(*alone)]
            missed = _lacking(_table(verb, both)[list(both.stocks)].to_numpy(), expected)
            yield seed, verb, Counter({"cases": 1, "roots": len(expected), "differing roots": missed})


if __name__ == "__main__":
    totals = {verb: Counter[str]() for verb in VERBS}
    for seed, verb, counts in {"grids": grids, "pairs": pairs}[sys.argv[1]](*map(int, sys.argv[2:])):
        totals[verb].update(counts)
        if counts["differing roots"] or counts["differing search"]:
            print(f"seed {seed} | {verb} | {dict(counts)}", flush=True)
    for verb, counts in totals.items():
        print(verb, dict(counts))
