"""The papers' results: what agrees, and that what does not is really so."""

from decimal import Decimal

import numpy as np
import pytest
from pytest import approx
from scipy.integrate import solve_ivp

import bioecon
from bioecon.papers.claims import Claim
from bioecon.verbs.reproduce import pictures_of


@pytest.fixture(scope="module")
def result():
    return bioecon.reproduce()


def test_only_the_known_results_disagree(result):
    assert result["disagreements"].groupby(["paper", "source"]).size().to_dict() == {
        ("wang-2017", "Table 5.2"): 5,
        ("guo-2023", "Section 4.1"): 5,
        **{("guo-2023", f"Figure {number}"): 1 for number in (10, 11, 12)},
        ("patra-maitra", "Figure 2c"): 1,
        ("patra-maitra", "Section 5.3"): 1,
    }
    assert result["disagreements"]["note"].all()


def test_every_cell_of_the_printed_tables_has_a_row(result):
    cells = result.table[result.table["source"].str.startswith("Table")].groupby("source").size().to_dict()
    assert cells == {
        "Table 1": 18 * 2 + 9,
        "Table 2": 3 * 3 + 1,
        "Table 3": 6 * 4 + 21,
        "Table 5.1": 20,
        "Table 5.2": 25,
    }
    assert set(result.table.query("alpha_cut == 'published'")["paper"]) == {"guo-2023", "tian-2025"}


def test_guo_s_root_and_orders_are_those_of_separate_scripts(result):
    computed = result["disagreements"].query("paper == 'guo-2023'")["computed"].tolist()
    assert computed == approx([42.511955, 9.292290, -0.142822, 0.399590, "inadmissible", 3, 4, 1], abs=1e-6)


def test_patra_s_fished_equilibrium_is_a_node():
    def flow(z):
        x, y = z
        eaten = 0.48 * x * y / (1 + 0.32 * x)
        return np.array(
            [0.9 * x * (1 - x / 2) - eaten - 0.2 * x, 0.8 * y * (1 - y / 1.5) + 0.6 * eaten - 0.1 * y]
        )

    point = solve_ivp(lambda t, z: flow(z), (0, 400), [0.14, 1.39], rtol=1e-10).y[:, -1]
    jacobian = np.array([(flow(point + step) - flow(point - step)) / 2e-6 for step in 1e-6 * np.eye(2)])
    assert point == approx([0.1416, 1.3856], abs=1e-4)
    assert np.sort(np.linalg.eigvals(jacobian)) == approx([-0.703, -0.072], abs=1e-3)


@pytest.mark.parametrize(
    ("printed", "computed", "agrees"),
    [
        ("2.00", 2.004, True),
        ("2.00", 2.014, True),
        ("2.00", 2.016, False),
        ("0.38", 0.39, False),
        ("3", 4, False),
        ("3", "none", False),
    ],
)
def test_agreement_goes_by_the_printed_digits(printed, computed, agrees):
    assert Claim("", "", Decimal(printed), computed).agrees is agrees


def test_the_command_draws_a_paper_s_figures(cli, tmp_path, monkeypatch):
    # A user's file that shares a bundled name must not stand in for the paper's model.
    monkeypatch.chdir(tmp_path)
    (tmp_path / "tian-2025").write_text("not a problem")
    finished = cli("reproduce", "tian-2025", "--out", "out", "--format", "json")
    assert finished.status == 0 and len(finished.rows) == 18 and all(row["agrees"] for row in finished.rows)
    drawn = {path.stem for path in tmp_path.glob("out/figures/*.png")}
    assert drawn == {picture.name for picture in pictures_of("tian-2025")} and len(drawn) == 6
    assert "published α-cut" in (tmp_path / "out/papers.html").read_text("utf-8")


@pytest.mark.parametrize("paper", ["wang-2017", "guo-2023", "patra-maitra"])
def test_the_other_papers_figures_hold_something(paper):
    pictures = pictures_of(paper)
    for picture in (pictures[0], pictures[-1]):
        assert all(panel.has_data() for panel in picture.draw().axes)


def test_an_unknown_paper_is_refused(cli):
    finished = cli("reproduce", "guo")
    assert finished.status == 2 and "Did you mean 'guo-2023'?" in finished.err
