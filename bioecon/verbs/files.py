"""The verbs `list` and `new`."""

import os
import tomllib
from pathlib import Path

from bioecon import limits
from bioecon.cli.options import Commands, Options, command
from bioecon.errors import InputError
from bioecon.io import problem_files as files
from bioecon.io.text import read_text
from bioecon.output.destinations import TEXT_SUFFIXES
from bioecon.streams import show, tell


def bundled() -> dict[str, str]:
    """The title of each bundled problem, by the name that `load` takes.

    Examples
    --------
    >>> import bioecon
    >>> bioecon.bundled()["fin-whale"]
    'Antarctic fin whale'
    """
    return {name: tomllib.loads(path.read_text("utf-8"))["title"] for name, path in files.bundled().items()}


def new(path: str | os.PathLike[str] | None = None, *, like: str | None = None) -> str:
    """The text of a commented problem file to start from.

    Parameters
    ----------
    path
        Also write it here. An existing file is never replaced.
    like
        Start from this bundled problem instead.

    Examples
    --------
    >>> import bioecon
    >>> text = bioecon.new("mine.toml", like="fin-whale")
    >>> bioecon.load("mine.toml").title
    'Antarctic fin whale'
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


def register(commands: Commands) -> None:
    parser = command(commands, "list", "the bundled problems", _list)
    parser.add_argument("--format", choices=tuple(TEXT_SUFFIXES.values()), help="how to print the table")
    parser.add_argument("--out", type=Path, metavar="FILE", help="write the table, by extension")
    parser = command(commands, "new", "a commented problem file to start from", _new)
    meaning = "where to write it; else it is printed"
    parser.add_argument("file", nargs="?", type=Path, metavar="FILE", help=meaning)
    parser.add_argument("--out", type=Path, metavar="FILE", help="the same as FILE")
    parser.add_argument("--like", metavar="NAME", help="copy this bundled problem instead")


def _list(options: Options) -> int:
    titles = bundled()
    if options.format in (None, "table") and not options.out:
        # Without pandas, which takes longer to load than all the rest.
        width = max(map(len, titles))
        show(f"{name:{width}}  {title}\n" for name, title in titles.items())
        return 0
    import pandas as pd

    from bioecon.output.export import write_tables
    from bioecon.output.formats import FORMATS

    frame = pd.DataFrame(titles.items(), columns=["name", "title"])
    if options.out:
        write_tables({"problems": frame}, options.out)
    else:
        show([FORMATS[options.format](frame)])
    return 0


def _new(options: Options) -> int:
    if options.file and options.out:
        raise InputError("give the file's name once: either as FILE or with --out.")
    path = options.file or options.out
    text = new(path, like=options.like)
    if path:
        tell(f"Wrote {path}. Next: bioecon optimize {path}")
    else:
        show([text])
    return 0
