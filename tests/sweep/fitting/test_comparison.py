import csv
import io
import math
from itertools import pairwise

import numpy as np
import pytest
from scipy import integrate, stats

import estimators
import sweep
from estimators import Distribution, Sample, distribution
from estimators.data.datasets import dataset
from estimators.inference.goodness import (
    WHOLE,
    Distances,
    Plan,
    curves_by_part,
    distances,
    ks_distance,
    p_values,
    survival_curve,
)
from sweep.fitting.formulas import suited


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


@pytest.mark.parametrize("seed", range(4))
def test_censored_statistics_are_the_integrals_that_define_them(seed):
    rng = np.random.default_rng(seed)
    time, status, count = rng.integers(1, 30, 12), rng.integers(0, 2, 12), rng.integers(1, 4, 12)
    time[0], status[0] = 31, seed % 2
    data = stats.CensoredData.right_censored(np.repeat(time, count), np.repeat(1 - status, count))
    curve, fitted = stats.ecdf(data).cdf, stats.expon(scale=20)
    edges = fitted.cdf([0, *np.unique(time), *[np.inf] * status[0]])

    def integral(weight):
        def gap(u):
            return (curve.evaluate(fitted.ppf(u)) - u) ** 2 * weight(u)

        return count.sum() * sum(integrate.fixed_quad(gap, a, b, n=40)[0] for a, b in pairwise(edges))

    found = distances(Sample(time, status, count), distribution("exponential"), {"rate": 0.05})[WHOLE]
    assert found[1:] == pytest.approx([integral(lambda u: 1 / (u * (1 - u))), integral(np.ones_like)])


def test_statistics_that_would_be_wrong_are_not_shown(cli):
    row = compared(cli, "leukemia", ["weibull"], "--censoring", "left(t=4.5)", "--bootstrap=0")["weibull"]
    assert row["ks"] and not row["anderson_darling"] and not row["cramer_von_mises"]
    assert "AD" not in cli("compare", "leukemia", "--distribution=weibull", "--censoring=left(t=4.5)").out
    assert cli("compare", "leukemia", "--censoring=left(t=4.5)", "--by=ad").status == 2
    row = compared(cli, "leukemia", ["pareto"], "--bootstrap=0")["pareto"]
    assert row["cramer_von_mises"] and not row["anderson_darling"]


def test_estimates_and_their_errors_are_in_the_table_the_csv_and_python(cli):
    rate = 1 / dataset("leukemia").time.mean()
    out = cli("compare", "leukemia", "--distribution=exponential", "--digits=6").out
    assert ["exponential", "rate", f"{rate:.6f}", f"{rate / 33**0.5:.6f}"] in map(str.split, out.splitlines())
    row = compared(cli, "leukemia", ["exponential"])["exponential"]
    assert float(row["standard_errors"].removeprefix("rate=")) == pytest.approx(rate / 33**0.5)
    found = sweep.compare("leukemia", "exponential")
    assert found.to_pandas().to_csv(index=False).splitlines()[1].split(",") == list(row.values())
    assert found.fits["exponential"].parameters == {"rate": pytest.approx(rate)}
    assert "<table" in found._repr_html_()


@pytest.mark.parametrize(
    ("values", "among", "not_among"),
    [
        ([0.2, 0.5, 0.9], {"beta", "weibull", "normal"}, set()),
        ([0.2, 0.5, 1], {"weibull", "pareto", "normal"}, {"beta", "kumaraswamy"}),
        ([-0.2, 0.5, 0.9], {"normal", "logistic", "gumbel"}, {"weibull", "beta", "pareto"}),
    ],
)
def test_the_candidates_suit_the_data(values, among, not_among):
    names = {each.name for each in suited(Sample(values), {})}
    assert among <= names and not names & not_among


def test_values_of_either_sign_against_scipy(cli, tmp_path):
    values = stats.gumbel_r.rvs(size=40, random_state=1)
    (tmp_path / "d.csv").write_text("time\n" + "\n".join(map(str, values)))
    assert "rules out the distributions of lifetimes" in " ".join(
        cli("compare", "d.csv", "--bootstrap=0").out.split()
    )
    row = compared(cli, "d.csv", [], "--bootstrap=0")["gumbel"]
    expected = stats.cramervonmises(values, stats.gumbel_r(*stats.gumbel_r.fit(values)).cdf).statistic
    assert float(row["cramer_von_mises"]) == pytest.approx(expected, rel=1e-5)


@pytest.mark.slow
def test_the_best_few_are_shown_with_the_users_own_and_the_rest_are_named(cli, tmp_path):
    words = ["compare", "bladder-cancer", "--cdf", "poor=1-1/(1+a*x^9)", "--bootstrap=19", "--plot", "a.svg"]
    tables, _, rest = cli(*words).out.partition("Also tried")
    assert tables.count("\npoor ") == 3 and "inverse_rayleigh" in rest and "inverse_rayleigh" not in tables
    assert "<!-- poor -->" in (tmp_path / "a.svg").read_text()
    assert "\ninverse_rayleigh " in cli(*words, "--all").out


def test_samples_are_judged_one_by_one():
    pair = Distribution("pair", ["a", "b"], samples={"X": "exponential(rate=a)", "Y": "exponential(rate=b)"})
    x, y = dataset("leukemia").time, dataset("repairable-item").time
    data = {"time": np.r_[x, y], "sample": ["X"] * len(x) + ["y"] * len(y)}
    found = sweep.compare(data, [pair, "exponential"], bootstrap=19).to_pandas().iloc[0]
    gaps = [stats.kstest(each, stats.expon(scale=each.mean()).cdf).statistic for each in (x, y)]
    assert [found.ks_X, found.ks_Y, found.ks] == pytest.approx([*gaps, max(gaps)])
    assert found.cramer_von_mises == pytest.approx(found.cramer_von_mises_X + found.cramer_von_mises_Y)
    assert 0 < found.ks_Y_p_value <= 1


def test_masked_causes_do_not_bend_a_causes_curve():
    causes = {"wear": "exponential(rate=a)", "shock": "exponential(rate=b)"}
    series, rng, n = Distribution("series", ["a", "b"], causes=causes), np.random.default_rng(1), 20_000
    times = rng.exponential([[1], [2]], (2, n))
    time = times.min(axis=0)
    cause = np.where(rng.random(n) < 0.4, "unknown", np.array(["wear", "shock"])[times.argmin(axis=0)])
    sample = Sample(np.minimum(time, 1), time < 1, cause=np.where(time < 1, cause, ""))
    # A curve's standard error is at most 0.006 here; ignoring the masking would leave a gap of 0.13 or more.
    assert max(each.ks for each in distances(sample, series, {"a": 1, "b": 0.5}).values()) < 0.025
    assert curves_by_part(sample, series)["wear"][1].survival[-1] == pytest.approx(np.exp(-1), abs=0.025)
    with pytest.raises(estimators.InputError, match="cannot be compared"):
        sweep.compare(sample, [series, "weibull"])


def test_a_ranked_sets_n_counts_the_values_measured():
    found = sweep.compare("bladder-cancer", "exponential", censoring="ranked_set(4)", bootstrap=0)
    row = found.to_pandas().iloc[0]
    assert row.bic == pytest.approx(math.log(32) - 2 * row.log_likelihood) and "32 values measured" in repr(
        found
    )
