"""The distributions written out a second time, with no code of the project's, to check it against."""

import mpmath as mp
import numpy as np
from scipy import optimize, special, stats

# For mpmath: ("cdf" or "survival", formula), then parameters to test at. One row enrols a family in every
# shared test.
FAMILIES = {
    "exponential": ("survival", lambda x, rate: mp.exp(-rate * x), (0.7,)),
    "weibull": ("survival", lambda x, k, s: mp.exp(-((x / s) ** k)), (1.5, 2.0)),
    "gamma": ("cdf", lambda x, a, b: mp.gammainc(a, 0, b * x, regularized=True), (2.5, 1.3)),
    "lognormal": ("cdf", lambda x, mu, s: mp.ncdf((mp.log(x) - mu) / s), (-0.4, 0.6)),
    "log_logistic": ("survival", lambda x, k, s: 1 / (1 + (x / s) ** k), (3.5, 1.2)),
    "rayleigh": ("survival", lambda x, s: mp.exp(-(x**2) / (2 * s**2)), (1.4,)),
    "lomax": ("survival", lambda x, a, s: (1 + x / s) ** -a, (2.6, 1.5)),
    "gompertz": ("survival", lambda x, a, b: mp.exp(-b / a * mp.expm1(a * x)), (0.5, 0.3)),
    "inverse_exponential": ("cdf", lambda x, lam: mp.exp(-lam / x), (1.7,)),
    "inverse_rayleigh": ("cdf", lambda x, lam: mp.exp(-lam / x**2), (1.7,)),
    "inverse_weibull": ("cdf", lambda x, a, b: mp.exp(-a * x**-b), (2.76, 2.8)),
    "beta_inverted_exponential": (
        "cdf",
        lambda x, a, b, lam: mp.betainc(a, b, 0, mp.exp(-lam / x), regularized=True),
        (0.8, 4.0, 3.0),
    ),
    "new_weibull_pareto": ("survival", lambda x, d, b, t: mp.exp(-d * (x / t) ** b), (0.5, 1.5, 1.0)),
    "oge_inverse_weibull": ("survival", lambda x, a, b, z: mp.exp(-z / mp.expm1(b * x**-a)), (2.3, 1.5, 1.1)),
    "weibull_inverted_exponential": (
        "survival",
        lambda x, a, b, lam: mp.exp(-a * mp.expm1(lam / x) ** -b),
        (0.5, 0.8, 2.0),
    ),
    "weibull_exponential": (
        "survival",
        lambda x, a, b, lam: mp.exp(-a * mp.expm1(lam * x) ** b),
        (0.5, 0.8, 1.0),
    ),
    "odd_frechet_inverse_exponential": (
        "cdf",
        lambda x, a, lam: mp.exp(-(mp.expm1(lam / x) ** a)),
        (1.5, 2.0),
    ),
    "lindley": ("survival", lambda x, t: (1 + t + t * x) / (1 + t) * mp.exp(-t * x), (0.8,)),
    "chen": ("survival", lambda x, b, lam: mp.exp(-lam * mp.expm1(x**b)), (0.7, 0.4)),
    "burr_xii": ("survival", lambda x, c, k: (1 + x**c) ** -k, (2.2, 1.7)),
    "generalized_exponential": ("cdf", lambda x, a, r: (-mp.expm1(-r * x)) ** a, (2.4, 1.3)),
    "exponentiated_weibull": ("cdf", lambda x, k, s, a: (-mp.expm1(-((x / s) ** k))) ** a, (1.4, 1.2, 2.0)),
    "nadarajah_haghighi": ("survival", lambda x, a, lam: mp.exp(1 - (1 + lam * x) ** a), (0.6, 2.0)),
    "birnbaum_saunders": ("cdf", lambda x, a, b: mp.ncdf((x - b) / (a * mp.sqrt(x * b))), (0.5, 1.8)),
    "inverse_gaussian": (
        "cdf",
        lambda x, mu, lam: sum(
            mp.exp((1 - side) * lam / mu) * mp.ncdf(mp.sqrt(lam / x) * (side * x / mu - 1))
            for side in (1, -1)
        ),
        (1.4, 2.5),
    ),
    "generalized_gamma": (
        "cdf",
        lambda x, a, s, c: mp.gammainc(a, 0, (x / s) ** c, regularized=True),
        (1.8, 1.1, 1.4),
    ),
}

