"""Fits real data as the first release's manual shows, and writes what it finds as CSV files."""

import runpy

import numpy as np
import pandas as pd
import scipy.stats

import estimators

runpy.run_path("mine.py")

weibull = estimators.distribution("weibull")
at, values = np.array([0.1, 1, 5]), {"shape": 1.5, "scale": 2}
curves = {
    name: getattr(weibull, name)(at, **values) for name in ("pdf", "logpdf", "cdf", "survival", "hazard")
}
curves |= {"quantile": weibull.quantile(at / 10, **values), "sample": weibull.sample(3, 2024, **values)}
pd.DataFrame(curves).to_csv("curves.csv", index=False)

sample = estimators.dataset("gastric-cancer").censor("progressive_first_failure(2, 16, first)", seed=1)
assert isinstance(sample, estimators.Sample)
assert sample.failures == 16
units = pd.DataFrame({"time": sample.time, "failed": sample.status * 1, "count": sample.count, "n": sample.n})
units.to_csv("censored.csv", index=False)

items = estimators.dataset("repairable-item")
times, failed = [0.8, 1.5, 2.25, 3.1, 4.1, 5.6, 6], np.array([1, 1, 0, 1, 1, 1, 0])
fits = {
    "list": estimators.fit(times, "weibull"),
    "frame": estimators.fit(pd.DataFrame({"time": times, "status": failed}), "weibull"),
    "scipy": estimators.fit(scipy.stats.CensoredData.right_censored(times, failed == 0), "weibull"),
    "formula": estimators.fit(items, estimators.Distribution("burr12", ["c", "k"], cdf="1 - (1 + x^c)^(-k)")),
    "targets": estimators.fit(
        estimators.dataset("leukemia"),
        "weibull",
        censoring="type2(r=26)",
        intervals=["wald", "log", "logit", "arcsine"],
        targets=["survival(t=10)", "hazard(t=10)", "reversed_hazard(t=10)", "quantile(p=0.5)", "mean", "cv"],
        level=0.9,
    ),
    "methods": estimators.fit(
        items,
        weibull,
        methods=[
            "mle",
            "quadrature",
            "lindley(at=[mle, mode])",
            "importance",
            "mcmc(draws=2000, burn_in=200)",
        ],
        prior={"shape": "uniform(0, 10)", "scale": "normal(2, 3)"},
        intervals=["wald", "equal_tailed", "hpd"],
        seed=3,
    ),
    "losses": estimators.fit(
        items,
        "weibull",
        known={"shape": 1.5},
        methods=["mle", "quadrature"],
        prior="gamma(2, 0.1)",
        losses=[
            *("squared_error(omega=0.3)", "linex(c=[-0.05, 1])", "general_entropy(q=2)", "entropy"),
            *("precautionary", "nlinex(c=1, exact=[false, true])", "absolute_error"),
            *("weighted", "squared_log_error"),
        ],
    ),
    "own": estimators.fit(
        items,
        "exponential",
        methods=[
            "mle",
            "shrunk",
            "moments",
            "conjugate",
            "e_bayes([decreasing, uniform, increasing], upper=2)",
        ],
        prior="gamma(2, 1)",
    ),
}
for name, fit in fits.items():
    assert isinstance(fit, estimators.Fit)
    assert fit.distribution.name in str(fit)
    fit.to_pandas().to_csv(f"fit-{name}.csv", index=False)
assert fits["methods"].draws["mcmc(draws=2000, burn_in=200)"]["shape"].shape == (1, 2000)

names = "OK BOUNDARY NOT_IDENTIFIED TOO_FEW_FAILURES UNDEFINED NOT_CONVERGED ERROR"
assert [estimators.Status[name] for name in names.split()] == list(range(7))
try:
    estimators.fit(times, "no such distribution")
except estimators.InputError:
    pass
else:
    raise AssertionError
