"""Known samples, written in many layouts among distracting columns.

Each must be read rightly, or raise a question of which one answer leads on to the right reading.
"""

import csv
import math
import random
from collections import Counter
from datetime import date, timedelta

import pandas as pd
import pytest

import estimators
from estimators import InputError, Sample, read
from tests.estimators.reader.samples import INF, advice, units_of

TIMES = [
    "time",
    "Hours",
    "Time to failure (h)",
    "kilocycles",
    "duration",
    "t",
    "miles",
    "SurvTime",
    "strength",
]
STATUSES = [
    ("status", 1, 0),
    ("status", 2, 1),
    ("event", "TRUE", "FALSE"),
    ("Censored", 0, 1),
    ("cens", 1, 0),
    ("Censor", 0, 1),
    ("State F or S", "F", "S"),
    ("result", "Failed", "Suspended"),
    ("mode", "Wear", "Suspended"),
    ("relapse", "yes", "no"),
    ("arrest", 1, 0),
    ("Zustand", "defekt", "intakt"),
    ("Status (0 = failed)", 0, 1),
]
COUNTS = ["count", "Freq", "qty", "n", "weights", "Weight", "Number in State", "number of units", "n_pumps"]
ENTRIES = ["entry", "Truncation time", "start", "hours at install", "t0"]
BOUNDS = [("left", "right"), ("Lower", "Upper"), ("L", "R"), ("Start", "End"), ("from", "to"), ("xl", "xr")]
DISTRACTIONS = {
    "id": lambda rng, row: 101 + row,
    "Unit No.": lambda rng, row: row + 1,
    "age": lambda rng, row: rng.randint(20, 80),
    "sex": lambda rng, row: rng.randint(0, 1),
    "Temperature": lambda rng, row: rng.choice([80, 100, 125]),
    "WBC count": lambda rng, row: rng.randint(8, 99) * 100,
    "Frequency (Hz)": lambda rng, row: 20,
    "weight (kg)": lambda rng, row: rng.randint(2, 90),
    "warranty_months": lambda rng, row: rng.choice([24, 36, 60]),
    "smoking_status": lambda rng, row: rng.randint(0, 1),
    "eye": lambda rng, row: rng.choice(["left", "right"]),
    "lot": lambda rng, row: rng.choice("ABCF"),
    "made": lambda rng, row: date(2020, 1, 1) + timedelta(rng.randint(0, 99)),
    "note": lambda rng, row: rng.choice(["", "", "seen by QA, twice", "cracked\nat the weld"]),
    "glucose": lambda rng, row: round(rng.uniform(70, 140), 1),
}


class Writer:
    """Draws a sample, and keeps both its columns and the truth about them."""

    def __init__(self, rng):
        self.rng, size = rng, rng.randint(6, 14)
        self.times = [round(40 * rng.weibullvariate(1, 1.5) + 2, rng.choice([0, 1])) for _ in range(size)]
        self.failed = [True, True, False, *(rng.random() < 0.6 for _ in range(size - 3))]
        rng.shuffle(self.failed)
        self.counts, self.entries = [1] * size, [0] * size
        self.left, self.right = self.times, self.where(self.times, INF)
        self.columns, self.truth = {}, {}

    def where(self, failed, censored):
        cells = [each if isinstance(each, list) else [each] * len(self.failed) for each in (failed, censored)]
        return [cells[not flag][row] for row, flag in enumerate(self.failed)]

    def add(self, role, name, cells):
        self.columns[name], self.truth[f"{role}_column"] = cells, name

    def add_status(self):
        name, failed, censored = self.rng.choice(STATUSES)
        self.add("status", name, self.where(failed, censored))
        self.truth |= {"failed_value": failed, "censored_value": censored}

    def maybe_counts(self):
        if self.rng.random() < 0.4:
            self.counts = [self.rng.choice([1, 2, 3, 7, 40]) for _ in self.times]
            self.add("count", self.rng.choice(COUNTS), self.counts)

    def draw_entries(self):
        self.entries = [math.floor(time * self.rng.uniform(0, 0.9)) for time in self.times]
        return self.entries

    def draw_bounds(self):
        self.left = self.where([10 * math.ceil(time / 10) - 10 for time in self.times], self.times)
        self.right = self.where([10 * math.ceil(time / 10) for time in self.times], INF)

    def expected(self):
        return units_of(Sample.between(self.left, self.right, self.counts, entry=self.entries))


def complete(w):
    w.right = w.times
    w.add("time", w.rng.choice(TIMES), w.times)
    w.truth["status_column"] = "none"
    w.maybe_counts()


def with_status(w):
    w.add("time", w.rng.choice(TIMES), w.times)
    w.add_status()
    w.maybe_counts()


def late_entry(w):
    w.add("entry", w.rng.choice(ENTRIES), w.draw_entries())
    w.add("time", w.rng.choice(["time", "stop", "exit", "End"]), w.times)
    w.add_status()


def marked(w):
    early = [failed and time < 15 for failed, time in zip(w.failed, w.times, strict=True)]
    w.left = [0 if flag else time for flag, time in zip(early, w.times, strict=True)]
    mark = w.rng.choice(["{}+", ">{}"])
    cells = w.where(
        [f"{'<' * flag}{time}" for flag, time in zip(early, w.times, strict=True)],
        [*map(mark.format, w.times)],
    )
    w.add("time", w.rng.choice(TIMES), cells)
    w.maybe_counts()


