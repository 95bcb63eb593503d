"""The built-in distributions. They are read as a user's formulas are."""

import math
from collections.abc import Mapping
from typing import NamedTuple

from estimators.formulas.definition import End


class Builtin(NamedTuple):
    parameters: tuple[str, ...]
    formulas: Mapping[str, str]
    """cdf or survival; then, where there is a closed form, quantile (of p) and moment (E[X^k])."""
    bounds: Mapping[str, tuple[float, float]] = {}
    support: tuple[End, End] = (0.0, math.inf)

    @property
    def summary(self) -> str:
        key, text = next(iter(self.formulas.items()))
        return f"{'F' if key == 'cdf' else 'S'} = {text}"


def _row(parameters: str, real: str = "", **formulas: str) -> Builtin:
    return Builtin(tuple(parameters.split()), formulas, dict.fromkeys(real.split(), (-math.inf, math.inf)))


BUILTIN = {
    "exponential": _row(
        "rate", survival="exp(-rate*x)", quantile="-log(1 - p)/rate", moment="gamma(1 + k)/rate^k"
    ),
    "weibull": _row(
        "shape scale",
        survival="exp(-(x/scale)^shape)",
        quantile="scale*(-log(1 - p))^(1/shape)",
        moment="scale^k*gamma(1 + k/shape)",
    ),
    "gamma": _row("shape rate", cdf="gammainc(shape, rate*x)", moment="gamma(k)/beta(shape, k)/rate^k"),
    "lognormal": _row(
        "mu sigma", real="mu", cdf="Phi((log(x) - mu)/sigma)", moment="exp(k*mu + (k*sigma)^2/2)"
    ),
    "log_logistic": _row(
        "shape scale",
        survival="1/(1 + (x/scale)^shape)",
        quantile="scale*(p/(1 - p))^(1/shape)",
        moment="scale^k*gamma(1 + k/shape)*gamma(1 - k/shape)",
    ),
    "rayleigh": _row(
        "scale",
        survival="exp(-(x/scale)^2/2)",
        quantile="scale*sqrt(-2*log(1 - p))",
        moment="scale^k*2^(k/2)*gamma(1 + k/2)",
    ),
    "lomax": _row(
        "shape scale",
        survival="(1 + x/scale)^(-shape)",
        quantile="scale*((1 - p)^(-1/shape) - 1)",
        moment="scale^k*shape*beta(1 + k, shape - k)",
    ),
    "gompertz": _row(
        "shape rate",
        survival="exp(-rate/shape*(exp(shape*x) - 1))",
        quantile="log(1 - shape/rate*log(1 - p))/shape",
    ),
    "inverse_exponential": _row(
        "lam", cdf="exp(-lam/x)", quantile="-lam/log(p)", moment="lam^k*gamma(1 - k)"
    ),
    "inverse_rayleigh": _row(
        "lam", cdf="exp(-lam/x^2)", quantile="sqrt(-lam/log(p))", moment="lam^(k/2)*gamma(1 - k/2)"
    ),
    "inverse_weibull": _row(
        "alpha beta",
        cdf="exp(-alpha*x^(-beta))",
        quantile="(-alpha/log(p))^(1/beta)",
        moment="alpha^(k/beta)*gamma(1 - k/beta)",
    ),
    "beta_inverted_exponential": _row("alpha beta lam", cdf="betainc(alpha, beta, exp(-lam/x))"),
    "new_weibull_pareto": _row(
        "delta beta theta",
        survival="exp(-delta*(x/theta)^beta)",
        quantile="theta*(-log(1 - p)/delta)^(1/beta)",
        moment="theta^k*delta^(-k/beta)*gamma(1 + k/beta)",
    ),
    "oge_inverse_weibull": _row(
        "alpha beta zeta",
        survival="exp(-zeta/(exp(beta*x^(-alpha)) - 1))",
        quantile="(beta/log(1 - zeta/log(1 - p)))^(1/alpha)",
    ),
    "weibull_inverted_exponential": _row(
        "alpha beta lam",
        survival="exp(-alpha*(exp(lam/x) - 1)^(-beta))",
        quantile="lam/log(1 + (-alpha/log(1 - p))^(1/beta))",
    ),
    "weibull_exponential": _row(
        "alpha beta lam",
        survival="exp(-alpha*(exp(lam*x) - 1)^beta)",
        quantile="log(1 + (-log(1 - p)/alpha)^(1/beta))/lam",
    ),
    "odd_frechet_inverse_exponential": _row(
        "alpha lam", cdf="exp(-(exp(lam/x) - 1)^alpha)", quantile="lam/log(1 + (-log(p))^(1/alpha))"
    ),
}
