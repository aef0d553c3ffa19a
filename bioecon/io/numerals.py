"""Numbers as people type them: with a decimal point or comma, and with thousands set apart."""

import functools
import math
import re
import unicodedata
from collections.abc import Iterable

Cell = str | float

MARKS = (".", ",")
_MISSING = {"", "na", "n/a", "n.a.", "n.a", "#n/a", "#na", "<na>", "nan", "null", "none", "nd", "n.d."}
_MISSING |= {"-", "--", "---", ".", "..", "...", "?", "missing", "no data"}
_SIGNS = str.maketrans({**dict.fromkeys("−–—‐‑", "-"), "’": "'", **dict.fromkeys("\u200b\u200e\u200f\u2060")})
_LONGEST = 60


def _pattern(mark: str, other: str) -> re.Pattern[str]:
    gap = f"[{other} ']"
    # The second kind of grouping is the Indian one, 12,34,567.
    grouped = rf"[1-9][0-9]{{0,2}}(?:{gap}[0-9]{{3}})+|[1-9][0-9]?(?:,[0-9]{{2}})+{gap}[0-9]{{3}}"
    digits = rf"(?:{grouped}|[0-9]+)(?:[{mark}][0-9]*)?|[{mark}][0-9]+"
    return re.compile(rf"[-+]?(?:{digits})(?:[eE][-+]?[0-9]+)?")


_PATTERNS = {".": _pattern(".", ","), ",": _pattern(",", ".")}


def tidy(text: str) -> str:
    """The text without stray spaces, full-width digits and typographic dashes."""
    if text.isascii():
        return text.strip()
    # Only widths are folded: full normalization would read 10³ as 103.
    folded = re.sub("[\uff01-\uff5e]", lambda wide: unicodedata.normalize("NFKC", wide[0]), text)
    return " ".join(folded.translate(_SIGNS).split())


def is_missing(cell: Cell) -> bool:
    return cell.casefold() in _MISSING if isinstance(cell, str) else math.isnan(cell)


@functools.lru_cache(maxsize=65536)
def readings(cell: Cell) -> dict[str, float]:
    """The cell's value under each decimal mark that makes it a number."""
    if not isinstance(cell, str):
        return {} if math.isnan(cell) else dict.fromkeys(MARKS, cell)
    # A spreadsheet keeps a leading apostrophe on a number that it holds as text.
    text, found = cell.removeprefix("'"), {}
    for mark, pattern in _PATTERNS.items():
        if len(text) <= _LONGEST and pattern.fullmatch(text) and (mark == "." or text.count(",") < 2):
            found[mark] = float(re.sub(rf"[^-+eE0-9{mark}]", "", text).replace(",", "."))
    return found


def is_number(cell: Cell) -> bool:
    return bool(readings(cell))


def marks_shown(cells: Iterable[Cell]) -> set[str]:
    """The decimal marks that these cells leave in no doubt."""
    return {mark for cell in set(cells) if len(found := readings(cell)) == 1 for mark in found}
