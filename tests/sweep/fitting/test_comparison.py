import csv
import io
import math

import numpy as np
import pytest
from scipy import stats

import estimators
from estimators import Sample, distribution
from estimators.data.datasets import dataset
from estimators.inference.goodness import WHOLE, Distances, Plan, ks_distance, p_values, survival_curve


def compared(cli, data, names, *words):
    status, out, err = cli(
        "compare", data, *(f"--distribution={name}" for name in names), *words, "--format=csv"
    )
    assert status == 0, err
    return {row["distribution"]: row for row in csv.DictReader(io.StringIO(out))}


def test_criteria_and_distances_against_scipy(cli):
    times = dataset("repairable-item").time
    peers = {"exponential": (stats.expon, 1), "gamma": (stats.gamma, 2), "lognormal": (stats.lognorm, 2)}
    rows = compared(cli, "repairable-item", peers, "--bootstrap", 0, "--by", "BIC")
    for name, (peer, k) in peers.items():
        frozen = peer(*peer.fit(times, floc=0))
        best = frozen.logpdf(times).sum()
        expected = {
            "log_likelihood": best,
            "aic": 2 * k - 2 * best,
            "aicc": 2 * k - 2 * best + 2 * k * (k + 1) / (30 - k - 1),
            "bic": k * math.log(30) - 2 * best,
            "hqic": 2 * k * math.log(math.log(30)) - 2 * best,
            "ks": stats.kstest(times, frozen.cdf).statistic,
        }
        assert {key: float(rows[name][key]) for key in expected} == pytest.approx(expected, rel=1e-6)
    assert [(name, row["rank"]) for name, row in rows.items()] == [
        (name, str(rank))
        for rank, name in enumerate(sorted(rows, key=lambda name: float(rows[name]["bic"])), 1)
    ]


def test_the_bladder_cancer_distance():
    sample = dataset("bladder-cancer")
    fit = estimators.fit(sample, "inverse_weibull")
    assert ks_distance(sample, fit.distribution, fit.parameters) == pytest.approx(0.1408, abs=5e-5)


@pytest.mark.parametrize("seed", range(5))
def test_the_censored_curve_and_distance_against_scipy_and_a_dense_grid(seed):
    rng = np.random.default_rng(seed)
    time, status, count = rng.integers(1, 12, 25), rng.integers(0, 2, 25), rng.integers(1, 4, 25)
    sample = Sample(time, status, count)
    peer = stats.ecdf(
        stats.CensoredData.right_censored(np.repeat(time, count), np.repeat(1 - status, count))
    ).sf
    steps = survival_curve(sample)
    assert steps.survival == pytest.approx(peer.evaluate(steps.time))
    grid = np.concatenate([np.linspace(0, time.max(), 999), time, time - 1e-9])
    gap = np.abs(peer.evaluate(grid) - np.exp(-0.1 * grid)).max()
    assert ks_distance(sample, distribution("exponential"), {"rate": 0.1}) == pytest.approx(gap)


@pytest.mark.parametrize(
    ("name", "peer", "statistic", "column"),
    [
        ("exponential", stats.expon, "ks", "p_value"),
        ("lognormal", stats.lognorm, "ks", "p_value"),
        ("lognormal", stats.lognorm, "ad", "anderson_darling_p_value"),
        ("exponential", stats.expon, "cvm", "cramer_von_mises_p_value"),
    ],
)
def test_p_values_against_scipys_bootstrap(cli, name, peer, statistic, column):
    sample, ours, theirs = dataset("gastric-cancer"), 9999, 999
    expected = stats.goodness_of_fit(
        peer, sample.time, known_params={"loc": 0}, statistic=statistic, n_mc_samples=theirs, rng=1
    )
    row = compared(cli, "gastric-cancer", [name], "--bootstrap", ours)[name]
    assert float(row["ks" if statistic == "ks" else column.removesuffix("_p_value")]) == pytest.approx(
        expected.statistic
    )
    share = max(expected.pvalue, float(row[column]))
    assert abs(float(row[column]) - expected.pvalue) < 4 * math.sqrt(
        share * (1 - share) * (1 / ours + 1 / theirs)
    )


def test_no_p_value_where_the_samples_cannot_be_refitted():
    family, observed = distribution("weibull"), {WHOLE: Distances(0.5, 1, 1)}
    assert p_values(observed, Plan.of(Sample([1]), family), family, {"shape": 1, "scale": 1}, 99, 0) is None


def test_a_supremum_is_ranked_with_its_status(cli):
    names = ["new_weibull_pareto", "weibull", "beta_inverted_exponential"]
    rows = compared(cli, "leukemia", names, "--bootstrap=0", "--by=log_likelihood")
    ridge, weibull, boundary = (rows[name] for name in names)
    assert [ridge["status"], weibull["status"], boundary["status"]] == ["not_identified", "ok", "boundary"]
    assert ridge["rank"] == weibull["rank"] == "1"
    assert ridge["parameters"].startswith("beta=") and "delta" not in ridge["parameters"]
    # The limit of the beta inverted exponential along its ridge is the inverse gamma.
    times = dataset("leukemia").time
    shape, _, scale = stats.gamma.fit(1 / times, floc=0)
    limit = stats.invgamma(shape, scale=1 / scale).logpdf(times).sum()
    assert float(boundary["log_likelihood"]) == pytest.approx(limit, abs=1e-5)
    out = cli("compare", "leukemia", *(f"--distribution={name}" for name in names), "--bootstrap=0").out
    assert "beta_inverted_exponential*" in out and "* boundary:" in out and "† not_identified:" in out


def test_one_failure_stops_no_other_and_changes_no_p_value(cli):
    alone = compared(cli, "leukemia", ["weibull"])
    rows = compared(cli, "leukemia", ["exponential", "weibull"], "--cdf", "half=0.5*(1-exp(-a*x))")
    assert rows["weibull"] == alone["weibull"] and alone["weibull"]["p_value"]
    assert list(rows)[-1] == "half"
    assert (rows["half"]["status"], rows["half"]["aic"], rows["half"]["rank"]) == ("error", "", "")


def test_censoring_and_the_smallest_samples(cli, tmp_path):
    row = compared(cli, "aluminium-coupons", ["inverse_weibull"], "--censoring", "type2(r=82)")[
        "inverse_weibull"
    ]
    constant = math.lgamma(103) - math.lgamma(21)  # the published value includes log(n! / (n - r)!)
    assert float(row["log_likelihood"]) + constant == pytest.approx(-154.876, abs=5e-4)
    assert row["ks"] and not row["p_value"]
    (tmp_path / "one.csv").write_text("time\n3\n")
    rows = compared(cli, "one.csv", ["weibull", "exponential"], "--bootstrap=0")
    assert [(row["status"], row["aicc"]) for row in rows.values()] == [("ok", ""), ("too_few_failures", "")]
