"""Checks a problem document against the file format, and parses it into a Structure."""

import math
from collections.abc import Mapping
from typing import Any

from bioecon import limits
from bioecon.errors import suggestion
from bioecon.model.expressions import calculate
from bioecon.model.imprecise import POINT_COUNTS, Imprecise
from bioecon.model.policies import read_policy
from bioecon.model.reader import Reader, is_number
from bioecon.model.structure import Structure

FORMAT = 1
ALPHA_CUTS = ("standard", "published")
_TEXTS = ("title", "source", "caution", "time_unit", "currency")
_NAMING = ("stocks", "efforts", "indices", "parameters", "definitions")
_SECTIONS = (*_NAMING, "growth", "catch", "economics", "constraints", "final", "policies", "report")
_ECONOMICS = ("discount", "price", "cost", "profit", "horizon", "terminal_value", "release_cost")


def read(document: Mapping[str, Any], origin: str) -> tuple[Structure, dict[str, float]]:
    """The structure of a document and its plain numbers. Raises InputError at the first fault."""
    reader = _Sections(document, origin)
    reader.header()
    names = reader.names()
    reader.variables()
    reader.parameters()
    reader.flows()
    reader.economics()
    harvests = {name: read_policy(reader, name, entry) for name, entry in reader.section("policies").items()}
    reader.report()
    # A fuzzy number without a stated level stands at its peak.
    fuzzy = any(number.shape != "interval" for number in reader.imprecise.values())
    if fuzzy and "alpha" not in reader.numbers and not any("alpha" in group for group in names.values()):
        names["indices"] += ("alpha",)
        reader.numbers["alpha"] = 1.0
    structure = Structure(
        **names,
        policies=tuple(harvests),
        harvests=harvests,
        numbers=tuple(reader.numbers),
        imprecise=reader.imprecise,
        formulas=reader.formulas,
        constant_keys=frozenset(reader.constant_keys),
    )
    structure.check(origin)
    return structure, reader.numbers


