"""The revision of the numerics, and the results that each revision has corrected.

A store records which revision computed each result, and may mix them: but for the corrections listed here,
all revisions agree within each method's accuracy (see `accuracy.py`).
"""

from collections.abc import Callable
from dataclasses import dataclass

from estimators.inference.estimates import Estimator
from estimators.inference.mle.uniqueness import has_one_maximum
from estimators.language import read_call
from estimators.models.model import Model
from estimators.models.region import region


@dataclass(frozen=True, eq=False)
class Correction:
    revision: int
    """The first revision whose results are right."""
    reason: str
    """One sentence, for the user, on what was wrong."""
    methods: tuple[str, ...] = ()
    """The built-in methods whose results it touches, by name."""
    on_mle: bool = False
    """Whether it also touches all that rests on the MLE: `mle`, balanced losses, and Lindley's at the MLE."""
    concerns: Callable[[Model], bool] | None = None
    """Narrows it to the models for which this is true."""

    def touches(self, estimator: Estimator) -> bool:
        """Whether it touches this estimator of a built-in method, in a model that it concerns."""
        return read_call(estimator.method).name in self.methods or (self.on_mle and _rests_on_mle(estimator))


def _may_have_rivals(model: Model) -> bool:
    return not has_one_maximum(model, frozenset({"exact", "right"}))


_BAYES = "quadrature", "importance", "mcmc", "e_bayes", "lindley"

NUMERICS_REVISION = 2
"""Raise it in any release that moves a stored bit."""

CORRECTIONS: tuple[Correction, ...] = (
    Correction(
        2,
        "Where a likelihood has several maxima or a long ridge, the search could end at the wrong place.",
        on_mle=True,
        concerns=_may_have_rivals,
    ),
    Correction(2, "An estimate outside its target's range had the status ok.", methods=("lindley",)),
    Correction(
        2,
        "Only one of a posterior's modes was covered, and rounding error could pass for a divergence.",
        methods=_BAYES,
        concerns=_may_have_rivals,
    ),
    Correction(
        2,
        "A posterior could include values at which its formula is no distribution.",
        methods=(*_BAYES, "conjugate"),
        concerns=lambda model: not region(model).everywhere,
    ),
)
"""Add a row where earlier results were wrong, and not merely less exact."""


def _rests_on_mle(estimator: Estimator) -> bool:
    """Read off the labels, so that a store can be judged without the plugins that wrote it."""
    method = read_call(estimator.method)
    if method.name == "mle" or (method.name == "lindley" and method.keywords.get("at", "mle") == "mle"):
        return True
    return bool(estimator.loss and read_call(estimator.loss).keywords.get("omega"))
