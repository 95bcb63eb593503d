from typing import Annotated

import typer

from estimators.language import quoted
from sweep.cli import options
from sweep.errors import StoreError

_MOST_SHOWN = 20


def verify(
    store: options.StoreArgument,
    repair: Annotated[bool, typer.Option("--repair", help="Compute again whatever is damaged.")] = False,
    cluster: options.ClusterOption = None,
    workers: options.WorkersOption = None,
    wait: options.WaitOption = None,
    plugin: options.PluginOption = None,
) -> None:
    """Read a whole store to find corrupt, missing or altered chunks."""
    from sweep.execution import repair as mending
    from sweep.execution.engine import Resources
    from sweep.execution.progress import Progress
    from sweep.quantities import counted
    from sweep.store.files import files_at
    from sweep.store.header import read_header
    from sweep.store.reader import StoreReader

    options.load_plugins(plugin)
    files = files_at(store)
    faults = mending.find_faults(files)
    for fault in faults[:_MOST_SHOWN]:
        print(fault, flush=True)
    if len(faults) > _MOST_SHOWN:
        print(f"and {len(faults) - _MOST_SHOWN:,} more", flush=True)
    if faults and not repair:
        raise StoreError(
            f"{files.name} is damaged: {counted(len(faults), 'fault')}. "
            f"Mend it with: sweep verify --repair {quoted(files.name)}"
        )
    if faults:
        mending.repair(files, Resources(cluster, workers, wait), Progress())
        if remaining := mending.find_faults(files):
            raise StoreError(
                f"{files.name} is damaged again after its repair: {remaining[0]}. Check the disk."
            )
    partial = not read_header(files).sizes or StoreReader(store).partial
    note = f" It is partial; continue with: sweep resume {quoted(files.name)}" if partial else ""
    print(f"{files.name} is {'repaired, and now ' if faults else ''}sound.{note}")
