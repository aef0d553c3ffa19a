"""What the commands that follow one policy share."""

import argparse
from collections.abc import Callable
from typing import Any

from bioecon.cli.options import Commands, Options, analysis_command


def policy_command(
    commands: Commands,
    name: str,
    summary: str,
    tables: tuple[str, ...],
    arguments: Callable[[Options], dict[str, Any]] = lambda options: {},
) -> argparse.ArgumentParser:
    """An analysis command with the option --policy."""
    parser = analysis_command(
        commands, name, summary, tables, lambda options: {"policy": options.policy, **arguments(options)}
    )
    parser.add_argument("--policy", metavar="NAME", help="the policy to follow; by default no fishing")
    return parser
