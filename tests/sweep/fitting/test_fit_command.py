import csv
import io
import json
import subprocess
import sys

import numpy as np
import pytest
from scipy import stats

import estimators
from estimators.data.datasets import dataset

LEUKEMIA = dataset("leukemia").time


def fitted(cli, *words):
    status, out, err = cli("fit", *words, "--format", "csv")
    assert status == 0, err
    assert out.startswith("method,loss,interval,target,estimate,se,lower,upper,status")
    rows = csv.DictReader(io.StringIO(out))
    return {(row["method"], row["loss"] or row["interval"], row["target"]): row for row in rows}


def estimate(rows, target, method="mle", loss=""):
    return float(rows[method, loss, target]["estimate"])


def test_the_published_bladder_cancer_analysis(cli):
    words = ["bladder-cancer", "--distribution", "Inverse-Weibull", "--censoring", "type1(t=17)"]
    words += ["--method", "MLE", "--method", "lindley", "--prior", "gamma(0, 0)", "--target", "survival(0.8)"]
    rows = fitted(cli, *words, "--loss", "SEL", "--loss", "LINEX(c=[−5, 5])")
    assert estimate(rows, "alpha") == pytest.approx(2.4157, abs=5e-5)
    assert estimate(rows, "survival(t=0.8)") == pytest.approx(0.9411, abs=5e-5)
    bayes = [
        estimate(rows, "alpha", "lindley", loss) for loss in ("squared_error", "linex(c=-5)", "linex(c=5)")
    ]
    assert bayes == pytest.approx([2.408, 2.505, 2.317], abs=5e-4)
    point, interval = rows["mle", "", "beta"], rows["mle", "wald", "beta"]
    assert (point["lower"], point["upper"], interval["estimate"], interval["se"]) == ("", "", "", "")


def test_a_censored_file_against_scipy(cli, tmp_path):
    censored = LEUKEMIA > 60
    lines = [
        f"{time:.1f};{int(flag)}".replace(".", ",") for time, flag in zip(LEUKEMIA, censored, strict=True)
    ]
    (tmp_path / "d.csv").write_text("Weeks;Censored\n" + "\n".join(lines), encoding="utf-16")
    shape, _, scale = stats.weibull_min.fit(stats.CensoredData.right_censored(LEUKEMIA, censored), floc=0)
    rows = fitted(cli, "d.csv", "--distribution", "weibull")
    assert [estimate(rows, "shape"), estimate(rows, "scale")] == pytest.approx([shape, scale], rel=1e-4)


def test_first_failure_groups_against_the_closed_form(cli, tmp_path):
    (tmp_path / "d.csv").write_text("time,removed\n1,2\n2.5,0\n4,1\n")
    rows = fitted(cli, "d.csv", "--distribution", "exponential", "--group-size", 2)
    assert estimate(rows, "rate") == pytest.approx(3 / (2 * (3 * 1 + 2.5 + 2 * 4)))


@pytest.mark.parametrize("priors", [["gamma(2, 3)"], ["gamma(9, 9)", "Alpha=gamma(shape=2, rate=3)"]])
def test_known_values_priors_and_level_against_the_gamma_posterior(cli, priors):
    words = ["leukemia", "--distribution", "inverse_weibull", "--known", "beta=2", "--method", "conjugate"]
    rows = fitted(cli, *words, "--level", 0.9, *(f"--prior={prior}" for prior in priors))
    posterior = stats.gamma(33 + 2, scale=1 / (3 + (LEUKEMIA**-2).sum()))
    assert estimate(rows, "alpha", "conjugate", "squared_error") == pytest.approx(posterior.mean())
    interval = rows["conjugate", "equal_tailed", "alpha"]
    assert (float(interval["lower"]), float(interval["upper"])) == pytest.approx(posterior.interval(0.9))


def test_formulas_from_the_command_line_and_from_a_study(cli, tmp_path):
    logs = np.log(dataset("sixty-devices").time)
    rows = fitted(cli, "sixty-devices", "--cdf", "F(x) = Phi((ln(x) - μ)/(1e0*s))", "--bounds", "μ=-inf,inf")
    assert logs.mean() < 0
    assert [estimate(rows, "μ"), estimate(rows, "s")] == pytest.approx([logs.mean(), logs.std()])
    (tmp_path / "s.toml").write_text(
        '[[model]]\ndistribution = "mine"\nparameters = { lambda = 1 }\nn = 9\n'
        '[distributions.mine]\nparameters = ["lambda"]\nsurvival = "exp(-lambda*x)"'
    )
    for named in ([], ["--distribution", "Mine"]):
        rows = fitted(cli, "leukemia", "--study", "s.toml", *named)
        assert estimate(rows, "lambda") == pytest.approx(1 / LEUKEMIA.mean())


def test_a_boundary_is_a_status_and_not_a_number(cli):
    words = ["leukemia", "--distribution", "beta_inverted_exponential", "--target", "survival(10)"]
    rows = fitted(cli, *words)
    assert (rows["mle", "", "alpha"]["status"], rows["mle", "", "alpha"]["estimate"]) == ("boundary", "")
    assert 0 < estimate(rows, "survival(t=10)") < 1
    out = cli("fit", *words).out
    assert "(its supremum)" in out and "boundary: the likelihood keeps rising" in out


