"""Processes and a real Dask cluster on loopback give what a serial run gives, whatever is killed."""

import json
import os
import subprocess
import sys
import time
from contextlib import ExitStack, contextmanager

import pandas as pd
import psutil
import pytest

import bioecon
from bioecon.runner.answer import Answer, Table, one_at_a_time
from bioecon.runner.cases import gather
from bioecon.runner.study import study
from bioecon.systems.control import system_of

CASES = 4200
STUDY = ["steady", "fin-whale", "--grid", f"delta=0.04:0.05:{CASES}"]


@contextmanager
def started(*words):
    process = subprocess.Popen([sys.executable, "-m", *map(str, words)], stderr=subprocess.DEVNULL)
    try:
        yield process
    finally:
        process.kill()
        process.wait()


def wait_until(condition):
    deadline = time.monotonic() + 300
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


def finished_cases(checkpoint):
    """The numbers of the cases on the checkpoint's whole lines, with any repeats."""
    lines = checkpoint.read_text().splitlines()[1:] if checkpoint.exists() else []
    blocks = [json.loads(line) for line in lines if line.endswith("}}}}")]
    return sorted(k for block in blocks for k in range(block["first"], block["first"] + block["count"]))


@pytest.fixture(scope="module")
def serial(tmp_path_factory):
    path = tmp_path_factory.mktemp("serial") / "grid.csv"
    with started("bioecon", *STUDY, "--out", path) as run:
        assert run.wait() == 0
    return path.read_bytes()


@pytest.mark.parametrize(
    ("verb", "name", "arguments"),
    [
        ("optimize", "fin-whale", {"grid": {"delta": [0.05 + k / 1e4 for k in range(33)] + [0]}}),
        (
            "simulate",
            "guo-2023",
            {"policy": "pulse", "until": 50, "grid": {"r": [0.1, 0.2], "tau": [0, 1, 2]}},
        ),
    ],
)
def test_two_jobs_give_the_serial_result(verb, name, arguments):
    one, two = (
        getattr(bioecon, verb)(bioecon.load(name), execution=bioecon.Execution(jobs=jobs), **arguments)
        for jobs in (1, 2)
    )
    for table in one.tables:
        timings = ["seconds"] if table == "trace" else []
        serial, shared = (result[table].drop(columns=timings) for result in (one, two))
        pd.testing.assert_frame_equal(serial, shared, check_exact=True)
    assert (one.warnings, one.failures) == (two.warnings, two.failures)


def test_each_worker_compiles_the_model_once():
    import cloudpickle

    def compiled(problem):
        mark = vars(system_of(problem, "steady")).setdefault("mark", os.urandom(8).hex())
        return Answer({"marks": Table(("process", "mark"), [[os.getpid(), mark]])})

    class ByValue:
        """Workers cannot import this file."""

        def __reduce__(self):
            return cloudpickle.loads, (cloudpickle.dumps(compiled),)

    cases = gather({"r": [0.1 + k / 100 for k in range(40)]}, None)
    analysis = one_at_a_time("marks", ("marks",), ByValue())
    marks = study(analysis, bioecon.load("guo-2023"), cases, bioecon.Execution(jobs=2)).tables["marks"]
    assert os.getpid() not in set(marks["process"])
    assert marks["mark"].nunique() == marks["process"].nunique() <= 2


def test_a_killed_main_process_resumes_and_leaves_no_workers(serial, tmp_path):
    out, checkpoint = tmp_path / "grid.csv", tmp_path / "kept.checkpoint"
    words = ["bioecon", *STUDY, "--out", out, "--checkpoint", checkpoint]
    with started(*words, "--jobs", 2) as run:
        wait_until(lambda: finished_cases(checkpoint))
        children = psutil.Process(run.pid).children()
    assert 0 < len(finished_cases(checkpoint)) < CASES and not out.exists()
    wait_until(lambda: not any(child.is_running() and child.status() != "zombie" for child in children))
    with started(*words) as run:
        assert run.wait() == 0
    assert finished_cases(checkpoint) == list(range(CASES))
    assert out.read_bytes() == serial


def test_a_cluster_outlasts_a_killed_worker_and_a_killed_main_process(serial, tmp_path):
    distributed = pytest.importorskip("distributed")
    out, checkpoint = tmp_path / "grid.csv", tmp_path / "kept.checkpoint"
    local = {"host": "127.0.0.1", "scheduler_port": 0, "dashboard_address": "127.0.0.1:0"}
    with ExitStack() as stack:
        cluster = distributed.LocalCluster(n_workers=0, scheduler_kwargs={"dashboard": False}, **local)
        address, scheduler = stack.enter_context(cluster).scheduler_address, cluster.scheduler
        worker = [
            "distributed.cli.dask_worker",
            address,
            "--host",
            "127.0.0.1",
            "--nthreads",
            2,
            "--no-nanny",
        ]
        worker += ["--no-dashboard", "--dashboard-address", "127.0.0.1:0", "--local-directory", tmp_path]
        doomed, _ = (stack.enter_context(started(*worker, "--name", name)) for name in ("doomed", "spared"))
        wait_until(lambda: len(scheduler.workers) == 2)
        words = ["bioecon", *STUDY, "--out", out, "--checkpoint", checkpoint, "--scheduler", address]
        with started(*words):
            wait_until(lambda: finished_cases(checkpoint))
        assert len(finished_cases(checkpoint)) < CASES
        wait_until(lambda: not scheduler.tasks)
        with started(*words) as run:
            wait_until(lambda: scheduler.workers[scheduler.aliases["doomed"]].processing)
            doomed.kill()
            assert run.wait() == 0
        assert len(scheduler.workers) == 1
    assert finished_cases(checkpoint) == list(range(CASES))
    assert out.read_bytes() == serial


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["--jobs", "0"], "jobs: must be"),
        (["--jobs", "2", "--scheduler", "nonsense://"], "exclude each other"),
        (["--scheduler", "nonsense://"], "cannot connect"),
        (["--out", "same.csv", "--checkpoint", "same.csv"], "is an output"),
        (["--grid", "stocks.x.initial=1,-1", "--jobs", "2"], "is negative"),
    ],
)
def test_bad_options_are_refused(cli, words, message):
    done = cli("simulate", "fin-whale", "--until", 1, "--grid", "r=0.1,0.2", *words)
    assert (done.status, done.out) == (2, "")
    assert message in done.err
