"""One replicate: its sample drawn again, its stored results, and whether they come out the same again."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from estimators import InputError, Status
from estimators.simulation import Estimator, accuracy, revisions, settled
from sweep.execution.planner import Job, Planner
from sweep.execution.tasks import compute
from sweep.execution.worker import tune_process
from sweep.store.blocks import Row
from sweep.store.files import Files
from sweep.store.history import stored_design
from sweep.store.layout import BLOCK
from sweep.store.meanings import refuse_changes
from sweep.store.snapshot import Snapshot
from sweep.store.tiles import Tile
from sweep.study.design import Design, Setting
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
    """The largest relative difference between a number stored by this revision and the same computed now."""
    revisions: list[int]
    """For each result, the revision of the numerics that computed it."""
    contradicted: list[Result]
    """Those of earlier revisions that now come out otherwise, beyond their method's accuracy."""
    corrected: list[str]
    """The reasons for the corrections that have since touched any results. Those are not compared."""
    realised: dict[str, float]
    """What came about, by the label of each prediction."""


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

    written_by = tile.written_by((at, slice(None), slice(None), offset))
    is_older = done & (written_by < revisions.NUMERICS_REVISION)
    corrected = {
        correction.reason: done & touched[0, :, None] & (written_by < correction.revision)
        for correction, touched in store.corrections.touching(slice(scenario, scenario + 1))
    }

    tune_process()
    seed, results = design.table.seed, {cell: result(*cell, where) for cell, where in cells.items()}
    job = Job(scenario, block, row + 1, setting, planner.fitting(setting.analyses[0]), start=row)
    again = _computed_again(job, planner, methods)
    predictions = {target: where[1] for (_, target), where in cells.items() if target in design.predictions}
    current: list[Row] = [("duration", ()), *(("realised", (i,)) for i in predictions.values())]
    current += [
        (name, where) for name, where in again if len(where) == 2 and done[where] and not is_older[where]
    ]
    current += [
        ("diagnostics", (i,))
        for (method, _), i in diagnostics.items()
        # They are blank where the method has been given this diagnostic since.
        if not is_older[store.rows_of_method[method]].any() and not np.isnan(stored("diagnostics", i))
    ]
    older = {
        cell: where
        for cell, where in cells.items()
        if is_older[where] and not any(touched[where] for touched in corrected.values())
    }
    before = {(name, where): float(stored(name, *where)) for name, where in again}
    earlier, now = (
        {cell: _found(cell, where, numbers) for cell, where in older.items()} for numbers in (before, again)
    )
    return Replay(
        store.axes.scenarios[scenario],
        setting.experiment().sample(seed, replicate),
        float(stored("duration")),
        list(results.values()),
        [(*pair, float(stored("diagnostics", i))) for pair, i in diagnostics.items()],
        [(estimator, str(text)) for estimator, i in estimators.items() if (text := stored("message", i))],
        max(_relative_difference(before[key], again[key]) for key in current),
        [int(written_by[where]) for where in cells.values()],
        [results[cell] for cell in _contradicted(setting, seed, replicate, earlier, now)],
        [reason for reason, touched in corrected.items() if any(touched[where] for where in cells.values())],
        {target: float(stored("realised", i)) for target, i in predictions.items()},
    )


def _computed_again(job: Job, planner: Planner, methods: set[str]) -> dict[Row, float]:
    """The last replicate of `job`, by these methods."""
    numbers: dict[Row, float] = {}
    for analysis in job.setting.analyses:
        if own := tuple(method.label for method in analysis.methods if method.label in methods):
            order = job._replace(fitting=planner.fitting(analysis, own)).order()
            again = compute(order, job.setting.experiment(), planner.design.table.seed)
            rows = [*again.rows, *(("status", where) for where in again.cells)]
            numbers.update(zip(rows, map(float, [*again.values[:, -1], *again.status[:, -1]]), strict=True))
    return numbers


def _found(cell: accuracy.Cell, where: tuple[int, int], numbers: Mapping[Row, float]) -> accuracy.Found:
    first, second = ("lower", "upper") if cell[0].interval else ("estimate", "se")
    return accuracy.Found(
        numbers[first, where], numbers.get((second, where), np.nan), int(numbers["status", where])
    )


def _contradicted(
    setting: Setting,
    seed: int,
    replicate: int,
    earlier: Mapping[accuracy.Cell, accuracy.Found],
    now: Mapping[accuracy.Cell, accuracy.Found],
) -> list[accuracy.Cell]:
    if not earlier:
        return []
    experiment = setting.experiment()
    row = replicate % experiment.batch_size
    fitted = setting.analyses[0].model.distribution
    sample = experiment.draw(seed, replicate - row, fitted).batch.take(slice(row, row + 1))
    found = []
    for analysis in setting.analyses:
        own = {cell: earlier[cell] for cell in analysis.cells if cell in earlier}
        found += accuracy.disagreements(settled(analysis, experiment, seed), sample, own, now)
    return list(dict.fromkeys(found))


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
