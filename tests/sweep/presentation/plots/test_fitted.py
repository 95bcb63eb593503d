import numpy as np
import pytest
from scipy import stats

from estimators import Distribution, Sample
from estimators.data import Reading
from estimators.data.datasets import dataset
from sweep.api import fits
from sweep.presentation.plots.style import png

OF_DATA = "density,survival,hazard,pp,qq,ttt,paper"


def test_bars_and_curves_are_the_data_and_the_fit():
    fit = fits.fit(dataset("leukemia"), "weibull", censoring="type2(r=24)")
    density, survival = fit.plot().axes
    peer = stats.weibull_min(fit.parameters["shape"], scale=fit.parameters["scale"])
    assert sum(bar.get_width() * bar.get_height() for bar in density.patches) == pytest.approx(24 / 33)
    x, y = density.lines[0].get_data()
    assert y == pytest.approx(peer.pdf(x))
    lines = {line.get_label(): line.get_data() for line in survival.lines}
    assert survival.lines[-1].get_ydata() == pytest.approx(peer.sf(x))
    assert np.ravel(lines["censored"]) == pytest.approx([56, 9 / 33])


def test_a_sampler_gets_a_trace_and_a_posterior_for_each_parameter():
    fit = fits.fit(dataset("leukemia"), "weibull", methods="mcmc(draws=1000)", prior="gamma(1, 0.1)")
    figure = fit.plot()
    assert [axes.get_ylabel() for axes in figure.axes[2:]] == ["shape", "posterior", "scale", "posterior"]
    assert figure.axes[2].lines[0].get_ydata() == pytest.approx(fit.draws["mcmc(draws=1000)"]["shape"][0])


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("sample", [Sample([3]), Sample([2, 3], [0, 0]), Sample([1e-9, 1, 2, 1e9])], ids=repr)
def test_hard_samples_and_odd_names_are_drawn(sample):
    assert png(
        fits.fit(Reading(r"$\nonsense{$", sample), "weibull").plot(OF_DATA, caption=True), 40
    ).startswith(b"\x89PNG")


def test_both_commands_save_a_plot(cli, tmp_path):
    assert cli("fit", "leukemia", "--distribution", "weibull", "--plot", "fit.svg").status == 0
    assert (
        cli("compare", "leukemia", "--distribution", "gamma", "--bootstrap=0", "--plot", "all.pdf").status
        == 0
    )
    assert "Weibull fitted to leukemia" in (tmp_path / "fit.svg").read_text()
    assert (tmp_path / "all.pdf").read_bytes().startswith(b"%PDF")


def test_inspections_are_bars_of_their_own_and_boxes_on_the_curve():
    sample = Sample.between([0, 1, 3, 4], [1, 3, 4, np.inf], [2, 5, 1, 2])
    density, survival = fits.fit(sample, "weibull").plot().axes
    assert np.array([bar.get_bbox().bounds for bar in density.patches]) == pytest.approx(
        np.array([(0, 0, 1, 0.2), (1, 0, 2, 0.25), (3, 0, 1, 0.1)])
    )
    assert np.array([box.get_bbox().extents for box in survival.patches]) == pytest.approx(
        np.array([(0, 0.8, 1, 1), (1, 0.3, 3, 0.8), (3, 0.2, 4, 0.3)])
    )
    assert survival.lines[0].get_label() == "data (Turnbull)"
    assert survival.patches[0].get_hatch() and not density.patches[0].get_hatch()


def test_late_entrants_curves_are_conditional_on_the_first_entry():
    fit = fits.fit(Sample([3, 4, 6, 7], entry=[2, 2.5, 3.5, 5]), "exponential")
    survival = fit.plot().axes[1]
    x, y = survival.lines[-1].get_data()
    assert y == pytest.approx(np.exp(-4 / 7 * (x - 2))) and "alive at 2" in survival.get_ylabel()


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "sample",
    [
        Sample.between([0], [1]),
        Sample.between([0, 1e-9, 1, 1e9], [1e-9, 1, 2, 1e9]),
        Sample([2], [0], entry=[2]),
        Sample([2, 9], entry=[1, 8]),
    ],
)
def test_hard_bounds_and_entries_are_drawn(sample):
    assert png(fits.fit(sample, "exponential").plot(OF_DATA), 30).startswith(b"\x89PNG")


