"""What a fit holds, and how it shows itself."""

import html
import math
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from estimators.arrays import FloatArray
from estimators.data.reader import Reading
from estimators.data.samples import Sample
from estimators.errors import InputError, suggestion
from estimators.experiments import batch_for
from estimators.fitting import notes
from estimators.fitting.profiles import profile
from estimators.inference.analysis import Analysis
from estimators.inference.estimates import Estimator
from estimators.models.distributions import Distribution
from estimators.models.model import Model
from estimators.models.targets import Target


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
    reading: Reading
    """Which column was taken as what, and the sample as it was before any `censoring`."""
    remarks: tuple[str, ...]
    """What to know of the model, such as that its labels can switch, and which options had no effect."""
    model: Model
    targets: tuple[Target, ...]
    level: float
    """Of the intervals that do not name their own."""
    censoring: str = ""
    """The scheme that was applied to the data, if any."""
    redrawn: str = ""
    """What a bootstrap drew its samples under, if there was one."""
    posterior_sd: dict[tuple[str, str], float] = field(default_factory=dict)
    """By Bayes method and target, where it exists."""
    used_prior: bool = False

    @property
    def notes(self) -> list[str]:
        """What belongs beneath the table of estimates."""
        facts = []
        if math.isfinite(self.log_likelihood):
            facts.append(
                f"Log-likelihood {self.log_likelihood:.4f}{' (its supremum)' * (not self.parameters)}."
            )
        if self.model.known:
            facts.append(f"Known: {notes.assigned(self.model.known)}.")
        if self.model.prior and self.used_prior:
            facts.append(f"Prior: {self.model.prior_label}.")
        if any(row.interval and "level=" not in row.interval for row in self.rows):
            facts.append(f"Intervals are at {100 * self.level:g}%.")
        return [
            *filter(None, [" ".join(facts)]),
            *notes.on_censoring(self.censoring, self.sample),
            *notes.on_redrawing(self.redrawn),
            *notes.on_diagnostics(self.diagnostics),
            *notes.on_statuses(row.status for row in self.rows),
            *self.problems,
        ]

    @property
    def problems(self) -> list[str]:
        """The messages and the remarks."""
        messages = (f"{estimator.method}: {text}" for estimator, text in self.messages.items())
        return [*dict.fromkeys(messages), *self.remarks]

    def profile(self, target: str) -> tuple[FloatArray, FloatArray]:
        """Values of a target around its MLE, and the profile log-likelihood at each; empty without an MLE."""
        targets = {each.label: each for each in self.targets if not each.is_random}
        if target not in targets:
            raise InputError(f"This fit has no profile of '{target}'. {suggestion(target, targets)}")
        analysis = Analysis(self.model, (), (), (), self.targets, self.level)
        return profile(
            analysis.job(batch_for(self.sample, self.distribution), 0, 1), targets[target], self.level
        )

    def sd_of(self, row: Row) -> float | None:
        """The posterior standard deviation that goes beside a Bayes estimate."""
        return None if row.interval else self.posterior_sd.get((row.method, row.target))

    def records(self) -> tuple[list[str], list[tuple[Any, ...]]]:
        """The columns and the rows, with `posterior_sd` last where there is one."""
        if not self.posterior_sd:
            return list(Row._fields), list(self.rows)
        return [*Row._fields, "posterior_sd"], [(*row, self.sd_of(row)) for row in self.rows]

    def to_pandas(self) -> Any:
        import pandas as pd

        columns, rows = self.records()
        numbers = {"estimate", "se", "lower", "upper", "posterior_sd"}.intersection(columns)
        return pd.DataFrame(rows, columns=columns).astype(dict.fromkeys(numbers, float))

    def draws_to_pandas(self) -> Any:
        """A row for each draw: its `.method`, `.chain` and `.iteration` (from 1), and each parameter."""
        import pandas as pd

        if not self.draws:
            raise InputError("There are no draws. Add a sampler to the methods: mcmc or importance.")
        parts = []
        for method, sampled in self.draws.items():
            chain, iteration = np.indices(next(iter(sampled.values())).shape).reshape(2, -1) + 1
            # R's posterior package knows these names, and no parameter can begin with a dot.
            place = {".method": method, ".chain": chain, ".iteration": iteration}
            parts.append(pd.DataFrame(place | {name: values.ravel() for name, values in sampled.items()}))
        return pd.concat(parts, ignore_index=True)

    @property
    def _heading(self) -> str:
        if (measured := notes.size(self.sample, self.censoring)) < self.sample.n:
            return f"{self.distribution.name} fitted to {measured} values measured"
        return f"{self.distribution.name} fitted to {self.sample.n} units, {self.sample.failures} failed"

    def __repr__(self) -> str:
        table = self.to_pandas().to_string(index=False, na_rep="")
        return "\n".join([self._heading, *self.reading.lines, table, *self.notes])

    def _repr_html_(self) -> str:
        frame = self.to_pandas().dropna(axis="columns", how="all")
        table = frame.mask(frame.isna()).to_html(index=False, na_rep="", float_format="{:#.5g}".format)
        lines = "".join(f"<p>{html.escape(line)}</p>" for line in [*self.reading.lines, *self.notes])
        heading = f"<p><b>{html.escape(self._heading)}</b></p>"
        return f'<div class="tex2jax_ignore mathjax_ignore">{heading}{table}{lines}</div>'
