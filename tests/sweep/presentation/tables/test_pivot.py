import json
import re

import numpy as np
import pytest

import sweep
from estimators.errors import InputError
from sweep.presentation.tables.documents import summary_document
from sweep.presentation.tables.notation import as_typed
from sweep.presentation.tables.pivot import Pivot
from tests.sweep.results.studies import OTHERS, PLAIN, mixed, mixed_store, mixed_summary, results_of
from tests.sweep.stores import WEIBULL, run_here

ALPHA = {"alpha": 2, "target": "alpha"}


def tables(measures, rows=None, columns=None, **where):
    return Pivot(mixed()._everything.where(where), measures.split(","), rows, columns, as_typed).tables()


def test_mean_with_mse_in_brackets_and_the_marks_of_the_ranking():
    (table,) = tables("mean,mse", "n", "method,loss", **ALPHA)
    assert (
        table.title == "Mean (MSE) for alpha: inverse_weibull; alpha=2, beta=2; beta known; "
        "prior gamma(shape=2, rate=2); complete"
    )
    assert table.labels == [("6",), ("20",)] and table.headings[:2] == [
        ("mle", ""),
        ("conjugate", "squared_error"),
    ]
    verdicts = mixed().compare(**ALPHA).set_index(["n", "method", "loss"]).verdict
    for (n,), cells in zip(table.labels, table.cells, strict=True):
        for (method, loss), cell in zip(table.headings, cells, strict=True):
            figures = mixed_summary().sel(n=n, method=method, loss=loss, interval="", **ALPHA)
            assert abs(float(cell.text) - figures["mean"]) < figures.mean_mcse / 2
            assert abs(float(cell.aside) - figures.mse) < figures.mse_mcse
            assert cell.mark == verdicts[int(n), method, loss].replace("worse", "")


def test_omega_down_the_side_has_the_mle_in_every_row_and_a_best_in_each():
    (table,) = tables("mean,rmse", "target,omega", "loss_family,loss_c", alpha=2, n=6)
    assert table.stub == ["target", "omega"] and table.labels[:2] == [
        ("alpha", "0"),
        ("alpha", "0.3"),
    ]
    assert [h[1:] for h in table.headings] == [
        ("", ""),
        ("squared_error", ""),
        ("linex", "loss_c=-1"),
        ("linex", "loss_c=1"),
    ]
    assert table.cells[0][0].text == table.cells[1][0].text != ""
    for row in table.cells:
        (best,) = [cell for cell in row if cell.mark == "best"]
        assert float(best.aside) == min(float(cell.aside) for cell in row)


def test_three_measures_take_a_row_each_beside_n_and_r():
    (table,) = tables("mean,bias,mse", "n,r", censoring="type2", target="scale")
    assert table.stub == ["n", "r", "measure"]
    assert table.labels[:4] == [
        ("6", "5", "mean"),
        ("6", "5", "bias"),
        ("6", "5", "MSE"),
        ("20", "15", "mean"),
    ]


@pytest.mark.parametrize("replications", [2, 40])
def test_a_tables_coverages_have_the_same_digits(replications, tmp_path):
    study = {"replications": replications, "n": [3, 5, 9, 20, 40], "intervals": "wald", "model": WEIBULL}
    text = sweep.open(run_here(study, tmp_path / "s.zarr")).table(measures="width,coverage")
    coverages = re.findall(r"\(([\d.]+)\)", text)
    assert len(coverages) == 10 and max(map(float, coverages)) == 1
    assert len(set(map(len, coverages))) == 1


@pytest.mark.parametrize("measures", ["width,coverage", "coverage,width"])
def test_the_narrowest_interval_that_covers_is_marked(measures):
    least, passed_over = 0.95 - 2 * np.sqrt(0.95 * 0.05 / 300), 0
    for table in tables(measures, n=20, censoring=["type2", "complete"]) + tables(measures, alpha=1):
        for row in table.cells:
            order = 1 if measures.startswith("width") else -1
            found = [(*(value for value, _ in cell.figures[::order]), cell.mark) for cell in row if cell.text]
            adequate = sorted(each for each in found if each[1] >= least)
            assert [mark for *_, mark in adequate[:1]] == ["best"][: len(adequate)]
            assert not any(mark for _, coverage, mark in found if coverage < least)
            passed_over += min(found)[2] == ""
    assert passed_over


def test_estimators_down_the_side_are_judged_by_column():
    for measure in ("mse", "empirical_se"):
        (table,) = tables(measure, "estimator", "n", **ALPHA)
        for index in range(2):
            (best,) = [cell for cell in table.column(index) if cell.mark == "best"]
            assert float(best.text) == min(float(cell.text) for cell in table.column(index))


def test_one_estimator_is_judged_across_its_row():
    (table,) = tables("mse", "alpha", "n", method="mle", target="alpha")
    assert [[cell.mark for cell in row] for row in table.cells] == [["", "best"]] * 2


