"""From a real sample to its estimates."""

import math
import warnings
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from numbers import Real
from typing import Any

import numpy as np

from estimators.arrays import FloatArray
from estimators.data.reader import Options, read_with
from estimators.errors import InputError
from estimators.experiments import Plan, batch_for, labelled_for, options_for
from estimators.fitting.result import Fit, Row
from estimators.inference.analysis import Analysis
from estimators.inference.estimates import Bounds, Estimates, Estimator, Point, Status
from estimators.inference.intervals import Interval
from estimators.inference.methods.method import Job
from estimators.inference.mle import representable
from estimators.language import catalog
from estimators.models import distributions
from estimators.models.distributions import Distribution
from estimators.models.model import Model
from estimators.models.remarks import remarks_on

Texts = str | Iterable[str]


class NoEffectWarning(UserWarning):
    """A prior, a loss or an interval was given, and no method takes it."""


def fit(
    sample: Any,
    distribution: str | Distribution,
    *,
    methods: Texts | None = None,
    known: Mapping[str, float] | None = None,
    prior: str | Mapping[str, str] | None = None,
    losses: Texts | None = None,
    intervals: Texts | None = None,
    targets: Texts = (),
    formulas: Mapping[str, str] | None = None,
    censoring: str | None = None,
    level: float | Iterable[float] = 0.95,
    seed: int = 0,
    **answers: Any,
) -> Fit:
    """Estimate every unknown parameter, and any further `targets`, from one sample.

    `sample` is anything that `read` takes or gives, and `answers` go to it, as in `time_column="hours"`.
    `censoring` applies a scheme to it first. The defaults are the built-in method mle, loss
    squared_error, and intervals wald and equal_tailed. `formulas` defines targets by name, as in
    `{"iqr": "quantile(0.75) - quantile(0.25)"}`. `seed` serves everything random.
    """
    Options.check_keywords(answers, fit.__kwdefaults__ or ())
    family = distributions.distribution(distribution)
    reading = read_with(sample, options_for(Options.of(**answers), family))
    data = labelled_for(reading.sample, family)
    data = data if censoring is None else data.censor(censoring, seed)
    model, levels = Model(family, known, prior), _levels(level)
    analysis = Analysis(
        model,
        catalog.expand_all("method", "mle" if methods is None else methods, built_in=methods is None),
        catalog.expand_all("loss", "squared_error" if losses is None else losses, built_in=losses is None),
        _intervals(("wald", "equal_tailed") if intervals is None else intervals, levels),
        model.targets(targets, formulas=formulas or {}),
        levels[0],
    )
    batch, plan = batch_for(data, family), Plan.of(data, family, censoring)
    analysis.check(batch.kinds)
    draws: dict[str, dict[str, FloatArray]] = {}
    sds: dict[tuple[str, str], float] = {}
    job = replace(analysis.job(batch, seed, 1, plan=plan), draws=draws, sds=sds)
    found = analysis.finish(job)
    rows = [_row(estimator, target, found) for estimator, target in analysis.cells]
    if intervals is None:
        rows = _without_unasked(rows, analysis)
    idle = _without_effect(analysis, losses is not None, intervals is not None)
    if idle:
        warnings.warn(" ".join(idle), NoEffectWarning, stacklevel=2)
    return Fit(
        family,
        data,
        rows,
        *_best_fit(job),
        {key: float(values[0]) for key, values in found.diagnostics.items()},
        _improper(model, found) | {estimator: text for (estimator, _), text in found.messages.items()},
        draws,
        reading,
        (*remarks_on([model], simulated=False), *idle),
        model,
        analysis.targets,
        levels[0],
        catalog.parse("censoring", censoring).label if censoring else "",
        plan.label if plan and analysis.resamples else "",
        sds,
        any(method.uses_prior for method in analysis.methods),
    )


