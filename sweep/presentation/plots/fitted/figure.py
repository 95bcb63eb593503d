"""Which panels a figure of a fit or of a comparison has, and where they go."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial
from string import ascii_lowercase
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from estimators import Distribution, Fit, InputError, Sample
from estimators.data import Reading
from estimators.fitting import goodness
from estimators.language import canonical_name, suggestion
from sweep.fitting.comparison import Comparison
from sweep.lists import listed
from sweep.presentation.fits import Wording
from sweep.presentation.plots import style
from sweep.presentation.plots.fitted import empirical, probability, uncertainty
from sweep.presentation.plots.fitted.view import Curve, View
from sweep.presentation.plots.style import COLOURS, DASHES, FONT_SIZE, MARKERS, PAGE_WIDTH, CaptionedFigure
from sweep.results.naming import capitalised


class Kind(NamedTuple):
    words: str
    draw: Callable[[Axes, View], None] | None = None
    """None for those that are not of the data."""


KINDS = {
    "density": Kind("density", empirical.density),
    "survival": Kind("survival function", empirical.survival),
    "cdf": Kind("distribution function", empirical.cdf),
    "hazard": Kind("hazard, over the data's average in spans", empirical.hazard),
    "pp": Kind("P-P plot", probability.pp),
    "qq": Kind("Q-Q plot", probability.qq),
    "ttt": Kind("total time on test", probability.ttt),
    "paper": Kind("probability paper", probability.paper),
    "profile": Kind("profile log-likelihood"),
    "trace": Kind("trace and posterior"),
}
_ALIASES = {
    "pdf": "density",
    "histogram": "density",
    "probability": "paper",
    "probabilitypaper": "paper",
    "totaltimeontest": "ttt",
    "profilelikelihood": "profile",
    "posterior": "trace",
    "draws": "trace",
}
_USUAL = ("density", "survival", "trace")
_MOST_COMPARED = 4
"""Besides the user's own."""
_PANEL_WIDTH, _SHAPE = 3.4, 0.78
"""The widest that a panel is, and its height over its width."""


class _Panel(NamedTuple):
    words: str
    part: str
    draw: Callable[[Axes], None]


def kind_names(texts: str | Iterable[str] | None, *, compared: bool = False) -> list[str]:
    """The kinds that a user means. `all` stays, since what it holds depends on the fit."""
    names = []
    for text in listed(texts):
        letters = canonical_name(text).replace("_", "")
        name = _ALIASES.get(letters, letters)
        if name not in (*KINDS, "all"):
            raise InputError(f"A fit has no kind of plot '{text}'. {suggestion(text, [*KINDS, 'all'])}")
        if compared and name in KINDS and not KINDS[name].draw:
            raise InputError(f"A {name} plot is of one distribution. Fit that one alone.")
        names.append(name)
    return list(dict.fromkeys(names))


def fit_figure(
    fit: Fit, kinds: str | Iterable[str] | None, wording: Wording, *, caption: bool = False
) -> CaptionedFigure:
    """By default the density and survival curve at each method's estimates, and any sampler's draws."""
    asked = kind_names(kinds)
    if "trace" in asked and not fit.draws:
        raise InputError("A trace needs a sampler among the methods: mcmc or importance.")
    names = list(KINDS) if "all" in asked else asked or _USUAL
    curves = _styled((label, fit.distribution, values) for label, values in _estimates(fit, wording))
    panels = _over_data(names, fit.reading, fit.sample, fit.distribution, curves)
    of_data = bool(panels)
    for target in fit.targets if "profile" in names else ():
        if not target.is_random:
            name = wording("target", target.label)
            draw = partial(uncertainty.profile, fit=fit, target=target.label, name=name)
            panels.append(_Panel(f"profile log-likelihood of {name}", "", draw))
    for method, sampled in fit.draws.items() if "trace" in names else ():
        for parameter, draws in sampled.items():
            name = wording("target", parameter)
            draw = partial(uncertainty.trace, draws=draws, method=wording("method", method), name=name)
            panels.append(_Panel(f"trace of {name}", "", draw))
            panels.append(
                _Panel(f"posterior of {name}", "", partial(uncertainty.posterior, draws=draws, name=name))
            )
    title = f"{wording('distribution', fit.distribution.name)} fitted to {fit.reading.name or 'the data'}"
    notes = [f"Dashed line: the {100 * fit.level:g}% profile interval's level"] * ("profile" in names)
    return _figure(panels, curves if of_data else None, title, notes, caption)


def comparison_figure(
    comparison: Comparison, kinds: str | Iterable[str] | None, wording: Wording, *, caption: bool = False
) -> CaptionedFigure:
    """The best few that have a curve, and every one of the user's own."""
    asked = kind_names(kinds, compared=True)
    fits = [(each.fit, each.own) for each in comparison.scores if each.fit and each.fit.fitted]
    curves = _styled(
        (wording("distribution", fit.distribution.name), fit.distribution, fit.fitted or {})
        for place, (fit, own) in enumerate(fits)
        if own or place < _MOST_COMPARED
    )
    parted = max((curve.family for curve in curves), key=lambda family: len(family.parts), default=None)
    names = list(KINDS) if "all" in asked else asked or _USUAL
    panels = _over_data(names, comparison.reading, comparison.sample, parted, curves)
    return _figure(
        panels, curves, f"Distributions fitted to {comparison.reading.name or 'the data'}", [], caption
    )


