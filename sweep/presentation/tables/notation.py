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

FUNCTIONS = {
    "survival": "S",
    "hazard": "h",
    "reversed_hazard": "r",
    "quantile": "Q",
    "cumulative_hazard": "H",
    "mean_residual_life": "MRL",
}
TARGETS = {
    "cv": "CV",
    "sd": "SD",
    "shannon_entropy": "Shannon entropy",
    "renyi_entropy": "Rényi entropy",
    "stress_strength": "stress-strength",
    "next_failure": "next failure",
}
COMPONENTS = {
    "mle": "MLE",
    "conjugate": "Conjugate",
    "quadrature": "Quadrature",
    "lindley": "Lindley",
    "importance": "Importance",
    "mcmc": "MCMC",
    "e_bayes": "E-Bayes",
    "tierney_kadane": "Tierney-Kadane",
    "posterior_mode": "Posterior mode",
    "hierarchical": "Hierarchical",
    "mps": "MPS",
    "least_squares": "LSE",
    "weighted_least_squares": "WLSE",
    "cramer_von_mises": "CvM",
    "anderson_darling": "AD",
    "percentile": "PCE",
    "msad": "MSAD",
    "msald": "MSALD",
    "moments": "Moments",
    "l_moments": "L-moments",
    "rank_regression": "Rank regression",
    "cox_snell": "Cox-Snell",
    "bootstrap_corrected": "Bootstrap-corrected",
    "boot_p": "boot-p",
    "boot_t": "boot-t",
    "boot_bc": "boot-BC",
    "boot_normal": "boot-normal",
    "k_loss": "K-loss",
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
    "progressive_first_failure": "progressive first-failure",
    "progressive_hybrid1": "type I progressive hybrid",
    "progressive_hybrid2": "type II progressive hybrid",
    "generalized_progressive_hybrid1": "generalized type I progressive hybrid",
    "generalized_progressive_hybrid2": "generalized type II progressive hybrid",
} | {
    name: name.replace("_", " ")
    for name in (
        *(
            "squared_error",
            "absolute_error",
            "general_entropy",
            "weighted_squared_error",
            "squared_log_error",
        ),
        *(
            "unified_hybrid",
            "adaptive_progressive",
            "improved_adaptive_progressive",
            "late_entry",
            "ranked_set",
        ),
    )
}
SHORTHANDS = {"anderson_darling(tail=right)": "RAD", "anderson_darling(tail=left)": "LAD"}
PEOPLE = "weibull rayleigh lomax gompertz pareto lindley chen gumbel kumaraswamy gaussian"
FAMILIES = {
    "log_logistic": "log-logistic",
    "burr_xii": "Burr XII",
    "topp_leone": "Topp-Leone",
    "nadarajah_haghighi": "Nadarajah-Haghighi",
    "birnbaum_saunders": "Birnbaum-Saunders",
    "three_parameter_weibull": "three-parameter Weibull",
    "new_weibull_pareto": "new Weibull-Pareto",
    "oge_inverse_weibull": "OGE inverse Weibull",
    "odd_frechet_inverse_exponential": "odd Fréchet inverse exponential",
}
_COMPONENT_AXES = {"method", "loss", "interval", "censoring", "censoring_scheme", "estimator"}
_ARGUMENT = re.compile(r"\w+(?==)")
_NAME = re.compile(r"(?<![\w=])(\w+)(?![\w=])(\(?)")


def as_typed(axis: str, label: str, own: Collection[str] = ()) -> str:
    """The label itself, which the user can copy into `--where`."""
    return label


def as_printed(axis: str, label: str, own: Collection[str] = ()) -> str:
    """A label of `axis` with Greek letters and the literature's names. The user's `own` names are kept."""
    axis = axis.removesuffix("_family")
    if axis == "target":
        return _target(label)
    if axis == "known":
        return ", ".join(SYMBOLS.get(name, name) for name in label.split(", "))
    if label in SHORTHANDS and label.partition("(")[0] not in own:
        return SHORTHANDS[label]
    if axis in _COMPONENT_AXES:
        names = {name: text for name, text in COMPONENTS.items() if name not in own}
        label = _NAME.sub(lambda m: names.get(m[1], m[1]) + (" (" if m[2] else ""), label)
    elif axis in ("distribution", "fit"):
        return _family(label)
    label = _ARGUMENT.sub(lambda match: SYMBOLS.get(match[0], match[0]), label)
    return re.sub(r"(^|=)-(?=\d)", r"\1−", label)


def _target(label: str) -> str:
    if part := re.fullmatch(r"(.*?)(?:\(|(, ))of=([^,]*)\)", label):
        return f"{_target(part[1] + ')' * bool(part[2]))} of {part[3]}"
    name, _, arguments = label.partition("(")
    if name in FUNCTIONS and arguments:
        return f"{FUNCTIONS[name]}({re.sub(r'^[tp]=', '', arguments)}"
    return TARGETS.get(name, SYMBOLS.get(name, name)) + (f" ({arguments}" if arguments else "")


def _family(name: str) -> str:
    from estimators.models import BUILTIN

    if name not in BUILTIN:
        return name
    return FAMILIES.get(name) or " ".join(
        w.capitalize() if w in PEOPLE.split() else w for w in name.split("_")
    )
