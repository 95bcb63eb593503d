"""The parametric bootstrap: redraw from each fit under the same plan, and refit, as a larger batch.

Replicates go in fixed groups, and a group's resamples in fixed rounds, each with a random stream of its own.
So the first B refits are the same however many are made, and only one round's samples are in memory.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from estimators.arrays import FloatArray
from estimators.compiler import compiling
from estimators.experiments.scheme import Lifetimes
from estimators.inference.estimates import Point, Refits
from estimators.inference.methods.method import Job, stream
from estimators.models.targets import Target

GROUP = 25
"""Replicates in a group. It divides every slice in which a method works."""
_ROUND, _LONE_ROUND = 100, 250
"""Resamples in a round: for a group, and for a single sample."""
_MOST_LIFETIMES = 2_000_000
"""In one round. Large samples go in smaller groups, and then in shorter rounds."""

NO_PLAN = "these data do not tell how the units were watched, so the bootstrap cannot redraw them."


def in_whole_groups(job: Job) -> Job:
    """A group is drawn together, so all its estimates are needed, even for one of them."""
    return replace(
        job, start=job.start // GROUP * GROUP, count=min(-(-job.count // GROUP) * GROUP, job.batch.size)
    )


def refits(
    job: Job,
    working: FloatArray,
    targets: Sequence[Target],
    resamples: int,
    refit: Callable[[Job], Mapping[Target, Point]],
) -> Iterator[tuple[np.ndarray, dict[Target, Refits]]]:
    """Some replicates, and their refits. Those whose fit, in `working`, is NaN are passed over."""
    assert job.plan
    plan, model = job.plan, job.question.model
    question = replace(job.question, intervals=(), targets=targets)
    fitting = (size for size in (GROUP, 5) if size <= job.batch.size)
    group = next((size for size in fitting if size * _ROUND * plan.units <= _MOST_LIFETIMES), 1)
    width = int(np.clip(_MOST_LIFETIMES // plan.units, 1, _ROUND if job.batch.size > 1 else _LONE_ROUND))
    for first in range(job.start // group * group, job.count, group):
        rows = first + np.flatnonzero(np.isfinite(working[:, first : first + group]).all(axis=0))
        if not rows.size:
            continue
        truth, size = np.repeat(working[:, rows], width, axis=1), rows.size * width
        lifetimes = Lifetimes(model.distribution, model.working(truth))
        starts = range(0, resamples, width)
        found = {target: Refits(*np.full((2, rows.size, len(starts) * width), np.nan)) for target in targets}
        for start in starts:
            key = (*job.key, "bootstrap", first, start)
            with compiling():
                batch = plan.draw(lifetimes, size, stream(*key))
                points = refit(
                    Job(question, batch, key, size, fixed=job.fixed, truth=truth, true=job.true, plan=plan)
                )
            for target in targets:
                for kept, values in zip(found[target], points[target], strict=False):
                    if values is not None:
                        kept[:, start : start + width] = values.reshape(rows.size, width)
        yield rows, found
