"""The papers' steady states, against their tables and their own closed forms."""

import numpy as np
import pytest
from pytest import approx

import bioecon

STATE = ["x", "y", "E1", "E2"]
WANG_5_1 = {
    0: (1.6304, 0.6316, 1.1615, 1.3487),
    0.2: (1.6304, 0.6316, 1.1930, 1.3824),
    0.5: (1.6304, 0.6316, 1.2402, 1.4318),
    0.8: (1.6304, 0.6316, 1.2873, 1.4802),
    1: (1.6304, 0.6316, 1.3188, 1.5118),
}
WANG_5_2 = {
    0: (0.9310, 0.7199, 0.0083, 0.1711),
    0.2: (0.9322, 0.7281, 0.0072, 0.1743),
    0.5: (0.9340, 0.7405, 0.0054, 0.1791),
    0.8: (0.9359, 0.7530, 0.0035, 0.1840),
    1: (0.9371, 0.7616, 0.0022, 0.1871),
}
# Efforts by (w1, alpha) at w2 = 0.1. Every other cell of the table is printed as not existing.
GUO_3 = {
    (0.1, 0.1): (0.1712, 0.2101),
    (0.1, 0.5): (0.1843, 0.0894),
    (0.5, 0.1): (0.1452, 0.2101),
    (0.5, 0.5): (0.1582, 0.0894),
    (0.9, 0.1): (0.1192, 0.2101),
    (0.9, 0.5): (0.1322, 0.0894),
}


def nearest(table, **point):
    return table.loc[sum((table[name] - value).abs() for name, value in point.items()).idxmin()]


def guo(cut, **values):
    return bioecon.load("guo-2023").set(alpha_cut=cut, **values)


@pytest.mark.parametrize("k", WANG_5_1)
def test_wang_table_5_1(k):
    row = bioecon.bionomic(bioecon.load("wang-2017-5.2").set(k=k)).table.iloc[0]
    assert list(row[STATE]) == approx(WANG_5_1[k], abs=5.1e-5)
    assert row["active"] == "E1, E2"
    if k == 0.5:
        assert list(row[STATE]) == approx([1.630435, 0.631579, 1.240151, 1.431803], abs=1e-6)


@pytest.mark.parametrize("k", WANG_5_2)
def test_wang_table_5_2_holds_saddles_that_solve_his_4_15_and_4_16(k):
    problem = bioecon.load("wang-2017").set(k=k)
    row = nearest(bioecon.steady(problem).table, x=0.93, y=0.74)
    assert list(row[STATE]) == approx(WANG_5_2[k], abs=1.1e-4)
    assert row["verdict"] == "saddle"
    p, x, y = problem.parameters, row["x"], row["y"]
    rent1, rent2 = 30 - 25 / (0.95 * x), 25 - 15 / (0.85 * y)
    crowding = 1.85 ** (1 - k) * 1.8**k * x / 10
    assert row["E1"] == approx(
        ((0.001 + crowding) * rent1 - p["e"] * 0.9 * y * rent2) / (30 * 0.95), abs=1e-10
    )
    assert row["E2"] == approx(
        ((0.001 + p["s"] * y) * rent2 + p["c"] * 0.9 * x * rent1) / (25 * 0.85), abs=1e-10
    )
    if k == 0:
        assert list(row[STATE]) == approx([0.930977, 0.719942, 0.008314, 0.171031], abs=1e-6)
        assert row["profit"] / 0.001 == approx(63.845, abs=1e-3)


def test_wang_optimum_holds_the_predator_on_its_floor():
    problem = bioecon.load("wang-2017")
    best = bioecon.steady(problem).table.iloc[0]
    assert list(best[[*STATE, "profit", "shadow.x", "shadow.y"]]) == approx(
        [4.447556, 0.1, 0.791792, 0.923012, 68.685263, 24.083089, -151.470588], abs=1e-6
    )
    assert best["verdict"] == "maximum"
    assert "y is on its floor" in best["reason"]
    higher = bioecon.steady(problem.set({"stocks.y.min": 0.35})).table.iloc[0]
    assert list(higher[[*STATE, "profit"]]) == approx(
        [3.028886, 0.35, 0.475954, 0.619647, 24.500957], abs=1e-6
    )


