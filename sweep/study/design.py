"""A study checked in full and laid out as scenarios."""

from typing import Any, NamedTuple

from estimators import Distribution
from estimators.models import remarks_on
from estimators.simulation import Analysis, Estimator, Experiment, Scheme
from sweep.study.definitions import BUILT_IN
from sweep.study.grid import Grid, ParameterPoint
from sweep.study.places import plain_name
from sweep.study.scenario import Scenario
from sweep.study.study import Study, as_study

MOST_SCENARIOS = 1_000_000
MOST_CELLS = 10_000
"""Estimators times targets."""
MOST_REPLICATES = 10**11
"""Scenarios times replications."""


class Setting(NamedTuple):
    """What it takes to compute a scenario."""

    distribution: Distribution
    point: ParameterPoint
    n: int
    censoring: Scheme
    analyses: tuple[Analysis, ...]
    """More than one where several [[model]] tables reach the same scenario."""

    def experiment(self) -> Experiment:
        return Experiment(self.distribution, self.point.values, self.n, self.censoring)


class Design:
    """Raises InputError, with the place, for anything in the study that could not be run."""

    def __init__(self, study: Study) -> None:
        self.study = study
        self.table = table = study._table
        self.settings: dict[Scenario, Setting] = {}
        """In the study's order."""
        self.cells: dict[Analysis, list[tuple[Estimator, str]]] = {}
        self.definitions: dict[str, Any] = {}
        """What each name in use means, by "KIND NAME"."""
        own = own_distributions(study)
        grids = [Grid(table, number, own, study._source) for number in range(len(table.model))]
        self._check_size(sum(grid.size for grid in grids))
        for grid in grids:
            self._add(grid)
            self._define(grid, any(grid.distribution is declared for declared in own.values()))
        self.estimators = list(dict.fromkeys(name for cells in self.cells.values() for name, _ in cells))
        # Parameters lead, so that a later model's do not come after the targets that it shares.
        parameters = [name for analysis in self.cells for name in analysis.model.unknown]
        targets = [target.label for analysis in self.cells for target in analysis.targets]
        self.targets = list(dict.fromkeys([*parameters, *targets]))
        self.diagnostics = list(
            dict.fromkeys(pair for analysis in self.cells for pair in analysis.diagnostics)
        )
        self._check_cells(len(self.estimators), len(self.targets))
        self.remarks = self._unused(grids) + remarks_on((each.model for each in self.cells), simulated=True)
        """What the study asks for in vain, and what its models imply: a surprise if it went unsaid."""

    def _unused(self, grids: list[Grid]) -> list[str]:
        used = {label for estimator in self.estimators for label in estimator}
        named = [each.label for grid in grids for each in (*grid.losses, *grid.intervals)]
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
            for n in grid.sizes:
                for scheme in grid.schemes:
                    for alone, known, prior in models:
                        scenario = Scenario(
                            grid.distribution.name, point.label, n, scheme.label, known, prior
                        )
                        setting = Setting(grid.distribution, point, n, scheme, alone)
                        earlier = self.settings.setdefault(scenario, setting)
                        if alone[0] not in earlier.analyses:
                            both = point._replace(truth=earlier.point.truth | point.truth)
                            self.settings[scenario] = earlier._replace(
                                point=both, analyses=earlier.analyses + alone
                            )

    def _define(self, grid: Grid, is_own: bool) -> None:
        self.definitions[f"distribution {grid.distribution.name}"] = (
            grid.distribution.declaration if is_own else BUILT_IN
        )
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


def read_design(study: Any, replications: int | None = None) -> Design:
    """The design of whatever `sweep.run` takes for a study."""
    chosen = as_study(study)
    return Design(chosen if replications is None else chosen.replace(replications=replications))


def own_distributions(study: Study) -> dict[str, Distribution]:
    """The distributions that the study declares, by name."""
    own: dict[str, Distribution] = {}
    for name, declared in study._table.distributions.items():
        if plain_name(name) in map(plain_name, own):
            raise study._source.error(("distributions", name), "this name is declared twice. Keep one.")
        with study._source.at("distributions", name):
            own[name] = Distribution(name, **declared.model_dump(exclude_none=True))
    return own
