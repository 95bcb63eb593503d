"""Files in layouts that other tools write, against Weibull fits computed apart from this package."""

import csv
import io
from pathlib import Path

import pandas as pd
import pytest

import estimators
from estimators import InputError

FILES = Path(__file__).parent / "files"
EXPECTED = list(csv.DictReader((FILES / "expected.csv").read_text().splitlines()))
ANSWERS = {"brackets.txt": ("count_column", "brackets")}
every_file = pytest.mark.parametrize("row", EXPECTED, ids=lambda row: row["file"])


def right(row):
    return pytest.approx({name: float(row[name]) for name in ("shape", "scale")}, rel=1e-4)


@every_file
def test_from_the_command(cli, row):
    words = ["fit", FILES / row["file"], "--distribution", "weibull", "--format", "csv"]
    if row["file"] in ANSWERS:
        assert row["may_ask"] == "yes"
        option = "--" + ANSWERS[row["file"]][0].replace("_", "-")
        status, out, err = cli(*words)
        assert (status, out) == (2, "")
        words += [option, err.partition(f"{option} ")[2].split()[0].rstrip(";")]
    status, out, err = cli(*words)
    assert status == 0 and err.startswith("Took "), err
    estimates = [each for each in csv.DictReader(io.StringIO(out)) if each["estimate"]]
    assert {each["target"]: float(each["estimate"]) for each in estimates} == right(row)


@every_file
def test_from_pandas(row):
    frame, answers = pd.read_csv(FILES / row["file"]), {}
    if row["file"] in ANSWERS:
        answers = dict([ANSWERS[row["file"]]])
        with pytest.raises(InputError, match="{}='{}'".format(*ANSWERS[row["file"]])):
            estimators.fit(frame, "weibull")
    assert estimators.fit(frame, "weibull", **answers).parameters == right(row)


@pytest.mark.parametrize(
    ("words", "start"),
    [
        ("fit", ""),
        ("fit --format markdown", ""),
        ("fit --format latex", "% "),
        ("compare", ""),
        ("init --from", ""),
    ],
)
def test_the_reading_stands_above_the_results(cli, words, start):
    status, out, err = cli(*words.split(), FILES / "entry.csv", "--distribution", "exponential")
    assert status == 0, err
    reading = " ".join(out.partition("\n\n")[0].split())
    assert reading.startswith(f"{start}Took 'time' as the time, 'event' as the status")
    assert reading.endswith("10 units: 7 exact, 3 right-censored; 8 entered late.")


def test_options_that_take_lists(cli, tmp_path):
    (tmp_path / "d.csv").write_text("time,mode,weight,qty\n1,seal,2,5\n2,shaft,9,1\n4,off,1,1\n")
    words = ["--ignore-column", "3,qty", "--status-column", "mode", "--failed-value", "seal"]
    out = cli("fit", "d.csv", "--distribution", "exponential", *words, "--failed-value", "shaft").out
    assert "3 units: 2 exact, 1 right-censored." in out and f"{2 / 7:.5f}" in out
