"""Score and rank distributions on one sample."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from numbers import Integral

import estimators
from estimators import Distribution, Fit, InputError, Sample, Status
from estimators.data import Reading
from estimators.fitting import goodness, labelled_for, size
from estimators.language import canonical_name, catalog, suggestion
from sweep.fitting.formulas import require_distribution

BOOTSTRAP, MOST_BOOTSTRAP = 999, 1_000_000
LARGEST_BOOTSTRAPPED = 2000
"""A larger sample is bootstrapped only on request: the time grows with its size."""
MOST_SHOWN = 8
"""Of the built-in distributions that no one named, the best so many are shown in full."""
CRITERIA = ("log_likelihood", "aic", "aicc", "bic", "hqic")
STATISTICS = goodness.Distances._fields
_ALIASES = {"ad": "anderson_darling", "cvm": "cramer_von_mises"}
_TIED = 1e-5
"""Scores this close differ only by the error of a fit."""

Steps = Callable[[Sequence[int], str], Iterable[int]]
"""Goes through some work, and may show how far it has come."""


@dataclass(frozen=True)
class Score:
    """On a boundary or a flat ridge, the supremum is used."""

    family: Distribution
    status: str
    criteria: Mapping[str, float] = field(default_factory=dict)
    distances: Mapping[str, goodness.Distances] = field(default_factory=dict)
    p_values: Mapping[str, goodness.Distances] = field(default_factory=dict)
    """These two are by part."""
    rank: int | None = None
    fit: Fit | None = None
    remark: str = ""
    shown: bool = True

    @property
    def k(self) -> int:
        return len(self.family.parameters)

    @property
    def own(self) -> bool:
        return not self.family.is_built_in

    def value(self, name: str, part: str = goodness.WHOLE) -> float | None:
        """A criterion or a distance; None for what could not be found."""
        return self.criteria.get(name) if name in CRITERIA else _entry(self.distances, part, name)

    def p_value(self, name: str, part: str = goodness.WHOLE) -> float | None:
        return _entry(self.p_values, part, name)


def _entry(by_part: Mapping[str, goodness.Distances], part: str, name: str) -> float | None:
    value = getattr(by_part[part], name) if part in by_part else math.nan
    return None if math.isnan(value) else value


@dataclass(frozen=True)
class Comparison:
    scores: list[Score]
    """Best first."""
    reading: Reading
    sample: Sample
    censoring: str
    by: str
    replicates: int
    """Behind each p-value."""
    remarks: list[str]
    advice: list[str]
    """Why there are no p-values: for whoever asked, and not for a manuscript."""


def criterion(text: str) -> str:
    name = _ALIASES.get(canonical_name(text), canonical_name(text))
    if name not in (*CRITERIA, *STATISTICS):
        raise InputError(f"There is no criterion '{text}'. {suggestion(name, [*CRITERIA, *STATISTICS])}")
    return name


def compare(
    reading: Reading,
    families: Sequence[Distribution],
    *,
    censoring: str | None = None,
    by: str = "aic",
    bootstrap: int | None = None,
    seed: int = 0,
    brief: bool = False,
    steps: Steps = lambda places, _: places,
) -> Comparison:
    """With `brief`, only the best few and the user's own are to be shown, and only those get p-values."""
    by = criterion(by)
    if isinstance(seed, bool) or not isinstance(seed, Integral) or int(seed) < 0:
        raise InputError(f"The seed must be a whole number, 0 or more, not {seed!r}.")
    if bootstrap is not None and (isinstance(bootstrap, bool) or bootstrap not in range(MOST_BOOTSTRAP + 1)):
        raise InputError(f"bootstrap must be a whole number from 0 to {MOST_BOOTSTRAP:,}, not {bootstrap}.")
    _require_same_data(families)
    parted = max(families, key=lambda each: len(each.parts))
    sample = labelled_for(reading.sample, parted)
    sample = sample if censoring is None else sample.censor(censoring, seed)
    if by in STATISTICS[1:] and not _is_right_censored(sample) and not sample.is_complete:
        raise InputError(f"{by} needs exact or right-censored times. Rank these data by ks, or by aic.")
    label = catalog.parse("censoring", censoring).label if censoring else ""
    n = size(sample, label)
    scores = _ranked([_score(sample, n, families[i]) for i in steps(range(len(families)), "Fitting")], by)
    if brief:
        scores = [replace(each, shown=place < MOST_SHOWN or each.own) for place, each in enumerate(scores)]
    plan = goodness.Plan.of(sample, parted, censoring)
    replicates, reason = _bootstrap_size(sample, plan is not None, bootstrap)
    tested = [place for place, each in enumerate(scores) if each.shown and each.value("ks") is not None]
    for place in steps(tested, "Bootstrapping") if replicates else ():
        assert plan
        scores[place] = _with_p_values(scores[place], plan, replicates, seed)
    remarks = []
    if replicates and plan and not sample.is_complete:
        remarks.append(f"Bootstrap samples are redrawn under {plan.label}.")
    if sample.sample is not None and not all(family.has_samples for family in families):
        remarks.append("A distribution that has no `samples` is fitted to all the samples pooled.")
    return Comparison(scores, reading, sample, label, by, replicates, remarks, [reason] * bool(reason))


