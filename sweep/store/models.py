"""The models that a store's scenarios fitted, rebuilt from their labels and the header."""

from collections.abc import Iterable, Iterator
from contextlib import suppress

from estimators import Distribution, InputError, distribution
from estimators.models import Model
from sweep.lists import split_commas
from sweep.study.definitions import BUILT_IN, Definitions
from sweep.study.scenario import Scenario


def _known(scenario: Scenario) -> dict[str, float]:
    names = scenario.known.split(", ") if scenario.known != "none" else []
    return {name: scenario.values[name] for name in names}


def model_key(scenario: Scenario) -> tuple[object, ...]:
    """The same for scenarios that fit the same model."""
    return scenario.distribution, scenario.prior, *_known(scenario).items()


def stored_model(meanings: Definitions, scenario: Scenario) -> Model:
    name, known = scenario.distribution, _known(scenario)
    declared = meanings[f"distribution {name}"]
    family = distribution(name) if declared == BUILT_IN else Distribution(name, **declared)
    if "=" in scenario.prior.partition("(")[0]:
        return Model(family, known, dict(part.split("=", 1) for part in split_commas(scenario.prior)))
    return Model(family, known, None if scenario.prior == "none" else scenario.prior)


def typed_models(meanings: Definitions, scenarios: Iterable[Scenario]) -> Iterator[Model]:
    """Each distinct one whose distribution the study declared, if this release can still read it."""
    typed = (each for each in scenarios if meanings[f"distribution {each.distribution}"] != BUILT_IN)
    for scenario in {model_key(each): each for each in typed}.values():
        with suppress(InputError):
            yield stored_model(meanings, scenario)
