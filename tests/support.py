"""Helpers that several test files share."""

import json
from dataclasses import dataclass
from pathlib import Path

import bioecon
from bioecon.cli.main import main


@dataclass
class Finished:
    status: int
    out: str
    err: str

    @property
    def rows(self):
        return json.loads(self.out)


def run_command(capsys, *words):
    try:
        status = main([str(word) for word in words])
    except SystemExit as stop:
        status = stop.code
    return Finished(status, *capsys.readouterr())


def case(name):
    return bioecon.load(Path(__file__).parent / "cases" / f"{name}.toml")


def optimal(problem):
    """The result of `optimize`, which must have passed every check."""
    result = bioecon.optimize(problem)
    assert result.table["status"][0] == "optimal", result["checks"]
    return result
