"""`bioecon bands`, `bioecon robust` and `bioecon ensemble`."""

import argparse
from typing import Any

from bioecon.cli.options import Commands, Options, analysis_command


def register(commands: Commands) -> None:
    _bands(commands)
    _robust(commands)
    _ensemble(commands)


def _numbers(text: str) -> list[float]:
    try:
        return [float(part) for part in text.split(",")]
    except ValueError:
        raise argparse.ArgumentTypeError(f"'{text:.80}' is not a list of numbers such as 0,0.5,1") from None


def _levels(text: str) -> int | list[float]:
    # Levels lie in [0, 1], so a larger whole number can only be a count.
    first, *others = levels = _numbers(text)
    return int(first) if first > 1 and first.is_integer() and not others else levels


def _bands(commands: Commands) -> None:
    def arguments(options: Options) -> dict[str, Any]:
        of = options.of or ("compare" if options.policy else "steady")
        return {"of": of, "policy": options.policy, "levels": options.levels, "quantities": options.quantity}

    summary = "the possible range of each result over each α-cut of the imprecise parameters"
    parser = analysis_command(commands, "bands", summary, ("bands", "regimes", "tornado"), arguments)
    parser.add_argument(
        "--of",
        metavar="VERB",
        help="equilibria, bionomic, steady (the default), optimize, or compare for a policy's value",
    )
    parser.add_argument("--policy", metavar="NAME", help="the policy to follow, for equilibria and compare")
    parser.add_argument(
        "--levels", type=_levels, default=11, help="how many levels of α (11), or a list such as 0,0.5,1"
    )
    parser.add_argument(
        "--quantity", action="append", default=[], metavar="NAME", help="only this column; repeatable"
    )


def _robust(commands: Commands) -> None:
    parser = analysis_command(
        commands,
        "robust",
        "tune a policy for its best worst case, with the stocks above their limits throughout",
        ("robust", "tunings"),
        lambda options: {"policy": options.policy, "alpha": options.alpha},
    )
    parser.add_argument("--policy", required=True, metavar="NAME", help="the policy to tune")
    parser.add_argument("--alpha", type=float, help="the level of the cut; by default the index alpha, or 0")


def _ensemble(commands: Commands) -> None:
    parser = analysis_command(
        commands,
        "ensemble",
        "the probability that each policy keeps the stocks above their limits, from random parameters",
        ("ensemble", "runs"),
        lambda options: {name: getattr(options, name) for name in ("policies", "runs", "seed", "horizons")},
    )
    parser.add_argument(
        "--policy", dest="policies", action="append", default=[], metavar="NAME", help="only this; repeatable"
    )
    parser.add_argument("--runs", type=int, default=200, metavar="N", help="how many draws (200)")
    parser.add_argument("--seed", type=int, default=0, metavar="N", help="the seed of the draws (0)")
    parser.add_argument("--horizons", type=_numbers, default=(), metavar="T,T", help="times to count up to")
