"""Lines of text to rows of cells, whatever separates them."""

import csv
import re
from collections.abc import Iterator, Sequence
from itertools import islice
from statistics import median_low
from typing import NamedTuple

from bioecon import limits
from bioecon.errors import InputError
from bioecon.io.numerals import Cell, is_number, tidy

SPACES = " "
# In order of trust: a comma or a space may also lie inside a number.
_SEPARATORS = ("\t", ";", "|", ",", SPACES)
_SAMPLE_LINES = 300
_WORD = re.compile(r'"([^"]*)"|(\S+)')
# A spreadsheet's error values, such as #N/A and #DIV/0!, start no comment.
_COMMENT = re.compile(r'\s*"?(?:#(?!N/?A\b|[^\s,;]{1,12}[!?]|#*[,;\t])|//|%)#*\s*')
# A line with a number that is no part of a name, and that is neither a comment, a footnote nor a total.
_NUMBERED = re.compile(
    r'^(?![ \t"]*+(?i:[#%*]|//|(?:total|sum|mean|source|note)s?\b)).*?(?<!\w)\d', re.MULTILINE
)
_DECORATION = re.compile(r"\s*```.*|(?=.*[-=]{3})[-=+|:\s]+")


class Row(NamedTuple):
    """The cells of one line. A comment can be the header, but never data."""

    line: int
    cells: list[Cell]
    comment: bool = False


def split(text: str, origin: str, most_lines: int, most_rows: int) -> tuple[list[Row], str]:
    """The rows that hold anything, and the separator."""
    # Cells take far longer to read than rows to count.
    numbered = sum(1 for _ in islice(_NUMBERED.finditer(text), most_rows + 1))
    if numbered > most_rows:
        raise InputError(f"{origin}: has more than {most_rows:,} lines with numbers, which is the limit.")
    lines = text.split("\n", most_lines)
    if len(lines) > most_lines or max(map(len, lines)) > limits.LINE_CHARACTERS:
        most = f"{most_lines:,} lines, or a line of more than {limits.LINE_CHARACTERS:,} characters"
        raise InputError(f"{origin}: has more than {most}, which is the limit.")
    sample = [line for line in lines[: 10 * _SAMPLE_LINES] if line.strip()][:_SAMPLE_LINES]
    if declared := re.fullmatch(r'"?sep=(.)"?\s*', lines[0], re.IGNORECASE):
        lines[0], separator = "", declared[1]
    else:
        scores = {each: _score(sample, each) for each in _SEPARATORS}
        separator = max(scores, key=scores.__getitem__)
    try:
        rows = _rows(lines, separator)
        first = list(islice(rows, _SAMPLE_LINES))
        check_columns(origin, first, "line")
        check_cells(origin, numbered * median_low([len(row.cells) for row in first] or [0]))
        return [*first, *rows], separator
    except InputError:
        raise
    except ValueError as error:
        raise InputError(f"{origin}: {error}") from None


def check_columns(origin: str, rows: Sequence[Row], place: str) -> None:
    for row in rows:
        if len(row.cells) > limits.TABLE_COLUMNS:
            cause = f"has more than {limits.TABLE_COLUMNS:,} columns, which is the limit."
            raise InputError(f"{origin}: {place} {row.line}: {cause}")


def check_cells(origin: str, count: int) -> None:
    if count > limits.TABLE_CELLS:
        raise InputError(f"{origin}: has more than {limits.TABLE_CELLS:,} cells, which is the limit.")


def words(line: str) -> list[Cell]:
    """A line split at spaces. A unit in brackets stays with the heading before it."""
    found: list[str] = []
    open_bracket = False
    for quoted, bare in _WORD.findall(line):
        if found and (open_bracket or bare.startswith(("(", "["))) and len(found[-1]) < 200:
            found[-1] += " " + bare
            open_bracket = not bare.endswith((")", "]"))
        else:
            found.append(quoted or bare)
    return [tidy(word) for word in found]


def _score(lines: list[str], separator: str) -> tuple[int, int]:
    """How many lines fall into clean numbers, and how many fall apart at all."""
    clean = parted = 0
    for line in lines:
        try:
            cells = [
                cell for row in _rows([line[:10_000]], separator) if not row.comment for cell in row.cells
            ]
        except ValueError:
            continue
        garbled = any(re.fullmatch(r"[-+]?\d[-+\d\s.,;|]*", str(c)) and not _plausible(c) for c in cells)
        clean += len(cells) > 1 and any(map(is_number, cells)) and not garbled
        parted += len(cells) > 1 and separator != SPACES
    return clean, parted


def _plausible(cell: Cell) -> bool:
    return is_number(cell) or bool(re.fullmatch(r"\d+([-.]\d+){1,2}( [\d:]+)?", str(cell)))


def _rows(lines: list[str], separator: str) -> Iterator[Row]:
    position = 0
    while position < len(lines):
        line, number = lines[position], position + 1
        position += 1
        if len(line) < 1000 and _DECORATION.fullmatch(line):
            continue
        if comment := _COMMENT.match(line):
            line = line[comment.end() :].replace('"', "")
        elif separator != SPACES and _opens_quote(line, separator):
            position = _closing_line(lines, position)
            line = " ".join(lines[number - 1 : position])
        cells = words(line) if separator == SPACES else _fields(line, separator, number)
        if any(cells):
            yield Row(number, cells, bool(comment))


def _opens_quote(line: str, separator: str) -> bool:
    return line.count('"') % 2 == 1 and line.rpartition('"')[0].rstrip(" ")[-1:] in ("", separator)


def _closing_line(lines: list[str], start: int) -> int:
    """Where a quoted cell with line breaks in it ends."""
    for position in range(start, min(start + 20, len(lines))):
        if lines[position].count('"') % 2:
            return position + 1
    raise ValueError(f"line {start}: a quotation mark opens and never closes. Remove or close it.")


def _fields(line: str, separator: str, number: int) -> list[Cell]:
    if '"' not in line:
        return [tidy(field) for field in line.split(separator)]
    try:
        fields = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    except (csv.Error, TypeError, ValueError) as error:
        raise ValueError(f"line {number}: cannot be split into cells: {error}.") from None
    # ="12" is how an export keeps a spreadsheet from reformatting a cell.
    return [tidy(re.sub(r'^="(.*)"$', r"\1", field)) for field in fields]
