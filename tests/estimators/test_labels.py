"""Models whose labels can switch: finding that they can, saying so, and labelling the MLE."""

import numpy as np
import pytest

from estimators import Distribution, distribution, fit
from estimators.language import catalog
from estimators.models import BUILTIN, Model, remarks_on
from estimators.models.symmetry import symmetries
from estimators.simulation import Analysis, Estimator, Experiment, simulate_block
from validation.formulas import PRINTED

MIXTURE = PRINTED["exponential_mixture"].distribution()


@pytest.mark.parametrize(
    ("parameters", "survival", "count", "words"),
    [
        ("a b c d", "exp(-(a*x)^b - (c*x)^d)", 1, "with a swapped with c and b swapped with d."),
        ("a b c", "(exp(-a*x) + exp(-b*x) + exp(-c*x))/3", 5, "(one of 5 such changes)"),
        ("r a b", "(r*exp(-a*x) + exp(-b*x))/(1 + r)", 1, "with r replaced by 1/r and a swapped with b."),
        ("a b", "0.4*exp(-a*x) + 0.6*exp(-b*x)", 0, ""),
        ("a b", "exp(-a*b*x)", 0, ""),
    ],
)
def test_symmetries_are_found_from_the_formula(parameters, survival, count, words):
    model = Model(Distribution("typed", parameters.split(), survival=survival))
    said = remarks_on([model], simulated=False)
    assert len(symmetries(model)) == count
    assert len(said) == min(count, 1)
    assert words in "".join(said)


def test_a_known_value_can_break_a_symmetry():
    assert [len(symmetries(Model(MIXTURE, known))) for known in ({}, {"w": 0.5}, {"w": 0.4})] == [1, 1, 0]


@pytest.mark.slow
def test_no_built_in_has_any():
    assert not any(symmetries(Model(distribution(name))) for name in BUILTIN)


@pytest.mark.parametrize("truth", [{"w": 0.3, "a": 8, "b": 0.5}, {"w": 0.7, "a": 0.5, "b": 8}])
def test_a_study_takes_the_image_nearest_the_truth_and_a_fit_a_fixed_one(truth):
    model, experiment = (
        Model(MIXTURE),
        Experiment(MIXTURE, truth, 400, catalog.parse("censoring", "complete")),
    )
    analysis = Analysis(model, [catalog.parse("method", "mle")], [], [], model.targets())
    cells = simulate_block(experiment, analysis, 1, 0, count=20).estimates.cells
    w, a, b = (cells[Estimator("mle"), name] for name in truth)
    assert (np.sign(a.estimate - b.estimate) == np.sign(truth["a"] - truth["b"])).all()
    assert np.abs(w.estimate - truth["w"]).max() < 4 * w.se.max()

    found = fit(experiment.sample(1, 0), MIXTURE)
    larger = a if truth["a"] > truth["b"] else b
    assert (found.rows[1].estimate, found.rows[1].se) == pytest.approx(
        (larger.estimate[0], larger.se[0]), 1e-5
    )
    assert found.remarks[0].endswith(
        "with w replaced by 1 - w and a swapped with b. The MLE takes the labelling in which a is largest."
    )
    assert found.remarks[0] in repr(found)
