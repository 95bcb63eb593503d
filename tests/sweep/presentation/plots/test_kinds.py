import numpy as np
import pytest
from matplotlib.colors import to_hex
from matplotlib.text import Text

import sweep
from estimators.errors import InputError
from sweep.presentation.plots.kinds import KINDS
from sweep.presentation.plots.style import COLOURS, PAGE_HEIGHT, PAGE_WIDTH, png
from tests.sweep.presentation.plots.studies import plans, rivals
from tests.sweep.results.studies import OWN, PLAIN, mixed, mixed_store, mixed_summary
from tests.sweep.stores import EXPONENTIAL, WEIBULL, run_here

ALPHA = {"alpha": 2, "target": "alpha"}


def words(figure):
    return " ".join(" ".join(text.get_text() for text in figure.findobj(Text)).split())


def panels(figure):
    return [axes for axes in figure.axes if axes.axison]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("kind", KINDS)
def test_every_kind_draws_mixed_distributions_and_failures(kind):
    figure = mixed().plot(
        kind,
        distribution=["weibull", OWN],
        censoring=["type1", "complete"],
        target=["shape", "c"],
        whole=True,
        caption=True,
    )
    assert png(figure, dpi=30).startswith(b"\x89PNG")
    assert OWN in words(figure) and "too_few_failures" in words(figure)


@pytest.mark.filterwarnings("error")
def test_a_target_that_varies_by_rounding_alone_is_drawn(tmp_path):
    model = {"distribution": "weibull", "parameters": {"shape": 1.5, "scale": 2}, "known": "shape"}
    store = run_here({"n": 10, "replications": 50, "targets": "cv", "model": model}, tmp_path / "s.zarr")
    low, high = panels(sweep.open(store).plot("distribution", target="cv"))[0].get_xlim()
    assert 0.6 < low < 0.67 < 0.69 < high < 0.75  # the true value is 0.679


def test_lines_and_bands_are_the_summarys():
    (axes,) = panels(mixed().plot("line", "bias", estimator="mle", **ALPHA))
    figures = mixed_summary().sel(estimator="mle", **ALPHA)
    np.testing.assert_allclose(axes.lines[1].get_xydata(), np.c_[[6, 20], figures.bias])
    band = np.unique(axes.collections[0].get_paths()[0].vertices[:, 1])
    ends = np.concatenate([figures.bias + z * figures.bias_mcse for z in (-1.96, 1.96)])
    np.testing.assert_allclose(band, np.sort(ends), atol=1e-4)


def test_along_a_losss_argument_the_mle_is_level():
    (axes,) = panels(mixed().plot("line", x="omega", n=6, **ALPHA))
    mle = float(mixed_summary().mse.sel(estimator="mle", n=6, **ALPHA))
    assert [[0, mle], [0.3, mle]] in [line.get_xydata().tolist() for line in axes.lines]


def test_lollipops_heat_and_steps_are_the_summarys():
    mse = mixed().summary("mse", **ALPHA).mse.values[..., 0]
    heads = [
        axes.lines[-1].get_xdata() for axes in panels(mixed().plot("lollipop", method="conjugate", **ALPHA))
    ]
    np.testing.assert_allclose(heads, mse[:, 1:])
    (axes,) = panels(mixed().plot("heatmap", **ALPHA))
    written = {text.get_position(): float(text.get_text().rstrip("†")) for text in axes.texts}
    np.testing.assert_allclose([[written[x, y] for y in range(7)] for x in range(2)], mse, rtol=0.1)
    steps = mixed().plot("nested-loop", estimator="mle", **ALPHA).axes[0].child_axes[0].lines[1]
    np.testing.assert_allclose(steps.get_ydata(), np.repeat(mse[:, 0], 2))


def test_the_zip_closes_at_the_coverage():
    (axes,) = panels(mixed().plot("zip", n=6, interval="wald", **ALPHA))
    covering = [to_hex(colour).upper() == COLOURS[5] for colour in axes.collections[0].get_colors()]
    assert covering == sorted(covering, reverse=True) and len(covering) == 300
    assert np.mean(covering) == mixed_summary().coverage.sel(n=6, interval="wald", **ALPHA)


