"""A store of each format, as it was first written, must stay usable for ever."""

import re
import runpy
import shutil

import numpy as np
import pytest
import xarray
from scipy.special import digamma

import sweep
from estimators.components import component
from estimators.inference.methods.classical import MaximumLikelihood
from estimators.language import quoted
from estimators.losses import Loss
from estimators.readings import Average
from sweep.execution.repair import find_faults
from sweep.store.files import files_at
from sweep.store.header import read_header
from tests.sweep.store.freeze import HERE, PLUGIN, STUDY, UNFINISHED
from tests.sweep.stores import (
    by_label,
    chunk_files,
    contents,
    flip_a_bit,
    killed_copies,
    run_here,
    summary_by_label,
)

pytestmark = pytest.mark.usefixtures("forget_plugins")


def thawed(name, tmp_path):
    return shutil.copytree(HERE / f"{name}.zarr", tmp_path / "frozen.zarr")


@pytest.fixture(params=["format1", pytest.param("format2", marks=pytest.mark.slow)])
def store(request, tmp_path, revise):
    """Met by a later revision of the numerics."""
    revise()
    return thawed(request.param, tmp_path)


def keeps(before, store):
    after = by_label(store)
    return all(after[key].startswith(values) for key, values in before.items())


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


def test_it_is_replayed_and_run_again_without_a_change(store, cli):
    before = contents(store)
    for scenario in (0, 1):
        ended = cli("replay", store, "--scenario", scenario, "--replicate", 30)
        assert (ended.status, "within each method's accuracy" in ended.err) == (0, True)
    assert "Nothing to compute" in cli("resume", store, "--refresh", "--quiet").err
    assert contents(store) == before


def test_it_is_repaired_without_the_plugin_of_its_first_study(store, cli, client):
    before = sweep.open(store).replicates.load()
    chunk_files(store, "lower")[0].unlink()
    ended = cli("verify", store, "--repair", "--cluster", client.scheduler.address)
    assert (ended.status, "'fussy'" in ended.err) == (0, True)
    after = sweep.open(store).replicates.load()
    np.testing.assert_array_equal(after.estimate, before.estimate)
    np.testing.assert_allclose(after.lower, before.lower, rtol=1e-3)


def test_suggested_commands_have_a_place_for_the_plugin(tmp_path, cli, revise):
    revise({"methods": ("mle",)})
    store = thawed("unfinished1", tmp_path)

    def suggested(*command):
        ended = cli(*command)
        return re.findall(r"sweep ((?:resume|verify) [^`\n]+)", ended.out + ended.err)

    resume, repair = f"resume {quoted(store)}", f"verify --repair {quoted(store)}"
    refresh, given = f"{resume} --refresh --plugin FILE", f"--plugin {quoted(PLUGIN)}"
    assert suggested("status", store) == [refresh, f"{resume} --plugin FILE"]
    assert suggested("summary", store, "--format", "csv") == [refresh]
    assert suggested("verify", store) == [f"{resume} --plugin FILE"]
    flip_a_bit(chunk_files(store, "estimate")[0])
    assert suggested("summary", store) == suggested("verify", store) == [f"{repair} --plugin FILE"]
    assert suggested("verify", store, "--plugin", PLUGIN) == [f"{repair} {given}"]


def test_a_plugin_that_only_an_earlier_study_used_is_not_asked_for(tmp_path, cli, revise):
    revise({"methods": ("mle",)})
    assert "--refresh` to compute" in cli("status", thawed("format1", tmp_path)).out


def test_it_grows(store, run):
    grown, before = STUDY | {"replications": 70, "n": [9, 12], "targets": "survival(t=0.3)"}, by_label(store)
    assert keeps(before, run(grown, store))
    assert find_faults(files_at(store)) == []
    found, fresh = summary_by_label(store), summary_by_label(run(grown, "fresh.zarr"))
    assert int(found.used.max()) == 70
    # Later numerics, like another processor, give other last digits.
    assert (abs(found["mean"] - fresh["mean"]) <= 0.003 * fresh.empirical_se).sum() == fresh["mean"].count()


