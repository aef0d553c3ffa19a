"""The values of options such as --set and --grid."""

import argparse
import math
import tomllib
from collections.abc import Iterable
from typing import Any

from bioecon import limits
from bioecon.errors import InputError


def assignments(option: str, texts: Iterable[str]) -> dict[str, str]:
    """The NAME=VALUE arguments of a repeatable option, by name."""
    found: dict[str, str] = {}
    for text in texts:
        name, equals, value = (part.strip() for part in text.partition("="))
        if not (name and equals and value):
            raise InputError(f"{option} {text}: write it as NAME=VALUE.")
        if name in found and option != "--set":
            raise InputError(f"{option} {name}: is given twice. Give it once.")
        found[name] = value
    return found


def value_of(text: str) -> Any:
    """A number, a TOML value such as {interval = [1, 2]}, or else an expression."""
    try:
        return float(text.replace("−", "-"))
    except ValueError:
        pass
    try:
        return tomllib.loads(f"value = {text}")["value"] if text.startswith(tuple("{[\"'")) else text
    except (ValueError, RecursionError):
        raise InputError(f"{text:.80}: is not a TOML value such as {{interval = [1, 2]}}.") from None


def axis(name: str, text: str) -> list[Any]:
    """The values of one --grid: a list with commas, or start:stop:count."""
    wrong = InputError(f"--grid {name}={text:.80}: write values as 0,0.2,1 or as start:stop:count.")
    if ":" not in text:
        parts = [part.strip() for part in text.split(",")]
        if not all(parts):
            raise wrong
        return [value_of(part) for part in parts]
    try:
        first, last, number = text.split(":")
        start, stop, count = float(first), float(last), int(number)
    except ValueError:
        raise wrong from None
    if not math.isfinite(stop - start):
        raise wrong
    if not 1 <= count <= limits.CASES:
        raise InputError(f"--grid {name}={text:.80}: the count must be from 1 to {limits.CASES:,}.")
    # Rounding makes 0:1:11 hold 0.3, not 0.30000000000000004.
    return [float(f"{start + (stop - start) * k / max(count - 1, 1):.15g}") for k in range(count)]


def ends(name: str, text: str) -> tuple[float, float]:
    """The range of one --over."""
    try:
        low, high = map(float, text.replace("−", "-").split(":"))
    except ValueError:
        raise InputError(f"--over {name}={text:.80}: write the range as LO:HI.") from None
    return low, high


def numbers(text: str) -> list[float]:
    try:
        return [float(part) for part in text.split(",")]
    except ValueError:
        raise argparse.ArgumentTypeError(f"'{text:.80}' is not a list of numbers such as 0,0.5,1") from None
