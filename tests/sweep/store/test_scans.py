"""Reading a store on workers."""

import pickle

import numpy as np
import pytest

from sweep.errors import StoreError
from sweep.execution.engine import Resources
from sweep.execution.repair import find_faults
from sweep.store.files import files_at
from sweep.store.reader import StoreReader
from sweep.store.scans import OutOfReachError, map_on
from tests.sweep.stores import WEIBULL, chunk_files, flip_a_bit, run_here


@pytest.fixture
def store(tmp_path):
    return run_here({"n": 5, "replications": 40_500, "model": WEIBULL}, tmp_path / "s.zarr")


def test_workers_find_the_faults_that_this_process_finds(store, client):
    files = files_at(store)
    assert find_faults(files, Resources(client)) == []
    flip_a_bit(chunk_files(store, "se")[-1])
    chunk_files(store, "estimate")[0].unlink()
    assert len(find_faults(files)) == 2
    assert find_faults(files, Resources(client)) == find_faults(files)


def test_spans_on_workers_give_every_piece_once_and_in_order(store, client):
    reader = pickle.loads(pickle.dumps(StoreReader(store)))
    spans = [range(start, start + 2500) for start in range(0, 45_000, 2500)]

    def read(span):
        return [piece.estimate for piece in reader.pieces(span=span)]

    parts = [part for parts in map_on(client, None, files_at(store), read, spans) for part in parts]
    np.testing.assert_array_equal(np.concatenate(parts, axis=-1), reader.dataset().estimate)
    chunk_files(store, "estimate")[0].unlink()
    with pytest.raises(StoreError, match="is damaged"):
        list(map_on(client, None, files_at(store), read, spans))


@pytest.mark.parametrize("width", [2000, 7000, 50_000])
def test_wider_pieces_hold_what_single_blocks_do(width, tmp_path):
    study = {"n": [5, 6], "replications": 8_300, "model": WEIBULL}
    reader = StoreReader(run_here(study, tmp_path / "s.zarr", lambda job: (job.block + job.scenario) % 3))

    def gathered(name, width):
        whole = np.full(reader.dataset()[name].shape, -1.0 if name in ("status", "failures") else np.nan)
        for piece in reader.pieces(extra=["diagnostics"], width=width):
            values = getattr(piece, name)
            assert piece.start // width == (piece.start + values.shape[-1] - 1) // width
            whole[piece.scenarios, ..., piece.start : piece.start + values.shape[-1]] = values
        return whole

    for name in ("estimate", "status", "failures", "diagnostics"):
        np.testing.assert_array_equal(gathered(name, width), gathered(name, 1000))
        np.testing.assert_array_equal(gathered(name, width), reader.dataset()[name])


def test_a_second_reading_takes_only_the_arrays_named_and_still_notices_corruption(store):
    reader = StoreReader(store)
    flip_a_bit(chunk_files(store, "se")[0])
    first = next(reader.pieces(again=["estimate"]))
    assert (np.isfinite(first.estimate).all(), np.isnan(first.se).all()) == (True, True)
    with pytest.raises(StoreError, match="is corrupt"):
        next(reader.pieces(again=["se"]))


def test_a_store_that_workers_cannot_reach_is_not_taken_for_damaged(client):
    here = run_here({"n": 5, "replications": 10, "model": WEIBULL}, "memory://in-this-process/s.zarr")
    with pytest.raises(OutOfReachError, match="does not find memory://"):
        find_faults(files_at(here), Resources(client))
