"""The models that a store's scenarios fitted, rebuilt from their labels and the header."""

from collections.abc import Iterable, Iterator
from contextlib import suppress

from estimators import Distribution, InputError, distribution
from estimators.language import catalog
from estimators.models import Model
from estimators.simulation import Experiment
from sweep.study.definitions import BUILT_IN, Definitions
from sweep.study.scenario import Scenario, by_name, sizes_label


def _known(scenario: Scenario) -> dict[str, float]:
    names = scenario.known.split(", ") if scenario.known != "none" else []
    return {name: scenario.values[name] for name in names}


def model_key(scenario: Scenario) -> tuple[object, ...]:
    """The same for scenarios that fit the same model."""
    return scenario.fitted, scenario.prior, *_known(scenario).items()


def stored_distribution(meanings: Definitions, name: str) -> Distribution:
    declared = meanings[f"distribution {name}"]
    return distribution(name) if declared == BUILT_IN else Distribution(name, **declared)


def stored_model(meanings: Definitions, scenario: Scenario) -> Model:
    """The model that is fitted."""
    prior = None if scenario.prior == "none" else by_name(scenario.prior) or scenario.prior
    return Model(stored_distribution(meanings, scenario.fitted), _known(scenario), prior)


def stored_experiment(meanings: Definitions, scenario: Scenario) -> Experiment:
    """The experiment that is drawn."""
    sizes, schemes = by_name(scenario.sizes), by_name(scenario.censoring)
    return Experiment(
        stored_distribution(meanings, scenario.distribution),
        scenario.values,
        {name: int(size) for name, size in sizes.items()} if sizes else scenario.n,
        {name: catalog.parse("censoring", text) for name, text in schemes.items()}
        if schemes
        else catalog.parse("censoring", scenario.censoring),
    )


def typed_models(meanings: Definitions, scenarios: Iterable[Scenario]) -> Iterator[Model]:
    """Each distinct one whose distribution the study declared, if this release can still read it."""
    typed = (each for each in scenarios if meanings[f"distribution {each.fitted}"] != BUILT_IN)
    for scenario in {model_key(each): each for each in typed}.values():
        with suppress(InputError):
            yield stored_model(meanings, scenario)


def spelt_out(meanings: Definitions, scenarios: list[Scenario]) -> list[Scenario]:
    """With `fit` and `sizes` filled in wherever they could be, if any of them has one: to be an axis."""
    if any(each.fit for each in scenarios):
        scenarios = [each._replace(fit=each.fitted) for each in scenarios]
    if not any(each.sizes for each in scenarios):
        return scenarios

    def sized(scenario: Scenario) -> Scenario:
        declared = meanings[f"distribution {scenario.distribution}"]
        if scenario.sizes or declared == BUILT_IN or "samples" not in declared:
            return scenario
        sizes = dict.fromkeys(declared["samples"], scenario.n)
        return scenario._replace(n=sum(sizes.values()), sizes=sizes_label(sizes))

    return list(map(sized, scenarios))
