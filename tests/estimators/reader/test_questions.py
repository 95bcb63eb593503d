"""Tables that are ambiguous or faulty: what is asked, and what the answers give. `|` ends a line."""

import pandas as pd
import pytest

from estimators import InputError, read
from tests.estimators.reader.samples import advice, units, units_of

# The table, the cause that the question names, the answer that it offers, and the units.
QUESTIONS = [
    ("time,status,weight|5,1,2|6,0,30", "'weight' may say how many", {"count_column": "weight"}, "5x2 6+x30"),
    ("time,status,weight|5,1,2|6,0,30", "'weight' may say how many", {"ignore_column": "weight"}, "5 6+"),
    ("time,status,lot size|5,1,2|6,0,30", "may say how many", {"count_column": "lot size"}, "5x2 6+x30"),
    ("time,pumps|5,7|6,30|9,4", "'pumps' may bear", {"count_column": "pumps"}, "5x7 6x30 9x4"),
    ("time,failures|5,1|6,0", "may say how many", {"status_column": "failures"}, "5 6+"),
    ("days,fail|5,4|6,9", "counts units", {"count_column": "fail"}, "5x4 6x9"),
    ("cycles,failed,frequency|5,1,20|6,0,20", "may say how many", {"ignore_column": "frequency"}, "5 6+"),
    ("time,status,weights|5,1,0.5|6,0,2", "whole number", {"count_column": "none"}, "5 6+"),
    ("hours,n,failures|4,9,2|8,12,5", "did not fail", {"tested_column": "n"}, "4-x2 4+x7 8-x5 8+x7"),
    ("time,at risk,deaths|4,9,2|8,5,1", "when they left", {"at_risk_column": "at risk"}, "4x2 4+x2 8 8+x4"),
    (
        "failure time,suspensions|5,3|9,12",
        "list of times, or count",
        {"removed_column": "suspensions"},
        "5 5+x3 9 9+x12",
    ),
    (
        "failure time,censor time|5,8|9,12",
        "separate lists",
        {"censored_time_column": "censor time"},
        "5 9 8+ 12+",
    ),
    ("inspection time,failures|5,2|9,3", "happened before", {"left_column": "previous"}, "5-x2 5..9x3"),
    ("time,smoking_status|5,1|6,0", "may say which units failed", {"status_column": "none"}, "5 6"),
    ("time,mode|5,seal|6,shaft", "may say which units failed", {"status_column": "none"}, "5 6"),
    ("time,flag|5,|6,S|7,", "may say which units failed", {"status_column": "flag"}, None),
    ("time,status|5,|6,S|7,", "status is missing", {"failed_value": "blank"}, "5 6+ 7"),
    (
        "time_in,time_out,dead|2,5,1|3,9,0",
        "several",
        {"entry_column": "time_in", "time_column": "time_out"},
        "2>5 3>9+",
    ),
    (
        "hours,failures,qty|4,2,100|8,5,120",
        "did not fail",
        {"tested_column": "qty"},
        "4-x2 4+x98 8-x5 8+x115",
    ),
    ("failures,suspensions,qty|5.5,9,2|7,,3", "only one list", {"removed_column": "none"}, "5.5x2 7x3 9+"),
    ("time,status,k|5,1,1|6,1,2|9,0,30", "'k' may say how many", {"count_column": "k"}, "5 6x2 9+x30"),
    ("time,S|5,5+|6,6", "has censored values", {"time_column": "S"}, "5+ 6"),
    ("time,censor|5,0|6,1", "failed or censored", {"censored_value": "1"}, "5 6+"),
    ("time,note|5,cracked|6,still running|7,leak", "may say which", {"status_column": "note"}, None),
    (
        "start,end,status|2,5,1|3,9,0",
        "several ways",
        {"entry_column": "start", "time_column": "end"},
        "2>5 3>9+",
    ),
    (
        "start,end,status|2,5,1|3,9,0",
        "several ways",
        {"origin_column": "start", "time_column": "end"},
        "3 6+",
    ),
    ("start,end|2,5|3,9", "several ways", {"left_column": "start", "right_column": "end"}, "2..5 3..9"),
    (
        "start,stop,event|1990,1995,1|2001,2010,0",
        "several",
        {"origin_column": "start", "time_column": "stop"},
        "5 9+",
    ),
    (
        "time,time2,event|2,5,1|3,9,0",
        "second time",
        {"entry_column": "time", "time_column": "time2"},
        "2>5 3>9+",
    ),
    (
        "left,right,status|2,5,1|3,9,0",
        "has a right bound",
        {"left_column": "left", "time_column": "right"},
        "2..5 9+",
    ),
    (
        "left,right,status|2,5,1|3,9,0",
        "has a right bound",
        {"time_column": "left", "right_column": "right"},
        "2..5 3+",
    ),
    (
        "time,left,right|3,2,4|7,5,9",
        "may be in",
        {"left_column": "left", "right_column": "right"},
        "2..4 5..9",
    ),
    (
        "hours,failed,hours at install|50,1,20|70,0,5",
        "second time",
        {"entry_column": "hours at install"},
        "20>50 5>70+",
    ),
    ("time,status,entry|5,1,20|7,0,1", "not between 0", {"entry_column": "none"}, "5 7+"),
    (
        "last inspected,time failed|,5|5,9",
        "is empty for a failure",
        {"left_column": "last inspected"},
        "5- 5..9",
    ),
    ("start,end|01/02/2024,03/02/2024", "day or the month", {"date_order": "dmy"}, "2"),
    ("start,end|01/02/2024,03/02/2024", "day or the month", {"date_order": "mdy"}, "60"),
    *(
        (table, "a row for each inspection", {"unit_column": "id"} | more, expected)
        for table in (
            "id,time,status|a,5,0|a,9,0|b,5,0|b,9,1|c,5,1",
            "id,time,status|b,9,Fail|a,9,Pass|c,5,Fail|a,5,Pass|b,5,Pass",
            "id,time,status|a,2,0|a,5,0|a,9,0|b,5,0|b,9,1|b,12,1|c,5,1|c,9,1|c,12,1",
            "id,start,end,status|a,2024-01-01,2024-01-06,0|a,2024-01-01,2024-01-10,0|"
            "b,2024-02-01,2024-02-06,0|b,2024-02-01,2024-02-10,1|c,2024-03-01,2024-03-06,1",
        )
        for more, expected in (({}, "9+ 9 5"), ({"left_column": "previous"}, "9+ 5..9 5-"))
    ),
    *(
        (
            f"Cu,{flag}|7,{high}|2,{low}|4,{high}|2,{low}|3,{high}",
            "as non-detects are",
            {"left_censored_value": low or "blank", "failed_value": high or "blank"}
            | ({} if flag == "censored" else {"status_column": flag}),
            "7 4 3 2-x2",
        )
        for flag, low, high in (
            ("censored", "1", "0"),
            ("CuCen", "true", "false"),
            ("D_Cu", "0", "1"),
            ("Qualifier", "u", ""),
            ("remark", "<", ""),
        )
    ),
    ("ppb,censored|7,0|2,1|4,0", "as non-detects are", {"censored_value": "1"}, "7 4 2+"),
    ("time,event_free|5,0|6,1", "failed or censored", {"censored_value": "1"}, "5 6+"),
    (
        "time,status,already_failed|5,1,1|6,0,0|7,1,0",
        "failed before their time",
        {"left_censored_column": "already_failed"},
        "5- 6+ 7",
    ),
    ("exam_time,status|5,1|6,0", "inspected once", {"left_censored_value": "1"}, "5- 6+"),
    ("lnT,status|5,1|6,0", "transformed", {"time_column": "lnT"}, "5 6+"),
    ("W,T,status|4,5,1|6,9,0", "under observation", {"entry_column": "W"}, "4>5 6>9+"),
    (
        "time_A,status_A,time_B,status_B|5,1,7,0|6,0,8,1",
        "To pool groups",
        {"time_column": "time_B", "status_column": "status_B"},
        "7+ 8",
    ),
    (
        "time,status,time2,status2|5,1,3,0|6,0,8,1",
        "another sample",
        {"time_column": "time2", "status_column": "status2"},
        "3+ 8",
    ),
    ("7(3), 9, 12(2)", "in brackets", {"count_column": "brackets"}, "7x3 9 12x2"),
    ("7(3), 9, 12(2)", "in brackets", {"removed_column": "brackets"}, "7 7+x3 9 12 12+x2"),
]


