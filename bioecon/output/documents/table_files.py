"""One table of a document as CSV, Markdown and LaTeX."""

import textwrap
from collections.abc import Iterator

from bioecon.output import formats, latex
from bioecon.output.documents.blocks import Sheet
from bioecon.output.documents.layout import parts_of
from bioecon.output.documents.numerals import in_round_units, shown_rows, texts_of

# What fits A4 with ordinary margins. A tabular cannot break across pages.
_LATEX_CHARACTERS, _LATEX_ROWS = 84, 45


def _csv(sheet: Sheet, mark: str) -> str:
    frame = sheet.frame()
    return formats.csv(frame.assign(alpha_cut="published") if mark and "alpha_cut" not in frame else frame)


def _markdown(sheet: Sheet, mark: str) -> str:
    sheet = in_round_units(sheet)
    rows = [[column.full_caption for column in sheet.columns], *texts_of(shown_rows(sheet))]
    table = formats.markdown_rows(rows, [column.style != "text" for column in sheet.columns])
    note = formats.escape_markdown(f"{sheet.note} {mark}".strip())
    return f"**{formats.escape_markdown(sheet.title)}**\n\n{table}" + (f"\n{note}\n" if note else "")


def _stacked(*texts: str, width: int = 13) -> str:
    return "\n".join(line for text in texts for line in textwrap.wrap(text, width, break_long_words=False))


def _tabulars(sheet: Sheet) -> Iterator[str]:
    for part in parts_of(sheet, _LATEX_CHARACTERS):
        head = [
            _stacked(column.heading, f"({column.unit})" if column.unit else "") for column in part.columns
        ]
        groups = [(_stacked(name, width=12 * span), span) for name, span in part.groups]
        numeric = [column.style != "text" for column in part.columns]
        for first in range(0, len(part.rows) or 1, _LATEX_ROWS):
            yield latex.tabular([head, *part.rows[first : first + _LATEX_ROWS]], numeric, groups)


def _latex(sheet: Sheet, mark: str) -> str:
    note = [rf"{{\footnotesize {latex.escape(mark)}}}" + "\n"] if mark else []
    return f"% {latex.escape(sheet.title)}\n" + "\\par\\medskip\\noindent\n".join([*_tabulars(sheet), *note])


def table_files(sheet: Sheet, mark: str) -> dict[str, str]:
    """The text of each file, by its path. `mark` goes into every one."""
    writers = {"csv": _csv, "md": _markdown, "tex": _latex}
    return {f"tables/{sheet.name}.{end}": write(sheet, mark) for end, write in writers.items()}
