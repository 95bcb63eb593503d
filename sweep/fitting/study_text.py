"""A study file that repeats a real experiment: its size, its censoring and its fitted parameters."""

import json
import textwrap

import numpy as np

import estimators
from estimators import InputError, Sample
from estimators.language import spell
from estimators.simulation import MAX_N
from sweep.fitting.arguments import at
from sweep.fitting.files import Data, DataOptions, read_data

_TEMPLATE = """\
{heading}

seed = 1
replications = 1000

n = {n}
{scheme_comment}
censoring = "{scheme}"

# For Bayes estimates, add "quadrature" and "equal_tailed" here, and a prior below.
methods = ["mle"]
intervals = ["wald"]
# losses = ["squared_error", "linex(c=[-1, 1])"]

# At the fitted median. The parameters are targets anyway.
targets = ["survival(t={median})", "hazard(t={median})"]

[[model]]
distribution = "{distribution}"
parameters = {{ {parameters} }}{parameters_comment}
# prior = "gamma(0.01, 0.01)"
"""


def study_from_data(source: str, distribution: str, options: DataOptions | None = None) -> str:
    with at("distribution"):
        family = estimators.distribution(distribution)
    data = read_data(source, options)
    fit = estimators.fit(data.sample, family, intervals=())
    statuses = [row.status for row in fit.rows if row.status not in ("ok", "not_identified")]
    if statuses or fit.fitted is None:
        raise InputError(
            f"{family.name} has no estimate on {data.name} (status {(statuses or ['not_converged'])[0]}), "
            "so a study cannot be set at one. `sweep compare` shows which distributions have one."
        )
    n, scheme, reason = _design(data)
    if n > MAX_N:
        raise InputError(f"{data.name} has {n:,} units, and a study's samples may have {MAX_N:,}.")
    heading = f"How well can {family.name} be estimated from a sample like {json.dumps(data.name)}?"
    return _TEMPLATE.format(
        heading=_comment(" ".join([heading, *data.notes])),
        n=n,
        scheme=scheme,
        scheme_comment=_comment(reason),
        median=spell(float(f"{family.quantile(0.5, **fit.fitted):.3g}")),
        distribution=family.name,
        parameters=", ".join(f"{name} = {value:.7g}" for name, value in fit.fitted.items()),
        parameters_comment="  # the MLE"
        if fit.parameters
        else "  # one of many that fit equally: hold one known",
    )


def _design(data: Data) -> tuple[int, str, str]:
    """The n and the scheme that would give such a sample, and why."""
    sample = data.sample
    failed, censored = (sample.time[sample.status == status] for status in (1, 0))
    r, k = sample.failures, data.group_size
    if data.removed is not None and k > 1:
        scheme = f"progressive_first_failure(k={k}, r={r}, removals={data.removed.tolist()})"
        return sample.n // k, scheme, "The data's own removals; n counts groups."
    if not censored.size:
        return sample.n, "complete", "No unit of the data is censored."
    if (censored == failed.max()).all():
        return sample.n, f"type2(r={r})", "The data's test stopped at a failure."
    if censored.min() == censored.max() > failed.max():
        return sample.n, f"type1(t={spell(float(censored[0]))})", "The data's test stopped at a fixed time."
    if np.isin(censored, failed).all() and r <= 1000:
        removals = _removals(sample) if data.removed is None else data.removed.tolist()
        return (
            sample.n,
            f"progressive(r={r}, removals={removals})",
            "Units left the data's test only at failures.",
        )
    share = min(float(f"{1 - r / sample.n:.3g}"), 0.999)
    return (
        sample.n,
        f"random(share={spell(share)})",
        "As much censoring as the data have, here at random times.",
    )


def _removals(sample: Sample) -> list[int]:
    """Units censored at a time of several failures leave at the last of them."""
    is_failure = sample.status == 1
    failures = np.sort(np.repeat(sample.time[is_failure], sample.count[is_failure]))
    last = np.searchsorted(failures, sample.time[~is_failure], side="right") - 1
    return list(map(int, np.bincount(last, sample.count[~is_failure], len(failures))))


def _comment(text: str) -> str:
    return textwrap.fill(text, 100, initial_indent="# ", subsequent_indent="# ")