def test_huge_intervals_do_not_hide_the_zips_misses(tmp_path):
    def inflated(computed):
        values = computed.values.copy()
        for row, (name, _) in enumerate(computed.rows):
            if name == "upper":
                values[row, ::3] *= 1e6
        return computed._replace(values=values)

    study = {"replications": 90, "n": 8, "level": 0.8, "intervals": "wald", "model": EXPONENTIAL}
    figure = sweep.open(run_here(study, tmp_path / "wide.zarr", change=inflated)).plot("zip")
    (axes,) = panels(figure)
    lines = axes.collections[0]
    missed = np.array([to_hex(colour).upper() == COLOURS[1] for colour in lines.get_colors()])
    lengths = np.ptp(np.array(lines.get_segments())[missed, :, 0], axis=1)
    assert len(lengths) and np.median(lengths) > 0.02 * np.ptp(axes.get_xlim())
    assert "The axis is limited" in figure.caption


def test_the_distribution_marks_the_quartiles():
    (axes,) = panels(mixed().plot("distribution", n=6, estimator="mle", **ALPHA))
    estimates = mixed().replicates.estimate.sel(n=6, estimator="mle", **ALPHA).values
    np.testing.assert_allclose(
        axes.collections[-1].get_segments()[0][:, 0], np.quantile(estimates, [0.25, 0.75])
    )


def test_thirty_estimators_are_each_named_and_told_apart(tmp_path):
    losses = [
        "linex(c=[-1, 1, 2, 3, 4], omega=[0, 0.3, 0.6])",
        "general_entropy(q=[-2, 1, 2, 3, 4], omega=[0, 0.3, 0.6])",
    ]
    results = sweep.open(run_here(PLAIN | {"replications": 30, "losses": losses}, tmp_path / "a.zarr"))
    legends = [axes.get_legend() for axes in results.plot("line").axes if axes.get_legend()]
    assert len({text.get_text() for legend in legends for text in legend.get_texts()}) == 31
    for legend in legends:
        colours = [line.get_color() for line in legend.get_lines()]
        assert len(set(colours)) == len(colours) <= 10


def test_a_wild_figure_does_not_flatten_the_rest():
    where = {"censoring": "type1", "target": "scale"}
    figure = mixed().plot("line", **where)
    assert panels(figure)[0].get_ylim()[1] < mixed_summary().mse.sel(
        where
    ).max() and "off the scale" in words(figure)


@pytest.mark.parametrize(("suffix", "start"), [("png", b"\x89PNG"), ("svg", b"<?xml"), ("pdf", b"%PDF")])
def test_the_command_writes_each_format(cli, tmp_path, suffix, start):
    ended = cli("plot", mixed_store(), "Nested_Loop", "--where", f"distribution={OWN}", "-o", f"a.{suffix}")
    content = (tmp_path / f"a.{suffix}").read_bytes()
    assert ended.out == f"a.{suffix}\n" and content.startswith(start)
    if suffix == "svg":
        assert b"<script" not in content


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["lolipop"], "Did you mean 'lollipop'"),
        (["line", "-o", "a.bmp"], ".png, .svg or .pdf"),
        (["line", "-o", "absent/a.png"], "no folder"),
        (["zip", "--measure", "mse"], "takes no measure"),
        (["line", "--measure", "mse,bias"], "one measure"),
        (["lollipop", "--x", "n"], "no choice of x"),
    ],
)
def test_bad_requests(cli, arguments, message):
    ended = cli("plot", mixed_store(), *arguments)
    assert ended.status == 2 and message in ended.err


def test_an_axis_that_applies_to_nothing_drawn():
    with pytest.raises(InputError, match="applies to nothing"):
        mixed().plot("line", x="omega", method="mle")


@pytest.mark.slow
def test_the_standard_design_has_its_pairs_along_x_plans_across_and_targets_down():
    figure = plans().plot("line")
    grid = np.reshape(panels(figure), (3, 3))
    assert [axes.get_title() for axes in grid[0]] == ["Scheme I", "Scheme II", "Scheme III"]
    assert [axes.get_ylabel() for axes in grid[:, 0]] == ["MSE of c", "MSE of k", "MSE of S(0.5)"]
    assert [tick.get_text() for tick in grid[2, 1].get_xticklabels()] == ["(30, 20)", "(50, 30)", "(80, 60)"]
    labels = [text.get_text() for text in figure.legends[0].get_texts()]
    assert labels[:3] == ["MLE", "Lindley, squared error, Prior I", "Lindley, squared error, Prior II"]
    expected = plans().to_pandas("mse", target="k", removals="last", loss="squared_error", prior="Prior II")
    curves = [line for line in grid[1, 2].lines if line.get_linestyle() != "None"]
    np.testing.assert_allclose(curves[2].get_ydata(), expected.sort_values("n").value)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("study", [plans, pytest.param(rivals, marks=pytest.mark.slow)])
