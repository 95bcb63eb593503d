"""Designs, named priors, labels, formulas, fitted models, parts and levels: read, stored and grown."""

import json
import math
import tomllib

import numpy as np
import pytest
import xarray
from scipy import stats

import sweep
from estimators import Distribution, InputError
from sweep.execution.planner import Planner
from sweep.execution.repair import find_faults
from sweep.store.files import files_at
from sweep.store.growth import prepare
from sweep.store.models import stored_experiment, stored_model
from sweep.store.reader import StoreReader
from sweep.study.declarations import declarations
from sweep.study.design import read_design
from sweep.study.study import as_toml
from tests.sweep.stores import EXPONENTIAL, WEIBULL, by_label, chunk_files, flip_a_bit, run_here

PAIR = {"parameters": ["a", "b"], "samples": {"X": "exponential(rate=a)", "Y": "exponential(rate=b)"}}
TWO = {
    "distributions": {"pair": PAIR},
    "model": {"distribution": "pair", "parameters": {"a": 1, "b": 2}},
}
EVERYTHING = {
    "replications": 20,
    "level": [0.9, 0.95],
    "intervals": "wald",
    "distributions": {"pair": PAIR, "unit": {"parameters": "a", "cdf": "x^a", "support": [0, 1]}},
    "formulas": {"spread": "quantile(0.75) - median"},
    "priors": {"Prior <I>": {"a": "gamma(2, 1)"}, "reference": {"density": "1/a"}},
    "labels": {"mle": "ML"},
    "model": [
        {
            "distribution": "unit",
            "parameters": {"a": 2},
            "prior": ["Prior <I>", "reference"],
            "methods": ["mle", "lindley"],
            "designs": [{"n": 8, "m": 5, "removals": "(3, 0*4)"}],
            "censoring": "progressive",
            "targets": "spread",
        },
        TWO["model"] | {"n": [6, {"X": 6, "Y": 9}], "censoring": {"X": "type2(4)", "Y": "complete"}},
        WEIBULL | {"n": 7, "fit": ["weibull", "exponential"], "targets": ["mean", "future(1, 3)"]},
    ],
}


def plans(**study):
    return [
        (each.sizes or each.n, each.censoring) for each in read_design({"model": WEIBULL} | study).settings
    ]


def lacking(study, store):
    design = read_design(study)
    snapshot = prepare(files_at(store), design)
    return [job for _, jobs in Planner(design, snapshot.axes).pending(snapshot) for job in jobs]


def test_rows_fill_what_a_scheme_leaves_open():
    rows = [{"n": 4, "r": 2}, {"n": [5], "M": [3, 4]}, {"n": 6, "censoring": "type1", "t": 2}]
    assert plans(designs=rows, censoring=["complete", "type2"]) == [
        (4, "complete"),
        (4, "type2(r=2)"),
        (5, "complete"),
        (5, "type2(r=3)"),
        (5, "type2(r=4)"),
        (6, "type1(t=2)"),
    ]
    assert plans(designs={"n": 5, "removals": ["[2, 0*2]", [0, 3]]}, censoring="progressive") == [
        (5, "progressive(r=3, removals=[2, 0, 0])"),
        (5, "progressive(r=2, removals=[0, 3])"),
    ]
    assert plans(designs={"n": 5, "r": 3}, model=WEIBULL | {"n": 9}) == [(9, "complete")]


def test_samples_take_sizes_schemes_and_arguments_by_name():
    assert plans(**TWO, n=[5, {"y": 5, "x": [5, 0]}]) == [(5, "complete"), ("X=0, Y=5", "complete")]
    assert plans(**TWO, designs={"n": 5, "r": 7}, censoring="joint(type2)") == [(5, "joint(type2(r=7))")]
    rows = {"n": {"X": 5, "Y": 6}, "r": {"X": 3, "Y": 4}}
    assert plans(**TWO, designs=rows, censoring="progressive(removals=[first, last])") == [
        ("X=5, Y=6", f"X=progressive(r=3, removals={where}), Y=progressive(r=4, removals={where})")
        for where in ("first", "last")
    ]


