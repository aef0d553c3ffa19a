"""A way of fishing in words: what it asks of the fleets, and what is to be said against it."""

import math
from collections.abc import Iterator

from bioecon.analysis.management.strategies import Strategy, beats
from bioecon.analysis.management.study import Study
from bioecon.model.expressions import Node, calculate
from bioecon.model.problem import Problem
from bioecon.report.documents.numerals import spoken
from bioecon.report.management.words import Words, listed

# A stock that falls to this share of its start is as good as gone.
_GONE = 1e-6


def dying(problem: Problem, strategy: Strategy) -> list[str]:
    """The stocks that die out and stay out."""
    alive = ((name, stock) for name, stock in problem.stocks.items() if stock.min >= 0 and stock.initial > 0)
    column = "{}" if math.isinf(problem.horizon) else "lowest.{}"
    return [name for name, stock in alive if strategy[column.format(name)] <= _GONE * stock.initial]


def under_limit(problem: Problem, strategy: Strategy) -> list[str]:
    limits = ((name, stock.limit) for name, stock in problem.stocks.items() if stock.limit is not None)
    return [name for name, limit in limits if strategy[f"lowest.{name}"] < limit - 1e-6 * abs(limit)]


def _constant(problem: Problem, node: Node) -> float | None:
    if problem._structure.depends_on(node.names()):
        return None
    return calculate(node, problem._values.constants)


def _condition(words: Words, problem: Problem, node: Node) -> str | None:
    """A comparison of one stock with one level, as in "Cod is above 500 t"."""
    for (stock, level), flipped in ((node.args, False), (node.args[::-1], True)):
        if (
            stock.op == "name"
            and stock.name in problem.stocks
            and (value := _constant(problem, level)) is not None
        ):
            side = "above" if node.op.startswith(">") != flipped else "below"
            return (
                f"{words.label(stock.name)} is {'at or ' * node.op.endswith('=')}{side} "
                f"{words.level(stock.name, value)}"
            )
    return None


def _effort(words: Words, problem: Problem, name: str, node: Node) -> str | None:
    if (value := _constant(problem, node)) is not None:
        return (
            f"{words.label(name)} at {words.level(name, value)}" if value else f"{words.label(name)} closed"
        )
    if node.op != "where":
        return None
    condition, (first, second) = (
        _condition(words, problem, node.args[0]),
        (_constant(problem, n) for n in node.args[1:]),
    )
    if condition is None or first is None or second is None:
        return None
    first_text, second_text = (f"at {words.level(name, v)}" if v else "closed" for v in (first, second))
    return f"{words.label(name)} {first_text} while {condition}, and otherwise {second_text}"


def _policy(words: Words, problem: Problem, policy: str) -> str | None:
    formulas, key = problem._structure.formulas, f"policies.{policy}"
    efforts = problem._structure.section(f"{key}.effort")
    parts = [_effort(words, problem, name, node) for name, node in efforts.items()]
    if f"{key}.every" in formulas:
        timing: str | None = (
            f"once every {spoken(problem._values.constants[f'{key}.every'])} × "
            f"{problem.time_unit or 'unit of time'}"
        )
    elif f"{key}.when" in formulas:
        timing = (
            condition := _condition(words, problem, formulas[f"{key}.when"])
        ) and f"as soon as {condition}"
    else:
        timing = ""
    if timing is None or None in parts or not parts:
        return None
    text = listed(map(str, parts))
    releases = ", with a release of stock" * bool(problem._structure.section(f"{key}.release"))
    return f"a pulse of fishing {timing}, with {text}{releases}" if timing else text


def description(words: Words, strategy: Strategy) -> str:
    """What the strategy asks of the fleets, as the end of a sentence."""
    problem = words.problem.set(strategy.settings)
    if isinstance(strategy.rule, tuple):
        efforts = zip(problem.efforts, strategy.rule, strict=True)
        return listed(str(_effort(words, problem, name, Node("number", number=v))) for name, v in efforts)
    if strategy.rule is None:
        return {"optimal": "the effort varies as in the optimal path", "idle": "every fleet closed"}.get(
            strategy.kind, ""
        )
    settings = listed(f"{name} = {spoken(value, 4)}" for name, value in strategy.settings.items())
    plain = _policy(words, problem, strategy.rule) or "the formula given with the model"
    return f"{plain} ({settings})" if settings else plain


def _beating(strategy: Strategy) -> str:
    if strategy.breaches:
        return "it is worth more than the optimal plan only because that must keep those bounds"
    if strategy.pulsed:
        return (
            "it is worth more than the optimal plan because a pulse is charged at the stock before it "
            "and is not held to the fleet's maximum effort"
        )
    return "it is worth more than the plan found, which is therefore not the best of all"


def _remarks(study: Study, words: Words, strategy: Strategy) -> Iterator[str]:
    if strategy.failure:
        yield f"it could not be followed: {strategy.failure.rstrip('.')}"
    if strategy.capped:
        yield "the effort is cut back to the fleet's bounds"
    gone = dying(study.problem, strategy)
    if gone:
        yield f"{listed(map(words.label, gone))} would die out"
    if low := [name for name in under_limit(study.problem, strategy) if name not in gone]:
        yield f"{listed(map(words.label, low))} would spend time below the limit"
    for note in (*strategy.breaches, *strategy.notes):
        name, _, rest = note.partition(" ")
        named = name in words.entries and rest.startswith(("falls", "rises", "collapses"))
        yield f"{words.label(name)} {_rounded(rest)}" if named else note
    if study.optimal and beats(strategy, study.optimal["npv"]):
        yield _beating(strategy)


def _rounded(text: str) -> str:
    def shorter(word: str) -> str:
        try:
            return spoken(float(word.rstrip(",")), 4) + "," * word.endswith(",")
        except ValueError:
            return {"min": "minimum", "max": "maximum"}.get(word, word)

    return " ".join(map(shorter, text.replace("t = ", "time ").split()))


def remarks(study: Study, words: Words, strategy: Strategy) -> str:
    return "; ".join(_remarks(study, words, strategy))