def test_failures_stand_beside_their_figures():
    where = {"n": 6, "censoring": "type1", "target": "shape", "estimator": "mle"}
    failed = int(mixed_summary().failed.sel(where))
    assert failed > 0
    for format, sign in [
        ("table", f"[{failed}]"),
        ("markdown", f"\\[{failed}\\]"),
        ("latex", f"[{failed}]}}"),
    ]:
        text = mixed().table(format=format, **where)
        assert sign in text and f"{failed} too_few_failures" in " ".join(text.replace("\\", "").split())


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.slow
def test_any_layout_shows_every_figure(seed):
    rng = np.random.default_rng(seed)
    axes = [
        "n",
        "r",
        "alpha",
        "distribution",
        "censoring",
        "target",
        "method",
        "loss",
        "loss_family",
        "omega",
        "loss_c",
        "interval",
        "measure",
    ]
    axes = rng.permutation(axes).tolist()
    layout = {"rows": axes[: rng.integers(1, 4)], "columns": axes[4 : rng.integers(4, 8)]}
    measures = ["mse", "bias", "coverage", "mean_duration"]
    expected = mixed().to_pandas(measures).value.dropna()
    wide = json.loads(mixed().table(measures, format="json", **layout))
    assert {row[name] for row in wide for name in row if f"{name}_mcse" in row} - {None} == set(expected)
    found = tables("mse", **layout)
    assert (
        sum(bool(cell.text) for t in found for row in t.cells for cell in row) >= mixed_summary().mse.count()
    )


@pytest.mark.parametrize(
    "words", [[], ["--all"], ["--mcse"], ["--reference", "mle"], ["--risk", "linex(c=1)"]]
)
def test_the_terminal_gets_80_columns(cli, monkeypatch, words):
    monkeypatch.setenv("COLUMNS", "80")
    ended = cli("summary", mixed_store(), *words)
    assert ended.status == 0 and 60 < max(map(len, ended.out.splitlines())) <= 80


def test_a_run_ends_with_the_tables_or_with_an_overview(tmp_path, capsys, monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")
    study = PLAIN | {"replications": 50}
    summary_document(sweep.open(run_here(study, tmp_path / "a.zarr"))._everything).write()
    out = capsys.readouterr().out
    assert "Mean (MSE)" in out and "Width (coverage)" in out
    results = sweep.open(run_here(study | {"n": [*range(5, 55)]}, tmp_path / "a.zarr"))
    summary_document(results._everything).write()
    out = capsys.readouterr().out
    wins = results.compare().query("verdict == 'best' and method == 'conjugate'")
    assert re.search(rf"conjugate squared_error +{len(wins)} ", out) and "--where" in out
    assert len(out.splitlines()) < 30


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"rows": "n", "columns": "n"}, "placed twice"),
        ({"rows": "size"}, "no axis"),
        ({"format": "pdf"}, "latex"),
    ],
)
def test_bad_layouts(options, words):
    with pytest.raises(InputError, match=words):
        mixed().table(**options)


@pytest.mark.parametrize("name", ["plans", "rivals", "exponential", "samples"])
@pytest.mark.slow
def test_any_layout_of_any_kind_of_study_shows_every_figure(name):
    rng, results = np.random.default_rng(1), results_of(name)
    selection = results._everything
    expected = set(results.to_pandas("mean,width").value.dropna())
    for _ in range(8):
        axes = rng.permutation([*selection.axes, "measure"]).tolist()
        rows, columns = axes[: rng.integers(0, 4)] or None, axes[4 : rng.integers(4, 7)] or None
        found = Pivot(
            selection, ["mean", "width"], rows, columns, as_typed, paged=rng.random() < 0.5
        ).tables()
        shown = {value for table in found for row in table.cells for cell in row for value, _ in cell.figures}
        assert {value for value in shown if value == value} == expected, (rows, columns)
        for table in found:
            assert len(set(table.labels)) == len(table.labels), (rows, columns)
            assert len(set(table.headings)) == len(table.headings), (rows, columns)


def test_the_mle_alone_has_one_table_whatever_the_priors():
    where = {"m": [20, 30], "method": "mle", "target": "c"}
    (table,) = Pivot(
        results_of("plans")._everything.where(where), ["mse"], "n,r", "censoring", as_typed
    ).tables()
    assert table.labels == [("30", "20"), ("50", "30")] and "Prior" not in table.title
    assert table.headings == [("Scheme I",), ("Scheme II",), ("Scheme III",)]
    assert "MAE" in results_of("plans").table(measure="mae", **where)


def test_a_title_says_what_n_counts(tmp_path):
    assert "; n: X=10, Y=20;" in (text := results_of("samples").table(X=10, width=200)) and "n=30" not in text
    equal = OTHERS["samples"] | {"n": 20, "replications": 3}
    assert "n=20 per sample" in sweep.open(run_here(equal, tmp_path / "a.zarr")).table(width=200)


def test_one_replicate_earns_no_mark(tmp_path):
    assert "*" not in sweep.open(run_here(PLAIN | {"replications": 1}, tmp_path / "a.zarr")).table()
