"""Report every root that the verbs miss, and every false row, on random models.

The exit status is 1 if there is a miss, a false row, a wrong `stable` or an error.
"""

import argparse
import sys
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context
from pathlib import Path

from . import families
from .summary import summary
from .trial import Trial, run

FAULTS = ("missed", "false", "wrong stable", "error")


def trials(seeds: range, jobs: int, cache_folder: Path | None) -> Iterator[Trial]:
    one = partial(run, cache_folder=cache_folder)
    if jobs == 1:
        yield from map(one, seeds)
        return
    with ProcessPoolExecutor(jobs, get_context("spawn")) as pool:
        yield from pool.map(one, seeds)


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.steady_campaign", description=__doc__)
    parser.add_argument("count", type=int, nargs="?", default=20, help="how many models (20)")
    parser.add_argument("first_seed", type=int, nargs="?", default=0, help="the first one's seed (0)")
    parser.add_argument("--jobs", type=int, default=1, metavar="N", help="how many processes (1)")
    parser.add_argument("--cache", type=Path, metavar="FOLDER", help="keep the reference's roots here")
    parser.add_argument("--toml", type=int, metavar="SEED", help="only print this seed's problem file")
    options = parser.parse_args()
    if options.toml is not None:
        print(families.draw(options.toml).toml(), end="")
        return 0
    if options.count < 1 or options.jobs < 1 or options.first_seed < 0:
        parser.error("count and --jobs must be positive, and the first seed not negative")

    done = []
    seeds = range(options.first_seed, options.first_seed + options.count)
    for trial in trials(seeds, options.jobs, options.cache):
        done.append(trial)
        for verb, outcome in trial.outcomes.items():
            for finding in outcome.findings:
                print(f"seed {trial.model.seed} | {trial.model.family} | {verb} | {finding}", flush=True)
    print(f"\n{summary(done)}")
    return int(any(outcome.counts[kind] for t in done for outcome in t.outcomes.values() for kind in FAULTS))


if __name__ == "__main__":
    sys.exit(main())
