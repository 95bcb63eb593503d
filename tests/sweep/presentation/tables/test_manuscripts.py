"""Word, Excel, HTML and LaTeX files of the field's standard design, and of awkward text."""

import csv
import io
import re
import shutil
import subprocess

import docx
import openpyxl
import pytest

import sweep
from sweep.presentation.tables import Document, Output
from sweep.presentation.tables.layout import Cell, Table
from tests.sweep.presentation.tables.test_latex import compiled, needs_latex
from tests.sweep.results.studies import (
    EXPONENTIAL,
    OTHERS,
    OWN,
    STANDARD,
    WEIBULL,
    mixed,
    results_of,
    store_of,
)
from tests.sweep.stores import run_here

DESIGNS = [(n, r, f"Scheme {plan}") for n, r in ((30, 20), (50, 30), (80, 60)) for plan in ("I", "II", "III")]
TEXTS = ["=1+1", "@SUM(A1)", "<b>&amp;", "007", "1e5", "θ 寿命", "a\x00\x0b\ufffeb", "#N/A", "_x0041_"]
AWKWARD = Table(
    ["=name"],
    [(text,) for text in TEXTS],
    [("=top", "-1"), ("=top", "+x")],
    [[Cell("-1.5e-9 ± 2e-10", True, "n/a", "tied", 3, True), Cell(text, number=False)] for text in TEXTS],
    '=HYPERLINK("x")',
    ["=2+2"],
)


@pytest.mark.slow
def test_word_has_merged_headings_marks_and_a_key(tmp_path, cli):
    assert cli("summary", store_of("plans"), "-o", tmp_path / "t.docx", "--digits", 3).status == 0
    document = docx.Document(tmp_path / "t.docx")
    assert len(document.tables) == 6 and "Mean (MSE) for c" in document.paragraphs[0].text
    head, body = document.tables[0].rows[:3], document.tables[0].rows[3:]
    assert [cell.text for cell in head[0].cells[4:]] == ["Prior I"] * 2 + ["Prior II"] * 2
    assert [cell.grid_span for cell in head[0].cells[3:5]] == [1, 2] and head[1].cells[3].text == "MLE"
    assert [row.cells[2].text for row in body] == [plan for *_, plan in DESIGNS]
    summary = results_of("plans").summary("mean,mse", target="c")
    for row, (n, _, plan) in zip(body, DESIGNS, strict=True):
        part = summary.sel(n=n, censoring=plan)
        pairs = list(zip(part["mean"].values.ravel(), part.mse.values.ravel(), strict=True))
        del pairs[3]  # the MLE once more, beside the second prior
        assert [cell.text.split() for cell in row.cells[3:]] == [[f"{a:.3f}", f"({b:.3f})"] for a, b in pairs]
        bold = [cell.paragraphs[0].runs[0].bold for cell in row.cells[3:]]
        assert bold.count(True) == 1 and pairs[bold.index(True)][1] == min(mse for _, mse in pairs)
    notes = document.paragraphs[1].text
    assert (
        "Bold: lowest MSE" in notes
        and "Prior II: gamma(" in notes
        and "Scheme I: progressive (removals=first)" in notes
    )


def test_excel_holds_numbers_in_full_precision(tmp_path):
    results_of("plans").table("bias,mse", path=tmp_path / "t.xlsx", digits=4, target="c")
    sheet = openpyxl.load_workbook(tmp_path / "t.xlsx").active
    rows = list(sheet.iter_rows(min_row=5, max_row=13))
    assert [tuple(cell.value for cell in row[:3]) for row in rows] == DESIGNS
    expected = results_of("plans").summary("bias,mse", target="c", estimator="mle", prior="Prior I").squeeze()
    assert [row[3].value for row in rows] == pytest.approx(expected.bias.values, rel=1e-15)
    assert [row[4].value for row in rows] == pytest.approx(expected.mse.values, rel=1e-15)
    assert rows[0][3].number_format == "0.0000" and "F2:I2" in map(str, sheet.merged_cells.ranges)
    assert all(sum(bool(cell.font.bold) for cell in row) == 2 for row in rows)


