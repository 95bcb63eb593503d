import pandas as pd
import pytest

import estimators
from estimators import InputError, Sample

TIMES = [1.0, 2.0, 4.0]


def rows(table):
    sample = Sample.of(table)
    return list(zip(sample.time, sample.status, sample.count, strict=True))


@pytest.mark.parametrize("kind", [dict, pd.DataFrame])
@pytest.mark.parametrize(
    "table",
    [
        {"time": TIMES, "status": [1, 0, 1]},
        {"Event": [True, False, True], "Hours": TIMES, "lot": ["a", "b", "c"]},
        {"duration": TIMES, "failed": pd.array([1, 0, 1], dtype="Int64"), "sex": [0, 1, 1]},
        {"time": TIMES, "censored": [0.0, 1.0, 0.0], "days": [9, 9, 9]},
        {"time": TIMES, "state": pd.Categorical(["F", "S", "F"])},
    ],
)
def test_usual_names_and_codes(kind, table):
    assert rows(kind(table)) == [(1, 1, 1), (2, 0, 1), (4, 1, 1)]


def test_a_lone_column_counts_and_removals():
    assert rows(pd.DataFrame([5, 6])) == [(5, 1, 1), (6, 1, 1)]
    assert rows({"time": [5, 6], "count": [2, 1]}) == [(5, 1, 2), (6, 1, 1)]
    assert rows({"time": [5, 6], "removed": [2, 0]}) == [(5, 1, 1), (5, 0, 2), (6, 1, 1)]


def test_a_fit_from_a_frame_whatever_its_index():
    frame = pd.DataFrame({"time": TIMES, "censored": [False, True, False]}, index=[7, 7, 0])
    assert estimators.fit(frame, "exponential").parameters["rate"] == pytest.approx(2 / 7)


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ({}, "which column holds the time"),
        ({"a": TIMES, "b": TIMES}, "which column holds the time, of: a, b"),
        ({"days": TIMES, "hours": TIMES}, "which column holds the time"),
        ({"time": TIMES, "status": [1, 0, 1], "censored": [1, 0, 1]}, "which column holds the status"),
        ({"time": TIMES, "status": [1, 2, 1]}, "value 2 is 2, which may mean"),
        ({"time": TIMES, "cens": [1, 0, 1]}, "may mean failed or censored"),
        ({"time": TIMES, "arrest": [1, 0, 1]}, "'arrest' may say which units failed"),
        ({"time": TIMES, "status": [1, None, 1]}, "value 2 is missing"),
        ({"time": [1, None, 4]}, "value 2 is nan"),
        ({"time": pd.to_timedelta([1, 2], "h")}, "plain numbers"),
        ({"time": TIMES, "status": [1, 0, 1], "removed": [0, 0, 1]}, "single failure"),
    ],
)
def test_what_is_ambiguous_or_missing_is_refused(table, message):
    with pytest.raises(InputError, match=message):
        Sample.of(pd.DataFrame(table))


def test_repeated_names_are_refused():
    with pytest.raises(InputError, match="same name"):
        Sample.of(pd.DataFrame([[1, 2]], columns=["time", "time"]))
