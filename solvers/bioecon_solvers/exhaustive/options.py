"""The tolerances and limits of the exhaustive search."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Scope:
    """What a proof covers."""

    smallest: float = 1e-30  # of a positive unknown
    largest: float = 1e30  # of any unknown, in size
    most_states: int = 3  # with more, the boxes are too many
    # The terms that the boxes of one case may hold at once. A million take about a twentieth of a second.
    work: float = 5e5
    work_at_most_states: float = 3e6


@dataclass(frozen=True)
class Options:
    scope: Scope = Scope()


OPTIONS = Options()
SCOPE = OPTIONS.scope
