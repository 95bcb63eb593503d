"""A study checked in full and laid out as scenarios."""

from collections.abc import Iterator
from typing import Any, NamedTuple

from estimators import Distribution
from estimators.language import Component
from estimators.models import remarks_on
from estimators.simulation import Analysis, Estimator, Experiment
from sweep.study import names
from sweep.study.declarations import declarations
from sweep.study.definitions import BUILT_IN
from sweep.study.grid import Grid, ParameterPoint
from sweep.study.plans import Censoring, Size
from sweep.study.priors import require_parameters
from sweep.study.scenario import Scenario
from sweep.study.study import Study, as_study
from sweep.study.values import MOST_SCENARIOS

MOST_CELLS = 10_000
"""Estimators times targets."""
MOST_REPLICATES = 10**11
"""Scenarios times replications."""
_LEAST_SAMPLE = 100
"""Of the scenarios of one model."""


class Setting(NamedTuple):
    """What it takes to compute a scenario."""

    distribution: Distribution
    point: ParameterPoint
    n: Size
    censoring: Censoring
    analyses: tuple[Analysis, ...]
    """More than one where several [[model]] tables reach the same scenario."""
    units: int
    """On test, in all samples together."""

    def experiment(self) -> Experiment:
        return Experiment(self.distribution, self.point.values, self.n, self.censoring)


