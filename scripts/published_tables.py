"""Rewrite the tables of docs/published-studies.md from full runs and from fits of the bundled data.

    python scripts/published_tables.py [STUDY ...]

Whatever the stores in build/published lack is run first. After a change to the numerics, delete them.
Published values are texts, so that they keep the digits that were printed.
"""

import argparse
import math
import re
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any

import sweep
from estimators import Fit, Sample, dataset, fit
from estimators.inference.goodness import ks_distance
from sweep.api.results import Results

ROOT = Path(__file__).parents[1]
PAGE = ROOT / "docs" / "published-studies.md"
NONE = "–"
Rows = Iterator[Sequence[str]]

SIMULATED = ("Figure", "Published", "Ours", "Monte Carlo error", "Replicates used")
FITTED = ("Figure", "Published", "Ours")
MEASURES = {"mean": "mean", "mse": "MSE", "rmse": "RMSE", "coverage": "coverage"}


def simulated(results: Results, label: str, where: dict[str, Any], **published: str) -> Rows:
    """A row for each measure named, of the one cell that `where` selects."""
    summary = results.summary(",".join(published), **where)
    cell = {str(name): values.item() for name, values in summary.data_vars.items()}
    used = f"{cell['used']:,} of {cell['used'] + cell['failed']:,}"
    for measure, printed in published.items():
        value, mcse = cell[measure], cell[f"{measure}_mcse"]
        if mcse > 0:
            places = max(0, 1 - math.floor(math.log10(mcse)))
            ours = f"{value:.{places}f}", f"{mcse:.{places}f}"
        elif cell["used"]:
            ours = f"{value:.3g}", NONE
        else:
            commonest = max((name for name in cell if name.startswith("failed_")), key=cell.__getitem__)
            ours = f"`{commonest.removeprefix('failed_')}`", NONE
        yield f"{label}: {MEASURES[measure]}", printed, *ours, used


def fitted(found: Fit, target: str, method: str = "mle", loss: str = "", interval: str = "") -> str:
    wanted = target, method, loss or None, interval or None
    (row,) = (row for row in found.rows if (row.target, row.method, row.loss, row.interval) == wanted)
    if row.status != "ok":
        return f"`{row.status}`"
    return f"[{row.lower:.4f}, {row.upper:.4f}]" if interval else f"{row.estimate:.4f}"


def losses_simulation(results: Results) -> Rows:
    for n, label, loss, published in [
        (10, "MLE", "", {"mean": "2.20644", "mse": "0.62068"}),
        (10, "squared error", "squared_error", {"mean": "1.57090", "mse": "0.30698"}),
        (10, "LINEX c = −10", "linex(c=-10)", {"mean": "1.13154"}),
        (110, "MLE", "", {"mean": "2.01365", "mse": "0.037582"}),
        (110, "squared error", "squared_error", {"mean": "1.95074", "mse": "0.03501"}),
        (110, "LINEX c = 5", "linex(c=5)", {"mean": "1.04366", "mse": "0.94787"}),
    ]:
        where = {"alpha": 2, "n": n, "estimator": f"conjugate {loss}" if loss else "mle"}
        yield from simulated(results, f"n = {n}, {label}", where, **published)


def beta_simulation(results: Results) -> Rows:
    bayes = "quadrature squared_error"
    for label, known, target, estimator, published in [
        ("Table 1, MLE of alpha", "none", "alpha", "mle", {"mean": "1.27791"}),
        ("Table 1, MLE of S(1)", "none", "survival(t=1)", "mle", {"mean": "0.73519", "mse": "0.00402"}),
        ("Table 5, MLE of alpha", "beta, lam", "alpha", "mle", {"mean": "0.81865", "mse": "0.01887"}),
        ("Table 5, Bayes for alpha", "beta, lam", "alpha", bayes, {"mean": "0.78855", "mse": "0.01353"}),
        ("Table 7, MLE of beta", "alpha, lam", "beta", "mle", {"mean": "4.00137", "mse": "0.52494"}),
        ("Table 7, Bayes for beta", "alpha, lam", "beta", bayes, {"mean": "3.63379", "mse": "0.47324"}),
        ("Table 9, MLE of lam", "alpha, beta", "lam", "mle", {"mean": "3.02350"}),
        ("Table 9, Bayes for lam", "alpha, beta", "lam", bayes, {"mean": "2.88990"}),
    ]:
        where = {"alpha": 0.8, "n": 30, "r": 24, "known": known, "target": target, "estimator": estimator}
        yield from simulated(results, label, where, **published)


