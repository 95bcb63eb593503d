"""What was written against the first release still runs, and gives what that release gave.

The cases are regular ones, which no correction touches. Numbers are held to each method's accuracy and not
to their last digits. Columns and measures may be added, after those that were released.
"""

import json
import os
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

from tests.released import play

pytestmark = pytest.mark.usefixtures("forget_plugins")

EXACT = (1e-4, 1e-4)
ALLOWED = {
    "quadrature": (0.003, 0.03),
    "e_bayes": (0.003, 0.03),
    "lindley": (0.003, 0.003),
    # Five standard errors of a difference, at 500 effective draws; an interval's end is 2.7 times as noisy.
    "importance": (0.3, 0.85),
    "mcmc": (0.3, 0.85),
}
"""Differences allowed in an estimate and in an interval's end, in standard deviations of the estimate."""
SAMPLE_ROUNDING = 1e-9
"""A quantile that has no formula is found to about 1e-10."""


def read(path):
    if path.suffix == ".csv":
        return pd.read_csv(path)
    content = json.loads(path.read_text(encoding="utf-8"))
    return pd.DataFrame(content["estimates"] if isinstance(content, dict) else content)


def allowance(released, column):
    """By row, how far the column's number may be from the released one."""
    size = released[column].abs()
    if column == "p_value":
        return 5 * np.sqrt(2 * size * (1 - size) / 199)
    if "target" not in released or "method" not in released:
        return size * (SAMPLE_ROUNDING if column in ("time", "sample") else 1e-5) + 1e-12 * (size == 0)
    is_interval = released["interval"].notna()
    rows = zip(released["method"].fillna(""), is_interval, strict=True)
    share = pd.Series([ALLOWED.get(method.partition("(")[0], EXACT)[end] for method, end in rows])
    if "mcse" not in released:
        return share * released.groupby("target")["se"].transform("first")
    # A mean moves no further than its terms, and samplers' errors average out.
    allowed = np.minimum(share * np.sqrt(released["used"]), 1.5) * released["mcse"] + 1e-9 * size + 1e-12
    at_an_end = released["measure"].str.contains("coverage") & (share > EXACT[1])
    return allowed + at_an_end * (1.5 / released["used"])


def differences(released, found):
    assert list(found)[: released.shape[1]] == list(released)
    if "measure" in released:
        found = found[found["measure"].isin(released["measure"])].reset_index(drop=True)
    assert len(found) == len(released)
    for column, values in released.items():
        same = (values == found[column]) | (values.isna() & found[column].isna())
        if values.dtype.kind == "f":
            same |= (values - found[column].astype(float)).abs() <= allowance(released, column)
        elif column == "parameters" and "aic" in released:
            old, new = (each.str.extractall(r"=([^,]+)").astype(float) for each in (values, found[column]))
            same |= np.allclose(old, new, rtol=1e-5)
        yield from (
            f"row {row}, {column}: {values[row]} was released, not {found[column][row]}"
            for row in np.flatnonzero(~same)
        )


def check(part, written):
    expected = sorted((play.EXPECTED / part.__name__).iterdir())
    assert expected
    wrong = [
        f"{path.name}, {each}"
        for path in expected
        for each in differences(read(path), read(written[path.name]))
    ]
    assert not wrong, "\n".join(wrong[:20])


@pytest.mark.parametrize("part", [play.samples, play.fits])
def test_without_a_store(part, tmp_path):
    check(part, play.play(part, tmp_path))


@pytest.mark.slow
def test_a_program_that_runs_studies(client, tmp_path, monkeypatch):
    monkeypatch.setenv("CLUSTER", client.scheduler.address)
    check(play.studies, play.play(play.studies, tmp_path))


@pytest.mark.slow
def test_command_lines(client, tmp_path, monkeypatch):
    monkeypatch.setenv("CLUSTER", client.scheduler.address)
    written = play.play(play.commands, tmp_path)
    check(play.commands, written)
    released, found = (
        json.loads(path.read_text())
        for path in (play.EXPECTED / "commands" / "replicate.json", written["replicate.json"])
    )
    assert released.keys() <= found.keys()
    assert released["scenario"].items() <= found["scenario"].items()
    for name, values in released["sample"].items():
        np.testing.assert_allclose(found["sample"][name], values, rtol=SAMPLE_ROUNDING)
    assert all((tmp_path / name).stat().st_size for name in ("bias.pdf", "pumps.png", "slurm.toml"))


@pytest.mark.slow
def test_a_script_needs_no_main_guard(tmp_path):
    def as_a_script():
        path = {"PYTHONPATH": str(play.FROZEN.parents[2])}
        subprocess.run([sys.executable, "studies.py"], check=True, env=os.environ | path)

    check(play.studies, play.play(as_a_script, tmp_path))


@pytest.mark.parametrize(
    ("name", "column", "factor"),
    [
        ("samples/samples.csv", "time", 1 + 1e-8),
        ("fits/fit-list.csv", "estimate", 1.0001),
        ("fits/fit-losses.csv", "estimate", 1.001),
        ("studies/tidy.csv", "value", 1.0001),
    ],
)
def test_a_small_change_is_noticed(name, column, factor):
    released = read(play.EXPECTED / name)
    assert list(differences(released, released.assign(**{column: released[column] * factor})))
    assert not list(differences(released, released.assign(**{column: released[column] * (1 + 1e-11)})))
