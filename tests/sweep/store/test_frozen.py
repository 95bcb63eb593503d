"""A store of format 1, as it was first written, must stay usable for ever."""

import shutil

import numpy as np
import pytest
import xarray

import sweep
from sweep.execution.repair import find_faults
from sweep.store import growth
from sweep.store.files import files_at
from tests.sweep.store.freeze import FROZEN, STUDY
from tests.sweep.stores import by_label, chunk_files, summary_by_label


@pytest.fixture
def store(tmp_path):
    return shutil.copytree(FROZEN, tmp_path / "frozen.zarr")


def test_it_is_sound_and_is_summarised(store):
    assert find_faults(files_at(store)) == []
    data, summary = xarray.open_zarr(store).load(), sweep.open(store).summary()
    assert any("θ is out of reach" in message for message in data.message.values.ravel())
    labels = {"scenario": summary.scenario.values, "estimator": "mle", "target": summary.target.values}
    expected = ((data.estimate - data.truth) ** 2).sel(labels).mean("replicate")
    assert np.isfinite(expected).sum() == 6
    np.testing.assert_allclose(
        summary.mse.sel(estimator="mle").transpose(*expected.dims), expected, rtol=1e-12
    )


def test_it_is_repaired_without_the_plugin_of_its_first_study(store, cli, client, monkeypatch):
    monkeypatch.setattr(growth, "NUMERICS_REVISION", xarray.open_zarr(store).attrs["numerics_revision"])
    chunk_files(store, "duration")[0].unlink()
    ended = cli("verify", store, "--repair", "--cluster", client.scheduler.address)
    assert (ended.status, "'fussy'" in ended.err) == (0, True)
    assert "complete" in cli("status", store).out


def test_it_grows(store, run, monkeypatch):
    grown, before = STUDY | {"replications": 70, "n": [9, 12], "targets": "survival(t=0.3)"}, by_label(store)
    revision = xarray.open_zarr(store).attrs["numerics_revision"]
    monkeypatch.setattr(growth, "NUMERICS_REVISION", revision)  # it is the format that is on trial
    after = by_label(run(grown, store))
    assert all(after[key].startswith(values) for key, values in before.items())
    assert find_faults(files_at(store)) == []
    assert int(sweep.open(store).summary().used.max()) == 70
    # Later numerics, like another processor, give other last digits.
    found, fresh = summary_by_label(store), summary_by_label(run(grown, "fresh.zarr"))
    assert (abs(found["mean"] - fresh["mean"]) <= 0.003 * fresh.empirical_se).sum() == fresh["mean"].count()
