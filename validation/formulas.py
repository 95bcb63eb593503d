"""Typed formulas to measure the product on: those of formulas.toml, and the usual families over baselines."""

import itertools
import tomllib
from pathlib import Path
from typing import NamedTuple

import mpmath as mp
import numpy as np
from scipy import special

from estimators import Distribution


class Formula(NamedTuple):
    name: str
    cdf: str
    truth: dict
    bounds: dict

    @property
    def unbounded(self):
        """Whether a component can pile up on one failure, so that the likelihood has no supremum."""
        return self.name.removeprefix("typed_") in ("additive_weibull", "weibull_mixture", "gompertz_makeham")

    def distribution(self):
        return Distribution(self.name, list(self.truth), cdf=self.cdf, bounds=self.bounds)

    def function(self, library):
        """The CDF exactly as it is typed, of x and the parameters, in NUMPY or MPMATH."""
        return eval(f"lambda x, {', '.join(self.truth)}: {self.cdf.replace('^', '**')}", dict(library))


_SHARED = ("exp", "log", "sqrt", "sin", "cos", "tan", "atan", "pi")
NUMPY = {name: getattr(np, name) for name in _SHARED} | {
    "Phi": special.ndtr,
    "erf": special.erf,
    "gammainc": special.gammainc,
}
MPMATH = {name: getattr(mp, name) for name in (*_SHARED, "erf")} | {
    "Phi": mp.ncdf,
    "gammainc": lambda a, z: mp.gammainc(a, 0, z, regularized=True),
}

_STUDY = tomllib.loads(Path(__file__).with_suffix(".toml").read_text())
PRINTED = {
    name.removeprefix("typed_"): Formula(name, table["cdf"], model["parameters"], table.get("bounds", {}))
    for model in _STUDY["model"]
    for name, table in [(model["distribution"], _STUDY["distributions"][model["distribution"]])]
}

BASELINES = {
    "exponential": ("1 - exp(-r*x)", {"r": 0.8}),
    "rayleigh": ("1 - exp(-x^2/(2*s^2))", {"s": 1.5}),
    "lindley": ("1 - (1 + t + t*x)/(1 + t)*exp(-t*x)", {"t": 1.2}),
    "half_normal": ("2*Phi(x/s) - 1", {"s": 2.0}),
    "weibull": ("1 - exp(-(x/s)^k)", {"k": 1.5, "s": 2.0}),
    "frechet": ("exp(-(s/x)^k)", {"k": 2.0, "s": 1.0}),
    "lomax": ("1 - (1 + x/s)^(-k)", {"k": 2.5, "s": 2.0}),
    "log_logistic": ("x^k/(s^k + x^k)", {"k": 2.5, "s": 1.5}),
    "gompertz": ("1 - exp(-r/c*(exp(c*x) - 1))", {"c": 0.5, "r": 0.3}),
}
FAMILIES = {
    "exponentiated": ("G^a", {"a": 1.8}, {}),
    "transmuted": ("(1 + l)*G - l*G^2", {"l": 0.6}, {"l": [-1, 1]}),
    "marshall_olkin": ("1 - a*(1 - G)/(1 - (1 - a)*(1 - G))", {"a": 0.5}, {}),
    "kumaraswamy": ("1 - (1 - G^a)^b", {"a": 1.8, "b": 0.7}, {}),
    "alpha_power": ("(a^G - 1)/(a - 1)", {"a": 3.0}, {}),
    "poisson": ("(1 - exp(-l*G))/(1 - exp(-l))", {"l": 2.0}, {}),
    "logarithmic": ("1 - log(1 - q*(1 - G))/log(1 - q)", {"q": 0.6}, {"q": [0, 1]}),
    "sine": ("sin(pi/2*G)", {}, {}),
    "cosine": ("1 - cos(pi/2*G)", {}, {}),
    "tangent": ("tan(pi/4*G)", {}, {}),
}


def compose(family, baseline):
    (outer, own, bounds), (inner, inherited) = FAMILIES[family], BASELINES[baseline]
    return Formula(f"{family}+{baseline}", outer.replace("G", f"({inner})"), own | inherited, bounds)


GENERATED = {each.name: each for each in itertools.starmap(compose, itertools.product(FAMILIES, BASELINES))}
