"""What `sweep fit`, `sweep compare` and `sweep init --from` do, from Python."""

import tomllib
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

import estimators
from estimators import Distribution, InputError
from estimators.data import Options
from sweep.fitting import comparison, formulas
from sweep.fitting.arguments import lent_by, read_data
from sweep.fitting.study_text import study_from_fit
from sweep.presentation import fits
from sweep.presentation.tables import Document, Output
from sweep.study.study import Study

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

Names = str | Iterable[str] | None


class _Tabled:
    """Shows as the command's tables."""

    names: Mapping[str, str]

    def _document(self, wording: fits.Wording) -> Document:
        raise NotImplementedError

    def table(
        self, format: str | None = None, *, path: str | PathLike[str] | None = None, digits: int | None = None
    ) -> str:
        """The command's tables. They are also written to any `path`, in the format of its name."""
        output = Output.of(format, path, digits)
        document = self._document(fits.Wording(output.spell, self.names))
        if output.path:
            document.save(output)
        return document.text(output)

    def __repr__(self) -> str:
        return self.table().rstrip()

    def _repr_html_(self) -> str:
        return self._document(fits.Wording(names=self.names)).html()


@dataclass(frozen=True, repr=False)
class Fit(_Tabled, estimators.Fit):
    """An `estimators.Fit` that can also be drawn, written out, and made into a study."""

    names: Mapping[str, str] = field(default_factory=dict)

    def _document(self, wording: fits.Wording) -> Document:
        return fits.fit_document(self, wording)

    def plot(self, kinds: Names = None, *, caption: bool = False) -> "Figure":
        """A panel for each of density, survival, cdf, hazard, pp, qq, ttt, paper, profile and trace named."""
        from sweep.presentation.plots.fitted import fit_figure

        return fit_figure(self, kinds, fits.Wording(names=self.names), caption=caption)

    def save_draws(self, path: str | PathLike[str]) -> Path:
        """Write the samplers' draws as .csv, .parquet, or .nc for ArviZ."""
        return fits.save_draws(self, path)

    def to_study(self) -> Study:
        """A study with the sample's size and censoring, at the MLE."""
        return Study(**tomllib.loads(study_from_fit(self)))


class Comparison(_Tabled):
    """Distributions fitted to one sample, best first."""

    def __init__(self, found: comparison.Comparison, names: Mapping[str, str]) -> None:
        self._found, self.names = found, names
        self.fits = {
            each.family.name: Fit(
                **vars(replace(each.fit, reading=found.reading, censoring=found.censoring)), names=names
            )
            for each in found.scores
            if each.fit
        }
        """By the distribution's name."""

    def _document(self, wording: fits.Wording) -> Document:
        return fits.comparison_document(self._found, wording)

    def to_pandas(self) -> "pd.DataFrame":
        """With the columns of `sweep compare --format csv`."""
        import pandas as pd

        columns, rows = fits.comparison_records(self._found)
        others = ("rank", "distribution", "k", "status", "parameters", "standard_errors")
        types = {name: float for name in columns if name not in others}
        return pd.DataFrame(rows, columns=columns).astype({"rank": "Int64", **types})

    def plot(self, kinds: Names = None, *, caption: bool = False) -> "Figure":
        """The best four and your own, in panels of the kinds that a fit has, but for profile and trace."""
        from sweep.presentation.plots.fitted import comparison_figure

        return comparison_figure(self._found, kinds, fits.Wording(names=self.names), caption=caption)


def fit(
    data: Any, distribution: str | Distribution | None = None, *, study: Any = None, **options: Any
) -> Fit:
    """`estimators.fit` with its `options`. A `study` lends its distributions, formulas, priors and labels."""
    lent = lent_by(study)
    if distribution is None and len(lent.distributions) != 1:
        raise InputError(f"Say what to fit, such as '{next(iter(lent.distributions), 'weibull')}'.")
    family = estimators.distribution(distribution or next(iter(lent.distributions)), lent.distributions)
    if isinstance(options.get("prior"), str):
        options["prior"] = lent.prior(options["prior"], family)
    options["formulas"] = lent.formulas | dict(options.get("formulas") or {})
    found = estimators.fit(data, family, **options)
    formulas.require_distribution(found)
    return Fit(**vars(found), names=fits.names_in(found, lent.labels))


def compare(
    data: Any,
    distributions: str | Distribution | Iterable[str | Distribution] | None = None,
    *,
    study: Any = None,
    censoring: str | None = None,
    by: str = "aic",
    bootstrap: int | None = None,
    seed: int = 0,
    **answers: Any,
) -> Comparison:
    """Fit and rank `distributions`: by default the built-in ones that suit the data, and those of `study`.

    `data` and `answers` are as for `estimators.fit`. `bootstrap` is the number of samples behind a p-value.
    """
    Options.check_keywords(answers, compare.__kwdefaults__ or ())
    lent = lent_by(study)
    given = [distributions] if isinstance(distributions, str | Distribution) else distributions
    named = formulas.named(given or (), lent.distributions)
    if given is not None and not named:
        raise InputError("There is no distribution to compare. Name some, or leave the list out.")
    options = Options.of(**answers)
    reading = read_data(data, options, named or formulas.everything(lent.distributions), as_flags=False)
    families = named or formulas.suited(reading.sample, lent.distributions)
    found = comparison.compare(reading, families, censoring=censoring, by=by, bootstrap=bootstrap, seed=seed)
    return Comparison(found, lent.labels)