def test_every_kinds_default_fits_a_page_and_leaves_its_title_to_the_caption(study, kind):
    figure = study().plot(kind)
    assert figure.get_figwidth() <= PAGE_WIDTH + 0.25 and figure.get_figheight() <= PAGE_HEIGHT
    title = figure.caption.partition(". ")[0]
    assert ("c=2, k=1.5" if study is plans else "shape=1.5, scale=2") in title and title not in words(figure)


@pytest.mark.slow
def test_what_a_page_cannot_hold_is_said_and_can_be_had(caplog):
    held = plans().plot("lollipop")
    assert (
        "Scheme I" in words(held) and "Scheme II" not in words(held) and "--where censoring=" in caplog.text
    )
    whole = plans().plot("lollipop", whole=True, caption=True)
    assert "Scheme III" in words(whole) and " ".join(whole.caption.split()) in words(whole)


def test_one_scenario_is_no_line_of_single_points(caplog):
    (axes,) = panels(plans().plot("line", n=30, removals="first", prior="Prior I", target="c"))
    assert axes.get_xlabel() == "MSE of c" and "lollipop" in caplog.text


def test_a_prediction_is_drawn_less_what_happened():
    where = {"n": 20, "fit": "weibull", "target": "next_failure"}
    (axes,) = panels(rivals().plot("zip", interval_level=0.9, **where))
    covering = [to_hex(colour).upper() == COLOURS[5] for colour in axes.collections[0].get_colors()]
    assert np.mean(covering) == rivals().to_pandas("coverage", interval_level=0.9, **where).value.item()
    assert [0.9, 0.9] in [list(line.get_ydata()) for line in axes.lines]
    (axes,) = panels(rivals().plot("distribution", **where))
    assert axes.lines[-1].get_xdata()[0] == pytest.approx(rivals().to_pandas("bias", **where).value.item())


def test_nine_methods_share_a_panel(tmp_path):
    methods = ["mle", "mps", "lse", "wlse", "cvm", "ad", "pce", "rad", "l_moments"]
    study = {"replications": 10, "n": [10, 20], "methods": methods, "model": EXPONENTIAL}
    figure = sweep.open(run_here(study, tmp_path / "nine.zarr")).plot("line")
    keys = {(line.get_color(), line.get_marker()) for line in figure.legends[0].get_lines()}
    assert len(panels(figure)) == 1 and len(dict(keys)) == len(set(dict(keys).values())) == 9


@pytest.mark.parametrize("name", ["Plan 3", "Early"])
def test_plans_typed_for_each_pair_are_matched_by_their_name_or_order(tmp_path, name):
    designs = [
        {"n": 8, "r": 4, "removals": ["first", "[1*4]", "[0, 4, 0, 0]"]},
        {"n": 12, "r": 6, "removals": ["first", "[1*6]", "[0, 6, 0*4]"]},
    ]
    study = {"replications": 20, "designs": designs, "censoring": "progressive", "model": EXPONENTIAL}
    if name == "Early":
        study["labels"] = {f"progressive(removals={each['removals'][2]})": name for each in designs}
    results = sweep.open(run_here(study, tmp_path / "typed.zarr"))
    figure = results.plot("line")
    assert [axes.get_title() for axes in panels(figure)][1:] == ["Plan 2", name]
    assert "Plan 2: progressive, removals [1*4], [1*6]." in words(figure)
    expected = results.to_pandas("mse").sort_values("n", kind="stable").value.to_numpy().reshape(2, 3)
    np.testing.assert_allclose([axes.lines[0].get_ydata() for axes in panels(figure)], expected.T)


def test_x_is_an_axis_that_varies_in_the_model_drawn(tmp_path):
    models = [EXPONENTIAL | {"n": 10, "censoring": "type2(r=[5, 8])"}, WEIBULL | {"n": [10, 20]}]
    figure = sweep.open(run_here({"replications": 10, "model": models}, tmp_path / "two.zarr")).plot("line")
    assert [len(axes.lines[0].get_xdata()) for axes in panels(figure)] == [2]
