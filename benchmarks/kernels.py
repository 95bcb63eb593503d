"""Our kernels beside other tools, on the same samples, on one core, in one run.

    python -m benchmarks.kernels [mle] [bayes] [three] [formula] [--run-seconds 60]

Times are processor time for one replicate. The run fails if a peer's answers disagree with ours.
"""

import argparse
import time

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks.peers import PYTHON_PEERS, Timed, in_c, in_python, in_r
from benchmarks.runs import COMMON_WORK, sweep_run
from estimators import Distribution
from estimators.compiler import compiling
from estimators.inference.estimates import Estimator
from estimators.inference.likelihood import Likelihood
from estimators.models.model import Model
from estimators.simulation import BLOCK, Experiment, simulate_block
from sweep.execution.worker import tune_process
from validation.comparisons import analysis, experiment

N = 50
WEIBULL = experiment("weibull", (1.5, 2), N, "type2(40)")
OGE = experiment("oge_inverse_weibull", (2.3, 1.5, 1.1), N, "type2(40)")
BIE = experiment("beta_inverted_exponential", (0.8, 4, 3), N, "type2(40)")
LOSSES = ["squared_error", "linex(c=[-1, 1, 2])", "general_entropy(q=[1, 2])", "precautionary"]
TARGETS = ["survival(t=1)", "hazard(t=1)"]


def ours(design, *arguments, seconds=3.0, **options):
    """The mean time for a replicate over `seconds` of blocks, and the first block's estimates."""
    plan = analysis(design, *arguments, **options)
    first = simulate_block(design, plan, 1, 0).estimates
    # The first round compiles what only some blocks need.
    for duration in (seconds / 2, seconds):
        began, blocks = time.process_time(), 0
        while time.process_time() - began < duration:
            blocks += 1
            simulate_block(design, plan, 1, blocks)
    return (time.process_time() - began) / blocks / BLOCK, first


def failures(design, count):
    return np.exp(design.draw(1).batch.failed.log_time[:, :count].T)


def show(name, seconds, remark=""):
    print(f"  {name:38}{seconds * 1e6:12,.1f} us  {remark}", flush=True)


def verdict(name, ratio, goal, at_most=False):
    met = ratio <= goal if at_most else ratio >= goal
    print(
        f"  => {name}: {ratio:,.1f}x (goal {'at most ' * at_most}{goal:,}x, {'met' if met else 'MISSED'})",
        flush=True,
    )


def against_c(work, seconds, goal=None):
    """limit.c does the bare arithmetic, with no safeguards and no statuses."""
    if not (limit := in_c().get(work)):
        print("  a C compiler with libmvec is not installed, so the limit is skipped")
        return
    show("hand-written C", limit, f"we take {seconds / limit:.1f} times as long")
    if goal:
        verdict("our time over the C's", seconds / limit, goal, at_most=True)


def present(peers: dict[str, Timed | None]) -> dict[str, Timed]:
    for name in (name for name, found in peers.items() if not found):
        print(f"  {name} is not installed, so it is skipped")
    return {name: found for name, found in peers.items() if found}


def agree(name, difference, limit):
    if not difference < limit:
        raise SystemExit(f"{name} disagrees with us: {difference:.3g}, where {limit} is allowed")


def mle(options):
    print("Weibull(1.5, 2), n = 50, r = 40: sampling, MLE and Wald intervals")
    seconds, found = ours(WEIBULL, "mle", intervals="wald")
    names = ("shape", "scale")
    columns = [found.cells[Estimator("mle"), name].estimate for name in names]
    columns += [found.cells[Estimator("mle", interval="wald"), name][end] for end in (0, 1) for name in names]
    show("lifesweep", seconds)
    peers = {f"R {job}": in_r(job, failures(WEIBULL, BLOCK), N) for job in ("optim", "survreg")}
    peers = present(peers | {name: in_python(name, failures(WEIBULL, 100), N) for name in PYTHON_PEERS})
    for name, (taken, answers) in peers.items():
        difference = np.abs(answers / np.array(columns).T[: len(answers), : answers.shape[1]] - 1).max()
        show(name, taken, f"largest relative difference {difference:.0e}")
        agree(name, difference, 5e-3)
    fastest = min(peer.seconds for peer in peers.values())
    verdict("against a loop over SciPy", peers["scipy"].seconds / seconds, 1000)
    verdict("against the fastest peer", fastest / seconds, 300)
    against_c("Weibull", seconds, 3)
    if options.run_seconds:
        replications = round(options.run_seconds / seconds / BLOCK) * BLOCK
        run = sweep_run(COMMON_WORK | {"replications": replications}, 1)
        stored = max(run.seconds, run.processor_seconds) / replications
        show(
            "lifesweep through sweep run",
            stored,
            f"{replications:,} replications; driver and worker together",
        )
        verdict("the same, stored, per core", fastest / stored, 150)


