"""The errors that bioecon raises."""

import difflib
from collections.abc import Iterable


class BioeconError(Exception):
    """Base of every error that bioecon raises on purpose.

    Examples
    --------
    >>> import bioecon
    >>> issubclass(bioecon.InputError, bioecon.BioeconError)
    True
    """


class InputError(BioeconError, ValueError):
    """A file, a value or an option is wrong. The command line exits with status 2.

    Examples
    --------
    >>> import bioecon
    >>> bioecon.load("fin-wale")
    Traceback (most recent call last):
    bioecon.errors.InputError: fin-wale: there is no such file or bundled problem. Did you mean 'fin-whale'?
    """


class SolveError(BioeconError, RuntimeError):
    """A valid problem could not be solved. The command line exits with status 1.

    Examples
    --------
    >>> import bioecon
    >>> whale = bioecon.load("fin-whale").set({"growth.x": "x^2"})
    >>> bioecon.simulate(whale, until=1)  # doctest: +ELLIPSIS
    Traceback (most recent call last):
    bioecon.errors.SolveError: fin-whale: ...
    """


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
