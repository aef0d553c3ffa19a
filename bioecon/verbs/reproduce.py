"""The verb `reproduce`."""

import argparse
import os
from collections.abc import Iterable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

import bioecon
from bioecon.cli.options import Commands, Options, add_table, check_output, command, deliver
from bioecon.execution import Execution
from bioecon.guards import guarded
from bioecon.io.text import check_folder
from bioecon.output.destinations import FIGURE_SUFFIXES, TABLE_SUFFIXES
from bioecon.runner.progress import logged
from bioecon.streams import tell
from bioecon.verbs.running import figure

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from bioecon.output.documents.blocks import Picture
    from bioecon.output.reproduction import Claims
    from bioecon.papers.gallery import Exhibit


@guarded(exclusive=False)
@logged("reproduce")
def reproduce(
    papers: str | Iterable[str] = (),
    out: str | os.PathLike[str] | None = None,
    *,
    execution: Execution | None = None,
) -> "bioecon.Result":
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

    Examples
    --------
    >>> import bioecon
    >>> agrees = bioecon.reproduce("tian-2025").table["agrees"]
    >>> len(agrees), all(agrees)
    (18, True)
    """
    if out is not None:
        check_folder(Path(out))
    shown = bool(execution and execution.progress)
    names = [papers] if isinstance(papers, str) else list(papers)
    with guarded():
        from bioecon.output import reproduction
        from bioecon.papers.catalogue import checked_claims
        from bioecon.papers.claims import load_bundled

        claims = checked_claims(names, shown)
        findings = reproduction.findings(claims, [] if out is None else _write(claims, Path(out), shown))
    subject = load_bundled(next(iter(claims))).set(title="Printed and computed results")
    return bioecon.Result(subject, findings, figure("papers"))


def _write(claims: "Claims", out: Path, shown: bool) -> list[str]:
    # The table alone needs none of the libraries that draw.
    from bioecon.output import reproduction
    from bioecon.output.documents import folder
    from bioecon.output.documents.bundle import files_of

    document = reproduction.document(claims, {name: pictures_of(name) for name in claims})
    return folder.publish(out, files_of(document, "papers", shown), "papers")


def pictures_of(paper: str) -> list["Picture"]:
    from bioecon.output.documents.blocks import Picture
    from bioecon.papers.gallery import EXHIBITS

    return [Picture(f"{paper}-{e.name}", e.title, "", partial(_draw, e)) for e in EXHIBITS[paper]()]


def _draw(exhibit: "Exhibit") -> "Figure":
    from bioecon.output.figures.papers import time_series

    result = getattr(bioecon, exhibit.verb)(exhibit.problem, **exhibit.options)
    if exhibit.verb == "simulate":
        return time_series(exhibit.problem, result["path"], list(exhibit.options["cases"][0]))
    return result.plot()


def register(commands: Commands) -> None:
    parser = command(commands, "reproduce", "the four papers' results, printed against computed", _run)
    add = parser.add_argument
    add("papers", nargs="*", metavar="PAPER", help="only these, such as guo-2023")
    add_table(parser, ("reproduce", "disagreements"))
    meaning = (
        "also write the tables and the papers' kinds of figure there; a name such as all.csv gets the table"
    )
    add("--out", type=Path, metavar="DIR", help=meaning)
    add("--plot", type=Path, metavar="FILE", help=f"draw the tally to {', '.join(FIGURE_SUFFIXES)}")


def _run(options: Options) -> int:
    folder = options.out if options.out and options.out.suffix.lower() not in TABLE_SUFFIXES else None
    if folder:
        options = argparse.Namespace(**vars(options) | {"out": None})
    check_output(options)
    status = deliver(reproduce(options.papers, folder, execution=Execution(progress=True)), options)
    if folder:
        tell(f"Wrote {folder / 'papers.html'}, with its tables and figures.")
    return status
