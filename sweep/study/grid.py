"""One [[model]] table, with its axes parsed and checked."""

from collections.abc import Iterator, Mapping
from itertools import product
from math import prod
from typing import Any, NamedTuple

from estimators import Distribution, InputError, distribution
from estimators.language import Component, canonical_name, catalog, read_call
from estimators.models import Model
from estimators.simulation import Analysis, Experiment
from sweep.study.definitions import BUILT_IN
from sweep.study.places import Keys, Source
from sweep.study.schema import StudyTable


class ParameterPoint(NamedTuple):
    values: dict[str, float]
    label: str
    truth: dict[str, float]
    """By target label."""


class Grid:
    """Making one is quick however large it is, so that `size` can be looked at first."""

    def __init__(
        self, study: StudyTable, number: int, own: Mapping[str, Distribution], source: Source
    ) -> None:
        self._study, self._table = study, study.model[number]
        self._source, self._keys = source, ("model", number)
        with self._at("distribution"):
            self.distribution = distribution(self._table.distribution, own)
        sizes, _ = self._axis("n")
        if sizes is None:
            raise source.error(self._keys, "no sample size is given. Add one, as in n = [20, 50].")
        self.sizes: list[int] = list(dict.fromkeys(sizes))
        self.definitions: list[tuple[str, str]] = []
        """What each method and loss means, under its name and under any alias that was typed."""
        self.schemes = self._components("censoring", "censoring")
        self.methods = self._components("method", "methods")
        self.losses = self._components("loss", "losses")
        self.intervals = self._components("interval", "intervals")
        with self._at("parameters"):
            self._parameters = [self._parameter_axes(table) for table in self._table.parameters]
        with self._at("known"):
            self._known = [set(map(self.distribution.parameter, names)) for names in self._table.known]
        with self._at("prior"):
            self._priors = [self._prior_axes(prior) for prior in self._table.prior] or [{}]

    @property
    def size(self) -> int:
        """The number of scenarios, counting any repeats."""
        points, priors = (
            sum(prod(map(len, axes.values())) for axes in tables)
            for tables in (self._parameters, self._priors)
        )
        return points * len(self.sizes) * len(self.schemes) * len(self._known) * priors

    def expand(self) -> Iterator[tuple[ParameterPoint, list[Analysis]]]:
        """Each parameter point, with an analysis for each choice of known parameters and prior."""
        analyses: dict[tuple[Any, ...], list[Analysis]] = {}
        complete, kinds = catalog.parse("censoring", "complete", built_in=True), None
        for axes in self._parameters:
            for values in (dict(zip(axes, row, strict=True)) for row in product(*axes.values())):
                with self._at("parameters"):
                    experiment = Experiment(self.distribution, values, self.sizes[0], complete)
                if kinds is None:
                    kinds = self._check_schemes(values)
                chosen = []
                for names in self._known:
                    known = {name: value for name, value in values.items() if name in names}
                    if (key := tuple(known.items())) not in analyses:
                        analyses[key] = self._analyses(known, kinds)
                    chosen += analyses[key]
                targets = {target.label: target for analysis in chosen for target in analysis.targets}
                with self._source.at(*self._axis("targets")[1]):
                    truth = {label: experiment.truth(target) for label, target in targets.items()}
                yield ParameterPoint(values, experiment.parameters_label, truth), chosen

    def _check_schemes(self, values: dict[str, float]) -> frozenset[str]:
        """Refuse a scheme that some n cannot meet. Returns the kinds of observation that they give."""
        with self._source.at(*self._axis("censoring")[1]):
            designs = product(self.sizes, self.schemes)
            return frozenset(
                kind
                for n, scheme in designs
                for kind in Experiment(self.distribution, values, n, scheme).kinds
            )

    def _analyses(self, known: dict[str, float], kinds: frozenset[str]) -> list[Analysis]:
        with self._at("known"):
            unprimed = Model(self.distribution, known)
        texts, keys = self._axis("targets")
        with self._source.at(*keys):
            targets = unprimed.targets(texts)
        analyses = {}
        for axes in self._priors:
            for row in product(*axes.values()):
                prior = {
                    name: component for names, component in zip(axes, row, strict=True) for name in names
                }
                with self._at("prior"):
                    model = Model(self.distribution, known, prior or None)
                with self._at():
                    analysis = Analysis(
                        model, self.methods, self.losses, self.intervals, targets, self._study.level
                    )
                    analysis.check(kinds)
                analyses[model.prior_label] = analysis
        return list(analyses.values())

    def _parameter_axes(self, table: dict[str, list[float]]) -> dict[str, list[float]]:
        given = self._by_parameter(table)
        if missing := [name for name in self.distribution.parameters if name not in given]:
            raise InputError(f"{self.distribution.name} also needs a value for {' and '.join(missing)}.")
        return {name: list(dict.fromkeys(given[name])) for name in self.distribution.parameters}

    def _prior_axes(self, prior: str | dict[str, list[str]]) -> dict[tuple[str, ...], list[Component]]:
        """Lists of priors, by the parameters that share them."""
        if isinstance(prior, str):
            return {tuple(self.distribution.parameters): catalog.expand_all("prior", prior)}
        if not all(prior.values()):
            raise InputError("a parameter's list of priors is empty. Give at least one.")
        return {
            (name,): catalog.expand_all("prior", texts) for name, texts in self._by_parameter(prior).items()
        }

    def _by_parameter(self, table: dict[str, Any]) -> dict[str, Any]:
        spelt = {self.distribution.parameter(name): value for name, value in table.items()}
        if len(spelt) < len(table):
            raise InputError("a parameter is given twice. Keep one.")
        return spelt

    def _components(self, kind: str, key: str) -> list[Any]:
        texts, keys = self._axis(key)
        if keys != (key,):
            with self._source.at(key):  # a mistake is one even where a model overrides it
                catalog.expand_all(kind, getattr(self._study, key))
        by_default = keys == (key,) and key not in self._study.model_fields_set
        with self._source.at(*keys):
            found = catalog.expand_all(kind, texts, built_in=by_default)
        for text in texts if kind in ("method", "loss") else ():
            typed = canonical_name(read_call(text).name)
            cls = catalog.find(kind, typed, built_in=by_default)
            self.definitions += [(f"{kind} {name}", cls.source or BUILT_IN) for name in (cls.name, typed)]
        return found

    def _axis(self, key: str) -> tuple[Any, Keys]:
        """The model's own value for `key` or else the study's, and where it stands."""
        own = getattr(self._table, key)
        return (getattr(self._study, key), (key,)) if own is None else (own, (*self._keys, key))

    def _at(self, *keys: str) -> Any:
        return self._source.at(*self._keys, *keys)
