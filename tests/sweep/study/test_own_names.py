"""A user's own name wins in a study, and a store keeps each name's meaning."""

import numpy as np
import pytest

import estimators
import sweep
from estimators import InputError
from sweep.study.design import read_design
from tests.sweep.stores import EXPONENTIAL, contents, run_here

pytestmark = pytest.mark.usefixtures("forget_plugins")
STUDY = {"n": 5, "replications": 8, "model": EXPONENTIAL}


def seven(name):
    estimators.register_estimator(name)(lambda sample: {"rate": 7})


def test_a_users_estimator_wins_on_workers_and_is_shown_under_its_own_name(run, forget_plugins):
    seven("lindley")
    store = run(STUDY | {"methods": ["mle", "lindley"]})
    forget_plugins()
    results = sweep.open(store)
    assert results.to_pandas("mean", method="lindley").value.tolist() == [7]
    table = results.table("mean", format="latex")
    assert ("MLE" in table, "lindley" in table, "Lindley" in table) == (True, True, False)
    assert "method_at" not in results.summary("mean").coords
    before = contents(store)
    with pytest.raises(InputError, match="uses your own method 'lindley'"):
        run(STUDY | {"methods": "lindley"})
    assert contents(store) == before
    assert len(sweep.open(run(STUDY | {"methods": "lindley"}, "other.zarr")).to_pandas("mean", at="mle")) == 1


@pytest.mark.parametrize("name", ["mle", "ml"])
def test_a_store_of_a_built_in_is_not_grown_with_the_users_own(name, tmp_path, cli):
    store = run_here(STUDY | {"methods": name}, tmp_path / "s.zarr")
    before = contents(store)
    seven(name)
    with pytest.raises(InputError, match=f"method {name}: built in in the store"):
        run_here(STUDY | {"methods": name, "replications": 9}, store)
    assert cli("resume", store).status == 2
    assert contents(store) == before


def test_defaults_are_the_built_ins_whatever_is_registered(tmp_path, cli):
    seven("mle")
    store = run_here(sweep.Study(**STUDY).replace(seed=3), tmp_path / "s.zarr")
    assert np.std(sweep.open(store).replicates.estimate.values) > 0
    assert cli("replay", store, "--scenario", 0, "--replicate", 0).status == 0
    with pytest.raises(InputError, match="rename yours"):
        read_design(STUDY | {"model": [EXPONENTIAL, EXPONENTIAL | {"methods": "mle", "n": 6}]})


def test_a_users_squared_error_is_not_taken_for_the_posterior_mean(tmp_path):
    study = STUDY | {"methods": "conjugate", "losses": "squared_error", "intervals": "equal_tailed"}
    built_in = sweep.open(run_here(study, tmp_path / "built-in.zarr"))
    estimators.register_loss("squared_error", batch=True)(lambda estimate, value: (estimate - 2 * value) ** 2)
    own = sweep.open(run_here(study, tmp_path / "own.zarr"))
    assert [len(each.to_pandas("bias_eliminated_coverage")) for each in (built_in, own)] == [1, 0]
    with pytest.raises(InputError, match="is the built-in loss"):
        built_in.summary("risk", risk="squared_error")


def test_a_parameter_called_mean_stands_beside_another_models_mean(tmp_path):
    own = estimators.Distribution("gamma", ["mean"], survival="exp(-x*mean)")
    models = [{"distribution": own, "parameters": {"mean": 4}}, EXPONENTIAL]
    results = sweep.open(run_here(STUDY | {"targets": "mean", "model": models}, tmp_path / "s.zarr"))
    assert results.summary("mean").truth.sel(target="mean").values.tolist() == [4, 0.5]
    assert len(results.to_pandas("mean", parameter_mean=4)) == 1
