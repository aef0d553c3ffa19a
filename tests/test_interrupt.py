"""Ctrl-C stops a solve, wherever it is."""

import contextlib
import signal
import subprocess
import sys
import time

import pytest

import bioecon
from bioecon.interrupts import interruptible
from bioecon_solvers.control.verify import checks

# Interrupts itself from a thread, a moment after the named function is first entered.
SCRIPT = """
import os, signal, sys, threading
from bioecon.cli.main import main
import bioecon_solvers.control.{module} as module

original = module.{function}
def armed(*arguments):
    module.{function} = original
    threading.Timer(0.004, os.kill, (os.getpid(), signal.SIGINT)).start()
    return original(*arguments)
module.{function} = armed
sys.exit(main(["optimize", "guo-2023", "--grid", "w1=0:1:2000"]))
"""


@pytest.mark.skipif(sys.platform == "win32", reason="a process cannot send itself SIGINT there")
@pytest.mark.parametrize(
    ("module", "function"),
    [
        ("direct.collocation", "_run"),
        ("multiphase.switching_times", "solve_sequence"),
        ("verify.checks", "replay"),
    ],
)
def test_an_interrupt_ends_the_command_without_a_traceback(module, function):
    done = subprocess.run(
        [sys.executable, "-c", SCRIPT.format(module=module, function=function)],
        capture_output=True,
        text=True,
        timeout=120,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.default_int_handler),
    )
    assert (done.returncode, done.stdout) == (130, "")
    assert "Traceback" not in done.stderr


@pytest.fixture
def usual_handler():
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    assert signal.signal(signal.SIGINT, before) is signal.default_int_handler


def swallow_an_interrupt():
    with contextlib.suppress(KeyboardInterrupt):
        signal.raise_signal(signal.SIGINT)


def test_a_swallowed_interrupt_is_repeated_but_spares_the_cleaning_up(usual_handler):
    steps = []
    with pytest.raises(KeyboardInterrupt), interruptible():
        swallow_an_interrupt()
        try:
            for _ in range(3000):
                time.sleep(0.01)
            steps.append("finished")
        finally:
            signal.raise_signal(signal.SIGINT)
            steps.append("cleaned")
    assert steps == ["cleaned"]


def test_an_interrupt_disguised_as_a_failure_is_still_an_interrupt(usual_handler):
    with pytest.raises(KeyboardInterrupt), interruptible():
        swallow_an_interrupt()
        raise RuntimeError("the integrator failed")


def test_a_case_that_swallowed_an_interrupt_is_not_kept(usual_handler, monkeypatch, tmp_path):
    problem, grid = bioecon.load("fin-whale"), {"stocks.x.initial": [60_000, 70_000]}
    execution, replay = bioecon.Execution(checkpoint=tmp_path / "run"), checks.replay

    # A repeat would end the chunk early, and hide whether a finished one is kept.
    monkeypatch.setattr("bioecon.interrupts._SECONDS_TO_REPEAT", 600)

    def spoilt(*arguments):
        swallow_an_interrupt()
        return type(replay(*arguments))(float("inf"), float("inf"))

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(checks, "replay", spoilt)
        bioecon.optimize(problem, grid=grid, execution=execution)
    assert set(bioecon.optimize(problem, grid=grid, execution=execution).table["status"]) == {"optimal"}


def test_a_programs_own_handler_stays_in_charge(usual_handler):
    heard = []
    signal.signal(signal.SIGINT, lambda number, frame: heard.append(number))
    with interruptible():
        signal.raise_signal(signal.SIGINT)
    signal.signal(signal.SIGINT, signal.default_int_handler)
    assert heard == [signal.SIGINT]
