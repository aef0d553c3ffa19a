"""Production models against known truth, brute force and published fits."""

from functools import partial

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import minimize
from scipy.stats import f as f_distribution

import bioecon
from bioecon.analysis.fit.fitting import fitted
from bioecon.analysis.fit.history import NamedColumns, of_one_stock
from bioecon.analysis.fit.production import ProductionForm, production_model
from bioecon.io.records import read_records
from fishery import growth, residual_sum, rows, shared, simulated


@pytest.mark.parametrize("dynamics", ["yearly", "continuous"])
@pytest.mark.parametrize(("model", "shape"), [("schaefer", 1), ("fox", 0), ("pella-tomlinson", 2.5)])
def test_exact_data_give_the_truth(model, shape, dynamics):
    data, biomass = simulated(shape=shape, continuous=dynamics == "continuous")
    found = rows(bioecon.fit(data, model=model, dynamics=dynamics))["estimate"]
    stocks = np.linspace(1, 1000, 200_000)
    production = growth(stocks, 0.4, 1000, shape)
    msy, bmsy = production.max(), stocks[production.argmax()]
    truth = {"r": 0.4, "K": 1000, "q": 0.01, "B0": 900, "MSY": msy, "Bmsy": bmsy, "Fmsy": msy / bmsy}
    truth |= {"B": biomass[-1], "B/Bmsy": biomass[-1] / bmsy} | ({"p": shape} if shape > 1 else {})
    truth |= {"F/Fmsy": 0.8} if dynamics == "yearly" else {}
    assert found[list(truth)].to_dict() == pytest.approx(truth, rel=2e-4)


def test_intervals_match_a_brute_force_profile():
    data, _ = simulated(start=1000, noise=0.15, seed=3)
    found = rows(bioecon.fit(data, initial="K"))
    r, msy = np.meshgrid(np.linspace(0.3, 0.65, 350), np.linspace(88, 118, 500))
    sums = residual_sum(data, r, 4 * msy / r, 4 * msy / r)
    inside = sums <= sums.min() * (1 + f_distribution.ppf(0.95, 1, 27) / 27)
    for name, values in {"r": r, "MSY": msy, "K": 4 * msy / r}.items():
        ends = [values[inside].min(), values[inside].max()]
        assert found.loc[name, ["low", "high"]].tolist() == pytest.approx(ends, rel=5e-3)


def test_intervals_cover_the_truth():
    covered = []
    for seed in range(100):
        data, biomass = simulated(noise=0.15, seed=seed)
        truth = {"r": 0.4, "K": 1000, "q": 0.01, "MSY": 100, "B/Bmsy": biomass[-1] / 500}
        build = partial(
            production_model, of_one_stock(read_records([data]), NamedColumns()), ProductionForm(1.0, False)
        )
        estimates = fitted(build, True, 0.9, lambda _, truth=truth: list(truth)).estimates
        covered.append(
            [estimates[name].low <= value <= estimates[name].high for name, value in truth.items()]
        )
    # Three binomial standard errors around 90%.
    assert np.mean(covered, axis=0) == pytest.approx(0.9, abs=0.09)


def test_a_stock_overfished_for_decades():
    # Here a change in r's eighth digit changes the last year's biomass by more than the noise.
    biomass, catches = [1000.0], []
    for rate in np.linspace(0.3, 0.75, 45):
        catches.append(rate * biomass[-1])
        biomass.append(biomass[-1] + growth(biomass[-1], 0.7, 1000, 1) - catches[-1])
    index = biomass[:-1] * np.random.default_rng(0).lognormal(0, 0.02, 45)
    history = of_one_stock(
        read_records([pd.DataFrame({"year": range(45), "catch": catches, "cpue": index})]), NamedColumns()
    )
    truth = {"r": 0.7, "K": 1000, "B": biomass[-1]}
    fit = fitted(
        partial(production_model, history, ProductionForm(1.0, False)), True, 0.99, lambda _: list(truth)
    )
    assert any(unknown.name == "joint" for unknown in fit.model.unknowns)
    for name, value in truth.items():
        assert 0.7 * value < fit.estimates[name].low < value < fit.estimates[name].high < 1.4 * value


