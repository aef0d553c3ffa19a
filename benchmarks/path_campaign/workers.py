"""Worker processes that are reused from seed to seed, and replaced when one hangs or dies."""

import contextlib
import time
from collections import deque
from collections.abc import Iterable, Iterator
from multiprocessing import get_context
from multiprocessing.connection import Connection, wait
from pathlib import Path

from .trial import Trial, run, warm_up

START_SECONDS = 300.0


def _serve(pipe: Connection, cache: Path | None) -> None:
    with contextlib.suppress(EOFError, KeyboardInterrupt):
        warm_up()
        while True:
            run(pipe.recv(), cache, pipe.send)


class Worker:
    def __init__(self, cache: Path | None, timeout: float) -> None:
        context = get_context("spawn")
        self.pipe, far_end = context.Pipe()
        self.process = context.Process(target=_serve, args=(far_end, cache), daemon=True)
        self.process.start()
        far_end.close()
        self.timeout, self.deadline, self.alive = timeout, 0.0, True
        self.trial: Trial | None = None

    def give(self, seed: int) -> None:
        self.trial, self.deadline = None, time.monotonic() + START_SECONDS
        self.pipe.send(seed)

    def stop(self) -> None:
        self.alive = False
        self.process.kill()
        self.process.join()
        self.pipe.close()

    def finished(self) -> Trial | None:
        """The trial, once it is done or has to be given up. Each stage has the whole timeout."""
        try:
            while self.pipe.poll():
                self.trial = trial = self.pipe.recv()
                self.deadline = time.monotonic() + self.timeout
                if trial.stage == "done":
                    return trial
        except (EOFError, ConnectionError):
            return self._give_up("crashed", "the process died")
        if time.monotonic() < self.deadline:
            return None
        if self.trial:
            self.trial.seconds[self.trial.stage] = self.timeout
        return self._give_up("flagged", f"timed out after {self.timeout:g} s")

    def _give_up(self, verdict: str, reason: str) -> Trial:
        self.stop()
        if self.trial is None:
            raise RuntimeError("A worker could not start: see its error above.")
        self.trial.verdict = verdict if self.trial.stage == "product" else "unjudged"
        self.trial.reason = f"{reason} in the {self.trial.stage}"
        return self.trial


def trials(seeds: Iterable[int], jobs: int, cache: Path | None, timeout: float) -> Iterator[Trial]:
    waiting = deque(seeds)
    busy: list[Worker] = []
    try:
        while waiting or busy:
            while waiting and len(busy) < jobs:
                busy.append(Worker(cache, timeout))
                busy[-1].give(waiting.popleft())
            wait([worker.pipe for worker in busy], timeout=0.5)
            for worker in list(busy):
                trial = worker.finished()
                if trial is None:
                    continue
                if worker.alive and waiting:
                    worker.give(waiting.popleft())
                else:
                    worker.stop()
                    busy.remove(worker)
                yield trial
    finally:
        for worker in busy:
            worker.stop()
