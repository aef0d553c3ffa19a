"""Bands against closed forms and dense samples."""

import numpy as np
import pytest

import bioecon
from bioecon.analysis.uncertainty import subjects

TRIANGLES = {"r": (0.18, 0.2, 0.22), "d": (0.04, 0.05, 0.06), "c": (0.3, 0.33, 0.36)}


def cut(points, alpha):
    return points[0] + alpha * (points[1] - points[0]), points[-1] - alpha * (points[-1] - points[-2])


def band(result, quantity, alpha):
    table = result.table
    (row,) = table[(table["quantity"] == quantity) & np.isclose(table["alpha"], alpha)].to_dict("records")
    return row


def logistic(cost=30, **parameters):
    return bioecon.Problem(
        stocks={"x": {"initial": 50}},
        efforts={"E": {"max": 5}},
        parameters={"r": 0.5, "K": 100, "p": 2, "e": 0.2} | parameters,
        growth={"x": "r*x*(1 - x/K)"},
        catch={"x": "E*x"},
        economics={"discount": 0.05, "price": {"x": "p"}, "cost": {"E": cost}},
        policies={"constant": {"effort": {"E": "e"}}},
    )


@pytest.fixture(scope="module")
def whale():
    return bioecon.load("fin-whale").set(delta={"triangular": [0, 0.02, 0.05]})


def golden_stock(delta):
    a, b = 0.1 + 1 - delta / 0.08, 8 * 0.1 * delta / 0.08
    return 1e5 * (a + np.sqrt(a * a + b))


def test_the_greatest_catch_lies_inside_the_cut(whale):
    result = bioecon.bands(whale, of="steady")
    assert sorted(set(result.table["alpha"])) == [k / 10 for k in range(11)]
    widest = band(result, "catch.x", 0)
    assert (widest["low"], widest["high"]) == pytest.approx((7093.70, 8000), abs=0.005)
    assert (widest["low.delta"], widest["high.delta"]) == pytest.approx((0.05, 0.01), abs=1e-5)
    assert (widest["low_by"], widest["high_by"]) == (
        "corner, by exact slopes",
        "turning point, by exact slopes",
    )
    for alpha in np.linspace(0, 1, 11):
        low, high = cut((0, 0.02, 0.05), alpha)
        stock = band(result, "x", alpha)
        assert (stock["low"], stock["high"]) == pytest.approx(
            (golden_stock(high), golden_stock(low)), rel=1e-9
        )


def test_the_optimal_value_and_its_long_run(whale):
    problem = whale.set(delta={"triangular": [0.005, 0.02, 0.05]})
    result = bioecon.bands(problem, of="optimize", levels=[0], quantities=["npv", "catch.x"])
    value = band(result, "npv", 0)
    assert value["low"] == pytest.approx(407_785_534, rel=1e-7)
    assert value["high"] == pytest.approx(
        bioecon.optimize(problem.set(delta=0.005)).table["npv"][0], rel=1e-7
    )
    assert value["low_by"] == "corner, by exact slopes"
    assert band(result, "catch.x", 0)["high"] == pytest.approx(8000, rel=1e-5)


def test_a_fleet_closes_at_the_level_where_it_cannot_pay():
    # Open access holds x = 30/p, so the fleet closes where p·K = 30: (0.2 + 0.8α)(60 + 40α) = 30.
    problem = logistic(p={"triangular": [0.2, 1, 1.5]}, K={"triangular": [60, 100, 120]})
    result = bioecon.bands(problem, of="bionomic", levels=5)
    level = max(np.roots([32, 56, -18]))
    assert list(result["regimes"]["change"]) == ["", "E is closed"]
    assert result["regimes"]["alpha"][1] == pytest.approx(level, abs=1e-4)
    assert any("E is closed" in warning for warning in result.warnings)
    assert [band(result, "E", alpha)["regimes"] for alpha in (0, 0.25, 0.5)] == [2, 2, 1]
    effort, stock = band(result, "E", 0), band(result, "x", 0)
    assert (effort["low"], effort["high"]) == pytest.approx((0, 0.5 * (1 - 20 / 120)))
    assert (stock["low"], stock["high"]) == pytest.approx((20, 120))
    assert (band(result, "profit", 0)["low"], band(result, "profit", 0)["high"]) == (0, 0)


