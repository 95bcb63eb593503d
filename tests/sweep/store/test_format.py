"""The store as Zarr and xarray see it, without this package."""

import json
import warnings

import numpy as np
import pytest
import xarray
import zarr
from hypothesis import given, settings
from hypothesis import strategies as st

import sweep
from estimators import InputError
from estimators.inference.estimates import Estimator
from estimators.simulation import BLOCK, simulate_block
from sweep.store import layout
from sweep.store.reader import StoreReader
from sweep.study.design import read_design
from tests.sweep.stores import SMALL, contents, run_here


@pytest.fixture(scope="module")
def store(tmp_path_factory):
    return run_here(SMALL, tmp_path_factory.mktemp("format") / "small.zarr")


@pytest.mark.parametrize("options", [{}, {"chunks": None}, {"consolidated": False}])
def test_plain_xarray_opens_it_without_a_warning(store, options):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        data = xarray.open_zarr(store, **options).load()
    assert data.estimate.dims == ("scenario", "estimator", "target", "replicate")
    assert {"distribution", "parameters", "n", "censoring", "method", "loss", "truth"} <= set(data.coords)
    assert data.n.values.tolist() == [8, 15, 8, 15]
    assert data.truth.sel(scenario=0, target="scale") == 2
    assert data.attrs["lifesweep_format"] == 2
    assert data.attrs["study"]["seed"] == 7
    assert data.attrs["versions"][0]["numpy"] == np.__version__
    assert len(list(zarr.open_group(store, mode="r").arrays())) == len(layout.VARIABLES)


def test_it_holds_what_the_estimators_computed(store):
    setting = list(read_design(SMALL).settings.values())[1]
    block = simulate_block(setting.experiment(), setting.analyses[0], 7, 1, 200)
    data = xarray.open_zarr(store).sel(scenario=1, target="shape", replicate=slice(1000, None))
    point, bounds = (block.estimates.cells[Estimator("mle", "", kind), "shape"] for kind in ("", "wald"))
    np.testing.assert_array_equal(data.estimate.sel(estimator="mle"), point.estimate)
    np.testing.assert_array_equal(data.se.sel(estimator="mle"), point.se)
    np.testing.assert_array_equal(data.upper.sel(estimator="mle wald"), bounds.upper)
    np.testing.assert_array_equal(data.duration, block.duration)
    assert (data.failures == 11).all()
    assert layout.BLOCK == BLOCK


def test_what_is_not_computed_never_reads_as_ok(tmp_path):
    store = run_here(SMALL, tmp_path / "s.zarr", keep=lambda job: job.block == 1)
    data = xarray.open_zarr(store).load()
    assert (data.status[..., :1000] == -1).all()
    assert (data.status.sel(scenario=0, target="rate") == -1).all()
    assert ((data.status == 0) == (data.estimate.notnull() | data.lower.notnull())).all()
    reader = StoreReader(store)
    assert reader.partial
    assert reader.done.tolist() == [200] * 4
    assert {piece.start for piece in reader.pieces()} == {1000}


def test_pieces_and_the_dataset_show_the_last_study_in_its_own_order(tmp_path):
    last = SMALL | {"n": [15, 9], "replications": 1100, "intervals": [], "model": SMALL["model"][::-1]}
    run_here(SMALL, tmp_path / "grown.zarr")
    grown, fresh = (StoreReader(run_here(last, tmp_path / name)) for name in ("grown.zarr", "fresh.zarr"))
    assert (grown.scenarios, grown.estimators, grown.targets) == (
        fresh.scenarios,
        fresh.estimators,
        fresh.targets,
    )
    expected = xarray.open_zarr(tmp_path / "fresh.zarr").load()
    np.testing.assert_array_equal(grown.dataset().estimate, expected.estimate)
    np.testing.assert_array_equal(grown.truth, expected.truth)
    seen = 0
    for piece in grown.pieces([0, 3], extra=("diagnostics", "realised")):
        for name in piece._fields[2:]:
            part = expected[name].values[piece.scenarios, ..., piece.start : piece.start + 1000]
            np.testing.assert_array_equal(getattr(piece, name), part)
        seen += piece.failures.size
    assert seen == 2 * 1100


def test_a_newer_format_is_refused(run, tmp_path):
    store = run_here(SMALL | {"replications": 1}, tmp_path / "study.zarr")
    root = json.loads((store / "zarr.json").read_text())
    root["attributes"]["lifesweep_format"] = 3
    (store / "zarr.json").write_text(json.dumps(root))
    before = contents(store)
    for use in (lambda: sweep.open(store), lambda: run(SMALL)):
        with pytest.raises(InputError, match=r"format 3.*Upgrade"):
            use()
    assert contents(store) == before


@pytest.mark.parametrize("kind", ["file", "folder", "zarr"])
def test_what_is_not_our_store_is_never_written_to(kind, run, tmp_path):
    place = tmp_path / "study.zarr"
    if kind == "zarr":
        zarr.create_group(place).create_array("estimate", shape=3, dtype="f8")
    elif kind == "folder":
        place.mkdir()
        (place / "thesis.tex").write_text("mine")
    else:
        place.write_text("mine")
    before = contents(tmp_path)
    with pytest.raises(InputError, match="not a lifesweep store"):
        run(SMALL)
    assert contents(tmp_path) == before


@settings(derandomize=True, database=None)
@given(st.integers(1, 10**6), st.integers(1, 100), st.integers(1, 20), st.integers(1, 10**5))
def test_chunks_are_whole_blocks_and_neither_tiny_nor_huge(scenarios, estimators, targets, blocks):
    sizes = {
        "scenario": scenarios,
        "estimator": estimators,
        "target": targets,
        "block": blocks,
        "diagnostic": 0,
    }
    chunks = layout.choose_chunks(sizes)
    assert chunks["replicate"] == chunks["block"] * BLOCK
    assert (
        16_000
        <= np.prod(layout.chunk_shape("estimate", chunks))
        <= max(400_000, estimators * targets * BLOCK)
    )
