import json
import math
import sys
from enum import StrEnum
from typing import TYPE_CHECKING, Annotated, Any

import typer

from sweep.cli import options
from sweep.errors import RunError
from sweep.presentation.tables.records import plain

if TYPE_CHECKING:
    from estimators import Sample
    from sweep.execution.replay import Replay

_MARKS = {
    "right": "+ marks a censored time",
    "left": "<t is a failure before t",
    "interval": "(a,b] is a failure between a and b",
    "late_entry": "a unit's age at entry precedes its colon",
    "right_truncated": "t|c failed at t, and was seen only because that was by c",
}


class ReplayFormat(StrEnum):
    TABLE = "table"
    CSV = "csv"
    JSON = "json"


def replay(
    store: options.StoreArgument,
    scenario: Annotated[
        int, typer.Option(metavar="I", help="The scenario's number, as `sweep status --scenarios` lists it.")
    ],
    replicate: Annotated[int, typer.Option(metavar="J", help="The replicate's number, from 0.")],
    format: Annotated[
        ReplayFormat,
        typer.Option(
            case_sensitive=False, help="`csv` gives the estimates, and `json` everything, in full precision."
        ),
    ] = ReplayFormat.TABLE,
    plugin: options.PluginOption = None,
) -> None:
    """Show one replicate's sample, estimates and diagnostics, and check them by computing them again."""
    from sweep.execution import replay as replaying
    from sweep.presentation.tables import print_rows
    from sweep.store.files import files_at

    options.load_plugins(plugin)
    found = replaying.replay(files_at(store), scenario, replicate)
    rows = [[plain(value) for value in result] for result in found.results]
    if format is ReplayFormat.JSON:
        print(
            json.dumps(
                _record(found, [dict(zip(replaying.Result._fields, row, strict=True)) for row in rows])
            )
        )
    elif format is ReplayFormat.CSV:
        print_rows(replaying.Result._fields, rows, "csv")
    else:
        print(f"Scenario {scenario}, replicate {replicate}: {found.scenario}\n")
        _show_sample(found)
        print_rows(replaying.Result._fields, rows)
        for target, value in found.realised.items():
            print(f"{target} came at {value:.6g}" if math.isfinite(value) else f"{target} never came")
        if found.diagnostics:
            print()
            print_rows(("method", "diagnostic", "value"), found.diagnostics)
        raised = {result[:3] for result in found.results if result.status == "error"}
        for estimator, message in found.messages:
            print(f"{' '.join(filter(None, estimator))}{' raised' if estimator in raised else ':'} {message}")
    sys.stdout.flush()
    print(_verdict(found), file=sys.stderr)


def _verdict(found: "Replay") -> str:
    """How the stored values compare with the same computed now. Raises RunError if they differ."""
    from estimators.simulation import accuracy, revisions

    older = " and ".join(
        str(each) for each in sorted(set(found.revisions)) if each != revisions.NUMERICS_REVISION
    )
    if found.difference > accuracy.ROUNDING:
        raise RunError(
            "These are the stored values, but computing them again here gives others. Is the machine, a "
            "library or a plugin different, or does a plugin draw random numbers of its own?"
        )
    if found.contradicted:
        names = "; ".join(" ".join(filter(None, result[:4])) for result in found.contradicted)
        raise RunError(
            f"These are the values that revision {older} of the numerics stored. Revision "
            f"{revisions.NUMERICS_REVISION} gives others, beyond the method's accuracy, for: {names}."
        )
    if not older:
        verdict = f"within {found.difference:.0e} of" if found.difference else "identical to"
        return f"Computed again: {verdict} the stored values."
    lines = [
        f"Computed again: within each method's accuracy of what revision {older} of the numerics stored."
    ]
    lines += [f"Not compared: results that have since been corrected. {reason}" for reason in found.corrected]
    return "\n".join(lines + ["Run the study with --refresh to replace them."] * bool(found.corrected))


def _show_sample(found: "Replay") -> None:
    import textwrap

    sample = found.sample
    legend = "".join(f"; {meaning}" for kind, meaning in _MARKS.items() if sample.kinds.get(kind))
    print(
        f"{sample.failures} of {sample.n} units failed, and the test stopped at {found.duration:.6g}{legend}:"
    )
    labels = sample.cause if sample.sample is None else sample.sample
    groups: dict[str, list[str]] = {}
    rows = zip(sample.left, sample.right, sample.entry, sample.ceiling, sample.count, strict=True)
    for number, row in enumerate(rows):
        heading = "" if labels is None else f"{labels[number] or 'censored'}: "
        groups.setdefault(heading, []).append(_written(sample.origin, *row))
    for heading, times in groups.items():
        print(
            textwrap.fill(
                " ".join(times),
                80,
                initial_indent=f"  {heading}",
                subsequent_indent="  ",
                break_on_hyphens=False,
            )
        )
    print()


def _written(origin: float, left: float, right: float, entry: float, ceiling: float, count: int) -> str:
    if right in (left, math.inf):
        time = f"{left:.6g}{'' if left == right else '+'}"
    else:
        time = f"({left:.6g},{right:.6g}]" if left > origin else f"<{right:.6g}"
    time += f"|{ceiling:.6g}" if ceiling < math.inf else ""
    return f"{f'{entry:.6g}:' if entry > origin else ''}{time}{'' if count == 1 else f'(x{count})'}"


def _columns(sample: "Sample") -> dict[str, list[Any]]:
    """Named as in a data file. An open end is null."""
    kinds = sample.kinds
    columns: dict[str, list[Any]]
    if kinds["left"] or kinds["interval"]:
        columns = {
            name: [end if sample.origin < end < math.inf else None for end in ends.tolist()]
            for name, ends in (("left", sample.left), ("right", sample.right))
        }
    else:
        columns = {"time": sample.time.tolist(), "status": sample.status.tolist()}
    if kinds["late_entry"]:
        columns["entry"] = list(map(plain, sample.entry.tolist()))
    if kinds.get("right_truncated"):
        columns["ceiling"] = list(map(plain, sample.ceiling.tolist()))
    for name, labels in (("sample", sample.sample), ("cause", sample.cause)):
        columns |= {} if labels is None else {name: labels.tolist()}
    return columns | {"count": sample.count.tolist()}


def _record(found: "Replay", estimates: list[dict[str, Any]]) -> dict[str, Any]:
    sample = found.sample
    return {
        "scenario": {name: label for name, label in found.scenario._asdict().items() if label != ""},
        "sample": _columns(sample),
        "duration": plain(found.duration),
        "estimates": estimates,
        "diagnostics": [
            {"method": method, "name": name, "value": plain(value)}
            for method, name, value in found.diagnostics
        ],
        "messages": [estimator._asdict() | {"message": message} for estimator, message in found.messages],
        "revisions": found.revisions,
    } | (
        {"realised": {name: plain(value) for name, value in found.realised.items()}} if found.realised else {}
    )