def test_a_stock_dies_out_under_a_policy():
    problem = logistic(r={"trapezoidal": [0.1, 0.4, 0.5, 0.6]}, K={"interval": [80, 125]})
    result = bioecon.bands(problem, of="equilibria", policy="constant", levels=3)
    assert result["regimes"].set_index("change")["alpha"]["x dies out"] == pytest.approx(1 / 3, abs=1e-4)
    for alpha in (0, 0.5, 1):
        low, high = cut((0.1, 0.4, 0.5, 0.6), alpha)
        row = band(result, "catch.x", alpha)
        assert (row["low"], row["high"]) == pytest.approx((16 * max(1 - 0.2 / low, 0), 25 * (1 - 0.2 / high)))
        assert (row["high.K"], row["high_by"]) == (125, "corner, by exact slopes")


def test_a_policys_value_and_the_tornado():
    # At x = 50 = K(1 - e/r) the stock rests, so the value is e(50p - cost)/discount.
    problem = logistic(e=0.25, p={"triangular": [1, 2, 4]}).set(
        {"parameters.w": {"interval": [20, 45]}, "economics.cost.E": "w"}
    )
    result = bioecon.bands(problem, of="compare", policy="constant", levels=3)
    value = band(result, "npv", 0.5)
    assert (value["low"], value["high"]) == pytest.approx((5 * (75 - 45), 5 * (150 - 20)), rel=1e-8)
    bars = result["tornado"].query("quantity == 'npv'")
    assert list(bars["parameter"]) == ["p", "w"]
    assert list(bars["swing"]) == pytest.approx([5 * 150, 5 * 25], rel=1e-8)
    assert list(bars["centre"]) == pytest.approx([5 * (100 - 30)] * 2, rel=1e-8)


def test_twenty_parameters_cost_no_million_solves(monkeypatch):
    names = [f"f{k}" for k in range(20)]
    problem = logistic(**{name: {"triangular": [0.99, 1, 1.02]} for name in names})
    problem = problem.set(r="0.5*" + "*".join(names[:10]), K="100/(" + "*".join(names[10:]) + ")")
    counts, read = [], subjects.Probe._read
    monkeypatch.setattr(
        subjects.Probe, "_read", lambda self, points: counts.append(len(points)) or read(self, points)
    )
    effort = band(bioecon.bands(problem, of="bionomic"), "E", 0)
    expected = [0.5 * a**10 * (1 - 15 * b**10 / 100) for a, b in ((0.99, 1.02), (1.02, 0.99))]
    assert [effort["low"], effort["high"]] == pytest.approx(expected, rel=1e-9)
    assert sum(counts) < 1500


