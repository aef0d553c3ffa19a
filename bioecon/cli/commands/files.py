"""`bioecon list` and `bioecon new`."""

from pathlib import Path

import bioecon
from bioecon.cli.options import Commands, Options, command
from bioecon.errors import InputError
from bioecon.output.destinations import TEXT_SUFFIXES
from bioecon.streams import show, tell


def register(commands: Commands) -> None:
    parser = command(commands, "list", "the bundled problems", _list)
    parser.add_argument("--format", choices=tuple(TEXT_SUFFIXES.values()), help="how to print the table")
    parser.add_argument("--out", type=Path, metavar="FILE", help="write the table, by extension")
    parser = command(commands, "new", "a commented problem file to start from", _new)
    parser.add_argument(
        "file", nargs="?", type=Path, metavar="FILE", help="where to write it; else it is printed"
    )
    parser.add_argument("--out", type=Path, metavar="FILE", help="the same as FILE")
    parser.add_argument("--like", metavar="NAME", help="copy this bundled problem instead")


def _list(options: Options) -> int:
    titles = bioecon.bundled()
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
    text = bioecon.new(path, like=options.like)
    if path:
        tell(f"Wrote {path}. Next: bioecon optimize {path}")
    else:
        show([text])
    return 0
