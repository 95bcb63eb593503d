import numpy as np
import pytest
from scipy import stats

from estimators import Sample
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
    assert "weibull fitted to leukemia" in (tmp_path / "fit.svg").read_text()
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
