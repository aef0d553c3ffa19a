"""The verb `reproduce`."""

import os
from collections.abc import Iterable
from pathlib import Path

from bioecon.execution import Execution
from bioecon.guards import guarded
from bioecon.io.text import check_folder
from bioecon.output import reproduction
from bioecon.output.documents import folder
from bioecon.output.result import Result
from bioecon.papers.catalogue import PAPERS, checked_claims
from bioecon.papers.claims import load_bundled
from bioecon.runner.study import PUBLISHED_CUT, Findings
from bioecon.verbs.running import figure


@guarded(exclusive=False)
def reproduce(
    papers: str | Iterable[str] = (),
    out: str | os.PathLike[str] | None = None,
    *,
    execution: Execution | None = None,
) -> Result:
    """Recompute every result that the papers print, and say which agree.

    Parameters
    ----------
    papers
        Any of "wang-2017", "guo-2023", "patra-maitra" and "tian-2025". By default, all four.
    out
        A folder in which to write the tables and the papers' kinds of figure, with a page that shows them.
    execution
        Whether to show progress.

    Returns
    -------
    Result
        The table `reproduce`, with a row for each printed number or statement, and its `disagreements`.
    """
    if out is not None:
        check_folder(Path(out))
    shown = bool(execution and execution.progress)
    names = [papers] if isinstance(papers, str) else list(papers)
    with guarded():
        claims = checked_claims(names, shown)
    warnings = [
        reproduction.tally(name, found) for name, found in claims.items() if not all(c.agrees for c in found)
    ]
    if cut := [name for name in claims if PAPERS[name].alpha_cut]:
        warnings.append(f"{' and '.join(cut)}: {PUBLISHED_CUT}")
    if out is not None:
        warnings += _write(claims, Path(out), shown)
    table = reproduction.table(claims)
    tables = {"reproduce": table, "disagreements": table[~table["agrees"]].reset_index(drop=True)}
    subject = load_bundled(next(iter(claims))).set(title="Printed and computed results")
    return Result(subject, Findings(tables, warnings=tuple(warnings)), figure("papers"))


@guarded()
def _write(claims: reproduction.Claims, out: Path, shown: bool) -> list[str]:
    # The table alone needs none of the libraries that draw.
    from bioecon.output.documents.bundle import files_of
    from bioecon.verbs.gallery import pictures_of

    document = reproduction.document(claims, {name: pictures_of(name) for name in claims})
    return folder.publish(out, files_of(document, "papers", shown), "papers")
