"""Format 2 takes further variables, coordinates and statuses without another migration."""

import json
from typing import NamedTuple

import numpy as np
import pytest
import xarray

import sweep
from estimators import InputError
from sweep.execution.repair import find_faults
from sweep.store import axes, layout
from sweep.store.files import files_at
from sweep.store.growth import amended
from sweep.store.snapshot import Snapshot
from sweep.study import design
from tests.sweep.stores import EXPONENTIAL, WEIBULL, by_label, chunk_files, contents, run_here

STUDY = {"n": 5, "replications": 10, "model": [EXPONENTIAL, WEIBULL]}


@pytest.fixture
def store(tmp_path):
    return run_here(STUDY, tmp_path / "s.zarr")


def add(monkeypatch, table, name, *variable):
    for each in (table, layout.VARIABLES):
        monkeypatch.setitem(each, name, layout.Variable(*variable, "a trial"))


def test_a_later_release_adds_a_variable_and_a_coordinate(store, monkeypatch):
    before = by_label(store)
    fields = [*design.Scenario.__annotations__.items(), ("trial", str)]
    wider = NamedTuple("Scenario", fields)
    wider.__new__.__defaults__ = (*(design.Scenario.__new__.__defaults__ or ()), "")
    for module in (axes, design):
        monkeypatch.setattr(module, "Scenario", wider)
    add(monkeypatch, layout.LABELS, "trial", ("scenario",), "string", "")
    add(monkeypatch, layout.DATA, "drawn", ("scenario", "target", "replicate"), "float64", np.nan)
    assert find_faults(files_at(store)) == []

    def with_drawn(computed):
        values = np.vstack([computed.values, np.full(len(computed.failures), 7)])
        return computed._replace(rows=[*computed.rows, ("drawn", computed.cells[-1][1:])], values=values)

    run_here(STUDY | {"replications": 12, "targets": "mean"}, store, change=with_drawn)
    after, data = by_label(store), xarray.open_zarr(store).load()
    assert all(after[key].startswith(values) for key, values in before.items())
    assert data.coords["trial"].values.tolist() == ["", ""]
    assert (data.drawn.sel(target="mean") == 7).all()
    assert find_faults(files_at(store)) == []
    chunk_files(store, "drawn")[0].unlink()
    assert find_faults(files_at(store))

    monkeypatch.undo()
    before = contents(store)
    with pytest.raises(InputError, match=r"drawn.*Upgrade"):
        run_here(STUDY, store)
    assert contents(store) == before


def test_a_store_with_fewer_statuses_is_sound_and_one_with_more_is_refused(store):
    snapshot = Snapshot.read(files_at(store))
    amended(snapshot, statuses=snapshot.header.statuses[:-1])
    assert find_faults(files_at(store)) == []
    amended(snapshot, statuses=[*snapshot.header.statuses, "trial"])
    with pytest.raises(InputError, match=r"trial.*Upgrade"):
        sweep.open(store)


def test_the_labels_are_also_plain_json(store):
    run_here(STUDY | {"n": [4, 5], "intervals": "wald"}, store)
    labels, data = json.loads((store / "ledger/labels.json").read_text()), xarray.open_zarr(store)
    assert labels["truth"][0] == [2, None, None]
    assert {name: labels[name] for name in data.coords if name != "truth"} == {
        name: data[name].values.tolist() for name in data.coords if name != "truth"
    }
