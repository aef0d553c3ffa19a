"""The section on uncertainty. Possibility and probability never share a table or a sentence."""

import math
from collections.abc import Iterator
from functools import partial

from bioecon.analysis.advice.choices import under_limit
from bioecon.analysis.advice.scope import Omitted
from bioecon.analysis.advice.study import Study
from bioecon.analysis.advice.uncertainty import RUNS, SEED, Band, Uncertainty
from bioecon.analysis.uncertainty.regimes import Statement
from bioecon.model.queries import has_opposites, is_fuzzy
from bioecon.output.documents.blocks import Block, Column, Paragraph, Picture, Sheet
from bioecon.output.documents.numerals import spoken
from bioecon.output.figures import possibility
from bioecon.output.management.words import SAMPLED, Words, aside, left_out, listed, text_column

_POSSIBILITY = (
    "The imprecise parameters may lie anywhere in their ranges, in any combination. The level α sets the "
    "ranges: 0 admits every value thought possible, and 1 only the most plausible. The bounds below say "
    "what can happen, and nothing about how likely it is."
)
_OPPOSITES = (
    "The model takes some parameters at opposite ends of their ranges in different terms. Here each has one "
    "value in all terms, so the results in the rest of this report may lie outside these ranges."
)
_ROUGH = "The search could not confirm every bound, or found no result for some values."


def _labelled(words: Words, statement: Statement) -> str:
    named = statement.subject in words.entries
    return f"{words.label(statement.subject)} {statement.predicate}" if named else str(statement)


def _ranges(words: Words, band: Band) -> Iterator[Block]:
    problem = words.problem
    columns = words.state(profit=True, catches=False)
    fuzzy = is_fuzzy(problem)
    rows = []
    for level in (0.0, 0.5, 1.0) if fuzzy else (0.0,):
        found = band.bands[band.bands["alpha"] == level].set_index("quantity")
        rows += [
            [level, word, *(found[end][c.key] for c in columns)]
            for end, word in (("low", "lowest"), ("high", "highest"))
        ]
    keys = [Column("alpha", "α", style="exact"), text_column("bound")]
    note = (
        "Each is the optimal long run if the true parameters were known. The bounds in a row need not "
        "occur together. Each is reached by some values that were tried, so the true ranges may be wider."
    )
    yield Sheet(
        "possible_long_run",
        "Possible range of the optimal long run",
        [*keys, *columns],
        rows,
        " ".join([note, *[_ROUGH] * band.rough, *[SAMPLED] * (not band.proven)]),
        keys=2,
    )
    for level, change in zip(band.regimes["alpha"][1:], band.changes[1:], strict=True):
        lead = f"Possible up to α = {level:.2f}:" if fuzzy else "Possible within the ranges:"
        yield Paragraph(f"{listed(_labelled(words, statement) for statement in change)}.", lead, "remark")


def _exposures(words: Words, found: Uncertainty) -> Iterator[Block]:
    columns = [text_column("rule"), words.worth("npv", "As assumed", "Present value")]
    columns += [
        words.worth(key, f"{key.capitalize()} possible", "Present value") for key in ("worst", "best")
    ]
    note = "Each rule is kept as it is while the parameters vary over their full ranges."
    if any(not math.isnan(one.breach_possibility) for one in found.exposures):
        columns.append(Column("breach_possibility", "Possibility of a breach", style="ratio"))
        note += (
            " The possibility of a breach is the highest α at which a stock can fall below its limit or "
            "floor: 0 if no values allow it, and 1 if even the most plausible do. It is not a probability."
        )
    rows = [
        [e.strategy.name, e.strategy["npv"], e.worst, e.best, e.breach_possibility][: len(columns)]
        for e in found.exposures
    ]
    yield Sheet("possible_values", "Possible value of each rule", columns, rows, note)
    yield from (
        Paragraph(f"{'; '.join(e.notes)}.", f"{e.strategy.name}:", "remark")
        for e in found.exposures
        if e.notes
    )


