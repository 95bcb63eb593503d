import csv
import io
import json
import re
import subprocess
import sys

import numpy as np
import pytest
import tomli_w
import xarray

import estimators
import sweep
from sweep.studies import bundled_studies
from sweep.study.design import read_design
from tests.sweep.stores import SMALL, run_here


@pytest.fixture
def cluster(client):
    return "--cluster", client.scheduler.address


@pytest.fixture
def study(tmp_path):
    (tmp_path / "small.toml").write_text(tomli_w.dumps(SMALL))
    return "small.toml"


@pytest.mark.parametrize("words", [["--help"], ["list"], ["run", "--help"]])
def test_help_and_list_import_nothing_heavy(words):
    command = [sys.executable, "-X", "importtime", "-m", "sweep", *words]
    ended = subprocess.run(command, capture_output=True, text=True, check=True)
    imported = {line.rpartition("|")[2].strip() for line in ended.stderr.splitlines()}
    assert "typer" in imported
    assert not imported & {"sympy", "dask", "distributed", "xarray", "zarr", "pandas", "matplotlib"}


def test_a_worker_imports_little():
    script = "import sys, sweep.execution.tasks; print(*sys.modules)"
    imported = set(
        subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stdout.split()
    )
    assert "estimators" in imported
    assert not imported & {"xarray", "zarr", "pandas", "matplotlib", "pydantic", "typer"}


def test_the_quickstart_ends_with_a_table_and_what_to_try(cli, cluster):
    ended = cli("run", "quickstart", "--replications", 50, *cluster)
    assert ended.status == 0
    assert all(word in ended.out for word in ("MSE", "weibull", "quadrature", "mle"))
    assert max(map(len, ended.out.splitlines())) <= 80
    assert "sweep report quickstart.zarr" in ended.err
    assert cli("resume", "quickstart.zarr", "--replications", 60, "--quiet", *cluster)[:2] == (0, "")
    assert "480 of 480 done" in cli("status", "quickstart.zarr").out


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["run", "quickstrat"], "Did you mean 'quickstart'"),
        (["run", "smal.toml"], "Did you mean 'small.toml'"),
        (["run", "."], "is a folder"),
        (["run", "small.toml", "--store", "small.toml"], "not a lifesweep store"),
        (["run", "small.toml", "--store", ""], "empty"),
        (["run", "small.toml", "--cluster", "nowhere"], "no such file"),
        (["run", "small.toml", "--cluster", "tcp://127.0.0.1:1", "--workers", 2], "--workers"),
        (["run", "small.toml", "--wait", "soon"], "length of time"),
        (["run", "small.toml", "--wait", "0"], "positive"),
        (["run", "small.toml", "--replications", 10**10], "replications"),
        (["run", "small.toml", "--plugin", "absent.py"], "absent.py"),
        (["resume", "absent.zarr"], "no store at absent.zarr"),
        (["status", "absent.zarr"], "no store at absent.zarr"),
        (["verify", "."], "not a lifesweep store"),
        (["list", "lossses"], "Did you mean 'loss'"),
        (["init", "small"], "already there"),
        (["init", "absent/new"], "no folder"),
        (["init", "--from", "leukemia"], "go together"),
        (["init", "--cluster", "slrum"], "Did you mean 'slurm'"),
    ],
)
def test_bad_input_gets_one_line_and_nothing_is_written(words, message, cli, study, tmp_path):
    ended = cli(*words)
    assert (ended.status, ended.out, ended.err.count("\n")) == (2, "", 1)
    assert message in ended.err
    assert [path.name for path in tmp_path.iterdir()] == [study]


@pytest.mark.parametrize("command", ["run", "summary", "plot"])
def test_a_missing_argument_is_named(command, cli):
    ended = cli(command)
    assert ended.status == 2 and "Missing argument" in ended.err


def test_an_impossible_design_writes_nothing(cli, tmp_path):
    (tmp_path / "bad.toml").write_text(tomli_w.dumps(SMALL | {"censoring": "type2(r=9)"}))
    assert cli("run", "bad.toml").status == 2
    assert [path.name for path in tmp_path.iterdir()] == ["bad.toml"]


def test_names_stay_text_in_messages_and_in_the_command_to_resume(cli, cluster, tmp_path):
    (tmp_path / "s.toml").write_text(tomli_w.dumps(SMALL | {"name": "[bold]:smile:[/x]"}))
    ended = cli("run", "s.toml", "--store", "my $tudy.zarr", *cluster)
    assert "[bold]:smile:[/x]: 4 scenarios" in ended.err
    assert "sweep summary 'my $tudy.zarr'" in ended.err


@pytest.mark.slow
def test_plan_forecasts_the_disk_space_and_writes_nothing(cli, study, tmp_path):
    ended = cli("plan", study, "--replications", 20_000)
    assert "4 scenarios x 20,000 replications = 80,000 replicates" in ended.out
    assert [path.name for path in tmp_path.iterdir()] == [study]
    store = run_here(SMALL | {"replications": 20_000}, tmp_path / "s.zarr")
    size = sum(path.stat().st_size for path in store.rglob("*") if path.is_file())
    assert float(re.search(r"disk +about ([\d.]+) MB", ended.out)[1]) * 1e6 == pytest.approx(size, rel=0.2)


@pytest.mark.slow
def test_init_writes_a_study_a_copy_or_a_profile(cli, tmp_path):
    assert "sweep run study.toml" in cli("init").out
    assert len(read_design(tmp_path / "study.toml").settings) == 8
    cli("init", "inverse-weibull-losses")
    assert (tmp_path / "inverse-weibull-losses.toml").read_bytes() == bundled_studies()[
        "inverse-weibull-losses"
    ].read_bytes()
    pytest.importorskip("dask_jobqueue")
    cli("init", "--cluster", "slurm")
    (tmp_path / "small.toml").write_text(tomli_w.dumps(SMALL))
    assert "#SBATCH" in cli("plan", "small.toml", "--cluster", "slurm.toml").out