def test_a_design_draws_the_samples_of_its_long_form(tmp_path):
    short = {"designs": {"n": 6, "m": 3, "removals": "[3, 0*2]"}, "censoring": "progressive"}
    long = {"n": 6, "censoring": "progressive(r=3, removals=[3, 0, 0])"}
    store = run_here(short | {"model": EXPONENTIAL}, tmp_path / "s.zarr")
    assert lacking(long | {"model": EXPONENTIAL}, store) == []


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"n": range(1, 10**12)}, "n: has more than 1,000,000 values"),
        ({"model": WEIBULL | {"parameters": {"shape": range(10**30)}}}, "shape: has more than"),
        ({"n": {"X": 3}}, "n: weibull has no samples"),
        ({"n": [{"X": -1}]}, "n, X: should be greater than or equal to 0"),
        ({"designs": {"n": 5}}, "designs: its rows give n"),
        ({"n": None, "designs": [{"n": 5}, {"r": 3}]}, "designs 2, n: is missing"),
        ({"n": None, "designs": {"n": 5, "r": 3}}, "designs 1: no scheme .* 'r'"),
        ({"n": None, "designs": {"n": 5, "r": 3}, "censoring": "type2(4)"}, "no scheme .* 'r'"),
        ({"n": None, "designs": {"n": 5, "r": 6}, "censoring": "type2"}, "designs 1: .*more than n = 5"),
        ({"n": None, "designs": {"n": 5, "m": 3, "R": "first"}, "censoring": "type2"}, "called removals"),
        ({"n": None, "designs": {"n": 5, "r": math.nan}}, "should be a number, a text"),
        ({"level": [0.9, 95]}, "level: .*Write 95% as 0.95"),
        ({"priors": {"A": "gamma([1, 2], 1)"}}, "priors, A: .*names 2"),
        ({"priors": {"Vague": "gamma(1, 1)"}, "model": WEIBULL | {"prior": "vaeug"}}, "Choose from: Vague"),
        (
            {"priors": {"A": {"shap": "gamma(1, 1)", "density": "1"}}, "model": WEIBULL | {"prior": "a"}},
            "'shape'",
        ),
        ({"model": WEIBULL | {"fit": "lognormal", "known": "shape"}}, "weibull is not among those fitted"),
        ({"model": WEIBULL | {"fit": "gamma", "prior": "centred(1)"}}, "rests on true values"),
        ({"labels": {"mle": "two\nlines"}}, "labels, mle: a name is one line"),
        ({"formulas": {"q": "1 +"}}, "formulas: "),
        ({"distributions": {"d": {"parameters": "a", "cdf": "x", "support": [0]}}}, "support: should be two"),
    ],
)
def test_a_mistake_is_refused_with_its_place(change, message):
    with pytest.raises(InputError, match=message):
        read_design({"n": 5, "model": WEIBULL} | change)


def test_a_label_names_all_that_agree_with_it_and_the_narrowest_wins():
    labels = {
        "MCMC": "MH",
        "linex": "LINEX",
        "linex(1)": "Over",
        "mcmc(draws=500) SELF": "Mean",
        "type2": "II",
        "shape": "α",
        "mse": "Error",
        "lindley": "L",
    }
    design = read_design(
        {
            "n": 5,
            "censoring": "type2([3, 4])",
            "methods": ["mcmc", "mcmc(500)"],
            "losses": ["sel", "linex([-1, 1])"],
            "labels": labels,
            "priors": {"Flat": "gamma(1, 0)"},
            "model": WEIBULL | {"prior": "flat"},
        }
    )
    assert design.names == {
        "gamma(shape=1, rate=0)": "Flat",
        "mcmc": "MH",
        "mcmc(draws=500)": "MH (draws=500)",
        "linex(c=-1)": "LINEX (c=-1)",
        "linex(c=1)": "Over",
        "mcmc(draws=500) squared_error": "Mean",
        "type2(r=3)": "II",
        "type2(r=4)": "II",
        "shape": "α",
        "mse": "Error",
    }
    assert design.remarks == ["These [labels] match nothing in the study: lindley."]


@pytest.fixture(scope="module")
def everything(tmp_path_factory):
    return run_here(EVERYTHING, tmp_path_factory.mktemp("designs") / "s.zarr")


def test_a_study_survives_json_and_toml(everything):
    study = sweep.Study(**EVERYTHING)
    assert sweep.Study(**json.loads(json.dumps(study.to_dict(), allow_nan=False))) == study
    assert sweep.Study(**tomllib.loads(as_toml(study.to_dict()))) == study
    assert sweep.Study(**tomllib.loads(StoreReader(everything).text)) == study


def test_the_store_shows_what_was_fitted_and_what_came_about(everything):
    reader, data = StoreReader(everything), xarray.open_zarr(everything).load()
    assert data.fit.values.tolist() == ["", "", "", "", "", "exponential"]
    assert [each.fit for each in reader.scenarios[3:]] == ["pair", "weibull", "exponential"]
    assert [(each.n, each.sizes) for each in reader.scenarios[2:4]] == [(12, "X=6, Y=6"), (15, "X=6, Y=9")]
    assert [reader.names[each.prior] for each in reader.scenarios[:2]] == ["Prior <I>", "reference"]
    assert sorted(set(reader.levels[~np.isnan(reader.levels)])) == [0.9, 0.95]
    assert data.truth.sel(target="spread")[0] == pytest.approx(0.75**0.5 - 0.5**0.5)

    rival = data.isel(scenario=5)
    assert np.isnan(rival.truth.sel(target="rate"))
    assert rival.truth.sel(target="mean") == pytest.approx(stats.weibull_min(1.5, scale=2).mean())
    drawn = stored_experiment(reader.definitions, reader.scenarios[4]).sample(0, 3)
    assert rival.estimate.sel(estimator="mle", target="rate")[3] == pytest.approx(1 / drawn.time.mean())

    (future,) = np.array(reader.targets)[reader.predicted]
    realised = data.realised.sel(target=future).values
    assert np.isnan(realised[:4]).all()
    assert (realised[4] > 0).all()
    np.testing.assert_array_equal(realised[4], realised[5])