def test_text_stays_text(tmp_path):
    for name in ("t.xlsx", "t.docx", "t.html"):
        Document([AWKWARD], preface=["=3+3"]).write(Output.of(path=tmp_path / name))
    shown = [*TEXTS[:6], "a   b", *TEXTS[7:]]
    cells = [
        cell
        for row in openpyxl.load_workbook(tmp_path / "t.xlsx").active
        for cell in row
        if cell.value is not None
    ]
    assert {cell.data_type for cell in cells} == {"s", "n"}
    assert {cell.value for cell in cells if cell.data_type == "n"} == {-1.5e-9, 2e-10}
    assert set(shown[:-1]) <= {cell.value for cell in cells}
    rows = docx.Document(tmp_path / "t.docx").tables[0].rows[2:]
    assert [row.cells[0].text for row in rows] == shown and rows[0].cells[1].text.startswith(
        "−1.5×10−9 ± 2×10−10"
    )
    assert "<b>&" not in (page := (tmp_path / "t.html").read_text("utf-8")) and 'colspan="2">=top' in page


@pytest.mark.slow
def test_digits_are_decimal_places_in_every_format(cli):
    words = "--where", "n=30", "--where", "target=c", "--digits", 2
    for command in ("summary", "rank"):
        for format in ("table", "markdown", "latex", "html"):
            text = cli(command, store_of("plans"), *words, "--measure", "mse", "--format", format).out
            assert set(map(len, re.findall(r"(?<![=\d])0\.(\d+)(?!\d*em)", text))) == {2}
        rows = list(
            csv.DictReader(
                io.StringIO(cli(command, store_of("plans"), *words[:-1], 0, "--format", "csv").out)
            )
        )
        assert all(float(row["value"]).is_integer() and row["k"] == "1.5" for row in rows)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["-o", "t.pdf"], ".docx"),
        (["-o", "t.docx", "--format", "csv"], "only one"),
        (["--format", "xlsx"], "needs a file"),
        (["-o", "nowhere/t.tex"], "no folder"),
        (["--digits", 16], "0 to 15"),
    ],
)
def test_bad_outputs_are_refused_before_the_store_is_read(cli, words, message):
    ended = cli("summary", "absent.zarr", *words)
    assert ended.status == 2 and message in ended.err


def test_a_notebook_shows_tables():
    for text in (mixed().table(c=2), results_of("plans").rank_table(sums=True)):
        assert isinstance(text, str) and "<table>" in text._repr_html_() and OWN not in text._repr_html_()
    assert mixed().table(c=2, format="latex")._repr_html_() is None


def test_long_labels_get_short_names_and_a_key(tmp_path):
    priors = [{"c": f"gamma({shape}, 2)", "k": "gamma(3, 2)"} for shape in (4, 5)]
    study = {
        key: value for key, value in OTHERS["plans"].items() if key not in ("priors", "labels", "designs")
    }
    study |= {"replications": 5, "n": 20, "censoring": "progressive(r=15, removals=[first, [1, 0*13, 4]])"}
    study["model"] = STANDARD["model"][0] | {"prior": priors}
    results = sweep.open(run_here(study, tmp_path / "a.zarr"))
    text = results.table("mse", rows="prior,censoring", target="c", width=200)
    assert (
        re.search(r"^Prior 1 +first ", text, re.M) and "[1, 0*13, 4]" in text and text.count("shape=5") == 1
    )
    assert "Prior 2: c=gamma(shape=5, rate=2), k=gamma(shape=3, rate=2)." in text
    assert set(results.to_pandas("mse", prior="Prior 2").prior) == {
        "c=gamma(shape=5, rate=2), k=gamma(shape=3, rate=2)"
    }


def test_samples_models_and_levels_get_their_places():
    assert re.search(r"n \(X\) +n \(Y\) ", results_of("samples").table(width=200))
    text = results_of("rivals").table("mse", target="survival", width=200)
    assert text.count("MSE for") == 1 and re.search("weibull +lognormal +exponential", text)
    text = results_of("exponential").table("width,coverage", target="rate", width=200)
    assert (
        re.search(r"^level +", text, re.M) and re.search(r"^0\.95 ", text, re.M) and "below its level" in text
    )


@pytest.fixture(scope="module")
def standard(tmp_path_factory):
    return run_here(STANDARD | {"replications": 20}, tmp_path_factory.mktemp("standard") / "s.zarr")


def pages(pdf):
    return subprocess.run(
        ["pdftotext", "-layout", pdf, "-"], capture_output=True, text=True, check=True
    ).stdout.split("\f")[:-1]


