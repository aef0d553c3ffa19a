"""Patra and Maitra, Discontinuous harvesting policy in a Filippov system involving prey refuge.

The printed values are theirs.
"""

from collections.abc import Iterator
from decimal import Decimal

from bioecon.analysis.policy.bifurcation import bifurcation
from bioecon.analysis.policy.equilibria import equilibria_under
from bioecon.analysis.policy.orbits import orbits
from bioecon.model.problem import Problem
from bioecon.papers.claims import NONE, Claim, Row, coexisting, load_bundled, point, rows_of, stability

_POLICY = "threshold"
_FISHED, _UNFISHED = "fished", "unfished"
# By threshold: the figure, the stable equilibrium, and the tangent points without and with fishing.
PORTRAITS = {
    0.1: ("Figure 4a", _FISHED, "invisible visible"),
    0.25: ("Figure 4c", "pseudo", "invisible invisible"),
    0.7: ("Figure 5b", _UNFISHED, "visible invisible"),
}
_STARTS = {(0.2, 4): ("Figure 2a", _UNFISHED), (0.8, 5): ("Figure 2c", _FISHED)}
_OTHER_BASIN = "This start lies in the unfished equilibrium's basin. (6, 6) lies in the other."
_FOCUS = "The equilibrium that meets the threshold there has real eigenvalues."


def _name(row: Row) -> str:
    return "pseudo" if row["kind"] == "pseudo" else _FISHED if row["E"] > 0 else _UNFISHED


def _by_name(problem: Problem) -> dict[str, Row]:
    return {_name(row): row for row in coexisting(problem, _POLICY)}


def _tangents(problem: Problem, source: str, printed: str) -> Iterator[Claim]:
    ends = rows_of(equilibria_under(_POLICY), problem, "sliding")
    found = {
        _FISHED if ">" in end["region"] else _UNFISHED: end["kind"].split()[0]
        for end in ends
        if end["region"]
    }
    for flow, word in zip((_UNFISHED, _FISHED), printed.split(), strict=True):
        yield Claim(
            source,
            f"S={problem.parameters['S']:g}: tangent point of the {flow} flow",
            word,
            found.get(flow, NONE),
        )


def _first_set() -> Iterator[Claim]:
    base, source = load_bundled("patra-maitra"), "Section 5.3"
    found = _by_name(base)
    changes = rows_of(bifurcation(base, _POLICY, {"S": (0.05, 1.0)}, None), base)
    for name, printed, shape in ((_UNFISHED, "0.4005 1.6917", "node"), (_FISHED, "0.1416 1.3856", "focus")):
        yield from point(source, f"{name} equilibrium", ("x", "y"), printed, found.get(name))
        meeting = (row["S"] for row in changes if row["kind"] == "boundary" and _name(row) == name)
        yield Claim(
            source,
            f"boundary bifurcation of the {name} equilibrium: S",
            Decimal(printed.split()[0]),
            next(meeting, NONE),
        )
        computed = "focus" if found[name]["eigenvalue.1.imag"] else "node"
        yield Claim(source, f"boundary bifurcation of the {name} equilibrium: kind", shape, computed, _FOCUS)
    for threshold, (figure, attractor, tangents) in PORTRAITS.items():
        problem = base.set(S=threshold)
        real = [name for name, row in _by_name(problem).items() if row["stable"] and row["kind"] != "virtual"]
        yield Claim(figure, f"S={threshold}: the stable equilibrium", attractor, ", ".join(real) or NONE)
        yield from _tangents(problem, figure, tangents)


def _second_set() -> Iterator[Claim]:
    base = load_bundled("patra-maitra-a2")
    found = _by_name(base)
    for name, printed in (
        (_UNFISHED, "regular, stable"),
        (_FISHED, "regular, stable"),
        ("pseudo", "pseudo, not stable"),
    ):
        computed = f"{found[name]['kind']}, {stability(found[name])}" if name in found else NONE
        yield Claim("Figure 2", f"set A2: {name} equilibrium", printed, computed)
    yield from _tangents(base, "Figure 2", "visible visible")
    for (x, y), (figure, printed) in _STARTS.items():
        end = rows_of(orbits(_POLICY), base.set({"stocks.x.initial": x, "stocks.y.initial": y}), "points")[0]
        reached = [
            name for name, row in found.items() if abs(row["x"] - end["x"]) + abs(row["y"] - end["y"]) < 1e-6
        ]
        yield Claim(
            figure,
            f"set A2: equilibrium reached from ({x}, {y})",
            printed,
            "".join(reached) or NONE,
            _OTHER_BASIN,
        )


def claims() -> Iterator[Claim]:
    yield from _second_set()
    yield from _first_set()
