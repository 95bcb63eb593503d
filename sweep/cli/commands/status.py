import shlex
from typing import Annotated

import typer

from sweep.cli import options

_COLUMNS = ("scenario", "distribution", "parameters", "n", "censoring", "known", "prior", "done", "asked")


def status(
    store: options.StoreArgument,
    scenarios: Annotated[
        bool, typer.Option("--scenarios", help="List the scenarios, each with its number and progress.")
    ] = False,
) -> None:
    """Show how far a store's study has got, also during a run."""
    from sweep.execution.quantities import counted, disk_space
    from sweep.store.files import files_at
    from sweep.store.header import read_header
    from sweep.store.lock import is_being_written
    from sweep.store.reader import StoreReader

    files = files_at(store)
    header, running = read_header(files), is_being_written(files)
    next_step = (
        "A run is writing to it now." if running else f"Continue with: sweep resume {shlex.quote(files.name)}"
    )
    if not header.sizes:
        print(f"{files.name}: partial. The store is still being created, and holds nothing yet.\n{next_step}")
        return
    reader = StoreReader(store)
    done, asked = int(reader.done.sum()), int(reader.replications.sum())
    fewest, most = int(reader.replications.min()), int(reader.replications.max())
    study = reader.study
    print(f"{files.name}: {'partial' if reader.partial else 'complete'}")
    facts = {
        "study": f"{study['name']} (seed {study['seed']}, level {study['level']})",
        "scenarios": f"{(reader.done == reader.replications).sum():,} of {len(reader.scenarios):,} finished",
        "replications": (f"{fewest:,} to " if fewest < most else "") + f"{most:,} in each",
        "replicates": f"{done:,} of {asked:,} done ({100 * done // asked}%)",
        "each holds": f"{counted(len(reader.estimators), 'estimator')}, {counted(len(reader.targets), 'target')}",
        "size": disk_space(files.size()),
        "written by": f"lifesweep {reader.versions['lifesweep']}, numerics revision {header.numerics_revision}",
    }
    if "precision" in study and reader.partial:
        facts["replications"] += ", and more where the precision is not yet met"
    print(*(f"  {name:13} {text}" for name, text in facts.items()), sep="\n")
    if reader.partial:
        print(next_step)
    if scenarios:
        from sweep.tables import print_rows

        rows = zip(reader.numbers, reader.scenarios, reader.done, reader.replications, strict=True)
        print()
        print_rows(_COLUMNS, [(str(number), *map(str, labels), *counts) for number, labels, *counts in rows])
