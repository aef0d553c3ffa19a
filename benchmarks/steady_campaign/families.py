"""The families of models, and the model of each seed."""

from collections.abc import Callable

from .ingredients import Draft, rounded
from .model import Model, Stock


def single(draft: Draft) -> Stock:
    x = draft.stock("x")
    draft.grow(x)
    return x


def grazed(draft: Draft) -> None:
    """One stock, often eaten by a predator of fixed numbers."""
    x = single(draft)
    if draft.chance(0.5):
        most, half = draft.draw("a", 0.03, 1, draft.rate * x.unit), draft.draw("h", 0.02, 0.5, x.unit)
        x.growth += f" - {most}*x^2/({half}^2 + x^2)"


def predator_prey(draft: Draft) -> Stock:
    x, y = single(draft), draft.stock("y")
    draft.feed(y, x)
    return y


def leslie_gower(draft: Draft) -> None:
    x, y = single(draft), draft.stock("y")
    draft.hunt(x, y)
    draft.frighten(x, y)
    food = "x"
    if draft.choose(("plain Leslie-Gower", "modified Leslie-Gower")).startswith("modified"):
        food = f"(x + {draft.draw('k', 0.02, 1, x.unit)})"
    rate, need = draft.draw("s", 0.05, 2, draft.rate), draft.draw("n", 0.3, 8, x.unit / y.unit)
    y.growth = f"{rate}*y*(1 - {need}*y/{food})"


def competition(draft: Draft) -> tuple[Stock, Stock]:
    x, y = single(draft), draft.stock("y")
    draft.grow(y)
    toxic = draft.include("toxicity", 0.3)
    for one, other in ((x, y), (y, x)):
        one.growth += f" - {draft.draw('a', 0.03, 2, draft.rate / other.unit)}*x*y"
        if toxic:
            toxin = draft.draw("tox", 0.03, 2, draft.rate / (x.unit * y.unit))
            one.growth += f" - {toxin}*{one.name}^2*{other.name}"
    return x, y


def reserve(draft: Draft) -> tuple[Stock, Stock]:
    x = single(draft)
    y = draft.stock("y", like=x)
    draft.grow(y)
    out, back = (draft.draw("sigma", 0.02, 2, draft.rate) for _ in range(2))
    x.growth += f" - {out}*x + {back}*y"
    y.growth += f" + {out}*x - {back}*y"
    return x, y


def stages(draft: Draft) -> tuple[Stock, Stock]:
    """Juveniles x and adults y."""
    x = draft.stock("x")
    y = draft.stock("y", like=x)
    births, k = draft.draw("b", 0.8, 10, draft.rate), draft.draw("K", 0.3, 3, y.unit)
    recruits = draft.random.choice(["", f"/(1 + y/{k})", f"*exp(-y/{k})", f"*y/({k} + y)"])
    maturing = draft.draw("m", 0.2, 2, draft.rate)
    x.growth = f"{births}*y{recruits} - {maturing}*x - {draft.draw('d', 0.05, 1, draft.rate)}*x"
    y.growth = f"{maturing}*x - {draft.draw('d', 0.05, 0.8, draft.rate)}*y"
    draft.crowd(draft.random.choice([x, y]))
    if draft.chance(0.3):
        x.growth += f" - {draft.draw('a', 0.05, 2, draft.rate / y.unit)}*x*y"
    return x, y


def infection(draft: Draft) -> tuple[Stock, Stock]:
    """Susceptible x and infected y."""
    x = draft.stock("x")
    y = draft.stock("y", like=x)
    if draft.chance(0.6):
        x.growth = f"{draft.draw('r', 0.2, 4, draft.rate)}*x*(1 - (x + y)/{draft.draw('K', 0.5, 3, x.unit)})"
    else:
        draft.grow(x)
    cases = f"{draft.draw('beta', 0.3, 10, draft.rate / x.unit)}*x*y"
    if draft.chance(0.4):
        cases += f"/(1 + {draft.draw('i', 0.1, 5, 1 / x.unit)}*{draft.random.choice('xy')})"
    x.growth += f" - {cases}"
    y.growth = f"{cases} - {draft.draw('d', 0.05, 1.5, draft.rate)}*y"
    if draft.chance(0.3):
        recovery = draft.draw("rho", 0.02, 0.5, draft.rate)
        x.growth += f" + {recovery}*y"
        y.growth += f" - {recovery}*y"
    return x, y


def food_chain(draft: Draft) -> None:
    y = predator_prey(draft)
    draft.feed(draft.stock("z"), y)


def with_predator(pair: Callable[[Draft], tuple[Stock, Stock]]) -> Callable[[Draft], None]:
    def build(draft: Draft) -> None:
        x, y = pair(draft)
        draft.feed(draft.stock("z"), *draft.random.choice([(x,), (y,), (x, y)]))

    return build


# Each family, and how many of every twenty seeds it has.
FAMILIES: dict[str, tuple[Callable[[Draft], object], int]] = {
    "one stock": (grazed, 2),
    "predator and prey": (predator_prey, 6),
    "Leslie-Gower": (leslie_gower, 2),
    "competition": (competition, 2),
    "reserve": (reserve, 1),
    "life stages": (stages, 1),
    "infection": (infection, 1),
    "food chain": (food_chain, 1),
    "competition, predator": (with_predator(competition), 1),
    "reserve, predator": (with_predator(reserve), 1),
    "life stages, predator": (with_predator(stages), 1),
    "infection, predator": (with_predator(infection), 1),
}
ROTATION = [name for name, (_, share) in FAMILIES.items() for _ in range(share)]


def draw(seed: int) -> Model:
    family = ROTATION[seed % len(ROTATION)]
    draft = Draft(seed, family)
    FAMILIES[family][0](draft)
    model = draft.model
    for stock in model.stocks:
        draft.poison(stock)
    _fish(draft)
    if draft.include("floor", 0.25):
        stock = draft.random.choice(model.stocks)
        stock.floor = rounded(stock.unit * draft.between(0.01, 0.6))
        stock.initial = rounded(stock.initial + stock.floor)
    if not draft.include("no discount", 0.15):
        model.discount = rounded(draft.rate * draft.between(0.005, 0.6))
    return model


def _fish(draft: Draft) -> None:
    """Share the stocks out among one to three fleets. Fleets beyond the number of stocks compete for one."""
    model = draft.model
    open_stocks = [s for s in model.stocks if not (model.family.startswith("reserve") and s.name == "y")]
    draft.random.shuffle(open_stocks)
    count = draft.random.choices([1, 2, 3], [0.3, 0.5, 0.2])[0]
    if count > len(open_stocks) and not draft.include("two fleets on one stock", 0.3):
        count = len(open_stocks)
    targets = [[open_stocks[k % len(open_stocks)]] for k in range(count)]
    for stock in open_stocks[count:]:
        if draft.chance(0.6):
            draft.random.choice(targets).append(stock)
    prices = {stock.name: draft.between(0.2, 10) for stock in model.stocks}
    for k, stocks in enumerate(targets, 1):
        draft.fleet(f"E{k}", stocks, prices)
    for stock in model.stocks:
        if model.catch(stock):
            draft.price(stock, prices[stock.name])
