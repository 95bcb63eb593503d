"""Comparisons with SciPy and with dense grids. The tests run them small; the benchmarks run them in full."""

from collections import Counter
from typing import NamedTuple

import numpy as np

from estimators import Status, distribution
from estimators.inference.analysis import Analysis
from estimators.inference.estimates import Estimator
from estimators.inference.mle import maximum_likelihood
from estimators.language import catalog
from estimators.models.model import Model
from estimators.simulation import Experiment
from validation import textbook
from validation.dense import Dense


def experiment(name, values, n, censoring="complete"):
    family = distribution(name)
    return Experiment(
        family, dict(zip(family.parameters, values, strict=True)), n, catalog.parse("censoring", censoring)
    )


def analysis(design, methods, prior=None, losses="squared_error", intervals=(), targets=(), known=()):
    model = Model(design.distribution, {name: design.parameters[name] for name in known}, prior)
    lists = (
        catalog.expand_all(*pair) for pair in (("method", methods), ("loss", losses), ("interval", intervals))
    )
    return Analysis(model, *lists, model.targets(targets))


def against_scipy(name, truth, n, samples, starts):
    """Counts of samples: ok, ok but beaten by SciPy, and with a finite maximum that was missed."""
    design = experiment(name, truth, n, "type2(fraction=0.8)")
    batch, rng = design.draw(1).batch.take(slice(samples)), np.random.default_rng(1)
    ours, counts = maximum_likelihood(Model(design.distribution), batch), Counter()
    for row in range(samples):
        sample = batch.sample(row)
        best, _ = textbook.multi_start(name, sample, truth, starts, rng)
        if ours.status[row] == Status.OK:
            reached = textbook.log_likelihood(name, sample, textbook.natural(name, ours.point[:, row]))
            counts.update(ok=1, beaten=int(best > reached + 1e-6))
        else:
            # SciPy stops at finite values. If those beat our supremum, a finite maximum may have been missed.
            counts.update(
                {
                    Status(ours.status[row]).label: 1,
                    "missed": int(not best <= ours.log_likelihood[row] + 1e-6),
                }
            )
    return counts


class Design(NamedTuple):
    name: str
    truth: tuple
    n: int
    censoring: str
    priors: dict
    """Gamma (shape, rate) by unknown parameter."""
    t: float
    linex: tuple
    powers: tuple


_BIE = "beta_inverted_exponential", (0.8, 4, 3)
_HYBRID, _HYBRID_PRIORS = ("inverse_weibull", (2.76, 1.28)), {"alpha": (0.2, 0.4), "beta": (0.2, 0.4)}
_NWP, _NWP_PRIORS = ("new_weibull_pareto", (0.5, 1.5, 1)), {"delta": (5, 5), "beta": (6, 4), "theta": (6, 5)}
_OGE, _OGE_PRIORS = "oge_inverse_weibull", dict.fromkeys(("alpha", "beta", "zeta"), (3, 3))
DESIGNS = [
    Design("inverse_weibull", (2, 2), 10, "complete", {"alpha": (2, 2)}, 1, (-5, 5, 10), (-1, 2)),
    Design("inverse_weibull", (2, 2), 5, "complete", {"alpha": (2, 2)}, 1, (-2, 5, 10), (-1, 2)),
    Design(*_BIE, 30, "type2(24)", {"alpha": (2, 4)}, 1, (2, 5), (-3, 3)),
    Design(*_BIE, 30, "type2(24)", {"beta": (5, 2), "lam": (2, 5)}, 1, (2, 5), (-3, 3)),
    Design(*_BIE, 10, "type2(5)", {"beta": (5, 2), "lam": (2, 5)}, 1, (2, 5), (-1, 3)),
    Design(*_HYBRID, 30, "unified_hybrid(15, 20, 1, 1.3)", _HYBRID_PRIORS, 0.8, (-5, 0.3, 5), (-5, -0.3, 5)),
    Design(*_HYBRID, 10, "type2(5)", _HYBRID_PRIORS, 1.5, (0.3, 5), (-0.3, 2)),
    Design(*_NWP, 30, "progressive_first_failure(2, 20, first)", _NWP_PRIORS, 0.3, (-1, 1), (-1, 2)),
    Design(*_NWP, 10, "progressive_first_failure(6, 5, last)", _NWP_PRIORS, 0.3, (-1, 1), (-1, 2)),
    Design(_OGE, (2.3, 1.5, 1.1), 30, "type2(18)", _OGE_PRIORS, 1, (-2, 2), (-1, 2)),
    Design(_OGE, (0.3, 0.5, 0.6), 100, "type2(80)", _OGE_PRIORS, 1, (-2, 2), (-1, 2)),
    Design(_OGE, (0.8, 1.15, 2.6), 10, "type2(5)", _OGE_PRIORS, 0.2, (-2, 2), (-1, 2)),
]


def against_dense_grid(design, samples):
    """Statuses of the estimates that the dense grid finds to exist, and the worst errors of those that
    are ok.

    Errors are in posterior standard deviations: of point estimates, and of interval ends.
    """
    test = experiment(design.name, design.truth, design.n, design.censoring)
    losses = {"squared_error": ("power", 1)}
    losses |= {f"linex(c={c})": ("linex", c) for c in design.linex}
    losses |= {f"general_entropy(q={-p})": ("power", p) for p in design.powers}
    targets = {name: name for name in design.priors} | {
        f"{c}(t={design.t})": (c, design.t) for c in ("survival", "hazard")
    }
    priors = {name: f"gamma({a}, {b})" for name, (a, b) in design.priors.items()}
    known = set(test.parameters) - set(priors)
    batch = test.draw(1).batch.take(slice(samples))
    cells = (
        analysis(
            test, "quadrature", priors, [*losses, "absolute_error"], "equal_tailed", list(targets), known
        )
        .run(batch)
        .cells
    )
    statuses, points, ends = Counter(), [0.0], [0.0]
    for row in range(samples):
        integrands = [(target, *form) for target in targets.values() for form in losses.values()]
        dense = Dense(design.name, batch.sample(row), test.parameters, design.priors, integrands)
        for label, target in targets.items():
            sd, (lower, median, upper) = dense.sd(target), dense.quantiles(target, [0.025, 0.5, 0.975])
            expected = {
                loss: dense.estimate(target, *form)
                for loss, form in losses.items()
                if (target, *form) in dense.existing
            }
            for loss, value in (expected | {"absolute_error": median}).items():
                cell = cells[Estimator("quadrature", loss), label]
                statuses[Status(cell.status[row]).label] += 1
                points.append(abs(cell.estimate[row] - value) / sd)
            cell = cells[Estimator("quadrature", interval="equal_tailed"), label]
            statuses[Status(cell.status[row]).label] += 1
            ends += [abs(cell.lower[row] - lower) / sd, abs(cell.upper[row] - upper) / sd]
    return statuses, np.nanmax(points), np.nanmax(ends)
