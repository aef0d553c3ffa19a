"""What a problem says, apart from its plain numbers. Problems that differ only in those share one."""

import graphlib
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property

from bioecon import limits
from bioecon.errors import InputError, suggestion
from bioecon.model.expressions import Node, opposite_key
from bioecon.model.imprecise import Imprecise


def refusal(origin: str, key: str, cause: str) -> InputError:
    """The error for a wrong entry: it names the file, the key and the cause."""
    return InputError(f"{origin}: {key}: {cause}")


@dataclass(frozen=True)
class Harvest:
    """What a policy does, as the dotted paths of its formulas. A path is empty where there is none.

    The efforts are rates, unless a `trigger` (a relation) or a `period` (a constant) makes them pulses.
    """

    effort: str
    release: str
    trigger: str = ""
    period: str = ""

    @property
    def pulsed(self) -> bool:
        return bool(self.trigger or self.period)


@dataclass(frozen=True)
class Structure:
    """Parsed formulas, keyed by their dotted path in the file, as in "growth.x".

    `numbers` names the plain numbers: indices and parameters by name, all others by dotted path. The
    formula at such a path is just that name, so changing a number changes no formula.
    """

    stocks: tuple[str, ...]
    efforts: tuple[str, ...]
    indices: tuple[str, ...]
    parameters: tuple[str, ...]
    definitions: tuple[str, ...]
    policies: tuple[str, ...]
    harvests: Mapping[str, Harvest]
    numbers: tuple[str, ...]
    imprecise: Mapping[str, Imprecise]
    formulas: Mapping[str, Node]
    constant_keys: frozenset[str]

    def __hash__(self) -> int:
        return hash((self.stocks, self.efforts, self.numbers, tuple(self.formulas.items())))

    def section(self, prefix: str) -> dict[str, Node]:
        """The formulas below a dotted path, by the rest of their key."""
        start = prefix + "."
        return {key.removeprefix(start): node for key, node in self.formulas.items() if key.startswith(start)}

    @cached_property
    def constraints(self) -> tuple[str, ...]:
        """The names of the relations that hold at all times."""
        return tuple(self.section("constraints"))

    @cached_property
    def named(self) -> dict[str, Node]:
        """The parameters that are expressions, and the definitions."""
        return self.section("parameters") | self.section("definitions")

    @cached_property
    def order(self) -> tuple[str, ...]:
        """Every computed name, each after those that it uses."""
        entries: dict[str, Node | Imprecise] = {**self.imprecise, **self.named}
        uses = {name: sorted(entry.names()) for name, entry in entries.items()}
        return tuple(name for name in graphlib.TopologicalSorter(uses).static_order() if name in uses)

    @cached_property
    def variables(self) -> dict[str, frozenset[str]]:
        """For each name, the stocks, efforts and time on which it depends."""
        found = {name: frozenset([name]) for name in (*self.stocks, *self.efforts, "t")}
        for name in self.order:
            entry = self.named.get(name) or self.imprecise[name]
            found[name] = frozenset().union(*(found.get(used, ()) for used in entry.names()))
        return found

    def depends_on(self, names: Iterable[str]) -> frozenset[str]:
        """The stocks, efforts and time behind these names."""
        return frozenset().union(*(self.variables.get(name, ()) for name in names))

    @cached_property
    def leaves(self) -> tuple[str, ...]:
        """The entries of the parameter vector of the symbolic graph."""
        return (*self.numbers, *self.imprecise, *map(opposite_key, self.imprecise))

    @cached_property
    def tuned_keys(self) -> tuple[str, ...]:
        """The dotted path of each range that a policy tunes."""
        lows = (key for key in self.formulas if key in self.constant_keys and key.endswith(".low"))
        return tuple(key.removesuffix(".low") for key in lows)

    @cached_property
    def _parameter_set(self) -> frozenset[str]:
        return frozenset(self.parameters)

    def check(self, origin: str) -> None:
        """Refuse unknown names, circles, and names used where they make no sense."""
        entries: dict[str, Node | Imprecise] = {f"parameters.{n}": v for n, v in self.imprecise.items()}
        entries |= self.formulas
        written = (*self.stocks, *self.efforts, *self.indices, *self.parameters, *self.definitions, "t")
        known = {*written, *self.numbers}
        for key, entry in entries.items():
            for name in sorted(entry.names() - known):
                raise refusal(origin, key, f"unknown name '{name}'. {_hint(name, written)}")
        try:
            self._check_size(origin)
        except graphlib.CycleError as error:
            circle = error.args[1][::-1]
            section = "definitions" if circle[0] in self.definitions else "parameters"
            cause = f"circular definition: {' → '.join(circle)}. Give one of them a value of its own."
            raise refusal(origin, f"{section}.{circle[0]}", cause) from None
        for key, entry in entries.items():
            self._check_use(origin, key, entry)

    def _check_size(self, origin: str) -> None:
        sizes: dict[str, int] = {}
        for name in self.order:
            if name not in self.named:
                continue
            sizes[name] = sum(sizes.get(node.name, 1) for node in self.named[name].walk())
            if sizes[name] > limits.EXPANDED_TERMS:
                section = "definitions" if name in self.definitions else "parameters"
                cause = f"written out, it has more than {limits.EXPANDED_TERMS:,} terms. Simplify the model."
                raise refusal(origin, f"{section}.{name}", cause)

    def _check_use(self, origin: str, key: str, entry: Node | Imprecise) -> None:
        used = self.depends_on(entry.names())
        if used and (key in self.constant_keys or key.startswith("parameters.")):
            remedy = "Move it to [definitions]." if key.startswith("parameters.") else ""
            remedy = (
                "A limit that varies goes in [constraints]." if key.endswith((".min", ".max")) else remedy
            )
            raise refusal(origin, key, f"must be constant, but depends on '{min(used)}'. {remedy}".strip())
        at_one_instant = key.startswith(("final.", "economics.terminal_value"))
        rule = key.startswith("policies.") and key.split(".")[2] != "release"
        if (efforts := used.intersection(self.efforts)) and (at_one_instant or rule):
            raise refusal(origin, key, f"may use stocks and time, but not the effort '{min(efforts)}'.")
        nodes = entry.walk() if isinstance(entry, Node) else ()
        for name in sorted({node.name for node in nodes if node.op == "opposite"} - self._parameter_set):
            raise refusal(origin, key, f"opposite takes a parameter, and '{name}' is not one.")


def _hint(name: str, valid: tuple[str, ...]) -> str:
    known = set(valid)
    for split in range(1, min(len(name), 40)):
        if name[:split] in known and name[split:] in known:
            return f"{suggestion(name, valid)} A '*' is missing if {name[:split]}*{name[split:]} is meant."
    return suggestion(name, valid)
