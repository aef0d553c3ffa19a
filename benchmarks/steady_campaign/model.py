"""A model as plain text and numbers, and its problem file."""

from dataclasses import dataclass, field

POLICY = "constant"


@dataclass
class Stock:
    name: str
    unit: float
    initial: float
    growth: str = ""
    price: str = "0"
    floor: float = 0.0


@dataclass
class Fleet:
    name: str
    unit: float
    low: float
    high: float
    constant: float  # its effort under the constant policy
    cost: str = "0"  # per unit of effort
    catch: dict[str, str] = field(default_factory=dict)  # by stock


@dataclass
class Model:
    """The units are typical sizes. Only the reference sees them: they are not in the problem file."""

    seed: int
    family: str
    rate_unit: float
    money_unit: float
    discount: float = 0.0
    stocks: list[Stock] = field(default_factory=list)
    fleets: list[Fleet] = field(default_factory=list)
    indices: dict[str, float] = field(default_factory=dict)
    written: dict[str, str] = field(default_factory=dict)  # each parameter as the file has it
    values: dict[str, float] = field(default_factory=dict)  # and its value at the indices
    ingredients: set[str] = field(default_factory=set)

    def catch(self, stock: Stock) -> str:
        """The catch of all fleets from one stock; empty if nobody fishes it."""
        return " + ".join(fleet.catch[stock.name] for fleet in self.fleets if stock.name in fleet.catch)

    def toml(self) -> str:
        fished = [stock for stock in self.stocks if self.catch(stock)]
        sections: dict[str, dict[str, object]] = {
            "stocks": {s.name: _inline({"initial": s.initial, "min": s.floor}) for s in self.stocks},
            "efforts": {f.name: _inline({"min": f.low, "max": f.high}) for f in self.fleets},
            "indices": dict(self.indices),
            "parameters": dict(self.written),
            "growth": {s.name: f'"{s.growth}"' for s in self.stocks},
            "catch": {s.name: f'"{self.catch(s)}"' for s in fished},
            "economics": {
                "discount": self.discount,
                "price": _inline({s.name: f'"{s.price}"' for s in fished}),
                "cost": _inline({f.name: f'"{f.cost}"' for f in self.fleets}),
            },
            f"policies.{POLICY}": {"effort": _inline({f.name: f.constant for f in self.fleets})},
        }
        title = f"Seed {self.seed}, {self.family}: {', '.join(sorted(self.ingredients))}"
        lines = ["format = 1", f'title = "{title}"']
        for name, entries in sections.items():
            if entries:
                lines += ["", f"[{name}]", *(f"{key} = {value}" for key, value in entries.items())]
        return "\n".join(lines) + "\n"


def _inline(entries: dict[str, object]) -> str:
    return "{ " + ", ".join(f"{key} = {value}" for key, value in entries.items()) + " }"
