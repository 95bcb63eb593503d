import csv
import io
import zipfile
from datetime import datetime

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from estimators import InputError
from estimators.data import Options, read_with
from estimators.data.reader.sources import limits

COMPLETE = [(0.8, 1, 1), (1.5, 1, 1), (2.25, 1, 1), (4.1, 1, 1)]
CENSORED = [(0.8, 1, 1), (1.5, 0, 1), (2.25, 1, 1), (4.1, 0, 1)]
TIMES = ["0.8", "1.5", "2.25", "4.1"]


def read_data(source, **options):
    return read_with(source, Options.of(**options), as_flags=True)


def failures(*times):
    return [(time, 1, 1) for time in times]


def rows_of(data):
    sample = data.sample
    return list(zip(sample.time.tolist(), sample.status.tolist(), sample.count.tolist(), strict=True))


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        path = tmp_path / "data.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_data(str(path), **options)

    return read


def coded(header, failed, censored, row="{time},{status}"):
    statuses = [failed, censored] * 2
    body = [row.format(n=n + 1, time=time, status=statuses[n]) for n, time in enumerate(TIMES)]
    return "\n".join([header, *body]) + "\n"


CLEAN = coded("time,status", 1, 0)


@pytest.mark.parametrize(
    "content",
    [
        "time\n0.8\n1.5\n2.25\n4.1\n",
        "0.8\n1.5\n2.25\n4.1",
        "time\n0,8\n1,5\n2,25\n4,1\n",
        "0,8\n1,5\n2,25\n4,1\n",
        'Zeit\n"0,8"\n"1,5"\n"2,25"\n"4,1"\n',
        "Table 2\n\nstrength\n 0.8\n1.5 \n\n2.25\n41e-1\n",
        "Failure times, in hours\n0.8\n1.5\n2.25\n4.1\n",
        '"","x"\n"1",0.8\n"2",1.5\n"3",2.25\n"4",4.1\n',
        '"x"\n"1" 0.8\n"2" 1.5\n"3" 2.25\n"4" 4.1\n',
        "id,strength\n1,0.8\n2,1.5\n3,2.25\n4,4.1\n",
        ",time\n0,0.8\n1,1.5\n2,2.25\n3,4.1\n",
        'Life test\n""\ntime\n0.8\n1.5\n2.25\n4.1',
        "```csv\ntime\n０．８\n1.5\n2.25\n4.1\n```",
        "0.8, 1.5, 2.25 and 4.1.",
        "0.8, 1.5,\n2.25, and 4.1.\n",
        "0.8,1.5, 2.25,4.1",
        "0.8,1.5,2.25,4.1\n",
        "0.8 1.5\u00a02.25\t4.1",
        "0,8; 1,5; 2,25; 4,1",
        "0,8 1,5 2,25 4,1",
        "Remission times\nThe data are: 0.8, 1.5,\n2.25 and 4.1.",
        "x <- c(0.8, 1.5,\n  2.25, 4.1)",
        "[0.8, 1.5, 2.25, 4.1]",
        "0.8 & 1.5 & 2.25 & 4.1 \\\\",
    ],
)
def test_complete_samples(read, content):
    assert rows_of(read(content)) == COMPLETE


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        *(CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "utf-16-le", "utf-32")),
        ("Durée de vie – essai\n" + CLEAN).encode("cp1252"),
        ("Наработка\n" + CLEAN).encode("cp1251"),
        *(CLEAN.replace("\n", end) for end in ("\r\n", "\r", "\r\r\n", "\n\n", ",,\n", "\n,\n")),
        *(CLEAN.replace(",", mark) for mark in ("\t", ";", " , ", "   ", "|")),
        CLEAN.replace(",", ";").replace(".", ","),
        CLEAN.replace(",", " ").replace(".", ","),
        "sep=;\n" + CLEAN.replace(",", ";"),
        "Survival time, by unit\nYear,2024\n\n" + CLEAN,
        "Life test,\n" + CLEAN + "# the end\n",
        CLEAN.partition("\n")[2],
        CLEAN.partition("\n")[2].replace(",", ";").replace(".", ","),
        "Life test,\n" + CLEAN.partition("\n")[2],
        coded("TIME,Status", "TRUE", "FALSE"),
        coded("Hours,Event", "T", "F"),
        coded("duration,failed", "yes", "no"),
        coded("Time to failure (h),State", "F", "S"),
        coded("time,status", "1.0", "0.0"),
        coded("strength,status", "Failed", "censored"),
        coded("time,censored", 0, 1),
        coded("time,Is Censored", "FALSE", "TRUE"),
        coded("time,censored", "F", "T"),
        coded("time,censoring", "F", "C"),
        coded("status,time", 1, 0, "{status},{time}"),
        coded('"","time","status"', 1, 0, '"{n}",{time},{status}'),
        coded('"time" "status"', 1, 0, '"{n}" {time} {status}'),
        coded("X,futime,fustat,age_years", 1, 0, "{n},{time},{status},6{n}"),
        coded("time,status,note", 1, 0, '{time},{status},"two\nlines, ""quoted"""'),
        coded("unit,time,status", 1, 0, "#{n},{time},{status}"),
        coded("| time | status |\n|---|---|", 1, 0, "| {time} | {status} |"),
        coded("time", "", "+", "{time}{status}"),
        coded("time", "", ">", "{status}{time}"),
        "0.8, 1.5+, 2.25 and 4.1+.",
    ],
)
def test_censored_samples(read, content):
    assert rows_of(read(content)) == CENSORED


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("1 2 3 4\n5 6 7 8\n9 10", failures(*range(1, 11))),
        ("Remission times of patients\n11 12 13 14\n15 16 17 18", failures(*range(11, 19))),
        ('time\n"1,200.5"\n"2,000"\n950', failures(1200.5, 2000, 950)),
        ("time;status\n1.200,5;1\n2.000;1", failures(1200.5, 2000)),
        ("time;status\n1,234;1\n2,345;1", failures(1.234, 2.345)),
        ("time\n1 200\n950\n1'300", failures(1200, 950, 1300)),
        ("time\n1\n1\n2", failures(1, 1, 2)),
        ("1.5e−3\n2", failures(0.0015, 2)),
        ("12,1\n15,0", [(12, 1, 1), (15, 0, 1)]),
        ("time,status,count\n5,1,2\n6,0,100\n7,0,0", [(5, 1, 2), (6, 0, 100)]),
        ("time,removed\n6,0\n5,2", [(5, 1, 1), (5, 0, 2), (6, 1, 1)]),
    ],
)
def test_other_layouts(read, content, expected):
    assert rows_of(read(content)) == expected