def _require_same_data(families: Sequence[Distribution]) -> None:
    if len(kinds := {each.has_causes: each.name for each in families}) > 1:
        raise InputError(
            f"{kinds[True]} explains each failure's cause and {kinds[False]} does not, so their likelihoods "
            "cannot be compared. Name only models with causes, or only those without."
        )


def _bootstrap_size(sample: Sample, can_be_redrawn: bool, asked: int | None) -> tuple[int, str]:
    """How many samples a p-value is to rest on; and why none, unless none were asked for."""
    if not can_be_redrawn:
        return 0, "No p-values: the data do not tell how other units would have been watched."
    if asked is not None:
        return asked, ""
    if _is_right_censored(sample) or sample.n > LARGEST_BOOTSTRAPPED:
        which = "A right-censored sample" if _is_right_censored(sample) else "A sample this large"
        return 0, f"{which} gets p-values only on request: --bootstrap {BOOTSTRAP}."
    return BOOTSTRAP, ""


def _is_right_censored(sample: Sample) -> bool:
    """And no more: it may come from a test that stopped at a failure, which redrawing only approximates."""
    return {kind for kind, count in sample.kinds.items() if count} - {"exact"} == {"right"}


def _score(sample: Sample, n: int, family: Distribution) -> Score:
    """Never raises, so that one model's failure costs no other its row."""
    found = Score(family, Status.ERROR.label)
    try:
        fit = estimators.fit(sample, family, intervals=())
        require_distribution(fit)
        status = next((row.status for row in fit.rows if row.status != "ok"), "ok")
        found = replace(found, status=status, fit=fit, remark=next(iter(fit.messages.values()), ""))
        if math.isfinite(fit.log_likelihood):
            found = replace(found, criteria=_criteria(fit.log_likelihood, found.k, n))
        distances = goodness.distances(sample, family, fit.fitted) if fit.fitted else {}
        if status == Status.BOUNDARY.label:
            # It weighs the far tails, which may depend on just how near the limit the search stopped.
            distances = {part: each._replace(anderson_darling=math.nan) for part, each in distances.items()}
        return replace(found, distances=distances)
    except Exception as error:
        return replace(found, remark=str(error) or type(error).__name__)


def _with_p_values(score: Score, plan: goodness.Plan, replicates: int, seed: int) -> Score:
    assert score.fit and score.fit.fitted
    try:
        found = goodness.p_values(score.distances, plan, score.family, score.fit.fitted, replicates, seed)
    except Exception as error:
        return replace(score, remark=f"no p-value: {str(error) or type(error).__name__}")
    remark = (
        f"no p-value, since under {goodness.LEAST_REFITTED:.0%} of its bootstrap samples could be fitted."
    )
    return replace(score, p_values=found) if found else replace(score, remark=remark)


def _ranked(scores: Sequence[Score], by: str) -> list[Score]:
    """Best first. Scores that are equal but for rounding share a rank; those without one come last."""
    sign = -1 if by == "log_likelihood" else 1
    valued = [(sign * value, each) for each in scores if (value := each.value(by)) is not None]
    placed = [
        replace(each, rank=1 + sum(other < value - _TIED for other, _ in valued)) for value, each in valued
    ]
    placed.sort(key=lambda each: (each.rank, each.k))
    return placed + [each for each in scores if each.value(by) is None]


def _criteria(log_likelihood: float, k: int, n: int) -> dict[str, float]:
    deviance = -2 * log_likelihood
    found = {"log_likelihood": log_likelihood, "aic": deviance + 2 * k, "bic": deviance + k * math.log(n)}
    if n > k + 1:
        found["aicc"] = deviance + 2 * k * n / (n - k - 1)
    if n > 2:
        found["hqic"] = deviance + 2 * k * math.log(math.log(n))
    return found
