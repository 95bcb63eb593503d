import io
import subprocess
import sys
from datetime import date

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import estimators
from estimators import InputError, read
from tests.estimators.reader.samples import units, units_of

TIMES = [1.0, 2.0, 4.0]


def rows(table):
    sample = read(table).sample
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
        ({"unit": ["A", "B", "Mean"], "time": TIMES}, "marks a summary"),
        ({}, "which column holds the time"),
        ({"a": TIMES, "b": TIMES}, "which column holds the time.* from: 'a', 'b'"),
        ({"days": TIMES, "hours": TIMES}, "which column holds the time"),
        ({"time": TIMES, "status": [1, 0, 1], "censored": [1, 0, 1]}, "which column holds the status"),
        ({"time": TIMES, "status": [1, 2, 1]}, "row 2 .* failed_value=2"),
        ({"time": TIMES, "cens": [1, 0, 1]}, "may mean failed or censored"),
        ({"time": TIMES, "arrest": [1, 0, 1]}, "'arrest' may say which units failed"),
        ({"time": TIMES, "status": [1, None, 1]}, "row 2 .* status is missing"),
        ({"time": [1, None, 4]}, "row 2 .* time is missing"),
        ({"time": pd.to_timedelta([30, 40], "h"), "entry": [0.5, 0]}, "both hold durations"),
        ({"time": TIMES, "status": [1, 0, 1], "removed": [0, 0, 1]}, "single failure"),
    ],
)
def test_what_is_ambiguous_or_missing_is_refused(table, message):
    with pytest.raises(InputError, match=message):
        read(pd.DataFrame(table))


def test_repeated_names_are_refused():
    with pytest.raises(InputError, match="same name"):
        read(pd.DataFrame([[1, 2]], columns=["time", "time"]))


TABLE = {"hours": [5.0, 6.0, 7.0], "state": ["F", "S", "F"], "entry": [1, None, 2], "lot": ["a", None, "b"]}


def test_tables_of_polars_and_pyarrow():
    polars, pyarrow = pytest.importorskip("polars"), pytest.importorskip("pyarrow")
    coded = pyarrow.table(TABLE | {"state": pyarrow.array(TABLE["state"]).dictionary_encode()})
    for table in (polars.DataFrame(TABLE), polars.LazyFrame(TABLE), coded, pyarrow.record_batch(TABLE)):
        assert units_of(read(table).sample) == units("1>5 6+ 2>7")
    dates = {
        "start": [date(2024, 1, 1)] * 2,
        "end": [date(2024, 1, 6), date(2024, 1, 9)],
        "dead": [True, False],
    }
    for kind in (polars.DataFrame, pyarrow.table):
        assert units_of(read(kind(dates)).sample) == units("5 8+")
        with pytest.raises(InputError, match=r"row 2 .* status is missing"):
            read(kind(dates | {"dead": [True, None]}))


@pytest.mark.parametrize("fields", [("event", "time"), ("cens", "time"), ("e.tdm", "t.tdm")])
def test_the_structured_arrays_of_scikit_survival(fields):
    array = np.array([(True, 5.0), (False, 6.0)], dtype=[(fields[0], "?"), (fields[1], "<f8")])
    assert units_of(read(array).sample) == units("5 6+")


def test_censored_data_of_every_kind():
    data = stats.CensoredData(uncensored=[5], left=[2], right=[9, 9], interval=[[3, 4]])
    assert units_of(read(data).sample) == units("5 2- 9+x2 3..4")


def test_sequences_lists_of_two_lengths_and_named_indexes():
    assert units_of(read([5, "8+", "<2"]).sample) == units("5 8+ 2-")
    assert units_of(read({"failures": [5, 6], "right_censored": [9]}).sample) == units("5 6 9+")
    assert units_of(read(pd.Series([5, 5, 9], name="hours").value_counts()).sample) == units("5x2 9")
    assert units_of(read(pd.Series(pd.cut([1, 7], [0, 5, 9]))).sample) == units("5- 5..9")
    table = pd.DataFrame({"time": [5, 9], "failures": [2, 1], "suspensions": [0, 3]}).set_index("time")
    assert units_of(read(table).sample) == units("5x2 9 9+x3")
    with pytest.raises(InputError, match="'entry' has 1 values for 2 rows"):
        read({"time": [5, 6], "entry": [1]})


