"""One replicate: its sample drawn again, its stored results, and whether they come out the same again."""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from estimators import InputError, Status
from estimators.simulation import Estimator
from sweep.execution.planner import Job, Planner
from sweep.execution.tasks import compute
from sweep.execution.worker import tune_process
from sweep.store.files import Files
from sweep.store.growth import refuse_changes
from sweep.store.history import stored_design
from sweep.store.layout import BLOCK
from sweep.store.snapshot import Snapshot
from sweep.store.tiles import Tile
from sweep.study.design import Design
from sweep.study.scenario import Scenario

if TYPE_CHECKING:
    from estimators import Sample


class Result(NamedTuple):
    method: str
    loss: str
    interval: str
    target: str
    estimate: float
    se: float
    lower: float
    upper: float
    status: str


class Replay(NamedTuple):
    scenario: Scenario
    sample: "Sample"
    duration: float
    results: list[Result]
    diagnostics: list[tuple[str, str, float]]
    """Method, name and value."""
    messages: list[tuple[Estimator, str]]
    difference: float
    """The largest relative difference between a stored number and the same computed now."""


def replay(files: Files, scenario: int, replicate: int) -> Replay:
    store = Snapshot.read(files)
    for name, number in (("scenario", scenario), ("replicate", replicate)):
        if not 0 <= number < (size := store.header.sizes[name]):
            raise InputError(
                f"--{name} {number}: the {name}s of {files.name} are numbered from 0 to {size - 1}."
            )
    block, row = divmod(replicate, BLOCK)
    tile = Tile(store, store.tile_of(scenario, block))
    tile.check()
    at, offset = scenario - tile.scenarios.start, replicate - tile.blocks.start * BLOCK
    done = tile.done()[at, :, :, block - tile.blocks.start] > row

    def stored(name: str, *where: int) -> np.generic:
        return tile[name][(at, *where, offset)]

    def result(estimator: Estimator, target: str, where: tuple[int, int]) -> Result:
        estimate, se, lower, upper = (float(stored(name, *where)) for name in Result._fields[4:8])
        return Result(
            *estimator, target, estimate, se, lower, upper, Status(int(stored("status", *where))).label
        )

    design = _design_with(store, store.axes.scenarios[scenario])
    setting, planner = design.settings[store.axes.scenarios[scenario]], Planner(design, store.axes)
    recipes = [planner.fitting(analysis).recipe for analysis in setting.analyses]
    cells = {cell: where for recipe in recipes for cell, where in recipe.cells.items() if done[where]}
    if not cells:
        raise InputError(
            f"Replicate {replicate} of scenario {scenario} has not been computed. See `sweep status`."
        )
    estimators = {estimator: where[0] for (estimator, _), where in cells.items()}
    methods = {estimator.method for estimator in estimators}
    diagnostics = {
        pair: i for recipe in recipes for pair, i in recipe.diagnostics.items() if pair[0] in methods
    }

    tune_process()
    experiment, seed = setting.experiment(), design.table.seed
    kept = {("duration", ())} | {("diagnostics", (i,)) for i in diagnostics.values()}
    pairs = []
    for analysis in setting.analyses:
        if own := tuple(method.label for method in analysis.methods if method.label in methods):
            again = compute(
                Job(scenario, block, row + 1, setting, planner.fitting(analysis, own)).order(),
                experiment,
                seed,
            )
            rows = [*again.rows, *(("status", where) for where in again.cells)]
            for (name, where), value in zip(
                rows, [*again.values[:, row], *again.status[:, row]], strict=True
            ):
                if (name, where) in kept or (len(where) == 2 and done[where]):
                    pairs.append((float(stored(name, *where)), float(value)))
    return Replay(
        store.axes.scenarios[scenario],
        experiment.sample(seed, replicate),
        float(stored("duration")),
        [result(*cell, where) for cell, where in cells.items()],
        [(*pair, float(stored("diagnostics", i))) for pair, i in diagnostics.items()],
        [(estimator, str(text)) for estimator, i in estimators.items() if (text := stored("message", i))],
        max(_relative_difference(*pair) for pair in pairs),
    )


def _design_with(store: Snapshot, scenario: Scenario) -> Design:
    """The latest of the store's studies that has this scenario."""
    studies = (store.header.study, *reversed(store.header.earlier_studies))
    designs = (stored_design(store.files, store.header, study) for study in studies)
    design = next(design for design in designs if scenario in design.settings)
    refuse_changes(store.files, store.header, design)
    return design


def _relative_difference(stored: float, again: float) -> float:
    if stored == again or (np.isnan(stored) and np.isnan(again)):
        return 0
    return abs(stored - again) / max(abs(stored), abs(again)) if np.isfinite(stored - again) else np.inf
