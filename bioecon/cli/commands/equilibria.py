"""`bioecon equilibria`."""

from bioecon.cli.options import Commands
from bioecon.cli.policies import policy_command


def register(commands: Commands) -> None:
    summary = "equilibria, their stability, and sliding segments"
    policy_command(commands, "equilibria", summary, ("equilibria", "sliding"))
