"""Puts a set of files into a folder, all of them or none, and loses nothing that it did not write itself."""

import contextlib
import hashlib
import itertools
import json
import os
import shutil
import tempfile
from collections.abc import Iterator, Mapping
from pathlib import Path

from bioecon.errors import InputError
from bioecon.io.text import inherit


def _digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()


def _untouched(folder: Path, register: str) -> set[str]:
    """The files that an earlier run wrote, and that nobody has changed since."""
    try:
        listed = dict(json.loads((folder / register).read_text("utf-8")))
    except (OSError, ValueError, TypeError):
        return set()
    inside = (
        name for name in map(str, listed) if not Path(name).is_absolute() and ".." not in Path(name).parts
    )
    present = (name for name in inside if (folder / name).is_file())
    return {
        register,
        *(name for name in present if _digest((folder / name).read_bytes()) == listed.get(name)),
    }


def _spare_name(path: Path) -> Path:
    names = (path.with_name(f"{path.name}.{number}.bak") for number in itertools.count(1))
    return next(name for name in names if not os.path.lexists(name))


def _moves(
    folder: Path, stage: Path, files: Mapping[str, bytes], ours: set[str]
) -> Iterator[tuple[Path, Path]]:
    """The renamings that turn the folder's present state into the new one."""
    for number, name in enumerate([*files, *sorted(ours - set(files))]):
        target = folder / name
        if target.is_dir():
            raise InputError(f"{target}: is a folder, but a file must go there. Move it, or write elsewhere.")
        if os.path.lexists(target):
            replaceable = name in ours or (target.is_file() and target.read_bytes() == files[name])
            yield target, stage / f"old{number}" if replaceable else _spare_name(target)
        if name in files:
            (stage / f"new{number}").write_bytes(files[name])
            inherit(target, stage / f"new{number}")
            yield stage / f"new{number}", target


def _rename_all(moves: list[tuple[Path, Path]]) -> None:
    done = []
    try:
        for source, target in moves:
            target.parent.mkdir(exist_ok=True)
            source.replace(target)
            done.append((source, target))
    except BaseException:
        for source, target in reversed(done):
            with contextlib.suppress(OSError):
                target.replace(source)
        raise


def publish(folder: Path, files: Mapping[str, bytes], kind: str) -> list[str]:
    """Write the files in place of an earlier set of this kind. Returns a warning for each file kept aside."""
    register = f".bioecon-{kind}.json"
    listing = json.dumps({name: _digest(data) for name, data in files.items()}, indent=0)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        stage = Path(tempfile.mkdtemp(prefix=".bioecon-partial-", dir=folder))
        try:
            moves = list(
                _moves(folder, stage, {**files, register: listing.encode()}, _untouched(folder, register))
            )
            _rename_all(moves)
        finally:
            shutil.rmtree(stage, ignore_errors=True)
    except OSError as error:
        cause = f"{error.filename or folder}: cannot be written: {error.strerror or error}."
        raise InputError(f"{cause} Close it if it is open, or choose another folder.") from None
    kept = [(source, target) for source, target in moves if target.suffix == ".bak"]
    return [
        f"{source} was not as bioecon wrote it, so it is kept as {target.name}." for source, target in kept
    ]