def beta_data() -> Rows:
    def log_likelihood(data: str, r: int, name: str) -> str:
        found = fit(dataset(data), name, censoring=f"type2(r={r})", intervals=[])
        value = found.log_likelihood + math.log(math.perm(found.sample.n, r))
        return f"{value:.3f}".replace("-", "−") + ("" if found.parameters else " (`boundary`)")

    for name, coupons, leukemia in [
        ("beta_inverted_exponential", "−151.342", "−40.404"),
        ("inverse_exponential", "−248.584", "−46.888"),
        ("weibull_inverted_exponential", "−159.233", "−41.701"),
        ("inverse_weibull", "−293.464", "−40.672"),
        ("weibull_exponential", "−151.652", "−44.422"),
        ("odd_frechet_inverse_exponential", "−157.345", "−42.007"),
    ]:
        ours = log_likelihood("aluminium-coupons", 82, name), log_likelihood("leukemia", 26, name)
        yield f"`{name}`", coupons, ours[0], leukemia, ours[1]


def beta_bayes() -> Rows:
    for data, r, published in [
        ("aluminium-coupons", 82, {"beta": "0.1721", "lam": "3.8423"}),
        ("leukemia", 26, {"beta": "0.3622", "lam": "1.7585"}),
    ]:
        found = fit(
            dataset(data),
            "beta_inverted_exponential",
            censoring=f"type2(r={r})",
            known={"alpha": 0.8},
            prior={"beta": "gamma(5, 2)", "lam": "gamma(2, 5)"},
            methods="quadrature",
        )
        for target, printed in published.items():
            ours = fitted(found, target, "quadrature", "squared_error")
            yield f"`{data}`, r = {r}: posterior mean of {target}", printed, ours


def hybrid_simulation(results: Results) -> Rows:
    for label, target, estimator, published in [
        ("MLE of beta", "beta", "mle", {"mean": "1.876", "rmse": "0.651"}),
        ("Lindley for beta", "beta", "lindley squared_error", {"mean": "1.869"}),
        ("Quadrature for beta", "beta", "quadrature squared_error", {"mean": NONE}),
        ("MLE of alpha", "alpha", "mle", {"mean": "3.244", "rmse": "1.050"}),
        ("Lindley for alpha, LINEX c = −5", "alpha", "lindley linex(c=-5)", {"mean": "3.503"}),
        ("MLE of S(0.8)", "survival(t=0.8)", "mle", {"mean": "0.969"}),
        ("Lindley for S(0.8)", "survival(t=0.8)", "lindley squared_error", {"mean": "0.695"}),
    ]:
        yield from simulated(results, label, {"n": 30, "target": target, "estimator": estimator}, **published)


def hybrid_data() -> Rows:
    bladder = dataset("bladder-cancer")
    found = fit(
        bladder,
        "inverse_weibull",
        censoring="unified_hybrid(k=90, r=100, t1=17, t2=25)",
        prior="gamma(0, 0)",
        methods=["mle", "lindley", "quadrature"],
        losses=["squared_error", "linex(c=[-5, 5])", "general_entropy(q=5)"],
        targets=["survival(t=0.8)", "hazard(t=0.8)"],
    )
    for label, printed, *cell in [
        ("MLE of alpha", "2.415", "alpha"),
        ("MLE of beta", "0.712", "beta"),
        ("Lindley for alpha", "2.408", "alpha", "lindley", "squared_error"),
        ("Lindley for alpha, general entropy q = 5", "2.353", "alpha", "lindley", "general_entropy(q=5)"),
        ("Lindley for alpha, LINEX c = −5", "2.505", "alpha", "lindley", "linex(c=-5)"),
        ("Quadrature for alpha, LINEX c = −5", NONE, "alpha", "quadrature", "linex(c=-5)"),
        ("MLE of S(0.8)", "0.911", "survival(t=0.8)"),
        ("MLE of h(0.8)", "0.461", "hazard(t=0.8)"),
    ]:
        yield f"Case I: {label}", printed, fitted(found, *cell)
    for case, scheme, printed in [
        ("I", (90, 100, 17, 25), "110 at 17"),
        ("II", (90, 103, 17.3, 25), "103 at 13.5"),
        ("III", (90, 105, 17.8, 25), "120 at 25"),
        ("IV", (95, 108, 9, 17), "108 at 15"),
        ("V", (98, 108, 9, 13.9), "106 at 13.9"),
        ("VI", (100, 108, 9, 9.5), "100 at 13"),
    ]:
        sample = bladder.censor(f"unified_hybrid{scheme}")
        yield (
            f"Case {case}: failures, and stopping time",
            printed,
            f"{sample.failures} at {sample.time.max():g}",
        )
    whole = fit(bladder, "inverse_weibull")
    distance = ks_distance(bladder, whole.distribution, whole.parameters or {})
    yield "Kolmogorov-Smirnov distance, uncensored", "0.07149", f"{distance:.4f}"


