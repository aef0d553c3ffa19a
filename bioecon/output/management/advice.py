"""The opening of the report: what to do and what follows from it, in sentences made from the results."""

import math
from collections.abc import Iterator
from functools import partial

from bioecon.analysis.advice.choices import dying, under_limit
from bioecon.analysis.advice.plan import Plan, PlanStage
from bioecon.analysis.advice.references import References
from bioecon.analysis.advice.scope import Omitted
from bioecon.analysis.advice.study import Study
from bioecon.analysis.advice.sweep import Sweep
from bioecon.model.queries import formulas_of
from bioecon.output.documents.blocks import Paragraph
from bioecon.output.documents.numerals import percent, spoken
from bioecon.output.management.rules import description
from bioecon.output.management.uncertainty import in_brief
from bioecon.output.management.words import Words, listed
from bioecon.systems.profit import has_profit, has_value
from bioecon_solvers.core.extinction import COLLAPSED

_MOST_STAGES = 4
_MOST_SENTENCES = 5
# A change of less than this share is not worth a manager's notice.
_STEADY = 0.01
# An effort turns back on its way if its range exceeds its net change by this factor.
_DETOUR = 1.25
# It still stays near one level if that range is less than this share of it.
_NEAR = 0.1
# An effort is spoken of as 0 below these shares of its range in a stage, and of its peak in the plan.
_NIL_IN_STAGE, _NIL_IN_PLAN = 1e-3, 1e-4
# A rule that loses less than this share is as good as the plan.
_AS_GOOD = 0.001


def _same(first: float, second: float) -> bool:
    return math.isclose(first, second, rel_tol=_STEADY)


def _stage(words: Words, stage: PlanStage) -> str:
    level, span = partial(words.level, stage.effort), stage.most - stage.least
    if stage.kind == "min":
        text = "closed" if stage.first == 0 else f"at its minimum of {level(stage.first)}"
    elif stage.kind == "max":
        text = f"at its maximum of {level(stage.first)}"
    elif _same(stage.least, stage.most):
        text = f"at {level(stage.last)}"
    elif span > _DETOUR * abs(stage.last - stage.first) and span < _NEAR * abs(stage.last):
        text = f"near {level(stage.last)}"
    elif span > _DETOUR * abs(stage.last - stage.first):
        text = f"varying between {spoken(stage.least)} and {level(stage.most)}"
        text += f" and settling at {level(stage.last)}" * math.isinf(stage.end)
    else:
        first, last = (0.0 if abs(v) < _NIL_IN_STAGE * span else v for v in (stage.first, stage.last))
        text = f"{'rising' if last > first else 'easing'} from {spoken(first)} to {level(last)}"
    return text


def _fleet(study: Study, words: Words, plan: Plan, name: str) -> str:
    stages = [stage for stage in plan.stages if stage.effort == name]
    least, most = plan.path[name].min(), plan.path[name].max()
    least = 0.0 if abs(least) < _NIL_IN_PLAN * most else least
    lasts = stages[-1].end == study.problem.horizon
    if len(stages) > _MOST_STAGES or ((not lasts or plan.status.chatters) and least < most):
        opening = f"closed {words.opening(stages[0].end)}, then " * (
            stages[0].kind == "min" and stages[0].first == 0
        )
        mean = f"{words.level(name, study.advised[name])} {'on average' if not lasts else words.lasting}"
        return (
            f"{words.fleet(name)}: {opening}varying between {spoken(least)} and {words.level(name, most)}, "
            f"with {mean}."
        )
    ends = (f"until {words.moment(s.end)}" if s.start else words.opening(s.end) for s in stages[:-1])
    parts = [f"{_stage(words, stage)} {end}" for stage, end in zip(stages, ends, strict=False)]
    ending = " throughout" if not parts else "" if words.endless else " until the end"
    return f"{words.fleet(name)}: {', then '.join([*parts, _stage(words, stages[-1]) + ending])}."


