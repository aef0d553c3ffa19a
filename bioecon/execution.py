"""How a study is run, as opposed to what it computes."""

from collections.abc import Sequence
from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class Execution:
    """Options that change no result.

    Parameters
    ----------
    progress
        Show progress on standard error.
    tables
        Keep only these tables, which saves time and memory in a large study. By default all are kept.
    """

    progress: bool = False
    tables: Sequence[str] | None = None