# Those whose support is not x > 0: the same, and SciPy's name for them.
OTHER_SUPPORTS = {
    "normal": ("cdf", lambda x, m, s: mp.ncdf((x - m) / s), (-1.5, 2.0), stats.norm),
    "logistic": ("cdf", lambda x, m, s: 1 / (1 + mp.exp((m - x) / s)), (0.7, 1.5), stats.logistic),
    "gumbel": ("cdf", lambda x, m, s: mp.exp(-mp.exp((m - x) / s)), (-0.3, 0.8), stats.gumbel_r),
    "beta": ("cdf", lambda x, a, b: mp.betainc(a, b, 0, x, regularized=True), (1.6, 3.2), stats.beta),
    "kumaraswamy": ("survival", lambda x, a, b: (1 - x**a) ** b, (2.0, 3.0), None),
    "topp_leone": ("cdf", lambda x, a: (2 * x - x**2) ** a, (1.7,), None),
    "pareto": ("survival", lambda x, a, s: (s / x) ** a, (4.5, 2.0), lambda a, s: stats.pareto(a, scale=s)),
    "three_parameter_weibull": (
        "survival",
        lambda x, k, s, m: mp.exp(-(((x - m) / s) ** k)),
        (2.5, 1.5, 3.0),
        lambda k, s, m: stats.weibull_min(k, m, s),
    ),
}


def _log1mexp(z):
    return np.where(z < 0.7, np.log(-np.expm1(-z)), np.log1p(-np.exp(-z)))


def _from_hazard(log_cumulative, log_slope):
    """(log density, log survival) from log H and log(d log H / dx)."""
    cumulative = np.exp(log_cumulative)
    return log_cumulative + log_slope - cumulative, -cumulative


def _from_reversed(log_cumulative, log_slope):
    """The same from log Z and log(-d log Z / dx), where F = exp(-Z)."""
    cumulative = np.exp(log_cumulative)
    return log_cumulative + log_slope - cumulative, _log1mexp(cumulative)


def _odds(z, power):
    """log((exp(z) - 1)^power), and the log of the size of its derivative in log z."""
    return power * (z + _log1mexp(z)), np.log(np.abs(power) * z) - _log1mexp(z)


def _odd_family(form, factor, z, power, log_rate_of_z):
    log_odds, log_slope = _odds(z, power)
    return form(np.log(factor) + log_odds, log_slope + log_rate_of_z)


def _beta_inverted_exponential(x, a, b, lam):
    z = lam / x
    # As a difference of log gammas, betaln loses digits once one argument is far the larger.
    small, large = np.minimum(a, b), np.maximum(a, b)
    rise = (
        (large - 0.5) * np.log1p(small / large) + small * (np.log(a + b) - 1) - small / (12 * large * (a + b))
    )
    log_beta = np.where(large > 1e3, special.gammaln(small) - rise, special.betaln(a, b))
    density = np.log(z / x) - a * z + (b - 1) * _log1mexp(z) - log_beta
    return density, lambda at=...: _beta_survival(a, b, np.asarray(z)[at])


def evaluated(survival, at=...):
    """A log survival that is costly comes as a function, to be called only where it is needed."""
    return survival(at) if callable(survival) else np.asarray(survival)[at]


def _beta_survival(a, b, z):
    tail = np.where(z < 0.7, special.betainc(b, a, -np.expm1(-z)), 1 - special.betainc(a, b, np.exp(-z)))
    return np.where(z < 700, np.log(tail), np.nan)


def _exponentiated_weibull(x, k, s, a):
    z = (x / s) ** k
    return np.log(a * k * z / x) - z + (a - 1) * _log1mexp(z), _log1mexp(-a * _log1mexp(z))


def _from_scipy(family, x, *shapes, scale):
    return family.logpdf(x, *shapes, scale=scale), lambda at=...: family.logsf(x[at], *shapes, scale=scale)


