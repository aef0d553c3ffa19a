"""Printed against computed results: as one table, as a figure, and as a document."""

from collections.abc import Iterator, Mapping, Sequence
from decimal import Decimal

import pandas as pd

from bioecon.output.documents.blocks import Block, Column, Document, Paragraph, Picture, Section, Sheet
from bioecon.output.formats import shown
from bioecon.papers.catalogue import PAPERS
from bioecon.papers.claims import Claim
from bioecon.runner.study import PUBLISHED_CUT, Findings

Claims = Mapping[str, Sequence[Claim]]
_CUT = "Made with the published α-cut, without which this paper's results do not reproduce."
_RULE = (
    "A number agrees if it rounds to the printed one, or misses the last of three or more digits by one. "
    "A statement agrees if the same is found."
)


def _plain(printed: Decimal | str) -> float | str:
    return printed if isinstance(printed, str) else float(printed)


def table(claims: Claims) -> pd.DataFrame:
    rows = [
        [name, c.source, c.quantity, _plain(c.printed), c.computed, c.agrees, PAPERS[name].alpha_cut, c.note]
        for name, found in claims.items()
        for c in found
    ]
    return pd.DataFrame(
        rows, columns=["paper", "source", "quantity", "printed", "computed", "agrees", "alpha_cut", "note"]
    )


def _agreement(claims: Sequence[Claim]) -> str:
    return f"{sum(claim.agrees for claim in claims)} of {len(claims)} printed results agree."


def tally(name: str, claims: Sequence[Claim]) -> str:
    return f"{name}: {_agreement(claims)}"


def _sheet(name: str, title: str, claims: Sequence[Claim], cut: str) -> Sheet:
    columns = [Column(key, key.capitalize(), style="text") for key in ("source", "quantity")]
    columns += [Column(key, key.capitalize(), style="exact") for key in ("printed", "computed")]
    columns += [Column(key, key.capitalize(), style="text") for key in ("agrees", "note")]
    rows = [[c.source, c.quantity, _plain(c.printed), c.computed, c.agrees, c.note] for c in claims]
    stressed = [k for k, claim in enumerate(claims) if not claim.agrees]
    return Sheet(name, title, columns, rows, _CUT * bool(cut), keys=len(columns) - 1, stressed=stressed)


def _summary(claims: Claims) -> Iterator[Block]:
    for name, found in claims.items():
        yield Paragraph(_agreement(found), f"{PAPERS[name].title}.", "advice")
    for name, found in claims.items():
        reasons: dict[str, list[str]] = {}
        for claim in (claim for claim in found if not claim.agrees):
            text = (
                f"{claim.source}, {claim.quantity}: printed {claim.printed}, computed "
                f"{shown(claim.computed)}."
            )
            reasons.setdefault(claim.note, []).append(text)
        yield from (
            Paragraph(" ".join([*texts, why]), f"{name}.", "warning") for why, texts in reasons.items()
        )
    yield Paragraph(_RULE, kind="aside")


def document(claims: Claims, pictures: Mapping[str, Sequence[Picture]]) -> Document:
    sections = [Section("summary", "Summary", list(_summary(claims)))]
    for name, found in claims.items():
        paper = PAPERS[name]
        sheet = _sheet(name, f"{paper.title}: printed and computed", found, paper.alpha_cut)
        sections.append(Section(name, paper.title, [*pictures[name], sheet]))
    return Document(
        "The papers reproduced", "Every printed result, beside the same result computed afresh.", sections
    )


def findings(claims: Claims, notes: Sequence[str]) -> Findings:
    """The tables and warnings of `reproduce`. `notes` are the warnings from writing its folder."""
    warnings = [tally(name, found) for name, found in claims.items() if not all(c.agrees for c in found)]
    if cut := [name for name in claims if PAPERS[name].alpha_cut]:
        warnings.append(f"{' and '.join(cut)}: {PUBLISHED_CUT}")
    rows = table(claims)
    tables = {"reproduce": rows, "disagreements": rows[~rows["agrees"]].reset_index(drop=True)}
    return Findings(tables, warnings=(*warnings, *notes))
