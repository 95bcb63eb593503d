"""Fitted distributions over their data, profile likelihoods, and a sampler's draws."""

from sweep.presentation.plots.fitted.figure import comparison_figure, fit_figure, kind_names

__all__ = ["comparison_figure", "fit_figure", "kind_names"]
