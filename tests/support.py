"""Helpers that several test files share."""

import json
from dataclasses import dataclass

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
