"""Robust tuning, worst cases and ensembles, on a stock whose value and lowest level have closed forms."""

import numpy as np
import pytest
from scipy import integrate, optimize, stats

import bioecon

R = (0.3, 0.5, 0.6)


def fishery(limit=None, **parameters):
    """Under a constant effort e, the stock falls from 100 towards 100(1 - e/r)."""
    return bioecon.Problem(
        stocks={"x": {"initial": 100} | ({"limit": limit} if limit is not None else {})},
        efforts={"E": {"max": 1}},
        parameters={"r": {"triangular": list(R)}, "e": 0.2} | parameters,
        growth={"x": "r*x*(1 - x/100)"},
        catch={"x": "E*x"},
        economics={"discount": 0.05, "price": {"x": 2}, "cost": {"E": 20}},
        policies={"constant": {"effort": {"E": "e"}, "tune": {"e": [0, 0.29]}}},
    )


def stock(t, e, r):
    rest = 100 * (1 - e / r)
    return rest / (1 + (rest / 100 - 1) * np.exp(-(r - e) * t))


def value(e, r):
    return integrate.quad(lambda t: np.exp(-0.05 * t) * e * (2 * stock(t, e, r) - 20), 0, np.inf)[0]


def best_effort(r):
    options = {"bounds": (0, 0.29), "options": {"xatol": 1e-9}}
    return optimize.minimize_scalar(lambda e: -value(e, r), **options).x


def test_the_best_worst_case_and_its_price():
    result = bioecon.robust(fishery(), policy="constant")
    (row,) = result.table.to_dict("records")
    effort = best_effort(0.3)
    assert (row["alpha_level"], row["r"]) == (0, 0.3)
    assert row["e"] == pytest.approx(effort, rel=1e-4)
    assert row["npv"] == pytest.approx(value(effort, 0.3), rel=1e-7)
    assert row["price"] == pytest.approx(value(best_effort(0.5), 0.5) - value(effort, 0.5), rel=1e-3)
    assert "No stock has a limit" in result.warnings[0]


def test_the_limit_holds_throughout_the_cut(tmp_path):
    result = bioecon.robust(fishery(60).set(alpha=0.5), policy="constant")
    (row,) = result.table.to_dict("records")
    assert row["e"] == pytest.approx(0.4 * 0.4, rel=1e-5)
    assert row["lowest.x"] == pytest.approx(60, rel=1e-5) and row["lowest.x"] >= 60 * (1 - 1e-7)
    assert row["npv"] == pytest.approx(value(0.16, 0.4), rel=1e-5)
    assert list(result["tunings"]["safe"]) == [True, False]
    result.plot(tmp_path / "robust.svg")
    assert "unsafe" in (tmp_path / "robust.svg").read_text()


def test_two_worst_cases_tie_at_the_robust_choice():
    # The profit is -(a - w)² - (b - 2w)² for ever, so the best hedge lies midway between the ends of w.
    problem = bioecon.Problem(
        stocks={"x": {"initial": 1}},
        efforts={"u": {"max": 9}, "v": {"max": 9}},
        parameters={"w": {"triangular": [1, 1.2, 3]}, "a": 1, "b": 1},
        growth={"x": "1 - x"},
        economics={"discount": 1, "profit": "-(u - w)^2 - (v - 2*w)^2"},
        policies={"fixed": {"effort": {"u": "a", "v": "b"}, "tune": {"a": [0, 5], "b": [0, 9]}}},
    )
    (row,) = bioecon.robust(problem, policy="fixed").table.to_dict("records")
    assert (row["a"], row["b"]) == pytest.approx((2, 4), abs=1e-3)
    assert row["npv"] == pytest.approx(-5, rel=1e-6)
    assert row["price"] == pytest.approx(5 * 0.8**2, rel=1e-3)


@pytest.mark.parametrize(
    ("changes", "error", "message"),
    [
        (
            {"policies.constant.tune.e": [0.2, 0.25]},
            bioecon.SolveError,
            "x falls to 33.3333, below 60 where r = 0.3",
        ),
        ({"stocks.x.initial": 50}, bioecon.SolveError, "starts below its limit"),
        ({"policies.constant.tune": None}, bioecon.InputError, "nothing to tune"),
    ],
)
def test_robust_says_why_there_is_no_answer(changes, error, message):
    with pytest.raises(error, match=message):
        bioecon.robust(fishery(60).set(changes), policy="constant")


def test_compare_gives_worst_best_and_the_possibility_of_a_breach():
    rows = bioecon.compare(fishery(50)).table.set_index("policy")
    assert list(rows.loc["constant", ["worst", "best"]]) == pytest.approx([value(0.2, 0.3), value(0.2, 0.6)])
    # The stock ends below 50 where r < 0.4, and 0.4 has membership one half.
    assert rows.loc["constant", "breach_possibility"] == pytest.approx(0.5, abs=2e-4)
    assert rows.loc["no fishing", "breach_possibility"] == 0
    assert rows.loc["optimal", "worst"] == pytest.approx(bioecon.optimize(fishery(r=0.3)).table["npv"][0])
    assert "worst" not in bioecon.compare(fishery(50), extremes=False).table


def test_the_ensemble_finds_the_probability_by_horizon():
    result = bioecon.ensemble(fishery(50), policies=["constant"], runs=300, horizons=[8, 200])
    density = stats.triang(2 / 3, 0.3, 0.3)
    drawn = result["runs"]["r"].to_numpy()
    assert stats.kstest(drawn, density.cdf).pvalue > 0.01
    for row in result.table.to_dict("records"):
        least = optimize.brentq(lambda r, t=row["horizon"]: stock(t, 0.2, r) - 50, 0.21, 0.6)
        assert row["probability_above_limit"] == np.mean(drawn >= least)
        assert row["ci95_low"] <= density.sf(least) <= row["ci95_high"]
    assert result["runs"]["npv"][0] == pytest.approx(value(0.2, drawn[0]))
    assert "not possibilities" in result.warnings[0]


def test_the_seed_fixes_the_draws(cli, tmp_path):
    bioecon.save(fishery(50), path := tmp_path / "stock.toml")
    words = ("ensemble", path, "--runs", 5, "--table", "runs", "--format", "json")
    first = cli(*words, "--plot", tmp_path / "ensemble.svg")
    assert first.rows == cli(*words).rows != cli(*words, "--seed", 1).rows
    assert [row["r"] for row in first.rows[:5]] == [row["r"] for row in first.rows[5:]]
    assert "Probability" in (tmp_path / "ensemble.svg").read_text()


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["ensemble"], "no stock has one"),
        (["ensemble", "--runs", "0"], "runs:"),
        (["ensemble", "--seed", "-1"], "seed:"),
        (["ensemble", "--horizons", "5,inf"], "horizons:"),
        (["robust", "--policy", "pulse", "--alpha", "2"], "in [0, 1]"),
        (["robust", "--policy", "none"], "no policy 'none'"),
    ],
)
def test_bad_input_is_refused(cli, words, message):
    done = cli(*words, "guo-2023")
    assert done.status == 2 and message in done.err