def test_init_from_data_sets_the_study_at_the_fit(cli, tmp_path):
    (tmp_path / "times.csv").write_text("time\n1\n2\n3\n4\n10\n")
    assert cli("init", "mine", "--from", "times.csv", "--distribution", "exponential").status == 0
    scenarios = read_design(tmp_path / "mine.toml").settings
    assert {(scenario.values["rate"], scenario.n) for scenario in scenarios} >= {(0.25, 5)}


def test_list_names_everything_or_one_kind(cli):
    everything = cli("list").out
    assert all(
        word in everything for word in ("quickstart", "leukemia", "gompertz(", "hybrid1(", "linex(", "hpd")
    )
    assert cli("list", "Losses").out == cli("list", "loss").out
    assert "weibull" not in cli("list", "loss").out


def test_replay_gives_the_stored_values_and_the_sample_behind_them(cli, tmp_path):
    store = run_here(SMALL, tmp_path / "s.zarr")
    run_here(SMALL | {"n": 8}, store)  # scenario 1 is now of an earlier study only
    which = ("--scenario", 1, "--replicate", 1100)
    stored = xarray.open_zarr(store).sel(scenario=1, replicate=1100)
    ended = cli("replay", store, *which, "--format", "json")
    assert (ended.status, "identical" in ended.err) == (0, True)
    record = json.loads(ended.out)
    assert record["diagnostics"][0]["value"] == stored.diagnostics.values[0]
    shape = stored.estimate.sel(estimator="mle", target="shape").values
    assert (
        float(
            next(csv.DictReader(io.StringIO(cli("replay", store, *which, "--format", "csv").out)))["estimate"]
        )
        == shape
    )
    refitted = estimators.fit(estimators.Sample(**record["sample"]), "weibull")
    np.testing.assert_allclose(refitted.parameters["shape"], shape, rtol=1e-6)
    assert "11 of 15 units failed" in cli("replay", store, *which).out
    assert cli("replay", store, "--scenario", 4, "--replicate", 0).status == 2
    assert cli("replay", store, "--scenario", 0, "--replicate", -1).status == 2


def test_schemes_with_bounds_and_entries_are_run_summarised_and_replayed(cli, tmp_path):
    legends = {
        "left(t=1)": "<t is",
        "doubly(left=3, r=25)": "<t is",
        "inspected(times=[1, 2, 3], withdrawn=0.1)": "(a,b] is",
        "late_entry(until=2, t=1)": "age at entry",
    }
    model = {"distribution": "weibull", "parameters": {"shape": 1.5, "scale": 2}}
    study = {"n": 30, "replications": 50, "censoring": list(legends), "methods": "mle", "model": [model]}
    store = run_here(study, tmp_path / "s.zarr")
    summary = cli("summary", store, "--measure", "mean_failures", "--format", "csv").out
    stored = xarray.open_zarr(store)
    for scenario, scheme in enumerate(stored.censoring.values):
        which = ("--scenario", scenario, "--replicate", 7)
        assert legends[scheme] in cli("replay", store, *which).out and scheme in summary
        columns = json.loads(cli("replay", store, *which, "--format", "json").out)["sample"]
        sample = (estimators.Sample.between if "left" in columns else estimators.Sample)(**columns)
        one = stored.sel(scenario=scenario, replicate=7)
        assert (sample.n, sample.failures) == (30, one.failures.values)
        shape = float(one.estimate.sel(estimator="mle", target="shape"))
        assert estimators.fit(sample, "weibull").parameters["shape"] == pytest.approx(shape, rel=1e-6)


def test_a_name_finds_the_file_that_init_wrote_before_a_bundled_study(cli, cluster, tmp_path):
    assert cli("init", "quickstart").status == 0
    (tmp_path / "quickstart.toml").write_text(tomli_w.dumps(SMALL | {"name": "mine", "replications": 5}))
    assert (
        "mine: 4 scenarios, 5 replications, stored in quickstart.zarr"
        in cli("run", "quickstart", *cluster).err
    )
    (tmp_path / "quickstart.toml").write_text("sede = 1")
    assert "quickstart.toml, line 1" in cli("plan", "quickstart").err


def test_a_study_file_given_for_its_store_is_pointed_to_the_store(cli, study, tmp_path):
    assert "small.toml is a file, not a lifesweep store" in cli("summary", study).err
    run_here(SMALL | {"replications": 5}, tmp_path / "small.zarr")
    for words in (["summary", study], ["status", "small"], ["resume", study]):
        ended = cli(*words)
        assert (ended.status, "Did you mean small.zarr?" in ended.err) == (2, True)


@pytest.mark.parametrize("condition", ["n>8", "n>=8", "method != mle"])
def test_a_comparison_in_where_is_told_what_to_write(condition, cli, tmp_path):
    ended = cli("summary", run_here(SMALL | {"replications": 5}, tmp_path / "s.zarr"), "--where", condition)
    assert (ended.status, "write KEY=VALUE" in ended.err) == (2, True)


def test_python_takes_times_and_paths_as_the_command_does(run, tmp_path, monkeypatch):
    with pytest.raises(estimators.InputError, match="length of time"):
        run(SMALL, wait="soon")
    results = sweep.open(run(SMALL | {"replications": 5}, wait="10min"))
    monkeypatch.setenv("HOME", str(tmp_path))
    with pytest.raises(estimators.InputError, match=re.escape(f"no folder {tmp_path / 'absent'}")):
        results.report("~/absent/report.html")