def _levels(level: Any) -> list[float]:
    levels = list(level) if isinstance(level, Iterable) and not isinstance(level, str) else [level]
    for each in levels or [level]:
        if not isinstance(each, Real) or not 0 < float(each) < 1:
            raise InputError(f"The level must be between 0 and 1, such as 0.95, not {each}.")
    return list(dict.fromkeys(map(float, levels)))


def _intervals(texts: Texts, levels: Sequence[float]) -> list[Interval]:
    """With several levels, each interval names its own."""
    intervals = catalog.expand_all("interval", texts)
    if len(levels) == 1:
        return intervals
    return list(dict.fromkeys(interval.at(level) for interval in intervals for level in levels))


def _without_unasked(rows: list[Row], analysis: Analysis) -> list[Row]:
    """No one asked for a Wald interval from a user's estimator that gives no standard error."""
    bare = {(row.method, row.target) for row in rows if not (row.loss or row.interval) and row.se is None}
    own = {method.label for method in analysis.methods if method.source}
    return [
        row
        for row in rows
        if not (row.interval and row.lower is None and row.method in own and (row.method, row.target) in bare)
    ]


def _without_effect(analysis: Analysis, losses: bool, intervals: bool) -> list[str]:
    """What was asked for and no row reflects, which usually means that a method was forgotten."""
    used = {label for estimator, _ in analysis.cells for label in estimator}
    asked = [*analysis.losses * losses, *analysis.intervals * intervals]
    notes = []
    if idle := [each.label for each in asked if each.label not in used]:
        notes.append(f"No method or target here takes {', '.join(idle)}.")
    if analysis.model.prior and not any(method.uses_prior for method in analysis.methods):
        notes.append(f"The prior plays no part in {', '.join(each.label for each in analysis.methods)}.")
    if notes and not any(method.uses_prior for method in analysis.methods):
        notes[-1] += " Priors, losses and credible intervals need a Bayes method, such as quadrature."
    return notes


def _improper(model: Model, found: Estimates) -> dict[Estimator, str]:
    """The likeliest cause where a Bayes method did not converge."""
    names = model.prior.improper if model.prior else ()
    text = (
        f"The prior of {' and '.join(names)} is improper, so the posterior may be too. "
        "Try a proper prior, such as gamma(1, 0.01)."
    )
    bayes = {estimator.method for estimator, _ in found.cells if estimator.loss}
    return {
        estimator: text
        for (estimator, _), cell in found.cells.items()
        if names and estimator.method in bayes and cell.status[0] == Status.NOT_CONVERGED
    }


@np.errstate(all="ignore")
def _best_fit(job: Job) -> tuple[float, dict[str, float] | None, dict[str, float] | None]:
    model, maximum = job.question.model, job.maximum
    if not maximum.settled[0]:
        return math.nan, None, None
    point = maximum.point if maximum.status[0] == Status.OK else representable(model, job.batch, maximum)
    values = [float(span.natural(u[0])) for span, u in zip(model.ranges, point, strict=True)]
    if not all(span.holds(value) for span, value in zip(model.ranges, values, strict=True)):
        return float(maximum.value[0]), None, None
    fitted = model.distribution.checked(model.known | dict(zip(model.unknown, values, strict=True)))
    ok = all(job.mle(target).status[0] == Status.OK for target in model.targets())
    return float(maximum.value[0]), fitted if ok else None, fitted


def _row(estimator: Estimator, target: str, found: Estimates) -> Row:
    cell = found.cells[estimator, target]

    def number(kind: type[Point] | type[Bounds], position: int) -> float | None:
        values = cell[position] if isinstance(cell, kind) else None
        return None if values is None or math.isnan(values[0]) else float(values[0])

    numbers = number(Point, 0), number(Point, 1), number(Bounds, 0), number(Bounds, 1)
    labels = estimator.method, estimator.loss or None, estimator.interval or None, target
    return Row(*labels, *numbers, Status(cell.status[0]).label)
