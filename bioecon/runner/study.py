"""Runs an analysis over cases, and joins the answers into one set of pandas tables."""

import itertools
import math
from collections.abc import Generator, Iterator, Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from bioecon.errors import BioeconError, InputError, suggestion
from bioecon.execution import Execution
from bioecon.guards import guarded
from bioecon.model.problem import Problem
from bioecon.model.queries import as_written, is_fuzzy
from bioecon.runner.answer import UNSTATED, Analysis, Answer, clash
from bioecon.runner.blocks import Block, joined, packed
from bioecon.runner.cases import CaseSet
from bioecon.runner.checkpoint import Checkpoint, identity
from bioecon.runner.progress import logged, progress
from bioecon.runner.workers import Chunk, Work, solving
from bioecon.streams import tell

PUBLISHED_CUT = (
    "Made with the published α-cut, whose upper end lies outside each fuzzy number's support. "
    "Use the standard cut for advice."
)
_MOST_WARNINGS = 20
_CHECKED_FIRST = 2_000
_NONE: Mapping[str, Any] = {}


@dataclass(frozen=True)
class Findings:
    """The tables of a whole study. `varied` names the columns that tell its cases apart."""

    tables: dict[str, pd.DataFrame]
    varied: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    failures: int = 0
    detail: Any = None


def uses_published_cut(problem: Problem) -> bool:
    return problem.alpha_cut == "published" and is_fuzzy(problem)


def own_cautions(problem: Problem) -> list[str]:
    """What the problem's author wants said with every result."""
    return [text] if (text := as_written(problem, "caution")) else []


def answer(analysis: Analysis, problem: Problem, *wanted: str) -> Answer:
    """The answer for one problem. Raises the error where there is none."""
    (outcome,) = analysis.solve([problem], wanted or analysis.tables)
    if isinstance(outcome, BioeconError):
        raise outcome
    return outcome


def study(
    analysis: Analysis,
    problem: Problem,
    cases: CaseSet,
    execution: Execution,
    options: Mapping[str, Any] = _NONE,
    defaults: Mapping[str, Any] = _NONE,
) -> Findings:
    """Solve every case. A failed case keeps its row, with the cause in the column `error`.

    `options` are the verb's own arguments. With their `defaults`, they identify a checkpoint.
    """
    wanted = tuple(dict.fromkeys(execution.tables or analysis.tables))
    for name in wanted:
        if name not in analysis.tables:
            raise InputError(f"{analysis.name} has no table '{name}'. {suggestion(name, analysis.tables)}")
    collected = _Collected(problem, cases, wanted)
    if not cases.names and len(cases) == 1:
        with guarded(), logged(analysis.name):
            found = answer(analysis, problem, *wanted)
        collected.add(packed(0, [found], wanted))
        return replace(collected.findings(), detail=found.detail)
    checkpoint = None
    if execution.checkpoint is not None:
        asked = identity(analysis, options, problem, cases, wanted)
        checkpoint = Checkpoint(Path(execution.checkpoint), asked, defaults, len(cases))
        collected.blocks += checkpoint.blocks
    work = Work(analysis, cases.prepared(problem), wanted)
    blocks = _remaining(work, cases, collected.blocks, execution)
    # joblib has one pool for all threads, so a study in processes takes its turn too.
    with guarded(exclusive=not execution.scheduler), logged(analysis.name), closing(blocks):
        for block in blocks:
            collected.add(block)
            # A refusal is quick to repeat, and its remedy would make the checkpoint useless.
            if checkpoint and sum(refused for _, refused, _ in block.errors) < block.count:
                checkpoint.add(block)
    return collected.findings(checkpoint.notes if checkpoint else ())


