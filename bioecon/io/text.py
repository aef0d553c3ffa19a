"""Reading and writing text files: the one place that deals with file errors and partial writes."""

import logging
import os
import shutil
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from bioecon.errors import InputError
from bioecon.io.decoding import decode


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
def refusing(path: Path, action: str = "written") -> Iterator[None]:
    """A block whose OSError becomes an InputError that names the path."""
    try:
        yield
    except OSError as error:
        raise InputError(f"{path}: cannot be {action}: {error.strerror or error}.") from None


def check_folder(folder: Path, named: Path | None = None) -> None:
    """Refuse a folder that can neither be written to nor made, before any time is spent. Leaves no trace."""
    named, folder = named or folder, folder.absolute()
    existing = next(path for path in (folder, *folder.parents) if os.path.lexists(path))
    with refusing(named):
        if not existing.is_dir():
            raise InputError(
                f"{named}: {existing.name} is a file, but a folder is needed. Choose another name."
            )
        # Only trying tells what a file system allows: to make a file, and to have names as long as these.
        tempfile.TemporaryFile(dir=existing).close()
        for part in (*folder.relative_to(existing).parts, named.name):
            with suppress(FileNotFoundError):
                (existing / part).stat()


def check_file(path: Path) -> None:
    """Refuse a file that `replacing` could not write, before any time is spent."""
    if "\0" in str(path):
        raise InputError(f"{str(path)!r}: is not the name of a file.")
    with refusing(path):
        if path.is_dir():
            raise InputError(f"{path}: is a folder. Give the name of a file.")
        if path.exists() and not os.access(path, os.W_OK):
            raise InputError(f"{path}: is read-only. Make it writable, or choose another name.")
        if not _is_stream(path):
            check_folder(Path(os.path.realpath(path)).parent, path)


def _is_stream(path: Path) -> bool:
    """A device or a pipe must be written to, not replaced."""
    return path.exists() and not path.is_file()


def inherit(old: Path, new: Path) -> None:
    """Give `new` the owner, group and permissions of the file `old`, as far as the system lets us."""
    if not old.is_file():
        return
    status = old.stat()
    for owners in ((-1, status.st_gid), (status.st_uid, -1)) if hasattr(os, "chown") else ():
        with suppress(OSError):
            os.chown(new, *owners)
    with suppress(OSError):
        # This brings access control lists along, but also the old times.
        shutil.copystat(old, new)
        os.utime(new)


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A scratch file that takes the place and the permissions of `path` only once it is complete."""
    check_file(path)
    with refusing(path):
        target, stream = path.resolve(), _is_stream(path)
        if not stream:
            target.parent.mkdir(parents=True, exist_ok=True)
        # In a folder of its own, it is hidden from other users, and from other threads that write `path`.
        with tempfile.TemporaryDirectory(
            prefix=".bioecon-partial-", dir=None if stream else target.parent
        ) as stage:
            scratch = Path(stage, f"new{path.suffix}")
            yield scratch
            if stream:
                path.write_bytes(scratch.read_bytes())
            else:
                inherit(target, scratch)
                scratch.replace(target)