def _plan(study: Study, words: Words, plan: Plan) -> str:
    names = list(study.problem.efforts)
    opening = "The most valuable plan is as follows."
    if not plan.confirmed:
        opening = "The best plan found is as follows, but see the warnings."
    if len(names) <= _MOST_SENTENCES:
        return " ".join([opening, *(_fleet(study, words, plan, name) for name in names)])
    closed = [name for name in names if not plan.path[name].any()]
    waiting = [name for name in names if name not in closed and plan.path[name].iloc[0] == 0]
    groups = {"Closed throughout": closed, "Closed at first": waiting}
    groups["Fishing from the start"] = [name for name in names if name not in closed + waiting]
    sentences = [
        f"{title}: {listed(map(words.label, members))}." for title, members in groups.items() if members
    ]
    return " ".join(
        [opening, *sentences, "The section on the optimal path gives each fleet's efforts and dates."]
    )


def _without_plan(study: Study, words: Words, obstacle: Omitted) -> str:
    if not study.problem.efforts:
        return f"No effort can be advised, because {obstacle.reason}."
    text = f"No optimal plan is given, because {obstacle.reason}."
    if rule := study.best_rule:
        measure = "is worth most" if has_value(study.problem) else "earns most in the long run"
        return (
            f"Of the simple rules tried, “{rule.name}” {measure}: {description(words, rule)}. {text} "
            "Another rule may do better."
        )
    if isinstance(study.references, References) and (msy := study.references.points.get("MSY")):
        efforts = listed(
            f"{words.label(name)} at {words.level(name, msy[name])}" for name in study.problem.efforts
        )
        text += f" The largest catch that can last is taken with {efforts}."
    if any(strategy.breaches for strategy in study.strategies) and has_profit(study.problem):
        return f"{text} None of the simple rules tried keeps within the model's bounds."
    return text


def _earnings(study: Study, words: Words) -> str:
    problem, advised, sentences = study.problem, study.advised, []
    if math.isfinite(advised["npv"]):
        span = (
            "all its future profit" if words.endless else f"its profit up to {words.moment(problem.horizon)}"
        )
        span += " and the value left at the end" * ("economics.terminal_value" in formulas_of(problem))
        rate = (
            f"discounted at {spoken(100 * problem.discount)}% {words.per_time}"
            if problem.discount
            else "not discounted"
        )
        loss = ", a net loss" * (advised["npv"] < 0)
        sentences.append(f"Its present value is {words.money(advised['npv'])}{loss}: that is {span}, {rate}.")
    if has_profit(problem) and math.isfinite(advised["profit"]):
        verb = "loses" if advised["profit"] < 0 else "earns"
        caught = [name for name in problem.stocks if advised[f"catch.{name}"] > 0]
        catches = listed(
            f"{words.level(name, advised[f'catch.{name}'])} of {words.label(name)}" for name in caught
        )
        sentences.append(
            f"{words.lasting.capitalize()} it {verb} {words.money(abs(advised['profit']))} {words.per_time}"
            + (f", from a catch of {catches}." if caught else ".")
        )
    return " ".join(sentences)


def _stock(study: Study, words: Words, name: str) -> str:
    stock, final, lowest = (
        study.problem.stocks[name],
        study.final_level(name),
        study.advised[f"lowest.{name}"],
    )
    if name in dying(study.problem, study.advised):
        return f"{words.stock(name)} would die out, from {words.level(name, stock.initial)} now."
    if not math.isfinite(final):
        return f"{words.stock(name)} would not settle at any level."
    change = f"{'rise' if final > stock.initial else 'fall'} from {spoken(stock.initial)} to"
    text = (
        f"{words.stock(name)} would {'be near its present' if _same(final, stock.initial) else change} "
        f"{words.level(name, final)}"
    )
    text += " in the long run" if words.endless else " by the end"
    text += " (on average, as it keeps moving)" * (words.endless and study.keeps_moving(name))
    unfished = study.unfished[name] if study.unfished else math.nan
    if (
        stock.min >= 0
        and unfished > COLLAPSED * stock.initial
        and not _same(final, unfished)
        and study.advised.kind != "idle"
    ):
        share = final / unfished
        text += (
            f", which is {percent(share) + ' of' if share < 2 else spoken(share, 2) + ' times'} its level "
            "without fishing"
        )
    dips = lowest < min(final, stock.initial) and not _same(lowest, min(final, stock.initial))
    return text + (f"; its lowest would be {words.level(name, lowest)}." if dips else ".")


