"""`bioecon optimize`."""

from bioecon import limits
from bioecon.cli.options import Commands, analysis_command


def register(commands: Commands) -> None:
    summary = "the path of efforts with the greatest discounted profit, checked"
    tables = ("optimum", "path", "arcs", "checks")
    parser = analysis_command(
        commands, "optimize", summary, tables, lambda given: {"time_limit": given.time_limit}
    )
    parser.add_argument(
        "--time-limit",
        type=float,
        default=limits.SOLVE_SECONDS,
        metavar="SECONDS",
        help=f"for each case; past it, the best path so far is given (default {limits.SOLVE_SECONDS:g})",
    )
