"""What a model implies is said wherever its results are shown."""

import pytest

MIXTURE = """
[distributions.mixture]
parameters = ["a", "b"]
survival = "(exp(-a*x) + exp(-b*x))/2"
"""
STUDY = f"""
replications = 5
n = 30
[[model]]
distribution = "mixture"
parameters = {{ a = 5, b = 0.5 }}
[[model]]
distribution = "muth"
parameters = {{ a = 0.5 }}
[distributions.muth]
parameters = ["a"]
cdf = "1 - exp(a*x - (exp(a*x) - 1)/a)"
{MIXTURE}
"""
LABELS = "mixture is the same distribution with a swapped with b. The MLE takes the labelling"
BOUNDS = "Declare bounds = { a = [0, 1] }."


def said(finished):
    assert finished.status == 0
    return " ".join((finished.out + finished.err).split())


@pytest.mark.slow
def test_a_study_is_told_of_labels_and_bounds(cli, run, tmp_path):
    (study := tmp_path / "study.toml").write_text(STUDY)
    store = run(study)
    for words in (("plan", study), ("summary", store), ("summary", store, "--format", "csv")):
        text = said(cli(*words))
        assert f"{LABELS} nearest the true values." in text
        assert BOUNDS in text
    assert LABELS not in said(cli("summary", store, "--where", "distribution=muth"))


def test_a_fit_is_told_of_labels(cli):
    found = cli("fit", "repairable-item", "--cdf", "1 - (exp(-a*x) + exp(-b*x))/2")
    assert "a swapped with b. The MLE takes the labelling in which a is largest." in said(found)