LOG_CURVES = {
    "exponential": lambda x, rate: _from_hazard(np.log(rate * x), -np.log(x)),
    "weibull": lambda x, k, s: _from_hazard(k * np.log(x / s), np.log(k / x)),
    "gamma": lambda x, a, b: (
        a * np.log(b * x) - b * x - np.log(x) - special.gammaln(a),
        np.log(special.gammaincc(a, b * x)),
    ),
    "lognormal": lambda x, mu, s: (
        -(((np.log(x) - mu) / s) ** 2) / 2 - np.log(x * s * np.sqrt(2 * np.pi)),
        special.log_ndtr((mu - np.log(x)) / s),
    ),
    "log_logistic": lambda x, k, s: (
        np.log(k / x) + k * np.log(x / s) - 2 * np.logaddexp(0, k * np.log(x / s)),
        -np.logaddexp(0, k * np.log(x / s)),
    ),
    "rayleigh": lambda x, s: _from_hazard(np.log(x**2 / (2 * s**2)), np.log(2 / x)),
    "lomax": lambda x, a, s: (np.log(a / s) - (a + 1) * np.log1p(x / s), -a * np.log1p(x / s)),
    "gompertz": lambda x, a, b: _odd_family(_from_hazard, b / a, a * x, 1, -np.log(x)),
    "inverse_exponential": lambda x, lam: _from_reversed(np.log(lam / x), -np.log(x)),
    "inverse_rayleigh": lambda x, lam: _from_reversed(np.log(lam / x**2), np.log(2 / x)),
    "inverse_weibull": lambda x, a, b: _from_reversed(np.log(a) - b * np.log(x), np.log(b / x)),
    "beta_inverted_exponential": _beta_inverted_exponential,
    "new_weibull_pareto": lambda x, d, b, t: _from_hazard(np.log(d) + b * np.log(x / t), np.log(b / x)),
    "oge_inverse_weibull": lambda x, a, b, z: _odd_family(_from_hazard, z, b * x**-a, -1, np.log(a / x)),
    "weibull_inverted_exponential": lambda x, a, b, lam: _odd_family(
        _from_hazard, a, lam / x, -b, -np.log(x)
    ),
    "weibull_exponential": lambda x, a, b, lam: _odd_family(_from_hazard, a, lam * x, b, -np.log(x)),
    "odd_frechet_inverse_exponential": lambda x, a, lam: _odd_family(
        _from_reversed, 1, lam / x, a, -np.log(x)
    ),
    "lindley": lambda x, t: (np.log(t**2 * (1 + x) / (1 + t)) - t * x, np.log1p(t * x / (1 + t)) - t * x),
    "chen": lambda x, b, lam: _odd_family(_from_hazard, lam, x**b, 1, np.log(b / x)),
    "burr_xii": lambda x, c, k: (
        np.log(c * k / x) + c * np.log(x) - (k + 1) * np.logaddexp(0, c * np.log(x)),
        -k * np.logaddexp(0, c * np.log(x)),
    ),
    "generalized_exponential": lambda x, a, r: _exponentiated_weibull(x, 1, 1 / r, a),
    "exponentiated_weibull": _exponentiated_weibull,
    "nadarajah_haghighi": lambda x, a, lam: (
        np.log(a * lam) + (a - 1) * np.log1p(lam * x) - np.expm1(a * np.log1p(lam * x)),
        -np.expm1(a * np.log1p(lam * x)),
    ),
    "birnbaum_saunders": lambda x, a, b: _from_scipy(stats.fatiguelife, x, a, scale=b),
    "inverse_gaussian": lambda x, mu, lam: _from_scipy(stats.invgauss, x, mu / lam, scale=lam),
    "generalized_gamma": lambda x, a, s, c: _from_scipy(stats.gengamma, x, a, c, scale=s),
}


@np.errstate(all="ignore")
def log_likelihood(name, sample, parameters):
    density, survival = LOG_CURVES[name](sample.time, *parameters)
    failed = sample.status == 1
    total = sample.count[failed] @ density[failed] + sample.count[~failed] @ evaluated(survival, ~failed)
    return total if np.isfinite(total) else -np.inf


def exact_log_likelihood(name, sample, parameters):
    """For observations of any kind, by plain subtraction at mpmath's working precision."""
    given, formula, _ = FAMILIES[name]

    def survival(x):
        if x in (0, np.inf):
            return mp.mpf(int(x == 0))
        value = formula(mp.mpf(x), *parameters)
        return value if given == "survival" else 1 - value

    total = 0
    for left, right, entry, count in zip(sample.left, sample.right, sample.entry, sample.count, strict=True):
        chance = -mp.diff(survival, left) if left == right else survival(left) - survival(right)
        total += int(count) * mp.log(chance / survival(entry))
    return total


def scipy_log_likelihood(frozen, sample):
    """For observations of any kind, under a scipy.stats distribution whose parameters may be arrays."""
    total = 0.0
    for left, right, entry, count in zip(sample.left, sample.right, sample.entry, sample.count, strict=True):
        chance = frozen.pdf(left) if left == right else frozen.sf(left) - frozen.sf(right)
        total = total + count * (np.log(chance) - frozen.logsf(entry))
    return total


def natural(name, working):
    return [working[0], np.exp(working[1])] if name == "lognormal" else np.exp(working)


def working(name, parameters):
    return np.array([parameters[0], np.log(parameters[1])]) if name == "lognormal" else np.log(parameters)


@np.errstate(all="ignore")
def multi_start(name, sample, truth, starts, rng):
    """SciPy's best (value, working values), from the truth and from points scattered round it."""

    def cost(point):
        return min(-log_likelihood(name, sample, natural(name, point)), 1e12)

    centre, found = working(name, truth), []
    for index in range(starts):
        start = centre + (index > 0) * rng.normal(0, 1.5, centre.size)
        found.append(optimize.minimize(cost, start, method="BFGS", options={"maxiter": 150}))
    best = min(found, key=lambda result: result.fun)
    best = optimize.minimize(
        cost, best.x, method="Nelder-Mead", options={"xatol": 1e-5, "fatol": 1e-9, "maxfev": 800}
    )
    return -best.fun, best.x