@pytest.mark.parametrize(
    ("content", "asked", "answer", "expected"),
    [
        (coded("time,status", 2, 1), "--failed-value 2", {"failed_value": "2"}, CENSORED),
        (coded("time,status", 1, 2), "--failed-value 1", {"failed_value": "1"}, CENSORED),
        (coded("time,cens", 1, 0), "--failed-value", {"failed_value": "1"}, CENSORED),
        (coded("time,status", "broke", "ok"), "--failed-value", {"failed_value": "Broke"}, CENSORED),
        (coded("time,arrest", 1, 0), "--status-column 2", {"status_column": "ARREST"}, CENSORED),
        (coded("time,smoker", 1, 0), "--status-column none", {"status_column": "none"}, COMPLETE),
        (coded("a,b", 7, 9), "--time-column", {"time_column": "a"}, COMPLETE),
        (coded("days,hours", 7, 9), "--time-column", {"time_column": "1"}, COMPLETE),
        (
            coded("time,status,censored", 1, 0, "{time},{status},1"),
            "--status-column",
            {"status_column": "status"},
            CENSORED,
        ),
        ("5,1,2\n6,0,9", "--count-column 3", {"count_column": "3"}, [(5, 1, 2), (6, 0, 9)]),
        ("1,5.5\n2,6.5", "no header", {"time_column": "2"}, failures(5.5, 6.5)),
        ("1 5.5 3 8\n2 6.5 4 9", "no header", {"time_column": "2"}, failures(5.5, 6.5)),
        ("0.8 1.5\n2.25 4.1", "--time-column all", {"time_column": "all"}, COMPLETE),
        ("12,5\n13,7", "--decimal", {"decimal": ","}, failures(12.5, 13.7)),
        ("time\n1,200\n950", "line 2: the ','", {"decimal": "."}, failures(1200, 950)),
        ("time\n1,200\n950", "--decimal", {"decimal": ","}, failures(1.2, 950)),
        ("time;status\n950;1\n1.200;1", "line 3: the '.'", {"decimal": ","}, failures(950, 1200)),
        ("12,15, 17, 20", "one number or two", {"decimal": "."}, failures(12, 15, 17, 20)),
        ("0,8, 1,5, 2,25 and 4,1.", "one number or two", {"decimal": ","}, COMPLETE),
    ],
)
def test_what_is_ambiguous_is_asked_and_an_option_answers(read, content, asked, answer, expected):
    with pytest.raises(InputError, match=asked):
        read(content)
    assert rows_of(read(content, **answer)) == expected


