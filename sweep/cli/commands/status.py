from typing import Annotated

import typer

from estimators.language import quoted
from sweep.cli import options


def status(
    store: options.StoreArgument,
    scenarios: Annotated[
        bool, typer.Option("--scenarios", help="List the scenarios, each with its number and progress.")
    ] = False,
) -> None:
    """Show how far a store's study has got, also during a run."""
    import numpy as np

    from sweep.quantities import counted, disk_space
    from sweep.results.corrections import corrections_of
    from sweep.store.files import files_at
    from sweep.store.header import read_header
    from sweep.store.hints import plugin_options
    from sweep.store.lock import is_being_written
    from sweep.store.reader import StoreReader

    files = files_at(store)
    header, running = read_header(files), is_being_written(files)
    reader = StoreReader(store) if header.sizes else None
    resume = f"sweep resume {quoted(files.name)}"
    resume += plugin_options(header.meanings, reader.estimators if reader else None)
    next_step = "A run is writing to it now." if running else f"Continue with: {resume}"
    if reader is None:
        print(f"{files.name}: partial. The store is still being created, and holds nothing yet.\n{next_step}")
        return
    done, asked = int(reader.done.sum()), int(reader.replications.sum())
    fewest, most = int(reader.replications.min()), int(reader.replications.max())
    study, revisions = reader.study, " and ".join(map(str, reader.revisions))
    print(f"{files.name}: {'partial' if reader.partial else 'complete'}")
    facts = {
        "study": f"{study['name']} (seed {study['seed']}, level {str(study['level']).strip('[]')})",
        "scenarios": f"{(reader.done == reader.replications).sum():,} of {len(reader.scenarios):,} finished",
        "replications": (f"{fewest:,} to " if fewest < most else "") + f"{most:,} in each",
        "replicates": f"{done:,} of {asked:,} done ({100 * done // asked}%)",
        "estimators": f"{len(reader.estimators):,}, of {counted(len(reader.targets), 'target')}",
        "size": disk_space(files.size()),
        "lifesweep": f"{reader.versions['lifesweep']}, numerics revision {revisions}",
    }
    if "precision" in study and reader.partial:
        facts["replications"] += ", and more where the precision is not yet met"
    print(*(f"  {name:13} {text}" for name, text in facts.items()), sep="\n")
    outdated = reader.outdated(np.arange(len(reader.scenarios)))
    for note in corrections_of(reader, outdated, np.arange(len(reader.estimators))):
        print(note)
    if reader.partial:
        print(next_step)
    if scenarios:
        print(f"\nscenario  {'done':>9}  {'asked':>9}")
        for row in zip(reader.numbers, reader.done, reader.replications, reader.scenarios, strict=True):
            print("{:8}  {:9,}  {:9,}  {}".format(*row))
