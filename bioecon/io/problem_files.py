"""Problem files: finding, reading and writing them."""

import os
from pathlib import Path

import bioecon_problems

from bioecon import limits
from bioecon.errors import InputError, suggestion
from bioecon.io.text import read_text, replacing
from bioecon.io.toml_text import dump_toml, parse_toml
from bioecon.model.problem import Problem, from_document


def bundled() -> dict[str, Path]:
    """The file of each bundled problem, by name."""
    return {path.stem: path for path in sorted(Path(bioecon_problems.__file__).parent.glob("*.toml"))}


def locate(source: str | os.PathLike[str]) -> Path:
    """The file that a path or a bundled name stands for. A file of that name comes first."""
    path, names = Path(source), bundled()
    if os.path.exists(path) and not path.is_dir():  # noqa: PTH110 (it answers False for any bad path)
        return path
    if str(source) in names:
        return names[str(source)]
    nearby = [str(path.with_name(other.name)) for other in Path(os.path.dirname(path)).glob("*.toml")]  # noqa: PTH120
    hint = suggestion(str(source), [*nearby, *names])
    raise InputError(f"{source}: there is no such file or bundled problem. {hint}")


def load(source: str | os.PathLike[str]) -> Problem:
    """Read a problem.

    Parameters
    ----------
    source
        The path of a problem file, or the name of a bundled problem.

    Examples
    --------
    >>> import bioecon
    >>> bioecon.load("fin-whale").stocks["x"].initial
    70000.0
    """
    document = parse_toml(read_text(locate(source), limits.PROBLEM_FILE_BYTES), str(source))
    return from_document(document, str(source))


def save(problem: Problem, path: str | os.PathLike[str]) -> None:
    """Write a problem file that `load` reads back unchanged.

    Parameters
    ----------
    problem
        The problem to write.
    path
        Where to write it. An existing file is replaced.

    Examples
    --------
    >>> import bioecon
    >>> bioecon.save(bioecon.load("fin-whale").set(r=0.1), "whale.toml")
    >>> bioecon.load("whale.toml").parameters["r"]
    0.1
    """
    try:
        with replacing(Path(path)) as scratch:
            scratch.write_text(dump_toml(problem.to_dict()), encoding="utf-8")
    except UnicodeEncodeError as error:
        letter = error.object[error.start]
        raise InputError(
            f"{path}: the problem's text holds {letter!r}, which is no letter. Remove it."
        ) from None