class _Sections(Reader):
    alpha_owner = "indices"

    def header(self) -> None:
        version = self.document.get("format")
        if is_number(version) and version > FORMAT:  # type: ignore[operator]
            self.fail("format", f"this release reads format {FORMAT}, not {version}. Upgrade bioecon.")
        self.table("", self.document, ("format", "alpha_cut", *_TEXTS, *_SECTIONS))
        if version != FORMAT or not is_number(version):
            self.fail("format", f"the file must begin with the line format = {FORMAT}.")
        for key in _TEXTS:
            self.text(key, self.document.get(key, ""))
        if (alpha_cut := self.document.get("alpha_cut", "standard")) not in ALPHA_CUTS:
            self.fail("alpha_cut", f"unknown cut {alpha_cut!r:.60}. {suggestion(str(alpha_cut), ALPHA_CUTS)}")

    def names(self) -> dict[str, tuple[str, ...]]:
        owner: dict[str, str] = {}
        for section in _NAMING:
            most = {"stocks": limits.STOCKS, "efforts": limits.EFFORTS}.get(section, limits.NAMES)
            if len(self.section(section)) > most:
                self.fail(section, f"holds more than {most:,} entries, which is the limit.")
            for name in self.section(section):
                key = f"{section}.{name}"
                if not name.isidentifier() or not name.replace("_", "a").isalnum():
                    self.fail(
                        key, "a name holds letters, digits and _, and starts with no digit. Use a label."
                    )
                if name in ("t", "pi"):
                    self.fail(key, f"'{name}' is reserved for {'time' if name == 't' else 'π'}. Rename it.")
                if owner.setdefault(name, section) != section:
                    self.fail(key, f"the name is already used in [{owner[name]}]. Rename one of them.")
        if not self.section("stocks"):
            self.fail("stocks", "the problem needs at least one stock, such as x = { initial = 100 }.")
        self.alpha_owner = owner.get("alpha", "indices")
        return {section: tuple(self.section(section)) for section in _NAMING}

    def variables(self) -> None:
        for section, required, defaults in (
            ("stocks", "initial", {"min": 0.0, "max": math.inf, "limit": None}),
            ("efforts", "max", {"min": 0.0}),
        ):
            for name, entry in self.section(section).items():
                key = f"{section}.{name}"
                if not isinstance(entry, Mapping):
                    self.fail(key, f"must be a table, such as {name} = {{ {required} = 100 }}.")
                self.table(key, entry, (required, *defaults, "label", "unit"))
                if required not in entry:
                    self.fail(f"{key}.{required}", "is missing.")
                for field, value in {**defaults, **entry}.items():
                    if field in ("label", "unit"):
                        self.text(f"{key}.{field}", value)
                    elif value is not None or field != "limit":
                        self.slot(f"{key}.{field}", value, constant=True, unbounded=field in ("min", "max"))

    def parameters(self) -> None:
        for name, value in self.section("indices").items():
            self.numbers[name] = self.constant(f"indices.{name}", value)
        for name, value in self.section("parameters").items():
            key = f"parameters.{name}"
            if isinstance(value, Mapping):
                self.imprecise[name] = self.imprecise_number(key, value)
            elif is_number(value):
                self.numbers[name] = self.number(key, value)
            elif isinstance(value, list | tuple):
                self.fail(key, f"name the kind of number, as in {{ interval = {list(value)!r:.60} }}.")
            else:
                self.formulas[key] = self.expression(key, value)
        for name, value in self.section("definitions").items():
            self.formulas[f"definitions.{name}"] = self.expression(f"definitions.{name}", value)

    def constant(self, key: str, value: Any) -> float:
        node = self.expression(key, value)
        if node.names():
            self.fail(key, f"must be a number, not {value!r:.60}.")
        return calculate(node, {})

    def imprecise_number(self, key: str, entry: Mapping[str, Any]) -> Imprecise:
        self.table(key, entry, (*POINT_COUNTS, "at", "scale"))
        shapes = [shape for shape in POINT_COUNTS if shape in entry]
        if len(shapes) != 1:
            self.fail(key, "needs exactly one of interval, triangular and trapezoidal.")
        shape = shapes[0]
        if shape != "interval" and self.alpha_owner != "indices":
            cause = f"a {shape} number takes its level from the index 'alpha', but [{self.alpha_owner}] uses"
            self.fail(key, f"{cause} that name. Rename that entry, or move it to [indices].")
        scales = ("geometric", "linear") if shape == "interval" else ("linear",)
        if (scale := entry.get("scale", scales[0])) not in scales:
            self.fail(f"{key}.scale", f"unknown scale {scale!r:.60}. {suggestion(str(scale), scales)}")
        points = self.listed(f"{key}.{shape}", entry[shape], POINT_COUNTS[shape])
        return Imprecise(
            shape,
            tuple(self.expression(f"{key}.{shape}", point) for point in points),
            self.expression(f"{key}.at", entry.get("at", 0.5)),
            scale == "geometric",
        )

    def flows(self) -> None:
        stocks = self.section("stocks")
        for section in ("growth", "catch"):
            for name, value in self.section(section, stocks).items():
                self.formulas[f"{section}.{name}"] = self.expression(f"{section}.{name}", value)
        for name in stocks:
            if f"growth.{name}" not in self.formulas:
                self.fail(f"growth.{name}", "is missing. Every stock needs a growth expression.")
        for section in ("constraints", "final"):
            for name, value in self.section(section).items():
                self.formulas[f"{section}.{name}"] = self.expression(f"{section}.{name}", value, True)

    def economics(self) -> None:
        entry = self.section("economics", _ECONOMICS)
        if "profit" in entry and ("price" in entry or "cost" in entry):
            self.fail("economics.profit", "give either profit, or price and cost, but not both.")
        self.slot("economics.discount", entry.get("discount", 0.0), constant=True)
        self.slot("economics.horizon", entry.get("horizon", math.inf), constant=True, unbounded=True)
        for field, section in (("price", "stocks"), ("cost", "efforts"), ("release_cost", "stocks")):
            self.slots(f"economics.{field}", entry.get(field, {}), section)
        for field in ("profit", "terminal_value"):
            if field in entry:
                self.formulas[f"economics.{field}"] = self.expression(f"economics.{field}", entry[field])

    def report(self) -> None:
        settable = {**self.section("indices"), **self.section("parameters"), "alpha": 1}
        grid = self.table("report.grid", self.section("report", ["grid"]).get("grid", {}), settable)
        for name, values in grid.items():
            key = f"report.grid.{name}"
            for value in self.listed(key, values):
                if not 0 <= self.number(key, value) <= 1 and name not in self.section("parameters"):
                    self.fail(key, f"an index must lie in [0, 1], and {value:g} does not.")
