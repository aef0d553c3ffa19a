"""Which format a file name stands for. Light, so that a wrong name is refused before any solve."""

from collections.abc import Collection
from pathlib import Path

from bioecon.errors import InputError

TEXT_SUFFIXES = {".txt": "table", ".csv": "csv", ".json": "json", ".md": "markdown", ".tex": "latex"}
TABLE_SUFFIXES = (*TEXT_SUFFIXES, ".xlsx", ".parquet")
FIGURE_SUFFIXES = (".png", ".svg", ".pdf")


def suffix_of(path: Path, allowed: Collection[str]) -> str:
    """The file's extension in lower case, which must be one of `allowed`."""
    if path.suffix.lower() not in allowed:
        raise InputError(f"{path}: the extension says how to write it. Use one of {', '.join(allowed)}.")
    return path.suffix.lower()
