"""A whole published study against its exact means and MSEs, run from an installed package.

With beta known, T = sum x^-beta is gamma(n, alpha) and the posterior is gamma(n + 2, T + 2). So every
estimate is a function of T, and its moments are integrals in one dimension.
"""

import csv
import io
import shutil
import subprocess
import sys
import sysconfig
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

ROOT = Path(__file__).parents[3]


def rule(loss, n, total):
    """The estimate at T = `total`; NaN where it does not exist."""
    shape, rate = n + 2, total + 2
    if "linex" not in loss:
        numerators = {
            "squared_error": shape,
            "entropy": shape - 1,
            "precautionary": np.sqrt(shape * (shape + 1)),
        }
        return numerators[loss] / rate if loss else n / total
    c = float(loss.partition("=")[2].rstrip(")"))
    minus_log_mgf = shape * np.log(np.where(rate + c > 0, 1 + c / rate, np.nan))
    return minus_log_mgf / c if loss.startswith("linex") else (2 * shape / rate + minus_log_mgf) / (c + 2)


def exact(loss, n, alpha):
    """The share of samples with an estimate, and the estimate's distribution among them, as quantiles."""
    total = stats.gamma(n, scale=1 / alpha)
    share = total.sf(8) if "c=-10" in loss else 1.0
    midpoints = (np.arange(20_000) + 0.5) / 20_000
    return share, rule(loss, n, total.isf(share * midpoints))


def test_the_exact_values_are_those_derived_independently():
    known = {"": (2.22222, 0.66667), "squared_error": (1.80236, 0.20625), "linex(c=5)": (1.33339, 0.49672)}
    for loss, (mean, mse) in known.items():
        estimates = exact(loss, 10, 2)[1]
        assert (estimates.mean(), ((estimates - 2) ** 2).mean()) == pytest.approx((mean, mse), rel=2e-3)


def check(summary):
    """Every mean, MSE and count of failures, against its exact value and exact standard error."""
    cache, scores = {}, []
    for row in csv.DictReader(io.StringIO(summary)):
        if row["measure"] not in ("mean", "mse"):
            continue
        alpha, used = float(row["parameters"].partition(",")[0].partition("=")[2]), int(row["used"])
        key = row["loss"], int(row["n"]), alpha
        share, estimates = cache[key] = cache.get(key) or exact(*key)
        assert used + int(row["failed"]) == 1000
        assert stats.binomtest(used, 1000, share).pvalue > 1e-5, row
        if used >= 30:  # fewer would not make the mean normal
            values = estimates if row["measure"] == "mean" else (estimates - alpha) ** 2
            scores.append((float(row["value"]) - values.mean()) / (values.std() / np.sqrt(used)))
            assert abs(scores[-1]) < 4.5, row
    assert len(scores) > 600
    # The rows of a scenario share its samples, so there are about 36 independent scores.
    assert 0.4 < np.mean(np.square(scores)) < 2


@pytest.mark.slow
def test_from_the_checkout(cli, client):
    assert cli("run", "inverse-weibull-losses", "--quiet", "--cluster", client.scheduler.address).status == 0
    summary = cli("summary", "inverse-weibull-losses.zarr", "--format", "csv").out
    assert {row["method"] for row in csv.DictReader(io.StringIO(summary))} >= {
        "mle",
        "conjugate",
        "quadrature",
    }
    check(summary)


@pytest.mark.slow
@pytest.mark.parametrize("source", ["wheel", "git"])
def test_from_an_installed_package(source, tmp_path):
    if not shutil.which("git") or not (ROOT / ".git").exists():
        pytest.skip("needs git and a clone")

    def call(*words):
        ended = subprocess.run(list(map(str, words)), cwd=tmp_path, capture_output=True, text=True)
        assert ended.returncode == 0, ended.stderr
        return ended.stdout

    home = tmp_path / "environment"
    call(sys.executable, "-m", "venv", home)
    requirement = f"git+{ROOT.as_uri()}"
    if source == "wheel":
        call(sys.executable, "-m", "build", "--outdir", tmp_path / "dist", ROOT)
        (requirement,) = (tmp_path / "dist").glob("*.whl")
    call(home / "bin/python", "-m", "pip", "install", "--no-deps", requirement)
    # The dependencies are borrowed. A folder named in a .pth file does not have its own .pth files read,
    # so the checkout stays out of sight.
    (next(home.glob("lib/*/site-packages")) / "borrowed.pth").write_text(sysconfig.get_path("purelib"))
    assert str(home) in call(home / "bin/python", "-c", "import sweep; print(sweep.__file__)")
    call(home / "bin/sweep", "run", "inverse-weibull-losses")
    check(call(home / "bin/sweep", "summary", "inverse-weibull-losses.zarr", "--format", "csv"))
