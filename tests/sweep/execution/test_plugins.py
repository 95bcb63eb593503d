"""Users' own estimators and losses, on workers that have never seen their file."""

import random
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import tomli_w
import xarray

import estimators
import sweep
from sweep.execution import tasks
from sweep.execution.repair import find_faults
from sweep.store.files import files_at
from sweep.store.reader import StoreReader
from tests.sweep.stores import EXPONENTIAL, by_label, chunk_files, run_here

pytestmark = pytest.mark.usefixtures("forget_plugins")

PLUGIN = """
import numpy as np
import estimators

@estimators.register_estimator("unbiased")
def unbiased(sample):
    np.random.seed(0)
    if sample.time.mean() > 0.7:
        raise ValueError("too slow <b>")
    return {"rate": (sample.n - 1) / sample.time.sum()}

@estimators.register_loss("doubled")
def doubled(estimate, value):
    return 2 * (estimate - value) ** 2
"""
STUDY = {"n": 6, "replications": 60, "methods": ["mle", "unbiased", "conjugate"], "model": EXPONENTIAL}
STUDY |= {"losses": ["squared_error", "doubled"]}


@pytest.mark.slow
def test_a_plugin_reaches_the_workers_but_a_store_never_imports_it(cli, client, forget_plugins, tmp_path):
    (tmp_path / "mine.py").write_text(PLUGIN)
    (tmp_path / "s.toml").write_text(tomli_w.dumps(STUDY))
    store, options = tmp_path / "s.zarr", ("--plugin", "mine.py", "--cluster", client.scheduler.address)
    assert "Unknown method 'unbiased'" in cli("run", "s.toml").err
    assert cli("run", "s.toml", *options).status == 0
    assert cli("resume", store, "--replications", 100, *options).status == 0

    data = xarray.open_zarr(store).sel(scenario=0, target="rate").load()
    mle, own = data.estimate.sel(estimator="mle").values, data.sel(estimator="unbiased")
    raised = 1 / mle > 0.7
    assert 0 < raised.sum() < 100
    np.testing.assert_allclose(own.estimate, np.where(raised, np.nan, mle * 5 / 6))
    np.testing.assert_array_equal(own.status, np.where(raised, estimators.Status.ERROR, 0))
    assert ["too slow <b>" in message for message in own.message.values] == raised.tolist()
    posterior_means = data.estimate.sel(estimator=["conjugate doubled", "conjugate squared_error"])
    np.testing.assert_allclose(*posterior_means, rtol=1e-3)
    plain = by_label(
        run_here(STUDY | {"methods": "mle", "losses": [], "replications": 100}, tmp_path / "plain.zarr")
    )
    assert plain.items() <= by_label(store).items()
    replayed = cli("replay", store, "--scenario", 0, "--replicate", raised.argmax(), *options[:2])
    assert (replayed.status, "too slow <b>" in replayed.out) == (0, True)

    forget_plugins()
    assert "unbiased" in cli("summary", store).out
    refused = cli("resume", store, "--replications", 200)
    assert (refused.status, "--plugin FILE" in refused.err) == (2, True)
    (tmp_path / "mine.py").write_text(PLUGIN.replace("n - 1", "n - 2"))
    assert "method unbiased: code with fingerprint" in cli("resume", store, *options).err
    chunk_files(store, "message")[0].unlink()
    assert find_faults(files_at(store))


def test_threads_do_not_share_the_global_generators(tmp_path):
    @estimators.register_estimator("noisy")
    def noisy(sample):
        time.sleep(1e-4)  # lets another thread in
        return {"rate": np.random.random() + random.random()}

    @estimators.register_loss("shaky", batch=True)
    def shaky(estimate, value):
        return (estimate - value - 0.1 * np.random.random()) ** 2

    def stored(name):
        study = STUDY | {"methods": ["noisy", "conjugate"], "losses": "shaky", "replications": 30}
        return by_label(run_here(study, tmp_path / name))

    alone = stored("alone.zarr")
    with ThreadPoolExecutor() as pool:
        assert list(pool.map(stored, ["a.zarr", "b.zarr", "c.zarr"])) == [alone] * 3


def test_code_that_cannot_travel_gets_a_message(run):
    lock = threading.Lock()

    @estimators.register_estimator("locked")
    def locked(sample):
        with lock:
            return {"rate": 1.0}

    with pytest.raises(estimators.InputError, match="cannot be sent to the workers"):
        run(STUDY | {"methods": "locked", "losses": []})


def test_a_method_that_fails_outright_costs_no_other_its_results(run, client, tmp_path):
    def sabotage():
        def simulate_block(experiment, analysis, *rest, sound=tasks.simulate_block):
            if experiment.n == 7 and "conjugate" in (method.name for method in analysis.methods):
                raise MemoryError("no room")
            return sound(experiment, analysis, *rest)

        tasks.simulate_block = simulate_block

    study = STUDY | {"n": [6, 7], "methods": ["mle", "conjugate"], "losses": "entropy"}
    client.run(sabotage)
    try:
        with pytest.raises(
            sweep.RunError, match=r"1 block could not .*\n.*n=7.* conjugate: MemoryError: no room"
        ):
            run(study)
    finally:
        client.run(lambda: setattr(tasks, "simulate_block", estimators.simulation.simulate_block))
    computed = (xarray.open_zarr(tmp_path / "study.zarr").status >= 0).all(["target", "replicate"])
    assert computed.values.tolist() == [[True, True], [True, False]]
    assert by_label(run(study)) == by_label(run_here(study, tmp_path / "calm.zarr"))


@pytest.mark.slow
def test_a_block_that_keeps_killing_its_worker_is_reported_and_the_rest_finish(tmp_path):
    @estimators.register_estimator("fatal")
    def fatal(sample):
        import os

        return os._exit(1) if sample.n == 7 else {"rate": 1 / sample.time.mean()}

    study = STUDY | {"n": [5, 6, 7, 8, 9], "methods": ["mle", "fatal"], "losses": []}
    with pytest.raises(
        sweep.RunError, match=r"^1 block .*\n  scenario 2 .*fatal: it keeps killing its worker"
    ):
        sweep.run(study, tmp_path / "s.zarr", workers=2)
    assert StoreReader(tmp_path / "s.zarr").done.tolist() == [60, 60, 0, 60, 60]
    assert (xarray.open_zarr(tmp_path / "s.zarr").status.sel(estimator="mle") == 0).all()
