"""The parametric bootstrap: redraw from each fit under the same plan, and refit, as a larger batch.

Replicates go in fixed groups, and a group's resamples in fixed rounds, each with a random stream of its own.
So the first B refits are the same however many more are made, and only one round's samples are in memory.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from estimators.arrays import FloatArray, IntArray
from estimators.compiler import compiling
from estimators.experiments.scheme import Lifetimes
from estimators.inference.estimates import Point, Refits
from estimators.inference.methods.method import Job, stream
from estimators.models.targets import Target

GROUP = 50
"""The most replicates in a group. It divides every slice in which a method works."""
_LAYOUTS = (GROUP, 100), (10, 100), (1, 250)
"""Replicates in a group, and resamples in a round. The first that keeps within both limits is taken."""
_MOST_REFITS = 100_000
"""In one group, whose estimates are held until it ends."""
_MOST_LIFETIMES = 2_000_000
"""In one round."""

NO_PLAN = "these data do not tell how the units were watched, so the bootstrap cannot redraw them."


def in_whole_groups(job: Job, size: int = GROUP) -> Job:
    """A group is taken together, so all its estimates are needed, even for one of them."""
    return replace(
        job, start=job.start // size * size, count=min(-(-job.count // size) * size, job.batch.size)
    )


def layout(job: Job, resamples: int) -> tuple[int, int]:
    """Numbers of resamples that have the same layout share their refits."""
    units = job.plan.units if job.plan else 1
    for group, width in _LAYOUTS:
        if (
            group <= job.batch.size
            and group * resamples <= _MOST_REFITS
            and group * width * units <= _MOST_LIFETIMES
        ):
            return group, width
    return 1, max(_MOST_LIFETIMES // units, 1)


def refits(
    job: Job,
    working: FloatArray,
    targets: Sequence[Target],
    resamples: int,
    refit: Callable[[Job], Mapping[Target, Point]],
) -> Iterator[tuple[IntArray, dict[Target, Refits]]]:
    """Some replicates, and their refits. Those whose fit, in `working`, is NaN are passed over."""
    assert job.plan
    plan, model = job.plan, job.question.model
    question = replace(job.question, intervals=(), targets=targets)
    group, width = layout(job, resamples)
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
                inner = Job(question, batch, key, size, fixed=job.fixed, true=job.true, plan=plan)
                points = refit(replace(inner, truth=truth, guess=truth))
            for target in targets:
                for kept, values in zip(found[target], points[target], strict=False):
                    if values is not None:
                        kept[:, start : start + width] = values.reshape(rows.size, width)
        yield rows, found
