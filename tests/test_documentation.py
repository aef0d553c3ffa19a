"""The README and the manual run as written, and the public interface is documented."""

import doctest
import inspect
import re
import shlex
import tomllib
from pathlib import Path

import pytest

import bioecon
from bioecon.cli.main import build_parser

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page):
    return re.findall(r"^```(\w+)\n(.*?)^```", page.read_text("utf-8"), re.MULTILINE | re.DOTALL)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_examples_run_and_print_what_is_shown(page, cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {}
    for language, text in blocks(page):
        if language == "python":
            exec(text, names)
        elif language == "toml" and "format = 1" in text:
            assert bioecon.Problem(**tomllib.loads(text)).stocks
        elif language == "console":
            for command, shown in re.findall(
                r"^\$ (.*)\n((?:[^$].*\n)*)", text.replace("\\\n", " "), re.MULTILINE
            ):
                program, *words = shlex.split(command, comments=True)
                assert program == "bioecon"
                done = cli(*words)
                assert done.status == 0, f"{command}\n{done.err}"
                assert " ".join(shown.split()) in " ".join((done.out + done.err).split()), command


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\(([^)#:]+)(?:#[^)]*)?\)", page.read_text("utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_the_reference_names_every_verb_and_public_name():
    text = (ROOT / "docs" / "reference.md").read_text("utf-8")
    assert [name for name in (*build_parser()[1], *bioecon.__all__) if f"`{name}" not in text] == []


def test_the_limits_page_gives_every_limit():
    from bioecon import limits

    text = (ROOT / "docs" / "limits.md").read_text("utf-8")
    values = {name: value for name, value in vars(limits).items() if name.isupper()}
    written = {name: f"{v // 10**6} MB" if name.endswith("BYTES") else f"{v:,}" for name, v in values.items()}
    assert [name for name, figure in written.items() if f"| {figure} |" not in text] == []


@pytest.mark.parametrize("name", bioecon.__all__)
def test_every_argument_of_a_public_function_is_documented(name):
    member = getattr(bioecon, name)
    arguments = inspect.signature(member).parameters if inspect.isfunction(member) else ()
    assert member.__doc__
    assert [argument for argument in arguments if not re.search(rf"\b{argument}\b", member.__doc__)] == []


@pytest.mark.parametrize("name", bioecon.__all__)
def test_every_public_name_has_an_example_that_holds(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    member = getattr(bioecon, name)
    tests = doctest.DocTestFinder().find(member, module=False, globs={})
    outcomes = [doctest.DocTestRunner(verbose=False).run(test) for test in tests]
    assert ">>> " in member.__doc__
    assert sum(outcome.attempted for outcome in outcomes) > 0 == sum(outcome.failed for outcome in outcomes)