TIMES = np.unique(dataset("repairable-item").time)
POSITIONS = (np.arange(len(TIMES)) + 0.5) / len(TIMES)


def test_probability_plots_against_scipy():
    fit = fits.fit(TIMES, "weibull")
    peer = stats.weibull_min(fit.parameters["shape"], scale=fit.parameters["scale"])
    pp, qq, paper = fit.plot("P-P, Q-Q, probability-paper").axes
    assert pp.lines[0].get_xydata() == pytest.approx(np.c_[POSITIONS, peer.cdf(TIMES)])
    assert qq.lines[0].get_xydata() == pytest.approx(np.c_[peer.ppf(POSITIONS), TIMES])
    # Weibull paper has log x across and log(-log(1 - p)) up, and the fit is straight on it.
    shares = np.r_[POSITIONS, [float(tick.get_text()) / 100 for tick in paper.get_yticklabels()]]
    x, y = paper.lines[1].get_data()
    usual = np.log(-np.log1p(-np.r_[shares, peer.cdf(x)]))
    assert np.corrcoef(usual, np.r_[paper.lines[0].get_ydata(), paper.get_yticks(), y])[
        0, 1
    ] == pytest.approx(1)
    assert paper.get_xscale() == "log"


def test_total_time_on_test_is_the_textbooks_and_an_exponential_is_its_diagonal():
    (axes,) = fits.fit(TIMES, "exponential").plot("ttt").axes
    n, (_, data, fitted) = len(TIMES), axes.lines
    totals = (TIMES.cumsum() + (n - np.arange(1, n + 1)) * TIMES) / TIMES.sum()
    assert data.get_xydata()[1:] == pytest.approx(np.c_[np.arange(1, n + 1) / n, totals])
    assert fitted.get_ydata() == pytest.approx(fitted.get_xdata(), abs=1e-5)


def test_the_datas_hazard_is_failures_over_time_at_risk():
    fit = fits.fit(TIMES, "exponential", censoring="type1(t=2)")
    (axes,) = fit.plot("hazard").axes
    rates, edges, _ = axes.patches[0].get_data()
    exposure = np.diff(np.minimum(TIMES[:, None], edges).sum(axis=0))
    assert (
        rates == pytest.approx(np.diff(np.searchsorted(TIMES, edges, "right")) / exposure) and edges[-1] == 2
    )
    assert axes.lines[0].get_ydata() == pytest.approx(fit.parameters["rate"])


def test_the_profile_is_the_likelihood_at_its_best_and_meets_the_interval():
    fit = fits.fit(TIMES, "weibull", intervals="profile")
    curve, cut = fit.plot("profile").axes[0].lines[:2]
    shapes, heights = curve.get_data()
    best = [stats.weibull_min(k, scale=np.mean(TIMES**k) ** (1 / k)).logpdf(TIMES).sum() for k in shapes]
    assert heights == pytest.approx(best)
    ends = next(row[6:8] for row in fit.rows if row.interval)
    assert np.interp(ends, shapes, heights) == pytest.approx(cut.get_ydata(), abs=0.01)


@pytest.mark.slow
@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("name", "data"),
    [
        ("normal", np.log(TIMES)),
        ("kumaraswamy", TIMES / 5),
        ("pareto", TIMES),
        ("normal", Sample.between([-9, -1, 0], [-1, 0, 2], [1, 5, 3])),
    ],
)
def test_every_kind_is_drawn_on_every_support(name, data):
    fit = fits.fit(data, name)
    density = fit.plot("all").axes[0]
    x, y = density.lines[0].get_data()
    assert y == pytest.approx(fit.distribution.pdf(x, **fit.parameters))
    assert sum(bar.get_width() * bar.get_height() for bar in density.patches) == pytest.approx(1)


def test_each_sample_has_its_own_panels():
    pair = Distribution("pair", ["a", "b"], samples={"X": "exponential(rate=a)", "Y": "exponential(rate=b)"})
    figure = fits.fit({"time": [1, 2, 3, 10, 30], "sample": list("XXXYY")}, pair).plot("survival")
    assert [axes.get_title("left") for axes in figure.axes] == ["(a) X", "(b) Y"]
    for axes, mean in zip(figure.axes, [2, 20], strict=True):
        x, y = axes.lines[-1].get_data()
        assert y == pytest.approx(np.exp(-x / mean))
