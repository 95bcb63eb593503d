"""Tables as other programs write them, each from a file and from pandas. `|` ends a line."""

import io

import pandas as pd
import pytest

from estimators import InputError, read
from tests.estimators.reader.samples import advice, units, units_of

TABLES = {
    # Bounds
    "left,right|20,NA|6,10|18,18|,4|0,3|7,Inf": "20+ 6..10 18 4- 3- 7+",
    "left,right,qty|10,10,2|30,-1,5|0,8,1": "10x2 30+x5 8-",
    "L,R,treat|0,5,1|4,9,2|6,,1": "5- 4..9 6+",
    "lower_bound_days,upper_bound_days,pH|0,1,7|2,inf,6.5": "1- 2+",
    "left,right,cens|2,5,1|4,,0|6,6,1": "2..5 4+ 6",
    "left,right,censored|2,5,1|4,,1|6,6,0": "2..5 4+ 6",
    "left,right,censored|,5,1|2,4,1|6,6,0": "5- 2..4 6",
    "time1,time2,status|2,5,3|4,1,0|6,1,1|0.5,1,2": "2..5 4+ 6 0.5-",
    "time,status,censoring|1,1,left|5,1,none|7,0,right": "1- 5 7+",
    "value,flag|1,<|5,=|7,>": "1- 5 7+",
    "Year,Number at start,Deaths,Lost|1,100,5,3|2,92,7,2": "1x5 1+x3 2x7 2+x85",
    "left,right,event|2,5,3|4,,0|6,,1|7,,2": "2..5 4+ 6 7-",
    "left,right,entry|2,5,1|4,,0|,6,3": "1>2..5 4+ 3>3..6",
    "time,left,right|5,,|,2,4|,7,": "5 2..4 7+",
    "Start,End,Frequency|*,10,20|10,20,3|20,20,2|20,*,9": "10-x20 10..20x3 20x2 20+x9",
    "from,to,failures|0,100,41|100,300,44": "100-x41 100..300x44",
    "Lower,Upper,Event,Count|1,1,Left,1|1,2,Interval,2|3,3,Right,95": "1- 1..2x2 3+x95",
    "Years Lower,Years Upper,Censoring Indicator|0,1,Left|1,2,Interval|3, ,Right": "1- 1..2 3+",
    "Lower,Upper,Event,Count,Truntime,Truncode|2,3,3,1,1,Left|9,9,0,7,1,Left": "1>2..3 1>9+x7",
    "Number in State,Last Inspected,State F or S,State End Time,Subset ID|2,0,F,5,A|1,5,F,9,A|4,5,S,9,B": (
        "5-x2 5..9 9+x4"
    ),
    "xl,xr,c,n|2,2,0,1|3,3,1,4|4,6,2,2|5,5,-1,1": "2 3+x4 4..6x2 5-",
    "x,c,n,tl|2,0,9,1|3,1,4,0|4,0,3,0|5,1,1,2": "1>2x9 3+x4 4x3 2>5+",
    "interval,failures|0-100,4|100-300,2|>300,7": "100-x4 100..300x2 300+x7",
    "hours,count|under 150,2|150 to 300,3|Over 300,4|450 or more,1": "150-x2 150..300x3 300+x4 450+",
    # Marks and words
    "time|<5|>7|9+|≤2|3|4-": "5- 7+ 9+ 2- 3 4-",
    "time,censored|<5,TRUE|6,FALSE": "5- 6",
    "time,censoring|5,left|6,none|7,right": "5- 6 7+",
    "time,censor|5,-1|6,0|7,1": "5- 6 7+",
    "time,event,left_censored|5,1,1|6,1,0|7,0,0": "5- 6 7+",
    "time,Status (0=failed)|5,0|6,1": "5 6+",
    "time,censor (1 = censored; 0 = failed)|5,0|6,1": "5 6+",
    "time,alive|5,0|6,1": "5 6+",
    "time,remark|5,Failed|6,Run-out": "5 6+",
    "Miles,Mode,Event|5,Mode1,Failure|6,Censored,Censored|7,Mode2,Failure": "5 6+ 7",
    "time,failure mode|5,seal|6,Right censored|7,shaft": "5 6+ 7",
    "time,failed,censored|5,1,0|6,0,1": "5 6+",
    "OS_MONTHS,OS_STATUS|5,1:DECEASED|6,0:LIVING": "5 6+",
    "cvd_time,cvd_event,glucose|5,1,90|6,0,85.5": "5 6+",
    "T,E,group|1,1,a|2,0,b|3,1,a": "1 2+ 3",
    # Entry
    "start,stop,event,id|0,50,1,1|0,1,0,3|1,16,1,3": "50 1+ 1>16",
    "tstart,tstop,status|2,5,1|3,9,0": "2>5 3>9+",
    "timeL,timeR|2,5|3,": "2..5 3+",
    "entry,exit|2,5|0,9": "2>5 9",
    "ageentry,age,death|61,64,1|70,78,0": "61>64 70>78+",
    "start,end,duration,status|10,15,5,1|20,29,9,0|22,25,3,1": "5 9+ 3",
    "time,status,age_at_entry|5,1,61|6,0,70": "5 6+",
    # Counts and life tables
    "Month,Failed,Censored|1,2,0|2,0,3|3,1,9": "1x2 2+x3 3 3+x9",
    "hours,failures,suspensions|0,0,0|5,1,|9,,4": "5 9+x4",
    "time,n.risk,n.event,n.censor,surv|5,10,2,1,0.8|9,7,3,0,0.457": "5x2 5+ 9x3 9+x4",
    "week,deaths,survivors|1,2,8|2,3,5|3,1,4": "1x2 2x3 3 3+x4",
    "week,deaths,alive|1,2,10|2,3,8|3,1,5": "1x2 2x3 3 3+x4",
    "hours,failures,cumulative failures|5,2,2|9,3,5": "5x2 9x3",
    "start,end,failed,withdrawn|0,5,2,1|5,9,3,4": "5-x2 5+ 5..9x3 9+x4",
    "hours,inspected,failed|4,39,0|10,53,4": "4+x39 10-x4 10+x49",
    "time,status,n|5,1,2|6,0,7": "5x2 6+x7",
    "event_at,removed,observed,censored,entrance,at_risk|0,0,0,0,4,4|5,1,1,0,0,4|7,2,1,1,0,3|9,1,0,1,0,1": (
        "5 7 7+ 9+"
    ),
    "event_at,removed,observed,censored,entrance,at_risk|0,0,0,0,3,3|5,1,1,0,0,3|7,2,2,0,0,2": "5 7x2",
    "failure number,time|1,5|2,7|3,9": "5 7 9",
    # Lists side by side
    "failures,right censored|5,9|7,|8,": "5 7 8 9+",
    "Failures,Suspensions|5,9|7,12": "5 7 9+ 12+",
    "failure time,censoring time|5,|,9|7,": "5 9+ 7",
    "failure time,censoring time|5,10|,9|7,12": "5 9+ 7",
    "failure times,number of failures,right censored times,number of right censored|5,2,9,6|7,1,,": (
        "5x2 7 9+x6"
    ),
    # Dates
    "start,end,status|2024-01-01,2024-01-31,1|2024-02-28,2024-03-01,0": "30 2+",
    "installed,removed,failed,cost|13/01/2024,02/02/2024,yes,40|01/03/2024,04/03/2024,no,55": "20 3+",
    "start_time,end_time|2024-03-30T12:00+01:00,2024-03-31T13:00+02:00": "1",
    "install date,failure date,last seen|1-Jan-2024,11-Jan-2024,|1-Feb-2024,,5-Feb-2024": "10 4+",
    "start_date,end_date,event|20240125,20240204,1|20231231,20240101,0": "10 1+",
    "start,end,status|20240125,20240204,1|20231231,20240101,0": "10 1+",
    "on,off,status|202401311200,202402010000,1|202402280000,202403010000,0": "0.5 2+",
    "start_date,end_date,event|45000,45010,1|45100,45101,0": "10 1+",
    "date,time,status|2024-01-01,5,1|2024-02-01,6,0": "5 6+",
    # Covariates
    "time,status,n_prior,num_visits|5,1,2,3|6,0,1,4": "5 6+",
    "time,status,number,size,rx|5,1,1,3,1|6,0,2,1,2|7,1,4,2,1|8,1,1,5,2": "5 6+ 7 8",
    "time,status,L,R|9,1,58,1|6,0,36,4|7,1,46,3|5,0,51,2": "9 6+ 7 5+",
    "time,status,prior_failure|5,1,1|6,0,1|7,1,0": "5 6+ 7",
    "time,status,unit|5,1,h|6,0,hours": "5 6+",
    "time,status,unit|5,1,D|6,0,H|7,1,A": "5 6+ 7",
    "time,cvd_event|5,1|6,0": "5 6+",
    "time,ward|5,north|6,south|7,north": "5 6 7",
    "time,event,state|5,1,TX|6,0,OH|7,1,OH": "5 6+ 7",
    "time to first visit,status|5,1|6,0": "5 6+",
    "strength,censored|3,0|5,0|6,0|8,1|8,1": "3 5 6 8+x2",
    # Pairs
    "id,time,status|1,8,1|1,16,1|2,23,1|2,13,0|3,22,1|3,28,1|4,9,0|4,30,1": "8 16 23 13+ 22 28 9+ 30",
    "id,eye,time,status|5,left,46,0|5,right,46,0|14,left,42,0|14,right,31,1": "46+x2 42+ 31",
    "time,status,weight,diagtime,n_visits,unit no,state|5,1,61,7,0,3,TX|6,0,80,2,2,4,OH|7,1,75,9,1,8,NY": (
        "5 6+ 7"
    ),
    "miles,failed,repair_hours|5,1,2|6,0,1.5": "5 6+",
    "time,status,lost,failures,entry_year|5,1,0,0,2001|6,0,1,2,2003": "5 6+",
    "lot,temperature,hours,operator|A,80,5,Kim|B,100,7,Lee|A,80,9,Kim": "5 7 9",
    'time,status,note|5,1,"cracked||# 2 weld|time, 3"|6,0,': "5 6+",
    '"Time|(hours)",Censored|5,0|6,1': "5 6+",
    "time;status|5,5;1|6;0": "5.5 6+",
}
TEXTS = {
    "> Surv(time, status)| [1]  9  13+ 18| [4] 23+|>": "9 13+ 18 23+",
    "[1] 1.5      4+       3-       [6, 10]": "1.5 4+ 3- 6..10",
    "[1] ( 0, 50] ( 1,16+]|[3] (36, 39]": "50 1>16+ 36>39",
    "     time status|[1,]    9      1|[2,]   13      0": "9 13+",
    "   time  status|0     9       1|1    13       0": "9 13+",
    "time <- c(5, 6,|  7)|status <- c(1, 0, 1)": "5 6+ 7",
    "Failures: 35, 70, 95|Suspensions: 200, 250": "35 70 95 200+ 250+",
    "failures = [35, 70]|right_censored = [200]": "35 70 200+",
    "Failed: 35, 70|Suspended: 200": "35 70 200+",
    "(5, 1), (6, 0), (7, 1)": "5 6+ 7",
    "< 5, 7, 9 +, (2, 4], >12": "5- 7 9+ 2..4 12+",
    "time,count|(0,5],2|(5,9],3": "5-x2 5..9x3",
    "Hours to failure   Censored|5   0|6   1": "5 6+",
    "Hours to failure Censored|5 0|6 1": "5 6+",
    "\tMiles\tMode\t\tEvent|\t5\tMode1\t\tFailure|\t6\tCensored\tCensored": "5 6+",
    "C1\tC2-T|Months\tCensor|50\tF|70\tC": "50 70+",
    "Lower Upper   Event   Count| 7   7   Censored   4| 3   7   Interval   1": "7+x4 3..7",
}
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


@pytest.fixture
def file(tmp_path):
    def file(text):
        (path := tmp_path / "data.csv").write_text(text.replace("|", "\n") + "\n", encoding="utf-8")
        return path

    return file


@pytest.mark.parametrize(("text", "expected"), TABLES.items(), ids=range(len(TABLES)))
def test_tables(file, text, expected):
    path = file(text)
    assert units_of(read(path).sample) == units(expected)
    frame = pd.read_csv(path, sep=";" if text.startswith("time;") else ",")
    assert units_of(read(frame).sample) == units(expected)


@pytest.mark.parametrize(("text", "expected"), TEXTS.items(), ids=range(len(TEXTS)))
def test_printed_and_pasted_text(file, text, expected):
    assert units_of(read(file(text)).sample) == units(expected)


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


def test_a_frame_of_unsplit_lines_is_read_as_its_text():
    frame = pd.read_csv(io.StringIO("time\tstatus\n5\t1\n6\t0\n"))
    assert units_of(read(frame).sample) == units("5 6+")
