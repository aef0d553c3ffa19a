"""The verbs `list` and `new`."""

import os
import tomllib
from pathlib import Path

from bioecon import limits
from bioecon.errors import InputError
from bioecon.io import problem_files as files
from bioecon.io.text import read_text


def bundled() -> dict[str, str]:
    """The title of each bundled problem, by the name that `load` takes."""
    return {name: tomllib.loads(path.read_text("utf-8"))["title"] for name, path in files.bundled().items()}


def new(path: str | os.PathLike[str] | None = None, *, like: str | None = None) -> str:
    """The text of a commented problem file to start from.

    Parameters
    ----------
    path
        Also write it here. An existing file is never replaced.
    like
        Start from this bundled problem instead.
    """
    source = files.locate(like) if like else Path(files.__file__).with_name("template.toml")
    text = read_text(source, limits.PROBLEM_FILE_BYTES)
    if path is not None:
        try:
            Path(path).parent.mkdir(parents=True, exist_ok=True)
            with Path(path).open("x", encoding="utf-8") as file:
                file.write(text)
        except OSError as error:
            cause = "exists already" if Path(path).exists() else f"cannot be written: {error.strerror}"
            raise InputError(f"{path}: {cause}. Choose another name.") from None
    return text
