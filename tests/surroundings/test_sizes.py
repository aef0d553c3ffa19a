"""Large work takes bounded memory, or says that there is too little. Too large a table is refused unread."""

import tracemalloc

import numpy as np
import pandas as pd
import pytest

import bioecon
from bioecon import limits
from bioecon.io import delimited
from bioecon.output import formats
from bioecon.runner import study
from bioecon_solvers.core import roots
from models import food_chain, schaefer


def peak_bytes(work):
    tracemalloc.start()
    try:
        work()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def test_newton_holds_only_some_of_its_jacobians_at_once():
    count, size = 600, 100

    def evaluate(points, rows):
        return points - rows[:, None], np.tile(np.eye(size), (len(rows), 1, 1))

    def solve():
        ends, found = roots.newton(evaluate, np.full((count, size), 10.0))
        assert found.all() and ends[:, 0] == pytest.approx(np.arange(count))

    assert peak_bytes(solve) < 8 * count * size**2


def test_batches_change_no_path(monkeypatch):
    whole = bioecon.simulate(food_chain(), until=9).table
    monkeypatch.setattr(roots, "_MOST_ENTRIES", 5000)
    pd.testing.assert_frame_equal(bioecon.simulate(food_chain(), until=9).table, whole, check_exact=True)


def test_a_long_path_takes_a_few_times_its_table():
    points, columns = 100_000, bioecon.simulate(schaefer(), until=9).table.shape[1]
    assert peak_bytes(lambda: bioecon.simulate(schaefer(), until=9, points=points)) < 7 * 8 * points * columns


@pytest.mark.parametrize(
    "error", [MemoryError(), RuntimeError("Error calling Map::init for 'map352':\nstd::bad_alloc")]
)
@pytest.mark.parametrize("where", [(study, "packed"), (formats, "pieces")])
def test_a_lack_of_memory_is_told(cli, monkeypatch, error, where):
    def fail(*arguments):
        raise error

    monkeypatch.setattr(*where, fail)
    done = cli("simulate", "fin-whale", "--until", 1)
    assert done.status == 1
    assert done.err.startswith("error: there is not enough memory. Allow")


@pytest.mark.parametrize(("limit", "most"), [("CASES", 5000), ("TABLE_CELLS", 10_001), ("TABLE_COLUMNS", 1)])
def test_cases_just_over_a_limit_are_refused_unread(monkeypatch, tmp_path, limit, most):
    (tmp_path / "cases.csv").write_text("case,r\n" + "a,0.5\n" * 5000 + "last,0.75\n")
    read = []
    monkeypatch.setattr(limits, limit, most)
    monkeypatch.setattr(delimited, "tidy", lambda cell: read.append(cell) or cell)
    with pytest.raises(bioecon.InputError, match=f"more than {most:,} .*the limit"):
        bioecon.steady(schaefer(), cases=tmp_path / "cases.csv")
    assert read.count("0.75") == 0


def test_cases_at_the_limit_are_read_with_their_trimmings(monkeypatch, tmp_path):
    monkeypatch.setattr(limits, "CASES", 5)
    (tmp_path / "cases.csv").write_text("# 5 runs\nr,K\n" + "0.5,90\n" * 5 + "Total,450\nSource: 2020\n")
    assert len(bioecon.simulate(schaefer(), until=1, cases=tmp_path / "cases.csv")["totals"]) == 5
    with pytest.raises(bioecon.InputError, match="more than 5 rows"):
        bioecon.steady(schaefer(), cases=pd.DataFrame({"r": [0.5] * 6}))