@pytest.mark.slow
def test_a_plugins_estimator_and_what_it_raises(cli, tmp_path):
    (tmp_path / "mine.py").write_text(
        "import numpy as np, estimators\n"
        "@estimators.register_estimator('by_median')\n"
        "def by_median(sample): return {'rate': np.log(2) / np.median(sample.time)}\n"
        "@estimators.register_estimator('unlucky')\n"
        "def unlucky(sample): raise ValueError('[red]no luck')\n"
    )
    # In a process of its own, since what is registered stays so.
    command = [sys.executable, "-m", "sweep", "fit", "leukemia", "--distribution", "exponential"]
    command += ["--plugin", "mine.py", "--method", "by_median", "--method", "unlucky"]
    out = subprocess.check_output(command, text=True)
    lines = [line.split() for line in out.splitlines()]
    assert ["by_median", "rate", f"{np.log(2) / 22:#.5g}"] in lines
    assert [words[-1] for words in lines if words[:1] == ["unlucky"]] == ["error"]
    assert "[red]no luck" in out


def test_the_table_and_json(cli):
    words = ["leukemia", "--distribution", "exponential", "--loss", "linex(1)", "--prior", "gamma(1, 1)"]
    out = cli("fit", *words).out
    rate = 1 / LEUKEMIA.mean()
    se = rate / 33**0.5
    numbers = [f"{value:#.5g}" for value in (rate, se, *stats.norm(rate, se).interval(0.95))]
    assert ["mle", "wald", "rate", *numbers] in [line.split() for line in out.splitlines()]
    for note in ("33 units, all failed", "Feigl", "takes linex(c=1)", "The prior plays no part"):
        assert note in " ".join(out.split())
    assert json.loads(cli("fit", *words, "--format", "json").out)[0]["estimate"] == pytest.approx(rate)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("", "Say what to fit"),
        ("--distribution weibul", "--distribution: Unknown distribution 'weibul'. Did you mean 'weibull'?"),
        ("--distribution weibull --known shape", "--known: write NAME=VALUE"),
        ("--distribution weibull --known shape=1,5", "--known: '1,5' is not a number"),
        ("--distribution weibull --known shap=1", "Did you mean 'shape'?"),
        ("--distribution weibull --known shape=-1", "--known: shape of weibull must be"),
        ("--distribution weibull --known shape=1,scale=2", "nothing to estimate"),
        ("--distribution weibull --method quadrature", "prior"),
        ("--distribution weibull --method quadrature --prior shape=gamma(1,1)", "no prior for scale"),
        ("--distribution weibull --prior gamma(1,1) --prior gamma(2,2)", "two priors"),
        ("--distribution weibull --loss linx(1)", "--loss: Unknown loss 'linx'"),
        ("--distribution weibull --censoring type2(r=34)", "--censoring: "),
        ("--distribution weibull --level 95", "0.95"),
        ("--distribution weibull --plot fit.bmp", ".png"),
        ("--distribution weibull --time-column a", "bundled"),
        ("--cdf exp(-a*x)", "not a distribution"),
        ("--cdf 0.5*(1-exp(-a*x))", "rises only to 0.5"),
        ("--cdf open(x)*a", "--cdf: "),
        ("--cdf 1-(s/x)^a", "Add --support s,inf."),
        ("--cdf 1-exp(-a*x) --survival exp(-a*x)", "more than one formula"),
        ("--cdf 1-exp(-a*x) --support 0", "--support: write LOW,HIGH"),
        ("--cdf 1-exp(-a*x) --support f=0,1", "--support: no formula is called 'f'"),
        ("--distribution weibull --support 0,1", "it belongs to a formula"),
        ("--distribution weibull --kind qq", "Add --plot FILE"),
        ("--distribution weibull --plot a.png --kind profil", "Did you mean 'profile'?"),
        ("--distribution weibull --plot a.png --kind trace", "needs a sampler"),
        ("--distribution weibull --draws a.csv", "Add a sampler"),
        ("--distribution weibull --method mcmc --draws a.txt", ".csv, .parquet or .nc"),
        ("--distribution weibull -o a.odt", "implies no format"),
        ("--cdf 1-exp(-a*x) --bounds b=0,1", "--bounds: 'b' is not a parameter"),
    ],
)
def test_mistakes_get_one_message(cli, words, message):
    status, out, err = cli("fit", "leukemia", *words.split())
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert message in err


def test_the_command_and_python_withdraw_the_same_units(cli):
    scheme = "progressive(r=20, removals=even)"
    rows = fitted(cli, "leukemia", "--distribution", "exponential", "--censoring", scheme, "--seed", 3)
    direct = estimators.fit(LEUKEMIA, "exponential", censoring=scheme, seed=3)
    assert estimate(rows, "rate") == direct.parameters["rate"]


def test_commas_outside_brackets_do_what_repeating_an_option_does(cli):
    options = {
        "--method": ["mle", "lindley(at=mode)"],
        "--loss": ["SEL", "linex(c=[-1, 1], omega=0.3)"],
        "--interval": ["wald", "log"],
        "--target": ["survival(t=[1, 2])", "mean"],
        "--prior": ["shape=gamma(shape=2, rate=2)", "scale=gamma(2, 0.1)"],
    }
    start = ["leukemia", "--distribution", "weibull"]
    repeated = fitted(cli, *start, *(f"{key}={text}" for key, texts in options.items() for text in texts))
    assert fitted(cli, *start, *(f"{key}={', '.join(texts)}" for key, texts in options.items())) == repeated
    compare = ["compare", "leukemia", "--bootstrap", 0, "--distribution"]
    assert cli(*compare, "weibull,gamma") == cli(*compare, "weibull", "--distribution", "gamma")
