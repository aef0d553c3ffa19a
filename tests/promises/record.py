"""Records what a release promises: its public interface, and files that it has written.

With that release installed, run `python tests/promises/record.py tests/promises/releases/VERSION`. The tests
hold every later version to each folder there, so a folder is never changed once its release is out.
"""

import contextlib
import dataclasses
import inspect
import io
import json
import sys
from pathlib import Path

import bioecon
from bioecon.cli.main import build_parser, main

FISHERY = {
    "stocks": {"x": {"initial": 50, "limit": 10}},
    "efforts": {"E": {"max": 1}},
    "parameters": {"r": {"triangular": [0.4, 0.5, 0.6]}, "K": 100, "e": 0.2},
    "growth": {"x": "r*x*(1 - x/K)"},
    "catch": {"x": "E*x"},
    "economics": {"discount": 0.05, "price": {"x": 2}, "cost": {"E": 30}},
    "policies": {"even": {"effort": {"E": "e"}, "tune": {"e": [0.1, 0.3]}}},
}
# For each verb that takes cases: one case more than it solves at a time, its arguments, and their flags.
STUDIES = {
    "steady": (513, {}, ""),
    "bionomic": (513, {}, ""),
    "optimize": (33, {}, ""),
    "equilibria": (65, {"policy": "even"}, "--policy even"),
    "orbit": (65, {"policy": "even"}, ""),
    "simulate": (2, {"policy": "even", "until": 5, "points": 2}, "--until 5 --table totals"),
    "bifurcate": (2, {"over": {"e": (0.1, 0.7)}, "policy": "even", "points": 3}, "--over e=0.1:0.7"),
    "compare": (2, {"extremes": False}, ""),
    "bands": (2, {"of": "bionomic", "levels": 2, "quantities": ["E"]}, "--of bionomic --levels 0,1"),
    "robust": (2, {"policy": "even"}, "--policy even"),
    "ensemble": (2, {"runs": 2, "horizons": [5]}, "--runs 2"),
}


def study(verb, checkpoint):
    """From Python, with all tables."""
    count, options, _ = STUDIES[verb]
    problem, grid = bioecon.load("fishery.toml"), {"K": [100 + k / 64 for k in range(count)]}
    execution = bioecon.Execution(checkpoint=checkpoint)
    return getattr(bioecon, verb)(problem, grid=grid, execution=execution, **options)


def command(verb, checkpoint):
    """From the command line, which asks for one table and has its own way to pass options."""
    return [verb, "fishery.toml", "--grid", "K=100", "--checkpoint", checkpoint, *STUDIES[verb][2].split()]


def _arguments(function):
    parameters = [p for p in inspect.signature(function).parameters.values() if p.name != "self"]
    required = [p.name for p in parameters if p.default is p.empty and "VAR" not in p.kind.name]
    yield f"requires ({', '.join(required)})"
    for position, p in enumerate(parameters):
        kind = "by keyword" if p.kind is p.KEYWORD_ONLY else f"{p.kind.name.lower()} at {position}"
        yield f"{p.name}{'' if p.default is p.empty else f'={p.default!r}'} {kind}"


def python_interface():
    """Facts by subject. A later version may add facts and subjects, but must keep these."""
    facts = {"bioecon": sorted(bioecon.__all__)}
    members = {name: getattr(bioecon, name) for name in facts["bioecon"]}
    problem = bioecon.Problem(**FISHERY)
    members |= {"a stock": type(problem.stocks["x"]), "an effort": type(problem.efforts["E"])}
    for name, member in members.items():
        if inspect.isfunction(member) or name in ("Problem", "Execution"):
            facts[f"{name}()"] = list(_arguments(member))
        if inspect.isclass(member) and issubclass(member, Exception):
            facts[name] = [f"is a {base.__name__}" for base in member.__mro__[1:-2]]
        elif inspect.isclass(member):
            fields = dataclasses.fields(member) if dataclasses.is_dataclass(member) else ()
            attributes = {*dir(member), *(field.name for field in fields)}
            facts[name] = sorted(a for a in attributes if not a.startswith("_") or a == "__getitem__")
            for attribute in facts[name]:
                if inspect.isfunction(method := getattr(member, attribute, None)):
                    facts[f"{name}.{attribute}()"] = list(_arguments(method))
    return facts


