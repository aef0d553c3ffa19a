"""The report's figure of possible ranges."""

from matplotlib.figure import Figure

from bioecon.analysis.advice.study import Study
from bioecon.analysis.advice.uncertainty import Band, Uncertainty
from bioecon.output.documents.blocks import with_unit
from bioecon.output.figures import bands, management, style

_MOST_SUBJECTS = 4


def moving(study: Study) -> list[tuple[str, Band]]:
    """The long-run results to draw: profit and the efforts, as far as the parameters move them."""
    band = study.uncertainty.long_run if isinstance(study.uncertainty, Uncertainty) else None
    if not isinstance(band, Band):
        return []
    return [(name, band) for name in ("profit", *study.problem.efforts) if band.moves(name)][:_MOST_SUBJECTS]


def long_run(study: Study) -> Figure:
    problem, shown = study.problem, moving(study)
    figure, axes = style.panels(2 * len(shown), columns=2, height=1.8)
    profit = with_unit("Profit", style.per_time(problem, problem.currency))
    for (name, band), left, right in zip(shown, axes[::2], axes[1::2], strict=True):
        bands.membership(left, band.bands[band.bands["quantity"] == name], "")
        bands.tornado(right, band.tornado[band.tornado["quantity"] == name], "")
        management.headline(left, profit if name == "profit" else f"Effort: {style.label(problem, name)}")
    return management.finished(figure, study)


def values(study: Study, found: Uncertainty) -> Figure:
    rules = found.exposures
    figure, (panel,) = style.panels(height=0.3 + 0.3 * len(rules))
    places = range(len(rules))
    panel.hlines(
        places, [r.worst for r in rules], [r.best for r in rules], color=style.COLOURS[5], linewidth=9
    )
    panel.plot([rule.strategy["npv"] for rule in rules], places, "o", color="black", markersize=4)
    panel.set_yticks(places, [style.wrapped(rule.strategy.name, 40) for rule in rules])
    panel.set(xlabel=style.label(study.problem, "npv"), ylim=(len(rules) - 0.5, -0.5))
    panel.locator_params(axis="x", nbins=5)
    return management.finished(figure, study)
