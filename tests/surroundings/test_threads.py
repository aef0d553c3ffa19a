"""Threads get what one thread gets, and none waits for ever."""

import multiprocessing
import os
import threading
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import matplotlib as mpl
import pytest

import bioecon
from bioecon.guards import guarded
from models import golden_rule, schaefer

PATIENCE = 120


def at_once(*calls):
    """What the calls return, each from its own thread. A deadlock fails the test, and does not hang it."""
    found = {}
    threads = [
        threading.Thread(target=lambda k=k, call=call: found.update({k: call()}), daemon=True)
        for k, call in enumerate(calls)
    ]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join(PATIENCE)
    return [found[k] for k in range(len(calls))]


def stocks(rates, **execution):
    cases = ({"r": r} for r in rates)
    execution = bioecon.Execution(tables=["totals"], **execution)
    return bioecon.simulate(schaefer(), until=3, cases=cases, execution=execution).table["x"].tolist()


def test_verbs_in_threads_give_the_serial_numbers():
    def numbers(verb, r):
        return verb(schaefer(r=r)).table.select_dtypes("number").to_csv()

    def pyomo(r):
        return bioecon.solve_pyomo(bioecon.pyomo_model(schaefer(r=r)))

    verbs = (bioecon.optimize, bioecon.steady, partial(bioecon.simulate, until=9))
    calls = [partial(f, r) for f in (*(partial(numbers, v) for v in verbs), pyomo) for r in (0.4, 0.5, 0.6)]
    assert at_once(*calls) == [call() for call in calls]


def test_figures_in_threads_are_whole_and_leave_the_settings_alone(tmp_path):
    result, before = bioecon.simulate(schaefer(), until=9, points=9), mpl.rcParams.copy()
    result.plot(tmp_path / "alone.png")
    at_once(*[partial(result.plot, tmp_path / "shared.png")] * 2)
    assert (tmp_path / "shared.png").read_bytes() == (tmp_path / "alone.png").read_bytes()
    assert dict.items(mpl.rcParams) == dict.items(before)


def test_cases_may_come_from_threads_that_call_verbs():
    def rates():
        with ThreadPoolExecutor(1) as pool:
            yield from pool.map(lambda r: stocks([r]) and r, [0.4, 0.5])

    assert at_once(lambda: stocks(rates())) == [stocks([0.4, 0.5])]


def test_a_cluster_may_be_threads_of_the_calling_process():
    distributed = pytest.importorskip("distributed")
    rates, local = (
        [0.3, 0.4, 0.5, 0.6],
        {"host": "127.0.0.1", "protocol": "tcp://", "dashboard_address": "127.0.0.1:0"},
    )
    local |= {"scheduler_port": 0, "worker_dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(
        n_workers=1, threads_per_worker=2, processes=False, scheduler_kwargs={"dashboard": False}, **local
    ) as cluster:
        shared = partial(stocks, rates, scheduler=cluster.scheduler_address)
        assert at_once(shared, shared) == [stocks(rates)] * 2
        # An error from a worker passes every `except` clause, so each must name a class that Dask has.
        with pytest.MonkeyPatch.context() as patch, pytest.raises(bioecon.SolveError, match="enough memory"):
            patch.setattr("bioecon.runner.workers.packed", lambda *arguments: bytearray(2**60))
            shared()


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
def test_a_child_forked_during_another_threads_turn_can_solve():
    steady, begun, over = bioecon.steady, threading.Event(), threading.Event()

    def hold():
        with guarded():
            begun.set()
            over.wait(PATIENCE)

    def child():
        assert steady(schaefer()).table["x"][0] == pytest.approx(golden_rule())

    threading.Thread(target=hold).start()
    begun.wait()
    process = multiprocessing.get_context("fork").Process(target=child, daemon=True)
    process.start()
    over.set()
    process.join(PATIENCE)
    assert process.exitcode == 0
