"""Checks single entries of a problem document: tables, texts, numbers and expressions."""

import math
import numbers
from collections.abc import Collection, Mapping, Sequence
from typing import Any, NoReturn

from bioecon.errors import suggestion
from bioecon.model.expressions import Node
from bioecon.model.imprecise import Imprecise
from bioecon.model.parser import parse
from bioecon.model.structure import refusal

_INFINITE = {"inf": math.inf, "+inf": math.inf, "-inf": -math.inf}
# A finite number must leave room for arithmetic.
LARGEST = 1e300


def is_number(value: object) -> bool:
    return isinstance(value, numbers.Real) and not isinstance(value, bool)


class Reader:
    """Gathers the plain numbers and the formulas of a document, by dotted path."""

    def __init__(self, document: Mapping[str, Any], origin: str) -> None:
        self.document = document
        self.origin = origin
        self.numbers: dict[str, float] = {}
        self.formulas: dict[str, Node] = {}
        self.imprecise: dict[str, Imprecise] = {}
        self.constant_keys: set[str] = set()
        self.sections: dict[str, Mapping[str, Any]] = {}

    def fail(self, key: str, cause: str) -> NoReturn:
        raise refusal(self.origin, key, cause)

    def table(self, key: str, value: Any, allowed: Collection[str] | None = None) -> Mapping[str, Any]:
        if not isinstance(value, Mapping):
            self.fail(key, f"must be a table of names and values, not {value!r:.60}.")
        for name in value:
            if not isinstance(name, str):
                self.fail(key, f"the key {name!r} must be text.")
            if allowed is not None and name not in allowed:
                self.fail(f"{key}.{name}".lstrip("."), f"unknown key. {suggestion(name, allowed)}")
        return value

    def section(self, key: str, allowed: Collection[str] | None = None) -> Mapping[str, Any]:
        if key not in self.sections or allowed is not None:
            self.sections[key] = self.table(key, self.document.get(key, {}), allowed)
        return self.sections[key]

    def text(self, key: str, value: Any) -> None:
        if not isinstance(value, str):
            self.fail(key, "must be text, in quotes.")

    def number(self, key: str, value: Any, unbounded: bool = False) -> float:
        if not is_number(value):
            self.fail(key, f"must be a number, not {value!r:.60}.")
        if value != value or (abs(value) > LARGEST and not (unbounded and abs(value) == math.inf)):
            self.fail(key, "must be a finite number.")
        return float(value)

    def expression(self, key: str, value: Any, relation: bool = False) -> Node:
        if is_number(value) and not relation:
            return Node("number", number=self.number(key, value))
        if not isinstance(value, str):
            wanted = (
                'a relation in quotes, such as "x >= 10"' if relation else "a number or a quoted expression"
            )
            hint = " An imprecise number goes in [parameters]." if isinstance(value, Mapping) else ""
            self.fail(key, f"must be {wanted}, not {value!r:.60}.{hint}")
        try:
            return parse(value, relation)
        except ValueError as error:
            self.fail(key, str(error))

    def slot(self, key: str, value: Any, constant: bool = False, unbounded: bool = False) -> None:
        """An entry that holds a plain number or an expression."""
        if unbounded and isinstance(value, str):
            value = _INFINITE.get(value.strip(), value)
        if is_number(value):
            self.numbers[key] = self.number(key, value, unbounded)
            self.formulas[key] = Node("name", name=key)
        else:
            self.formulas[key] = self.expression(key, value)
        if constant:
            self.constant_keys.add(key)

    def slots(self, key: str, value: Any, section: str) -> None:
        for name, entry in self.table(key, value, self.section(section)).items():
            self.slot(f"{key}.{name}", entry)

    def listed(self, key: str, value: Any, count: int | None = None) -> Sequence[Any]:
        if not isinstance(value, list | tuple) or not value or len(value) != (count or len(value)):
            self.fail(key, f"must be a list of {count or 'one or more'} numbers, not {value!r:.60}.")
        return value
