import numpy as np
import pytest
import xarray

from sweep.execution import engine
from sweep.store.reader import StoreReader
from tests.sweep.stores import EXPONENTIAL, by_label, contents, summary_by_label

GOAL = 0.025
STUDY = {
    "seed": 5,
    "n": [3, 12, 100],
    "replications": 200,
    "intervals": "wald",
    "model": EXPONENTIAL,
    "precision": {"relative_mcse": GOAL, "max_replications": 30_500},
}


def test_each_scenario_stops_when_precise_or_at_the_maximum(run):
    store = run(STUDY)
    data = xarray.open_zarr(store).sel(estimator="mle", target="rate")
    squared = (data.estimate.values - 2) ** 2
    used = np.isfinite(squared).sum(axis=1)
    relative = np.nanstd(squared, axis=1, ddof=1) / np.sqrt(used) / np.nanmean(squared, axis=1)
    # At n = 3 the squared error has no variance; at n = 100 it is nearly chi-squared, and needs 2 / GOAL^2.
    assert used[0] == 30_500
    assert relative[0] > GOAL >= max(relative[1:])
    assert 2 / GOAL**2 < used[2] < used[1] < 30_500
    assert used[2] < 2 * (2 / GOAL**2)
    reader = StoreReader(store)
    assert (reader.replications.tolist(), reader.partial) == (used.tolist(), False)


@pytest.mark.parametrize("rounds", [1, 2])
@pytest.mark.slow
def test_where_it_stops_does_not_depend_on_interruptions(rounds, run, monkeypatch, tmp_path):
    fill, calls = engine.Engine.fill, iter(range(9))

    def interrupted(*arguments):
        if next(calls) == rounds:
            raise KeyboardInterrupt
        return fill(*arguments)

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(engine.Engine, "fill", interrupted)
        run(STUDY, "stopped.zarr")
    assert StoreReader(tmp_path / "stopped.zarr").partial
    assert contents(run(STUDY, "stopped.zarr")) == contents(run(STUDY, "calm.zarr"))


@pytest.mark.slow
def test_nor_on_what_the_store_held_before(run):
    earlier = {key: value for key, value in STUDY.items() if key != "precision"}
    run(earlier | {"n": [100, 7], "replications": 9000}, "grown.zarr")
    grown, fresh = run(STUDY, "grown.zarr"), run(STUDY, "fresh.zarr")
    xarray.testing.assert_allclose(summary_by_label(grown), summary_by_label(fresh), rtol=1e-12, atol=0)
    stored = by_label(grown)
    assert all(stored[key].startswith(values) for key, values in by_label(fresh).items())