@pytest.mark.parametrize(("of", "count"), [("steady", 300), ("bionomic", 200), ("equilibria", 60)])
def test_no_point_of_a_sample_lies_outside_and_bands_are_nested(of, count):
    problem, levels = bioecon.load("guo-2023"), (0, 0.2, 1)
    table = bioecon.bands(problem, of=of, levels=levels).table
    for _, rows in table.groupby("quantity"):
        assert rows["low"].is_monotonic_increasing and rows["high"].is_monotonic_decreasing
    random = np.random.default_rng(5)
    for alpha in levels[:2]:
        # A third of the coordinates lie on a face, where extremes tend to be.
        shares = random.uniform(-0.25, 1.25, (count, 3)).clip(0, 1)
        low, high = np.array([cut(points, alpha) for points in TRIANGLES.values()]).T
        cases = [dict(zip(TRIANGLES, point, strict=True)) for point in (low + shares * (high - low)).tolist()]
        found = getattr(bioecon, of)(problem, cases=cases, execution=bioecon.Execution(tables=[of])).table
        firsts = found.drop_duplicates(list(TRIANGLES))
        for row in table[table["alpha"] == alpha].itertuples():
            slack = 1e-6 * (row.high - row.low) + 1e-10
            assert firsts[row.quantity].between(row.low - slack, row.high + slack).all(), row
    # Each bound is what the verb itself gives at the place named.
    for row in table[table["alpha"] == 0].to_dict("records")[:3]:
        there = problem.set({name: row[f"high.{name}"] for name in TRIANGLES})
        assert getattr(bioecon, of)(there).table[row["quantity"]][0] == pytest.approx(row["high"], rel=1e-6)


def test_inside_a_band_a_parameter_is_its_own_opposite():
    problem = logistic(r={"interval": [0.3, 0.6], "at": 0.1}).set({"growth.x": "r*x - opposite(r)*x^2/K"})
    stock = band(bioecon.bands(problem, of="equilibria", levels=2), "x", 0)
    assert (stock["low"], stock["high"]) == pytest.approx((100, 100))


def test_a_part_without_results_is_reported():
    problem = logistic(w={"triangular": [-1, 1, 2]}).set({"growth.x": "sqrt(w)*x*(1 - x/K)"})
    result = bioecon.bands(problem, of="bionomic", levels=[0, 0.75], quantities=["x"])
    assert list(result.table["complete"]) == [False, True]
    assert any("up to α = 0.5 has no result" in warning for warning in result.warnings)


def test_the_published_cut_is_followed_and_named():
    problem = logistic(K={"triangular": [60, 100, 120]}).set(alpha_cut="published")
    result = bioecon.bands(problem, of="equilibria", levels=3, quantities=["x"])
    assert list(result.table["high"]) == pytest.approx([120, 130, 140])
    assert set(result.table["alpha_cut"]) == {"published"}
    assert any("not nested" in warning for warning in result.warnings)


def test_a_problem_without_imprecision_has_bands_of_no_width():
    result = bioecon.bands(logistic(), of="bionomic", levels=2)
    assert band(result, "x", 0)["low"] == band(result, "x", 0)["high"] == pytest.approx(15)
    assert "No parameter is imprecise" in result.warnings[0]


@pytest.mark.parametrize("more", [(), ("--grid", "r=0.08,0.1")])
def test_the_command_and_its_figure(cli, tmp_path, more):
    words = ["--set", "K={interval=[3e5,5e5]}", "--levels", "0,1", "--quantity", "x", "--format", "json"]
    done = cli("bands", "fin-whale", "--of", "equilibria", *words, *more, "--plot", tmp_path / "bands.svg")
    assert done.status == 0
    assert [done.rows[0]["low"], done.rows[0]["high"]] == pytest.approx([3e5, 5e5])
    assert "Possibility" in (tmp_path / "bands.svg").read_text()


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["--of", "stedy"], "Did you mean 'steady'"),
        (["--of", "compare"], "--policy"),
        (["--of", "steady", "--policy", "pulse"], "follows no policy"),
        (["--policy", "puls"], "Did you mean 'pulse'"),
        (["--quantity", "profits"], "Did you mean 'profit'"),
        (["--levels", "0,1.5"], "in [0, 1]"),
        (["--levels", "nan"], "in [0, 1]"),
        (["--levels", "few"], "list of numbers"),
        (["--levels", "1e9"], "from 2 to"),
        (["--set", 'K={interval=["200*r", 60]}'], "depends on 'r'"),
    ],
)
def test_bad_input_is_refused(cli, words, message):
    done = cli("bands", "guo-2023", *words)
    assert (done.status, done.out) == (2, "")
    assert message in done.err
