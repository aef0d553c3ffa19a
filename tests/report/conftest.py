"""One report on a Gordon-Schaefer fishery, whose every word is hard on some format."""

import pytest

import bioecon
from models import schaefer


@pytest.fixture(scope="session")
def awkward():
    return schaefer(
        title="<b>Ωmega</b> & 50% up </style><script>document.title='run'</script> Треска",
        time_unit="year",
        currency="€",
        stocks={"x": {"initial": 40.0, "label": "=1+1", "unit": "$x_1", "limit": 30}},
        efforts={"E": {"max": 150.0, "label": "_<b>", "unit": "50% & up"}},
        indices={"w": 0.5, "alpha": 0.5},
        parameters={"r": {"triangular": [0.4, 0.5, 0.6], "at": "w"}, "K": 100, "q": 0.01},
        policies={"greedy": {"label": r"$\frac{a}$ é", "effort": {"E": 36}}},
        report={"grid": {"w": [0, 1], "alpha": [0, 0.5]}},
    )


@pytest.fixture(scope="session")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("report")


@pytest.fixture(scope="session")
def written(awkward, folder):
    return bioecon.report(awkward, folder)
