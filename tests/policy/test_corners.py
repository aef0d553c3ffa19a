"""Corners of two thresholds, thresholds written as ratios, and equilibria without a Jacobian."""

import numpy as np
import pytest
from pytest import approx

import bioecon
from support import case


def corner(problem, **options):
    table = bioecon.equilibria(problem, **options).table
    (row,) = table[(table["kind"] == "pseudo") & table["region"].str.contains(r" = .* = ")].itertuples()
    return row


def test_fleets_that_switch_on_each_other_s_stock_wind_onto_the_corner():
    problem = case("crossed-thresholds")
    row = corner(problem, policy="p")
    assert (row.x, row.y, row.E1, row.E2, row.stable) == (
        approx(0.5),
        approx(0.3),
        approx(0.3),
        approx(2 / 15),
        True,
    )
    result = bioecon.simulate(problem, policy="p", until=60, points=2)
    assert list(result.table.iloc[-1][["x", "y", "E1"]]) == approx([0.5, 0.3, 0.3])
    assert "winds onto two thresholds" in result.warnings[0]


def test_interacting_thresholds_have_a_corner_on_which_the_path_settles():
    problem = case("nested-thresholds")
    row = corner(problem, policy="p")
    assert (row.x, row.y, row.E1, row.E2, row.stable) == (
        approx(0.6),
        approx(0.3),
        approx(0.2125),
        approx(0.175),
        True,
    )
    x, y, caught, step = 0.9, 0.1, 0.0, 5e-5
    for _ in range(round(8 / step)):
        first, second = (0.8 if y > 0.3 else 0.1) * (x > 0.6), 0.5 * (y > 0.3)
        eaten, caught = x * y / (1 + x), caught + step * first * x
        x, y = x + step * (x * (1 - x) - eaten - first * x), y + step * (eaten - 0.2 * y - second * y)
    totals = bioecon.simulate(problem, policy="p", until=8)["totals"].iloc[0]
    assert list(totals[["x", "y", "total_catch.x"]]) == approx([x, y, caught], rel=2e-4)


def quadrants(speeds, drag=0.0):
    """A flow that is constant in each quadrant around (1, 1), but for a drag towards that point."""
    growth = {
        name: f"where(x > 1, where(y > 1, {v[1, 1]}, {v[1, 0]}), where(y > 1, {v[0, 1]}, {v[0, 0]}))"
        f" - {drag}*({name} - 1)"
        for name, v in zip("xy", np.moveaxis(speeds, 2, 0), strict=True)
    }
    return bioecon.Problem(stocks={name: {"initial": 1.05, "min": "-inf"} for name in "xy"}, growth=growth)


def test_the_stability_of_random_corners_agrees_with_euler_s_method():
    random = np.random.default_rng(0)
    turning = np.array([[[1, -1], [-1, -1]], [[1, 1], [-1, 1]]])
    speeds = (
        random.normal(size=(36, 2, 2, 2)) * 0.6 + turning * (np.arange(36) % 2)[:, None, None, None]
    ).round(2)
    speeds -= speeds.mean(axis=(1, 2), keepdims=True) * (np.arange(36) % 2 == 0)[:, None, None, None]
    angles = np.linspace(0.1, 6.3, 12)
    points = np.tile(np.c_[np.cos(angles), np.sin(angles)], (36, 1, 1))
    for _ in range(6000):
        sides = (points > 0).astype(int)
        velocity = speeds[np.arange(36)[:, None], sides[..., 0], sides[..., 1]]
        points += 0.01 * np.linalg.norm(points, axis=2, keepdims=True) * velocity
    farthest, verdicts = np.linalg.norm(points, axis=2).max(axis=1), []
    for own, distance in zip(speeds, farthest, strict=True):
        if not 0.1 < distance < 10:
            table = bioecon.equilibria(
                quadrants(own), execution=bioecon.Execution(tables=["equilibria"])
            ).table
            verdicts.append(bool((table["stable"][table["kind"] == "pseudo"] == True).any()))  # noqa: E712
            assert verdicts[-1] == (distance < 1)
    assert min(sum(verdicts), len(verdicts) - sum(verdicts)) > 5


