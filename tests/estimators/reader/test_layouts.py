"""Tables as other programs write them, each from a file and from pandas. `|` ends a line."""

import io

import pandas as pd
import pytest

from estimators import read
from tests.estimators.reader.samples import units, units_of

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


@pytest.mark.parametrize(("text", "expected"), TABLES.items(), ids=range(len(TABLES)))
def test_tables(file, text, expected):
    path = file(text)
    assert units_of(read(path).sample) == units(expected)
    frame = pd.read_csv(path, sep=";" if text.startswith("time;") else ",")
    assert units_of(read(frame).sample) == units(expected)


@pytest.mark.parametrize(("text", "expected"), TEXTS.items(), ids=range(len(TEXTS)))
def test_printed_and_pasted_text(file, text, expected):
    assert units_of(read(file(text)).sample) == units(expected)


def test_a_frame_of_unsplit_lines_is_read_as_its_text():
    frame = pd.read_csv(io.StringIO("time\tstatus\n5\t1\n6\t0\n"))
    assert units_of(read(frame).sample) == units("5 6+")
