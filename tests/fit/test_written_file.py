"""The problem file that a fit writes, and the command around it."""

import itertools

import numpy as np
import pandas as pd
import pytest
from scipy.stats import f as f_distribution

import bioecon
from fishery import residual_sum, rows, shared, simulated

ECONOMICS = {"price": 2, "cost": 4, "discount": 0.05}


def stocks_in_box(problem):
    for w1, w2 in itertools.product([0, 0.3, 0.5, 0.8, 1], [0, 0.5, 1]):
        yield problem.set(alpha=0, w1=w1, w2=w2).parameters


def worst_fit_in_box(data, stocks):
    """The largest residual sum of these (r, K), each with its best first-year biomass."""
    r, capacity = np.array(stocks).T[:, :, None]
    return residual_sum(data, r, capacity, capacity * np.geomspace(0.1, 3, 1500), steps=8).min(axis=1).max()


@pytest.mark.parametrize("source", ["simulated", "pink_ling.csv", "blacklip_abalone.csv"])
def test_the_box_holds_no_stock_that_the_data_rule_out(source):
    data = simulated(noise=0.2, seed=2)[0] if source == "simulated" else pd.read_csv(shared(source))
    result = bioecon.fit(data, dynamics="continuous", **ECONOMICS)
    spare, table = len(data) - 4, rows(result)
    limit = result["errors"]["rss"][0] * (1 + 2 * f_distribution.ppf(0.95, 2, spare) / spare)
    box = [(stock["r"], stock["K"]) for stock in stocks_in_box(result.problem)]
    assert worst_fit_in_box(data, box) <= limit
    plain_box = itertools.product(*(table.loc[name, ["low", "high"]] for name in ("r", "K")))
    assert worst_fit_in_box(data, list(plain_box)) > 2 * limit
    yields = [r * capacity / 4 for r, capacity in box]
    assert np.ptp(yields) > 0.7 * (table.loc["MSY", "high"] - table.loc["MSY", "low"])


@pytest.mark.parametrize(("model", "shape"), [("schaefer", 1), ("fox", 0), ("pella-tomlinson", 2.5)])
def test_the_file_holds_the_differential_equation_at_the_present_stock(tmp_path, model, shape):
    data, biomass = simulated(shape=shape, continuous=True, noise=1e-4)
    result = bioecon.fit(data, model=model, write=tmp_path / "stock.toml", **ECONOMICS)
    problem = bioecon.load(tmp_path / "stock.toml")
    assert problem == result.problem
    found = [problem.parameters[name] for name in ("r", "K", "q")]
    assert [*found, problem.stocks["B"].initial] == pytest.approx([0.4, 1000, 0.01, biomass[-1]], rel=3e-3)
    assert rows(result).loc["r", "estimate"] != pytest.approx(0.4, rel=3e-3)
    assert any("differential equation" in warning for warning in result.warnings)
    assert problem.policies == ("present", "fmsy", "threshold", "hockey_stick")


def test_the_optimal_stock_of_the_file_obeys_the_golden_rule():
    problem = bioecon.fit(simulated(continuous=True, noise=1e-4)[0], **ECONOMICS).problem
    open_access, impatience = 4 / (2 * 0.01 * 1000), 0.05 / 0.4
    lead = open_access + 1 - impatience
    golden = 250 * (lead + np.sqrt(lead**2 + 8 * open_access * impatience))
    assert bioecon.steady(problem).table["B"][0] == pytest.approx(golden, rel=1e-3)


def test_recorded_effort_sets_the_unit_of_effort():
    data, _ = simulated(continuous=True, noise=1e-4)
    data["effort (days)"] = 5 * data["catch"] / data["cpue"]
    problem = bioecon.fit(data, **ECONOMICS).problem
    assert problem.efforts["E"].unit == "days"
    assert problem.parameters["q"] == pytest.approx(0.002, rel=1e-3)
    assert problem.parameters["E_present"] == pytest.approx(data["effort (days)"].iloc[-1])


def test_the_command_writes_a_table_a_figure_and_a_file(cli, tmp_path):
    file, figure = tmp_path / "stock.toml", tmp_path / "fit.svg"
    done = cli("fit", "simulated-stock", "--format", "json", "--write", file, "--plot", figure)
    found = {row["parameter"]: row for row in done.rows}
    assert done.status == 0 and "Log residual" in figure.read_text(encoding="utf-8")
    assert all(
        found[name]["low"] < value < found[name]["high"] for name, value in {"r": 0.35, "K": 12000}.items()
    )
    assert "assumes price 1, cost 0 and discount 0.05" in done.err
    assert bioecon.load(file).stocks["B"].unit == "t"


def test_writing_loses_no_file(cli, tmp_path):
    file = tmp_path / "stock.toml"
    for text in ("first", "second"):
        file.write_text(text)
        assert "earlier file is kept" in cli("fit", "simulated-stock", "--write", file).err
    assert [path.read_text() for path in sorted(tmp_path.glob("*.bak"))] == ["first", "second"]
    before = file.read_bytes()
    assert cli("fit", tmp_path / "absent.csv", "--write", file).status == 2
    assert "is an input" in cli("fit", "simulated-stock", "--problem", file, "--write", file).err
    assert file.read_bytes() == before


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["--write", "data.csv"], "ends in .toml"),
        (["--discount", "5"], "Write 5% as 0.05"),
        (["--price", "nan"], "must be a number"),
        (["--model", "fox", "--shape", "2"], "belongs to the pella-tomlinson"),
        (["--index", "survey"], "no such column"),
        (["--estimate", "r"], "with --problem"),
        (["--set", "r=1"], "with --problem"),
        (["--problem", "fin-whale"], "needs --estimate"),
        (["--problem", "fin-whale", "--estimate", "R"], "Did you mean 'r'"),
        (["--problem", "fin-whale", "--estimate", "r,delta"], "delta: it has no effect"),
        (["--problem", "fin-whale", "--estimate", "r", "--price", "3"], "use --set"),
    ],
)
def test_wrong_options_are_refused(cli, words, message):
    done = cli("fit", "simulated-stock", *words)
    assert (done.status, done.out) == (2, "") and message in done.err


def test_a_stock_that_the_data_do_not_identify_carries_a_caution_into_its_report():
    flat = pd.DataFrame({"year": range(2000, 2012), "catch": [10, 30] * 6, "cpue": [1, 1.1, 1.05] * 4})
    problem = bioecon.fit(flat, initial="K", **ECONOMICS).problem
    assert "illustration" in bioecon.steady(problem).warnings[0]
    definite = bioecon.Problem(
        **problem.set(K=500, productivity=1).to_dict() | {"policies": {}, "report": {}}
    )
    assert "illustration" in bioecon.report(definite, grid={"w1": [0.5]})["advice"]["text"][0]
    assert not bioecon.steady(bioecon.fit(simulated(noise=0.05)[0], **ECONOMICS).problem).warnings
