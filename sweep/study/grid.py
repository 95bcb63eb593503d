"""One [[model]] table, with its axes parsed and checked."""

from collections.abc import Iterable, Iterator
from itertools import product
from math import prod
from typing import Any, NamedTuple, TypeVar

from estimators import Distribution, InputError, distribution
from estimators.language import canonical_name, catalog, read_call
from estimators.models import Model
from estimators.simulation import Analysis, Experiment
from sweep.study.declarations import Declarations
from sweep.study.definitions import BUILT_IN
from sweep.study.places import Keys, Source
from sweep.study.plans import Censoring, Plans, Size, open_arguments, plans_of, require_use, texts_of
from sweep.study.priors import PriorAxis, prior_axes
from sweep.study.scenario import plan_labels
from sweep.study.schema import DesignRow, StudyTable

T = TypeVar("T")

_GOLDEN = 0.6180339887498949
_SCENARIOS_TO_A_CHECK = 10
"""A parameter point, a plan or a prior must be checked, which costs far more than combining them."""


class ParameterPoint(NamedTuple):
    values: dict[str, float]
    label: str
    truth: dict[str, float]
    """By target label; NaN for a prediction, and for a parameter of a distribution that was not drawn."""


class Plan(NamedTuple):
    n: Size
    censoring: Censoring
    labels: tuple[int, str, str]
    """A scenario's n, censoring and sizes."""
    units: int


class Fitted(NamedTuple):
    """A distribution that is fitted, with its choices of known parameters and of priors."""

    family: Distribution
    known: list[set[str]]
    priors: list[PriorAxis]


class _Shares(NamedTuple):
    points: float = 1
    plans: float = 1
    priors: float = 1


def _sampled(items: Iterable[T], share: float) -> Iterator[T]:
    """The first, and about this share of all. Steps of the golden ratio keep in step with no axis."""
    return (item for number, item in enumerate(items) if number * _GOLDEN % 1 < share)


