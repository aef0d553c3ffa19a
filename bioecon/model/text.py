"""Reading and writing text files: the one place that deals with file errors and partial writes."""

import logging
import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from bioecon.errors import InputError
from bioecon.model.decoding import decode


def read_bytes(path: Path, most_bytes: int) -> bytes:
    try:
        with path.open("rb") as file:
            data = file.read(most_bytes + 1)
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: cannot be read: {getattr(error, 'strerror', error)}.") from None
    if len(data) > most_bytes:
        raise InputError(f"{path}: is larger than {most_bytes:,} bytes, which is the limit.")
    return data


def text_of(data: bytes, origin: str) -> tuple[str, tuple[str, ...]]:
    """The text with plain line ends, and a note if its encoding had to be guessed."""
    try:
        text, guess = decode(data)
    except ValueError as error:
        raise InputError(f"{origin}: {error}") from None
    note = f"{origin}: is not UTF-8, and was read as {guess}. If a label looks wrong, save the file as UTF-8."
    return text, (note,) if guess else ()


def announce(notes: Iterable[str]) -> None:
    """Tell of what a reader assumed, where there is no result to carry the warning."""
    for note in notes:
        logging.getLogger("bioecon").warning("warning: %s", note)


def read_text(path: Path, most_bytes: int) -> str:
    """The text of a file, with plain line ends."""
    text, notes = text_of(read_bytes(path, most_bytes), str(path))
    announce(notes)
    return text


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A scratch file that takes the place of `path` only once it is complete."""
    target = path.resolve()
    if target.is_dir():
        raise InputError(f"{path}: is a folder. Give the name of a file.")
    scratch = target.with_name(f".{target.stem}.{os.getpid()}.partial{path.suffix}")
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        try:
            yield scratch
            if target.exists() and not target.is_file():
                # A device or a pipe must be written to, not replaced.
                target.write_bytes(scratch.read_bytes())
            else:
                scratch.replace(target)
        finally:
            scratch.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror or error}.") from None
