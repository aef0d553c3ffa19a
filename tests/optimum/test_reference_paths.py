"""Optimal paths against published values and closed forms."""

import numpy as np
import pytest
from pytest import approx
from scipy.integrate import quad, solve_ivp

import bioecon
from models import food_chain, golden_rule, schaefer
from support import optimal


def arcs(result, effort):
    rows = result["arcs"][result["arcs"]["effort"] == effort]
    return list(rows["kind"]), list(rows["start"][1:])


def test_fin_whale():
    result = optimal(bioecon.load("fin-whale"))
    row = result.table.iloc[0]
    assert row["npv"] == approx(407_785_534, abs=1)
    assert list(row[["x", "E", "shadow.x"]]) == approx([132_683.625, 4112.5596, 4889.717], rel=1e-7)
    assert arcs(result, "E") == (["min", "singular"], approx([10.626651], abs=1e-6))
    assert result["arcs"]["end"].iloc[-1] == np.inf


def test_pacific_halibut():
    result = optimal(bioecon.load("pacific-halibut"))
    assert result.table["npv"][0] == approx(106.905998, abs=1e-6)
    assert arcs(result, "u") == (["max", "singular", "max"], approx([2.370415, 6.988780], abs=1e-6))
    singular = result["path"].query("2.38 < t < 6.98")
    assert list(singular["x"]) == approx([49] * len(singular), abs=1e-6)
    assert list(singular["u"]) == approx([0.680674] * len(singular), abs=1e-6)
    assert result["path"]["t"].iloc[-1] == 10


def test_lotka_volterra_fishing_does_not_ring():
    result = optimal(bioecon.load("lotka-volterra-fishing"))
    assert result.table["npv"][0] == approx(-1.344081, abs=1e-6)
    assert arcs(result, "u") == (["min", "max", "singular"], approx([2.437, 3.942], abs=5e-4))
    x, y, u = result["path"].query("t > 3.943")[["x", "y", "u"]].to_numpy().T
    assert np.abs(np.diff(u)).sum() < 1
    # On the singular arc, x times its shadow price is this function p of the stocks, and p' = 2x(x - 1 + p).
    p = -(4 * x * (x - 1) + 2 * y * (y - 1)) / (4 * x + y)
    by_x, by_y = -x * (8 * x - 4 + 4 * p) / (4 * x + y), -y * (4 * y - 2 + p) / (4 * x + y)
    formula = (by_x * (1 - y) + by_y * (x - 1) - 2 * x * (x - 1 + p)) / (0.4 * by_x + 0.2 * by_y)
    assert u == approx(formula, abs=1e-5)


def test_wang_leaves_the_published_optimum():
    result = optimal(bioecon.load("wang-2017"))
    assert result.table["npv"][0] == approx(68_550.324, abs=1e-3)
    assert arcs(result, "E1") == (["min", "singular"], approx([1.556], abs=5e-4))
    assert arcs(result, "E2") == (["max", "boundary"], approx([0.485], abs=5e-4))
    assert result["path"]["y"].min() >= 0.1


@pytest.mark.parametrize(
    ("cut", "start", "value"),
    [
        ("published", (10, 4), 66.0859),
        ("standard", (10, 4), 61.1594),
        ("published", (42, 8.51), 90.3644),
        ("standard", (42, 8.51), 85.1853),
    ],
)
def test_guo(cut, start, value):
    changes = {"stocks.x.initial": start[0], "stocks.y.initial": start[1], "alpha_cut": cut}
    result = optimal(bioecon.load("guo-2023").set(changes))
    assert result.table["npv"][0] == approx(value, abs=1e-4)  # one unit in the last digit given
    assert result.table["y"][0] == 0
    assert any("y dies out" in warning for warning in result.warnings)
    if value == 61.1594:
        assert arcs(result, "E1") == (["min", "singular"], approx([12.85], abs=5e-3))


def most_rapid_approach(r, K, q, price, cost, discount, start, most):
    """The switch time and the value, from the logistic's closed form."""
    goal = golden_rule(r, K, q, price, cost, discount)
    effort = most if start > goal else 0.0
    rate = r - q * effort

    def stock(t):
        return 1 / (r / (K * rate) + (1 / start - r / (K * rate)) * np.exp(-rate * t))

    switch = -np.log((1 / goal - r / (K * rate)) / (1 / start - r / (K * rate))) / rate
    early = quad(lambda t: np.exp(-discount * t) * (price * q * stock(t) - cost) * effort, 0, switch)[0]
    lasting = (price - cost / (q * goal)) * r * goal * (1 - goal / K) / discount
    return switch, early + np.exp(-discount * switch) * lasting


