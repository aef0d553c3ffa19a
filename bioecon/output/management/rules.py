"""A way of fishing in words: what it asks of the fleets, and what is to be said against it."""

from collections.abc import Iterator

from bioecon.analysis.advice.choices import dying, under_limit
from bioecon.analysis.advice.study import Study
from bioecon.analysis.policy.remarks import Bound, Collapse, Overshoot, Remark
from bioecon.analysis.policy.strategies import Strategy
from bioecon.model.expressions import Node, calculate
from bioecon.model.problem import Problem
from bioecon.model.queries import constants_of, formulas_of, structure_of, text_of
from bioecon.output.documents.numerals import spoken
from bioecon.output.management.words import Words, listed


def _constant(problem: Problem, node: Node) -> float | None:
    if structure_of(problem).depends_on(node.names()):
        return None
    return calculate(node, constants_of(problem))


class _RuleWords:
    """Simple parts of a rule are put into words. Any other is quoted, and its names kept in `quoted`."""

    def __init__(self, words: Words, problem: Problem) -> None:
        self.words, self.problem = words, problem
        self.quoted: set[str] = set()

    def _quote(self, key: str) -> str:
        self.quoted |= formulas_of(self.problem)[key].names()
        return text_of(self.problem, key)

    def _condition(self, node: Node) -> str | None:
        """A comparison of one stock with one level, as in "Cod is above 500 t"."""
        for (stock, level), flipped in ((node.args, False), (node.args[::-1], True)):
            value = _constant(self.problem, level)
            if stock.op == "name" and stock.name in self.problem.stocks and value is not None:
                side = "at or " * node.op.endswith("=") + (
                    "above" if node.op.startswith(">") != flipped else "below"
                )
                return f"{self.words.label(stock.name)} is {side} {self.words.level(stock.name, value)}"
        return None

    def level(self, effort: str, value: float) -> str:
        return f"at {self.words.level(effort, value)}" if value else "closed"

    def _effort(self, name: str, key: str) -> str:
        node = formulas_of(self.problem)[key]
        if (value := _constant(self.problem, node)) is not None:
            return self.level(name, value)
        if node.op == "where" and (condition := self._condition(node.args[0])):
            first, second = (_constant(self.problem, branch) for branch in node.args[1:])
            if first is not None and second is not None:
                return (
                    f"{self.level(name, first)} while {condition}, and otherwise {self.level(name, second)}"
                )
        return f"at {self._quote(key)}"

    def _release(self, name: str, key: str) -> str:
        value = _constant(self.problem, formulas_of(self.problem)[key])
        amount = self._quote(key) if value is None else self.words.level(name, value)
        return f"{amount} of {self.words.label(name)}"

    def policy(self, policy: str) -> str:
        structure = structure_of(self.problem)
        harvest = structure.harvests[policy]
        efforts = {name: f"{harvest.effort}.{name}" for name in structure.section(harvest.effort)}
        parts = (f"{self.words.label(name)} {self._effort(name, key)}" for name, key in efforts.items())
        text = "; ".join(parts) or "no fishing"
        for name in structure.section(harvest.release):
            text += f"; a release of {self._release(name, f'{harvest.release}.{name}')}"
        if when := structure.formulas.get(harvest.trigger):
            return f"a pulse as soon as {self._condition(when) or self._quote(harvest.trigger)}, with {text}"
        if period := constants_of(self.problem).get(harvest.period):
            return f"a pulse at intervals of {self.words.span(period)}, with {text}"
        return text


def description(words: Words, strategy: Strategy) -> str:
    """What the strategy asks of the fleets, as the end of a sentence."""
    problem = words.problem.set(strategy.settings)
    speaker = _RuleWords(words, problem)
    if isinstance(strategy.rule, tuple):
        efforts = zip(problem.efforts, strategy.rule, strict=True)
        return listed(f"{words.label(name)} {speaker.level(name, value)}" for name, value in efforts)
    if strategy.rule is None:
        return {"optimal": "efforts as in the optimal path", "idle": "every fleet closed"}.get(
            strategy.kind, ""
        )
    text = speaker.policy(strategy.rule)
    named = (name for name in problem.parameters if name in speaker.quoted or name in strategy.settings)
    settings = ", ".join(f"{name} = {spoken(problem.parameters[name], 4)}" for name in named)
    return f"{text} ({settings})" if settings else text


def _beating(strategy: Strategy) -> str:
    if strategy.breaches:
        return "it is worth more than the optimal plan only because that must keep those bounds"
    if strategy.pulsed:
        return (
            "it is worth more than the optimal plan because a pulse is charged at the stock before it "
            "and is not held to the fleet's maximum effort"
        ) + (", and because the plan cannot release stock" if strategy.releases else "")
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
    yield from (_labelled(words, remark) for remark in (*strategy.breaches, *strategy.notes))
    if study.optimal and strategy.beats(study.optimal["npv"]):
        yield _beating(strategy)


def _short(value: float, digits: int = 6) -> str:
    """Rounded from the `digits` that `compare` shows, so that the two agree."""
    return spoken(float(f"{value:.{digits}g}"), 4)


def _labelled(words: Words, remark: Remark) -> str:
    if isinstance(remark, Collapse):
        return f"{words.label(remark.stock)} collapses at time {_short(remark.time)}"
    if isinstance(remark, Overshoot):
        (verb, side), bound = remark.direction, "minimum" if remark.bound is Bound.MIN else "maximum"
        how_far = f"{verb} to {_short(remark.reached)}"
        return f"{words.label(remark.name)} {how_far}, {side} its {bound} of {_short(remark.level, 9)}"
    return str(remark)


def remarks(study: Study, words: Words, strategy: Strategy) -> str:
    return "; ".join(_remarks(study, words, strategy))