def _flags(parser):
    actions = parser._actions
    yield f"requires ({', '.join((a.option_strings or [a.metavar])[0] for a in actions if a.required)})"
    for action in actions:
        for flag in action.option_strings or [action.metavar]:
            repeats = ", repeatable" if "Append" in type(action).__name__ else ""
            yield f"{flag} takes {1 if action.nargs is None else action.nargs}{repeats}"
            yield from (f"{flag} {choice}" for choice in action.choices or ())
    for position, table in enumerate(parser.get_default("tables") or ()):
        yield f"--table {table}{'' if position else ' by default'}"


def command_line():
    parser = build_parser()[0]
    verbs = parser._subparsers._group_actions[0].choices
    return {"bioecon": list(_flags(parser))} | {verb: list(_flags(own)) for verb, own in verbs.items()}


def results():
    """A result of each verb, by the verb's name and perhaps a variant."""
    problem = bioecon.Problem(**FISHERY)
    found = {verb: getattr(bioecon, verb)(problem, **options) for verb, (_, options, _) in STUDIES.items()}
    mapped = {"policy": "even", "points": 2}
    return found | {
        "bifurcate two parameters": bioecon.bifurcate(
            problem, over={"e": (0.1, 0.7), "K": (90, 100)}, **mapped
        ),
        "bifurcate a start": bioecon.bifurcate(problem, over={"x": (10, 50)}, **mapped),
        "compare with extremes": bioecon.compare(problem),
        "fit": bioecon.fit("simulated-stock"),
        "report": bioecon.report(bioecon.load("fin-whale")),
        "reproduce": bioecon.reproduce("tian-2025"),
    }


def tables(found):
    facts = {}
    for call, result in found.items():
        facts[call] = [f"begins with {next(iter(result.tables))}", *result.tables]
        facts |= {f"{call}: {name}": list(table.columns) for name, table in result.tables.items()}
    return facts


def meaning(problem):
    """The numbers that a problem file stands for."""
    starts = {f"stocks.{name}.initial": stock.initial for name, stock in problem.stocks.items()}
    return {**problem.parameters, **problem.indices, **starts, "economics.discount": problem.discount}


def _write(name, facts):
    lines = (f"{json.dumps(subject)}: {json.dumps(held)}" for subject, held in facts.items())
    Path(f"{name}.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")


def record():
    _write("python", python_interface())
    _write("commands", command_line())
    _write("tables", tables(results()))
    bioecon.save(bioecon.Problem(**FISHERY), "fishery.toml")
    bioecon.new("new.toml")
    bioecon.fit("simulated-stock", price=2000, cost=900, discount=0.05, write="fitted.toml")
    for name in ("guo-2023", "lotka-volterra-fishing", "patra-maitra", "tian-2025", "wang-2017"):
        bioecon.save(bioecon.load(name), f"{name}.toml")
    _write("problems", {path.name: meaning(bioecon.load(path)) for path in sorted(Path().glob("*.toml"))})
    for verb in STUDIES:
        study(verb, path := Path(f"{verb}.checkpoint"))
        # As if the run had stopped when only the last and smallest chunk was finished.
        heading, _, last = path.read_text().splitlines()
        path.write_text(f"{heading}\n{last}")
        with contextlib.redirect_stdout(io.StringIO()):
            assert main(command(verb, f"{verb}.command.checkpoint")) == 0


if __name__ == "__main__":
    Path(sys.argv[1]).mkdir(parents=True)
    with contextlib.chdir(sys.argv[1]):
        record()
