"""Runs every speed benchmark, or those named, and prints their ratios. Run: python -m benchmarks [NAME …]"""

import importlib
import sys

import pandas as pd

from bioecon.output.formats import markdown

for name in sys.argv[1:] or ("paths", "sizes", "pulses", "studies"):
    table = pd.DataFrame(importlib.import_module(f"benchmarks.{name}").measure())
    numbers = table.select_dtypes("number").map(lambda number: float(f"{number:.3g}"))
    print(f"## {name}\n\n{markdown(table.assign(**numbers))}", flush=True)
