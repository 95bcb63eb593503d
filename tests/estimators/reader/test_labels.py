"""Columns of samples and causes, and values of either sign. `|` ends a line."""

from collections import Counter
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from estimators import InputError, read
from estimators.data import Options, read_with
from tests.estimators.reader.samples import units, units_of

INF = np.inf


def for_model(source, labels, **answers):
    return read_with(source, replace(Options.of(**answers), labels=labels))


def by_label(sample, role):
    labels = getattr(sample, role)
    return {label: units_of(sample.rows(labels == label)) for label in set(labels.tolist())}


LABELLED = [
    ("sample", "time,sample|5,X|6,Y|7,X", {}, {"X": "5 7", "Y": "6"}),
    ("sample", "Sample,strength|1,5.5|2,6|1,7|3,8", {}, {"1": "5.5 7", "2": "6", "3": "8"}),
    ("sample", "time,status,arm|5,1,a|6,0,b", {"sample_column": "arm"}, {"a": "5", "b": "6+"}),
    ("sample", "sample,time,R|X,5,2|Y,4,0|X,7,1", {}, {"X": "5 5+x2 7 7+", "Y": "4"}),
    ("sample", "sample,time,R|X,5,1|Y,4,0", {"group_size": 2}, {"X": "5 5+x3", "Y": "4 4+"}),
    ("sample", "sample,hours,failures,suspensions|X,5,2,1|Y,4,0,3", {}, {"X": "5x2 5+", "Y": "4+x3"}),
    ("sample", "sample,failures,suspensions|X,5.5,9|Y,7,", {}, {"X": "5.5 9+", "Y": "7"}),
    (
        "sample",
        "sample,inspection time,failures|X,5,2|X,9,3|Y,7,2",
        {"left_column": "previous"},
        {"X": "5-x2 5..9x3", "Y": "7-x2"},
    ),
    (
        "sample",
        "sample,id,time,status|X,1,5,0|X,1,9,1|Y,1,5,0|Y,1,7,0",
        {"unit_column": "id"},
        {"X": "9", "Y": "7+"},
    ),
    (
        "cause",
        "time,status,cause|5,1,wear|6,0,|7,1,|8,1,Unknown",
        {},
        {"wear": "5", "": "6+", "unknown": "7 8"},
    ),
    ("cause", "time,status,cause|5,1,1|6,0,0|7,1,2", {}, {"1": "5", "": "6+", "2": "7"}),
    ("cause", "time,cause|5,1|6,0|7,2", {}, {"1": "5", "": "6+", "2": "7"}),
    ("cause", "time,cause|5,1|6,|7,2", {}, {"1": "5", "": "6+", "2": "7"}),
    ("cause", "time,status|5,1|6,0|7,2", {"cause_column": "status"}, {"1": "5", "": "6+", "2": "7"}),
    ("cause", "time,cause|5,wear|7,shock", {}, {"wear": "5", "shock": "7"}),
    ("cause", "time,cause|5,wear|6+,|7,", {}, {"wear": "5", "": "6+", "unknown": "7"}),
    ("cause", "hours,Failure mode|5,seal|6,Suspended|7,shaft", {}, {"seal": "5", "": "6+", "shaft": "7"}),
    ("cause", "time,cause,R|5,a,2|7,b,0", {}, {"a": "5", "": "5+x2", "b": "7"}),
    ("cause", "left,right,cause|5,5,a|2,4,|6,,", {}, {"a": "5", "unknown": "2..4", "": "6+"}),
]


@pytest.mark.parametrize(("role", "text", "answers", "expected"), LABELLED, ids=range(len(LABELLED)))
def test_each_unit_keeps_its_label(file, role, text, answers, expected):
    path = file(text)
    for source in (path, pd.read_csv(path)):
        sample = for_model(source, role, **answers).sample
        assert by_label(sample, role) == {label: units(each) for label, each in expected.items()}


@pytest.mark.parametrize(
    ("role", "text", "message"),
    [
        ("sample", "time,sample|5,X|6,", "line 3: the sample is missing"),
        ("cause", "time,status,cause|5,1,wear|6,1,none", "line 3: this unit failed, but its cause is 'none'"),
        ("cause", "time,status,cause|5,1,wear|6,0,wear", "line 3: this unit did not fail"),
        ("cause", "time,d,cause|5,1,a|6,0,b", "'d' may say which units failed"),
    ],
)
def test_labels_that_contradict_the_rest_are_refused(file, role, text, message):
    with pytest.raises(InputError, match=message):
        for_model(file(text), role)


@pytest.mark.parametrize(
    "text",
    [
        "sample,time,status|1,5,1|2,6,0|3,7,1",
        "time,status,sample|5,1,A|6,0,|7,1,A",
        "time,status,sample,cause|5,1,A,wear|6,0,B,wear|7,1,A,",
        "time,cause|5,wear|6,censored|7,shock",
    ],
)
def test_labels_change_nothing_for_a_plain_model(file, text):
    plain = for_model(file(text), "").sample
    assert plain.sample is plain.cause is None
    assert units_of(plain) == units_of(read(file(text)).sample) == units("5 6+ 7")


def test_a_reading_without_a_model_has_the_labels_and_counts_them(file):
    reading = read(file("time,status,sample,cause|5,1,A,wear|6,0,B,|7,1,A,|8,1,B,wear"))
    assert reading.lines[-2:] == [
        "Units by sample: 'A' 2, 'B' 2.",
        "Failures by cause: 'wear' 2, 'unknown' 1.",
    ]


SIGNED = {
    "time|-1.5|0|2": [(-1.5, -1.5), (0, 0), (2, 2)],
    "x|−1.5|2": [(-1.5, -1.5), (2, 2)],
    "time;status|-1,5;1|0;0": [(-1.5, -1.5), (0, INF)],
    "time|<-2|-1+|>-3|-4": [(-INF, -2), (-1, INF), (-3, INF), (-4, -4)],
    "left,right|-2,-1|0,3|,0|0,": [(-2, -1), (0, 3), (-INF, 0), (0, INF)],
    "left,right|0,3|2,-1": [(0, 3), (2, INF)],
    "time,status|-5,left|-4,failed|-3,right": [(-INF, -5), (-4, -4), (-3, INF)],
    "time,R|-5,1|2,0": [(-5, -5), (-5, INF), (2, 2)],
    "-1.5, 2, -0.25 and 4.": [(-1.5, -1.5), (2, 2), (-0.25, -0.25), (4, 4)],
    "[1] -1.5   -4+   [-6, -2]": [(-1.5, -1.5), (-4, INF), (-6, -2)],
}


@pytest.mark.parametrize(("text", "expected"), SIGNED.items(), ids=range(len(SIGNED)))
def test_signed_values(file, text, expected):
    sample = read(file(text), signed=True).sample
    assert Counter(zip(sample.left, sample.right, strict=True)) == Counter(expected)
    assert sample.kinds["late_entry"] == 0


def test_an_entry_of_zero_counts_among_signed_values(file):
    sample = read(file("time,entry|-1,|2,0|3,-2"), signed=True).sample
    assert sample.entry.tolist() == [-INF, 0, -2]


def test_a_negative_lifetime_is_refused_with_the_way_to_read_it(file):
    with pytest.raises(InputError, match=r"line 3: a time must be positive.*signed=True"):
        read(file("time|5|-2"))


def test_a_minus_after_a_signed_value_is_asked_about(file):
    with pytest.raises(InputError, match=r"line 2: '1\.5-' may be negative or left-censored"):
        read(file("time|1.5-|0|2"), signed=True)
