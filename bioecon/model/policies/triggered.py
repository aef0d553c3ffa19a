"""A pulse as soon as a condition becomes true."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from bioecon.model.reader import Reader
from bioecon.model.structure import Harvest

KEYS = ("when",)


def read(reader: Reader, key: str, entry: Mapping[str, Any], plain: Harvest) -> Harvest:
    trigger = f"{key}.when"
    reader.formulas[trigger] = reader.expression(trigger, entry["when"], relation=True)
    if reader.formulas[trigger].op == "==":
        reader.fail(trigger, "takes <, <=, > or >=, which say from which side it fires.")
    return replace(plain, trigger=trigger)
