"""The errors that bioecon raises."""

import difflib
from collections.abc import Iterable


class BioeconError(Exception):
    """Base of every error that bioecon raises on purpose."""


class InputError(BioeconError, ValueError):
    """A file, a value or an option is wrong. The command line exits with status 2."""


class SolveError(BioeconError, RuntimeError):
    """A valid problem could not be solved. The command line exits with status 1."""


def suggestion(name: str, valid: Iterable[str]) -> str:
    """A sentence that offers the nearest valid name, or else lists the valid ones."""
    names = list(valid)
    same_letters = [other for other in names if other.casefold() == name.casefold()]
    near = same_letters or difflib.get_close_matches(name[:100], names, n=1, cutoff=0.5)
    if near:
        return f"Did you mean '{near[0]}'?"
    if not names:
        return "There are none."
    return f"Choose from: {', '.join(names[:20])}{', …' if len(names) > 20 else ''}."