def test_labels_alone_rebuild_each_experiment_and_model(everything):
    reader = StoreReader(everything)
    for scenario, setting in zip(reader.scenarios, read_design(EVERYTHING).settings.values(), strict=True):
        assert stored_experiment(reader.definitions, scenario).key(0, 0) == setting.experiment().key(0, 0)
        model = stored_model(reader.definitions, scenario)
        assert (model.distribution, model.prior_label) == (
            setting.analyses[0].model.distribution,
            scenario.prior,
        )


@pytest.mark.slow
def test_every_kind_is_resumed_grown_replayed_and_repaired_to_the_same_bits(
    everything, cli, client, tmp_path
):
    first = EVERYTHING | {"replications": 8, "level": [0.8, 0.9], "model": EVERYTHING["model"][::-1]}
    store, cluster = run_here(first, tmp_path / "s.zarr"), ("--cluster", client.scheduler.address)
    run_here(EVERYTHING, store, keep=lambda job: job.scenario % 2)
    assert cli("resume", store, "--quiet", *cluster).status == 0
    expected = by_label(everything)
    assert expected.items() <= by_label(store).items()
    for scenario in range(6):
        ended = cli("replay", store, "--scenario", scenario, "--replicate", 13)
        assert "identical to the stored values" in ended.err
    flip_a_bit(chunk_files(store, "realised")[0])
    assert find_faults(files_at(store))
    assert cli("verify", store, "--repair", *cluster).status == 0
    assert expected.items() <= by_label(store).items()


def test_renaming_computes_nothing_and_a_changed_meaning_is_refused(tmp_path):
    study = {
        "n": 5,
        "replications": 3,
        "targets": ["twice", "mean"],
        "formulas": {"twice": "2*once", "once": "rate"},
        "priors": {"A": "gamma(2, 1)"},
        "model": EXPONENTIAL | {"prior": "A"},
    }
    store = run_here(study, tmp_path / "s.zarr")
    renamed = {"priors": {"B": "gamma(2, 1)"}, "model": EXPONENTIAL | {"prior": "B"}, "labels": {"mle": "ML"}}
    assert lacking(study | renamed, store) == []
    assert StoreReader(store).names == {"gamma(shape=2, rate=1)": "B", "mle": "ML"}
    assert lacking(study | {"level": [0.5, 0.6]}, store) == []
    for change, message in (
        ({"formulas": study["formulas"] | {"once": "3*rate"}}, 'target twice: once = "rate" in the store'),
        ({"formulas": study["formulas"] | {"mean": "rate"}}, "target mean: no formula in the store"),
        ({"level": 0.5}, "level: 0.95 in the store, 0.5 now"),
    ):
        with pytest.raises(InputError, match=message):
            lacking(study | change, store)


def test_a_list_of_one_level_grows_without_losing_its_intervals(tmp_path):
    study = {"n": 5, "replications": 3, "intervals": "wald", "model": EXPONENTIAL}
    run_here(study | {"level": [0.9]}, tmp_path / "s.zarr")
    data = xarray.open_zarr(run_here(study | {"level": [0.9, 0.8]}, tmp_path / "s.zarr"))
    assert data.interval.values.tolist() == ["", "wald(level=0.9)", "wald(level=0.8)"]


def test_distributions_from_python_may_be_parts_and_rivals():
    power = Distribution("power", ["c"], cdf="x^c", support=[0, 1])
    pair = Distribution(
        "pair", ["a", "b"], samples={"X": "power(c=a)", "Y": "power(c=b)"}, own={"power": power}
    )
    models = [
        {"distribution": pair, "parameters": {"a": 1, "b": 2}},
        {"distribution": "beta", "parameters": {"a": 1, "b": 2}, "fit": power},
    ]
    assert declarations(sweep.Study(n=5, model=models)).distributions == {"power": power, "pair": pair}


def test_a_file_of_declarations_alone_lends_them(tmp_path):
    (tmp_path / "own.toml").write_text(
        '[distributions.d]\nparameters = "a"\ncdf = "1 - exp(-a*x)"\n'
        '[priors]\n"Prior I" = { A = "gamma(1, 1)", other = "gamma(2, 2)" }\n'
    )
    declared = declarations(tmp_path / "own.toml")
    assert declared.prior("prior i", declared.distributions["d"]) == {"a": "gamma(1, 1)"}
    assert declared.prior("gamma(3, 3)", declared.distributions["d"]) == "gamma(3, 3)"
