import pickle

import numpy as np
import pytest
import xarray as xr

import sweep
from estimators.errors import InputError
from tests.sweep.results.studies import OWN, PLAIN, mixed, mixed_store, mixed_summary, results_of
from tests.sweep.stores import run_here


def labels(data, name):
    return set(np.atleast_1d(data[name].values).tolist())


def test_method_is_a_label_and_not_xarrays_keyword():
    summary = mixed_summary()
    found = summary.sel(n=20, censoring="complete", method="conjugate", target="alpha").mse
    assert (labels(found, "method"), labels(found, "n")) == ({"conjugate"}, {20})
    assert found.notnull().sum() == 12
    derived = [summary, summary.mse, np.sqrt(summary.mse), summary["mse"].where(summary.used > 0) * 2]
    for data in [
        *derived,
        summary[["mse"]].isel(target=0),
        mixed().replicates.estimate,
        mixed().cube("scenario,method,loss,target", "mse"),
    ]:
        assert labels(data.sel(method="mle"), "method") == {"mle"}


@pytest.mark.parametrize(
    ("where", "axis", "expected"),
    [
        ({"n": [20]}, "n", {20}),
        ({"n": "6, 20"}, "n", {6, 20}),
        ({"n": slice(10, None)}, "n", {20}),
        ({"alpha": 2}, "parameters", {"alpha=2, beta=2"}),
        ({"parameters": "beta=2.0,alpha=1"}, "parameters", {"alpha=1, beta=2"}),
        ({"parameters": {"alpha": 1}}, "parameters", {"alpha=1, beta=2"}),
        ({"distribution": "Inverse-Weibull"}, "distribution", {"inverse_weibull"}),
        ({"c": 2}, "distribution", {OWN}),  # the parameter, since one is so named
        ({"loss_c": "−1"}, "loss", {"linex(c=-1)", "linex(c=-1, omega=0.3)"}),
        ({"loss": "linex", "omega": 0}, "loss", {"linex(c=-1)", "linex(c=1)"}),
        (
            {"loss": "BLINEX(c=[-1, 1.0], omega=.3)"},
            "loss",
            {"linex(c=-1, omega=0.3)", "linex(c=1, omega=0.3)"},
        ),
        ({"loss": "SEL"}, "loss", {"squared_error"}),
        ({"loss_family": "squared_error"}, "loss", {"squared_error", "squared_error(omega=0.3)"}),
        ({"method": "mle", "interval": ""}, "estimator", {"mle"}),
        ({"r": 15}, "n", {20}),
        ({"censoring": "type2"}, "censoring", {"type2(fraction=0.75)"}),
        ({"prior": "gamma(2, 2)"}, "distribution", {"inverse_weibull"}),
        ({"target": "survival(1)"}, "target", {"survival(t=1)"}),
    ],
)
def test_conditions_mean_the_same_before_and_after_summarising(where, axis, expected):
    assert labels(mixed_summary().sel(**where), axis) == expected
    assert labels(mixed().summary("failed_share", **where), axis) == expected


def test_a_part_has_the_figures_of_the_whole():
    part = mixed().summary(risk="linex(c=1)", reference="mle", alpha=2, method="conjugate", target="alpha")
    whole = mixed_summary().sel(alpha=2, method="conjugate", target=["alpha"])
    xr.testing.assert_equal(part, whole)


def test_unknown_labels_list_those_that_exist():
    for select in (mixed_summary().sel, mixed().summary):
        with pytest.raises(KeyError, match=r"no n '7' here. Choose from: 6, 20"):
            select(n=[6, 7])
        with pytest.raises(InputError, match="Choose from: mle, lindley, conjugate"):
            select(method="mcmc")
        with pytest.raises(InputError, match=r"no axis 'size'. Choose from: .*censoring"):
            select(size=6)
        with pytest.raises(InputError, match="Leave out a condition"):
            select(distribution="weibull", alpha=2)


def test_single_values_give_numbers_that_combine():
    summary = mixed_summary().sel(alpha=2, target="alpha")
    ratio = summary.mse.sel(estimator="mle") / summary.mse.sel(method="conjugate", loss="squared_error")
    np.testing.assert_allclose(ratio, summary.efficiency.sel(estimator="conjugate squared_error"))
    assert float(ratio.sel(n=6).sel(censoring="complete")) == ratio.values[0]
    with pytest.raises(InputError, match="Choose from: complete"):
        ratio.sel(n=6).sel(censoring="type1")


def test_the_rest_of_xarray_still_works(tmp_path):
    mse = mixed_summary().mse
    assert (mse.sel(n=6) - mse).sizes["scenario"] == 5 and not (mse.sel(n=6) - mse).max()
    xr.testing.assert_equal(xr.concat([mse.sel(n=20), mse.sel(n=6)], "scenario").sortby("scenario"), mse)
    assert mse.groupby("n").mean().n.values.tolist() == [6, 20]
    assert mse.sel(alpha=1, target="alpha").idxmin("estimator").str.startswith("conjugate").all()
    assert mse.to_dataframe().dropna(subset="mse").shape[0] == mse.count()
    assert (mse * xr.DataArray([2.0], {"target": ["alpha"]})).sizes["target"] == 1
    xr.testing.assert_identical(pickle.loads(pickle.dumps(mse)), mse)
    assert "mse_mcse" in repr(mixed_summary()) + mixed_summary()._repr_html_()


