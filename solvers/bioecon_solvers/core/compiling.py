"""The one cache of what is built from symbols. An entry lives as long as the object that owns the symbols."""

from collections.abc import Callable, Hashable
from typing import TypeVar

T = TypeVar("T")


def compiled(owner: object, build: Callable[..., T], *arguments: Hashable) -> T:
    """`build(owner, *arguments)`, computed once. `build` is part of the key, so it cannot be a closure."""
    kept, key = owner.__dict__.setdefault("_compiled", {}), (build, *arguments)
    if key not in kept:
        kept[key] = build(owner, *arguments)
    result: T = kept[key]
    return result


class Compiling:
    """Has `compiled` as a method."""

    compiled = compiled