def _estimates(fit: Fit, wording: Wording) -> list[tuple[str, Mapping[str, float]]]:
    """For each method, the first loss under which every parameter is ok; else the likelihood's supremum."""
    family, found = fit.distribution, {}
    estimates: dict[tuple[str, str | None], dict[str, float]] = {}
    for row in fit.rows:
        if row.estimate is not None and row.target in family.parameters:
            estimates.setdefault((row.method, row.loss), dict(fit.model.known))[row.target] = row.estimate
    for (method, loss), values in estimates.items():
        spans = zip(family.parameters, family.ranges, strict=True)
        if method not in found and all(name in values and span.holds(values[name]) for name, span in spans):
            found[method] = wording("method", method) + (f", {wording('loss', loss)}" if loss else ""), values
    wanted = not found or ("mle" not in found and any(row.method == "mle" for row in fit.rows))
    if fit.fitted and wanted:
        found["mle"] = (
            wording("method", "mle") if fit.parameters else "supremum of the likelihood",
            fit.fitted,
        )
    return list(found.values())


def _styled(curves: Iterable[tuple[str, Distribution, Mapping[str, float]]]) -> list[Curve]:
    return [
        Curve(
            *curve,
            {"color": COLOURS[i % len(COLOURS)], "linestyle": DASHES[i % len(DASHES)]},
            MARKERS[i % len(MARKERS)],
        )
        for i, curve in enumerate(curves)
    ]


def _over_data(
    names: Sequence[str], reading: Reading, sample: Sample, parted: Distribution | None, curves: list[Curve]
) -> list[_Panel]:
    """Every kind for each part that `parted` has."""
    column = reading.columns.get("time")
    panels = []
    for part, (own, steps) in goodness.curves_by_part(sample, parted).items():
        of_part = [curve._replace(family=curve.family.parts.get(part, curve.family)) for curve in curves]
        view = View(own, steps, of_part, column if isinstance(column, str) else "time")
        title = part or "all causes" * bool(parted and parted.parts)
        for words, draw in map(KINDS.__getitem__, names):
            panels += [_Panel(words, title, partial(draw, view=view))] if draw else []  # type: ignore[call-arg]
    return panels


@np.errstate(all="ignore")
def _figure(
    panels: list[_Panel], curves: list[Curve] | None, title: str, notes: list[str], with_caption: bool
) -> CaptionedFigure:
    """`curves` is None where no panel is of the data."""
    per_part = sum(panel.part == panels[0].part for panel in panels)
    columns = (
        per_part if 1 < per_part <= 3 else min(len(panels), 2 if per_part == 4 or len(panels) == 4 else 3)
    )
    if any(panel.words.startswith("trace") for panel in panels) and len(panels) <= 8:
        columns = 2
    cells = [0]
    for panel in panels:
        # A trace stays beside its posterior.
        cells.append(cells[-1] + 1 + (panel.words.startswith("trace") and (cells[-1] + 1) % columns == 0))
    rows, side = -(-cells[-1] // columns), min(_PANEL_WIDTH, PAGE_WIDTH / columns)
    letters = [
        f"({ascii_lowercase[i % 26] * (1 + i // 26)}) " * (len(panels) > 1) for i in range(len(panels))
    ]
    contents = "; ".join(
        letter + ", ".join(filter(None, [panel.part, panel.words]))
        for letter, panel in zip(letters, panels, strict=True)
    )
    lacking = "There is no estimate to draw" * (curves == [])
    caption = style.sentences([f"{title}: {contents}", lacking, *notes])
    height = min(rows * side * (_SHAPE if columns < 3 else 0.9), max(style.PAGE_HEIGHT - 0.5, 1.5 * rows))
    labels = [curve.label for curve in curves or ()]
    key = (
        0.19 * style.legend_shape([*labels, "data (Kaplan-Meier)"], columns * side)[1] * (curves is not None)
    )
    beneath = capitalised(caption) if with_caption else style.sentences([lacking])
    figure = style.new_figure(columns * side, height + key, caption, beneath)
    for index, panel, letter in zip(cells[1:], panels, letters, strict=True):
        panel.draw(axes := figure.add_subplot(rows, columns, index))
        style.quieten(axes)
        axes.set_title(style.text(letter + panel.part), loc="left", fontsize=FONT_SIZE, pad=4)
    _add_legend(figure, curves or [], {panel.words for panel in panels})
    return figure


def _add_legend(figure: CaptionedFigure, curves: list[Curve], shown: set[str]) -> None:
    """A curve's key has a line, a marker or both, as its panels have."""
    of_points = {KINDS["pp"].words, KINDS["qq"].words}
    lines = any(kind.draw and kind.words in shown - of_points for kind in KINDS.values())
    entries = {
        each.get_label(): each
        for axes in figure.axes
        for each in (*axes.lines, *axes.patches)
        if not str(each.get_label()).startswith("_")
    }
    handles = [
        Line2D(
            [],
            [],
            lw=1.3 * lines,
            marker=curve.marker * bool(shown & of_points),
            ms=4,
            mfc="none",
            **curve.style,
        )
        for curve in curves
    ]
    if handles or entries:
        style.add_legend(
            figure, [*handles, *entries.values()], [*(c.label for c in curves), *map(str, entries)]
        )
