"""Fit one real sample."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from estimators.arrays import FloatArray
from estimators.data.reader import Options, Reading, read
from estimators.data.samples import Batch, Sample
from estimators.inference import goodness
from estimators.inference.analysis import Analysis
from estimators.inference.estimates import Bounds, Estimates, Estimator, Point, Status
from estimators.inference.methods.method import Job
from estimators.inference.mle import representable
from estimators.language import catalog
from estimators.models import distributions
from estimators.models.distributions import Distribution
from estimators.models.model import Model
from estimators.models.priors import Gamma
from estimators.models.remarks import remarks_on

__all__ = ["Fit", "Row", "fit", "goodness"]


class Row(NamedTuple):
    """A point estimate or an interval. None marks a number that does not apply or has no `ok` status."""

    method: str
    loss: str | None
    interval: str | None
    target: str
    estimate: float | None
    se: float | None
    lower: float | None
    upper: float | None
    status: str


@dataclass(frozen=True, repr=False)
class Fit:
    distribution: Distribution
    sample: Sample
    rows: list[Row]
    log_likelihood: float
    """The supremum of the log-likelihood, without combinatorial constants; NaN if none was found."""
    parameters: dict[str, float] | None
    """The MLE and the known values, if every one has the status `ok`."""
    fitted: dict[str, float] | None
    """Values at the supremum, even on a boundary or a flat ridge: good for a curve, not as estimates."""
    diagnostics: dict[tuple[str, str], float]
    """By method and name."""
    messages: dict[Estimator, str]
    draws: dict[str, dict[str, FloatArray]]
    """By sampler and parameter, shaped (chain, draw), as ArviZ takes a posterior."""
    reading: Reading | None = None
    """Which column was taken as what, and the sample as it was before any `censoring`."""
    remarks: tuple[str, ...] = ()
    """What to know of the model, whatever the sample, such as that its labels can switch."""

    def to_pandas(self) -> Any:
        import pandas as pd

        numbers = dict.fromkeys(("estimate", "se", "lower", "upper"), float)
        return pd.DataFrame(self.rows, columns=list(Row._fields)).astype(numbers)

    def __repr__(self) -> str:
        heading = f"{self.distribution.name} fitted to {self.sample.n} units, {self.sample.failures} failed"
        reading = self.reading.lines if self.reading else []
        problems = dict.fromkeys(f"{estimator.method}: {text}" for estimator, text in self.messages.items())
        table = self.to_pandas().to_string(index=False, na_rep="")
        return "\n".join([heading, *reading, table, *problems, *self.remarks])


def fit(
    sample: Any,
    distribution: str | Distribution,
    *,
    methods: str | Iterable[str] | None = None,
    known: Mapping[str, float] | None = None,
    prior: str | Mapping[str, str] | None = None,
    losses: str | Iterable[str] | None = None,
    intervals: str | Iterable[str] | None = None,
    targets: str | Iterable[str] = (),
    censoring: str | None = None,
    level: float = 0.95,
    seed: int = 0,
    **answers: Any,
) -> Fit:
    """Estimate every unknown parameter, and any further `targets`, from one sample.

    `sample` is anything that `read` takes or gives, and `answers` go to it, as in `time_column="hours"`.
    `censoring` applies a scheme to it first. The defaults are the built-in method mle, loss
    squared_error, and intervals wald and equal_tailed. `seed` serves samplers and random withdrawals.
    """
    Options.check_keywords(answers, fit.__kwdefaults__ or ())
    reading = read(sample, **answers)
    data = reading.sample
    if censoring is not None:
        data = data.censor(censoring, seed)
    model = Model(distributions.distribution(distribution), known, prior)
    analysis = Analysis(
        model,
        catalog.expand_all("method", "mle" if methods is None else methods, built_in=methods is None),
        catalog.expand_all("loss", "squared_error" if losses is None else losses, built_in=losses is None),
        catalog.expand_all("interval", ("wald", "equal_tailed") if intervals is None else intervals),
        model.targets(targets),
        level,
    )
    batch = Batch.of(data)
    analysis.check(batch.kinds)
    draws: dict[str, dict[str, FloatArray]] = {}
    job = replace(analysis.job(batch, seed, 1), draws=draws)
    found = analysis.finish(job)
    log_likelihood, parameters, fitted = _best_fit(job)
    rows = [_row(estimator, target, found) for estimator, target in analysis.cells]
    if intervals is None:
        # No one asked for a Wald interval from an estimator that gives no standard error.
        bare = {(row.method, row.target) for row in rows if not (row.loss or row.interval) and row.se is None}
        own = {method.label for method in analysis.methods if method.source}
        rows = [
            row
            for row in rows
            if not (row.interval and row.method in own and (row.method, row.target) in bare)
        ]
    return Fit(
        model.distribution,
        data,
        rows,
        log_likelihood,
        parameters,
        fitted,
        {key: float(values[0]) for key, values in found.diagnostics.items()},
        _improper(model, found) | {estimator: text for (estimator, _), text in found.messages.items()},
        draws,
        reading,
        tuple(remarks_on([model], simulated=False)),
    )


def _improper(model: Model, found: Estimates) -> dict[Estimator, str]:
    """The likeliest cause where a Bayes method did not converge."""
    priors = model.prior or {}
    names = [
        name
        for name, span in zip(model.unknown, model.ranges, strict=True)
        if isinstance(prior := priors.get(name), Gamma)
        if (not prior.shape and span.low <= 0) or (not prior.rate and span.high == math.inf)
    ]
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
        return float(maximum.log_likelihood[0]), None, None
    fitted = model.distribution.checked(model.known | dict(zip(model.unknown, values, strict=True)))
    ok = all(job.mle(target).status[0] == Status.OK for target in model.targets())
    return float(maximum.log_likelihood[0]), fitted if ok else None, fitted


def _row(estimator: Estimator, target: str, found: Estimates) -> Row:
    cell = found.cells[estimator, target]

    def number(kind: type[Point] | type[Bounds], position: int) -> float | None:
        values = cell[position] if isinstance(cell, kind) else None
        return None if values is None or math.isnan(values[0]) else float(values[0])

    numbers = number(Point, 0), number(Point, 1), number(Bounds, 0), number(Bounds, 1)
    labels = estimator.method, estimator.loss or None, estimator.interval or None, target
    return Row(*labels, *numbers, Status(cell.status[0]).label)
