"""The immutable Problem."""

from collections.abc import Mapping
from dataclasses import dataclass
from types import MappingProxyType
from typing import Any, NoReturn

from bioecon.errors import InputError, suggestion
from bioecon.model import schema
from bioecon.model.reader import LARGEST, is_number
from bioecon.model.structure import Structure, refusal
from bioecon.model.values import Values, resolve

Section = Mapping[str, Any]


@dataclass(frozen=True, slots=True)
class Stock:
    """A stock's start, bounds and wording. `limit` is None where the problem gives none."""

    initial: float
    min: float
    max: float
    limit: float | None
    label: str
    unit: str


@dataclass(frozen=True, slots=True)
class Effort:
    """An effort's bounds and wording."""

    min: float
    max: float
    label: str
    unit: str


class Problem:
    """A harvesting model with its economics and policies. It never changes: `set` returns a new one.

    Each argument is the section or key of that name in a problem file, as plain Python values.

    Examples
    --------
    >>> import bioecon
    >>> problem = bioecon.Problem(
    ...     stocks={"x": {"initial": 50}},
    ...     efforts={"E": {"max": 2}},
    ...     parameters={"r": {"interval": [0.4, 0.6]}},
    ...     growth={"x": "r*x*(1 - x/100)"},
    ...     catch={"x": "E*x"},
    ...     economics={"discount": 0.05, "price": {"x": 2}, "cost": {"E": 30}},
    ... )
    >>> problem.set(r=0.5).parameters["r"]
    0.5
    """

    __slots__ = ("_document", "_numbers", "_origin", "_structure", "_values")
    _document: dict[str, Any]
    _numbers: dict[str, float]
    _origin: str
    _structure: Structure
    _values: Values

    def __init__(
        self,
        *,
        stocks: Section,
        growth: Section,
        efforts: Section | None = None,
        indices: Section | None = None,
        parameters: Section | None = None,
        definitions: Section | None = None,
        catch: Section | None = None,
        economics: Section | None = None,
        constraints: Section | None = None,
        final: Section | None = None,
        policies: Section | None = None,
        report: Section | None = None,
        title: str | None = None,
        source: str | None = None,
        caution: str | None = None,
        time_unit: str | None = None,
        currency: str | None = None,
        alpha_cut: str | None = None,
        format: int = schema.FORMAT,
    ) -> None:
        given = {"format": format, "title": title, "source": source, "time_unit": time_unit}
        given |= {"caution": caution, "currency": currency, "alpha_cut": alpha_cut}
        sections = {"stocks": stocks, "efforts": efforts, "indices": indices, "parameters": parameters}
        tables = sections | {"definitions": definitions, "growth": growth, "catch": catch}
        tables |= {"economics": economics, "constraints": constraints, "final": final}
        document = given | tables | {"policies": policies, "report": report}
        self._fill(_plain({key: value for key, value in document.items() if value is not None}), "problem")

    def _fill(
        self, document: dict[str, Any], origin: str, parsed: tuple[Structure, dict[str, float]] | None = None
    ) -> "Problem":
        structure, numbers = parsed or schema.read(document, origin)
        values = resolve(structure, numbers, document.get("alpha_cut") == "published", origin)
        for name, value in zip(self.__slots__, (document, numbers, origin, structure, values), strict=True):
            object.__setattr__(self, name, value)
        return self

    def __setattr__(self, name: str, value: object) -> NoReturn:
        raise AttributeError("a Problem cannot be changed. Its set() method returns a changed copy.")

    def __reduce__(self) -> tuple[Any, ...]:
        return from_document, (self._document, self._origin)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Problem) and self._document == other._document

    def __hash__(self) -> int:
        return hash(frozenset(self._numbers.items()))

    def __repr__(self) -> str:
        return f"<Problem {self.title!r}: stocks {list(self.stocks)}, efforts {list(self.efforts)}>"

    @property
    def title(self) -> str:
        """The title, or else the name of the file."""
        return str(self._document.get("title") or self._origin)

    @property
    def time_unit(self) -> str:
        """The unit of time; empty where none is given."""
        return str(self._document.get("time_unit", ""))

    @property
    def currency(self) -> str:
        """The unit of money; empty where none is given."""
        return str(self._document.get("currency", ""))

    @property
    def alpha_cut(self) -> str:
        """Either "standard" or "published"."""
        return str(self._document.get("alpha_cut", "standard"))

    @property
    def discount(self) -> float:
        """The discount rate, per unit of time."""
        return self._values.constants["economics.discount"]

    @property
    def horizon(self) -> float:
        """The end of the planning period; infinite by default."""
        return self._values.constants["economics.horizon"]

    @property
    def stocks(self) -> Mapping[str, Stock]:
        """The stocks by name, in the order of the file."""
        fields = ("initial", "min", "max", "limit")
        return MappingProxyType({n: Stock(*self._entry("stocks", n, fields)) for n in self._structure.stocks})

    @property
    def efforts(self) -> Mapping[str, Effort]:
        """The efforts by name, in the order of the file."""
        names = self._structure.efforts
        return MappingProxyType({n: Effort(*self._entry("efforts", n, ("min", "max"))) for n in names})

    @property
    def indices(self) -> Mapping[str, float]:
        """The value of each imprecision index."""
        return MappingProxyType({name: self._numbers[name] for name in self._structure.indices})

    @property
    def parameters(self) -> Mapping[str, float]:
        """The value of each parameter at the present indices."""
        return MappingProxyType({name: self._values.constants[name] for name in self._structure.parameters})

    @property
    def policies(self) -> tuple[str, ...]:
        """The names of the policies."""
        return self._structure.policies

    def _entry(self, section: str, name: str, fields: tuple[str, ...]) -> list[Any]:
        entry = self._document[section][name]
        numbers = [self._values.constants.get(f"{section}.{name}.{field}") for field in fields]
        return [*numbers, entry.get("label") or name, entry.get("unit", "")]

    def to_dict(self) -> dict[str, Any]:
        """A copy of the problem as plain values. `Problem(**problem.to_dict())` rebuilds it."""
        document: dict[str, Any] = _plain(self._document)
        return document

    def set(self, changes: Mapping[str, Any] | None = None, /, **named: Any) -> "Problem":
        """A copy with some entries replaced.

        Parameters
        ----------
        changes
            Values by name or by dotted path, as in `{"stocks.y.min": 0.2}`. None removes an entry.
        **named
            The same for plain names, as in `k=0.5`. An imprecise parameter set to a number becomes definite.
        """
        document, numbers, only_numbers = self._document, dict(self._numbers), True
        for key, given in {**(changes or {}), **named}.items():
            value = _plain(given)
            document = _replaced(document, self._path(key), value, key, self._origin)
            only_numbers = only_numbers and key in numbers and is_number(value) and abs(value) < LARGEST
            if only_numbers:
                numbers[key] = float(value)
        parsed = (self._structure, numbers) if only_numbers else None
        return object.__new__(Problem)._fill(document, self._origin, parsed)

    def _path(self, key: str) -> list[str]:
        structure = self._structure
        groups = {"indices": structure.indices, "parameters": structure.parameters}
        for section, names in (*groups.items(), ("definitions", structure.definitions)):
            if key in names:
                return [section, key]
        path = str(key).split(".")
        if len(path) > 2 and path[0] in ("stocks", "efforts", "policies"):
            names = getattr(structure, path[0])
            if path[1] not in names:
                raise refusal(self._origin, key, f"unknown name '{path[1]}'. {suggestion(path[1], names)}")
        if len(path) > 1 or key in ("title", "source", "caution", "time_unit", "currency", "alpha_cut"):
            return path
        paths = {name: f"stocks.{name}.initial" for name in structure.stocks}
        paths |= {name: f"efforts.{name}.max" for name in structure.efforts}
        paths |= {name: f"economics.{name}" for name in ("discount", "horizon")}
        valid = (*structure.indices, *structure.parameters)
        hint = f"Did you mean '{paths[key]}'?" if key in paths else suggestion(path[0], valid)
        raise refusal(self._origin, key, f"there is no such parameter or index to set. {hint}")


def from_document(document: Mapping[str, Any], origin: str) -> Problem:
    """The problem that a parsed file describes. `origin` names it in messages."""
    return object.__new__(Problem)._fill(_plain(document), origin)


def _plain(value: Any, depth: int = 0) -> Any:
    """A private copy in built-in types, so that the caller's objects can change freely."""
    if depth > 10:
        raise InputError("the problem nests tables or lists more deeply than the format allows.")
    if isinstance(value, Mapping):
        return {key: _plain(entry, depth + 1) for key, entry in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(entry, depth + 1) for entry in value]
    return value.tolist() if hasattr(value, "tolist") else value


def _replaced(table: Any, path: list[str], value: Any, key: str, origin: str) -> dict[str, Any]:
    if not isinstance(table, dict) or len(path) > 10:
        raise refusal(origin, key, f"'{path[0]}' cannot be set, since what comes before it is not a table.")
    entry = _replaced(table.get(path[0], {}), path[1:], value, key, origin) if path[1:] else value
    return {name: kept for name, kept in {**table, path[0]: entry}.items() if kept is not None}
