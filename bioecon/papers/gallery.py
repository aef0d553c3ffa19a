"""The kinds of figure that each paper shows, as calls of the verbs that any user has."""

from collections.abc import Iterator
from typing import Any

from bioecon.model.problem import Problem
from bioecon.papers import guo, patra, tian, wang
from bioecon.papers.claims import load_bundled


class Exhibit:
    """A file's name and a title for the figure of `verb(problem, **options)`."""

    def __init__(self, name: str, title: str, verb: str, problem: Problem, **options: Any) -> None:
        self.name, self.title, self.verb, self.problem, self.options = name, title, verb, problem, options


def _wang() -> Iterator[Exhibit]:
    first, efforts = load_bundled("wang-2017-5.1"), [{"e1": e1, "e2": e2} for e1, e2 in wang.EXAMPLE_1]
    title = "Example 5.1 under three pairs of efforts, as in Figures 1-3"
    yield Exhibit("series", title, "simulate", first, policy="constant", until=20, cases=efforts)
    title = "Its phase portrait at efforts (5, 2), as in Figure 3"
    yield Exhibit("phase", title, "equilibria", first, policy="constant")
    title = "Its equilibria against k, as in Figure 6"
    yield Exhibit("index", title, "bifurcate", first, over={"k": (0, 1)}, policy="constant")
    title, grid = "The open-access equilibria of Table 5.1", {"k": [0, 0.2, 0.5, 0.8, 1]}
    yield Exhibit("bionomic", title, "bionomic", load_bundled("wang-2017-5.2"), grid=grid)
    title = "The optimal path, which leaves the point of Table 5.2"
    yield Exhibit("optimum", title, "optimize", load_bundled("wang-2017"))


def _guo() -> Iterator[Exhibit]:
    cases = [{"w1": w1, "w2": w2} for w1 in guo.LEVELS for w2 in guo.LEVELS]
    title = "No fishing at α = 0.5, as in Figure 4"
    yield Exhibit("indices", title, "simulate", guo.published(), until=1000, cases=cases)
    fished, rates = guo.lightly_fished(), [{"g": g} for g in guo.TABLE_2]
    title = "The effect of the search rate, as in Figure 6"
    yield Exhibit("search", title, "simulate", fished, policy="constant", until=1000, cases=rates)
    title = "The orbit without predators, as in Figure 8"
    yield Exhibit("orbit-8", title, "orbit", guo.pulsed(tau=0, pulse2=40), policy="pulse")
    for figure, (tau, _) in guo.ORBITS.items():
        title = f"The orbit at τ = {tau} and yT = {guo.OTHER_THRESHOLD}, as in Figure {figure}"
        problem = guo.pulsed(tau=tau, yT=guo.OTHER_THRESHOLD)
        yield Exhibit(f"orbit-{figure}", title, "orbit", problem, policy="pulse")


def _patra() -> Iterator[Exhibit]:
    first, second = load_bundled("patra-maitra"), load_bundled("patra-maitra-a2")
    mapped = {"policy": "threshold", "points": 21}
    title = "Set A1 over the threshold and the predation rate, as in Figure 1"
    yield Exhibit("regimes", title, "bifurcate", first, over={"p": (0.05, 1), "S": (0.05, 2)}, **mapped)
    title = "The basins of set A2, as in Figure 2"
    yield Exhibit("basins", title, "bifurcate", second, over={"x": (0.1, 9), "y": (0.1, 12)}, **mapped)
    for threshold, (figure, *_) in patra.PORTRAITS.items():
        name, title = f"phase-{figure.split()[1]}", f"Set A1 at S = {threshold}, as in {figure}"
        yield Exhibit(name, title, "equilibria", first.set(S=threshold), policy="threshold")


def _tian() -> Iterator[Exhibit]:
    for number, case in enumerate((case for case in tian.EQUILIBRIA if case[3]), 1):
        title = f"Efforts {case[3:]}, as in Figure 6"
        yield Exhibit(f"phase-{number}", title, "equilibria", tian.constant(case), policy="constant")
    for figure, (setting, _) in tian.ORBITS.items():
        title = f"The orbit of order 1, as in Figure {figure}"
        yield Exhibit(f"orbit-{figure}", title, "orbit", tian.pulsed(setting), policy="pulse")


EXHIBITS = {"wang-2017": _wang, "guo-2023": _guo, "patra-maitra": _patra, "tian-2025": _tian}
