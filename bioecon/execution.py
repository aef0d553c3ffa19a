"""How a study is run, as opposed to what it computes."""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from numbers import Integral

from bioecon import limits
from bioecon.errors import InputError


@dataclass(frozen=True, kw_only=True)
class Execution:
    """Options that change no result.

    Parameters
    ----------
    progress
        Show progress on standard error.
    tables
        Keep only these tables, which saves time and memory in a large study. By default all are kept.
    jobs
        How many processes of this machine share the cases; -1 for one on each core.
    scheduler
        The address of a Dask scheduler, whose workers then share the cases.
    checkpoint
        A file to which finished cases are written as they come. If it exists, the study resumes from it.

    Examples
    --------
    >>> import bioecon
    >>> execution = bioecon.Execution(tables=["reference"], checkpoint="grid.checkpoint")
    >>> result = bioecon.steady(bioecon.load("fin-whale"), grid={"r": [0.06, 0.1]}, execution=execution)
    >>> list(result.tables)
    ['reference']
    """

    progress: bool = False
    tables: Sequence[str] | None = None
    jobs: int = 1
    scheduler: str | None = None
    checkpoint: str | os.PathLike[str] | None = None

    def __post_init__(self) -> None:
        if not (isinstance(self.jobs, Integral) and (self.jobs == -1 or 1 <= self.jobs <= limits.JOBS)):
            raise InputError(f"jobs: must be from 1 to {limits.JOBS:,}, or -1 for one on each core.")
        if self.scheduler is not None and not (isinstance(self.scheduler, str) and self.scheduler.strip()):
            raise InputError("scheduler: must be an address, as in tcp://HOST:8786.")
        if self.scheduler and self.jobs != 1:
            raise InputError("jobs and scheduler exclude each other: the cluster's workers share the cases.")
