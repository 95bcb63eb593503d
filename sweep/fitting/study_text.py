"""A study file that repeats a real experiment: its size, its censoring and its fitted parameters."""

import json
import textwrap

import estimators
from estimators import InputError
from estimators.data import Reading
from estimators.language import spell
from estimators.simulation import MAX_N
from sweep.fitting.arguments import at
from sweep.fitting.designs import design_of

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


def study_from_data(data: Reading, distribution: str) -> str:
    with at("distribution"):
        family = estimators.distribution(distribution)
    fit = estimators.fit(data.sample, family, intervals=())
    statuses = [row.status for row in fit.rows if row.status not in ("ok", "not_identified")]
    if statuses or fit.fitted is None:
        raise InputError(
            f"{family.name} has no estimate on {data.name} (status {(statuses or ['not_converged'])[0]}), "
            "so a study cannot be set at one. `sweep compare` shows which distributions have one."
        )
    n, scheme, reason = design_of(data)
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


def _comment(text: str) -> str:
    return textwrap.fill(text, 100, initial_indent="# ", subsequent_indent="# ")