def _stocks(study: Study, words: Words) -> str:
    stocks = study.problem.stocks
    opening = "With no fishing at all: " * (study.advised.kind == "idle")
    if len(stocks) <= _MOST_SENTENCES:
        return opening + " ".join(_stock(study, words, name) for name in stocks)
    gone = dying(study.problem, study.advised)
    ratios = {
        n: study.final_level(n) / s.initial for n, s in stocks.items() if s.initial > 0 and n not in gone
    }
    fallers = sorted((name for name, ratio in ratios.items() if ratio < 1 - _STEADY), key=ratios.__getitem__)
    risers = sum(ratio > 1 + _STEADY for ratio in ratios.values())
    counts = {"rise": risers, "fall": len(fallers), "die out": len(gone)}
    tally = (
        listed(f"{count} would {verb}" for verb, count in counts.items() if count) or "none would change much"
    )
    worst = f" The largest fall: {_stock(study, words, fallers[0])}" if fallers else ""
    return f"{opening}Of the {len(stocks)} stocks, {tally}.{worst}"


def _simple_rule(study: Study, words: Words) -> str:
    rule = study.best_rule
    if rule is None:
        return "None of the simple rules tried keeps within the model's bounds."
    loss, share, standing = study.loss(rule["npv"]), study.share_lost(rule["npv"]), "comes closest"
    if study.optimal and rule.beats(study.optimal["npv"]):
        gap, standing = "more than the plan above (see the warnings)", "is worth most"
    elif loss == 0 or share < _AS_GOOD:
        gap = f"within {_AS_GOOD:.1%} of the plan above" if loss else "as much as the plan above"
    else:
        gap = f"{percent(share) if share <= 1 else words.money(loss)} less than the plan above"
    gone = dying(study.problem, rule)
    cost = f" Under it, {listed(map(words.label, gone))} would die out." if gone else ""
    if low := [name for name in under_limit(study.problem, rule) if name not in gone]:
        cost += f" It leaves {listed(map(words.label, low))} below the limit at times."
    return (
        f"“{rule.name}” {standing}: {description(words, rule)}. It is worth {words.money(rule['npv'])}, "
        f"{gap}.{cost}"
    )


def _spread(study: Study, words: Words, sweep: Sweep) -> str:
    cases = [case.values for case in sweep.cases if case.values and not case.failed]
    if not sweep.optimized or len(cases) < 2:
        return ""

    def between(key: str, unit: str) -> str:
        low, high = (spoken(end(case[key] for case in cases)) for end in (min, max))
        return f"{'stays at ' + low if low == high else f'runs from {low} to {high}'} {unit}".strip()

    efforts = [f"{words.label(n)} {between(n, e.unit)}" for n, e in study.problem.efforts.items()]
    text = (
        f"Over the {len(cases):,} cases tabulated, the present value "
        f"{between('npv', study.problem.currency)}."
    )
    return text + f" The best effort {words.lasting}: {'; '.join(efforts)}." * (
        len(efforts) <= _MOST_SENTENCES
    )


def advice(study: Study, words: Words) -> Iterator[Paragraph]:
    plan = study.plan
    topics = {
        "What to do.": _plan(study, words, plan)
        if isinstance(plan, Plan)
        else _without_plan(study, words, plan)
    }
    if study.optimal or study.best_rule:
        topics["What it earns."] = _earnings(study, words)
    topics["The stocks." if len(study.problem.stocks) > 1 else "The stock."] = _stocks(study, words)
    if study.optimal:
        topics["A simple rule."] = _simple_rule(study, words)
    spread = _spread(study, words, study.sweep) if isinstance(study.sweep, Sweep) else ""
    topics["How sure this is."] = in_brief(study, words) or spread
    return (Paragraph(text, lead, "advice") for lead, text in topics.items() if text)
