"""Ctrl-C stops a solve, wherever it is."""

import signal
import subprocess
import sys

import pytest

# Interrupts itself from a thread, a moment after the named function is first entered.
SCRIPT = """
import os, signal, sys, threading
from bioecon.cli.main import main
from bioecon_solvers.control import {module} as module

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
    ("module", "function"), [("coarse", "_run"), ("sharpening", "solve_plan"), ("checks", "replay")]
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
