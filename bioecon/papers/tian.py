"""Tian, Guo, Shen, Yan, Zheng and Sun (2025). The printed statements are theirs; n and yT are ours."""

from collections.abc import Iterator
from decimal import Decimal

from bioecon.analysis.policy.orbits import orbits
from bioecon.analysis.policy.portrait import settled_track
from bioecon.model.problem import Problem
from bioecon.papers.claims import NONE, Claim, coexisting, load_bundled, rows_of

# By (w1, w2, α, E1, E2): the figure, and the equilibria without the refuge (P1) and with it (P2).
EQUILIBRIA = {
    (0.2, 0.2, 0.2, 0, 0): ("Figure 2", "virtual real"),
    (0.2, 0.65, 0.2, 0, 0): ("Figure 2", "virtual virtual"),
    (0.2, 0.8, 0.2, 0, 0): ("Figure 2", "real virtual"),
    (0.5, 0.5, 0.5, 0.1, 0.14): ("Figure 6", "virtual real"),
    (0.5, 0.5, 0.5, 1, 1.4): ("Figure 6", "virtual virtual"),
    (0.5, 0.5, 0.5, 5, 7): ("Figure 6", "real virtual"),
}
# By figure: (w1, w2, α, yH, n, yT), and where the orbit lies.
ORBITS = {
    "7a": ((0.2, 0.3, 0.5, 1, 1.2, 2), "outside the refuge"),
    "7b": ((0.2, 0.3, 0.5, 0.1, 0.5, 0.05), "in the refuge"),
    "7c": ((0.505, 0.505, 0.01, 0.1, 0.65, 0.05), "slides"),
}


def _published() -> Problem:
    return load_bundled("tian-2025").set(alpha_cut="published")


def constant(case: tuple[float, ...]) -> Problem:
    return _published().set(dict(zip(("w1", "w2", "alpha", "e1", "e2"), case, strict=True)))


def pulsed(case: tuple[float, ...]) -> Problem:
    return _published().set(dict(zip(("w1", "w2", "alpha", "yH", "n", "yT"), case, strict=True)), m=0.3)


def _assumed(problem: Problem) -> str:
    return (
        f"The paper gives no n or yT: we take {problem.parameters['n']:g} and {problem.parameters['yT']:g}."
    )


def _equilibria() -> Iterator[Claim]:
    for case, (figure, printed) in EQUILIBRIA.items():
        problem = constant(case)
        rows = (row for row in coexisting(problem, "constant") if row["kind"] != "pseudo")
        found = {
            "P2" if ">" in row["region"] else "P1": row["kind"].replace("regular", "real") for row in rows
        }
        setting = "w1={}, w2={}, α={}, efforts ({}, {})".format(*case)
        for name, word in zip(("P1", "P2"), printed.split(), strict=True):
            yield Claim(figure, f"{setting}: {name}", word, found.get(name, NONE), remark=_assumed(problem))


def _place(problem: Problem) -> str:
    path, _ = settled_track(problem, "pulse")
    if any(event.kind == "slide" for event in path.events):
        return "slides"
    hidden = path.x[:, 1] > problem.parameters["n"] * path.x[:, 0] + problem.parameters["yT"]
    return "in the refuge" if hidden.all() else "crosses" if hidden.any() else "outside the refuge"


def _orbits() -> Iterator[Claim]:
    for figure, (case, place) in ORBITS.items():
        problem, setting = pulsed(case), "w1={}, w2={}, α={}, yH={}".format(*case)
        (orbit,) = rows_of(orbits("pulse"), problem)
        source, remark = f"Figure {figure}", _assumed(problem)
        yield Claim(source, f"{setting}: order", Decimal(1), orbit["order"] or orbit["kind"], remark=remark)
        yield Claim(source, f"{setting}: where it lies", place, _place(problem), remark=remark)


def claims() -> Iterator[Claim]:
    yield from _equilibria()
    yield from _orbits()
