"""Seeded random harvesting problems, of kinds that no solver here was written for in particular."""

import numpy as np

import bioecon

GROWTH = {
    "logistic": "r{i}*x{i}*(1 - x{i}/K{i})",
    "Gompertz": "r{i}*x{i}*log(K{i}/x{i})",
    "Smith": "r{i}*x{i}*(K{i} - x{i})/(K{i} + {shape}*x{i})",
    "Allee": "2*r{i}*x{i}*(1 - x{i}/K{i})*(x{i}/K{i} - {threshold})",
}
RESPONSE = {"I": "({s})", "II": "({s})/(1 + {h}*({s}))", "III": "({s})^2/(0.2 + {h}*({s})^2)"}


def random_problem(seed: int, stocks: int | None = None, fleets: int | None = None) -> bioecon.Problem:
    """1 to 5 stocks unless `stocks` is given. Units span twelve orders of magnitude."""
    random = np.random.default_rng(seed)
    draw = random.uniform
    n = stocks or int(random.integers(1, 6))
    m = fleets or int(random.integers(1, min(n, 3) + 1))
    pace, money = 10 ** draw(-2, 2), 10 ** draw(-6, 6)
    capacity, rates, effort_unit = 10 ** draw(-6, 6, n), pace * draw(0.2, 1.2, n), 10 ** draw(-3, 3, m)
    parameters = {f"r{i}": rates[i] for i in range(n)} | {f"K{i}": capacity[i] for i in range(n)}
    seasonal, falling, finite, floored = random.random(4) < np.array([0.15, 0.3, 0.25, 0.2]) * (
        stocks is None
    )

    growth = [
        GROWTH[random.choice(list(GROWTH))].format(i=i, shape=draw(0.3, 3), threshold=draw(0.03, 0.25))
        for i in range(n)
    ]
    if seasonal:
        growth[0] = f"(1 + {draw(0.1, 0.6)}*sin(2*pi*t/{draw(1, 6) / pace}))*{growth[0]}"
    for i in range(1, n):
        for j in random.choice(i, size=min(i, 1 + (random.random() < 0.3)), replace=False):
            if random.random() < 0.35:
                growth[i] += f" - {draw(0.05, 0.4)}*r{i}*x{i}*x{j}/K{j}"
                growth[j] += f" - {draw(0.05, 0.4)}*r{j}*x{j}*x{i}/K{i}"
            else:
                eaten = RESPONSE[random.choice(list(RESPONSE))].format(s=f"x{j}/K{j}", h=draw(0.5, 2))
                growth[j] += f" - {draw(0.05, 0.35)}*r{j}*K{j}*{eaten}*x{i}/K{i}"
                growth[i] += f" + {draw(0.05, 0.5)}*r{i}*{eaten}*x{i}"

    fished = np.zeros((n, m), dtype=bool)
    fished[random.permutation(n)[:m], np.arange(m)] = True
    fished |= random.random((n, m)) < min(0.25, 1.5 / n)
    catchability = fished * rates[:, None] * draw(0.3, 1.2, (n, m)) / effort_unit
    price = money * draw(0.3, 2, n) / capacity
    cost = draw(0.05, 0.5, m) * ((price * capacity) @ catchability)
    catch = {
        f"x{i}": f"x{i}*({' + '.join(f'{catchability[i, j]}*E{j}' for j in np.flatnonzero(fished[i]))})"
        for i in np.flatnonzero(fished.any(axis=1))
    }
    prices: dict[str, float | str] = {f"x{i}": price[i] for i in range(n)}
    for i in np.flatnonzero(fished.any(axis=1) * falling):
        prices[f"x{i}"] = f"{price[i]}*(1 - {draw(0.1, 0.6)}*{catch[f'x{i}']}/(r{i}*K{i}))"
    economics = {"discount": pace * 10 ** draw(-2, -0.7), "price": prices}
    economics["cost"] = {f"E{j}": cost[j] for j in range(m)}
    if finite:
        economics["horizon"] = draw(5, 40) / pace

    start = draw(0.3, 1.1, n)
    problem = bioecon.Problem(
        title=f"random problem {seed}",
        stocks={f"x{i}": {"initial": start[i] * capacity[i]} for i in range(n)},
        efforts={f"E{j}": {"max": draw(0.8, 4) * effort_unit[j]} for j in range(m)},
        parameters=parameters,
        growth={f"x{i}": growth[i] for i in range(n)},
        catch=catch,
        economics=economics,
    )
    if not floored:
        return problem
    # The floor lies below the unfished path, so that the problem is feasible.
    i = int(random.choice(np.flatnonzero(fished.any(axis=1))))
    lowest = bioecon.simulate(problem, until=300 / pace).table[f"x{i}"].min()
    floor = min(draw(0.1, 0.5) * capacity[i], 0.8 * lowest)
    return problem.set({f"stocks.x{i}.min": floor}) if floor > 0.01 * capacity[i] else problem
