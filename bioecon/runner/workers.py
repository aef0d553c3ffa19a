"""Solves the chunks of a study: here, in processes of this machine, or on a Dask cluster."""

import functools
import itertools
import os
import pickle
import threading
import time
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

from bioecon import streams
from bioecon.errors import InputError, SolveError
from bioecon.execution import Execution
from bioecon.guards import guarded
from bioecon.model.problem import Problem
from bioecon.runner.answer import Analysis
from bioecon.runner.blocks import Block, packed
from bioecon.runner.cases import Setting
from bioecon.runner.progress import logged
from bioecon.version import __version__

# The number of the first case, and the settings of all.
Chunk = tuple[int, Sequence[Setting]]

_SECONDS_TO_CONNECT = 10
_SECONDS_FOR_A_WORKER = 120
_TASKS_A_WORKER = 4
_RESUME = "Run it again: with --out or --checkpoint it resumes."


@dataclass(frozen=True)
class Work:
    """What all chunks of a study share."""

    analysis: Analysis
    problem: Problem
    wanted: tuple[str, ...]

    # A chunk that was interrupted must not reach the checkpoint.
    @guarded()
    def solve(self, chunk: Chunk) -> Block:
        first, settings = chunk
        which = f"cases {first + 1:,} to {first + len(settings):,}" if settings[1:] else f"case {first + 1:,}"
        with logged(f"{self.analysis.name}, {which}"):
            problems = [self.problem.set(setting) for setting in settings]
            return packed(first, self.analysis.solve(problems, self.wanted), self.wanted)


@contextmanager
def solving(
    work: Work, chunks: Iterator[Chunk], count: int, execution: Execution
) -> Iterator[Iterator[Block]]:
    """The blocks of `count` chunks, in the order in which they finish. Other processes start on entry."""
    if count and execution.scheduler:
        with _cluster(execution.scheduler) as client:
            yield _on_cluster(client, pickle.dumps(work), chunks)
    elif count > 1 and execution.jobs != 1:
        with streams.present(), _in_processes(pickle.dumps(work), chunks, count, execution.jobs) as blocks:
            yield blocks
    else:
        yield map(work.solve, chunks)


@functools.lru_cache(maxsize=4)
def _unpacked(parcel: bytes) -> Work:
    """A worker parses the problem once, and so compiles its model once."""
    work: Work = pickle.loads(parcel)
    return work


@functools.cache
def _die_with(parent: int) -> None:
    """A worker would otherwise outlive a main process that is killed."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    if os.name == "posix" and os.getpid() != parent:
        threading.Thread(target=watch, daemon=True).start()


@guarded()
def _local_task(parent: int, verbose: bool, parcel: bytes, chunk: Chunk) -> Block:
    _die_with(parent)
    with streams.verbose(verbose, f"[process {os.getpid()}] "):
        return _unpacked(parcel).solve(chunk)


@contextmanager
def _in_processes(parcel: bytes, chunks: Iterator[Chunk], count: int, jobs: int) -> Iterator[Iterator[Block]]:
    import joblib
    from joblib.externals.loky.process_executor import BrokenProcessPool

    size = min(joblib.cpu_count() if jobs == -1 else jobs, count)
    pool = joblib.Parallel(size, backend="loky", return_as="generator_unordered", pre_dispatch="3*n_jobs")
    task, verbose = joblib.delayed(_local_task), streams.is_verbose()
    blocks = pool(task(os.getpid(), verbose, parcel, chunk) for chunk in chunks)
    try:
        yield blocks
    except BrokenProcessPool:
        raise SolveError(f"a worker process died, perhaps for lack of memory. {_RESUME}") from None
    finally:
        with warnings.catch_warnings():
            # joblib warns of tasks left undone, which the error on its way out explains better.
            warnings.simplefilter("ignore")
            blocks.close()


def _cluster_task(version: str, parcel: bytes, chunk: Chunk) -> Block:
    if version != __version__:
        raise InputError(f"a worker has bioecon {__version__}, not {version}. Install the same on all.")
    with guarded():
        return _unpacked(parcel).solve(chunk)


@contextmanager
def _cluster(address: str) -> Iterator[Any]:
    try:
        import distributed
    except ImportError:
        raise InputError(
            "scheduler: needs Dask. Install bioecon with its extra, as bioecon[cluster]."
        ) from None
    try:
        client = distributed.Client(address, timeout=_SECONDS_TO_CONNECT, set_as_default=False)
    except (OSError, ValueError, TypeError, RuntimeError) as error:
        remedy = "Give the address that `dask scheduler` prints, as in tcp://HOST:8786."
        raise InputError(f"scheduler: cannot connect to {address:.200} ({error}). {remedy}") from None
    try:
        client.wait_for_workers(1, timeout=_SECONDS_FOR_A_WORKER)
        yield client
    except TimeoutError:
        raise SolveError(f"the scheduler has no worker. Start some with: dask worker {address}") from None
    finally:
        client.close()


def _on_cluster(client: Any, parcel: bytes, chunks: Iterator[Chunk]) -> Iterator[Block]:
    """The scheduler gives a lost worker's chunks to another. Only a few for each worker are under way."""
    from concurrent.futures import CancelledError

    import distributed

    running, window, counted = distributed.as_completed(loop=client.loop), 0, -float("inf")
    try:
        while True:
            if time.monotonic() - counted > 2:
                window, counted = _TASKS_A_WORKER * max(len(client.nthreads()), 1), time.monotonic()
            for chunk in itertools.islice(chunks, max(window - running.count(), 0)):
                task = functools.partial(_cluster_task, __version__, parcel, chunk)
                running.add(client.submit(task, key=f"bioecon-{client.id}-{chunk[0]}"))
            if running.is_empty():
                return
            yield next(running).result()
    except distributed.KilledWorker:
        raise SolveError(
            f"one chunk of cases killed several workers, perhaps for lack of memory. {_RESUME}"
        ) from None
    except (CancelledError, OSError, distributed.client.ClosedClientError) as error:
        raise SolveError(f"the connection to the scheduler was lost ({error}). {_RESUME}") from None
    except ImportError as error:
        raise InputError(
            f"the cluster lacks a package ({error}). Install bioecon on all its machines."
        ) from None
