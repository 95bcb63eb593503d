import tracemalloc

import numpy as np
import pytest

from estimators import Distribution, InputError, dataset, fit
from estimators.data.batch import Batch
from estimators.inference.estimates import Estimator
from estimators.inference.posteriors.evidence import Evidence
from estimators.inference.posteriors.posterior import Posterior
from estimators.inference.posteriors.sampling.state import SampledDensity
from estimators.numerics.batch_means import BATCHES, BatchMeans
from tests.estimators import references
from tests.estimators.references import TIMES, exponential
from validation.comparisons import analysis, experiment

pytestmark = pytest.mark.filterwarnings("error")


@pytest.mark.slow
def test_four_unknowns_need_a_sampler():
    family = Distribution("four", ["a", "b", "k", "s"], cdf="1 - (1 - (1 - exp(-(x/s)^k))^a)^b")
    options = {"prior": "gamma(8, 8)", "intervals": []}
    with pytest.raises(InputError, match="Use a sampler"):
        fit(TIMES, family, methods="quadrature", **options)
    found = fit(
        dataset("repairable-item"),
        family,
        methods=["importance(20000)", "mcmc(4000)", "lindley(at=mode)"],
        **options,
    )
    importance, mcmc, lindley = np.reshape([row.estimate for row in found.rows], (3, 4))
    sd = np.array([draws.std() for draws in found.draws["mcmc(draws=4000)"].values()])
    assert (abs(importance - mcmc) < 4 * sd * np.sqrt(2 / found.diagnostics["mcmc(draws=4000)", "ess"])).all()
    assert (abs(importance - lindley) < 0.5 * sd).all()


def test_draws_come_as_chain_by_draw_and_give_the_estimate():
    found = references.refit("fluid-progressive", methods=["mcmc(2000)", "importance"], intervals=[])
    draws = found.draws["mcmc(draws=2000)"]
    assert {name: each.shape for name, each in draws.items()} == {"shape": (1, 2000), "scale": (1, 2000)}
    assert found.rows[0].estimate == pytest.approx(draws["shape"].mean(), rel=1e-12)
    resampled = found.draws["importance"]["shape"]
    assert found.rows[2].estimate == pytest.approx(resampled.mean(), abs=4 * resampled.std() / np.sqrt(1000))


@pytest.mark.parametrize("method", ["mcmc(draws=2000)", "importance"])
def test_effective_sample_size_matches_the_scatter_of_repeated_runs(method):
    size = 250
    batch = Batch.of(references.sample("fluid-progressive")).take(np.zeros(size, int))
    found = analysis(
        experiment("weibull", (1, 1), 19),
        method,
        {"shape": "gamma(2, 2)", "scale": "gamma(2, 0.2)"},
        "general_entropy(1e-6)",
    ).run(batch)
    draws = references.refit("fluid-progressive", methods="importance(20000)").draws[
        "importance(draws=20000)"
    ]
    actual = min(
        np.log(draws[name]).var()
        / np.log(found.cells[Estimator(method, "general_entropy(q=1e-6)"), name].estimate).var()
        for name in draws
    )
    # The weights' effective size is a rule of thumb for any one function, so it gets a wider band.
    assert actual / found.diagnostics[method, "ess"].mean() == pytest.approx(
        1, abs=4 * np.sqrt(2 / size) * (1 if "mcmc" in method else 1.5)
    )


def test_a_sampler_says_when_a_loss_leaves_it_too_few_draws():
    assert [row.status for row in exponential("importance", losses="linex(c=[1, 200])")] == [
        "ok",
        "not_converged",
    ]


def test_a_chains_memory_does_not_grow_with_its_length():
    design = experiment("exponential", (1,), 10)
    batch, peaks = design.draw(1).batch.take(slice(100)), []
    for draws in (1000, 1000, 20_000):
        tracemalloc.start()
        analysis(design, f"mcmc({draws})", "gamma(1, 1)", intervals="hpd").run(batch)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[2] < 1.1 * peaks[1]


@np.errstate(all="ignore")
def test_a_wild_proposal_whose_exposure_overflows_has_no_density():
    design = experiment("new_weibull_pareto", (0.5, 1.5, 1), 30, "progressive_first_failure(2, 20, last)")
    model = analysis(design, "mcmc", "gamma(6, 5)").model
    density = SampledDensity(Posterior(model, Evidence(model, design.draw(1).batch.take(slice(1)))))
    wild = np.log([np.geomspace(150, 700, 200), np.full(200, 0.03)])[..., None]
    assert (density.state_at(wild)[-1] < density.state_at(np.log([[1.5], [1.0]]))[-1] - 1000).all()


@np.errstate(all="ignore")
def test_a_chain_that_never_moved_has_one_effective_draw():
    batch_means = BatchMeans(np.zeros((1, 50)))
    for batch in range(BATCHES):
        batch_means.add(batch, [np.tile(np.linspace(1, 6, 50), (100, 1))])
    assert (batch_means.effective_sample_size == 1).all()


def test_nor_does_it_trust_a_mean_that_a_few_draws_carry():
    """The posterior of alpha spans many orders of magnitude here."""
    found = fit(
        dataset("aluminium-coupons").censor("type2(15)"),
        "inverse_weibull",
        methods="importance",
        prior="gamma(0, 0)",
        intervals=[],
    )
    assert [row.status for row in found.rows] == ["not_converged", "ok"]


@pytest.mark.slow
def test_several_chains_load_into_arviz_and_agree_with_its_diagnostics():
    arviz = pytest.importorskip("arviz")
    found = references.refit(
        "fluid-progressive", methods=["mcmc(1010, 200, chains=4)", "quadrature"], intervals=[]
    )
    ((label, draws),) = found.draws.items()
    assert {each.shape for each in draws.values()} == {(4, 1010)}
    assert len({chain.tobytes() for chain in draws["shape"]}) == 4
    logs = arviz.convert_to_dataset({name: np.log(each) for name, each in draws.items()})
    assert all(0.99 < float(each) < 1.01 for each in arviz.rhat(logs).data_vars.values())
    split = max(float(each) for each in arviz.rhat(logs, method="split").data_vars.values())
    assert found.diagnostics[label, "r_hat"] == pytest.approx(split, abs=1e-4)
    ess = min(float(each) for each in arviz.ess(logs, method="mean").data_vars.values())
    assert found.diagnostics[label, "ess"] == pytest.approx(ess, rel=0.35)
    for row, exact in zip(found.rows[:2], found.rows[2:], strict=True):
        assert row.estimate == pytest.approx(draws[row.target].mean(), rel=1e-12)
        assert row.estimate == pytest.approx(exact.estimate, abs=4 * draws[row.target].std() / np.sqrt(ess))


def test_chains_that_have_not_met_raise_r_hat():
    batch_means, rng = BatchMeans(np.zeros((1, 2)), chains=3), np.random.default_rng(1)
    for batch in range(BATCHES):
        batch_means.add(batch, [rng.normal([0, 0, 0, 0, 0, 2], size=(50, 6))])
    assert batch_means.r_hat == pytest.approx([1, np.sqrt(1 + np.var([0, 0, 0, 0, 2, 2], ddof=1))], abs=0.03)
