"""Models of our own that several tests use."""

import bioecon


def schaefer(r=0.5, K=100.0, q=0.01, price=2.0, cost=0.5, discount=0.05, start=40.0, most=150.0, **sections):
    entries = {
        "stocks": {"x": {"initial": start}},
        "efforts": {"E": {"max": most}},
        "parameters": {"r": r, "K": K, "q": q},
        "growth": {"x": "r*x*(1 - x/K)"},
        "catch": {"x": "q*E*x"},
        "economics": {"discount": discount, "price": {"x": price}, "cost": {"E": cost}},
    }
    return bioecon.Problem(**entries | sections)


def golden_rule(r=0.5, K=100.0, q=0.01, price=2.0, cost=0.5, discount=0.05):
    ratio, bias = cost / (price * q * K), discount / r
    return K / 4 * (ratio + 1 - bias + ((ratio + 1 - bias) ** 2 + 8 * ratio * bias) ** 0.5)


def food_chain(mass=1.0, money=1.0, time=1.0):
    """Three species and two fleets, one of which takes two of them. The arguments rescale its units."""
    return bioecon.Problem(
        stocks={
            "krill": {"initial": 70 * mass},
            "cod": {"initial": 12 * mass},
            "seal": {"initial": 3 * mass, "min": 2 * mass},
        },
        efforts={"trawl": {"max": 3}, "line": {"max": 3}},
        parameters={"M": mass, "T": time},
        growth={
            "krill": "(krill*(1 - krill/(100*M)) - 0.01*krill*cod/M)/T",
            "cod": "(0.4*cod*(1 - cod/(20*M)) + 0.002*krill*cod/M - 0.02*cod*seal/M)/T",
            "seal": "(0.2*seal*(1 - seal/(3*M)) + 0.003*cod*seal/M)/T",
        },
        catch={"krill": "0.5*trawl*krill/T", "cod": "0.3*line*cod/T", "seal": "0.1*line*seal/T"},
        economics={
            "discount": 0.04 / time,
            "price": {"krill": money / mass, "cod": 9 * money / mass},
            "cost": {"trawl": 8 * money / time, "line": 6 * money / time},
        },
    )
