"""Hierarchical Bayes: one posterior, under gamma priors that are first averaged over their own parameters.

`posteriors.hierarchy` has the formula.
"""

from estimators.inference.methods.from_posterior import data_argument
from estimators.inference.methods.quadrature import OneIntegral
from estimators.inference.posteriors.hierarchy import HYPERPRIORS, HierarchicalGamma, with_priors
from estimators.inference.posteriors.quadrature.hyperprior import UPPER
from estimators.language.components import argument, component, one_of
from estimators.models.model import Model


@component("hierarchical", "h_bayes", "hbayes", "h_bayesian", "hierarchical_bayes", "hb")
class Hierarchical(OneIntegral):
    """One posterior, under each unknown's gamma prior averaged over the hyperpriors of e_bayes."""

    hyperprior: str = argument(one_of(*HYPERPRIORS))
    upper: float = argument(UPPER)
    on: str = data_argument()

    def model_for(self, model: Model) -> Model:
        """An unknown that can be negative has no gamma prior, and keeps the study's."""
        prior = HierarchicalGamma(hyperprior=self.hyperprior, upper=self.upper)
        pairs = zip(model.unknown, model.ranges, strict=True)
        return with_priors(model, {name: prior for name, span in pairs if span.low >= 0})
