"""The tables that end a campaign."""

from collections import Counter
from statistics import mean

from .families import VERBS
from .trial import Trial
from .verdict import VERDICTS

OUTCOMES = ("right", "wrong", "unjudged")


def line(trial: Trial) -> str:
    return f"seed {trial.seed} | {trial.verb} {trial.family} | {trial.verdict} | {trial.reason}"


def summary(trials: list[Trial]) -> str:
    by_verb = {verb: [t for t in trials if t.verb == verb] for verb in VERBS}
    by_family = {
        f"{verb} {family}": [t for t in group if t.family == family]
        for verb, group in by_verb.items()
        for family in sorted({t.family for t in group})
    }
    by_judge = []
    for judge in sorted({judge for trial in trials for judge in trial.judges}):
        counts = Counter(trial.judges[judge] for trial in trials if judge in trial.judges)
        by_judge.append([judge, str(counts.total()), *(str(counts[outcome]) for outcome in OUTCOMES)])
    others = [line(t) for t in sorted(trials, key=lambda t: (t.verdict, t.seed)) if t.verdict != "right"]
    parts = [
        "\n".join(others),
        "The judges also see flagged cases, so they may count more as wrong than the verdicts do.",
        _table(["judge", "cases", *OUTCOMES], by_judge),
        _verdicts("family", by_family),
        _verdicts("verb", by_verb | {"all": trials}),
    ]
    return "\n\n".join(part for part in parts if part)


def _verdicts(heading: str, groups: dict[str, list[Trial]]) -> str:
    stages = ("reference", "product", "judge")
    lines = [
        [
            name,
            str(len(group)),
            *(str(sum(t.verdict == verdict for t in group)) for verdict in VERDICTS),
            *(f"{mean(t.seconds.get(stage, 0.0) for t in group):.2f}" for stage in stages),
        ]
        for name, group in groups.items()
        if group
    ]
    return _table([heading, "cases", *VERDICTS, *(f"{stage} s" for stage in stages)], lines)


def _table(headings: list[str], lines: list[list[str]]) -> str:
    lines = [headings, *lines]
    first, *widths = (max(map(len, column)) for column in zip(*lines, strict=True))
    return "\n".join("  ".join([name.ljust(first), *map(str.rjust, cells, widths)]) for name, *cells in lines)
