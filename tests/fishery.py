"""Simulated fisheries with known truth, and a plain second implementation of the fit's objective."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.integrate import solve_ivp

SHARED = Path(__file__).parents[1].parent / "shared" / "fisheries"
# Fished down, then rebuilt: the contrast that identifies a production model.
PRESSURE = np.r_[np.linspace(0.2, 1.8, 15), np.linspace(1.6, 0.4, 7), np.linspace(0.4, 0.8, 8)]


def shared(name):
    if not (SHARED / name).exists():
        pytest.skip("the public series are not here")
    return SHARED / name


def growth(biomass, r, capacity, shape):
    if shape == 0:
        return r * biomass * np.log(capacity / biomass)
    return r / shape * biomass * (1 - (biomass / capacity) ** shape)


def next_year(biomass, catch, r, capacity, shape, continuous):
    if not continuous:
        return biomass + growth(biomass, r, capacity, shape) - catch
    flow = solve_ivp(lambda t, b: growth(b, r, capacity, shape) - catch, (0, 1), [biomass], rtol=1e-10)
    return flow.y[0, -1]


def simulated(r=0.4, capacity=1000.0, start=900.0, shape=1.0, noise=0.0, seed=0, continuous=False):
    """The data, with q = 0.01, and the biomass in each year and the one after."""
    biomass, catches = [start], []
    for pressure in PRESSURE:
        catches.append(pressure * r / (1 + shape) * biomass[-1])
        biomass.append(next_year(biomass[-1], catches[-1], r, capacity, shape, continuous))
    errors = np.random.default_rng(seed).lognormal(0, noise, len(catches))
    data = {"year": 1990 + np.arange(len(catches)), "catch": catches, "cpue": 0.01 * errors * biomass[:-1]}
    return pd.DataFrame(data), np.array(biomass)


def residual_sum(data, r, capacity, start, steps=1):
    """Of the Schaefer model with the best q, for arrays of parameters. Many steps make it continuous."""
    biomass, path = start + 0.0 * r * capacity, []
    with np.errstate(all="ignore"):
        for catch in data["catch"]:
            path.append(biomass)
            for _ in range(steps):
                half = biomass + (growth(biomass, r, capacity, 1) - catch) / steps / 2 * (steps > 1)
                biomass = biomass + (growth(half, r, capacity, 1) - catch) / steps
                biomass = np.where(biomass > 0, biomass, np.nan)
        misfit = np.log(data["cpue"].to_numpy()) - np.log(np.stack(path, axis=-1))
    return np.nan_to_num(misfit.var(axis=-1) * len(data) + 0 * biomass, nan=np.inf)


def rows(result):
    return result.table.set_index("parameter")