@pytest.mark.parametrize(
    "bad", ["0", "-2", "inf", "1e999", "NA", "nan", "#N/A", '""', "1.2x", "1_0", "1.2.3"]
)
@pytest.mark.parametrize("line", [1, 2, 3])
@pytest.mark.parametrize("header", ["", "time\n", "strength\n"])
def test_a_bad_time_is_refused_by_line_wherever_it_is(read, bad, line, header):
    cells = ["5", "6", "7"]
    cells[line - 1] = bad
    with pytest.raises(InputError, match=rf"data\.csv, line {line + bool(header)}: "):
        read(header + "\n".join(cells))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "no data"),
        ("time,status\n", "no times"),
        ("just words\nand more", "no times"),
        ("time\nabc\n5", "line 2: the time 'abc'"),
        ("time,status\n\n5,1\n,1\n", "line 4: the time is missing"),
        ("time,status\nNA,failed\n5,failed\n", "line 2: the time is missing"),
        ("time,status\n5,1\n6\n", "line 3: the status is missing"),
        ("time,status\n5,1\n6,0\n7,3\n", "line 4: the status '3'"),
        ("time,status\n5+,1\n", "line 2: the time is marked"),
        ("time,status\n0,8,1\n1,5,0\n2,25,1\n", "line 2: there are more cells"),
        ("time,status\n5,1\ntime,status\n6,1\n", "line 3: the time 'time'"),
        ("A,5\nid,time\nB,6\n", "line 1: this looks like a row"),
        ("time,status\n5,1\nTotal,1\n", "line 3: 'Total' marks a summary"),
        ("unit,time\nA,5\nB,6\nMean,5.5\n", "line 4: 'Mean' marks a summary"),
        ("The observed times were 12,\n15, 17 and 20.", "line 1: this line ends in a number"),
        ("The data are 0.8 1.5\n2.25 4.1 5 6", "line 1: this line ends in a number"),
        ("Data: 0.8\n1.5\n2.25", "line 1: this line ends in a number"),
        ("#status; ", "no times"),
        ('time,note\n5,"a\n6,b\n7,c"\n', "line 2: a quote"),
        ('time,note\n5,"a\n6,b\n', "line 2: a quote"),
        ("time,status\n1,8,1\n2,5,0\n", "line 2: the first comma may be"),
        ("time,count\n5,1.5\n", "line 2: count must be a whole number"),
        ("time,status,removed\n5,1,0\n6,0,1\n", "line 3: with removals"),
        ("time\n0.5\n2,444\n", "line 3: '2,444' has another decimal mark"),
        ("0.1, 0.164, 2,444, 3.6", "line 1: '2,444' may be one number or two"),
        ("950, 1 200, 1 300", "'1 200' may be one number or two"),
        ("1.5, 2.5, , 3.5", "a time is missing"),
        ("1.5, 2.5*, 3.5", "write \\+"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\r", "not a text file"),
        (b"\xd0\xcf\x11\xe0" + bytes(9), "old or encrypted"),
        (b"PK\x03\x04 cut short", "damaged"),
    ],
)
def test_refusals(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)


def test_groups_and_removals(read):
    assert rows_of(read("time,removed\n5,1\n6,0", group_size=3)) == [
        (5, 1, 1),
        (5, 0, 5),
        (6, 1, 1),
        (6, 0, 2),
    ]


def test_choices_are_reported(read):
    assert read(coded("hours,censored,lot", 0, 1, "{time},{status},A{n}")).lines == [
        "Took 'hours' as the time, 'censored' as the status (failed: 0; censored: 1). Not used: 'lot'.",
        "4 units: 2 exact, 2 right-censored.",
    ]


def test_a_named_code_page(read):
    content = coded("часы,отказ", 1, 0).encode("cp1251")
    assert rows_of(read(content, encoding="cp1251", time_column="Часы", status_column="отказ")) == CENSORED


def test_limits(read, tmp_path, monkeypatch):
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(limits.MOST_BYTES + 1)
    with pytest.raises(InputError, match="limit of 100 MB"):
        read_data(str(tmp_path / "huge.csv"))
    with pytest.raises(InputError, match="limit of 2,000,000 rows"):
        read("1\n" * 5_000_000)


