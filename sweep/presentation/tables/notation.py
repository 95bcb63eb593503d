"""Labels as a paper prints them: `linex(c=-1, omega=0.3)` is LINEX (c=−1, ω=0.3)."""

import re
import unicodedata
from collections.abc import Collection

_LETTERS = (
    "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma tau upsilon phi "
    "chi psi omega Gamma Delta Theta Lambda Xi Pi Sigma Upsilon Phi Psi Omega"
)
GREEK = {
    name: unicodedata.lookup(
        f"GREEK {'SMALL' if name.islower() else 'CAPITAL'} LETTER {name.upper().replace('LAMBDA', 'LAMDA')}"
    )
    for name in _LETTERS.split()
}
SYMBOLS = GREEK | {"lam": "λ"}

FUNCTIONS = {"survival": "S", "hazard": "h", "reversed_hazard": "r", "quantile": "Q"}
COMPONENTS = {
    "mle": "MLE",
    "conjugate": "Conjugate",
    "quadrature": "Quadrature",
    "lindley": "Lindley",
    "importance": "Importance",
    "mcmc": "MCMC",
    "e_bayes": "E-Bayes",
    "squared_error": "squared error",
    "absolute_error": "absolute error",
    "general_entropy": "general entropy",
    "linex": "LINEX",
    "nlinex": "NLINEX",
    "wald": "Wald",
    "equal_tailed": "equal-tailed",
    "hpd": "HPD",
    "type1": "type I",
    "type2": "type II",
    "hybrid1": "type I hybrid",
    "hybrid2": "type II hybrid",
    "generalized_hybrid1": "generalized type I hybrid",
    "generalized_hybrid2": "generalized type II hybrid",
    "unified_hybrid": "unified hybrid",
    "progressive_first_failure": "progressive first-failure",
    "adaptive_progressive": "adaptive progressive",
}
_COMPONENT_AXES = {"method", "loss", "interval", "censoring", "estimator"}
_ARGUMENT = re.compile(r"\w+(?==)")
_NAME = re.compile(r"(?<![\w=])(\w+)(?![\w=])(\(?)")


def as_typed(axis: str, label: str, own: Collection[str] = ()) -> str:
    """The label itself, which the user can copy into `--where`."""
    return label


def as_printed(axis: str, label: str, own: Collection[str] = ()) -> str:
    """A label of `axis` with Greek letters and the literature's names. The user's `own` names are kept."""
    axis = axis.removesuffix("_family")
    if axis == "target":
        name, _, argument = label.partition("(")
        if name in FUNCTIONS and argument:
            return f"{FUNCTIONS[name]}({argument.partition('=')[2]}"
        return "CV" if label == "cv" else SYMBOLS.get(label, label)
    if axis == "known":
        return ", ".join(SYMBOLS.get(name, name) for name in label.split(", "))
    if axis in _COMPONENT_AXES:
        names = {name: text for name, text in COMPONENTS.items() if name not in own}
        label = _NAME.sub(lambda m: names.get(m[1], m[1]) + (" (" if m[2] else ""), label)
    elif axis == "distribution":
        return label
    label = _ARGUMENT.sub(lambda match: SYMBOLS.get(match[0], match[0]), label)
    return re.sub(r"(^|=)-(?=\d)", r"\1−", label)
