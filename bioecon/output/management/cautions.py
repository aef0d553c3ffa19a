"""The warnings that open the report beside its advice."""

import math
from collections.abc import Iterator

from bioecon.analysis.advice.choices import dying, is_below, under_limit
from bioecon.analysis.advice.plan import Plan
from bioecon.analysis.advice.study import Study
from bioecon.analysis.advice.sweep import Sweep
from bioecon.model.queries import formulas_of
from bioecon.output.documents.numerals import percent
from bioecon.output.management.rules import remarks
from bioecon.output.management.uncertainty import possible_breach
from bioecon.output.management.words import Words, listed
from bioecon.runner.study import own_cautions, uses_published_cut

_PUBLISHED = (
    "This report uses the published α-cut, which gives the imprecise parameters values outside their stated "
    "ranges. It serves to reproduce the papers that use it. For advice, repeat it with the standard cut."
)
_STATUSES = {
    "chatters": "In theory the most is earned by switching effort on and off ever faster, which no fleet "
    "can do. The plan shown has only the first switches, or gives the mean effort where they never cease.",
    "stopped": "The search for the best plan ran out of time. A better one may exist.",
    "approximate": "The plan's switching times could not be pinned down exactly. It is the best found on "
    "a fine grid of times, and the mathematical conditions for an optimum are not confirmed for it.",
    "cycles": "The best plan never settles, but repeats a cycle. Its long-run figures are means over that.",
}


def doubts(study: Study) -> Iterator[str]:
    """What a reader must know before the advice itself."""
    yield from own_cautions(study.problem)
    if isinstance(study.plan, Plan) and (failed := study.plan.status.failed):
        yield (
            f"The plan failed {'a check' if len(failed) == 1 else f'{len(failed)} checks'} "
            f"({listed(failed)}), so its figures may be wrong. Do not act on them until an analyst has "
            "looked at the section on checks."
        )
    if uses_published_cut(study.problem):
        yield _PUBLISHED


def _price_of_keeping(study: Study, words: Words, name: str, least: float = 0.0) -> str:
    for floor in study.confirmed_floors:
        if floor.stock == name and floor.level >= least:
            loss, share = study.loss(floor.npv), study.share_lost(floor.npv)
            portion = f", or {percent(share)} of the present value" if 0 < share <= 1 else ""
            action = (
                "Rebuilding it to {} would cost at most"
                if floor.start
                else "Keeping it at {} or more would cost"
            )
            return f" {action.format(words.level(name, floor.level))} {words.money(loss)}{portion}."
    return ""


def _extinctions(study: Study, words: Words) -> Iterator[str]:
    idle = study.strategies[-1]
    gone, anyway = dying(study.problem, study.advised), dying(study.problem, idle)
    if doomed := [name for name in gone if name in anyway]:
        yield f"{listed(map(words.stock, doomed))} would die out even without any fishing."
    driven = [name for name in gone if name not in anyway]
    if len(driven) > 2:
        yield f"The advised fishing drives {listed(map(words.label, driven))} to extinction."
    for name in driven if len(driven) <= 2 else ():
        uncaught = isinstance(study.plan, Plan) and not study.plan.path[f"catch.{name}"].any()
        how = ", through the fishing of other stocks: it is never caught itself" * uncaught
        yield (
            f"The advised fishing drives {words.label(name)} to "
            f"extinction{how}.{_price_of_keeping(study, words, name)}"
        )


def _limits(study: Study, words: Words) -> Iterator[str]:
    problem, advised = study.problem, study.advised
    names = [name for name in under_limit(problem, advised) if name not in dying(problem, advised)]
    if len(names) > 3:
        yield f"{listed(map(words.stock, names))} would each spend time below their limit."
    yield from (_limit(study, words, name) for name in names if len(names) <= 3)


def _limit(study: Study, words: Words, name: str) -> str:
    stock, advised = study.problem.stocks[name], study.advised
    limit, lowest = float(stock.limit or 0.0), words.level(name, advised[f"lowest.{name}"])
    verb = "is now" if stock.initial < limit else f"would fall to {lowest},"
    text = f"{words.stock(name)} {verb} below its limit of {words.level(name, limit)}."
    if is_below(advised[name], limit):
        return (
            f"{text} It would also be below it {words.lasting}.{_price_of_keeping(study, words, name, limit)}"
        )
    if stock.initial < limit:
        return f"{text} Under this advice it would be above it {words.lasting}."
    return text + _price_of_keeping(study, words, name, limit)


def _of_plan(study: Study, words: Words, plan: Plan) -> Iterator[str]:
    problem = study.problem
    yield from (text for word, text in _STATUSES.items() if getattr(plan.status, word))
    guarded = any(key.startswith(("final.", "economics.terminal_value")) for key in formulas_of(problem))
    if math.isfinite(problem.horizon) and not guarded:
        yield (
            f"The plan runs only until {words.moment(problem.horizon)} and gives no value to what is left "
            "then, so it has no reason to spare the stocks towards the end."
        )
    for rule in study.strategies[1:]:
        if rule.beats(plan.summary["npv"]) and not rule.breaches:
            yield f"About the rule “{rule.name}”: {remarks(study, words, rule)}."
    if study.is_outdone:
        yield (
            "A scenario or a higher floor turned out to be worth more than the plan, which is therefore "
            "not the best of all."
        )


def _gaps(study: Study) -> Iterator[str]:
    if isinstance(study.sweep, Sweep):
        doubtful = sum(case.failed for case in study.sweep.cases)
        if doubtful:
            yield (
                f"In the tables by fuzzy index, {doubtful:,} of the {len(study.sweep.cases):,} cases could "
                "not be solved with confidence. Their cells are blank."
            )
    if failed := [f"“{strategy.name}”" for strategy in study.strategies if strategy.failure]:
        yield f"No result could be found for {listed(failed)}. The comparison of rules says why."


def cautions(study: Study, words: Words) -> Iterator[str]:
    yield from _extinctions(study, words)
    yield from _limits(study, words)
    if isinstance(study.plan, Plan):
        yield from _of_plan(study, words, study.plan)
    yield from possible_breach(study)
    yield from _gaps(study)
