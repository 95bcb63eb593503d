import csv
import io
import json
import re

import numpy as np
import pytest
from markdown_it import MarkdownIt

from sweep.presentation.tables import digits, print_rows
from sweep.presentation.tables.notation import as_printed

AWKWARD = [
    "=1+1",
    "+a",
    "-a",
    "@a",
    "<script>x</script>",
    "_%&",
    "a|b *c* `d` [e](f) \\",
    "[bold]x",
    "$y$ &amp;",
]


def printed(capsys, rows, format):
    print_rows(["name", "value"], rows, format, notes=["A note."])
    return capsys.readouterr()


def test_csv_keeps_text_as_text_and_numbers_as_numbers(capsys):
    out, err = printed(capsys, [(name, -np.float64(0.1) * 3) for name in AWKWARD], "csv")
    names, values = zip(*list(csv.reader(io.StringIO(out)))[1:], strict=True)
    assert list(names) == ["'" + name for name in AWKWARD[:4]] + AWKWARD[4:]
    assert set(values) == {"-0.30000000000000004"} and err == "A note.\n"


def test_json_is_strict(capsys):
    out = printed(capsys, [("<script>", np.nan), ("", np.int8(-1)), (None, np.inf)], "json").out
    records = json.loads(out, parse_constant=pytest.fail)
    assert [tuple(record.values()) for record in records] == [("<script>", None), (None, -1), (None, None)]


def test_markdown_renders_each_name_as_it_is(capsys):
    out = printed(capsys, [(name, -1.5) for name in AWKWARD], "markdown").out
    cells = [token.children for token in MarkdownIt().enable("table").parse(out) if token.type == "inline"]
    assert {child.type for cell in cells for child in cell} == {"text"}
    assert [cell[0].content for cell in cells[2:-1]] == [text for name in AWKWARD for text in (name, "-1.5")]


def test_the_terminal_gets_no_markup_and_no_control_characters(capsys):
    out = printed(capsys, [(name, 1) for name in [*AWKWARD, "\x1b[2Jx"]], "table").out
    assert all(name in out for name in AWKWARD) and "\x1b" not in out


def test_a_wide_table_is_cut_into_panels_and_loses_nothing(capsys, monkeypatch):
    monkeypatch.setenv("COLUMNS", "60")
    print_rows(["name", *(f"column_{i}" for i in range(20))], [("row", *range(1000, 1020))])
    out = capsys.readouterr().out
    assert max(map(len, out.splitlines())) <= 60 and out.count("row") == 4
    assert re.findall(r"10\d\d", out) == [str(number) for number in range(1000, 1020)]


@pytest.mark.parametrize(
    ("value", "mcse", "text"),
    [
        (1.80236, 0.014, "1.802 ± 0.014"),
        (0.66667, 0.045, "0.67 ± 0.04"),
        (-0.00004, 0.004, "0.000 ± 0.004"),
        (12345.6, 520.0, "12300 ± 500"),
        (1.1e13, 4e11, "1.10e13 ± 4e11"),
        (-2.345e-9, 5e-11, "-2.35e-9 ± 5e-11"),
        (24.0, 0.0, "24"),
        (1.23456789, np.nan, "1.235"),
        (np.nan, np.nan, "n/a"),
    ],
)
def test_digits_follow_the_error(value, mcse, text):
    assert digits.with_error(value, mcse, float(digits.last_places(np.array(mcse)))) == text


def test_an_error_is_not_rounded_to_zero():
    assert digits.with_error(0.9999, 1e-4, -3) == "1.000 ± 0.0001"


def test_rounding_stays_well_within_the_error():
    rng = np.random.default_rng(1)
    values = rng.normal(size=2000) * 10 ** rng.uniform(-30, 30, 2000)
    errors = np.abs(values) * 10 ** rng.uniform(-8, 2, 2000)
    written = np.array([*map(digits.figure, values, digits.last_places(errors))], float)
    assert (np.abs(written - values) <= errors / 5.9).all()


@pytest.mark.parametrize(
    ("axis", "label", "text"),
    [
        ("loss", "linex(c=-1, omega=0.3)", "LINEX (c=−1, ω=0.3)"),
        ("target", "survival(t=0.8)", "S(0.8)"),
        ("target", "lam", "λ"),
        ("parameters", "alpha=2, gamma=1e-05", "α=2, γ=1e-05"),
        ("prior", "alpha=gamma(shape=2, rate=2)", "α=gamma(shape=2, rate=2)"),
        ("distribution", "gamma", "gamma"),
        ("method", "lindley(at=mle)", "Lindley (at=mle)"),
    ],
)
def test_notation(axis, label, text):
    assert as_printed(axis, label) == text
