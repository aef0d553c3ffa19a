"""The report's sections, in order."""

from collections.abc import Callable, Iterable, Iterator

from bioecon.analysis.advice.study import Study
from bioecon.model.queries import as_written
from bioecon.output.documents.blocks import Block, Document, Paragraph, Section, Sheet
from bioecon.output.management import (
    by_index,
    comparison,
    evidence,
    model,
    paths,
    reference_points,
    uncertainty,
)
from bioecon.output.management.advice import advice
from bioecon.output.management.cautions import cautions, doubts
from bioecon.output.management.words import Words, text_column
from bioecon.runner.study import uses_published_cut


def _opening(study: Study, words: Words) -> Iterator[Block]:
    paragraphs = [Paragraph(text, "Warning.", "warning") for text in doubts(study)]
    paragraphs += advice(study, words)
    paragraphs += [Paragraph(text, "Warning.", "warning") for text in cautions(study, words)]
    yield from paragraphs
    columns = [text_column("topic"), text_column("text", "Advice")]
    yield Sheet(
        "advice", "Advice", columns, [[p.lead.rstrip("."), p.text] for p in paragraphs], printed=False
    )


_SECTIONS: dict[str, tuple[str, Callable[[Study, Words], Iterable[Block]]]] = {
    "advice": ("Advice", _opening),
    "reference-points": ("Reference points", reference_points.reference_points),
    "by-index": ("Optimal efforts by fuzzy index", by_index.by_index),
    "path": ("The optimal path", paths.path),
    "rules": ("Harvest rules compared", comparison.rules),
    "scenarios": ("Scenarios", reference_points.scenarios),
    "kobe": ("Kobe plot", reference_points.kobe),
    "trade-off": ("Value against the lowest stock", comparison.trade_off),
    "floors": ("The cost of a higher floor", comparison.floors),
    "phase": ("Phase portrait", paths.phase_portrait),
    "uncertainty": ("Uncertainty", uncertainty.uncertainty),
    "model": ("The model", model.equations),
    "parameters": ("Parameters", model.parameters),
    "checks": ("Checks", evidence.checks),
    "repeat": ("Repeating this study", evidence.repetition),
}


def document_of(study: Study) -> Document:
    problem, words = study.problem, Words(study.problem)
    # Without a title of its own a problem goes by its path, which is no business of the report's readers.
    title = as_written(problem, "title") or problem.title.replace("\\", "/").rpartition("/")[2]
    return Document(
        "Harvest study" if title == "problem" else title,
        evidence.subtitle(problem),
        [Section(name, heading, list(write(study, words))) for name, (heading, write) in _SECTIONS.items()],
        "Made with the published α-cut." * uses_published_cut(problem),
        {evidence.INPUT_FILE: evidence.input_text(problem)},
    )
