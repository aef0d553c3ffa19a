"""The verdict on a steady state, and its reason in plain words."""

from bioecon.model.problem import Effort, Problem, Stock
from bioecon.model.queries import structure_of
from bioecon_solvers.stationary import ABSENT, FREE, HIGH, LOW, Finding, SteadyState, Verdict

_VERDICTS = {
    Verdict.MAXIMUM: "maximum",
    Verdict.UNDECIDED: "undecided",
    Verdict.SADDLE: "saddle",
    Verdict.INVADED: "saddle",
    Verdict.INADMISSIBLE: "inadmissible",
}
_REASONS = {
    Finding.MAXIMUM: "No small change of effort earns more, and nearby optimal paths approach it.",
    Finding.CONVEX: "Profit is convex in effort, so fishing in bursts earns more (Legendre-Clebsch fails).",
    Finding.GOH: "Letting the fleets take rapid turns earns more (Goh's condition fails).",
    Finding.KELLEY: "Moving the stocks off this point earns more (generalized Legendre-Clebsch fails).",
    Finding.SHIFT: "A small lasting change of effort earns more (the second-order condition fails).",
    Finding.CYCLE: "Varying the effort with a period near {period:.3g} earns more than holding it.",
    Finding.REPELS: "It is unstable: optimal paths that start nearby move away from it.",
    Finding.INVADED: "It cannot be reached: {invaders} would recover from any small remnant.",
    Finding.REMNANT: "While any remnant of the extinct stock is left, another effort earns more.",
    Finding.NEUTRAL: "Nearby paths neither approach nor leave it, so the second-order test cannot decide.",
    Finding.FLAT: "Some change of effort leaves the value the same, so the second-order test cannot decide.",
}
_LIMIT = " This is a limit as the discount vanishes: the rarest stock is held just above extinction."
_STOCK_WORDS = {LOW: "{} is on its floor", HIGH: "{} is on its ceiling", ABSENT: "{} is extinct"}
_EFFORT_WORDS = {LOW: "{} is at its minimum", HIGH: "{} is at its maximum"}


def verdict(state: SteadyState) -> str:
    return _VERDICTS[state.verdict]


def reason(problem: Problem, state: SteadyState) -> str:
    structure = structure_of(problem)
    if state.finding is Finding.INADMISSIBLE:
        return f"The root of the singular formula needs {'; '.join(_breaches(problem, state))}."
    invaders = " and ".join(structure.stocks[i] for i in state.invaders)
    finding = _REASONS[state.finding].format(period=state.period, invaders=invaders)
    if state.limit:
        finding += _LIMIT
    if state.singular:
        return f"The root of the singular formula. {finding}"
    words = [_STOCK_WORDS] * len(state.x) + [_EFFORT_WORDS] * len(state.u)
    words += [{LOW: "the constraint {} binds"}] * (len(state.active_set) - len(words))
    items = zip(words, state.active_set.tolist(), _names(problem), strict=True)
    held = ", ".join(word[code].format(name) for word, code, name in items if code != FREE)
    return f"Here {held}. {finding}"


def _names(problem: Problem) -> list[str]:
    structure = structure_of(problem)
    return [*structure.stocks, *structure.efforts, *structure.constraints]


def _breaches(problem: Problem, state: SteadyState) -> list[str]:
    values = [*state.x, *state.u]
    entries: list[Stock | Effort] = [*problem.stocks.values(), *problem.efforts.values()]
    breaches = []
    for item, name in enumerate(_names(problem)):
        if state.active_set[item] == state.required_set[item]:
            continue
        if item >= len(values):
            breaches.append(f"the constraint {name} to be broken")
        elif state.required_set[item] == LOW:
            breaches.append(f"{name} = {values[item]:.6g}, below its minimum of {entries[item].min:g}")
        else:
            breaches.append(f"{name} = {values[item]:.6g}, above its maximum of {entries[item].max:g}")
    return breaches
