"""`bioecon bionomic`."""

from bioecon.cli.options import Commands, analysis_command


def register(commands: Commands) -> None:
    analysis_command(commands, "bionomic", "open-access equilibria", ("bionomic",))