def _probabilities(words: Words, found: Uncertainty) -> Iterator[Block]:
    shares = {e.strategy.name: e.shares for e in found.exposures if not isinstance(e.shares, Omitted)}
    if not shares:
        obstacle = found.exposures[0].shares
        yield aside(f"No probabilities are given, because {obstacle.reason}.")
        return
    yield Paragraph(
        f"A probability needs a further assumption. Here {RUNS} sets of parameters were drawn at random, "
        "each parameter by itself and more often where it is more plausible, and every rule was run on the "
        "same sets.",
        "What is probable.",
    )
    columns = [
        Column(
            f"probability_above_limit until {time:g}",
            f"Until {words.moment(time)}",
            style="share",
            group="Probability",
        )
        for time in next(iter(shares.values()))["horizon"]
    ]
    rows = [[name, *frame["probability_above_limit"].tolist()] for name, frame in shares.items()]
    error = max(float((frame["ci95_high"] - frame["ci95_low"]).max()) / 2 for frame in shares.values())
    note = (
        f"Sampling leaves each share uncertain by up to {spoken(100 * error, 1)} percentage points. The "
        f"seed is {SEED}."
    )
    if failed := [name for name, frame in shares.items() if frame["failed"].any()]:
        note += f" Some runs of {listed(failed)} failed, and count as unsafe."
    title = "Probability that every stock stays above its limit or floor"
    yield Sheet("probability_above_limit", title, [text_column("rule"), *columns], rows, note)


def uncertainty(study: Study, words: Words) -> Iterator[Block]:
    found = study.uncertainty
    if isinstance(found, Omitted):
        yield left_out(found)
        return
    published = " With the published α-cut the ranges do not narrow like that." * (
        study.problem.alpha_cut == "published"
    )
    yield Paragraph(_POSSIBILITY + published, "What is possible.")
    if has_opposites(study.problem):
        yield aside(_OPPOSITES)
    if isinstance(found.long_run, Band):
        yield from _ranges(words, found.long_run)
    else:
        yield aside(f"The range of the optimal long run is left out because {found.long_run.reason}.")
    if possibility.moving(study):
        note = (
            "Left: the range of each result at each level α. Right: its range when only one parameter "
            "varies, with that parameter's value at each end. The longest bar is the parameter most worth "
            "knowing better."
        )
        yield Picture(
            "possible_long_run",
            "The optimal long run, and the parameters behind its range",
            note,
            partial(possibility.long_run, study),
        )
    if found.exposures:
        yield from _exposures(words, found)
        note = "Each bar runs from the worst possible value to the best. The dot is the value as assumed."
        yield Picture(
            "possible_values", "Possible value of each rule", note, partial(possibility.values, study, found)
        )
        yield from _probabilities(words, found)


def in_brief(study: Study, words: Words) -> str:
    """The section's main findings, for the advice."""
    found, sentences = study.uncertainty, []
    if isinstance(found, Omitted):
        return ""
    if isinstance(found.long_run, Band) and len(study.problem.efforts) <= 3:
        ends = {name: found.long_run.widest(name) for name in study.problem.efforts}
        spans = [
            f"from {spoken(low)} to {words.level(name, high)} for {words.label(name)}"
            for name, (low, high) in ends.items()
            if spoken(low) != spoken(high)
        ]
        sentences += [f"the best long-run effort could be anything {listed(spans)}"] * bool(spans)
    if (rule := found.exposure_of(study.best_rule)) and rule.worst < rule.best:
        sentences.append(
            f"“{rule.strategy.name}” could be worth from {spoken(rule.worst)} to {words.money(rule.best)}"
        )
    text = (
        f"Over the full ranges of the imprecise parameters, {'; and '.join(sentences)}." if sentences else ""
    )
    if isinstance(found.long_run, Band):
        bars = found.long_run.tornado[found.long_run.tornado["quantity"] == "profit"]
        if len(bars) > 1 and bars["swing"].iloc[0] > 0:
            text += f" Long-run profit depends most on the parameter {bars['parameter'].iloc[0]}."
    return text.strip()


def possible_breach(study: Study) -> Iterator[str]:
    """A warning where the best simple rule keeps the limits as assumed, but not throughout the ranges."""
    rule = (
        study.uncertainty.exposure_of(study.best_rule) if isinstance(study.uncertainty, Uncertainty) else None
    )
    if rule and rule.breach_possibility > 0 and not under_limit(study.problem, rule.strategy):
        yield (
            f"“{rule.strategy.name}” keeps the stocks above their limits and floors as assumed, but not for "
            "every possible value of the parameters. The section on uncertainty gives the risk."
        )
