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
    from sweep.store.header import damaged, read_header
    from sweep.store.hints import plugin_options
    from sweep.store.reader import StoreReader

    options.load_plugins(plugin)
    files, resources, progress = files_at(store), Resources(cluster, workers, wait), Progress()
    # The cluster of a repair is for computing, and need not be able to reach the store.
    readers = Resources() if repair else resources
    faults = mending.find_faults(files, readers, progress)
    for fault in faults[:_MOST_SHOWN]:
        print(fault, flush=True)
    if len(faults) > _MOST_SHOWN:
        print(f"and {len(faults) - _MOST_SHOWN:,} more", flush=True)
    if faults and not repair:
        raise damaged(files, counted(len(faults), "fault"), plugin)
    if faults:
        mending.repair(files, resources, progress)
        if remaining := mending.find_faults(files, readers, progress):
            raise StoreError(
                f"{files.name} is damaged again after its repair: {remaining[0]}. Check the disk."
            )
    header, note = read_header(files), ""
    reader = StoreReader(store) if header.sizes else None
    if reader is None or reader.partial:
        plugins = plugin_options(header.meanings, reader.estimators if reader else None, plugin)
        note = f" It is partial; continue with: sweep resume {quoted(files.name)}{plugins}"
    print(f"{files.name} is {'repaired, and now ' if faults else ''}sound.{note}")
