"""`bioecon simulate`."""

from bioecon.cli.options import Commands
from bioecon.cli.policies import policy_command


def register(commands: Commands) -> None:
    parser = policy_command(
        commands,
        "simulate",
        "the path under a harvest rule, with its switches and pulses",
        ("path", "events", "totals"),
        lambda options: {"until": options.until, "points": options.points},
    )
    parser.add_argument("--until", type=float, metavar="T", help="the last time; by default the horizon")
    parser.add_argument(
        "--points", type=int, default=1001, metavar="N", help="evenly spaced rows of the path"
    )
