"""TOML as it arrives from a web page or a word processor."""

import re
import tomllib
from collections.abc import Mapping
from typing import Any

from bioecon.errors import InputError

# What lies in quotes or in a comment is the user's text. Each pattern also matches if it is never closed.
_QUOTED = re.compile(
    r'''("""(?:[^"\\]|\\.|"(?!""))*+"{0,5}|\'\'\'(?:[^']|'(?!''))*+'{0,5}|"(?:[^"\\\n]|\\.)*+"?|'[^'\n]*+'?'''
    r"""|#[^\n]*+|[“”„][^“”"\n]*+[“”"]?|[‘’][^‘’\n]*+[‘’]?)""",
    re.DOTALL,
)
_PLAIN = str.maketrans(
    {**dict.fromkeys("\xa0\u2002\u2003\u2009\u202f\u3000", " "), **dict.fromkeys("−–", "-"), "\u200b": ""}
)
_FENCE = re.compile(r"^```\w* *$", re.MULTILINE)
_KEY = re.compile(r"(?<![\w-])[\w-]++(?=[ \t]*+[=.\]])")
# The TOML library needs quadratic time for a deep key, and Python cannot print an endless integer.
_DEEP_KEY = re.compile(r"(?:\.[\w\- \t]*+){32}")
_ENDLESS = re.compile(r"(?<!\w)0[xob]\w{250}")
# Invisible letters that a reader, ours too, may drop or take for the end of a line.
_FRAGILE = re.compile(r"[\x7f-\x9f\u2028\u2029\ufeff]")


def dump_toml(document: Mapping[str, Any]) -> str:
    """Text that is read back as this document."""
    import tomli_w

    return _FRAGILE.sub(lambda letter: f"\\u{ord(letter[0]):04x}", tomli_w.dumps(document))


def parse_toml(text: str, origin: str) -> dict[str, Any]:
    """The document. Valid TOML is read as it stands, and text in quotes is never changed."""
    parts = _QUOTED.split(text)
    parts[::2] = [_FENCE.sub("", part).translate(_PLAIN) for part in parts[::2]]
    parts[1::2] = map(_straightened, parts[1::2])
    bare = "".join(parts[::2])
    if _DEEP_KEY.search(bare) or _ENDLESS.search(bare):
        raise InputError(f"{origin}: holds a key that nests too deeply, or a number that is too long.")
    parts[::2] = [_KEY.sub(_quoted_unless_ascii, part) for part in parts[::2]]
    try:
        document = tomllib.loads("".join(parts))
    except (ValueError, RecursionError) as error:
        cause = "it nests too deeply" if isinstance(error, RecursionError) else str(error)[:200]
        hint = 'Expressions and text go in straight quotes, as in x = "r*x", and decimals take a point.'
        raise InputError(f"{origin}: is not valid TOML: {cause}. {hint}") from None
    if not document:
        raise InputError(f"{origin}: is empty. 'bioecon new' writes a file to start from.")
    if document.get("format") == "1":
        document["format"] = 1
    return document


def _quoted_unless_ascii(key: re.Match[str]) -> str:
    """TOML wants a Greek key in quotes, but nobody writes it so."""
    return key[0] if key[0].isascii() else f'"{key[0]}"'


def _straightened(quoted: str) -> str:
    if len(quoted) > 1 and quoted[0] in "“”„‘’" and quoted[-1] in '“”"‘’':
        mark = "'" if quoted[0] in "‘’" else '"'
        return mark + quoted[1:-1] + mark
    return quoted
