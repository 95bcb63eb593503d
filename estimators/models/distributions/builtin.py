"""The built-in distributions. They are read as a user's formulas are."""

import math
from collections.abc import Mapping
from typing import NamedTuple

from estimators.formulas.definition import End
from estimators.language.grammar import spell


class Builtin(NamedTuple):
    parameters: tuple[str, ...]
    formulas: Mapping[str, str]
    """cdf or survival; then any closed forms: quantile (of p), moment (E[X^k]), mean, variance, entropy, and
    density where the slope of the CDF would cancel."""
    bounds: Mapping[str, tuple[float, float]] = {}
    support: tuple[End, End] = (0.0, math.inf)

    @property
    def summary(self) -> str:
        key, text = next(iter(self.formulas.items()))
        where = (
            "" if self.support == (0, math.inf) else f", for x from {' to '.join(map(spell, self.support))}"
        )
        return f"{'F' if key == 'cdf' else 'S'} = {text}{where}"


_LINE, _UNIT = (-math.inf, math.inf), (0.0, 1.0)
_EULER = "0.5772156649015329"


def _row(
    parameters: str, real: str = "", support: tuple[End, End] = (0.0, math.inf), **formulas: str
) -> Builtin:
    return Builtin(tuple(parameters.split()), formulas, dict.fromkeys(real.split(), _LINE), support)


BUILTIN = {
    "exponential": _row(
        "rate",
        survival="exp(-rate*x)",
        quantile="-log(1 - p)/rate",
        moment="gamma(1 + k)/rate^k",
        entropy="1 - log(rate)",
    ),
    "weibull": _row(
        "shape scale",
        survival="exp(-(x/scale)^shape)",
        quantile="scale*(-log(1 - p))^(1/shape)",
        moment="scale^k*gamma(1 + k/shape)",
        entropy=f"{_EULER}*(1 - 1/shape) + log(scale/shape) + 1",
    ),
    "gamma": _row(
        "shape rate",
        cdf="gammainc(shape, rate*x)",
        moment="gamma(k)/beta(shape, k)/rate^k",
        entropy="shape + log(gamma(shape)/rate) + (1 - shape)*digamma(shape)",
    ),
    "lognormal": _row(
        "mu sigma",
        real="mu",
        cdf="Phi((log(x) - mu)/sigma)",
        moment="exp(k*mu + (k*sigma)^2/2)",
        entropy="mu + log(2*pi*e*sigma^2)/2",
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
    "lindley": _row(
        "theta",
        survival="(1 + theta*x/(1 + theta))*exp(-theta*x)",
        moment="gamma(1 + k)*(1 + theta + k)/(theta^k*(1 + theta))",
    ),
    "chen": _row(
        "beta lam", survival="exp(lam*(1 - exp(x^beta)))", quantile="log(1 - log(1 - p)/lam)^(1/beta)"
    ),
    "burr_xii": _row(
        "c k",
        survival="(1 + x^c)^(-k)",
        quantile="((1 - p)^(-1/k) - 1)^(1/c)",
        moment="k*beta(1 + u/c, k - u/c)",
    ),
    "generalized_exponential": _row(
        "shape rate", cdf="(1 - exp(-rate*x))^shape", quantile="-log(1 - p^(1/shape))/rate"
    ),
    "exponentiated_weibull": _row(
        "shape scale power",
        cdf="(1 - exp(-(x/scale)^shape))^power",
        quantile="scale*(-log(1 - p^(1/power)))^(1/shape)",
    ),
    "nadarajah_haghighi": _row(
        "alpha lam", survival="exp(1 - (1 + lam*x)^alpha)", quantile="((1 - log(1 - p))^(1/alpha) - 1)/lam"
    ),
    "birnbaum_saunders": _row(
        "shape scale",
        cdf="Phi((sqrt(x/scale) - sqrt(scale/x))/shape)",
        quantile="scale*exp(2*asinh(shape*Phi_inv(p)/2))",
        mean="scale*(1 + shape^2/2)",
        variance="(shape*scale)^2*(1 + 5*shape^2/4)",
    ),
    "inverse_gaussian": _row(
        "mu lam",
        cdf="Phi(sqrt(lam/x)*(x/mu - 1)) + exp(2*lam/mu)*Phi(-sqrt(lam/x)*(x/mu + 1))",
        density="sqrt(lam/(2*pi*x^3))*exp(-lam*(x/mu - 1)^2/(2*x))",
        mean="mu",
        variance="mu^3/lam",
    ),
    "generalized_gamma": _row(
        "shape scale power",
        cdf="gammainc(shape, (x/scale)^power)",
        moment="scale^k*gamma(k/power)/beta(shape, k/power)",
    ),
    "normal": _row(
        "mu sigma",
        real="mu",
        support=_LINE,
        cdf="Phi((x - mu)/sigma)",
        quantile="mu + sigma*Phi_inv(p)",
        mean="mu",
        variance="sigma^2",
        entropy="log(2*pi*e*sigma^2)/2",
    ),
    "logistic": _row(
        "location scale",
        real="location",
        support=_LINE,
        survival="1/(1 + exp((x - location)/scale))",
        quantile="location + scale*log(p/(1 - p))",
        mean="location",
        variance="(pi*scale)^2/3",
        entropy="log(scale) + 2",
    ),
    "gumbel": _row(
        "location scale",
        real="location",
        support=_LINE,
        cdf="exp(-exp(-(x - location)/scale))",
        quantile="location - scale*log(-log(p))",
        mean=f"location + {_EULER}*scale",
        variance="(pi*scale)^2/6",
        entropy=f"log(scale) + {_EULER} + 1",
    ),
    "beta": _row(
        "a b",
        support=_UNIT,
        cdf="betainc(a, b, x)",
        moment="beta(a + b, k)/beta(a, k)",
        variance="a*b/((a + b)^2*(a + b + 1))",
        entropy="log(beta(a, b)) - (a - 1)*digamma(a) - (b - 1)*digamma(b) + (a + b - 2)*digamma(a + b)",
    ),
    "kumaraswamy": _row(
        "a b",
        support=_UNIT,
        survival="(1 - x^a)^b",
        quantile="(1 - (1 - p)^(1/b))^(1/a)",
        moment="b*beta(1 + k/a, b)",
    ),
    "topp_leone": _row("shape", support=_UNIT, cdf="(x*(2 - x))^shape", quantile="1 - sqrt(1 - p^(1/shape))"),
    "pareto": _row(
        "shape scale",
        support=("scale", math.inf),
        survival="(scale/x)^shape",
        quantile="scale*(1 - p)^(-1/shape)",
        moment="scale^k*shape*beta(1, shape - k)",
        entropy="log(scale/shape) + 1/shape + 1",
    ),
    "three_parameter_weibull": _row(
        "shape scale location",
        support=("location", math.inf),
        survival="exp(-((x - location)/scale)^shape)",
        quantile="location + scale*(-log(1 - p))^(1/shape)",
        mean="location + scale*gamma(1 + 1/shape)",
        entropy=f"{_EULER}*(1 - 1/shape) + log(scale/shape) + 1",
    ),
}
ALIASES = {
    "burr12": "burr_xii",
    "exponentiated_exponential": "generalized_exponential",
    "gaussian": "normal",
    "generalised_exponential": "generalized_exponential",
    "generalised_gamma": "generalized_gamma",
    "weibull3": "three_parameter_weibull",
}
