"""Runs and reads studies as the first release's manual shows, and writes what it finds as CSV files."""

import os
from pathlib import Path

import numpy as np
import xarray as xr

import estimators
import sweep

cluster = os.environ.get("CLUSTER")
results = sweep.run("study.toml", store="python.zarr", cluster=cluster, wait="60s", progress=False)
assert isinstance(results, sweep.Results)
results = sweep.open("python.zarr")
assert not results.partial

results.to_pandas(distribution="weibull", n=30, target="shape").to_csv("tidy.csv", index=False)
found = results.to_pandas("risk,efficiency,relative_precision", risk="linex(c=1)", reference="mle", n=[50])
found.to_csv("paired.csv", index=False)
results.compare("mse", shape=1.5, n=slice(40, None), omega=0.3).to_csv("ranks.csv", index=False)


def tidy(measure, **where):
    return results.to_pandas(measure, **where).value.tolist()


summary = results.summary()
assert summary.mse.dims == ("scenario", "estimator", "target")
assert {"mse_mcse", "used", "failed", "failed_boundary", "dominated", "used_se"} <= set(summary)
assert not summary.attrs["partial"]
chosen = summary.sel(n=30, censoring="type2", method="quadrature", loss="LINEX(c=1)", target="scale")
assert [float(chosen.mse)] == tidy("mse", r=24, loss_family="linex", omega=0, target="scale")
mse = results.summary("mse", distribution="weibull").mse
assert (mse.sel(method="mle") / mse.sel(loss="squared_error")).to_pandas().shape == (2, 2)
cube = results.cube("n,censoring,estimator", "mse", target="shape")
assert cube.mse.sel(estimator="mle").values.ravel().tolist() == tidy("mse", estimator="mle", target="shape")
assert {"estimate", "se", "lower", "upper", "status"} <= set(results.replicates)
assert "| 50" in results.table("bias,rmse", rows="n,censoring", format="markdown", target="shape")
figure = results.plot("line", "coverage", distribution="weibull")
figure.suptitle("Coverage")
figure.savefig("coverage.svg")
assert callable(results.report)
assert Path("coverage.svg").stat().st_size

data = xr.open_zarr("python.zarr")
assert {"failures", "duration", "diagnostics", "message", "ledger"} <= set(data)
assert {"scenario", "parameters", "known", "prior", "method", "loss", "interval"} <= set(data.coords)
assert {"lifesweep_format", "study", "earlier_studies", "definitions", "numerics_revision"} <= set(data.attrs)
assert data.diagnostics.sel(diagnostic="mle: log_likelihood").notnull().all()
shape = data.estimate.sel(estimator="mle", target="shape")
weibull = shape.isel(scenario=(data.distribution == "weibull").values)
plain = ((weibull - weibull.truth) ** 2).mean("replicate").to_dataframe("mse")[["n", "censoring", "mse"]]
np.testing.assert_allclose(plain.mse, tidy("mse", estimator="mle", target="shape"))

own = estimators.Distribution("lindley", ["rate"], cumulative_hazard="rate*x")
study = sweep.Study(
    seed=1,
    replications=200,
    n=range(20, 41, 20),
    model={"distribution": own, "parameters": {"rate": np.ones(1)}},
).replace(precision={"relative_mcse": 0.1, "max_replications": 2000})
assert sweep.Study(**study.to_dict()) == study
assert sweep.Study.read("study.toml").to_dict()["seed"] == 2024
precise = sweep.run(study, "precise.zarr", replications=100, cluster=cluster, progress=False)
precise.to_pandas("mse").to_csv("precise.csv", index=False)

samples = np.random.default_rng(1).normal(3, 1, (200, 25))
estimate = xr.DataArray(
    [samples.mean(axis=1), np.median(samples, axis=1)],
    coords={"method": ["mean", "median"]},
    dims=["method", "replicate"],
)
found = sweep.performance(estimate, 3, se=0.2, dim="replicate", reference={"method": "mean"})
found[["bias", "rmse", "rmse_mcse", "coverage", "efficiency"]].to_pandas().to_csv("performance.csv")
assert issubclass(sweep.StoreError, Exception)
assert issubclass(sweep.RunError, Exception)
