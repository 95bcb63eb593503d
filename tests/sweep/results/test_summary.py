import csv
import io
import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from scipy import stats

import sweep
from estimators.errors import InputError
from estimators.inference.estimates import Status
from sweep.results import stream
from sweep.store.reader import StoreReader
from tests.sweep.results.studies import OWN, PLAIN, mixed, mixed_store, mixed_summary
from tests.sweep.stores import chunk_files, flip_a_bit, run_here

COLUMNS = (
    "distribution,parameters,n,censoring,known,prior,method,loss,interval,target,"
    "measure,value,mcse,used,failed"
)


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_figures_equal_those_from_the_plain_store():
    raw, summary = xr.open_zarr(mixed_store(), chunks=None).load(), mixed_summary()
    error = raw.estimate - raw.truth
    used = (raw.status == 0).sum("replicate")
    inside = ((raw.lower <= raw.truth) & (raw.truth <= raw.upper)).where(raw.lower.notnull())
    mle = error.sel(estimator="mle", drop=True)
    both = error.notnull() & mle.notnull()
    expected = {
        "bias": error.mean("replicate"),
        "mse": (error**2).mean("replicate"),
        "mse_mcse": (error**2).std("replicate", ddof=1) / np.sqrt(used),
        "median_absolute_error": abs(error).median("replicate"),
        "model_se": np.sqrt((raw.se**2).mean("replicate")),
        "efficiency": (mle**2).where(both).mean("replicate") / (error**2).where(both).mean("replicate"),
        "coverage": inside.mean("replicate"),
        "width": (raw.upper - raw.lower).mean("replicate"),
        "used": used,
        "failed": (raw.status > 0).sum("replicate"),
        "failed_too_few_failures": (raw.status == Status.TOO_FEW_FAILURES).sum("replicate"),
        "mean_failures": raw.failures.mean("replicate"),
        "mean_duration": raw.duration.mean("replicate"),
    }
    assert summary.failed_too_few_failures.sum() > 0
    for name, values in expected.items():
        np.testing.assert_allclose(
            summary[name], values.transpose(*summary[name].dims), rtol=1e-9, err_msg=name
        )


def test_bias_eliminated_coverage_is_about_the_methods_own_mean():
    where = {"alpha": 2, "n": 6, "target": "alpha"}
    data, summary = mixed().replicates.sel(where), mixed_summary().sel(where)
    for interval, point in [("mle wald", "mle"), ("conjugate equal_tailed", "conjugate squared_error")]:
        centre, bounds = data.estimate.sel(estimator=point).values.mean(), data.sel(estimator=interval)
        expected = np.mean((bounds.lower.values <= centre) & (centre <= bounds.upper.values))
        assert summary.bias_eliminated_coverage.sel(estimator=interval) == expected


def test_exact_moments_of_the_exponential_mle(tmp_path):
    found = (
        sweep.open(run_here(PLAIN, tmp_path / "a.zarr")).summary().sel(n=10, estimator="mle", target="rate")
    )
    law = stats.invgamma(10, scale=20)
    assert abs(found["mean"] - law.mean()) < 4 * found.mean_mcse
    assert abs(found.mse - law.var() - (law.mean() - 2) ** 2) < 4 * found.mse_mcse
    assert abs(found.median_error - law.median() + 2) < 4 * found.median_error_mcse


def test_a_store_too_large_to_keep_gives_the_same_figures(tmp_path, monkeypatch):
    results = sweep.open(run_here(PLAIN, tmp_path / "a.zarr"))
    whole, ranks = results.summary(reference="mle"), results.compare()
    monkeypatch.setattr(stream, "KEPT_BYTES", 0)
    monkeypatch.setattr(stream, "_width", lambda reader: 1000)
    xr.testing.assert_allclose(results.summary(reference="mle"), whole, rtol=1e-10)
    np.testing.assert_allclose(results.compare().difference_mcse, ranks.difference_mcse, rtol=1e-10)


def test_a_grown_store_gives_the_bits_of_a_fresh_one(tmp_path):
    run_here(
        PLAIN | {"n": 10, "replications": 1001, "methods": "conjugate", "intervals": "hpd"},
        tmp_path / "a.zarr",
    )
    grown, fresh = (
        sweep.open(run_here(PLAIN, tmp_path / name)).table(format="csv") for name in ("a.zarr", "b.zarr")
    )
    assert grown == fresh


def test_a_scenarios_bits_do_not_depend_on_how_far_its_neighbours_are(tmp_path):
    def first_scenario(name, keep):
        results = sweep.open(run_here(PLAIN, tmp_path / name, keep=keep))
        return results.to_pandas().query("n == 5").to_csv()

    beside_less = first_scenario("a.zarr", lambda job: job.block < 2)
    assert beside_less == first_scenario("b.zarr", lambda job: job.block < 2 or job.order().scenario == 1)


def test_the_second_visit_ignores_what_a_run_added_since_the_first(tmp_path, monkeypatch):
    store = run_here(
        PLAIN, tmp_path / "a.zarr", keep=lambda job: job.block == 1 and job.order().scenario == 0
    )
    monkeypatch.setattr(stream, "KEPT_BYTES", 0)
    batch = stream.Batch(StoreReader(store), np.arange(2))
    first = list(batch.visit())
    run_here(PLAIN, store)
    np.testing.assert_equal(
        [piece.estimate for piece in batch.revisit()], [piece.estimate for piece in first]
    )


