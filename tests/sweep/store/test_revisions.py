"""A store outlives the numerics that began it."""

import json
import shutil

import numpy as np
import pytest
import xarray

import estimators
import sweep
from estimators import InputError, revisions
from estimators.inference.methods.classical import MaximumLikelihood
from sweep.execution.repair import find_faults
from sweep.results import stream
from sweep.store import journal
from sweep.store.files import files_at
from sweep.store.reader import StoreReader
from sweep.store.snapshot import Snapshot
from sweep.store.tiles import Tile
from tests.sweep.stores import (
    EXPONENTIAL,
    WEIBULL,
    by_label,
    chunk_files,
    contents,
    flip_a_bit,
    killed_copies,
    run_here,
)

STUDY = {
    "replications": 20,
    "n": 8,
    "methods": ["mle", "conjugate"],
    "losses": ["squared_error", "squared_error(omega=0.5)"],
    "intervals": "wald",
    "model": [EXPONENTIAL, WEIBULL | {"methods": "mle"}],
}
ONE_UNKNOWN = {"on_mle": True, "concerns": lambda model: len(model.unknown) == 1}


def off_by(factor):
    """Other numerics: the same samples, but other results and diagnostics."""

    def change(computed):
        factors = np.array([1 if name == "duration" else factor for name, _ in computed.rows])
        return computed._replace(values=computed.values * factors[:, None])

    return change


def plain(store):
    return xarray.open_zarr(store, chunks=None).load()


@pytest.fixture
def old(tmp_path):
    """A store whose numbers are all half as large again as they should be."""
    return run_here(STUDY, tmp_path / "old.zarr", change=off_by(1.5))


def test_a_later_revision_adds_to_a_partly_filled_block_and_is_recorded(old, revise, cli):
    before, first, later = by_label(old), revisions.NUMERICS_REVISION, revise()
    run_here(STUDY | {"replications": 30, "losses": [*STUDY["losses"], "entropy"]}, old)
    after, data = by_label(old), plain(old)
    assert all(after[key].startswith(values) for key, values in before.items())
    assert find_faults(files_at(old)) == []
    recorded = data.revision.sel(scenario=0, target="rate")
    assert recorded.sel(estimator="mle").values.tolist() == [0] * 20 + [later] * 10
    assert (recorded.sel(estimator="conjugate entropy") == later).all()
    assert (data.attrs["numerics_revision"], data.attrs["revisions"]) == (first, [first, later])
    assert f"revision {first} and {later}" in cli("status", old).out
    new = cli("replay", old, "--scenario", 0, "--replicate", 25, "--format", "json")
    assert ("identical" in new.err, set(json.loads(new.out)["revisions"])) == (True, {later})
    flip_a_bit(chunk_files(old, "revision")[0])
    assert find_faults(files_at(old))
    chunk_files(old, "revision")[0].unlink()
    assert find_faults(files_at(old))


def test_an_earlier_revision_reads_but_does_not_write(tmp_path, revise, monkeypatch):
    revise()
    before = contents(store := run_here(STUDY, tmp_path / "s.zarr"))
    monkeypatch.undo()
    assert int(sweep.open(store).summary("mse").used.max()) == 20
    with pytest.raises(InputError, match="upgrade lifesweep"):
        run_here(STUDY | {"replications": 30}, store)
    assert contents(store) == before


@pytest.mark.slow
def test_a_repair_by_a_later_revision_replaces_only_what_was_lost(old, revise, cli, client):
    before, later = plain(old), revise()
    flip_a_bit(chunk_files(old, "lower")[0])
    assert cli("verify", old, "--repair", "--cluster", client.scheduler.address).status == 0
    after = plain(old)
    for name in ("estimate", "se", "diagnostics", "duration", "status"):
        np.testing.assert_array_equal(after[name], before[name])
    np.testing.assert_allclose(after.lower * 1.5, before.lower)
    np.testing.assert_array_equal(after.revision, np.where(after.lower.notnull(), later, 0))


def test_a_method_may_gain_a_diagnostic(old, revise, monkeypatch, cli):
    revise()
    apply = MaximumLikelihood.apply

    def with_another(self, job):
        found = apply(self, job)
        found.diagnostics["mle", "trial"] = np.ones(job.batch.size)
        return found

    monkeypatch.setattr(MaximumLikelihood, "apply", with_another)
    monkeypatch.setattr(MaximumLikelihood, "diagnostics", (*MaximumLikelihood.diagnostics, "trial"))
    assert "beyond the method's accuracy" in cli("replay", old, "--scenario", 0, "--replicate", 0).err
    run_here(STUDY | {"replications": 22}, old)
    assert find_faults(files_at(old)) == []
    assert plain(old).diagnostics.sel(diagnostic="mle: trial").count() == 2 * 2