def bounds(w):
    w.draw_bounds()
    (low, high), gap = w.rng.choice(BOUNDS), w.rng.choice(["", "NA", "*"])
    w.add("left", low, [end or w.rng.choice([0, gap]) for end in w.left])
    w.add("right", high, w.where(w.right, w.rng.choice([gap, "Inf", -1])))
    w.maybe_counts()


def inspected(w):
    w.draw_bounds()
    w.add("left", "Last Inspected", w.left)
    w.add("time", w.rng.choice(["State End Time", "Time Failed"]), w.where(w.right, w.times))
    w.add_status()
    w.maybe_counts()


def life_table(w):
    times = sorted(set(w.times))
    failed, removed = ([w.rng.randint(0, most) for _ in times[1:]] + [3] for most in (4, 30))
    w.add("time", w.rng.choice(TIMES), times)
    w.add("count", w.rng.choice(["Failures", "failed", "deaths", "n.event", "Number failed"]), failed)
    w.add("removed", w.rng.choice(["Suspensions", "censored", "withdrawn", "n.censor"]), removed)
    w.left, w.right, w.counts, w.entries = times * 2, times + [INF] * len(times), failed + removed, None
    w.truth["status_column"] = "none"


def two_lists(w):
    lists = [[time for time in w.where(*pair) if time] for pair in ((w.times, 0), (0, w.times))]
    failed, censored = (times + [""] * (max(map(len, lists)) - len(times)) for times in lists)
    w.add("time", w.rng.choice(["failures", "Failure times", "time to failure"]), failed)
    w.add("censored_time", w.rng.choice(["suspensions", "Right censored", "censoring times"]), censored)


def dated(w):
    w.times = w.left = [math.ceil(time) for time in w.times]
    w.right = w.where(w.times, INF)
    starts = [date(2023, 1, 1) + timedelta(w.rng.randint(0, 400)) for _ in w.times]
    ends = [start + timedelta(days) for start, days in zip(starts, w.times, strict=True)]
    spelling, w.truth["date_order"] = w.rng.choice(
        [("%Y-%m-%d", ""), ("%d/%m/%Y", "dmy"), ("%m/%d/%y", "mdy")]
    )
    names = w.rng.choice([("start", "end"), ("Install date", "Removal date"), ("entry_dt", "exit_dt")])
    for role, name, days in zip(("origin", "time"), names, (starts, ends), strict=True):
        w.add(role, name, [day.strftime(spelling) for day in days])
    w.add_status()


LAYOUTS = [complete, with_status, late_entry, marked, bounds, inspected, life_table, two_lists, dated]


def written(layout, seed, path):
    w = Writer(rng := random.Random(f"{layout.__name__} {seed}"))
    layout(w)
    size = len(next(iter(w.columns.values())))
    noise = rng.sample(sorted(DISTRACTIONS), rng.randint(0, 3))
    columns = [
        *w.columns.items(),
        *((name, [DISTRACTIONS[name](rng, row) for row in range(size)]) for name in noise),
    ]
    rng.shuffle(columns)
    delimiter = rng.choice(",;\t")
    with path.open("w", newline="", encoding="utf-8") as file:
        csv.writer(file, delimiter=delimiter).writerows(
            zip(*([name, *cells] for name, cells in columns), strict=True)
        )
    return w, noise, path if rng.random() < 0.5 else pd.read_csv(path, sep=delimiter)


def answered(source, w, noise):
    """The reading of a user who knows the truth, and gives only such answers as a question offers."""

    def is_true(option, value):
        if option == "ignore_column":
            return {*([value] if isinstance(value, str) else value)} <= {*noise}
        return option in w.truth and str(w.truth[option]).casefold() == str(value).casefold()

    answers = {}
    while True:
        try:
            return read(source, **answers), len(answers)
        except InputError as error:
            offered = [each for each in advice(str(error)) if all(is_true(*item) for item in each.items())]
            # Some questions name an option and leave its value to the user.
            offered += [
                {option: value}
                for option, value in w.truth.items()
                if f"{option}= " in f"{error} ".replace("=,", "= ").replace("=.", "= ")
            ]
            new = [each for each in offered if not each.items() <= answers.items()]
            assert new, f"no true answer, after {answers}, to: {error}"
            answers |= new[0]


@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_reading_is_right_or_a_question_leads_to_one(layout, tmp_path, seeds=range(40)):
    asked = Counter()
    for seed in seeds:
        w, noise, source = written(layout, seed, tmp_path / "data.csv")
        reading, answers = answered(source, w, noise)
        assert units_of(reading.sample) == w.expected(), (tmp_path / "data.csv").read_text()
        asked[bool(answers)] += 1
    assert asked[False] >= len(seeds) / 4


@pytest.mark.slow
@pytest.mark.parametrize("layout", LAYOUTS)
def test_many_more(layout, tmp_path):
    test_a_reading_is_right_or_a_question_leads_to_one(layout, tmp_path, range(40, 340))


@pytest.mark.parametrize("layout", LAYOUTS)
def test_the_fit_is_that_of_the_sample(layout, tmp_path):
    w, noise, source = written(layout, 0, tmp_path / "data.csv")
    sample = Sample.between(w.left, w.right, w.counts, entry=w.entries)
    found, wanted = (
        estimators.fit(data, "exponential").parameters for data in (answered(source, w, noise)[0], sample)
    )
    assert found == pytest.approx(wanted)