@pytest.mark.parametrize(("drag", "stable"), [(0.5, True), (-0.5, False), (0, None)])
def test_where_turns_would_close_the_bending_of_the_flow_decides(drag, stable):
    assert corner(quadrants(np.array([[[1, -2], [-3, -2]], [[1, 1], [-3, 1]]]), drag)).stable is stable


@pytest.mark.parametrize(
    "ratio", ["x/y > 0.5", "y/x < 2", "x/(x + y) > 1/3", "1/y > 0.5/x", "x/(0.5*y) > 1", "log(y/x) < log(2)"]
)
def test_a_ratio_gives_what_the_product_gives(ratio):
    problem = case("ratio-threshold").set({"policies.ratio.effort.E": f"where({ratio}, 0.2, 0)"})
    found, expected = (bioecon.equilibria(problem, policy=name).table for name in ("ratio", "product"))
    assert found[["kind", "stable"]].equals(expected[["kind", "stable"]])
    assert found[["x", "y", "E"]].to_numpy() == approx(expected[["x", "y", "E"]].to_numpy())
    on_axis = found[(found["y"] == 0) & (found["x"] > 0)]
    assert on_axis[["kind", "stable", "x"]].to_numpy().tolist() == [
        ["regular", True, approx(0.8)],
        ["virtual", True, approx(1)],
    ]


@pytest.mark.parametrize(
    ("changes", "stable"),
    [
        ({}, None),
        ({"growth.x": "x*(0.005 - x) - 2.2*x*y/(x + y)"}, None),
        ({"growth.x": "x*(0.95 - x) - 0.3*x*y/(x + y)"}, False),
        ({"growth.x": "x*(x - 0.2)*(1 - x) - x*y/(x + y)", "growth.y": "0.3*x*y/(x + y) - 0.4*y"}, True),
        ({"growth.x": "x*(1 - x) - x*y", "growth.y": "0.5*y*(1 - y/x)"}, False),
    ],
)
def test_an_origin_without_a_jacobian_has_no_eigenvalues(changes, stable):
    result = bioecon.equilibria(case("ratio-dependent").set(changes))
    origin = result.table.query("x == 0 and y == 0").iloc[0]
    assert origin.filter(like="eigenvalue").isna().all()
    assert (None if origin.isna()["stable"] else bool(origin["stable"])) is stable
    assert "no Jacobian" in result.warnings[0]


PREY_AND_PREDATOR = bioecon.Problem(
    stocks={"x": {"initial": 60}, "y": {"initial": 10}},
    efforts={"E": {"max": 3}, "F": {"max": 3}},
    growth={"x": "x*(1 - x/100) - 0.02*x*y", "y": "y*(0.01*x - 0.2)"},
    catch={"x": "E*x", "y": "F*y"},
    policies={"p": {"effort": {"E": 0}}},
)


def under(first, second, **changes):
    rule = {"policies.p.effort.E": first, "policies.p.effort.F": second}
    return bioecon.equilibria(PREY_AND_PREDATOR.set(rule | changes), policy="p").table


def test_the_end_of_a_stable_slide_is_unstable_if_another_slide_leads_away():
    both = "where(x > 40, where(y > 20, 0.5, 0), 0)"
    row = under(both, both).query("kind == 'pseudo'").iloc[0]
    assert list(row[["x", "y", "stable"]]) == [approx(40), approx(20), False]


def test_an_origin_that_paths_slide_into_is_stable_although_each_side_is_a_saddle():
    growth = {"growth.x": "x*(1 - x/100)", "growth.y": "0.5*y*(1 - y/100)"}
    origin = under("where(x > y, 3, 0)", "where(x > y, 0, 3)", **growth).iloc[0]
    assert list(origin[["x", "y", "stable"]]) == [0, 0, True]


def test_a_double_root_has_an_eigenvalue_of_zero_and_no_verdict():
    row = under("25/x", 1).query("x > 0 and y == 0").iloc[0]
    assert list(row[["x", "eigenvalue.1.real"]]) == [approx(50, rel=1e-6), 0]
    assert row.isna()["stable"]
