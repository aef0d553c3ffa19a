"""The last sections: the checks behind the plan, and what is needed to repeat the study."""

import datetime
import platform
import shlex
from collections.abc import Iterator
from importlib import metadata

from bioecon.analysis.advice.plan import Plan
from bioecon.analysis.advice.references import References
from bioecon.analysis.advice.scope import Omitted
from bioecon.analysis.advice.study import Study
from bioecon.analysis.advice.sweep import Sweep
from bioecon.io.writing import commented_toml
from bioecon.model.problem import Problem
from bioecon.model.queries import as_written
from bioecon.output.documents.blocks import Block, Column, Paragraph, Sheet
from bioecon.output.management.words import SAMPLED, Words, index_value, left_out, text_column

INPUT_FILE = "report-input.toml"
_MEANINGS = {
    "replayed value": "An independent simulation of the efforts earns the same",
    "replayed states": "That simulation gives the same stocks",
    "bounds and constraints": "No bound or constraint is broken",
    "adjoint equations": "The value of a fish left in the water changes as theory requires",
    "switching signs": "A fleet is closed only while fishing would not pay, and the reverse",
    "multiplier signs": "Every bound that is reached really holds the plan back",
    "Hamiltonian maximum": "At no moment would another effort be better",
    "singular formula": "Efforts between the bounds agree with the exact formula for them",
    "Legendre-Clebsch": "Those efforts give a maximum, not a minimum",
    "steady state": "The plan ends at a steady level found by a separate method",
    "longer horizon": "Planning further ahead changes nothing",
    "simple rivals": "No constant effort, nor one that is switched once, was found to earn more",
}
_LIBRARIES = (
    "bioecon",
    "casadi",
    "pyomo",
    "cyipopt-wheels",
    "heyoka",
    "numpy",
    "scipy",
    "pandas",
    "matplotlib",
)
_PROVEN = "It is proven that no other level within the bounds satisfies them."
_MOST_CANDIDATES = 8
_MOST_LINES_PRINTED = 400


def _candidates(words: Words, references: References) -> Iterator[Block]:
    rows = references.candidates[:_MOST_CANDIDATES]
    columns = [text_column("verdict"), *words.state(profit=True, catches=False)]
    note = (
        "These levels satisfy the equations for an optimal long run. Only a maximum is one: a saddle can be "
        "improved on, and an inadmissible level needs an effort or a stock outside its bounds."
    )
    note += f" {_PROVEN if references.proven else SAMPLED}"
    if len(references.candidates) > len(rows):
        note += f" These are the first {len(rows)} of {len(references.candidates)}."
    if rows:
        yield Sheet(
            "steady_candidates",
            "Candidates for the long run",
            columns,
            [[row[c.key] for c in columns] for row in rows],
            note,
        )


def checks(study: Study, words: Words) -> Iterator[Block]:
    plan = study.plan
    if isinstance(plan, Omitted):
        yield left_out("the checks are those of an optimal plan, and there is none")
    if isinstance(plan, Plan):
        found = plan.found.tables["checks"].records()
        rows = [
            [c["check"], _MEANINGS.get(c["check"], ""), c["value"], c["tolerance"], c["passed"]]
            for c in found
        ]
        columns = [text_column("check"), text_column("meaning", "What it confirms")]
        columns += [Column("value", "Error", style="tiny"), Column("tolerance", "Allowed", style="tiny")]
        yield Paragraph(
            f"The plan passed {len(found) - len(plan.status.failed)} of its {len(found)} checks, and its "
            f"status is “{plan.status}”. The checks test the calculation, not whether the model describes "
            "the fishery."
        )
        failed = [k for k, row in enumerate(rows) if not row[-1]]
        yield Sheet(
            "checks", "Checks on the optimal plan", [*columns, text_column("passed")], rows, stressed=failed
        )
    if isinstance(study.references, References):
        yield from _candidates(words, study.references)


def input_text(problem: Problem) -> str:
    return commented_toml(problem.to_dict(), {})


def _version(library: str) -> str | None:
    try:
        return metadata.version(library)
    except metadata.PackageNotFoundError:
        return None


def subtitle(problem: Problem) -> str:
    today, source = datetime.date.today(), as_written(problem, "source", default="")
    return f"Management report, {today.day} {today:%B %Y}. {source}".strip()


def repetition(study: Study, words: Words) -> Iterator[Block]:
    command = ["bioecon", "report", INPUT_FILE, "--out", "again"]
    grid = study.sweep.grid if isinstance(study.sweep, Sweep) else {}
    own = as_written(study.problem, "report", "grid", default={})
    if {name: list(values) for name, values in grid.items()} != own:
        command += [
            word
            for n, values in grid.items()
            for word in ("--grid", f"{n}={','.join(map(index_value, values))}")
        ]
    text = input_text(study.problem)
    printed = text.count("\n") <= _MOST_LINES_PRINTED
    yield Paragraph(
        f"The whole input, with every change made for this report, is in the file {INPUT_FILE} beside it"
        f"{', and is printed below' * printed}. This command repeats the study:"
    )
    yield Paragraph(shlex.join(command), kind="code")
    versions = {"Python": platform.python_version()} | {name: _version(name) for name in _LIBRARIES}
    rows = [[name, version] for name, version in versions.items() if version]
    yield Paragraph(f"{', '.join(' '.join(row) for row in rows)}.", "Versions.")
    columns = [text_column("program"), text_column("version")]
    yield Sheet("versions", "The programs that made this report", columns, rows, printed=False)
    if printed:
        yield Paragraph(text, kind="code")