@pytest.mark.parametrize(("text", "cause", "answer", "expected"), QUESTIONS, ids=range(len(QUESTIONS)))
def test_a_question_names_its_cause_and_its_advice_is_right(file, text, cause, answer, expected):
    path = file(text)
    for source in (path, pd.read_csv(path)):
        with pytest.raises(InputError, match=cause) as asked:
            read(source)
        assert answer in advice(str(asked.value))
        if expected is None:  # its codes are the next question
            with pytest.raises(InputError, match="censored_value="):
                read(source, **answer)
        else:
            assert units_of(read(source, **answer).sample) == units(expected)


@pytest.mark.parametrize(
    ("text", "answers", "expected"),
    [
        ("time,status|5,seal|6,shaft|7,off", {"failed_value": "seal,shaft"}, "5 6 7+"),
        ("time,status|5,seal|6,shaft|7,off", {"censored_value": ["off"]}, "5 6 7+"),
        ("time,status|5,0|6,1|7,2", {"left_censored_value": 2}, "5+ 6 7-"),
        ("time,status|5,0|6,1", {"left_censored_value": 1}, "5+ 6-"),
        ("time,mode|5,seal|6,|7,shaft", {"status_column": "mode", "censored_value": "blank"}, "5 6+ 7"),
        ("time,status|5,0|6,|7,1", {"censored_value": "blank"}, "5+ 6+ 7"),
        ("a,b,c|2,5,1|4,,0", {"left_column": "a", "right_column": 2, "entry_column": "c"}, "1>2..5 4+"),
        ("left,right,z|2,5,1|4,,0", {"entry_column": "z"}, "1>2..5 4+"),
        ("start,end|2024-01-01,2024-01-11|2024-01-20,", {"censored_at": "2024-01-31"}, "10 11+"),
        (
            "birth,entry,exit,dead|2024-01-01,2024-01-03,2024-01-11,1",
            {"origin_column": 1, "entry_column": 2, "time_column": 3},
            "2>10",
        ),
    ],
)
def test_answers(file, text, answers, expected):
    assert units_of(read(file(text), **answers).sample) == units(expected)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("left,right|2,5|9,7", "line 3: the upper bound '7' is below"),
        ("left,right|2,5|NA,NA", "line 3: the time is missing"),
        ("left,right|2,5|-1,4", "line 3: a bound must not be negative"),
        ("time,status|5,Interval|6,Right", "line 2: .* only one of its ends"),
        ("time,status,mode|5,1,Suspended|6,1,Wear", "which column holds the status"),
        ("time,status,interval_censored|5,1,1|6,0,0", "only within bounds"),
        ("x,c,n,tr|5,0,1,9|6,0,2,9", "truncation on the right"),
        ("week,survivors|1,9|2,7|3,4", "still running"),
        ("week,cumulative failures|1,2|2,7|3,9", "running totals"),
        ("age,deaths|0-4,3|5-9,2|10-14,6", "leave gaps"),
        ("suspensions|5|6", "which column holds the time"),
        ("failure date|2024-01-01|2024-02-01", "holds dates"),
        ("failure_date,status,temp|20240101,1,80|20240201,0,90", "holds dates"),
        ("start,end|2024-01-05,2024-01-09|2024-01-05,2024-01-02", "line 3: a time must be after 'start'"),
        ("start,end|2024-01-05,2024-02-30", "line 2: '2024-02-30' is not a date"),
        ("start,end|2024-01-05,2024-01-09|2024-01-05,", "line 3: .*censored_at="),
        ("start,end|13/01/2024,01/14/2024", "Use one order"),
        ("start,end|2024-01-05T00:00Z,2024-01-09T00:00", "time zone"),
        ("start,end|24/01/05,24/02/09|24/03/17,24/05/20", "year may come first"),
        ("time,status|5,|6,", "line 2: the status is missing"),
        ("time,season|5,F|6,S", "'season' may say which units failed"),
        ("left,right,status|2,5,0|4,,1", "line 3: the status says failed, but the right bound is open"),
        ("last inspected,state,time failed|2,F,|4,F,6", "line 2: the time is missing"),
        ("left\tright|2.000\t|1.200\t1500,5", "line 2: the '.' in '2.000' may mark"),
        ("time,count|(h),-|5,2", r"line 2: the time '\(h\)' is not a number"),
        ("hours,type|5,F|6,S|7,I", "'type' may say which units failed"),
        ("time,status,qualifier|1,1,<|5,1,|7,0,", "marks left censoring"),
        ("time,status,left_truncated|5,1,1|9,0,0", "without saying when"),
        ("time,unit,status|5,hours,1|6,d,0", "several units of measure: 'days', 'hours'"),
        ("result,units|5,mg/L|6,ug/L", "several units of measure"),
        ("USUBJID,PARAMCD,time,status|1,OS,5,1|1,PFS,3,1", "several endpoints"),
        ("id,etype,time,status|1,1,5,1|1,2,6,1|2,1,7,0|2,2,7,0", "several endpoints"),
        ("Time (log10),status|0.5,1|-0.2,0", "transform them back"),
        ("Days,Control,Treated|5,1,|6,0,|7,,1", "Move them into one column"),
        ("result|7|ND|ND|3|ND", r"line 3: 'ND' marks a value below a limit. .* <0.5"),
        ("time|7|early|3", "write it as <150"),
        ("time|7 h|3 d", "has a unit in it"),
        ("time,LOD|7,2|2,2|3,2", "may be a detection limit"),
        ("Month,Shipped,Jul,Aug|Jun,100,3,3|Jul,140,0,2", "Nevada"),
        ("lot,size,p1,p2,p3|A,100,3,3,5|B,140,2,4,|C,150,4,,", "Nevada"),
        (
            "event_at,observed,censored,entrance,at_risk|0,0,0,2,2|5,1,0,0,2|7,0,1,1,2|9,1,0,0,1",
            "entered late",
        ),
        (
            "id,time,status|"
            + "|".join(f"{i},{t + i},{int(t < 30)}" for i in range(7) for t in (10, 20, 30)),
            "repaired system",
        ),
        ("[1] 5 6|[4] 7 8", r"line 2: .* start with \[3\]"),
        ("5, 8, (12), 15", "may mark a censored time"),
        ("time = c(5, 6, 7)|status = c(1, 0)", "'status' has 2 values for 3 rows"),
        ('time,note|5,"a|b"|0,', "line 4: a time must be positive"),
        ("time,status|5,1|6,|7,0", "line 3: the status is missing"),
    ],
)
def test_refusals(file, text, message):
    with pytest.raises(InputError, match=message):
        read(file(text))


