"""`bioecon bifurcate`."""

from typing import Any

from bioecon.cli.options import Commands, Options, problem_from
from bioecon.cli.policies import policy_command
from bioecon.cli.values import assignments
from bioecon.errors import InputError


def _ends(name: str, text: str) -> tuple[float, float]:
    try:
        low, high = map(float, text.replace("−", "-").split(":"))
    except ValueError:
        raise InputError(f"--over {name}={text:.80}: write the range as LO:HI.") from None
    return low, high


def _arguments(options: Options) -> dict[str, Any]:
    over = {name: _ends(name, text) for name, text in assignments("--over", options.over).items()}
    # What is varied decides which tables there are, and so which one comes first.
    if over.keys() <= problem_from(options).stocks.keys():
        options.tables = ("basins",)
    elif len(over) == 2:
        options.tables = ("regimes",)
    else:
        options.tables = ("bifurcations", "branches")
    if options.table not in (None, *options.tables):
        raise InputError(f"--table {options.table}: these ranges give only {' and '.join(options.tables)}.")
    return {"over": over, "points": options.points}


def register(commands: Commands) -> None:
    summary = "bifurcations, orbit diagrams, regime maps and basins of attraction"
    parser = policy_command(
        commands, "bifurcate", summary, ("bifurcations", "branches", "regimes", "basins"), _arguments
    )
    parser.add_argument(
        "--over",
        action="append",
        required=True,
        metavar="NAME=LO:HI",
        help="a parameter's range; two parameters give regimes, and one or two stocks give basins",
    )
    parser.add_argument("--points", type=int, metavar="N", help="samples of each range in a diagram or a map")
