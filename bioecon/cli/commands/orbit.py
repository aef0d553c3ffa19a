"""`bioecon orbit`."""

from bioecon.cli.options import Commands
from bioecon.cli.policies import policy_command


def register(commands: Commands) -> None:
    summary = "the periodic orbit that the start settles on, and its multiplier"
    policy_command(commands, "orbit", summary, ("orbit", "points"))
