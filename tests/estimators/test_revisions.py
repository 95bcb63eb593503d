import pytest

from estimators import accuracy, revisions
from estimators.inference.estimates import Estimator
from estimators.language.components import BUILT_INS


def test_each_method_has_an_accuracy():
    assert accuracy.ACCURACY.keys() == BUILT_INS["method"].keys()


def test_each_correction_belongs_to_a_revision_and_names_what_it_touches():
    for correction in revisions.CORRECTIONS:
        assert 1 < correction.revision <= revisions.NUMERICS_REVISION
        assert correction.reason.endswith(".")
        assert correction.methods or correction.on_mle
        assert set(correction.methods) <= BUILT_INS["method"].keys()


@pytest.mark.parametrize(
    ("estimator", "rests_on_mle"),
    [
        (("mle", "", "wald"), True),
        (("lindley", "entropy"), True),
        (("lindley(at=mode)", "entropy"), False),
        (("lindley(at=mode)", "entropy(omega=0.1)"), True),
        (("mcmc(draws=500)", "linex(c=1)"), False),
        (("mcmc(draws=500)", "linex(c=1, omega=1)"), True),
        (("quadrature", "", "hpd"), False),
    ],
)
def test_what_a_correction_touches(estimator, rests_on_mle):
    estimator = Estimator(*estimator)
    assert revisions.Correction(2, "", on_mle=True).touches(estimator) == rests_on_mle
    assert revisions.Correction(2, "", methods=("mcmc",)).touches(estimator) == ("mcmc" in estimator.method)