@pytest.mark.parametrize("seed", range(12))
def test_random_gordon_schaefer_problems(seed):
    draw = np.random.default_rng(seed).uniform
    r, K, q, price = 10 ** draw([-2, -3, -6, -2], [1, 6, 1, 4])
    values = (
        r,
        K,
        q,
        price,
        draw(0.05, 0.7) * price * q * K,
        r * 10 ** draw(-2.5, 0),
        draw(0.02, 1.5) * K,
        r / q * 10 ** draw(0.1, 2),
    )
    switch, value = most_rapid_approach(*values)
    result = optimal(schaefer(*values))
    assert result.table["npv"][0] == approx(value, rel=1e-8)
    assert arcs(result, "E")[1] == approx([switch], rel=1e-5)


@pytest.mark.parametrize("offset", [0, 1e-4, -1e-3])
def test_a_start_at_or_beside_the_steady_state(offset):
    values = (0.5, 100, 0.01, 2, 0.5, 0.05, golden_rule() * (1 + offset), 150)
    assert optimal(schaefer(*values)).table["npv"][0] == approx(most_rapid_approach(*values)[1], rel=1e-8)


@pytest.mark.parametrize(
    "problem", [food_chain(), bioecon.load("lotka-volterra-fishing")], ids=["chain", "lotka"]
)
def test_shadow_prices_are_the_slopes_of_the_value(problem):
    first = optimal(problem)["path"].iloc[0]
    for name, stock in problem.stocks.items():
        key, step = f"stocks.{name}.initial", 1e-4 * stock.initial
        low, high = bioecon.optimize(problem, grid={key: [stock.initial - step, stock.initial + step]}).table[
            "npv"
        ]
        assert first[f"shadow.{name}"] == approx((high - low) / (2 * step), rel=1e-5)


@pytest.mark.parametrize(
    "units", [{"mass": 1e6}, {"mass": 1e-6}, {"money": 1e6}, {"time": 1e6}, {"time": 1e-6}]
)
def test_units_change_nothing(units):
    base, result = optimal(food_chain()), optimal(food_chain(**units))
    assert result.table["npv"][0] == approx(base.table["npv"][0] * units.get("money", 1), rel=1e-9)
    assert list(result["arcs"]["start"]) == approx(
        list(base["arcs"]["start"] * units.get("time", 1)), rel=1e-5
    )


def test_the_three_species_path_table_replays_to_its_value():
    result = optimal(food_chain())
    path, rest = result["path"], result.table.iloc[0]

    def rates(t, state):
        krill, cod, seal, _ = state
        trawl, line = (np.interp(t, path["t"], path[name]) for name in ("trawl", "line"))
        return [
            krill * (1 - krill / 100 - 0.01 * cod - 0.5 * trawl),
            cod * (0.4 - 0.02 * cod + 0.002 * krill - 0.02 * seal - 0.3 * line),
            seal * (0.2 - seal / 15 + 0.003 * cod - 0.1 * line),
            np.exp(-0.04 * t) * ((0.5 * krill - 8) * trawl + (2.7 * cod - 6) * line),
        ]

    end = path["t"].iloc[-1]
    final = solve_ivp(rates, (0, end), [70, 12, 3, 0], rtol=1e-10, atol=1e-10).y[:, -1]
    assert final[:3] == approx(list(rest[["krill", "cod", "seal"]]), rel=1e-4)
    assert final[3] + np.exp(-0.04 * end) * rest["profit"] / 0.04 == approx(rest["npv"], rel=1e-5)


def test_a_grid_agrees_with_separate_solves_and_keeps_its_failures():
    problem, rates = bioecon.load("fin-whale"), [0.05, 0.052, 0, 0.054, 0.2]
    result = bioecon.optimize(problem, grid={"delta": rates})
    assert list(result.table["status"]) == ["optimal", "optimal", "failed", "optimal", "optimal"]
    assert "unbounded profit" in result.table["error"][2]
    for rate, value in result.table.dropna(subset="npv")[["delta", "npv"]].to_numpy():
        assert value == approx(
            most_rapid_approach(0.08, 4e5, 1.3e-5, 7000, 3640, rate, 7e4, 1e4)[1], rel=1e-8
        )