@pytest.mark.parametrize(
    ("correction", "touched"),
    [
        ({"methods": ["conjugate"]}, {"conjugate squared_error", "conjugate squared_error(omega=0.5)"}),
        (ONE_UNKNOWN, {"mle", "mle wald", "conjugate squared_error(omega=0.5)"}),
        ({"on_mle": True, "concerns": lambda model: model.distribution.name == "gamma"}, set()),
    ],
)
def test_a_refresh_replaces_just_what_was_corrected(correction, touched, old, revise, run, tmp_path):
    before = by_label(old)
    revise(correction)
    assert sweep.open(old).corrections == ["It was a trial."] * bool(touched)
    assert by_label(run(STUDY, old)) == before
    after, right = by_label(run(STUDY, old, refresh=True)), by_label(run_here(STUDY, tmp_path / "fresh.zarr"))
    # A method's diagnostics stay while any of its results does.
    whole = "mle" if "mle" in touched else "conjugate" if touched else None
    for key, values in after.items():
        is_replaced = key[0][0] == "exponential" and (key[1] in touched or key[1].startswith(f"{whole}: "))
        assert values == (right if is_replaced else before)[key], key
    assert (find_faults(files_at(old)), sweep.open(old).corrections) == ([], [])


def test_replicates_beyond_the_study_stay_outdated_until_they_are_asked_for(old, revise, tmp_path):
    revise({"on_mle": True, "methods": ["conjugate"]})
    assert sweep.open(run_here(STUDY | {"replications": 12}, old, refresh=True)).corrections == []
    assert sweep.open(run_here(STUDY | {"replications": 25}, old)).corrections
    longer = STUDY | {"replications": 1010}
    assert by_label(run_here(longer, old, refresh=True)) == by_label(
        run_here(longer, tmp_path / "fresh.zarr")
    )
    assert find_faults(files_at(old)) == []


@pytest.mark.slow
def test_a_refresh_replaces_statuses_and_messages(tmp_path, revise, forget_plugins):
    @estimators.register_loss("fussy")
    def fussy(estimate, value):
        if np.median(value) > 2:
            raise ValueError("too large")
        return (estimate - value) ** 2

    def shifted(computed):
        messages = {(row, (at + 1) % 20): text for (row, at), text in computed.messages.items()}
        return computed._replace(status=np.roll(computed.status, 1, axis=1), messages=messages)

    study = STUDY | {"losses": "fussy", "model": EXPONENTIAL}
    store, right = (
        run_here(study, tmp_path / "s.zarr", change=shifted),
        plain(run_here(study, tmp_path / "r.zarr")),
    )
    assert (plain(store).message != right.message).any()
    revise({"methods": ["conjugate"]})
    found = plain(run_here(study, store, refresh=True))
    assert (found.message == right.message).all()
    assert (found.status == right.status).all()
    assert find_faults(files_at(store)) == []


def test_every_reader_is_told_of_a_correction(old, revise, cli, caplog):
    revise(ONE_UNKNOWN | {"reason": "A <b> was lost."})
    commands = [("status",), ("summary",), ("summary", "--format", "csv"), ("rank",)]
    for command, *options in commands:
        ended = cli(command, old, *options)
        said = " ".join((ended.out + ended.err).split())
        named = "conjugate (squared_error(omega=0.5)) in 1 scenario"
        assert all(words in said for words in ("Results of mle", named, "A <b> was lost.", "--refresh"))
    for condition in ("distribution=weibull", "loss=squared_error"):
        assert "--refresh" not in cli("summary", old, "--where", condition).out
    assert "A <b> was lost." in sweep.open(old).summary("mse").attrs["notes"]
    assert "A <b> was lost." in caplog.text
    replayed = cli("replay", old, "--scenario", 0, "--replicate", 0)
    assert replayed.err.endswith("for: conjugate squared_error rate.\n")


def test_after_a_repair_only_what_is_still_old_is_named(old, revise, cli, client):
    later = revise({"methods": ("mle",)})
    assert "Results of mle in 2 scenarios" in cli("status", old).out
    for chunk in chunk_files(old, "estimate"):
        chunk.unlink()
    said = cli("verify", old, "--repair", "--cluster", client.scheduler.address).err
    assert f"computed again with revision {later} of the numerics" in " ".join(said.split())
    assert "Results of mle (wald intervals) in 2 scenarios" in cli("status", old).out


