import tomllib

import numpy as np
import pytest

from estimators import InputError, Sample, dataset, read
from sweep.fitting.designs import design_of
from sweep.fitting.study_text import study_from_data
from sweep.study.design import read_design


@pytest.mark.parametrize(
    ("content", "group_size", "n", "censoring", "exposure"),
    [
        ("1, 2, 4", 1, 3, "complete", 7),
        ("1, 2, 4, 4+, 4+", 1, 5, "type2(r=3)", 15),
        ("1, 2, 4, 5.5+, 5.5+", 1, 5, "type1(t=5.5)", 18),
        ("1, 1, 1+, 4, 4+", 1, 5, "progressive(r=3, removals=[0, 1, 1])", 11),
        ("1, 2, 3+, 4", 1, 4, "random(share=0.25)", 10),
        ("time,removed\n1,2\n2,0\n4,1", 1, 6, "progressive(r=3, removals=[2, 0, 1])", 13),
        ("time,removed\n1,2\n2,0\n4,1", 2, 6, "progressive_first_failure(k=2, r=3, removals=[2, 0, 1])", 26),
    ],
)
def test_the_study_repeats_the_experiment(tmp_path, content, group_size, n, censoring, exposure):
    (path := tmp_path / 'my "data"\nseed = 2.csv').write_text(content)
    study = tomllib.loads(study_from_data(read(path, group_size=group_size), "Exponential"))
    assert (study["n"], study["censoring"]) == (n, censoring)
    assert study["model"][0]["parameters"] == {"rate": pytest.approx(3 / exposure)}
    read_design(study)


def test_the_command_writes_a_study_that_can_be_planned(cli, tmp_path):
    assert cli("init", "--from", "aluminium-coupons", "--distribution", "inverse_weibull").status == 0
    assert tomllib.loads((tmp_path / "study.toml").read_text())["n"] == 102
    read_design(tmp_path / "study.toml")


def test_a_flat_ridge_is_said_and_a_boundary_refused():
    assert "one of many that fit equally" in study_from_data(read("gastric-cancer"), "new_weibull_pareto")
    with pytest.raises(InputError, match="status boundary"):
        study_from_data(read("leukemia"), "beta_inverted_exponential")


def scheme_of(sample):
    return design_of(sample)[1]


@pytest.mark.parametrize("scheme", ["left(t=4.5)", "doubly(left=4, r=26)", "inspected(times=[5, 20, 60])"])
def test_a_scheme_that_hides_failures_is_recognised(scheme):
    assert scheme_of(dataset("leukemia").censor(scheme)) == scheme


def test_withdrawals_entries_and_inspections_of_a_units_own():
    rng = np.random.default_rng(1)
    whole = Sample(rng.weibull(2, 20_000))
    for scheme in ("inspected(times=[0.5, 1, 1.5], withdrawn=0.2)", "late_entry(until=1, t=0.5)"):
        assert scheme_of(whole.censor(scheme)) == scheme
    start = rng.uniform(0, 2, 200)
    assert whole.censor(scheme_of(Sample.between(start, start + 0.4))).kinds["interval"]
    assert scheme_of(Sample.between([1, 2, 3, 4], [1, 2, 3.5, np.inf])) == "random(share=0.25)"
