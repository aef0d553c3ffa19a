"""Set `simulate`, `orbit`, `compare` and `optimize` against separate references, on random problems.

The exit status is 1 if a case is wrong or crashed.
"""

import argparse
import json
import os
import sys
from dataclasses import asdict
from pathlib import Path

from . import families, reference
from .summary import line, summary
from .workers import trials


def seed_list(text: str) -> list[int]:
    return [int(seed) for seed in text.split(",")]


def show(seed: int, cache: Path | None) -> None:
    """Print a problem file. Everything else is in its comments."""
    task = families.draw(seed)
    print(f"# seed {seed}, family {task.family}: {', '.join(task.tags)}")
    print(f"# {task.verb} {task.options}\n{task.toml}")
    print(f"# The reference, in natural units. One of each is, in the file: {task.units}")
    for kind, content in reference.cached(task, cache).items():
        if kind == "numbers":
            print("\n".join(f"# {name} = {x:.10g} +- {error:.1g}" for name, (x, error) in content.items()))
        else:
            print(f"# {kind}: {content}")


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.path_campaign", description=__doc__)
    add = parser.add_argument
    add("--first", type=int, default=0, metavar="SEED", help="the first seed (0)")
    add("--count", type=int, default=20, metavar="N", help="how many seeds, before any filter (20)")
    add("--seeds", type=seed_list, metavar="1,5,9", help="these seeds instead")
    add("--family", choices=families.NAMES, metavar="NAME", help="keep only: " + ", ".join(families.NAMES))
    add("--verb", choices=list(families.VERBS), help="keep only this verb's seeds")
    add("--backend", choices=("heyoka", "scipy"), help="heyoka is used only where it is installed")
    add("--jobs", type=int, default=1, metavar="J", help="how many processes (1)")
    add("--timeout", type=float, default=120.0, metavar="SECONDS", help="for each case (120)")
    add("--cache", type=Path, metavar="DIR", help="keep the references here")
    add("--log", type=Path, metavar="FILE.jsonl", help="append a line for each case")
    add("--show", type=int, metavar="SEED", help="only print this seed's problem, options and reference")
    options = parser.parse_args()
    if options.show is not None:
        show(options.show, options.cache)
        return 0
    if options.count < 1 or options.jobs < 1 or options.timeout <= 0:
        parser.error("--count, --jobs and --timeout must be positive")
    if options.backend == "scipy":
        os.environ["BIOECON_BACKEND"] = "scipy"
    elif options.backend:
        os.environ.pop("BIOECON_BACKEND", None)

    tasks = map(families.draw, options.seeds or range(options.first, options.first + options.count))
    seeds = [t.seed for t in tasks if options.family in (None, t.family) and options.verb in (None, t.verb)]
    if not seeds:
        parser.error("none of these seeds has that family and verb")
    done = []
    for trial in trials(seeds, options.jobs, options.cache, options.timeout):
        done.append(trial)
        if trial.verdict != "right":
            print(f"{len(done)}/{len(seeds)} {line(trial)}", file=sys.stderr, flush=True)
        if options.log:
            with options.log.open("a", encoding="utf-8") as log:
                print(json.dumps(asdict(trial)), file=log)
    print(summary(done))
    return int(any(trial.verdict in ("wrong", "crashed") for trial in done))


if __name__ == "__main__":
    sys.exit(main())