class Grid:
    """Making one is quick however large it is, so that `size` can be looked at first."""

    def __init__(self, study: StudyTable, number: int, declared: Declarations, source: Source) -> None:
        self._study, self._table, self._declared = study, study.model[number], declared
        self._source, self._keys = source, ("model", number)
        with self._at("distribution"):
            self.distribution = distribution(self._table.distribution, declared.distributions)
        self.definitions: list[tuple[str, str]] = []
        """What each method and loss means, under its name and under any alias that was typed."""
        self._rows = self._read_rows()
        self.methods = self._components("method", "methods")
        self.losses = self._components("loss", "losses")
        self.intervals = self._components("interval", "intervals")
        if isinstance(study.level, list):
            # A user's estimator gives its own interval unasked, and that too needs the levels.
            intervals = self.intervals or catalog.expand("interval", "own", built_in=True)
            at_levels = (each.at(level) for each in intervals for level in study.level)
            self.intervals = list(dict.fromkeys(at_levels))
        with self._at("parameters"):
            self._parameters = [self._parameter_axes(table) for table in self._table.parameters]
        with self._at("known"):
            known = [set(map(self.distribution.parameter, names)) for names in self._table.known]
        with self._at("fit"):
            named = [distribution(name, declared.distributions) for name in self._table.fit or ()]
        families = list(dict.fromkeys(named)) or [self.distribution]
        with self._at("prior"):
            priors = prior_axes(self._table.prior, families, self.distribution, declared)
        # Only the distribution that is drawn has true values to hold.
        self.fitted = [
            Fitted(family, known if family == self.distribution else [set()], axes)
            for family, axes in zip(families, priors, strict=True)
        ]
        if any(known) and self.distribution not in families:
            raise source.error((*self._keys, "known"), f"{self.distribution.name} is not among those fitted.")
        self._shares = _Shares()
        self.plans: list[Plan] = []
        self.prior_names: dict[str, str] = {}
        """By label. Like `plans`, it is filled by `expand`."""

    @property
    def _lengths(self) -> list[int]:
        """The numbers of parameter points, of plans and of models."""
        return [
            sum(prod(map(len, axes.values())) for axes in self._parameters),
            sum(plans.size for plans, _ in self._rows),
            sum(len(each.known) * sum(axis.size for axis in each.priors) for each in self.fitted),
        ]

    @property
    def size(self) -> int:
        """The number of scenarios, counting any repeats."""
        return prod(self._lengths)

    def thin(self, most: float) -> None:
        """Have `expand` give an even sample of about `most` scenarios, if there are more."""
        kept = [min(length, most / _SCENARIOS_TO_A_CHECK) for length in self._lengths]
        while prod(kept) > most:
            kept[kept.index(max(kept))] /= 2
        self._shares = _Shares(*(each / length for each, length in zip(kept, self._lengths, strict=True)))

    @property
    def is_thinned(self) -> bool:
        return min(self._shares) < 1

    def expand(self) -> Iterator[tuple[ParameterPoint, list[Analysis]]]:
        """Each parameter point and fitted distribution, with an analysis for each `known` and prior."""
        analyses: dict[tuple[Any, ...], list[Analysis]] = {}
        complete = catalog.parse("censoring", "complete", built_in=True)
        rows = (
            dict(zip(axes, row, strict=True)) for axes in self._parameters for row in product(*axes.values())
        )
        for number, values in enumerate(_sampled(rows, self._shares.points)):
            with self._at("parameters"):
                experiment = Experiment(self.distribution, values, 1, complete)
            if not number:
                tests = self._experiments(values)
                kinds = frozenset(kind for test in tests for kind in test.kinds)
            for fitted in self.fitted:
                chosen = []
                for names in fitted.known:
                    known = {name: value for name, value in values.items() if name in names}
                    if (key := (fitted.family.name, *known.items())) not in analyses:
                        analyses[key] = self._analyses(fitted, known, kinds)
                        with self._at():
                            for test in tests if not number else ():
                                test.check(analyses[key][0])
                    chosen += analyses[key]
                targets = {target.label: target for analysis in chosen for target in analysis.targets}
                with self._source.at(*self._axis("targets")[1]):
                    truth = {
                        label: experiment.truth(target, fitted.family) for label, target in targets.items()
                    }
                yield ParameterPoint(values, experiment.parameters_label, truth), chosen

    def _read_rows(self) -> list[tuple[Plans, Keys]]:
        """A plain `n` is one row. Each comes with the place of its mistakes."""
        for table, keys in ((self._study, ()), (self._table, self._keys)):
            if table.n and table.designs:
                raise self._source.error((*keys, "designs"), "its rows give n, and so does n. Keep one.")
        table, keys = (self._table, self._keys) if self._table.n or self._table.designs else (self._study, ())
        if not (table.n or table.designs):
            raise self._source.error(self._keys, "no sample size is given. Add one, as in n = [20, 50].")
        censoring, its_keys = self._axis("censoring")
        with self._source.at("censoring"):  # a mistake is one even where a model overrides it
            open_arguments(self._study.censoring)
            if not (self._study.designs or any(each.designs for each in self._study.model)):
                catalog.expand_all("censoring", list(texts_of(self._study.censoring)))
        with self._source.at(*its_keys):
            open_arguments(censoring)
        rows = []
        for number, row in enumerate(table.designs or [DesignRow.model_construct(n=table.n)]):
            place = (*keys, "designs", number) if table.designs else its_keys
            if any(isinstance(n, dict) for n in table.n or ()):
                with self._source.at(*keys, "n"):
                    plans_of(row, [], self.distribution)
            with self._source.at(*place):
                require_use(row, row.censoring or censoring)
                rows.append((plans_of(row, row.censoring or censoring, self.distribution), place))
        return rows

    def _experiments(self, values: dict[str, float]) -> list[Experiment]:
        """One for each distinct plan. Refuses a scheme that its n cannot meet."""
        found: dict[tuple[int, str, str], Experiment] = {}
        for plans, place in self._rows:
            with self._source.at(*place):
                for n, censoring in _sampled(plans.expand(), self._shares.plans):
                    experiment = Experiment(self.distribution, values, n, censoring)
                    if found.setdefault(labels := plan_labels(experiment), experiment) is experiment:
                        self.plans.append(Plan(n, censoring, labels, experiment.units))
        return list(found.values())

    def _analyses(self, fitted: Fitted, known: dict[str, float], kinds: frozenset[str]) -> list[Analysis]:
        with self._at("known"):
            unprimed = Model(fitted.family, known)
        texts, keys = self._axis("targets")
        with self._source.at(*keys):
            targets = unprimed.targets(texts, self._declared.formulas)
        # Under a list of levels every interval has its own.
        level = min(self._study.level) if isinstance(self._study.level, list) else self._study.level
        analyses = {}
        for axis in fitted.priors:
            for prior in _sampled(axis.expand(), self._shares.priors):
                with self._at("prior"):
                    model = Model(fitted.family, known, prior or None)
                    if fitted.family != self.distribution and model.prior and model.prior.needs_truth:
                        raise InputError(
                            f"{model.prior_label} rests on true values, and {fitted.family.name} has none "
                            f"when {self.distribution.name} is drawn."
                        )
                with self._at():
                    analysis = Analysis(model, self.methods, self.losses, self.intervals, targets, level)
                    analysis.check(kinds)
                analyses[model.prior_label] = analysis
                if axis.name and model.prior:
                    self.prior_names.setdefault(model.prior_label, axis.name)
        return list(analyses.values())

    def _parameter_axes(self, table: dict[str, list[float]]) -> dict[str, list[float]]:
        given = {self.distribution.parameter(name): value for name, value in table.items()}
        if len(given) < len(table):
            raise InputError("a parameter is given twice. Keep one.")
        if missing := [name for name in self.distribution.parameters if name not in given]:
            raise InputError(f"{self.distribution.name} also needs a value for {' and '.join(missing)}.")
        return {name: list(dict.fromkeys(given[name])) for name in self.distribution.parameters}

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
