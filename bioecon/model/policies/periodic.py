"""A pulse at fixed intervals."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from bioecon.model.reader import Reader
from bioecon.model.structure import Harvest

KEYS = ("every",)


def read(reader: Reader, key: str, entry: Mapping[str, Any], plain: Harvest) -> Harvest:
    reader.slot(f"{key}.every", entry["every"], constant=True)
    return replace(plain, period=f"{key}.every")