@pytest.mark.parametrize("zone", [None, "Europe/Paris"])
def test_dates_are_never_numbers_and_two_give_durations(zone):
    start = pd.Series(pd.to_datetime(["2024-01-01", "2024-01-10"])).dt.tz_localize(zone)
    for data in (
        start,
        start.array,
        list(start),
        pd.DataFrame({"time": start}),
        {"time": start, "status": [1, 0]},
    ):
        with pytest.raises(InputError, match="holds dates"):
            read(data)
    frame = pd.DataFrame({"start": start, "end": start + pd.to_timedelta([36, 48], "h"), "event": [1, 0]})
    assert units_of(read(frame).sample) == units("1.5 2+")


def test_a_first_time_that_pandas_took_for_a_name_is_not_lost():
    with pytest.raises(InputError, match="header=None"):
        read(pd.read_csv(io.StringIO("0.8\n1.5\n2.25")))


def test_a_fit_takes_answers_and_shows_its_reading():
    fit = estimators.fit(
        {"t": TIMES, "arrest": [1, 0, 1], "age": [30, 40, 50]}, "exponential", status_column="arrest"
    )
    assert fit.parameters["rate"] == pytest.approx(2 / 7)
    assert fit.reading.columns == {"time": "t", "status": "arrest"}
    assert repr(fit).splitlines()[1:3] == [
        "Took 't' as the time, 'arrest' as the status (failed: 1; censored: 0). Not used: 'age'.",
        "3 units: 2 exact, 1 right-censored.",
    ]


@pytest.mark.parametrize(
    ("typed", "meant"),
    [("state_column", "status_column"), ("method", "methods"), ("loss", "losses"), ("time", "time_column")],
)
def test_a_misspelt_keyword_gets_a_suggestion(typed, meant):
    with pytest.raises(TypeError, match=f"'{typed}'. Did you mean '{meant}'"):
        estimators.fit(TIMES, "exponential", **{typed: "x"})


def test_rows_and_columns_without_a_table():
    times, status = [5.0, 6.0, 7.0, 8.0], [1, 0, 1, 1]
    frame = pd.DataFrame({"time": times, "status": status})
    for data in (
        frame.to_dict("records"),
        list(frame.itertuples(index=False)),
        (times, status),
        [np.array(times), np.array(status, bool)],
        (frame.time, frame.status),
        list(zip(times, status, strict=True)),
        frame.to_numpy(),
    ):
        assert units_of(read(data).sample) == units("5 6+ 7 8")
    bounds = np.array([[2, 5], [4, np.inf], [6, 9]])
    with pytest.raises(InputError, match="left_column=1, right_column=2"):
        read(bounds)
    assert units_of(read(bounds, left_column=1, right_column=2).sample) == units("2..5 4+ 6..9")
    for data in (np.array([[2, 5], [6, np.nan]]), {"a": [2, 6], "b": [5, None]}):
        assert units_of(read(data, time_column="all").sample) == units("2 5 6")
    with pytest.raises(InputError, match="'suspensions'"):
        read(([5, 6], [9]))
    with pytest.raises(InputError, match=r"Sample\(a.data, ~a.mask\)"):
        read(masked := np.ma.array(times, mask=[0, 1, 0, 0]))
    assert units_of(estimators.Sample(masked.data, ~masked.mask)) == units("5 6+ 7 8")


def test_timedeltas_are_days():
    spans = pd.to_timedelta([36, 48], "h")
    for data in (spans, pd.Series(spans), spans.to_numpy(), list(spans), list(spans.to_pytimedelta())):
        assert units_of(read(data).sample) == units("1.5 2")
        assert "Times are in days." in read(data).lines
    reading = read(pd.DataFrame({"duration": spans, "event": [1, 0], "entry": spans / 2}))
    assert units_of(reading.sample) == units("0.75>1.5 1>2+")
    assert "Times are in days." in reading.lines[0]


def test_a_posterior_that_does_not_converge_under_an_improper_prior_may_be_improper():
    # With one bounded failure, the posterior of the shape goes as 1/shape near 0.
    data = ["<2", "<2", "2-4", ">4"]
    fit = estimators.fit(data, "weibull", methods="quadrature", prior="gamma(0, 0)")
    assert "not_converged" in {row.status for row in fit.rows}
    assert "quadrature: The prior of shape and scale is improper" in repr(fit)
    assert not estimators.fit(TIMES, "exponential", methods="quadrature", prior="gamma(0, 0)").messages


def test_reading_imports_nothing_heavy():
    program = "import sys, estimators; estimators.read({'time': [1]}); print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", program], text=True).split()
    assert not {"pandas", "scipy", "sympy", "pyarrow", "polars"} & {*loaded}
