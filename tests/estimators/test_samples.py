"""What a sample's bounds and entry times mean."""

import numpy as np
import pytest

from estimators import InputError, Sample

INF, NAN = np.inf, np.nan


def test_every_spelling_of_an_open_end():
    sample = Sample.between([2, 3, 3, 0, -INF, NAN, 1], [2, INF, NAN, 4, 4, 4, 5], [1, 2, 3, 4, 5, 6, 7])
    assert sample.left.tolist() == [2, 3, 3, 0, 0, 0, 1]
    assert sample.right.tolist() == [2, INF, INF, 4, 4, 4, 5]
    assert sample.kinds == {"exact": 1, "right": 5, "left": 15, "interval": 7, "late_entry": 0}
    assert (sample.n, sample.failures) == (28, 23)


def test_a_left_censored_late_unit_failed_since_its_entry():
    sample = Sample.between([0, 0], [4, 4], entry=[1, NAN])
    assert (sample.left.tolist(), sample.entry.tolist()) == ([1, 0], [1, 0])
    assert sample.kinds == {"exact": 0, "right": 0, "left": 1, "interval": 1, "late_entry": 1}


def test_only_exact_and_right_censored_units_have_a_time():
    plain = Sample.between([1, 2], [1, INF])
    assert (plain.time.tolist(), plain.status.tolist()) == ([1, 2], [1, 0])
    plain.time /= 2
    assert plain.right.tolist() == [0.5, INF]
    for name in ("time", "status"):
        with pytest.raises(InputError, match="`left` and `right`"):
            getattr(Sample.between([1, 2], [1, 3]), name)


@pytest.mark.parametrize(
    ("left", "right", "entry", "complaint"),
    [
        (3, 2, 0, "right must be a number that is not below left"),
        (-INF, -INF, 0, "right must be a number"),
        (INF, INF, 0, "left must be finite"),
        (NAN, NAN, 0, "right must be given"),
        (1, 3, 2, "entry must be no later than left"),
        (0, 3, 3, "entry must be before"),
        (0, 3, 4, "entry must be before"),
        (2, 2, 2, "entry must be before"),
        (1, 3, INF, "entry must be finite"),
    ],
)
def test_impossible_rows_are_refused(left, right, entry, complaint):
    with pytest.raises(InputError, match=f"{complaint}.*value 2"):
        Sample.between([1, left], [1, right], entry=[0, entry])


def test_zero_is_an_open_end_only_among_positive_times():
    assert Sample.between([0, 1], [2, 1]).kinds["left"] == 1
    for sample in (Sample.between([0, -1], [2, -1]), Sample.between([0, 1], [2, 1], signed=True)):
        assert (sample.origin, sample.kinds["interval"], sample.entry.tolist()) == (-INF, 1, [-INF, -INF])


def test_labels_are_text_and_a_failure_without_a_cause_is_masked():
    sample = Sample([1, 2, 3, 4], [1, 1, 1, 0], sample=[1.0, 2, " a", "a"], cause=[1.0, NAN, "Unknown", "x"])
    assert sample.sample.tolist() == ["1", "2", "a", "a"]
    assert sample.cause.tolist() == ["1", "unknown", "unknown", ""]
    assert sample.of_cause("1").status.tolist() == [1, 0, 0, 0]
    assert {name: part.n for name, part in sample.parts.items()} == {"1": 1, "2": 1, "a": 2}


@pytest.mark.parametrize(
    ("columns", "complaint"),
    [
        ({"sample": ["a", None]}, "value 2 is empty"),
        ({"cause": ["a"]}, "1 values for 2 times"),
        ({"ceiling": [3, 1]}, "no earlier than the failure"),
        ({"ceiling": [3, NAN], "status": [1, 0]}, "to an exact failure"),
    ],
)
def test_impossible_labels_and_ceilings_are_refused(columns, complaint):
    with pytest.raises(InputError, match=complaint):
        Sample([1, 2], **columns)