@pytest.mark.parametrize(
    ("text", "answers", "message"),
    [
        ("Days,A,B|5,1,|6,0,|7,,1", {"status_column": "A", "censored_value": "blank"}, "into one column"),
        ("Cu,cen|7,0|2,1|4,0|2,1", {"status_column": "cen", "left_censored_value": 1}, "failed_value='0'"),
        ("a,b|202011,202102|202012,202104", {"origin_column": "a", "time_column": "b"}, "years and months"),
        ("id,time,status|a,5,1|a,9,0", {"unit_column": "id"}, "line 3: 'a' is running"),
    ],
)
def test_an_answer_that_would_give_a_wrong_fit_is_refused(file, text, answers, message):
    with pytest.raises(InputError, match=message):
        read(file(text), **answers)


def test_rows_that_follow_units_are_asked_about_whatever_their_name():
    rows = [(f"P{unit}", 10 * step, int(step == 3)) for unit in range(8) for step in (1, 2, 3)]
    with pytest.raises(InputError, match="'pump' repeats"):
        read(pd.DataFrame(rows, columns=["pump", "time", "status"]))


def test_a_gap_in_the_statuses_is_not_taken_as_censored(file):
    with pytest.raises(InputError, match="line 3: the status is missing"):
        read(file("time,status|5,2|6,|7,1"), failed_value=2)


def test_a_column_that_the_time_bounds_is_asked_about_whatever_its_name():
    times = [3 * (7 * row % 20) + 5 for row in range(20)]
    table = {
        "time": times,
        "status": [1, 0] * 10,
        "z": [time - 1 - row % 4 for row, time in enumerate(times)],
    }
    with pytest.raises(InputError, match="'z' is never above 'time'"):
        read(table)
    assert read(table | {"z": table["z"][::-1]}).sample.kinds["late_entry"] == 0
