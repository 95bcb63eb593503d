"""A figure that leaves out many replicates says so, wherever it is shown."""

import pytest

import sweep
from sweep.results.notes import remainder_note
from tests.sweep.stores import EXPONENTIAL, run_here

REST = "only the rest"


@pytest.fixture(scope="module")
def store(tmp_path_factory):
    """By t = 0.1 no unit has failed in 37% of the samples."""
    study = {"n": 5, "replications": 50, "censoring": ["type1(t=0.1)", "complete"], "model": EXPONENTIAL}
    return run_here(study | {"methods": ["mle", "conjugate"]}, tmp_path_factory.mktemp("notes") / "s.zarr")


def test_the_note_begins_above_one_in_twenty():
    assert remainder_note(used=[95, 0, 0], failed=[5, 100, 0]) == []
    assert REST in remainder_note(used=[94, 100], failed=[6, 0])[0]


@pytest.mark.parametrize("format", ["table", "markdown", "latex", "csv", "json"])
@pytest.mark.parametrize("command", ["summary", "rank"])
def test_every_format_has_it(command, format, store, cli):
    for scheme, expected in (("type1", True), ("complete", False)):
        ended = cli(command, store, "--format", format, "--where", f"censoring={scheme}")
        said = ended.err if format in ("csv", "json") else ended.out
        assert (REST in " ".join(said.split())) == expected


def test_it_stands_beside_just_the_figures_that_it_concerns(store, caplog):
    results = sweep.open(store)
    first, second = results.table("mse", rows="n", format="latex").split(r"\end{table}")[:2]
    assert ("type I" in first, REST in first, REST in second) == (True, True, False)
    assert REST not in results.summary("failed_share,mean_failures").attrs["notes"] + caplog.text
    assert REST in results.summary("mse").attrs["notes"]
    assert REST in caplog.text


@pytest.mark.slow
def test_a_plot_has_it(store):
    figure = sweep.open(store).plot("lollipop")
    assert REST in " ".join(figure.get_supxlabel().split())
    assert "partial" not in figure.get_suptitle()


@pytest.mark.slow
def test_the_report_has_it_and_a_correction(store, tmp_path, revise):
    revise({"on_mle": True, "reason": "A <b> was lost."})
    page = sweep.open(store).report(tmp_path / "report.html").read_text(encoding="utf-8")
    assert all(REST in part for part in page.split('id="tables"'))
    assert "A &lt;b&gt; was lost." in page
    assert "<b> was" not in page
