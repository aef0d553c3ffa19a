"""A generated problem file, laid out for people, and written without losing what was there."""

import itertools
import os
import shutil
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from bioecon.io.text import replacing
from bioecon.io.toml_text import dump_toml


def commented_toml(document: Mapping[str, Any], comments: Mapping[str, str]) -> str:
    """TOML with one entry a line. `comments` holds the line to put above a section or a dotted path."""
    tables = {key: value for key, value in document.items() if isinstance(value, Mapping)}
    policies = {f"policies.{_key(name)}": entry for name, entry in tables.pop("policies", {}).items()}
    lines = [_entry(key, value) for key, value in document.items() if not isinstance(value, Mapping)]
    for section, entries in (tables | policies).items():
        lines += ["", f"[{section}]", *([f"# {comments[section]}"] if section in comments else [])]
        for key, value in entries.items():
            if comment := comments.get(f"{section}.{key}"):
                lines.append(f"# {comment}")
            lines.append(_entry(key, value))
    return "\n".join(lines) + "\n"


def _key(key: str) -> str:
    return dump_toml({key: 0}).removesuffix(" = 0\n")


def _entry(key: str, value: Any) -> str:
    return f"{_key(key)} = {_inline(value)}"


def _inline(value: Any) -> str:
    if isinstance(value, Mapping):
        return f"{{ {', '.join(_entry(*pair) for pair in value.items())} }}"
    if isinstance(value, list):
        return f"[{', '.join(map(_inline, value))}]"
    return dump_toml({"v": value}).removeprefix("v = ").rstrip("\n")


def write_keeping(path: Path, text: str) -> Path | None:
    """Write the text. A different file of that name is first copied, and the copy's path returned."""
    data, kept = text.encode("utf-8", "replace"), None
    with replacing(path) as scratch:
        scratch.write_bytes(data)
        if path.is_file() and (path.stat().st_size != len(data) or path.read_bytes() != data):
            names = (path.with_name(f"{path.name}.{number}.bak") for number in itertools.count(1))
            kept = next(name for name in names if not os.path.lexists(name))
            shutil.copy2(path, kept)
    return kept
