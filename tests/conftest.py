import functools

import pytest

from support import run_command


@pytest.fixture
def cli(capsys):
    """Runs a command in this process: cli("steady", "fin-whale") has .status, .out, .err and .rows."""
    return functools.partial(run_command, capsys)