def bayes(options):
    print("The same samples under gamma(3, 2): 4 targets, 7 losses, equal-tailed intervals")
    question = "gamma(3, 2)", LOSSES, "equal_tailed", TARGETS
    times, found = {}, {}
    for method in ("mle", "lindley", "quadrature", "importance", "mcmc"):
        times[method], found[method] = ours(WEIBULL, method, *question[:2], ["wald", "equal_tailed"], TARGETS)
        show(f"lifesweep {method}", times[method])
    verdict("lindley over mle", times["lindley"] / times["mle"], 3, at_most=True)
    against_c("11,000", times["mcmc"])

    count = 20
    exact, sd = _dense_answers(count)

    def error(answers):
        return np.sqrt(np.mean(((answers.reshape(exact.shape) - exact) / sd) ** 2))

    def table(method):
        cells, targets = found[method].cells, ("shape", "scale", *TARGETS)
        rows = [
            [
                part[:count]
                for (row, name), cell in cells.items()
                if name == target
                for part in cell[: 1 + bool(row.interval)]
            ]
            for target in targets
        ]
        return np.array(rows).transpose(2, 0, 1)

    print(f"  RMS error against a dense grid, in posterior standard deviations, on {count} samples:")
    print(
        "    "
        + ", ".join(f"{method} {error(table(method)):.1e}" for method in ("quadrature", "importance", "mcmc"))
    )
    peers = present({f"R {job}": in_r(job, failures(WEIBULL, count), N) for job in ("metropolis", "jags")})
    for name, (taken, answers) in peers.items():
        show(name, taken, f"error {error(answers[:, :-1]):.1e}, {answers[:, -1].mean():,.0f} effective draws")
        agree(name, error(answers[:, :-1]), 0.2)
    if peers:
        taken, answers = min(peers.values(), key=lambda peer: peer.seconds)
        verdict("quadrature against the faster sampler", taken / times["quadrature"], 1000)
        verdict("its error over quadrature's", error(answers[:, :-1]) / error(table("quadrature")), 10)
        ess = found["mcmc"].diagnostics["mcmc", "ess"].mean()
        verdict(
            f"mcmc's effective draws a second ({ess:,.0f} a chain)",
            ess / times["mcmc"] / (answers[:, -1].mean() / taken),
            120,
        )


def _dense_answers(count):
    from validation.dense import Dense

    forms = [
        ("power", 1),
        ("linex", -1),
        ("linex", 1),
        ("linex", 2),
        ("power", -1),
        ("power", -2),
        ("power", 2),
    ]
    targets, answers, sd = ["shape", "scale", ("survival", 1), ("hazard", 1)], [], []
    for row in range(count):
        dense = Dense(
            "weibull", WEIBULL.sample(1, row), WEIBULL.parameters, {"shape": (3, 2), "scale": (3, 2)}, reach=4
        )
        answers.append(
            [
                [*(dense.estimate(each, *form) for form in forms), *dense.quantiles(each, [0.025, 0.975])]
                for each in targets
            ]
        )
        sd.append([[dense.sd(each)] for each in targets])
    return np.array(answers), np.array(sd)


def _one_evaluation(design, rounds=300):
    likelihood = Likelihood.of(Model(design.distribution), design.draw(1).batch)
    point = np.tile(np.log([[value] for value in design.parameters.values()]), BLOCK)
    with compiling():
        likelihood.derivatives(point)
        began = time.process_time()
        for _ in range(rounds):
            likelihood.derivatives(point)
    return (time.process_time() - began) / rounds / BLOCK


def three(options):
    print("Three parameters, n = 50, r = 40")
    seconds = _one_evaluation(OGE)
    show("lifesweep OGE value and derivatives", seconds)
    against_c("OGE", seconds)
    for job, design, goal in (("oge_optim", OGE, 25), ("bie_optim", BIE, 20)):
        seconds, found = ours(design, "mle", intervals="wald")
        show(f"lifesweep mle, {design.distribution.name[:22]}", seconds)
        for name, (taken, answers) in present({"R optim": in_r(job, failures(design, 500), N)}).items():
            # Far along a ridge R's own value is rounding error, so its parameters are scored here.
            with np.errstate(all="ignore"):
                reached = Likelihood.of(
                    Model(design.distribution), design.draw(1).batch.take(slice(500))
                ).value(answers.T)
            lead = found.diagnostics["mle", "log_likelihood"][:500] - reached
            show(
                name,
                taken,
                f"fails, or is 0.001 short of our maximum, in {np.mean(~(lead < 1e-3)):.0%} of samples",
            )
            agree(name, -np.nanmin(lead), 1e-6)
            verdict("against R optim", taken / seconds, goal)
    methods = ["quadrature", "e_bayes([decreasing, uniform, increasing], 2)"]
    seconds, found = ours(OGE, methods, "gamma(3, 3)", ["squared_error", "linex(c=2)"])
    show("lifesweep quadrature and 3 e_bayes", seconds)
    for name, (taken, answers) in present(
        {"R, one chain": in_r("oge_metropolis", failures(OGE, 20), N)}
    ).items():
        means = np.array(
            [
                found.cells[Estimator("quadrature", "squared_error"), each].estimate[:20]
                for each in OGE.parameters
            ]
        )
        difference = np.abs(answers / means.T - 1).mean()
        show(name, taken, f"mean relative difference {difference:.0e}")
        agree(name, difference, 0.05)
        verdict("against one chain", taken / seconds, 50)


def formula(options):
    print("The inverse Weibull MLE, n = 50, r = 40, sampling included")
    builtin = experiment("inverse_weibull", (2.76, 1.28), N, "type2(40)")
    own = Experiment(
        Distribution("own", ["alpha", "beta"], cdf="exp(-alpha/x^beta)"),
        builtin.parameters,
        N,
        builtin.censoring,
    )
    times = [ours(design, "mle", intervals="wald")[0] for design in (builtin, own)]
    show("built in", times[0])
    show("a user's CDF, inverted numerically", times[1])
    verdict("the user's over the built-in", times[1] / times[0], 2, at_most=True)


def main(arguments: list[str] | None = None) -> None:
    parts = {part.__name__: part for part in (mle, bayes, three, formula)}
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"of {', '.join(parts)}; default: all")
    parser.add_argument(
        "--run-seconds", type=float, default=60, help="of the run through `sweep run`; 0 skips it"
    )
    options = parser.parse_args(arguments)
    tune_process()
    with threadpool_limits(1):
        for name in options.parts or parts:
            parts[name](options)


if __name__ == "__main__":
    main()