def pareto_simulation(results: Results) -> Rows:
    mean = "general_entropy(q=-1)"
    for label, target, estimator, published in [
        ("MLE of beta", "beta", "mle", {"mean": "1.567", "mse": "0.06"}),
        ("Lindley for beta", "beta", f"lindley {mean}", {"mean": "1.4899"}),
        ("Lindley at the mode for beta", "beta", f"lindley(at=mode) {mean}", {"mean": NONE}),
        ("MCMC for beta", "beta", f"mcmc {mean}", {"mean": "1.5238", "mse": "0.0353"}),
        ("Quadrature for beta", "beta", f"quadrature {mean}", {"mean": NONE, "mse": NONE}),
        ("Wald interval for S(0.3)", "survival(t=0.3)", "mle wald", {"coverage": NONE}),
        ("Logit interval for S(0.3)", "survival(t=0.3)", "mle logit", {"coverage": NONE}),
    ]:
        where = {"n": 30, "k": 2, "removals": "first", "target": target, "estimator": estimator}
        yield from simulated(results, label, where, **published)


def pareto_data() -> Rows:
    times = "0.047 0.466 0.570 0.696 0.841 1.099 1.219 1.326 1.553 1.581 1.589 2.178 2.343 2.825 4.003 4.033"
    survival, hazard = "survival(t=0.8)", "hazard(t=0.8)"
    found = fit(
        Sample.progressive([float(time) for time in times.split()], [1, 0] * 7 + [0, 0], group_size=2),
        "new_weibull_pareto",
        prior="gamma(4.8, 3.5)",
        methods=["mle", "quadrature"],
        losses=["squared_error", "absolute_error"],
        intervals=["wald", "logit", "arcsine"],
        targets=[survival, hazard, "cv"],
    )
    for label, printed, *cell in [
        ("MLE of delta", "0.5854", "delta"),
        ("MLE of beta", "1.5184", "beta"),
        ("Wald interval for beta", "[0.9379, 2.0990]", "beta", "mle", "", "wald"),
        ("Wald interval for h(0.8)", "[0.0992, 0.3289]", hazard, "mle", "", "wald"),
        ("Wald interval for the CV", "[0.4352, 0.9076]", "cv", "mle", "", "wald"),
        ("Wald interval for S(0.8)", "[0.8152, 0.9715]", survival, "mle", "", "wald"),
        ("Arcsine interval for S(0.8)", "[0.8035, 0.9581]", survival, "mle", "", "arcsine"),
        ("Logit interval for S(0.8)", "[0.8010, 0.9457]", survival, "mle", "", "logit"),
        ("Posterior mean of delta", "0.5860", "delta", "quadrature", "squared_error"),
        ("Posterior mean of the CV", "0.7319", "cv", "quadrature", "squared_error"),
        ("Posterior median of the CV", "0.7148", "cv", "quadrature", "absolute_error"),
    ]:
        yield label, printed, fitted(found, *cell)


def e_bayes(hyperprior: str) -> str:
    return f"e_bayes(hyperprior={hyperprior}, upper=2)"


