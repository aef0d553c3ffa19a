"""Every file of a document, as bytes."""

import io
import warnings

from matplotlib.figure import Figure

from bioecon.errors import SolveError
from bioecon.model.problem import Problem
from bioecon.model.queries import origin_of
from bioecon.output.documents.blocks import Document, Drawn, Picture, Sheet
from bioecon.output.documents.page import page
from bioecon.output.documents.pdf import pdf
from bioecon.output.documents.table_files import table_files
from bioecon.output.documents.workbook import workbook
from bioecon.output.figures import style
from bioecon.runner.progress import progress
from bioecon.runner.study import Findings


def first_picture(problem: Problem, findings: Findings) -> Figure:
    """The figure of a result whose detail is a document."""
    for picture in findings.detail.all(Picture):
        figure: Figure = picture.draw()
        return figure
    raise SolveError(
        f"{origin_of(problem)}: there is no figure, since no path could be followed. See the warnings."
    )


def _drawn(picture: Picture) -> Drawn:
    png, svg = io.BytesIO(), io.BytesIO()
    with style.applied(), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from font")
        figure = style.legible(picture.draw())
        figure.savefig(png, format="png", dpi=180)
        # The first saving has settled the layout, which takes half of its time.
        figure.set_layout_engine("none")
        figure.savefig(svg, format="svg", metadata={"Date": None, "Creator": None})
    return Drawn(png.getvalue(), svg.getvalue(), *figure.get_size_inches().tolist())


def files_of(document: Document, stem: str, shown: bool = False) -> dict[str, bytes]:
    """The contents of each file, by its path within the folder."""
    pictures, drawn = list(document.all(Picture)), {}
    with progress(f"{stem}: figures", len(pictures), shown) as advance:
        for picture in pictures:
            drawn[picture.name] = _drawn(picture)
            advance(1)
    texts = dict(document.attachments)
    for sheet in document.all(Sheet):
        texts |= table_files(sheet, document.mark)
    files = {name: text.encode("utf-8", "replace") for name, text in texts.items()}
    for name, image in drawn.items():
        files |= {f"figures/{name}.png": image.png, f"figures/{name}.svg": image.svg}
    whole = {"html": page(document, drawn), "pdf": pdf(document, drawn), "xlsx": workbook(document)}
    return {f"{stem}.{end}": data for end, data in whole.items()} | files
