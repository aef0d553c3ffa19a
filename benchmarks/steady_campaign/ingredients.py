"""The terms that models are mixed from. Each parameter is a pure number times its unit."""

import math
import random

from .model import Fleet, Model, Stock

LAWS = ("logistic", "logistic", "Gompertz", "theta-logistic", "strong Allee", "weak Allee")
RESPONSES = (
    "Holling I",
    "Holling II",
    "Holling III",
    "Holling IV",
    "ratio-dependent",
    "Beddington-DeAngelis",
    "Crowley-Martin",
)


def rounded(value: float) -> float:
    """Five digits: short to read, yet enough to make coincidences rare."""
    return float(f"{value:.5g}")


class Draft:
    """A model being drawn."""

    def __init__(self, seed: int, family: str) -> None:
        self.random = random.Random(seed)
        self.model = Model(seed, family, 1.0, 1.0)
        self.spread = self.include("spread units", 0.35)
        self.imprecise = self.include("imprecise parameters", 0.25)
        self.rate = self.model.rate_unit = self.between(1e-3, 1e2) if self.spread else 1.0
        self.money = self.model.money_unit = self.between(1e-2, 1e9) if self.spread else self.between(1, 100)
        if self.imprecise:
            self.model.indices = {name: round(self.random.random(), 2) for name in ("w", "alpha")}

    def between(self, low: float, high: float) -> float:
        """A log-uniform draw."""
        return math.exp(self.random.uniform(math.log(low), math.log(high)))

    def chance(self, probability: float) -> bool:
        return self.random.random() < probability

    def include(self, ingredient: str, probability: float = 1.0) -> bool:
        included = self.chance(probability)
        if included:
            self.model.ingredients.add(ingredient)
        return included

    def choose(self, ingredients: tuple[str, ...]) -> str:
        chosen = self.random.choice(ingredients)
        self.include(chosen)
        return chosen

    def parameter(self, stem: str, value: float) -> str:
        """Add a parameter at or near `value`, and return its name."""
        name = next(f"{stem}{k}" for k in range(1, 99) if f"{stem}{k}" not in self.model.values)
        value = rounded(value)
        written = repr(value)
        if self.imprecise and self.chance(0.4):
            written, value = self._blur(value)
        self.model.written[name], self.model.values[name] = written, value
        return name

    def draw(self, stem: str, low: float, high: float, unit: float = 1.0) -> str:
        return self.parameter(stem, self.between(low, high) * unit)

    def _blur(self, value: float) -> tuple[str, float]:
        """An imprecise number around `value`, and what it comes to at the indices."""
        w, alpha = self.model.indices["w"], self.model.indices["alpha"]
        at, position = self.random.choice([("w", w), ("1 - w", 1 - w)])
        a, b, c, d = sorted(rounded(value * self.between(0.8, 1.25)) for _ in range(4))
        kind = self.random.choice(["interval", "triangular", "trapezoidal"])
        if kind == "interval":
            return f'{{ interval = {[a, d]}, at = "{at}" }}', a ** (1 - position) * d**position
        corners = [a, b, d] if kind == "triangular" else [a, b, c, d]
        low, high = a + alpha * (b - a), d - alpha * (d - corners[-2])
        return f'{{ {kind} = {corners}, at = "{at}" }}', low + position * (high - low)

    def stock(self, name: str, like: Stock | None = None) -> Stock:
        unit = self.between(1e-4, 1e9) if self.spread else self.between(1, 100)
        unit = like.unit if like else unit
        stock = Stock(name, unit, initial=rounded(unit * self.between(0.01, 5)))
        self.model.stocks.append(stock)
        return stock

    def grow(self, stock: Stock) -> None:
        """Give a stock its own law of growth."""
        x, law = stock.name, self.choose(LAWS)
        r, k = self.draw("r", 0.2, 4, self.rate), self.draw("K", 0.5, 3, stock.unit)
        if law == "Gompertz":
            stock.growth = f"{r}*{x}*log({k}/{x})"
        elif law == "theta-logistic":
            stock.growth = f"{r}*{x}*(1 - ({x}/{k})^{self.draw('theta', 0.4, 4)})"
        else:
            stock.growth = f"{r}*{x}*(1 - {x}/{k})"
        if law == "strong Allee":
            threshold = self.draw("A", 0.01, 0.4, stock.unit)
            stock.growth += f"*({x} - {threshold})/{self.random.choice([k, threshold, f'({x} + {k})'])}"
        elif law == "weak Allee":
            offset = self.draw("A", 0.02, 0.8, stock.unit)
            stock.growth += self.random.choice([f"*{x}/({x} + {offset})", f"*({x} + {offset})/{k}"])

    def crowd(self, stock: Stock) -> None:
        stock.growth += f" - {self.draw('g', 0.01, 1, self.rate / stock.unit)}*{stock.name}^2"

    def poison(self, stock: Stock) -> None:
        if self.include("toxicity", 0.12):
            power = self.random.choice([2, 3])
            toxin = self.draw("tox", 0.01, 0.5, self.rate / stock.unit ** (power - 1))
            stock.growth += f" - {toxin}*{stock.name}^{power}"

    def frighten(self, prey: Stock, predator: Stock) -> None:
        """Fear lowers the prey's births."""
        if self.include("fear", 0.2):
            births, fear = self.draw("b", 0.1, 2, self.rate), self.draw("f", 0.1, 10, 1 / predator.unit)
            x = prey.name
            prey.growth += f" + {births}*{x}/(1 + {fear}*{predator.name}) - {births}*{x}"

    def hunt(self, prey: Stock, predator: Stock) -> tuple[str, float]:
        """Take predation from the prey. Returns the term and its size as a pure number."""
        x, y, response = prey.name, predator.name, self.choose(RESPONSES)
        if self.include("refuge", 0.2):
            x = f"((1 - {self.draw('m', 0.05, 0.7)})*{x})"
        size = self.between(0.2, 6)
        attack = size * self.rate / predator.unit
        if response == "Holling I":
            term = f"{self.parameter('a', attack)}*{x}*{y}"
        elif response == "Holling II":
            half = self.draw("h", 0.02, 2, prey.unit)
            term = f"{self.parameter('a', attack * prey.unit)}*{x}*{y}/({half} + {x})"
        elif response == "Holling III":
            half = self.draw("h", 0.03, 1.5, prey.unit)
            term = f"{self.parameter('a', attack * prey.unit)}*{x}^2*{y}/({half}^2 + {x}^2)"
        elif response == "Holling IV":
            half, defence = self.draw("h", 0.03, 1, prey.unit), self.draw("i", 0.1, 3, prey.unit)
            linear = f" + {x}" if self.chance(0.5) else ""
            term = f"{self.parameter('a', attack * prey.unit)}*{x}*{y}/({half}{linear} + {x}^2/{defence})"
        elif response == "ratio-dependent":
            half = self.draw("h", 0.2, 5, prey.unit / predator.unit)
            term = f"{self.parameter('a', attack * prey.unit)}*{x}*{y}/({x} + {half}*{y})"
        else:
            h, i = self.draw("h", 0.1, 5, 1 / prey.unit), self.draw("i", 0.05, 5, 1 / predator.unit)
            joint = ")*(1" if response == "Crowley-Martin" else ""
            term = f"{self.parameter('a', 2 * attack)}*{x}*{y}/((1 + {h}*{x}{joint} + {i}*{y}))"
        prey.growth += f" - {term}"
        return term, size

    def feed(self, predator: Stock, *preys: Stock) -> None:
        """Let a predator live on its prey, and sometimes on other food too."""
        gains, income = [], 0.0
        for prey in preys:
            term, size = self.hunt(prey, predator)
            self.frighten(prey, predator)
            efficiency = self.between(0.15, 1)
            gains.append(f"{self.parameter('e', efficiency * predator.unit / prey.unit)}*{term}")
            income += efficiency * size
        if self.include("generalist predator", 0.2):
            self.grow(predator)
            predator.growth += " + " + " + ".join(gains)
            return
        death = self.draw("d", 0.02, 0.7, income * self.rate)
        predator.growth = f"{' + '.join(gains)} - {death}*{predator.name}"
        if self.chance(0.35):
            self.crowd(predator)

    def fleet(self, name: str, targets: list[Stock], prices: dict[str, float]) -> None:
        """Add a fleet. `prices` are pure numbers, and set the size of its cost."""
        unit = self.between(1e-3, 1e6) if self.spread else self.between(0.5, 20)
        top = unit * self.between(0.2, 10)
        low = rounded(top * self.between(0.003, 0.1)) if self.include("least effort", 0.06) else 0.0
        high = math.inf if self.include("unbounded effort", 0.06) else rounded(top)
        fleet = Fleet(name, unit, low, high, constant=rounded(low + top * self.between(0.02, 0.6)))
        saturating, revenue = self.include("Michaelis-Menten", 0.2), 0.0
        for stock in targets:
            x, catchability = stock.name, self.between(0.1, 3)
            fleet.catch[x] = f"{self.parameter('q', catchability * self.rate / unit)}*{name}*{x}"
            if saturating:
                a, b = self.draw("u", 0.1, 3, 1 / unit), self.draw("v", 0.1, 3, 1 / stock.unit)
                fleet.catch[x] += f"/({a}*{name} + {b}*{x})"
            revenue += prices[x] * catchability
        cost_unit = revenue * self.money * self.rate / unit
        fleet.cost = self.draw("c", 0.01, 1.5, cost_unit)
        if self.include("quadratic cost", 0.2):
            fleet.cost += f" + {self.draw('cc', 0.01, 1, cost_unit / unit)}*{name}"
        if len(targets) > 1:
            self.include("one effort on several stocks")
        self.model.fleets.append(fleet)

    def price(self, stock: Stock, price: float) -> None:
        """Call this once every fleet has been added."""
        price *= self.money / stock.unit
        stock.price = self.parameter("p", price)
        if self.include("falling price", 0.18):
            slope = self.draw("pp", 0.03, 2, price / (self.rate * stock.unit))
            catch = self.model.catch(stock)
            stock.price += (
                f" - {slope}*({catch})" if self.chance(0.7) else f"/(1 + {slope}*({catch})/{stock.price})"
            )