def _remaining(
    work: Work, cases: CaseSet, finished: Sequence[Block], execution: Execution
) -> Generator[Block, None, None]:
    """The blocks still to solve. Chunks begin at multiples of one size, however the work is shared."""
    size, name = work.analysis.chunk, work.analysis.name
    undone = np.ones(len(cases), dtype=bool)
    for block in finished:
        undone[block.first : block.first + block.count] = False
    numbers = np.flatnonzero(undone)
    begins = np.flatnonzero((np.diff(numbers, prepend=-2) > 1) | (numbers % size == 0))
    settings = itertools.compress(cases, undone)
    chunks: Iterator[Chunk] = (
        (first, list(itertools.islice(settings, count)))
        for first, count in zip(
            numbers[begins].tolist(), np.diff(begins, append=len(numbers)).tolist(), strict=True
        )
    )
    if finished and execution.progress:
        tell(f"{name}: resuming after {len(cases) - len(numbers):,} finished cases")
    # A wrong value is refused before any result is taken. In a long study, the workers start meanwhile.
    unchecked = itertools.compress(cases, undone)
    for setting in itertools.islice(unchecked, _CHECKED_FIRST):
        work.problem.set(setting)
    with solving(work, chunks, len(begins), execution) as blocks:
        for setting in unchecked:
            work.problem.set(setting)
        with progress(name, len(cases), execution.progress, len(cases) - len(numbers)) as advance:
            for block in blocks:
                yield block
                advance(block.count)


class _Collected:
    """The blocks so far, in any order."""

    def __init__(self, problem: Problem, cases: CaseSet, wanted: tuple[str, ...]) -> None:
        self.problem, self.cases, self.wanted, self.varied = problem, cases, wanted, cases.names
        marked = uses_published_cut(problem) and "alpha_cut" not in self.varied
        self.marks = {"alpha_cut": "published"} if marked else {}
        self.blocks: list[Block] = []

    def add(self, block: Block) -> None:
        reserved = [*self.varied, *self.marks, *(["error"] if self.varied else [])]
        for name, columns in block.headings:
            if error := clash(self.problem, [*reserved, *columns], name):
                raise error
        self.blocks.append(block)

    def findings(self, notes: Sequence[str] = ()) -> Findings:
        self.blocks.sort(key=lambda block: block.first)
        errors = [error for block in self.blocks for error in block.errors]
        if sum(refused for _, refused, _ in errors) == len(self.cases):
            raise InputError(errors[0][2])
        labels = {name: [case.get(name, math.nan) for case in self.cases] for name in self.varied}
        causes = {case: text for case, _, text in errors}
        tables = {name: self._table(name, labels, causes) for name in self.wanted}
        warnings = [*own_cautions(self.problem), *([PUBLISHED_CUT] if self.marks else []), *notes]
        warnings += self._warnings()
        if errors:
            warnings.append(
                f"{len(errors):,} of {len(self.cases):,} cases failed. The column 'error' says why."
            )
        return Findings(tables, self.varied, tuple(warnings), len(errors))

    def _table(self, name: str, labels: dict[str, list[Any]], causes: dict[int, str]) -> pd.DataFrame:
        parts = [block.tables[name] for block in self.blocks if name in block.tables]
        cases = [case for part in parts for case in part.cases]
        columns = {label: pd.Series(values).array.take(cases) for label, values in labels.items()}
        columns |= joined(parts)
        if causes:
            columns["error"] = [causes.get(case, math.nan) for case in cases]
        frame = pd.DataFrame(columns)
        for key in UNSTATED.keys() & columns.keys():
            answered = frame["error"].isna() if causes else True
            frame[key] = frame[key].mask(frame[key].isna() & answered, UNSTATED[key])
            word = key.strip("()")
            frame = frame.rename(columns={key: f"bioecon.{word}" if word in columns else word})
        if causes and "status" in frame:
            frame.loc[frame["error"].notna(), "status"] = "failed"
        return frame.assign(**self.marks)

    def _warnings(self) -> list[str]:
        tally: dict[str, list[int]] = {}
        for first, count, text in (warning for block in self.blocks for warning in block.warnings):
            tally.setdefault(text, [first, 0])[1] += count
        lines = []
        for text, (first, count) in itertools.islice(tally.items(), _MOST_WARNINGS):
            where = ", ".join(f"{name}={value}" for name, value in self.cases[first].items())
            more = f" and {count - 1:,} more cases" if count > 1 else ""
            lines.append(f"{text} (At {where}{more}.)" if self.varied else text)
        if len(tally) > _MOST_WARNINGS:
            lines.append(f"{len(tally) - _MOST_WARNINGS:,} more warnings are not shown.")
        return lines
