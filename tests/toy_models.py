"""Small models with closed forms, for the tests of the policy verbs."""

from bioecon import Problem


def plane(growth, **start):
    """States of any sign, with no fishing."""
    stocks = {name: {"initial": start.get(name, 0), "min": "-inf"} for name in growth}
    return Problem(stocks=stocks, growth=growth, parameters={"mu": 0})


def logistic(rule, x=0.5, catch="E*x", growth="x*(1 - x)", most=10, economics=None, limit=None, **more):
    """One stock with r = K = 1, price 2, cost 0.1 and discount 0.1, under the policy "rule"."""
    stock = {"initial": x} | ({} if limit is None else {"limit": limit})
    return Problem(
        stocks={"x": stock},
        efforts={"E": {"max": most}},
        growth={"x": growth},
        catch={"x": catch},
        economics={"discount": 0.1, "price": {"x": 2}, "cost": {"E": 0.1}} | (economics or {}),
        policies={"rule": rule if "effort" in rule else {"effort": rule}},
        **more,
    )


def pair(rule, growth, start=(0.5, 0.5), catch=None, **more):
    """Two stocks, each with a fleet of its own, under the policy "rule"."""
    return Problem(
        stocks={"x": {"initial": start[0]}, "y": {"initial": start[1]}},
        efforts={"E": {"max": 10}, "F": {"max": 10}},
        growth=dict(zip("xy", growth, strict=True)),
        catch=catch or {"x": "E*x", "y": "F*y"},
        economics={"discount": 0.1, "price": {"x": 2, "y": 1}},
        policies={"rule": rule if "effort" in rule else {"effort": rule}},
        **more,
    )