class Design:
    """Raises InputError, with the place, for anything in the study that could not be run.

    With `most`, a study of more scenarios is represented by a sample of them, for a forecast.
    """

    def __init__(self, study: Study, most: int | None = None) -> None:
        self.study = study
        self.table = table = study._table
        self.settings: dict[Scenario, Setting] = {}
        """In the study's order."""
        self.cells: dict[Analysis, list[tuple[Estimator, str]]] = {}
        self.definitions: dict[str, Any] = {}
        """What each name in use means, by "KIND NAME"."""
        self._declared = declared = declarations(study)
        grids = [Grid(table, number, declared, study._source) for number in range(len(table.model))]
        self._check_size(sum(grid.size for grid in grids))
        self._check_named_priors(grids)
        self.stands_for: dict[Analysis, float] = {}
        """Where scenarios are left out, how many each of the others stands for."""
        for grid in grids:
            if most:
                grid.thin(max(most / len(grids), _LEAST_SAMPLE))
            before, known = len(self.settings), set(self.cells) if grid.is_thinned else None
            self._add(grid)
            if known is not None:
                weight = grid.size / max(len(self.settings) - before, 1)
                self.stands_for |= dict.fromkeys(self.cells.keys() - known, weight)
            self._define(grid)
        self._define_formulas()
        self.estimators = list(dict.fromkeys(name for cells in self.cells.values() for name, _ in cells))
        # Parameters lead, so that a later model's do not come after the targets that it shares.
        parameters = [name for analysis in self.cells for name in analysis.model.unknown]
        targets = [target.label for analysis in self.cells for target in analysis.targets]
        self.targets = list(dict.fromkeys([*parameters, *targets]))
        self.diagnostics = list(
            dict.fromkeys(pair for analysis in self.cells for pair in analysis.diagnostics)
        )
        self._check_cells(len(self.estimators), len(self.targets))
        every = (each for analysis in self.cells for each in analysis.targets)
        self.predictions = list(dict.fromkeys(each.label for each in every if each.is_random))
        """The targets whose truth is drawn with each replicate."""
        self.remarks = self._unused(grids) + remarks_on((each.model for each in self.cells), simulated=True)
        """What the study asks for in vain, and what its models imply: a surprise if it went unsaid."""
        self.names = self._names(grids)
        """What tables and plots show for a label."""

    def _names(self, grids: list[Grid]) -> dict[str, str]:
        priors = {label: name for grid in reversed(grids) for label, name in grid.prior_names.items()}
        if not (labels := self._declared.labels):
            return priors
        others = {label for each in self.settings for label in (each.distribution, each.fitted, each.prior)}
        shown, unused = names.resolve(
            labels,
            list(dict.fromkeys(self._components(grids))),
            self.estimators,
            [*others, *self.targets, *priors.values()],
        )
        if unused and not self.stands_for:
            self.remarks.append(f"These [labels] match nothing in the study: {'; '.join(unused)}.")
        return {label: labels.get(name, name) for label, name in priors.items()} | shown

    def _components(self, grids: list[Grid]) -> Iterator[Component]:
        for grid in grids:
            yield from (*grid.methods, *grid.losses, *grid.intervals)
            for censoring in (plan.censoring for plan in grid.plans):
                yield from censoring.values() if isinstance(censoring, dict) else [censoring]
        for analysis in self.cells:
            yield from (*analysis.targets, *(analysis.model.prior or {}).values())

    def _check_named_priors(self, grids: list[Grid]) -> None:
        """A name may serve several models, each with its own parameters."""
        for name, prior in self._declared.priors.items():
            users = [
                family
                for grid in grids
                for fitted in grid.fitted
                for family in (grid.distribution, fitted.family)
                if any(axis.name == name for axis in fitted.priors)
            ]
            if users and isinstance(prior, dict):
                with self.study._source.at("priors", name):
                    require_parameters(
                        prior, [*users, *(each.family for grid in grids for each in grid.fitted)]
                    )

    def _unused(self, grids: list[Grid]) -> list[str]:
        used = {label for estimator in self.estimators for label in estimator}
        named = [
            each.label for grid in grids for each in (*grid.losses, *grid.intervals) if each.name != "own"
        ]
        # The default loss is there whether or not the user named it.
        unused = [label for label in dict.fromkeys(named) if label not in used and label != "squared_error"]
        return (
            [f"Left out, as they suit none of the methods and targets: {'; '.join(unused)}."]
            if unused
            else []
        )

    def _add(self, grid: Grid) -> None:
        for point, analyses in grid.expand():
            if analyses[0] not in self.cells:
                self._check_cells(len(analyses[0].cells), 1)
            self.cells |= {analysis: analysis.cells for analysis in analyses if analysis not in self.cells}
            models = [((each,), each.model.known_label, each.model.prior_label) for each in analyses]
            drawn, fitted = grid.distribution.name, analyses[0].model.distribution.name
            fit = "" if fitted == drawn else fitted
            for size, schemes, (n, censoring, sizes), units in grid.plans:
                for alone, known, prior in models:
                    scenario = Scenario(drawn, point.label, n, censoring, known, prior, fit, sizes)
                    setting = Setting(grid.distribution, point, size, schemes, alone, units)
                    earlier = self.settings.setdefault(scenario, setting)
                    if alone[0] not in earlier.analyses:
                        both = point._replace(truth=earlier.point.truth | point.truth)
                        self.settings[scenario] = earlier._replace(
                            point=both, analyses=earlier.analyses + alone
                        )

    def _define_formulas(self) -> None:
        """Each with the formulas that it rests on, since a change to any of them changes it."""
        for target in (target for analysis in self.cells for target in analysis.targets):
            if definition := target.definition:
                key = f"target {target.label}"
                self.definitions[key] = dict(sorted((self.definitions.get(key, {}) | definition).items()))

    def _define(self, grid: Grid) -> None:
        own = self._declared.distributions.values()
        for family in (grid.distribution, *(each.family for each in grid.fitted)):
            is_own = any(family is declared for declared in own)
            self.definitions[f"distribution {family.name}"] = family.declaration if is_own else BUILT_IN
        for name, meaning in grid.definitions:
            if self.definitions.setdefault(name, meaning) != meaning:
                kind, _, word = name.partition(" ")
                raise self.study._source.error(
                    (),
                    f"one model has your own {kind} '{word}', and another has the built-in one by default. "
                    "To use both, rename yours.",
                )

    def _check_size(self, scenarios: int) -> None:
        source, precision = self.study._source, self.table.precision
        if scenarios > MOST_SCENARIOS:
            raise source.error(
                (),
                f"the grid has {scenarios:,} scenarios, and the limit is {MOST_SCENARIOS:,}. Shorten a "
                "list, or split the study.",
            )
        most = precision.max_replications if precision else self.table.replications
        if most < self.table.replications:
            raise source.error(
                ("precision",),
                f"max_replications ({most:,}) is less than replications ({self.table.replications:,}), "
                "where each scenario starts. Raise it.",
            )
        if scenarios * most > MOST_REPLICATES:
            raise source.error(
                ("replications",),
                f"the study has {scenarios * most:,} replicates in all, and the limit is "
                f"{MOST_REPLICATES:,}. Ask for fewer.",
            )

    def _check_cells(self, estimators: int, targets: int) -> None:
        if estimators * targets > MOST_CELLS:
            raise self.study._source.error(
                (),
                f"each replicate would hold {estimators * targets:,} estimates (estimators times targets), "
                f"and the limit is {MOST_CELLS:,}. Shorten a list, or split the study.",
            )


def read_design(study: Any, replications: int | None = None, most: int | None = None) -> Design:
    """The design of whatever `sweep.run` takes for a study."""
    chosen = as_study(study)
    return Design(chosen if replications is None else chosen.replace(replications=replications), most)
