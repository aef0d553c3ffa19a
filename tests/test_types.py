"""What a user's editor and type checker see."""

import inspect
import os
import subprocess
import sys
from pathlib import Path

import bioecon


def test_a_type_checker_sees_each_signature(tmp_path):
    functions = [name for name in bioecon.__all__ if name.islower()]
    mistakes = ['bioecon.steady("fin-whale")', "bioecon.stedy", 'bioecon.fit("data.csv").tabel']
    mistakes.append('bioecon.simulate(bioecon.load("fin-whale"), until="ten")')
    lines = ["import bioecon", *mistakes, *(f"reveal_type(bioecon.{name})" for name in functions)]
    (tmp_path / "user.py").write_text("\n".join(lines))
    # What lies behind the public names is left out, since it would take a minute to check.
    seen = "bioecon,bioecon.verbs.*,bioecon.guards,bioecon.execution,bioecon.io.problem_files"
    seen += ",bioecon.model.problem,bioecon.output.result,bioecon.runner.progress"
    (tmp_path / "mypy.ini").write_text(
        f"[mypy]\nfollow_imports = skip\n[mypy-{seen}]\nfollow_imports = silent\n"
    )
    done = subprocess.run(
        [sys.executable, "-m", "mypy", "--strict", "--no-site-packages", "user.py"],
        cwd=tmp_path,
        env=os.environ | {"MYPYPATH": str(Path(bioecon.__file__).parents[1]), "PYTHONPATH": ""},
        capture_output=True,
        text=True,
    )
    said = done.stdout.splitlines()
    assert [line.split(":")[1] for line in said if ": error: " in line] == ["2", "3", "4", "5"], done.stdout
    for name, line in zip(functions, (line for line in said if "Revealed type" in line), strict=True):
        signature = inspect.signature(getattr(bioecon, name))
        assert all(f"{argument}: " in line for argument in signature.parameters), line
        assert line.endswith('Result"') == (signature.return_annotation == "bioecon.Result"), line