def oge_simulation(results: Results) -> Rows:
    balanced = "squared_error(omega=0.3)"
    for label, target, estimator, printed in [
        ("Bayes for alpha", "alpha", f"quadrature {balanced}", "1.4670"),
        ("E-Bayes for alpha, decreasing", "alpha", f"{e_bayes('decreasing')} {balanced}", "0.1794"),
        ("E-Bayes for alpha, uniform", "alpha", f"{e_bayes('uniform')} {balanced}", "0.0124"),
        ("E-Bayes for alpha, increasing", "alpha", f"{e_bayes('increasing')} {balanced}", "0.0246"),
        ("Bayes for zeta, omega = 0", "zeta", "quadrature squared_error", NONE),
        ("E-Bayes for zeta, uniform, omega = 0", "zeta", f"{e_bayes('uniform')} squared_error", NONE),
        ("E-Bayes for zeta, uniform, LINEX", "zeta", f"{e_bayes('uniform')} linex(c=-2, omega=0.3)", NONE),
    ]:
        where = {"alpha": 2.3, "n": 30, "r": 18, "target": target, "estimator": estimator}
        yield from simulated(results, label, where, mse=printed)


def oge_data() -> Rows:
    found = fit(
        dataset("covid-china"),
        "oge_inverse_weibull",
        censoring="type2(fraction=0.8)",
        prior="gamma(3, 3)",
        methods=["quadrature", e_bayes("uniform")],
        losses="squared_error(omega=0.3)",
    )
    for target, bayes, averaged in [
        ("alpha", "0.7924", "0.8266"),
        ("beta", "0.8650", "0.5061"),
        ("zeta", "1.0144", "1.0453"),
    ]:
        ours = [
            fitted(found, target, m, "squared_error(omega=0.3)") for m in ("quadrature", e_bayes("uniform"))
        ]
        yield target, bayes, ours[0], averaged, ours[1]


SIMULATIONS: dict[str, Callable[[Results], Rows]] = {
    "inverse-weibull-losses": losses_simulation,
    "beta-inverted-exponential": beta_simulation,
    "inverse-weibull-hybrid": hybrid_simulation,
    "weibull-pareto-first-failure": pareto_simulation,
    "oge-inverse-weibull-e-bayes": oge_simulation,
}
FITS: dict[str, tuple[Sequence[str], Callable[[], Rows]]] = {
    "log-likelihoods": (("Model", "Coupons, published", "Ours", "Leukemia, published", "Ours"), beta_data),
    "posterior-means": (FITTED, beta_bayes),
    "bladder-cancer": (FITTED, hybrid_data),
    "gastric-cancer": (FITTED, pareto_data),
    "covid-china": (("Parameter", "Bayes, published", "Ours", "E-Bayes, published", "Ours"), oge_data),
}


def rewrite(name: str, header: Sequence[str], rows: Rows) -> None:
    lines = [f"| {' | '.join(row)} |" for row in (header, *rows)]
    lines.insert(1, "|---|" + "--:|" * (len(header) - 1))
    page, count = re.subn(
        rf"(<!-- table: {name} -->\n).*?(<!-- end -->)",
        lambda marks: "\n".join([marks[1], *lines, "", marks[2]]),
        PAGE.read_text(encoding="utf-8"),
        flags=re.DOTALL,
    )
    if count != 1:
        raise SystemExit(f"{PAGE} should mark the table {name} once, and marks it {count} times.")
    PAGE.write_text(page, encoding="utf-8")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("studies", nargs="*", metavar="STUDY", help="by default, all five")
    parser.add_argument("--stores", type=Path, default=ROOT / "build" / "published", metavar="FOLDER")
    parser.add_argument("--replications", type=int, metavar="N", help="in place of the published number")
    options = parser.parse_args()
    if unknown := set(options.studies) - set(SIMULATIONS):
        parser.error(f"no table for {', '.join(sorted(unknown))}; choose from {', '.join(SIMULATIONS)}")
    for name, (header, rows) in FITS.items():
        rewrite(name, header, rows())
    options.stores.mkdir(parents=True, exist_ok=True)
    for name in options.studies or SIMULATIONS:
        results = sweep.run(name, options.stores / f"{name}.zarr", replications=options.replications)
        rewrite(name, SIMULATED, SIMULATIONS[name](results))


if __name__ == "__main__":
    main()
