import pytest

from estimators import InputError
from estimators.data.datasets import NAMES, credit, dataset

# The size that each paper states, and its smallest and largest value.
PUBLISHED = {
    "aluminium-coupons": (102, 233, 560),
    "bladder-cancer": (128, 0.08, 79.05),
    "covid-china": (53, 0.054, 20.083),
    "gastric-cancer": (46, 0.047, 4.033),
    "leukemia": (33, 1, 156),
    "repairable-item": (30, 0.11, 4.73),
    "sixty-devices": (60, 0.08, 2.771),
}


@pytest.mark.parametrize("name", NAMES)
def test_each_is_the_published_sample(name):
    sample = dataset(name)
    assert (sample.failures, sample.time.min(), sample.time.max()) == PUBLISHED[name]
    assert str(sample.n) in credit(name)


def test_names():
    assert dataset("Bladder_Cancer").n == 128
    with pytest.raises(InputError, match="Did you mean 'leukemia'"):
        dataset("leukaemia")
