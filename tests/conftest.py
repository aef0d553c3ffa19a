import functools

import pytest

from bioecon.runner import workers
from support import run_command


@pytest.fixture
def cli(capsys):
    """Runs a command in this process: cli("steady", "fin-whale") has .status, .out, .err and .rows."""
    return functools.partial(run_command, capsys)


@pytest.fixture
def solved(monkeypatch):
    """The numbers of the cases that are solved from now on."""
    numbers, solve = [], workers.Work.solve

    def counted(self, chunk):
        numbers.extend(range(chunk[0], chunk[0] + len(chunk[1])))
        return solve(self, chunk)

    monkeypatch.setattr(workers.Work, "solve", counted)
    return numbers
