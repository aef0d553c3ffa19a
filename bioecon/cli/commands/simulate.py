"""`bioecon simulate`."""

from bioecon.cli.options import Commands, analysis_command


def register(commands: Commands) -> None:
    parser = analysis_command(
        commands,
        "simulate",
        "the path under a harvest rule, with its switches and pulses",
        ("path", "events", "totals"),
        lambda options: {"policy": options.policy, "until": options.until, "points": options.points},
    )
    parser.add_argument("--policy", metavar="NAME", help="the rule to follow; by default no fishing")
    parser.add_argument("--until", type=float, metavar="T", help="the last time; by default the horizon")
    parser.add_argument(
        "--points", type=int, default=1001, metavar="N", help="evenly spaced rows of the path"
    )
