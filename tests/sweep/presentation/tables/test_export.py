import re
import shutil
import subprocess
import tracemalloc
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import sweep
from tests.sweep.results.studies import EXPONENTIAL, OWN, PLAIN, mixed, mixed_store, results_of, store_of
from tests.sweep.stores import chunk_files, flip_a_bit, run_here

NUMBERS = ["estimate", "se", "lower", "upper"]


def read(path):
    if path.suffix == ".parquet":
        return pd.read_parquet(path)
    exact = dict.fromkeys([*NUMBERS, "truth", "duration"], lambda text: float(text or "nan"))
    return pd.read_csv(path, converters=exact)


@pytest.mark.parametrize("suffix", [".csv", ".parquet"])
def test_long_files_hold_every_replicate_exactly(tmp_path, suffix):
    rows = read(mixed().export(tmp_path / f"all{suffix}", n=6, omega=[None, 0]))
    raw = xr.open_zarr(mixed_store(), chunks=None).load()
    words = rows[["method", "loss", "interval"]].astype(object).fillna("")
    at = raw.sel(
        scenario=xr.DataArray(rows.scenario.to_numpy()),
        estimator=xr.DataArray(
            (words.method + " " + words.loss + words.interval).str.strip().to_numpy(object)
        ),
        target=xr.DataArray(rows.target.to_numpy(object)),
    ).isel(replicate=xr.DataArray(rows.replicate.to_numpy()))
    for name in (*NUMBERS, "truth", "failures", "duration", "n"):
        np.testing.assert_array_equal(rows[name], at[name], name)
    assert (np.array(raw.status.flag_meanings.split())[at.status + 1] == rows.status.to_numpy(str)).all()
    summary = mixed().summary("failed_share", n=6, omega=[None, 0])
    assert len(rows) == (summary.used + summary.failed).sum() and rows.status.nunique() > 1
    assert "'" * (suffix == ".csv") + OWN in set(rows.distribution) and set(rows.r.dropna()) == {5}


@pytest.mark.slow
def test_netcdf_is_the_dataset_of_replicates(tmp_path, cli):
    ended = cli("export", store_of("exponential"), "-o", tmp_path / "a.nc", "--where", "r=9")
    found, expected = xr.load_dataset(tmp_path / "a.nc"), results_of("exponential").replicates.sel(r=9)
    assert ended.status == 0 and set(found) == set(expected) - {"message"}
    for name in (*found, "truth", "prior", "estimator", "diagnostic", "replicate"):
        np.testing.assert_array_equal(found[name], expected[name], name)
    assert found.status.dtype == np.int8


def test_a_prediction_is_exported_with_its_own_truth(tmp_path):
    where = {"r": 9, "prior": "gamma(1, 1)", "estimator": "mle", "target": "future"}
    rows = read(results_of("exponential").export(tmp_path / "a.csv", **where))
    np.testing.assert_array_equal(
        rows.truth,
        results_of("exponential").replicates.realised.sel(r=9, prior="gamma(1, 1)", target="future"),
    )


@pytest.mark.parametrize("suffix", [".csv", ".parquet", ".nc"])
def test_a_partial_store_gives_what_is_done_and_a_damaged_one_no_file(tmp_path, cli, suffix):
    store, path = (
        run_here(PLAIN, tmp_path / "a.zarr", keep=lambda job: job.block == 2),
        tmp_path / f"a{suffix}",
    )
    assert "partial" in cli("export", store, "-o", path).err
    if suffix == ".nc":
        assert (xr.load_dataset(path).status >= 0).sum("replicate").values.ravel().tolist() == [500] * 6
    else:
        assert sorted(set(read(path).replicate)) == [*range(2000, 2500)]
    before = path.read_bytes()
    flip_a_bit(chunk_files(store, "estimate")[0])
    assert cli("export", store, "-o", path).status == 1
    assert path.read_bytes() == before and not list(tmp_path.glob(".*partial*"))


@pytest.mark.parametrize(("name", "message"), [("a.xlsx", ".parquet"), ("nowhere/a.csv", "no folder")])
def test_bad_names(tmp_path, cli, name, message):
    ended = cli("export", mixed_store(), "-o", tmp_path / name)
    assert ended.status == 2 and message in ended.err


@pytest.mark.slow
@pytest.mark.parametrize("suffix", [".parquet", ".nc"])
def test_memory_does_not_grow_with_the_replicates(tmp_path, suffix):
    peaks = []
    for replications in (1000, 230_000, 460_000):
        study = {"replications": replications, "n": 2, "intervals": "wald", "model": EXPONENTIAL}
        results = sweep.open(run_here(study, tmp_path / f"{replications}.zarr"))
        tracemalloc.start()
        results.export(tmp_path / f"a{suffix}")
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[2] < 1.3 * peaks[1]


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("Rscript"), reason="R is not installed")
def test_the_manuals_r_script_finds_the_same_figures(tmp_path, cli):
    cli("export", store_of("plans"), "-o", tmp_path / "replicates.csv")
    cli("summary", store_of("plans"), "-o", tmp_path / "summary.csv")
    (script,) = re.findall(
        r"```r\n(.*?)```", (Path(__file__).parents[4] / "docs" / "tables.md").read_text("utf-8"), re.S
    )
    checks = "stopifnot(nrow(both) == 18 * 3 * 3, is.numeric(replicates$lower), is.integer(replicates$r))"
    (tmp_path / "manual.R").write_text(script + checks)
    ran = subprocess.run(["Rscript", "manual.R"], cwd=tmp_path, capture_output=True, text=True)
    assert ran.returncode == 0, ran.stderr
