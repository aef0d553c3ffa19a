"""`bioecon steady`."""

from bioecon.cli.options import Commands, analysis_command


def register(commands: Commands) -> None:
    summary = "optimal steady states, with MSY, MEY and open access"
    analysis_command(commands, "steady", summary, ("steady", "reference"))
