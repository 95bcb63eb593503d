import numpy as np
import pytest
from scipy import stats

import estimators
from estimators import Sample
from estimators.data.datasets import dataset
from sweep.presentation.plots.fitted import fit_figure
from sweep.presentation.plots.style import png


def test_bars_and_curves_are_the_data_and_the_fit():
    fit = estimators.fit(dataset("leukemia"), "weibull", censoring="type2(r=24)")
    density, survival = fit_figure(fit, "data", {}).axes
    peer = stats.weibull_min(fit.parameters["shape"], scale=fit.parameters["scale"])
    assert sum(bar.get_width() * bar.get_height() for bar in density.patches) == pytest.approx(24 / 33)
    x, y = density.lines[0].get_data()
    assert y == pytest.approx(peer.pdf(x))
    lines = {line.get_label(): line.get_data() for line in survival.lines}
    assert lines["mle"][1] == pytest.approx(peer.sf(x))
    assert np.ravel(lines["censored"]) == pytest.approx([56, 9 / 33])


def test_a_sampler_gets_a_trace_and_a_posterior_for_each_parameter():
    fit = estimators.fit(dataset("leukemia"), "weibull", methods="mcmc(draws=1000)", prior="gamma(1, 0.1)")
    figure = fit_figure(fit, "data", {})
    assert [axes.get_ylabel() for axes in figure.axes[2:]] == ["shape", "posterior", "scale", "posterior"]
    assert figure.axes[2].lines[0].get_ydata() == pytest.approx(fit.draws["mcmc(draws=1000)"]["shape"][0])


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("sample", [Sample([3]), Sample([2, 3], [0, 0]), Sample([1e-9, 1, 2, 1e9])], ids=repr)
def test_hard_samples_and_odd_names_are_drawn(sample):
    assert png(fit_figure(estimators.fit(sample, "weibull"), r"$\nonsense{$", {}), 40).startswith(b"\x89PNG")


def test_both_commands_save_a_plot(cli, tmp_path):
    assert cli("fit", "leukemia", "--distribution", "weibull", "--plot", "fit.svg").status == 0
    assert (
        cli("compare", "leukemia", "--distribution", "gamma", "--bootstrap=0", "--plot", "all.pdf").status
        == 0
    )
    assert "weibull fitted to leukemia" in (tmp_path / "fit.svg").read_text()
    assert (tmp_path / "all.pdf").read_bytes().startswith(b"%PDF")
