"""What runs on a worker. Tasks and their results travel as bytes, which Dask need not look into."""

import pickle
import time
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from estimators.simulation import Analysis, Block, Estimator, Experiment, Point, simulate_block
from sweep.execution.worker import identity, tune_process
from sweep.store.blocks import Computed, Row
from sweep.store.commits import Sealed, Sealer

_LONGEST_MESSAGE = 500


class Recipe(NamedTuple):
    """An analysis, and where in the store its results go."""

    analysis: Analysis
    cells: dict[tuple[Estimator, str], tuple[int, int]]
    diagnostics: dict[tuple[str, str], int]


class Order(NamedTuple):
    """The replicates from `start` up to `size` of one block of one scenario."""

    scenario: int
    block: int
    size: int
    experiment: tuple[Any, ...]
    """The arguments of Experiment."""
    recipe: bytes
    start: int = 0
    opens: int = 0
    """For the first order of a tile that holds nothing, how many orders make that tile."""


class Outcome(NamedTuple):
    result: Computed | str | None
    """The block, or why there is none; None if it is in a sealed tile."""
    seconds: float


class Answer(NamedTuple):
    outcomes: list[Outcome]
    tiles: list[Sealed]


def run_task(task: bytes, seed: int, driver: str, sealer: bytes) -> bytes | str:
    """The pickled Answer to pickled Orders, or what this worker is if it is not like the driver."""
    if identity() != driver:
        return identity()
    orders: list[Order] = pickle.loads(task)
    tune_process()
    answer, scenario, tile = Answer([], []), None, range(0)
    for number, order in enumerate(orders):
        began = time.perf_counter()
        try:
            if order.scenario != scenario:
                experiment, scenario = Experiment(*order.experiment), order.scenario
            result: Computed | str = compute(order, experiment, seed)
        except (Exception, SystemExit) as error:  # one block's failure must not cost the others
            result = f"{type(error).__name__}: {error}"[:_LONGEST_MESSAGE]
        answer.outcomes.append(Outcome(result, time.perf_counter() - began))
        tile = range(number, number + order.opens) if order.opens else tile
        if number + 1 == tile.stop:
            _seal(answer, tile, _unpickled(sealer))
    return pickle.dumps(answer, pickle.HIGHEST_PROTOCOL)


def _seal(answer: Answer, tile: range, sealer: Sealer) -> None:
    """Turn the blocks of a whole tile into its chunks, while they are still in the processor's cache."""
    outcomes = answer.outcomes[tile.start :]
    blocks = [result for result, _ in outcomes if isinstance(result, Computed)]
    if len(blocks) == len(tile):
        answer.tiles.append(sealer(blocks))
        answer.outcomes[tile.start :] = [Outcome(None, seconds) for _, seconds in outcomes]


def compute(order: Order, experiment: Experiment, seed: int) -> Computed:
    recipe = _unpickled(order.recipe)
    block = simulate_block(experiment, recipe.analysis, seed, order.block, order.size, order.start)
    return _packed(order, recipe, block)


@lru_cache(maxsize=256)
def _unpickled(content: bytes) -> Any:
    return pickle.loads(content)


def _packed(order: Order, recipe: Recipe, block: Block) -> Computed:
    estimates = block.estimates
    rows: dict[Row, Any] = {("duration", ()): block.duration}
    for cell, where in recipe.cells.items():
        found = estimates.cells[cell]
        names = ("estimate", "se") if isinstance(found, Point) else ("lower", "upper")
        rows |= {
            (name, where): values for name, values in zip(names, found, strict=False) if values is not None
        }
        if cell[1] in block.truths:
            rows["realised", where[1:]] = block.truths[cell[1]]
    for diagnostic, position in recipe.diagnostics.items():
        rows["diagnostics", (position,)] = estimates.diagnostics[diagnostic]
    estimators = {estimator: where[0] for (estimator, _), where in recipe.cells.items()}
    return Computed(
        order.scenario,
        order.block,
        list(recipe.cells.values()),
        np.array([estimates.cells[cell].status for cell in recipe.cells], np.int8),
        list(rows),
        np.array(list(rows.values()), np.float64),
        np.asarray(block.failures, np.int32),
        {
            (estimators[estimator], order.start + int(replicate)): message[:_LONGEST_MESSAGE]
            .encode(errors="replace")
            .decode()
            for (estimator, replicate), message in estimates.messages.items()
        },
        order.start,
    )
