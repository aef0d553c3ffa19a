"""A program or a script written for any release keeps working."""

import inspect
import json
from pathlib import Path

import pytest

import bioecon
from promises import record

RELEASES = sorted(Path(__file__).with_name("releases").iterdir())


@pytest.fixture(scope="module")
def results():
    return record.results()


def broken(name, today):
    """The recorded facts that no longer hold."""
    return [
        (release.name, subject, fact)
        for release in RELEASES
        for subject, facts in json.loads((release / f"{name}.json").read_text()).items()
        for fact in facts
        if fact not in today.get(subject, ())
    ]


def test_names_arguments_defaults_and_attributes_remain():
    assert broken("python", record.python_interface()) == []


def test_verbs_and_flags_remain():
    assert broken("commands", record.command_line()) == []


def test_tables_and_columns_remain(results):
    assert broken("tables", record.tables(results)) == []


def test_a_loss_is_noticed(monkeypatch):
    monkeypatch.setitem(bioecon.simulate.__kwdefaults__, "points", 501)
    assert {fact for _, _, fact in broken("python", record.python_interface())} == {"points=1001 by keyword"}


def test_each_command_offers_the_tables_that_its_verb_makes(results):
    for verb, flags in record.command_line().items():
        made = [name for call, result in results.items() if call.split()[0] == verb for name in result.tables]
        if offered := [
            flag.split()[1] for flag in flags if flag.startswith("--table ") and "takes" not in flag
        ]:
            assert offered == list(dict.fromkeys(made)), verb


def test_the_next_release_records_every_verb_that_takes_cases():
    verbs = (getattr(bioecon, name) for name in bioecon.__all__ if name.islower())
    assert {verb.__name__ for verb in verbs if "cases" in inspect.signature(verb).parameters} == {
        *record.STUDIES
    }