def test_guo_table_3():
    levels = [0.1, 0.5, 0.9]
    table = bioecon.bionomic(
        guo("published", s1=0.5), grid={"w1": levels, "w2": levels, "alpha": levels}
    ).table
    both = table[table["active"] == "E1, E2"]
    assert {(row.w1, row.alpha): (row.w2, row.x, row.y, row.E1, row.E2) for row in both.itertuples()} == {
        key: approx((0.1, 36, 5, *efforts), abs=5.1e-5) for key, efforts in GUO_3.items()
    }
    assert len(both) == len(GUO_3)


@pytest.mark.parametrize(
    ("cut", "efforts"), [("published", (0.171248, 0.210090)), ("standard", (0.165387, 0.184391))]
)
def test_guo_bionomic(cut, efforts):
    row = bioecon.bionomic(guo(cut, s1=0.5, alpha=0.1)).table.iloc[0]
    assert list(row[STATE]) == approx([36, 5, *efforts], abs=1e-6)


@pytest.mark.parametrize(
    ("cut", "root", "prey"),
    [
        ("published", (42.511955, 9.292290, -0.142822, 0.399590), 31.835058),
        ("standard", (48.087625, 11.151591, -0.335703, 0.474443), 31.782899),
    ],
)
def test_guo_root_is_inadmissible_and_solves_his_3_13_and_3_14(cut, root, prey):
    problem = guo(cut)
    table = bioecon.steady(problem).table
    row = nearest(table, x=root[0], y=root[1])
    assert list(row[STATE]) == approx(root, abs=1e-6)
    assert row["verdict"] == "inadmissible"
    assert "E1" in row["reason"]

    r, d, c = (problem.parameters[name] for name in "rdc")
    x, y, e1, e2 = row[STATE]
    below = 0.01 * x**2 + x + 0.05
    uptake, slope = 0.005 * x**2 / below, (0.01 * x * below - 0.005 * x**2 * (0.02 * x + 1)) / below**2
    rent1, rent2 = 1 - 1.8 / (0.1 * x), 20 - 2 / (0.02 * y)
    smith = r * (50 - x) / (50 + x) - r * x * 100 / (50 + x) ** 2
    assert 0.008 * rent1 == approx(
        0.1 * e1 + rent1 * (smith - slope * y - 0.1 * e1) + rent2 * c * slope * y, abs=1e-10
    )
    assert 0.008 * rent2 == approx(
        0.4 * e2 - rent1 * uptake + rent2 * (c * uptake - d - 0.02 * e2), abs=1e-10
    )

    best = table.iloc[0]
    assert list(best[["x", "y", "E2"]]) == approx([prey, 0, 0], abs=1e-6)
    assert best["verdict"] == "maximum"
    if cut == "published":
        assert best["E1"] == approx(0.501653, abs=1e-6)


def test_fin_whale_follows_clarks_golden_rule():
    deltas = np.array([0, 0.01, 0.05, 0.1])
    table = bioecon.steady(bioecon.load("fin-whale"), grid={"delta": deltas}).table.drop_duplicates("delta")
    ratio, bias = 0.1, deltas / 0.08
    golden = 1e5 * (ratio + 1 - bias + np.sqrt((ratio + 1 - bias) ** 2 + 8 * ratio * bias))
    assert list(table["x"]) == approx(golden, rel=1e-10)
    assert list(table["x"]) == approx([220_000, 200_000, 132_683.625, 86_119], abs=0.5)
    assert list(table.iloc[2][["E", "shadow.x"]]) == approx([4112.5596, 4889.717], rel=1e-7)
    assert set(table["verdict"]) == {"maximum"}


def test_fin_whale_reference_points():
    table = bioecon.steady(bioecon.load("fin-whale"))["reference"].set_index("point")
    assert table["x"].to_dict() == approx({"MSY": 200_000, "MEY": 220_000, "open access": 40_000})
    assert table.loc["MSY", "catch.x"] == approx(8000)
