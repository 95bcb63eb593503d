"""The methods and experiments of the field's papers, by the command, against values from SciPy and R."""

import csv
import io
import json

import pytest

from tests.estimators.references import FOLDER, listed

CASES = {case["name"]: case for case in json.loads((FOLDER / "field.json").read_text())}
FITS = [(name, method) for name, case in CASES.items() for method in listed(case["expected"], "method")]


@pytest.mark.slow
@pytest.mark.parametrize(("name", "method"), FITS)
def test_every_row_is_met(cli, tmp_path, name, method):
    case = CASES[name]
    expected = [row for row in case["expected"] if row["method"] == method]
    words = ["--distribution", case["distribution"], "--method", method]
    words += [f"--{key}={each}" for key in ("loss", "interval", "target") for each in listed(expected, key)]
    if method in ("tierney_kadane", "posterior_mode"):
        words += ["--prior", case["prior"]]
    if case["declared"]:
        (tmp_path / "study.toml").write_text(case["declared"])
        words += ["--study", "study.toml"]
    status, out, err = cli("fit", FOLDER / case["sample"], *words, "--format", "csv")
    assert status == 0, err
    keys = ("method", "loss", "interval", "target")
    rows = {tuple(row[key] for key in keys): row for row in csv.DictReader(io.StringIO(out))}
    for row in expected:
        ours = rows[tuple(row.get(key, "") for key in keys)]
        assert ours["status"] == "ok", row
        for key in {"estimate", "se", "lower", "upper"} & set(row):
            assert float(ours[key]) == pytest.approx(row[key], abs=row["tolerance"]), row
