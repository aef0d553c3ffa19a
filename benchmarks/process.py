"""The time and memory of a whole Python process."""

import json
import os
import subprocess
import sys
from pathlib import Path

# A child's peak memory starts at its parent's, so a bare interpreter stands between the two.
_LAUNCHER = """
import json, resource, subprocess, sys, time
started = time.perf_counter()
child = subprocess.run([sys.executable, *sys.argv[1:]], capture_output=True, text=True)
seconds, peak = time.perf_counter() - started, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss
if child.returncode:
    sys.exit(child.stderr)
print(json.dumps([seconds, peak / (2**20 if sys.platform == "darwin" else 2**10), child.stdout]))
"""


def measured(*words: str, folder: Path) -> tuple[float, float, str]:
    """The seconds, peak megabytes and output of Python with these arguments. It must succeed."""
    environment = os.environ | {"PYTHONPATH": str(Path(__file__).parent.parent)}
    command = [sys.executable, "-c", _LAUNCHER, *words]
    seconds, megabytes, printed = json.loads(subprocess.check_output(command, cwd=folder, env=environment))
    return seconds, megabytes, printed
