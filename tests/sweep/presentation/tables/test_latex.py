import shutil
import subprocess

import pytest

from sweep.presentation.tables import latex
from sweep.presentation.tables.layout import Cell, Table
from tests.sweep.results.studies import mixed, mixed_store

needs_latex = pytest.mark.skipif(not shutil.which("pdflatex"), reason="pdflatex is not installed")


def compiled(folder, source):
    """The log of a run that must succeed."""
    (folder / "tables.tex").write_text(source, encoding="ascii")
    command = ["pdflatex", "-no-shell-escape", "-interaction=nonstopmode", "-halt-on-error", "tables.tex"]
    run = subprocess.run(command, cwd=folder, capture_output=True, errors="replace", timeout=120)
    assert run.returncode == 0, run.stdout[-2000:]
    return run.stdout


def test_symbols_names_and_negative_numbers():
    text = mixed().table("bias", format="latex", n=6)
    for expected in (
        r"$\alpha$=2",
        r"$\omega$=0.3",
        r"=$<$script$>$\_\%\&",
        "$-0.",
        r"\toprule",
        r"\boldmath",
    ):
        assert expected in text


@pytest.mark.slow
@needs_latex
def test_every_layout_compiles_and_fits_the_page(tmp_path, cli):
    results = mixed()
    parts = [
        results.table(format="latex"),
        results.table("mean,rmse", rows="target,omega", columns="loss_family,loss_c", format="latex"),
        results.table(
            "mean,bias,mse",
            rows="n,censoring,target,estimator",
            mcse=True,
            format="latex",
            omega=[0, None],
            distribution="weibull",
        ),
        cli("rank", mixed_store(), "--format", "latex").out,
    ]
    assert "longtable}{" in parts[2] and r"\endhead" in parts[2]
    head = r"\documentclass{article}\usepackage{booktabs,longtable}\begin{document}"
    log = compiled(tmp_path, "\n".join([head, *parts, r"\end{document}"]))
    assert "Overfull \\hbox" not in log and "Float too large" not in log


@pytest.mark.slow
@needs_latex
@pytest.mark.parametrize("rows", [1, 60])
def test_any_text_compiles(tmp_path, rows):
    signs = "".join(map(chr, range(128)))
    texts = [
        signs[:64],
        signs[64:],
        "[x]",
        "*",
        "(x)",
        r"\input{x}",
        "$α$$β",
        "Köksal ğ ş θ 寿命 🙂 ς",
        "^^5cend",
        "a\n\nb",
    ]
    cells = [[Cell("-1.5e-9 ± 2e-10", True, "n/a", "tied", 3, True), Cell("<0.1%", mark="best")]]
    tables = [Table([t], [(t,)] * rows, [(t, t), (t, "b")], cells * rows, t, [t], t) for t in texts]
    assert "Output written" in compiled(tmp_path, latex.render(tables, standalone=True))


@pytest.mark.slow
@needs_latex
def test_more_tables_than_latex_has_room_for_floats(tmp_path):
    tables = [Table(["n"], [("1",)], [("x",)], [[Cell("1")]], "Title")] * 150
    assert "Output written" in compiled(tmp_path, latex.render(tables, standalone=True))
