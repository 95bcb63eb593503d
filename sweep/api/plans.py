"""`sweep.plan`."""

import shutil
import textwrap
import time
from collections.abc import Mapping
from dataclasses import dataclass, field
from os import PathLike
from typing import Any

import clusters
from estimators import InputError
from estimators.language import shortened
from sweep.api.runs import default_store
from sweep.errors import StoreError
from sweep.execution.forecast import Forecast, forecast
from sweep.execution.profiles import cluster_spec
from sweep.quantities import counted, disk_space, duration
from sweep.store.files import Location, files_at
from sweep.store.header import find_header
from sweep.store.meanings import refuse_changes
from sweep.store.snapshot import Snapshot
from sweep.study.design import Design, read_design
from sweep.study.scenario import Scenario
from sweep.study.study import Study

_MOST_SCENARIOS = 20_000
"""So many are checked in a few seconds. A larger study is represented by a sample."""
_MOST_LABELS = 12
_NARROWEST = 60


@dataclass(frozen=True)
class Plan:
    """What a run would take. It prints as `sweep plan` does."""

    scenarios: int
    replicates: int
    """That are still to compute."""
    seconds: float
    """From start to end, on the workers that were named."""
    core_seconds: float
    disk_bytes: float
    text: str = field(repr=False)

    def __str__(self) -> str:
        return self.text

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        printer.text(self.text)


def plan(
    study: Study | Mapping[str, Any] | str | PathLike[str],
    store: Location | None = None,
    *,
    replications: int | None = None,
    cluster: Any = None,
    workers: int | None = None,
) -> Plan:
    """Check a study, and forecast what `sweep.run` would take with the same arguments. Writes nothing."""
    began = time.monotonic()
    design, spec = read_design(study, replications, _MOST_SCENARIOS), cluster_spec(cluster)
    if isinstance(spec, clusters.Spec | None):
        where, count = clusters.describe(spec, workers=workers)
        script = clusters.job_script(spec, workers=workers)
    else:
        count, script = sum(spec.nthreads().values()), None
        where = f"your client's {counted(count, 'worker')}"
    files = files_at(default_store(study, design.table.name) if store is None else store)
    lines, held = _overview(design), None
    try:
        if (header := find_header(files)) and header.sizes:
            refuse_changes(files, header, design)
            held = Snapshot.read(files)
    except (InputError, StoreError) as error:
        if store is not None:
            raise
        lines += [str(error), "The forecast is for a new store.", ""]
    expected = forecast(design, held, began)
    if held is not None:
        lacks = f"lacks results for {counted(expected.replicates, 'replicate')}; the forecast is for those"
        lines.append(_line("store", f"{files.name} {lacks if expected.replicates else 'holds all of it'}"))
    if expected.replicates:
        lines += _costs(design, expected, where if count else "one worker", count or 1)
    if script and expected.replicates:
        lines.append(f"\nTime in the queue is not included. Each job runs:\n\n{script}")
    numbers = expected.wall_seconds(count or 1), expected.compute_seconds, expected.disk_bytes
    return Plan(_scenarios(design), expected.replicates, *numbers, "\n".join(lines))


def _overview(design: Design) -> list[str]:
    table, scenarios = design.table, _scenarios(design)
    lines = [
        f"{table.name}: {counted(scenarios, 'scenario')} x {counted(table.replications, 'replication')} "
        f"= {counted(scenarios * table.replications, 'replicate')}"
    ]
    axes = dict(zip(Scenario._fields, zip(*design.settings, strict=True), strict=True))
    axes["fit"] = tuple(each.fitted for each in design.settings) if any(axes["fit"]) else ()
    axes |= zip(("methods", "losses", "intervals"), zip(*design.estimators, strict=True), strict=True)
    for name, labels in (axes | {"targets": tuple(design.targets)}).items():
        if (distinct := [str(label) for label in dict.fromkeys(labels) if label]) not in ([], ["none"]):
            shown = [shortened(label).replace(" ", "\xa0") for label in distinct[:_MOST_LABELS]]
            more = [f"and {len(distinct) - _MOST_LABELS:,} more"] * (len(distinct) > _MOST_LABELS)
            lines.append(_line(name, "; ".join(shown + more)))
    if design.stands_for:
        lines.append(
            f"These are from a sample of {len(design.settings):,} scenarios. `sweep run` checks them all."
        )
    return [*lines, *design.remarks, ""]


def _scenarios(design: Design) -> int:
    return round(sum(design.stands_for.get(each.analyses[0], 1) for each in design.settings.values()))


def _costs(design: Design, expected: Forecast, where: str, workers: int) -> list[str]:
    precision = design.table.precision
    about = "at least" if precision else "about"
    lines = [
        _line("time", f"{about} {duration(expected.wall_seconds(workers))} with {where}"),
        _line("computing", f"{about} {duration(expected.compute_seconds)} of one core like this machine's"),
        _line("disk", f"{about} {disk_space(expected.disk_bytes)}"),
    ]
    if expected.is_guess:
        lines.append(
            _line("trials", "ran out of time, so part of the work is guessed; it may take far longer")
        )
    if precision:
        factor = precision.max_replications * _scenarios(design) / expected.replicates
        seconds, space = duration(expected.compute_seconds * factor), disk_space(expected.disk_bytes * factor)
        lines.append(
            _line(
                "precision",
                f"up to {seconds} of one core and {space}, if every scenario needs max_replications",
            )
        )
    return lines


def _line(name: str, text: str) -> str:
    """Folded at plain spaces only, so that a label stays in one piece."""
    width = max(shutil.get_terminal_size().columns, _NARROWEST)
    wrapper = textwrap.TextWrapper(
        width, f"  {name:14}", " " * 16, break_long_words=False, break_on_hyphens=False
    )
    return wrapper.fill(text).replace("\xa0", " ")
