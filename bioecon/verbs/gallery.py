"""The kinds of figure that each paper shows, drawn by the verbs that any user has."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from typing import Any

from matplotlib.figure import Figure

from bioecon.model.problem import Problem
from bioecon.output.documents.blocks import Picture
from bioecon.output.figures.papers import time_series
from bioecon.output.result import Result
from bioecon.papers import guo, patra, tian, wang
from bioecon.papers.claims import load_bundled
from bioecon.verbs.bifurcate import bifurcate
from bioecon.verbs.bionomic import bionomic
from bioecon.verbs.equilibria import equilibria
from bioecon.verbs.optimize import optimize
from bioecon.verbs.orbit import orbit
from bioecon.verbs.simulate import simulate

# A file's name, a title, and how to draw the figure.
Entry = tuple[str, str, Callable[[], Figure]]


def _of(verb: Callable[..., Result], problem: Problem, **options: Any) -> Callable[[], Figure]:
    return lambda: verb(problem, **options).plot()


def _series(
    problem: Problem, policy: str | None, until: float, cases: Sequence[Mapping[str, float]]
) -> Figure:
    return time_series(
        problem, simulate(problem, policy=policy, until=until, cases=cases)["path"], list(cases[0])
    )


def _wang() -> Iterator[Entry]:
    first, efforts = load_bundled("wang-2017-5.1"), [{"e1": e1, "e2": e2} for e1, e2 in wang.EXAMPLE_1]
    yield (
        "series",
        "Example 5.1 under three pairs of efforts, as in Figures 1-3",
        partial(_series, first, "constant", 20, efforts),
    )
    yield (
        "phase",
        "Its phase portrait at efforts (5, 2), as in Figure 3",
        _of(equilibria, first, policy="constant"),
    )
    yield (
        "index",
        "Its equilibria against k, as in Figure 6",
        _of(bifurcate, first, over={"k": (0, 1)}, policy="constant"),
    )
    grid = {"k": [0, 0.2, 0.5, 0.8, 1]}
    yield (
        "bionomic",
        "The open-access equilibria of Table 5.1",
        _of(bionomic, load_bundled("wang-2017-5.2"), grid=grid),
    )
    yield (
        "optimum",
        "The optimal path, which leaves the point of Table 5.2",
        _of(optimize, load_bundled("wang-2017")),
    )


def _guo() -> Iterator[Entry]:
    cases = [{"w1": w1, "w2": w2} for w1 in guo.LEVELS for w2 in guo.LEVELS]
    yield (
        "indices",
        "No fishing at α = 0.5, as in Figure 4",
        partial(_series, guo.published(), None, 1000, cases),
    )
    rates = [{"g": g} for g in guo.TABLE_2]
    yield (
        "search",
        "The effect of the search rate, as in Figure 6",
        partial(_series, guo.lightly_fished(), "constant", 1000, rates),
    )
    yield (
        "orbit-8",
        "The orbit without predators, as in Figure 8",
        _of(orbit, guo.pulsed(tau=0, pulse2=40), policy="pulse"),
    )
    for figure, (tau, _) in guo.ORBITS.items():
        title = f"The orbit at τ = {tau} and yT = {guo.OTHER_THRESHOLD}, as in Figure {figure}"
        yield (
            f"orbit-{figure}",
            title,
            _of(orbit, guo.pulsed(tau=tau, yT=guo.OTHER_THRESHOLD), policy="pulse"),
        )


def _patra() -> Iterator[Entry]:
    first, second = load_bundled("patra-maitra"), load_bundled("patra-maitra-a2")
    mapped = partial(_of, bifurcate, policy="threshold", points=21)
    yield (
        "regimes",
        "Set A1 over the threshold and the predation rate, as in Figure 1",
        mapped(first, over={"p": (0.05, 1), "S": (0.05, 2)}),
    )
    yield (
        "basins",
        "The basins of set A2, as in Figure 2",
        mapped(second, over={"x": (0.1, 9), "y": (0.1, 12)}),
    )
    for threshold, (figure, *_) in patra.PORTRAITS.items():
        yield (
            f"phase-{figure.split()[1]}",
            f"Set A1 at S = {threshold}, as in {figure}",
            _of(equilibria, first.set(S=threshold), policy="threshold"),
        )


def _tian() -> Iterator[Entry]:
    for number, case in enumerate((case for case in tian.EQUILIBRIA if case[3]), 1):
        yield (
            f"phase-{number}",
            f"Efforts {case[3:]}, as in Figure 6",
            _of(equilibria, tian.constant(case), policy="constant"),
        )
    for figure, (setting, _) in tian.ORBITS.items():
        yield (
            f"orbit-{figure}",
            f"The orbit of order 1, as in Figure {figure}",
            _of(orbit, tian.pulsed(setting), policy="pulse"),
        )


def pictures_of(paper: str) -> list[Picture]:
    entries = {"wang-2017": _wang, "guo-2023": _guo, "patra-maitra": _patra, "tian-2025": _tian}[paper]()
    return [Picture(f"{paper}-{name}", title, "", draw) for name, title, draw in entries]
