"""One seed: get its reference, run the verb and judge the result."""

import hashlib
import tempfile
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path

import bioecon

from . import families, judge_optimum, judge_rules, reference
from .model import Optimum


@dataclass
class Trial:
    seed: int
    verb: str
    family: str
    tags: list[str]
    verdict: str = "unjudged"
    reason: str = ""
    stage: str = "reference"  # then product, judge and done
    judges: dict[str, str] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    seconds: dict[str, float] = field(default_factory=dict)  # by stage
    digests: dict[str, str] = field(default_factory=dict)  # by table, to compare two versions
    trace: list[list] = field(default_factory=list)


def _digest(table) -> str:
    return hashlib.sha256(table.to_csv(float_format="%.10g").encode()).hexdigest()[:12]


def warm_up() -> None:
    """Keep the time of imports out of the first seed."""
    whales = bioecon.load("fin-whale")
    bioecon.simulate(whales, until=1)
    bioecon.optimize(whales)


def run(seed: int, cache: Path | None, announce: Callable[[Trial], None]) -> None:
    """Announce the trial as each stage begins, so that a timeout can be laid at the right door."""
    task = families.draw(seed)
    trial, started = Trial(seed, task.verb, task.family, task.tags), time.perf_counter()

    def enter(stage: str) -> None:
        nonlocal started
        trial.seconds[trial.stage], started = time.perf_counter() - started, time.perf_counter()
        trial.stage = stage
        announce(trial)

    announce(trial)
    try:
        trial.verdict, trial.reason = _verdict(task, cache, trial, enter)
    except Exception as error:
        trial.verdict = "crashed" if trial.stage == "product" else "unjudged"
        trial.reason = f"{type(error).__name__} in the {trial.stage}: {str(error)[:200]}"
    trial.reason = " ".join(trial.reason.split())
    enter("done")


def _verdict(
    task: families.Task, cache: Path | None, trial: Trial, enter: Callable[[str], None]
) -> tuple[str, str]:
    right = reference.cached(task, cache)
    known = Optimum(**right["optimum"]) if "optimum" in right else None
    enter("product")
    try:
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder) / f"seed-{task.seed}.toml"
            path.write_text(task.toml, encoding="utf-8")
            problem = bioecon.load(path)
        result = getattr(bioecon, task.verb)(problem, **task.options)
    except bioecon.BioeconError as error:
        message = str(error).removeprefix(f"{path}: ")
        trial.warnings = [message]
        if known:
            verdict, reason = judge_optimum.refusal(known, message)
            trial.judges = {"diagnosis": verdict} if verdict != "flagged" else {}
            return verdict, reason
        if "unjudged" in right:
            return "unjudged", f"{right['unjudged']}; the product says: {message[:160]}"
        return "flagged", f"{type(error).__name__}: {message[:200]}"
    trial.warnings = list(result.warnings)
    trial.digests = {name: _digest(table) for name, table in result.tables.items() if name != "trace"}
    trial.trace = result["trace"].to_numpy().tolist() if "trace" in result.tables else []
    enter("judge")
    if "unjudged" in right:
        return "unjudged", right["unjudged"]
    found = (
        judge_optimum.judge(task, known, result)
        if known
        else judge_rules.judge(task, right["numbers"], result)
    )
    trial.judges = found.judges
    return found.verdict()
