"""`bioecon optimize`."""

from bioecon.cli.options import Commands, analysis_command


def register(commands: Commands) -> None:
    summary = "the path of efforts with the greatest discounted profit, checked"
    analysis_command(commands, "optimize", summary, ("optimum", "path", "arcs", "checks"))