def test_bundled_names_and_files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert "Feigl" in read_data("Leukemia").notes[0]
    with pytest.raises(InputError, match="Did you mean 'leukemia'"):
        read_data("leukaemia")
    (tmp_path / "leukemia").write_text(CLEAN)
    assert rows_of(read_data("leukemia")) == CENSORED


def workbook(**sheets):
    book = pytest.importorskip("openpyxl").Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(content := io.BytesIO())
    return content.getvalue()


def edited(content, old, new):
    with (
        zipfile.ZipFile(io.BytesIO(content)) as source,
        zipfile.ZipFile(result := io.BytesIO(), "w") as target,
    ):
        assert any(old in source.read(name) for name in source.namelist())
        for name in source.namelist():
            target.writestr(name, source.read(name).replace(old, new))
    return result.getvalue()


def test_workbooks(read):
    rows = [["Life test"], [], [None, "Hours", "Failed"], [None, 0.8, True], [None, "1.5", False], []]
    rows += [[None, 2.25, True], [None, 4.1, False]]
    assert rows_of(read(workbook(About=[["Notes"]], Data=rows))) == CENSORED
    assert rows_of(read(edited(workbook(Data=rows), b"A1:C8", b"A1:C4"))) == CENSORED
    both = workbook(First=rows, Second=[[5], [6]])
    with pytest.raises(InputError, match="--sheet from: First, Second"):
        read(both)
    assert rows_of(read(both, sheet="second")) == failures(5, 6)


def test_a_workbook_has_the_same_roles_and_its_dates_give_durations(read):
    start = datetime(2024, 1, 1)
    rows = [["Installed", "Removed", "Mode", "Qty"], [start, datetime(2024, 1, 3, 12), "Wear", 2]]
    rows += [[start, datetime(2024, 2, 1), "Suspended", 9]]
    assert rows_of(read(workbook(Data=rows))) == [(2.5, 1, 2), (31, 0, 9)]
    bounded = read(workbook(Data=[["left", "right"], [None, 5], [5, 9], [9, None]])).sample
    assert (bounded.left.tolist(), bounded.right.tolist()) == ([0, 5, 9], [5, 9, float("inf")])


def test_formulas_give_their_saved_results_or_are_refused(read):
    content = workbook(Data=[["time"], [5], ["=A2*2"]])
    with pytest.raises(InputError, match="line 3: this formula has no saved result"):
        read(content)
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        empty = b"<v />" if b"<v />" in archive.read("xl/worksheets/sheet1.xml") else b"<v></v>"
    assert rows_of(read(edited(content, empty, b"<v>10</v>"))) == failures(5, 10)


@settings(derandomize=True, deadline=None, max_examples=150, database=None)
@given(
    rows=st.lists(
        st.tuples(st.floats(1e-9, 1e12), st.integers(0, 1), st.integers(1, 999)), min_size=1, max_size=9
    ),
    style=st.sampled_from([(",", "."), ("\t", "."), (";", ","), (" ", ".")]),
    quoting=st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    order=st.permutations([0, 1, 2]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    title=st.sampled_from(["", "Times to failure\r\n", "Étude 12, lot B\r\n\r\n"]),
)
def test_what_pythons_csv_module_writes_is_read_back(
    tmp_path_factory, rows, style, quoting, order, encoding, title
):
    writer = csv.writer(text := io.StringIO(), delimiter=style[0], quoting=quoting)
    for row in [("Time", "Status", "Count"), *rows]:
        writer.writerow([str(row[index]).replace(".", style[1]) for index in order])
    path = tmp_path_factory.getbasetemp() / "written.csv"
    path.write_bytes((title + text.getvalue()).encode(encoding))
    assert rows_of(read_data(str(path))) == rows


@settings(derandomize=True, deadline=None, max_examples=400, database=None)
@given(
    st.lists(st.sampled_from([*'015.,,;\t\n\n\n "+-e#|:(', "time", "status", "count", "and"]), max_size=16)
)
def test_any_text_gives_a_sample_or_a_message(tmp_path_factory, pieces):
    path = tmp_path_factory.getbasetemp() / "any.csv"
    path.write_text("".join(pieces))
    try:
        assert read_data(str(path)).sample.n >= 1
    except InputError as error:
        assert str(error).startswith(str(path))