def test_it_takes_other_fits_predictions_levels_and_names(store, revise):
    before = by_label(store)
    model = {"distribution": "exponential", "parameters": {"rate": 2}, "fit": "weibull"}
    added = {
        "n": 5,
        "targets": "future(1, 2)",
        "methods": "mle",
        "intervals": "wald",
        "censoring": "complete",
    }
    grown = STUDY | {"level": [0.8, 0.9], "labels": {"mle": "ML"}, "model": [*STUDY["model"], model | added]}
    assert keeps(before, run_here(grown, store))
    revise({"methods": ("mle",)})
    stored = by_label(store)
    assert any("realised" in key and key[0][6] == "weibull" for key in stored)
    refreshed = by_label(run_here(grown, store, refresh=True))
    assert all(refreshed[key] == values for key, values in stored.items() if key[0][6])
    assert (find_faults(files_at(store)), sweep.open(store).corrections) == ([], [])


@pytest.mark.parametrize("lost", ["n", "truth", "diagnostic"])
def test_lost_labels_of_format_1_are_rebuilt_in_that_format(lost, tmp_path, cli, revise):
    revise()
    store = thawed("unfinished1", tmp_path)
    before = by_label(store)
    chunk_files(store, lost)[0].unlink()
    assert cli("verify", store, "--repair", "--plugin", PLUGIN).status == 0
    assert (by_label(store), read_header(files_at(store)).format) == (before, 1)


@pytest.mark.slow
def test_an_upgrade_that_is_killed_at_any_write_loses_nothing(tmp_path, monkeypatch, revise):
    revise()
    runpy.run_path(str(PLUGIN))
    start = thawed("unfinished1", tmp_path)
    before, calm = sweep.open(start).replicates.load(), shutil.copytree(start, tmp_path / "calm.zarr")
    expected, formats = contents(run_here(UNFINISHED, calm)), []
    assert keeps(by_label(start), calm)
    for store in killed_copies(start, lambda store: run_here(UNFINISHED, store), monkeypatch):
        formats.append(read_header(files_at(store)).format)
        assert find_faults(files_at(store)) == []
        np.testing.assert_array_equal(sweep.open(store).replicates.estimate[0], before.estimate[0])
        assert contents(run_here(UNFINISHED, store)) == expected
    assert formats.count(1) >= 4 <= formats.count(2)


def test_a_users_names_are_never_taken_for_later_built_ins(tmp_path, cli, client, forget_plugins):
    built_in = {"__module__": "estimators.later"}
    component("least_squares", "lse")(type("LeastSquares", (MaximumLikelihood,), built_in))
    component("squared_log_error")(type("Later", (Loss,), built_in | {"requests": (Average(),)}))
    store = thawed("unfinished1", tmp_path)
    before = contents(store)
    for command in (
        ("resume",),
        ("replay", "--scenario", 0, "--replicate", 0),
        ("summary", "--measure", "risk", "--risk", "squared_log_error"),
    ):
        ended = cli(command[0], store, *command[1:])
        assert (ended.status, "--plugin FILE" in ended.err) == (2, True)
    for study in (UNFINISHED | {"methods": "mle"}, UNFINISHED | {"losses": "squared_error"}):
        with pytest.raises(ValueError, match="uses your own"):
            run_here(study, store)
    assert contents(store) == before

    assert cli("resume", store, "--plugin", PLUGIN, "--cluster", client.scheduler.address, "-q").status == 0
    estimates = sweep.open(store).replicates.estimate.isel(scenario=1).load()
    geometric, mean = (estimates.sel(loss=loss) for loss in ("squared_log_error", "squared_error"))
    np.testing.assert_allclose(geometric / mean, np.exp(digamma(16)) / 16, rtol=1e-4)
    assert estimates.method.values.tolist() == ["mle", "lse", "conjugate", "conjugate"]
    forget_plugins()
    assert read_header(files_at(store)).definitions["loss squared_log_error"] != "built in"
