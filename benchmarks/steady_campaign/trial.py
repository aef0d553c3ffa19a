"""One seed: draw its model, get the reference's roots, run the verbs and judge them."""

import hashlib
import json
import tempfile
import time
from dataclasses import asdict, dataclass
from functools import cache
from pathlib import Path

import numpy as np

import bioecon

from . import families, judge, reference
from .equations import Equations
from .faces import CONSTANT, VERBS
from .judge import Outcome, Row
from .model import POLICY, Model
from .reference import Root

# A change in any of these makes cached roots stale.
REFERENCE_FILES = ("equations.py", "faces.py", "newton.py", "reference.py")


@dataclass
class Trial:
    model: Model
    outcomes: dict[str, Outcome]  # by verb
    reference_seconds: float


def run(seed: int, cache_folder: Path | None = None) -> Trial:
    _warm_up()
    model = families.draw(seed)
    started = time.perf_counter()
    eq = Equations(model)
    with np.errstate(all="ignore"):
        roots = _roots(eq, cache_folder)
    trial = Trial(model, {verb: Outcome() for verb in VERBS}, time.perf_counter() - started)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / f"seed-{seed}.toml"
        path.write_text(model.toml(), encoding="utf-8")
        for verb, outcome in trial.outcomes.items():
            rows = _rows(path, verb, roots[verb], outcome)
            if rows is None:
                continue
            if rows and all(row.get("search") == "proven" for row in rows):
                outcome.counts["proven"] = 1
            with np.errstate(all="ignore"):
                judge.compare(eq, verb, roots[verb], rows, outcome)
    return trial


@cache
def _warm_up() -> None:
    """Keep the time of imports out of the first seed."""
    bioecon.steady(bioecon.load("fin-whale"))


def _rows(path: Path, verb: str, roots: list[Root], outcome: Outcome) -> list[Row] | None:
    """The verb's table, or None after an error. A failed solve is no error where there is nothing to find."""
    required = sum(root.standing == "required" for root in roots)
    started = time.perf_counter()
    try:
        problem = bioecon.load(path)
        result = (
            bioecon.equilibria(problem, policy=POLICY)
            if verb == CONSTANT
            else getattr(bioecon, verb)(problem)
        )
        return result.table.to_dict("records")
    except Exception as error:
        if isinstance(error, bioecon.SolveError) and not required:
            return []
        outcome.counts["roots"] = required
        outcome.note("error", f"with {required} roots to find: {type(error).__name__}: {error}")
        return None
    finally:
        outcome.seconds = time.perf_counter() - started


def _roots(eq: Equations, cache_folder: Path | None) -> dict[str, list[Root]]:
    if cache_folder is None:
        return {verb: reference.roots(eq, verb) for verb in VERBS}
    digest = hashlib.sha256(eq.model.toml().encode() + eq.units.tobytes())
    for name in REFERENCE_FILES:
        digest.update(Path(__file__).with_name(name).read_bytes())
    path = cache_folder / f"{eq.model.seed}-{digest.hexdigest()[:12]}.json"
    if not path.exists():
        found = {verb: [asdict(root) for root in roots] for verb, roots in _roots(eq, None).items()}
        cache_folder.mkdir(parents=True, exist_ok=True)
        partial = path.with_suffix(".partial")
        partial.write_text(json.dumps(found))
        partial.replace(path)
    return {verb: [Root(**root) for root in roots] for verb, roots in json.loads(path.read_text()).items()}