def test_replicates_are_lazy_and_feed_performance():
    data = mixed().replicates.sel(distribution="weibull", interval="")
    assert data.estimate.chunks is not None
    found = sweep.performance(data.estimate, data.truth, se=data.se, reference={"method": "mle"})
    expected = mixed_summary().sel(distribution="weibull", interval="")
    for name in ("rmse_mcse", "efficiency", "model_se"):
        np.testing.assert_allclose(found[name].sel(n=6), expected[name].sel(n=6), rtol=1e-12)


def test_cubes():
    cube = mixed().cube("alpha,n,loss_family,loss_c,omega", "mse", method="conjugate", target="alpha")
    assert dict(cube.mse.sizes) == {"alpha": 2, "n": 2, "loss_family": 2, "loss_c": 3, "omega": 2}
    expected = mixed_summary().mse.sel(
        alpha=1, n=20, estimator="conjugate linex(c=-1, omega=0.3)", target="alpha"
    )
    assert cube.mse.sel(alpha=1, n=20, loss_family="linex", loss_c=-1, omega=0.3) == expected
    assert cube.mse.sel(loss_family="squared_error", loss_c=1).isnull().all()
    everything = mixed().cube(measures="mse")
    assert everything.mse.count() == mixed_summary().mse.count()
    assert everything.used.sum() == mixed_summary().used.sel(interval="").sum()
    with pytest.raises(InputError, match="mix several values of parameters"):
        mixed().cube("n,loss", "mse", method="conjugate", target="alpha")


def test_parameters_named_like_axes_or_measures(tmp_path):
    own = {"own": {"parameters": ["n", "mse"], "cdf": "1 - exp(-n*x^mse)"}}
    model = {"distribution": "own", "parameters": {"n": [1, 2], "mse": 1}}
    study = PLAIN | {"replications": 20, "methods": "mle", "model": [model], "distributions": own}
    results = sweep.open(run_here(study, tmp_path / "a.zarr"))
    assert results.summary().mse.sel(n=5, parameter_n=2, estimator="mle", target="n").truth == 2


def test_where_on_the_command_line(cli):
    words = ["--where", "n=6", "--where", "n=20", "--where", "loss=linex(c=1, omega=0.3),squared_error"]
    ended = cli(
        "summary",
        mixed_store(),
        *words,
        "--where",
        "parameters=alpha=2, beta=2",
        "--measure",
        "mse",
        "--format",
        "csv",
    )
    assert len(ended.out.splitlines()) == 1 + 2 * 2 * 2
    for condition, message in [("n", "KEY=VALUE"), ("n=7", "6, 20"), ("size=3", "no axis")]:
        ended = cli("summary", mixed_store(), "--where", condition)
        assert (ended.status, ended.out) == (2, "") and message in ended.err


def test_labels_can_be_selected_after_whatever_xarray_does(tmp_path):
    summary = results_of("plans").summary("mse,bias")
    mse, plain = summary.mse, xr.DataArray(np.ones(3), dims="target")
    summary.to_netcdf(tmp_path / "a.nc")
    derived = [
        xr.merge([mse, summary.bias]).mse,
        mse.clip(0),
        mse.to_dataset().mse,
        xr.where(mse > 0, mse, 0),
        plain * mse,
        np.ones(3) * mse,
        xr.concat([mse[:5], mse[5:]], "scenario"),
        xr.load_dataset(tmp_path / "a.nc").mse,
    ]
    where = {"method": "mle", "n": 50, "removals": "last", "prior": "Prior II", "target": "c"}
    (expected,) = results_of("plans").to_pandas("mse", **where).value
    for data in derived:
        assert sweep.select(data, **where) == expected
        assert set(data.sel(estimator="mle").method.values.ravel()) == {"mle"}
    for data in (summary[["mse"]].merge(summary.bias), mse.clip(0), mse.to_dataset(), plain * mse):
        assert labels(data.sel(method="mle"), "method") == {"mle"}
    with pytest.raises(InputError, match="Choose from: mle, lindley"):
        sweep.select(derived[-1], method="mps")


@pytest.mark.parametrize(
    ("where", "names"),
    [
        ({"prior": "gamma"}, {"Prior I", "Prior II"}),
        ({"prior": "prior ii"}, {"Prior II"}),
        ({"prior": "gamma(0.01, 0.01)"}, {"Prior II"}),
        ({"prior": "Prior I, Prior II", "censoring": "Scheme I"}, {"Prior I", "Prior II"}),
    ],
)
def test_a_prior_answers_to_its_family_and_its_name(where, names):
    assert set(results_of("plans").to_pandas("mean_failures", **where).prior_name) == names


def test_a_family_keeps_all_its_priors():
    assert results_of("exponential").to_pandas("mean_failures", prior="gamma").prior.nunique() == 2


def test_the_parts_of_sizes_and_of_a_joint_scheme_are_axes():
    rows = results_of("samples").to_pandas("mean_failures", X=10)
    assert rows[["X", "Y", "censoring_family", "value"]].values.tolist() == [
        [10, 20, "type2", 24],
        [10, 20, "joint", 15],
    ]
    assert results_of("samples").to_pandas("mean_failures", r=15).value.tolist() == [15] * 3
