import shutil

import numpy as np
import pytest
import xarray
import zarr

import sweep
from sweep.execution.repair import find_faults
from sweep.store.files import files_at
from sweep.store.reader import StoreReader
from tests.sweep.stores import EXPONENTIAL, SMALL, WEIBULL, chunk_files, contents, flip_a_bit, run_here

FIRST = SMALL | {"replications": 60, "n": [8, 15, 9], "targets": ["survival(t=[1, 2, 3, 4, 5, 6, 7, 8, 9])"]}
FIRST |= {
    "model": [EXPONENTIAL | {"methods": ["mle", "quadrature"]}],
    "losses": "linex(c=[1, 2, 3, 4, 5, 6, 7, 8])",
}
STUDY = FIRST | {"replications": 80, "n": [8, 15, 9, 10, 11]}


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    """A grown store of two tiles or more, and a copy from before it grew."""
    folder = tmp_path_factory.mktemp("damage")
    shutil.copytree(run_here(FIRST, folder / "s.zarr"), folder / "old.zarr")
    assert len(chunk_files(run_here(STUDY, folder / "s.zarr"), "estimate")) > 1
    return folder


@pytest.fixture
def store(made, tmp_path):
    return shutil.copytree(made / "s.zarr", tmp_path / "s.zarr")


def edit(name, change):
    def damage(store, old):
        array = zarr.open_array(store / name, mode="r+")
        array[...] = change(array[...])

    return damage


def swap(store, old):
    first, second = chunk_files(store, "estimate")[:2]
    first.write_bytes(second.read_bytes())


def rewrite_seed(store, old):
    (store / "zarr.json").write_text((store / "zarr.json").read_text().replace('"seed": 7', '"seed": 9'))


DAMAGE = {
    "stale chunk": lambda store, old: shutil.copy(chunk_files(old, "estimate")[0], store / "estimate"),
    "stale ledger": lambda store, old: shutil.copy(chunk_files(old, "ledger")[0], store / "ledger"),
    "chunk of another array": lambda store, old: shutil.copy(chunk_files(store, "status")[0], store / "se"),
    "misplaced chunk": swap,
    "lost array": lambda store, old: shutil.rmtree(store / "lower"),
    "lost labels": lambda store, old: shutil.rmtree(store / "parameters"),
    "lost root": lambda store, old: (store / "zarr.json").unlink(),
    "edited root": rewrite_seed,
    "negated estimates": edit("estimate", np.negative),
    "edited truth": edit("truth", lambda truth: truth * 2),
    "edited n": edit("n", lambda n: n + 1),
}


@pytest.mark.parametrize("damage", DAMAGE.values(), ids=DAMAGE)
def test_damage_stops_a_summary_and_is_repaired_to_the_same_bytes(damage, store, made, cli, client):
    damage(store, made / "old.zarr")
    for command in ("summary", "verify"):
        ended = cli(command, store)
        assert ended.status == 1
        assert "sweep verify --repair" in ended.err
    ended = cli("verify", store, "--repair", "--cluster", client.scheduler.address)
    assert (ended.status, "repaired" in ended.out) == (0, True)
    assert contents(store) == contents(made / "s.zarr")


@pytest.mark.parametrize("harm", [flip_a_bit, lambda path: path.unlink(), lambda path: path.write_bytes(b"")])
@pytest.mark.slow
def test_harm_to_any_file_is_found(harm, store):
    for key, content in contents(store).items():
        harm(store / key)
        assert find_faults(files_at(store)), key
        if "/c." in key:
            with pytest.raises(sweep.StoreError, match="damaged"):
                list(StoreReader(store).pieces())
        (store / key).write_bytes(content)
    assert find_faults(files_at(store)) == []


@pytest.mark.parametrize("harm", [flip_a_bit, lambda path: path.unlink()])
@pytest.mark.parametrize("array", ["estimate", "se", "status", "failures", "diagnostics", "ledger"])
def test_damaged_replicates_are_not_read_as_blank(harm, array, store):
    harm(chunk_files(store, array)[-1])
    with pytest.raises(sweep.StoreError, match="damaged"):
        sweep.open(store).replicates.estimate.compute()


def test_replicates_are_those_that_plain_xarray_reads(tmp_path):
    study = SMALL | {"n": [8, 15, 9], "replications": 30, "model": [WEIBULL, EXPONENTIAL]}
    run_here(study, tmp_path / "s.zarr")
    run_here(study | {"n": [8, 15, 9, 10], "replications": 5100, "targets": "mean"}, tmp_path / "s.zarr")
    checked = sweep.open(tmp_path / "s.zarr").replicates
    assert min(map(len, (checked.chunksizes["scenario"], checked.chunksizes["replicate"]))) > 1
    plain = xarray.open_zarr(tmp_path / "s.zarr").drop_vars(["ledger", "revision", "realised"])
    plain = plain.sel({name: checked[name].values for name in ("scenario", "target")})
    for name, variable in plain.load().data_vars.items():
        np.testing.assert_array_equal(checked[name].values.astype(variable.dtype), variable.values)
        assert checked[name].attrs == variable.attrs


def test_replicates_leave_out_what_only_an_earlier_study_asked_for(tmp_path):
    study = SMALL | {"replications": 20, "n": 8, "model": [WEIBULL, EXPONENTIAL]}
    run_here(study | {"targets": "mean"}, tmp_path / "grown.zarr")
    study["model"] = [WEIBULL | {"targets": "mean"}, EXPONENTIAL]
    grown, fresh = (sweep.open(run_here(study, tmp_path / name)) for name in ("grown.zarr", "fresh.zarr"))
    xarray.testing.assert_identical(grown.replicates, fresh.replicates)


def test_growth_does_not_vouch_for_damaged_values(store, run):
    edit("estimate", lambda values: values + 1)(store, None)
    with pytest.raises(sweep.StoreError, match="damaged"):
        run(STUDY | {"replications": 90}, "s.zarr")
    assert find_faults(files_at(store))


def test_repair_restores_what_only_an_earlier_study_asked_for(store, cli, client):
    run_here(FIRST | {"n": 8, "losses": "linex(c=1)"}, store)
    expected = contents(store)
    for chunk in chunk_files(store, "duration"):
        flip_a_bit(chunk)
    assert cli("verify", store, "--repair", "--cluster", client.scheduler.address).status == 0
    assert contents(store) == expected
