"""The entry point: picks the command, and turns errors into messages and exit statuses."""

import argparse
import io
import sys
from collections.abc import Sequence

import bioecon
from bioecon.errors import InputError, SolveError, suggestion
from bioecon.guards import guarded
from bioecon.streams import present, show, tell, verbose


def build_parser() -> tuple[argparse.ArgumentParser, Sequence[str]]:
    """The parser, and the names of its commands."""
    parser = argparse.ArgumentParser(
        prog="bioecon",
        description="Checked optimal harvesting for populations with interval or fuzzy parameters.",
        epilog="Start with 'bioecon list', then 'bioecon optimize fin-whale'. Every verb takes --help.",
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"bioecon {bioecon.__version__}")
    verbs = parser.add_subparsers(title="verbs", metavar="VERB", required=True)
    # The functions are the names in lower case. Asking for the class Result would load pandas.
    homes = dict.fromkeys(getattr(bioecon, name).__module__ for name in bioecon.__all__ if name.islower())
    for module in (sys.modules[home] for home in homes):
        if hasattr(module, "register"):
            module.register(verbs)
    parser.set_defaults(verbose=False)
    for name in verbs.choices.keys() - {"list", "new"}:
        meaning = "tell what the solver tries, and how long it takes"
        verbs.choices[name].add_argument("--verbose", action="store_true", help=meaning)
    return parser, list(verbs.choices)


@present()
def main(arguments: Sequence[str] | None = None) -> int:
    """Run one command. Returns 0 on success, 1 if a solve failed and 2 for bad input."""
    words = list(sys.argv[1:] if arguments is None else arguments)
    for stream in (sys.stdout, sys.stderr):
        # A Windows pipe would otherwise choke on a Greek name.
        if isinstance(stream, io.TextIOWrapper) and stream.encoding.lower() != "utf-8":
            stream.reconfigure(encoding="utf-8")
    parser, verbs = build_parser()
    try:
        if words and not words[0].startswith("-") and words[0] not in verbs:
            raise InputError(f"there is no verb '{words[0]}'. {suggestion(words[0], verbs)}")
        try:
            options = parser.parse_args(words or ["--help"])
            with guarded(exclusive=False), verbose(options.verbose):
                status: int = options.run(options)
        finally:
            # argparse and logging leave in the buffers what they could not write.
            tell()
            show(())
    except (InputError, SolveError) as error:
        tell(f"error: {error}")
        return 2 if isinstance(error, InputError) else 1
    except KeyboardInterrupt:
        tell("interrupted")
        return 130
    return status
