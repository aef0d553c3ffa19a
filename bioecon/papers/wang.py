"""Wang, Liu, Zhang and Cheke (2017), Comput. Appl. Math. 36, 1067-1084. The printed values are theirs."""

from collections.abc import Iterator
from decimal import Decimal

import numpy as np

from bioecon.analysis.policy.equilibria import equilibria_under
from bioecon.analysis.steady.bionomic import BIONOMIC
from bioecon.model.problem import Problem
from bioecon.papers.claims import NONE, Claim, Row, load_bundled, nearest_root, point, rows_of, stability

_STATE = ("x", "y", "E1", "E2")
# For each pair of efforts: the stable equilibrium at k = 0, and how x and y move as k rises.
EXAMPLE_1 = {(15, 10): ("0 0", "constant constant"), (5, 15): ("2.0833 0", "rises constant")}
EXAMPLE_1[5, 2] = ("1.6875 0.1407", "falls rises")
_TABLE_1 = {
    0: "1.6304 0.6316 1.1615 1.3487",
    0.2: "1.6304 0.6316 1.1930 1.3824",
    0.5: "1.6304 0.6316 1.2402 1.4318",
    0.8: "1.6304 0.6316 1.2873 1.4802",
    1: "1.6304 0.6316 1.3188 1.5118",
}
_TABLE_2 = {
    0: "0.9310 0.7199 0.0083 0.1711",
    0.2: "0.9322 0.7281 0.0072 0.1743",
    0.5: "0.9340 0.7405 0.0054 0.1791",
    0.8: "0.9359 0.7530 0.0035 0.1840",
    1: "0.9371 0.7616 0.0022 0.1871",
}
_SADDLE = (
    "The point solves the first-order conditions, but fails the second-order one: other efforts earn more."
)


def _settled(problem: Problem) -> Row:
    """The stable equilibrium, or the first if none is stable."""
    return max(rows_of(equilibria_under("constant"), problem), key=lambda row: bool(row["stable"]))


def _trend(values: list[float]) -> str:
    steps = np.diff(values)
    if np.abs(steps).max() < 1e-9:
        return "constant"
    return "rises" if (steps > 0).all() else "falls" if (steps < 0).all() else "turns"


def _example_1() -> Iterator[Claim]:
    base, source = load_bundled("wang-2017-5.1"), "Example 5.1"
    for (first, second), (printed, trends) in EXAMPLE_1.items():
        case = f"efforts ({first}, {second})"
        found = [_settled(base.set(e1=first, e2=second, k=k)) for k in _TABLE_1]
        yield from point(source, f"{case}, k=0", ("x", "y"), printed, found[0])
        yield Claim(source, f"{case}, k=0: stability", "stable", stability(found[0]))
        for name, trend in zip("xy", trends.split(), strict=True):
            yield Claim(
                "Figures 4-6", f"{case}: {name} as k rises", trend, _trend([row[name] for row in found])
            )
    p, crowding = base.parameters, base.set(k=1).parameters["r"]
    net, gain = p["r"] - 5 * p["q1"], p["e"] * (1 - p["m"])
    yield Claim("(5.2)", "net growth of the prey", Decimal(-1), p["r"] - 15 * p["q1"])
    yield Claim("(5.3)", "net growth of the prey", Decimal(1), net)
    invasion = p["K"] * gain * net - crowding * (p["d"] + 15 * p["q2"])
    yield Claim("(5.3)", "the predator's invasion condition", Decimal("-5.7"), invasion)
    yield Claim(
        "(5.4)",
        "the coexistence condition",
        Decimal("0.0113"),
        gain * _settled(base)["x"] - p["d"] - 2 * p["q2"],
    )


def _existence(base: Problem, k: float) -> tuple[float, float]:
    """The left sides of (5.6) and (5.7)."""
    p, crowding = base.set(k=k).parameters, base.set(k=1 - k).parameters["r"]
    economics = base.to_dict()["economics"]
    (p1, p2), (c1, c2) = economics["price"].values(), economics["cost"].values()
    prey, predator, exposed = p1 * p["q1"], p2 * p["q2"], 1 - p["m"]
    return (
        p["K"] * prey * predator * p["r"] - c1 * predator * crowding - p["K"] * c2 * prey * p["c"] * exposed,
        c1 * predator * p["e"] * exposed - prey * predator * p["d"] - c2 * prey * p["s"],
    )


def _example_2() -> Iterator[Claim]:
    base = load_bundled("wang-2017-5.2")
    least = np.min([_existence(base, k) for k in np.linspace(0, 1, 101).tolist()], axis=0).tolist()
    for source, printed, computed in zip(("(5.6)", "(5.7)"), ("4669.8000", "559.9250"), least, strict=True):
        yield Claim(source, "least value over k", Decimal(printed), computed)
    for k, printed in _TABLE_1.items():
        both = (row for row in rows_of(BIONOMIC, base.set(k=k)) if row["E1"] > 0 and row["E2"] > 0)
        yield from point("Table 5.1", f"k={k}", _STATE, printed, next(both, None))


def _example_3() -> Iterator[Claim]:
    base = load_bundled("wang-2017")
    for k, printed in _TABLE_2.items():
        root = nearest_root(base.set(k=k), printed)
        yield from point("Table 5.2", f"k={k}", _STATE, printed, root)
        yield Claim(
            "Table 5.2", f"k={k}: kind of point", "maximum", root["verdict"] if root else NONE, _SADDLE
        )


def claims() -> Iterator[Claim]:
    yield from _example_1()
    yield from _example_2()
    yield from _example_3()
