"""Score and rank distributions on one sample."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import estimators
from estimators import Distribution, Fit, Sample, Status
from estimators.fitting import goodness
from sweep.fitting.formulas import require_distribution

BOOTSTRAP = 999
LARGEST_BOOTSTRAPPED = 2000
"""A larger sample is bootstrapped only on request: the time grows with its size."""


class Score(NamedTuple):
    """None marks what could not be found. On a boundary or a flat ridge, the supremum is used."""

    distribution: str
    k: int
    status: str
    log_likelihood: float | None = None
    aic: float | None = None
    aicc: float | None = None
    bic: float | None = None
    hqic: float | None = None
    ks: float | None = None
    p_value: float | None = None
    rank: int | None = None
    fit: Fit | None = None
    remark: str = ""


def bootstrap_size(sample: Sample, asked: int | None) -> int:
    """How many samples a p-value is to rest on; 0 for no p-value."""
    if not goodness.can_be_redrawn(sample):
        return 0
    if asked is not None:
        return asked
    return 0 if _is_right_censored(sample) or sample.n > LARGEST_BOOTSTRAPPED else BOOTSTRAP


def why_no_p_value(sample: Sample) -> str:
    """Why the sample gets none by default; "" if it does get one."""
    if not goodness.can_be_redrawn(sample):
        return "No p-values: the units' intervals overlap, so the data do not tell when each was inspected."
    if bootstrap_size(sample, None):
        return ""
    which = "A right-censored sample" if _is_right_censored(sample) else "A sample this large"
    return f"{which} gets p-values only on request: --bootstrap {BOOTSTRAP}."


def _is_right_censored(sample: Sample) -> bool:
    """And no more: it may come from a test that stopped at a failure, which redrawing only approximates."""
    return {kind for kind, count in sample.kinds.items() if count} - {"exact"} == {"right"}


def score(sample: Sample, family: Distribution, replicates: int, seed: int) -> Score:
    """Never raises, so that one model's failure costs no other its row."""
    found = Score(family.name, len(family.parameters), Status.ERROR.label)
    try:
        fit = estimators.fit(sample, family, intervals=())
        require_distribution(fit)
        status = next((row.status for row in fit.rows if row.status != "ok"), "ok")
        found = found._replace(status=status, fit=fit)
        if not math.isfinite(fit.log_likelihood):
            return found
        found = _with_criteria(found, fit.log_likelihood, sample.n)
        if fit.fitted is None or not math.isfinite(
            distance := goodness.ks_distance(sample, family, fit.fitted)
        ):
            return found
        found = found._replace(ks=distance)
        if not replicates:
            return found
        p_value = goodness.ks_p_value(distance, sample, family, fit.fitted, replicates, seed)
        remark = (
            f"no p-value, since under {goodness.LEAST_REFITTED:.0%} of its bootstrap samples could be fitted."
        )
        return found._replace(p_value=p_value, remark=remark if p_value is None else "")
    except Exception as error:
        return found._replace(remark=str(error) or type(error).__name__)


def ranked(scores: Sequence[Score], by: str) -> list[Score]:
    """Best first. Scores that are equal but for rounding share a rank; those without one come last."""
    sign = -1 if by == "log_likelihood" else 1
    valued = [(sign * getattr(each, by), each) for each in scores if getattr(each, by) is not None]
    placed = [
        each._replace(rank=1 + sum(other < value - 1e-5 for other, _ in valued)) for value, each in valued
    ]
    placed.sort(key=lambda each: (each.rank, each.k))
    return placed + [each for each in scores if getattr(each, by) is None]


def _with_criteria(found: Score, log_likelihood: float, n: int) -> Score:
    k, deviance = found.k, -2 * log_likelihood
    return found._replace(
        log_likelihood=log_likelihood,
        aic=deviance + 2 * k,
        aicc=deviance + 2 * k * n / (n - k - 1) if n > k + 1 else None,
        bic=deviance + k * math.log(n),
        hqic=deviance + 2 * k * math.log(math.log(n)) if n > 2 else None,
    )
