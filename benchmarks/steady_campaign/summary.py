"""The tables that end a campaign."""

from collections import Counter
from statistics import mean, median

from .faces import VERBS
from .trial import Trial

COUNTS = (
    "roots",
    "missed",
    "false",
    "wrong stable",
    "error",
    "reference missed",
    "degenerate",
    "no limit",
    "limit row",
    "unjudged",
)
HEADINGS = ("models", *COUNTS, "proven", "median s", "largest s")
LEGEND = """\
roots             those that the reference requires. After an error they are not counted as missed
reference missed  rows that are true, but that the reference did not find
degenerate        roots not required: on a continuum, or within 1e-7 of a bound or a fold
no limit          roots not required: the conditions have no value at their extinct stocks
limit row         rows not judged: they say that they are the limit of roots as the discount vanishes
unjudged          cases with a degenerate root or row. Their other roots and rows are judged
proven            the share of cases in which `search` reads `proven` in every row"""


def summary(trials: list[Trial]) -> str:
    families = sorted({trial.model.family for trial in trials})
    ingredients = sorted({name for trial in trials for name in trial.model.ingredients}, key=str.lower)
    by_ingredient = [_line(name, [t for t in trials if name in t.model.ingredients]) for name in ingredients]
    by_family = [_line(name, [t for t in trials if t.model.family == name]) for name in families]
    by_verb = [_line(verb, trials, (verb,)) for verb in VERBS]
    seconds = [trial.reference_seconds for trial in trials]
    return "\n\n".join(
        [
            LEGEND,
            _table("ingredient", by_ingredient),
            _table("family", by_family),
            _table("verb", by_verb),
            f"The reference took {mean(seconds):.1f} s a model on average, and at most {max(seconds):.1f} s.",
        ]
    )


def _line(name: str, trials: list[Trial], verbs: tuple[str, ...] = VERBS) -> list[str]:
    outcomes = [trial.outcomes[verb] for trial in trials for verb in verbs]
    counts = sum((outcome.counts for outcome in outcomes), Counter[str]())
    seconds = [outcome.seconds for outcome in outcomes]
    return [
        name,
        str(len(trials)),
        *(str(counts[kind]) for kind in COUNTS),
        f"{counts['proven'] / len(outcomes):.1%}",
        f"{median(seconds):.2f}",
        f"{max(seconds):.2f}",
    ]


def _table(heading: str, lines: list[list[str]]) -> str:
    lines = [[heading, *HEADINGS], *lines]
    first, *widths = (max(map(len, column)) for column in zip(*lines, strict=True))
    return "\n".join("  ".join([name.ljust(first), *map(str.rjust, cells, widths)]) for name, *cells in lines)
