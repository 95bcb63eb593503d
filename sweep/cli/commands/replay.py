import json
import sys
from enum import StrEnum
from typing import TYPE_CHECKING, Annotated, Any

import typer

from sweep.cli import options
from sweep.errors import RunError
from sweep.presentation.tables.records import plain

if TYPE_CHECKING:
    from sweep.execution.replay import Replay

_ROUNDING = 1e-6
"""Another processor or NumPy rounds otherwise, and a solver then stops a little earlier or later."""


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
        if found.diagnostics:
            print()
            print_rows(("method", "diagnostic", "value"), found.diagnostics)
        for estimator, message in found.messages:
            print(f"{' '.join(filter(None, estimator))} raised {message}")
    sys.stdout.flush()
    if found.difference > _ROUNDING:
        raise RunError(
            "These are the stored values, but computing them again here gives others. Is the machine, a "
            "library or a plugin different, or does a plugin draw random numbers of its own?"
        )
    verdict = f"within {found.difference:.0e} of" if found.difference else "identical to"
    print(f"Computed again: {verdict} the stored values.", file=sys.stderr)


def _show_sample(found: "Replay") -> None:
    import textwrap

    sample = found.sample
    times = [
        f"{time:.6g}{'' if failed else '+'}{'' if count == 1 else f'(x{count:g})'}"
        for time, failed, count in zip(sample.time, sample.status, sample.count, strict=True)
    ]
    censored = "; + marks a censored time" if sample.failures < sample.n else ""
    print(
        f"{sample.failures} of {sample.n} units failed, and the test stopped at "
        f"{found.duration:.6g}{censored}:"
    )
    print(
        textwrap.fill(
            " ".join(times), 80, initial_indent="  ", subsequent_indent="  ", break_on_hyphens=False
        ),
        end="\n\n",
    )


def _record(found: "Replay", estimates: list[dict[str, Any]]) -> dict[str, Any]:
    sample = found.sample
    return {
        "scenario": found.scenario._asdict(),
        "sample": {
            "time": sample.time.tolist(),
            "status": sample.status.astype(int).tolist(),
            "count": sample.count.astype(int).tolist(),
        },
        "duration": plain(found.duration),
        "estimates": estimates,
        "diagnostics": [
            {"method": method, "name": name, "value": plain(value)}
            for method, name, value in found.diagnostics
        ],
        "messages": [estimator._asdict() | {"message": message} for estimator, message in found.messages],
    }