def test_a_partial_store_says_so_in_every_form(tmp_path, cli, caplog):
    store = run_here(PLAIN, tmp_path / "a.zarr", keep=lambda job: job.block == 1)
    results = sweep.open(store)
    summary = results.summary()
    assert results.partial and summary.attrs["partial"] and "partial: 40%" in caplog.text
    assert (summary.used == 1000).all() and (summary.failed == 0).all()
    assert "partial" in repr(results) and "partial" in results._repr_html_()
    for command in ("summary", "rank"):
        for format in ("table", "markdown", "latex"):
            assert "partial" in cli(command, store, "--format", format).out
        for format in ("csv", "json"):
            ended = cli(command, store, "--format", format)
            assert "partial" in ended.err and "partial" not in ended.out
    assert "partial" in cli("plot", store).err


def test_a_store_with_nothing_done(tmp_path, cli):
    store = run_here(PLAIN, tmp_path / "a.zarr", keep=lambda job: False)
    assert sweep.open(store).summary().mse.isnull().all()
    for words in (["summary"], ["rank"], ["summary", "--rows", "n", "--format", "csv"], ["report"]):
        ended = cli(words[0], store, *words[1:])
        assert ended.status == 0 and "partial: 0%" in ended.out + ended.err
    assert cli("summary", store, "--format", "csv").out == COLUMNS + ",rate,censoring_family\n"
    assert cli("plot", store).status == 2


@pytest.mark.parametrize("harm", [flip_a_bit, lambda path: path.unlink()])
@pytest.mark.parametrize("array", ["estimate", "upper", "status", "failures", "ledger"])
@pytest.mark.slow
def test_a_damaged_store_gives_no_figure(tmp_path, cli, array, harm):
    store = run_here(PLAIN, tmp_path / "a.zarr")
    harm(chunk_files(store, array)[0])
    with pytest.raises(sweep.StoreError, match="damaged"):
        sweep.open(store).summary()
    for words in (["summary", store, "--format", "csv"], ["rank", store], ["report", store]):
        ended = cli(*words)
        assert (ended.status, ended.out) == (1, "") and "verify --repair" in ended.err


def test_csv_and_json_are_tidy_and_exact(cli):
    text = cli("summary", mixed_store(), "--format", "csv").out
    rows = list(csv.DictReader(io.StringIO(text)))
    records = json.loads(cli("summary", mixed_store(), "--format", "JSON").out)
    assert text.startswith(COLUMNS + ",shape,scale,") and len(rows) == len(records) == len(
        mixed().to_pandas()
    )
    by_key = {tuple(row.values())[:11]: row for row in rows}
    assert len(by_key) == len(rows)
    scenario = "inverse_weibull", "alpha=2, beta=2", "6", "complete", "beta", "gamma(shape=2, rate=2)"
    row = by_key[*scenario, "conjugate", "linex(c=1)", "", "alpha", "bias"]
    cell = mixed_summary().sel(alpha=2, n=6, estimator="conjugate linex(c=1)", target="alpha")
    assert (float(row["value"]), float(row["mcse"])) == (cell.bias, cell.bias_mcse) and row["value"][0] == "-"
    assert by_key[*scenario, "", "", "", "", "mean_failures"]["value"] == "6.0"
    assert {row["measure"] for row in rows if row["interval"]} >= {
        "coverage",
        "width",
        "failed_too_few_failures",
    }
    assert not any(row["measure"] == "mse" and row["interval"] for row in rows)
    assert not any(row["distribution"] == "weibull" and row["target"] == "alpha" for row in rows)
    assert all(int(row["used"]) + int(row["failed"]) == 300 for row in rows)
    assert "'" + OWN in {row["distribution"] for row in rows} and OWN in {r["distribution"] for r in records}


def test_a_cell_where_all_failed_is_listed_without_a_value(tmp_path):
    study = PLAIN | {"replications": 20, "n": 3, "censoring": "type1(t=1e-9)"}
    results = sweep.open(run_here(study, tmp_path / "a.zarr"))
    row = results.to_pandas("mse", method="mle").iloc[0]
    assert np.isnan(row.value) and (row.used, row.failed) == (0, 20)
    assert "n/a" in results.table() and "[20]" in results.table()
    assert results.compare().verdict.tolist() == ["best", "failed"]


@pytest.mark.slow
def test_a_plugins_results_are_read_without_its_code(tmp_path):
    (tmp_path / "own.py").write_text(
        "import estimators\n"
        "@estimators.register_estimator('shrunk', batch=True)\n"
        "def shrunk(sample, by=1.0):\n"
        "    return {'rate': by / sample.time.mean(axis=1)}\n"
    )
    study = PLAIN | {"replications": 50, "methods": ["mle", "shrunk(by=[0.5, 2])"]}
    script = (
        "from estimators.plugins import load_plugin; from tests.sweep.stores import run_here;"
        f"load_plugin({str(tmp_path / 'own.py')!r}); run_here({study!r}, {str(tmp_path / 'a.zarr')!r})"
    )
    subprocess.run([sys.executable, "-c", script], check=True, cwd=Path(__file__).parents[3])
    mean = sweep.open(tmp_path / "a.zarr").summary("mean")["mean"]
    np.testing.assert_allclose(mean.sel(method="shrunk", by=2), 2 * mean.sel(method="mle"), rtol=1e-6)


def test_dominated_figures_are_warned_of(caplog):
    assert mixed().summary("mse", censoring="type1", n=6).dominated.any()
    assert "dominate" in caplog.text and "median_absolute_error" in caplog.text


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"measures": "mes"}, "Did you mean 'mse'"),
        ({"measures": "risk"}, "--risk"),
        ({"measures": "efficiency"}, "--reference"),
        ({"reference": "lindley"}, "must be one estimator"),
        ({"reference": "bayes"}, "Choose from: mle"),
        ({"measures": "coverage", "method": "lindley"}, "measure of intervals"),
    ],
)
def test_bad_requests(options, words):
    with pytest.raises(InputError, match=words):
        mixed().summary(**options)