def check_standard_tables(found):
    """Six tables, each whole on one page with its caption, all its figures unbroken, and its key."""
    tables = [table for page in found for table in re.split(r"Table \d", page)[1:]]
    assert len(tables) == 6
    for table, columns in zip(tables, [13] * 3 + [10] * 3, strict=True):
        cells = re.findall(r"\(\d\.\d+\)", table.partition("\n")[2])
        assert len(cells) == 9 * columns and "20 replications" in " ".join(table.split())


@pytest.mark.slow
@needs_latex
def test_the_standard_design_in_latex(standard, tmp_path, cli):
    cli("summary", standard, "-o", tmp_path / "t.tex", "--standalone")
    log = compiled(tmp_path, (tmp_path / "t.tex").read_text())
    assert "Overfull" not in log and "too large" not in log
    check_standard_tables(
        [re.sub(r"\( ?(\d) ?\. ?(\d+) ?\)", r"(\1.\2)", page) for page in pages(tmp_path / "tables.pdf")]
    )


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("soffice"), reason="LibreOffice is not installed")
def test_libreoffice_opens_them(standard, tmp_path, cli):
    def convert(kind, *names):
        profile = f"-env:UserInstallation={(tmp_path / 'profile').as_uri()}"
        command = ["soffice", profile, "--headless", "--convert-to", kind, *names]
        subprocess.run(command, cwd=tmp_path, check=True, capture_output=True, timeout=300)

    for name in ("word.docx", "excel.xlsx", "page.html"):
        cli("summary", standard, "-o", tmp_path / name)
    Document([AWKWARD]).write(Output.of(path=tmp_path / "awkward.xlsx"))
    convert("pdf", "word.docx", "page.html")
    check_standard_tables(pages(tmp_path / "word.pdf"))
    assert "Prior II" in "".join(pages(tmp_path / "page.pdf"))
    convert("csv:Text - txt - csv (StarCalc):44,34,76", "excel.xlsx", "awkward.xlsx")
    shown, awkward = (
        list(csv.reader((tmp_path / f"{n}.csv").read_text("utf-8").splitlines()))
        for n in ("excel", "awkward")
    )
    printed = cli("summary", standard, "--format", "markdown").out.splitlines()[4]
    assert [text for text in shown[4][4:] if re.search(r"\d\.\d", text)] == re.findall(
        r"\(?\d\.\d+\)?", printed
    )
    assert [row[0] for row in awkward[3:12]] == [*TEXTS[:6], "a   b", *TEXTS[7:]] and awkward[0][
        0
    ] == AWKWARD.title


@pytest.mark.slow
def test_the_users_names_go_where_they_are_meant(tmp_path):
    labels = {
        "c": "γ",
        "lindley linex(c=1)": "BL",
        "mse": "ER",
        "first": "early",
        "r": "m",
        "burr": "Burr XII",
    }
    study = OTHERS["plans"] | {"replications": 5, "designs": [{"n": 20, "r": 15}, {"n": 30, "r": 20}]}
    study |= {"losses": "linex(c=[1, 2])", "labels": labels}
    text = sweep.open(run_here(study, tmp_path / "a.zarr")).table("mse", target="γ", format="html")
    for expected in ("ER for γ: Burr XII; γ=2, k=1.5", ">BL<", ">Lindley LINEX (c=2)<", ">early<", ">m<"):
        assert expected in text


def test_named_plans_keep_one_column_and_a_model_without_rivals_none(tmp_path):
    designs = [{"n": n, "r": n - 2, "removals": ["first", f"[1, 0*{n - 4}, 1]"]} for n in (8, 12)]
    models = [
        EXPONENTIAL | {"designs": designs, "censoring": "progressive"},
        WEIBULL | {"n": 9, "fit": ["weibull", "gamma"]},
    ]
    study = {"replications": 30, "intervals": "wald", "model": models}
    results = sweep.open(
        run_here(study | {"labels": {"progressive(removals=first)": "I"}}, tmp_path / "a.zarr")
    )
    text = results.table(width=200)
    assert "I: progressive(removals=first)." in text and re.search(r"^n +r +censoring ", text, re.M)
    assert "fitted" not in text.partition("Mean (MSE): weibull")[0] and "fitted" in text
    assert not re.search(r"^shape .*\*", text, re.M)
    typed = {f"progressive(removals=[1, 0*{n - 4}, 1])": "II" for n in (8, 12)}
    results = sweep.open(run_here(study | {"labels": typed}, tmp_path / "a.zarr"))
    page = results.table("mse", rows="n,r", columns="censoring", target="rate", format="html")
    assert page.count('colspan="1">II<') == 1 and '"number"></td>' not in page
