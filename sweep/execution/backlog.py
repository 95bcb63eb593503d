"""The jobs of a run that are not yet stored: dealt into tasks, and cut into parts where they are slow."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from math import ceil

from sweep.execution.costs import Costs
from sweep.execution.planner import Job, Planner
from sweep.store.blocks import Computed
from sweep.store.snapshot import Snapshot, TilePosition


@dataclass
class _Parts:
    """Of one block. The ledger counts its replicates from the first, so they are committed in order."""

    next_start: int
    stop: int
    early: dict[int, Computed] = field(default_factory=dict)


class Backlog:
    def __init__(
        self, store: Snapshot, planner: Planner, costs: Costs, tiles: Iterable[tuple[TilePosition, list[Job]]]
    ) -> None:
        self._store, self._planner, self._costs = store, planner, costs
        self._jobs, self._slots = self._stream(tiles), 1
        self._unfinished: dict[TilePosition, int] = {}
        self._parts: dict[tuple[object, ...], _Parts] = {}

    def take(self, slots: int) -> list[Job]:
        """The next task's jobs; empty when none is left."""
        self._slots = slots
        return self._costs.take(self._jobs, slots)

    def by_method(self, job: Job) -> list[Job]:
        parts = self._planner.by_method(job)
        self._unfinished[self._tile_of(job)] += len(parts) - 1
        return parts

    def settle(self, job: Job) -> bool:
        """Take note that a job has ended, well or not, and say whether it was the last of its tile."""
        position = self._tile_of(job)
        self._unfinished[position] -= 1
        return not self._unfinished[position] and not self._unfinished.pop(position)

    def in_order(self, job: Job, computed: Computed) -> list[Computed]:
        """What can be committed, now that this has come."""
        if (parts := self._parts.get(key := (job.scenario, job.block, job.fitting))) is None:
            return [computed]
        parts.early[job.start], ready = computed, []
        while parts.next_start in parts.early:
            ready.append(parts.early.pop(parts.next_start))
            parts.next_start = ready[-1].stop
        if parts.next_start == parts.stop:
            del self._parts[key]
        return ready

    def _stream(self, tiles: Iterable[tuple[TilePosition, list[Job]]]) -> Iterator[Job]:
        for position, jobs in tiles:
            self._unfinished[position] = len(jobs)
            # A worker knows a whole tile by the number of its jobs, so then none may be cut.
            is_slow = any(self._costs.parts(job, self._slots) > 1 for job in jobs)
            for job in jobs:
                yield from self._cut(job._replace(opens=0)) if is_slow else [job]

    def _cut(self, job: Job) -> list[Job]:
        """By method, and each method that is still slow by replicates, as finely as it computes them."""
        if self._costs.parts(job, self._slots) == 1:
            return [job]
        self._costs.expect(methods := self.by_method(job))
        self._costs.expect([job], -1)
        return [part for each in methods for part in self._by_replicates(each)]

    def _by_replicates(self, job: Job) -> list[Job]:
        grain = job.fitting.grain
        step = grain * ceil(job.replicates / self._costs.parts(job, self._slots) / grain)
        stops = [*range((job.start // step + 1) * step, job.size, step), job.size]
        if len(stops) == 1 or self._planner.refresh:  # a refresh replaces a block as a whole
            return [job]
        parts = [job._replace(start=a, size=b) for a, b in zip([job.start, *stops], stops, strict=False)]
        self._parts[job.scenario, job.block, job.fitting] = _Parts(job.start, job.size)
        self._unfinished[self._tile_of(job)] += len(parts) - 1
        self._costs.expect([job], -1)
        self._costs.expect(parts)
        return parts

    def _tile_of(self, job: Job) -> TilePosition:
        return self._store.tile_of(job.scenario, job.block)