def test_a_predicate_sees_each_scenarios_own_model(tmp_path, revise, forget_plugins):
    estimators.register_estimator("lindley")(lambda sample: {"rate": 1})
    own = {"parameters": ["rate", "k"], "survival": "exp(-k*rate*x)"}
    model = {"distribution": "weibull", "parameters": {"rate": 1, "k": [1, 2]}, "known": "k"}
    priors = {"distribution": "gamma", "parameters": {"shape": 1, "rate": 1}}
    priors["prior"] = {"shape": "gamma(1, 2)", "rate": "uniform(0, 3)"}
    study = {"n": 5, "replications": 2, "methods": ["mle", "lindley"], "model": [model, priors]}
    store, seen = run_here(study | {"distributions": {"weibull": own}}, tmp_path / "s.zarr"), []
    revise({"on_mle": True, "concerns": lambda model: seen.append(model) or model.known == {"k": 2}})
    [cells] = StoreReader(store).outdated(np.arange(3)).values()
    assert cells.any(axis=2).tolist() == [[False, False], [True, False], [False, False]]
    assert seen[0].distribution.declaration == own
    assert seen[2].prior_label == "shape=gamma(shape=1, rate=2), rate=uniform(low=0, high=3)"


def test_a_refresh_that_is_killed_at_any_write_leaves_the_old_results_or_the_new(
    old, revise, monkeypatch, tmp_path
):
    revise(ONE_UNKNOWN)

    def refresh(store):
        return run_here(STUDY, store, refresh=True)

    def estimates(store):
        return next(StoreReader(store).pieces()).estimate.tobytes()

    calm = refresh(shutil.copytree(old, tmp_path / "calm.zarr"))
    states, expected, seen = [estimates(old), estimates(calm)], contents(calm), []
    for store in killed_copies(old, refresh, monkeypatch):
        assert find_faults(files_at(store)) == []
        seen.append(states.index(estimates(store)))
        assert bool(sweep.open(store).corrections) == (seen[-1] == 0)
        assert contents(run_here(STUDY, store, refresh=seen[-1] == 0)) == expected
    assert seen.count(0) >= 2
    assert seen.count(1) >= 8


def test_a_reader_that_a_refresh_overtakes_reads_again(old, revise):
    revise(ONE_UNKNOWN)
    tile = Tile(Snapshot.read(files_at(old)), (0, 0))
    run_here(STUDY, old, refresh=True)
    tile.check()
    np.testing.assert_array_equal(tile["estimate"][:2, ..., :20], plain(old).estimate)


def test_a_summary_that_reads_twice_does_not_mix_old_results_with_new(old, revise, monkeypatch):
    revise(ONE_UNKNOWN)
    monkeypatch.setattr(stream, "KEPT_BYTES", 0)
    batch = stream.Batch(StoreReader(old), np.arange(2))
    assert len(list(batch.visit())) == len(list(batch.revisit())) == 1
    run_here(STUDY, old, refresh=True)
    with pytest.raises(sweep.StoreError, match="Try again"):
        list(batch.revisit())


@pytest.mark.parametrize("name", ["estimate/c.0.0.0.0", "../outside"])
def test_a_corrupt_journal_is_damage_that_can_be_repaired(name, old, cli, monkeypatch, client):
    before = by_label(old)
    with monkeypatch.context() as patched:
        patched.setattr(journal, "finish", lambda *_: None)
        journal.replace_together(files_at(old), key := journal.journal_key((0, 0)), {name: b"x" * 400})
    if name.startswith("estimate"):
        flip_a_bit(old / key)
    assert find_faults(files_at(old)) == [f"{key} is corrupt"]
    assert cli("verify", old, "--repair", "--cluster", client.scheduler.address).status == 0
    assert by_label(old) == before
    assert not (old.parent / "outside").exists()


@pytest.mark.parametrize(
    ("method", "within", "beyond"),
    [("mle", 1e-5, 1e-3), ("quadrature", 3e-4, 3e-3), ("lindley", 1e-4, 1e-3), ("importance", 0.01, 0.3)],
)
def test_replay_holds_an_earlier_revision_to_the_methods_accuracy(
    method, within, beyond, tmp_path, revise, cli
):
    study = {"n": 8, "replications": 2, "methods": method, "model": EXPONENTIAL}
    stores = [run_here(study, tmp_path / f"{e}.zarr", change=off_by(1 + e)) for e in (within, beyond)]

    def statuses():
        return [cli("replay", store, "--scenario", 0, "--replicate", 1).status for store in stores]

    assert statuses() == [1, 1]
    revise()
    assert statuses() == [0, 1]
    revise({"methods": [method]})
    assert statuses() == [0, 0]