def test_units_change_nothing():
    data, _ = simulated(noise=0.1)
    scaled = data.assign(catch=data["catch"] * 1e9, cpue=data["cpue"] * 1e-6)
    plain, other = (rows(bioecon.fit(each))[["estimate", "low", "high"]] for each in (data, scaled))
    for name, factor in {"r": 1, "K": 1e9, "q": 1e-15, "B/Bmsy": 1}.items():
        assert (other.loc[name] / factor).tolist() == pytest.approx(plain.loc[name].tolist(), rel=1e-4)


def test_several_indices_with_gaps_each_have_their_own_error():
    data, biomass = simulated(noise=0.25)
    survey = 3 * biomass[:-1] * np.random.default_rng(5).lognormal(0, 0.05, len(data))
    result = bioecon.fit([data, pd.DataFrame({"year": data["year"], "survey": survey})[::2]])

    def deviance(logs):
        r, capacity, stock = np.exp(logs)
        path = [stock]
        for catch in data["catch"][:-1]:
            path.append(max(path[-1] + growth(path[-1], r, capacity, 1) - catch, 1e-3))
        misfits = np.log(data["cpue"].to_numpy() / path), np.log(survey / path)[::2]
        return sum(len(misfit) * np.log(misfit.var()) for misfit in misfits)

    other = minimize(deviance, np.log([0.4, 1000, 900]), method="Nelder-Mead", tol=1e-8)
    assert rows(result).loc[["r", "K", "B0"], "estimate"].tolist() == pytest.approx(np.exp(other.x), rel=1e-5)
    assert rows(result).loc["q.survey", "estimate"] == pytest.approx(3, rel=0.15)
    assert result["errors"]["observations"].tolist() == [30, 15]


def test_data_without_contrast_identify_nothing():
    noise = np.random.default_rng(1).lognormal(0, 0.1, (2, 20))
    result = bioecon.fit(pd.DataFrame({"year": range(2000, 2020), "catch": 50 * noise[0], "cpue": noise[1]}))
    assert not rows(result).loc[["r", "K", "MSY"], "identified"].any()
    assert rows(result).loc["K", "high"] == np.inf
    assert "not identifiable" in result.warnings[0]


def test_too_few_years_are_refused():
    with pytest.raises(bioecon.InputError, match="6 observations are too few: this fit needs at least 7"):
        bioecon.fit(simulated()[0][:6])


@pytest.mark.parametrize(
    ("name", "options", "printed", "rss"),
    [
        ("pink_ling.csv", {}, {"r": 0.2424, "K": 5173.6, "B0": 2846.1, "MSY": 313.5}, None),
        ("ices_albacore_biomass.dat", {}, {"r": 0.3082, "K": 251.5, "MSY": 19.384}, 0.2666322),
        ("polacheck_hake.csv", {"initial": "K"}, {"r": 0.3701, "K": 2822.9, "MSY": 261.2}, 0.372234),
        ("polacheck_hake.csv", {"initial": "K", "dynamics": "continuous"}, {"r": 0.37557, "K": 2755.3}, None),
    ],
)
def test_published_fits(name, options, printed, rss):
    result = bioecon.fit(shared(name), **options)
    assert rows(result).loc[list(printed), "estimate"].to_dict() == pytest.approx(printed, rel=5e-4)
    assert rss is None or result["errors"]["rss"][0] == pytest.approx(rss, abs=5e-7)


@pytest.mark.parametrize("name", ["ices_flounder_biomass.dat", "rcsurplus_grey_mackerel.csv"])
def test_public_series_that_do_not_identify_k(name):
    capacity = rows(bioecon.fit(shared(name))).loc["K"]
    assert np.isnan(capacity["estimate"]) and capacity["high"] == np.inf
    assert "not identifiable" in capacity["note"]


def test_swordfish_with_eight_indices_in_a_second_file():
    result = bioecon.fit([shared("jabba_CatchSWO_SA.csv"), shared("jabba_cpueSWO_SA.csv")], initial="K")
    assert len(result["errors"]) == 8 and result.table["identified"].all()
    # Catches of 18,000 t and more ran the stock down, and those below 11,000 t let it recover.
    assert 11_000 < rows(result).loc["MSY", "estimate"] < 18_000
